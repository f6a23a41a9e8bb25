"""Read the named arrays of a NumPy or MATLAB file, of which one is the square matrix."""

from typing import TypeAlias

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from fastdiv.errors import examples
from fastdiv.graph import direction
from fastdiv.graph.matrices import widened
from fastdiv.kernels.arrays import Array
from fastdiv.reading.files import File
from fastdiv.reading.listing import Listing, numbered_nodes
from fastdiv.reading.read_options import Options, find_name

MAX_ATTRIBUTES = 100  # A wider array beside the matrix holds features, not attributes.

Matrix: TypeAlias = "Array | sp.sparray"


def _choose(file: File, arrays: dict[str, Matrix], options: Options) -> str:
    square = [
        name
        for name, array in arrays.items()
        if array.ndim == 2 and array.shape[0] == array.shape[1] > 1 - sp.issparse(array)
    ]
    if not square:
        shapes = ", ".join(f"{name!r} {array.shape}" for name, array in list(arrays.items())[:12])
        raise file.error(
            f"a graph needs a square matrix, but there is {shapes or 'no array of numbers'}; for "
            "an array of edges, use Network.from_edges"
        )
    name = square[0] if len(square) == 1 else None
    if options.network is not None:
        name = find_name(square, options.network)
    if name is None:
        raise file.error(f"pass network= to name one of its square matrices, {examples(square)}")
    return name


def _entries(file: File, matrix: Matrix) -> sp.coo_array:
    with file.guard("the sparse matrix is damaged ({})"):
        if not sp.issparse(matrix):
            places = np.nonzero(matrix)
            return sp.coo_array((matrix[places].astype(np.float64), places), matrix.shape)
        if hasattr(matrix, "check_format"):  # SciPy trusts the offsets when it converts.
            matrix.check_format(full_check=True)
        entries = widened(sp.coo_array(matrix))
        entries.sum_duplicates()
        entries.eliminate_zeros()
    return entries.astype(np.float64, copy=False)


def read_arrays(file: File, arrays: dict[str, Matrix], first: int, options: Options) -> Listing:
    """Read the matrix. The other arrays that have a row for each node become attributes."""
    name = _choose(file, arrays, options)
    matrix, n = arrays[name], arrays[name].shape[0]
    if matrix.dtype.kind not in "biuf":
        raise file.error(f"{name!r} holds {matrix.dtype}; a graph needs real weights")
    nodes = numbered_nodes(file, n, None, first)
    file.note(f"adjacency matrix from {name!r}")
    for other, array in arrays.items():
        if other != name and not sp.issparse(array) and array.dtype.kind in "biuf":
            columns = array.reshape(1, -1) if array.size == n and 0 < array.ndim < 3 else array.T
            if columns.ndim == 2 and columns.shape[1] == n and len(columns) <= MAX_ATTRIBUTES:
                for i, column in enumerate(columns, 1):
                    title = other if len(columns) == 1 else f"{other}{i}"
                    nodes = nodes.with_column(title, pa.array(column.astype(np.float64)))
    entries = _entries(file, matrix)
    source, target = entries.row, entries.col

    def where(entry: int) -> str:
        return f"{file.name}, entry ({source[entry] + first}, {target[entry] + first})"

    # NaN is no tie either, so it is refused even where weights are ignored.
    weighted = options.weight is not None or np.isnan(entries.data).any()
    listing = Listing(nodes, source, target, entries.data if weighted else None, where)
    return listing._replace(anonymous=True, directed=direction.of_matrix(source, target))
