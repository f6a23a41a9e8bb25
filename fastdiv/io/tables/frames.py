"""Read tables whose columns are typed: Arrow's batches and streams, and pandas' DataFrames."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING
from unicodedata import normalize

import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.checks.labels import is_missing
from fastdiv.checks.spelling import fold
from fastdiv.io.files import File
from fastdiv.io.tables.names import IDS
from fastdiv.io.tables.table import Column, Table, flat

if TYPE_CHECKING:
    import pandas as pd

BATCH_ROWS = 2**18
PANDAS_INDEX = "__index_level_0__"  # what pandas calls an unnamed index in Arrow and Parquet


def _plain(column: Column) -> Column:
    """Keep integers and floats, and turn the rest into text. A list becomes `["a", "b"]`."""
    kind = column.type
    if pa.types.is_integer(kind) or kind in (pa.float32(), pa.float64()):
        return column
    if pa.types.is_dictionary(kind):
        column = flat(column)
        return _plain(column.dictionary).take(column.indices)
    if hasattr(kind, "value_field"):
        lists = flat(column).cast(pa.large_list(kind.value_type))
        items = _plain(lists.values).cast(pa.string()).fill_null("")
        joined = pc.binary_join(pa.LargeListArray.from_arrays(lists.offsets, items), '", "')
        return pc.binary_join_element_wise('["', joined, '"]', "")
    text = flat(column.cast(pa.string()))
    if pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        return text
    text.validate(full=True)
    cells = text.dictionary_encode()
    return pa.array(map(composed, cells.dictionary.to_pylist()), pa.string()).take(cells.indices)


def composed(text: str | None) -> str | None:
    """Compose accents, as decoding does for the text of a file."""
    return text and normalize("NFC", text.encode(errors="replace").decode())


def typed_table(
    file: File, names: list[str], columns: list[Column], first: int, unit: str = "row"
) -> Table:
    """Make a table of Arrow columns. Messages call its first row `unit` number `first`."""
    plain, faults = [], {}
    if not any(names):
        raise file.error("the table has no columns")
    for name, column in zip(names, columns, strict=True):
        try:
            plain.append(column if column.type == pa.null() else _plain(column))
        except pa.ArrowException:
            plain.append(pa.nulls(len(column), pa.string()))
            faults[name] = f"{file.name}: {name!r} holds {column.type}; store numbers or text there"
    return Table(file, names, plain, lambda row: f"{unit} {row + first}", faults=faults)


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


def _from_frame(file: File, frame: "pd.DataFrame | pd.Series", nodes: bool) -> Iterator[Table]:
    """Yield the rows of a DataFrame or a Series in pieces, with the index as its first columns.

    In a graph's table, an unnamed index of integers only counts the rows, and is left out unless
    it also labels the columns. Columns that are merely numbered from 0 have no header.
    """
    frame = frame.to_frame() if frame.ndim == 1 else frame
    index, width, names = frame.index, frame.shape[1], [*map(str, frame.columns)]
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    numbered = frame.columns.dtype.kind == "i" and list(frame.columns) == list(range(width))
    if not nodes and width > 1 and index.name is None and index.dtype.kind in "iu":
        labels = len(index) == width and set(map(str, index)) == set(names)
        levels = levels if labels and not (numbered and index.is_monotonic_increasing) else []
    unnamed = "id" if width == 1 and fold(names[0]) not in IDS else ""
    names = [*(unnamed if level.name is None else str(level.name) for level in levels), *names]
    if not (named := bool(levels) or not numbered):
        names = [f"column{i + 1}" for i in range(width)]
    columns = [*(level.to_series() for level in levels), *(frame.iloc[:, i] for i in range(width))]
    for start in range(0, len(frame) or 1, BATCH_ROWS):
        piece = [_from_pandas(column.iloc[start : start + BATCH_ROWS]) for column in columns]
        yield replace(typed_table(file, names, piece, start), named=named)


def is_in_memory(data: object) -> bool:
    return hasattr(data, "iloc") or hasattr(data, "__arrow_c_stream__")


def from_memory(file: File, data: object, unused: set[str], nodes: bool = False) -> Iterator[Table]:
    """Return the pieces of a table in memory, which lists `nodes` or else holds a graph."""
    if hasattr(data, "iloc"):
        return _from_frame(file, data, nodes)
    return _from_stream(file, data, unused)
