"""Read tables whose columns are typed: Arrow's batches and streams, and pandas' DataFrames."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING
from unicodedata import normalize
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.graph.labels import is_missing
from fastdiv.graph.node_ids import exact_below, is_dask_table
from fastdiv.graph.spelling import fold
from fastdiv.reading.files import File
from fastdiv.reading.tables.names import IDS, names_strength
from fastdiv.reading.tables.table import Column, Table, bytes_of, chained, flat

if TYPE_CHECKING:
    import pandas as pd

BATCH_ROWS = 2**18
PANDAS_INDEX = "__index_level_0__"  # what pandas calls an unnamed index in Arrow and Parquet
_STORED_PLAINLY = ("arrow.uuid", "arrow.json")
_VIEWS = {pa.string_view(): pa.string(), pa.binary_view(): pa.binary()}


def _uuids(column: Column) -> Column | None:
    """Write values of 16 bytes as UUIDs, or return None if they are of another size or are text."""
    try:
        column = flat(column).cast(pa.binary(16))
    except pa.ArrowException:
        return None
    cells = column.dictionary_encode()
    values = cells.dictionary.to_pylist()
    if all(value.isascii() and value.decode().isprintable() for value in values):
        return None
    return pa.array([str(UUID(bytes=value)) for value in values]).take(cells.indices)


def _as_dicts(column: Column) -> Column:
    """Write the fields of a struct or a map that may be weights as text, like `{"weight": 2}`."""
    if pa.types.is_map(column.type):
        keys = filter(names_strength, map(str, _plain(column.keys).unique().to_pylist()))
        fields = {key: pc.map_lookup(column, key, "first") for key in keys}
    else:
        named = zip((field.name for field in column.type), column.flatten(), strict=True)
        fields = {name: values for name, values in named if names_strength(name)}
    pieces = [pa.repeat("{", len(column))]
    for name, values in fields.items():
        pieces += [f'"{name}": ', chained([_plain(values), pa.array([""])])[:-1], ", "]
    return pc.binary_join_element_wise(*pieces, "}", "", null_handling="replace")


def _plain(column: Column) -> Column:
    """Keep integers and floats, and turn the rest into text. A list becomes `["a", "b"]`."""
    kind = column.type
    if pa.types.is_integer(kind) or kind in (pa.float32(), pa.float64()):
        return column
    column = flat(column)
    if isinstance(kind, pa.BaseExtensionType) and kind.extension_name in _STORED_PLAINLY:
        return _plain(column.storage)
    if pa.types.is_dictionary(kind):
        return _plain(column.dictionary).take(column.indices)
    if hasattr(kind, "value_field"):
        lists = column.cast(pa.large_list(kind.value_type))
        items = _plain(lists.values).cast(pa.string()).fill_null("")
        joined = pc.binary_join(pa.LargeListArray.from_arrays(lists.offsets, items), '", "')
        return pc.binary_join_element_wise('["', joined, '"]', "")
    if (
        kind in _VIEWS and int(pa.__version__.partition(".")[0]) < 18
    ):  # It cannot cast polars' text.
        column = pa.array(column.to_pylist(), _VIEWS[kind])
    if "binary" in str(kind) and (text := _uuids(column)) is not None:
        return text
    text = column.cast(pa.string())
    if bytes_of(text).max(initial=0) < 128:  # It is all ASCII.
        return text
    text.validate(full=True)
    cells = text.dictionary_encode()
    return pa.array(map(composed, cells.dictionary.to_pylist()), pa.string()).take(cells.indices)


def _first_rounded(column: Column) -> tuple[float, int] | None:
    """Find a narrow float that is too large to be an exact id, and its row, also within lists."""
    listed = hasattr(column.type, "value_field") and not pa.types.is_map(column.type)
    kind = column.type.value_type if listed else column.type
    if kind not in (pa.float16(), pa.float32()):
        return None
    values = np.asarray(pc.list_flatten(column) if listed else column)
    if not (large := np.abs(values) >= exact_below(values.dtype)).any():
        return None
    at = int(large.argmax())
    return float(values[at]), pc.list_parent_indices(column)[at].as_py() if listed else at


def composed(text: str | None) -> str | None:
    """Compose accents, as decoding does for the text of a file."""
    return text and normalize("NFC", text.encode(errors="replace").decode())


def typed_table(
    file: File, names: list[str], columns: list[Column], first: int, unit: str = "row"
) -> Table:
    """Make a table of Arrow columns. Messages call its first row `unit` number `first`."""
    plain, faults, rounded = [], {}, {}
    if not any(names):
        raise file.error("the table has no columns")
    for name, column in zip(names, columns, strict=True):
        text, fault = pa.nulls(len(column), pa.string()), True
        with suppress(pa.ArrowException):
            if pa.types.is_struct(column.type) or pa.types.is_map(column.type):
                text = _as_dicts(flat(column))
            else:
                text, fault = column if column.type == pa.null() else _plain(column), False
        plain.append(text)
        if fault:
            faults[name] = f"{file.name}: {name!r} holds {column.type}; store numbers or text there"
        # Once it has been joined to parts of another type, a column no longer shows this.
        if found := _first_rounded(column):
            rounded[name] = (
                f"{name} is {found[0]} at {file.name}, {unit} {found[1] + first}; a float has "
                "rounded this id. Export the ids again, as integers or as text"
            )
    table = Table(file, names, plain, lambda row: f"{unit} {row + first}")
    return replace(table, faults=faults, rounded=rounded)


def from_batch(
    file: File, schema: pa.Schema, batch: pa.RecordBatch, first: int, unused: Collection[str] = ()
) -> Table:
    """Make a table of a record batch. The columns that it lacks, or that are unused, are nulls."""
    names, columns, nulls = schema.names, batch.columns, pa.nulls(len(batch))
    if len(columns) < len(names):
        columns = [batch[name] if name in batch.schema.names else nulls for name in names]
    columns = [nulls if name in unused else c for name, c in zip(names, columns, strict=True)]
    # pandas stores an index of evenly spaced integers as a range, not as a column.
    for index in (schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and (index["name"] or len(names) == 1):
            values = range(index["start"], index["stop"], index["step"])
            if len(values) == file.rows:
                names.insert(0, str(index["name"] or "id"))
                columns.insert(0, pa.array(values[first - 1 :][: len(batch)], pa.int64()))
    return typed_table(file, names, columns, first)


def _from_stream(file: File, stream: object, unused: Collection[str]) -> Iterator[Table]:
    """Yield the rows of any table with the Arrow stream interface, in pieces."""
    first, file.rows = 1, getattr(stream, "num_rows", 0)
    with file.guard("its Arrow stream gives no table ({})", pa.ArrowException):
        reader = pa.RecordBatchReader.from_stream(stream)
        yield from_batch(file, reader.schema, reader.schema.empty_table(), 1)
        for batch in reader:
            for start in range(0, len(batch), BATCH_ROWS):
                piece = batch.slice(start, BATCH_ROWS)
                yield from_batch(file, reader.schema, piece, first + start, unused)
            first += len(batch)


def _from_pandas(values: "pd.Series") -> Column:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):  # The values are of mixed types.
        cells = (None if is_missing(value) else str(value) for value in values)
        return pa.array(map(composed, cells), pa.string())


def _from_frames(
    file: File, pieces: "Iterable[pd.DataFrame | pd.Series]", nodes: bool
) -> Iterator[Table]:
    """Yield the rows of the pieces of a DataFrame or a Series, with the index as first columns.

    In a graph's table, an unnamed index of integers only counts the rows, and is left out unless
    it also labels the columns. Columns that are merely numbered from 0 have no header.
    """
    frames = (piece.to_frame() if piece.ndim == 1 else piece for piece in pieces)
    held = [next(frames)]
    index, header, width = held[0].index, held[0].columns, held[0].shape[1]
    while len(index) <= width and (frame := next(frames, None)) is not None:  # It may be square.
        held.append(frame)
        index = index.append(frame.index) if len(index) else frame.index
    names, levels = [*map(str, header)], index.names
    numbered = header.dtype.kind == "i" and list(header) == list(range(width))
    if not nodes and width > 1 and index.name is None and index.dtype.kind in "iu":
        labels = len(index) == width and set(map(str, index)) == set(names)
        levels = levels if labels and not (numbered and index.is_monotonic_increasing) else []
    unnamed = "id" if width == 1 and fold(names[0]) not in IDS else ""
    names = [*(unnamed if level is None else str(level) for level in levels), *names]
    if not (named := bool(levels) or not numbered):
        names = [f"column{i + 1}" for i in range(width)]
    first = 0
    for frame in chain(held, frames):
        if not frame.columns.equals(header):
            raise file.error(f"its partitions differ in their columns from row {first} on")
        columns = [frame.index.get_level_values(i).to_series() for i in range(len(levels))]
        columns += [frame.iloc[:, i] for i in range(width)]
        for start in range(0, len(frame) or 1, BATCH_ROWS):
            piece = [_from_pandas(column.iloc[start : start + BATCH_ROWS]) for column in columns]
            yield replace(typed_table(file, names, piece, first + start), named=named)
        first += len(frame)


def is_table(data: object) -> bool:
    return hasattr(data, "iloc") or hasattr(data, "__arrow_c_stream__") or is_dask_table(data)


def from_memory(file: File, data: object, unused: set[str], nodes: bool = False) -> Iterator[Table]:
    """Return the pieces of a table in memory, which lists `nodes` or else holds a graph."""
    if is_dask_table(data):
        return _from_frames(file, (piece.compute() for piece in data.to_delayed()), nodes)
    if hasattr(data, "iloc"):
        return _from_frames(file, [data], nodes)
    return _from_stream(file, data, unused)
