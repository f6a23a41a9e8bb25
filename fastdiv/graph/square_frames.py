"""Read a pandas DataFrame as an adjacency matrix, however `read_csv` left its labels."""

from typing import Any

import numpy as np

from fastdiv.errors import InputError
from fastdiv.graph.node_ids import own_ids
from fastdiv.graph.spelling import WEIGHTS, fold
from fastdiv.kernels.arrays import Array

_EDGE_COLUMNS = {"source", "target", "from", "to", *WEIGHTS}


def _values(frame: Any) -> Array:
    """Return the entries as numbers, also where NumPy would see objects, as in nullable columns."""
    values = np.asarray(frame)
    if values.dtype == object and all(kind.kind in "biuf" for kind in frame.dtypes):
        return frame.to_numpy(np.float64, na_value=np.nan)
    return values


def _by_labels(frame: Any, labels: Any) -> tuple[Array, Any] | None:
    """Return the matrix and its labels, if the row labels name the same nodes as the columns."""
    if labels.has_duplicates or len(labels) != frame.shape[1]:
        return None
    if labels.equals(frame.columns):
        return _values(frame), labels
    # read_csv makes numbers of row labels, and leaves the header as text.
    places = {str(name): place for place, name in enumerate(frame.columns)}
    if places.keys() != set(map(str, labels)) or len(places) != len(labels):
        return None
    return _values(frame)[:, [places[str(label)] for label in labels]], labels


def _by_header(frame: Any) -> tuple[Array, Any] | None:
    """Return a square table without row labels and its header, if its entries form a graph."""
    if frame.shape[0] != frame.shape[1] or frame.columns.has_duplicates:
        return None
    if not _EDGE_COLUMNS.isdisjoint(fold(str(name)) for name in frame.columns):
        return None
    values = _values(frame)
    if values.dtype.kind not in "biuf":
        return None
    symmetric, looped = np.array_equal(values, values.T), values.diagonal().any()
    # Two or three edges could pass one of the tests by chance.
    fits = (symmetric or not looped) if len(values) > 3 else (symmetric and not looped)
    return (values, frame.columns) if fits else None


def frame_matrix(frame: Any) -> tuple[Array, Array]:
    """Return the entries of the matrix and the ids of its nodes."""
    found = _by_labels(frame, frame.index)
    rows, columns = frame.shape
    if found is None and frame.index.name is None and list(frame.index) == list(range(rows)):
        found = _by_header(frame)
        if columns == rows + 1:  # The labels are still in the first column.
            found = _by_labels(frame.iloc[:, 1:], frame.set_index(frame.iloc[:, 0]).index)
    elif found is None and rows == columns + 1 and frame.index.name not in (None, *frame.columns):
        found = _by_header(frame.reset_index())  # index_col=0 took a column of entries
    if found is None:
        raise InputError(
            f"graph is a table of {rows:,} rows and {columns:,} columns that are not the same "
            "distinct nodes. A square matrix needs the same labels as its index and its columns; "
            "use fd.read or Network.from_edges for a table of edges"
        )
    return found[0], own_ids(found[1], "graph's index")
