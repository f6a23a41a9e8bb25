"""Read tables whose columns are typed: Parquet, Arrow's streams, and pandas' DataFrames."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any
from unicodedata import normalize
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.graph.labels import is_missing
from fastdiv.graph.node_ids import is_dask_table
from fastdiv.graph.spelling import fold
from fastdiv.reading.files import File
from fastdiv.reading.names import IDS, names_strength
from fastdiv.reading.table import TEXT, Column, Table, as_text, flat, inexact, joined

BATCH_ROWS = 2**18


def composed(text: str | None) -> str | None:
    """Compose accents, as decoding does for the text of a file."""
    return text and normalize("NFC", text.encode(errors="replace").decode())


def _as_dicts(column: Column) -> Column:
    """Write the fields of a struct or a map that may be weights as text, like `{"weight": 2}`."""
    if pa.types.is_map(column.type):
        keys = filter(names_strength, map(str, _plain(column.keys).unique().to_pylist()))
        fields = {key: pc.map_lookup(column, key, "first") for key in keys}
    else:
        fields = dict(zip(column.type.names, column.flatten(), strict=True))
    items = [(f'"{k}": ', as_text(_plain(v)), ", ") for k, v in fields.items() if names_strength(k)]
    return joined(pa.repeat(pa.scalar("{", TEXT), len(column)), *chain(*items), "}")


def _plain(column: Column) -> Column:
    """Keep integers and floats, and turn the rest into text. A list becomes `["a", "b"]`."""
    if pa.types.is_integer(kind := column.type) or pa.types.is_floating(kind) or kind == pa.null():
        return column
    column = flat(column)
    if getattr(kind, "extension_name", "") in ("arrow.uuid", "arrow.json"):
        return _plain(column.storage)
    if pa.types.is_dictionary(kind):
        return _plain(column.dictionary).take(column.indices)
    if hasattr(kind, "value_field"):
        lists = column.cast(pa.large_list(kind.value_type))
        if inexact(lists.flatten()).any():
            raise pa.ArrowInvalid("a float has rounded some")
        lists = pa.LargeListArray.from_arrays(lists.offsets, as_text(_plain(lists.values)))
        return joined('["', pc.binary_join(lists, pa.scalar('", "', TEXT)), '"]')
    with suppress(pa.ArrowException):
        if pa.types.is_decimal(kind):  # A warehouse stores whole ids with decimal places.
            column = column.cast(pa.decimal256(76, 0))
        elif "binary" in str(kind):  # Values of 16 bytes that are no text are UUIDs.
            cells = column.cast(pa.binary(16)).dictionary_encode()
            values = cells.dictionary.to_pylist()
            if not all(value.isascii() and value.decode().isprintable() for value in values):
                return pa.array([str(UUID(bytes=x)) for x in values], TEXT).take(cells.indices)
    _, starts, data = (text := column.cast(TEXT)).buffers()
    ends = np.frombuffer(starts, np.int64, len(text) + 1, 8 * text.offset) if len(text) else [0]
    if np.frombuffer(data or b"", np.uint8)[ends[0] : ends[-1]].max(initial=0) < 128:  # all ASCII
        return text
    text.validate(full=True)
    cells = text.dictionary_encode()
    return pa.array(map(composed, cells.dictionary.to_pylist()), TEXT).take(cells.indices)


def typed_table(file: File, names: list[str], columns: list[Column], first: int) -> Table:
    """Make a table of Arrow columns, whose first row has the number `first` in messages."""
    plain, faults = [pa.nulls(len(column), TEXT) for column in columns], {}
    if not any(names):
        raise file.error("the table has no columns")
    for i, (name, column) in enumerate(zip(names, columns, strict=True)):
        keyed, cause = pa.types.is_struct(column.type) or pa.types.is_map(column.type), ""
        try:
            plain[i] = _as_dicts(flat(column)) if keyed else _plain(column)
        except pa.ArrowException as error:
            cause = f" ({error})"
        if keyed or cause:
            faults[name] = f"{file.name}: {name!r} holds {column.type}{cause}; use numbers or text"
    return Table(file, names, plain, lambda row: f"row {row + first}", faults=faults)


def _from_batch(file: File, schema: Any, batch: Any, first: int, unused: Collection[str]) -> Table:
    """Make a table of a record batch, which may lack the columns that are `unused`."""
    names, nulls, whole = schema.names, pa.nulls(len(batch)), batch.num_columns == len(schema)
    columns = [nulls if x in unused else batch[i if whole else x] for i, x in enumerate(names)]
    # pandas stores an index of evenly spaced integers as a range, not as a column.
    indexes = (schema.pandas_metadata or {}).get("index_columns", ())
    for index in (x for x in indexes if isinstance(x, dict) and (x["name"] or len(names) == 1)):
        if len(values := range(index["start"], index["stop"], index["step"])) == file.rows:
            names.insert(0, str(index["name"] or "id"))
            columns.insert(0, pa.array(values[first - 1 :][: len(batch)], pa.int64()))
    return typed_table(file, names, columns, first)


def from_parquet(file: File, unused: Collection[str] = ()) -> Iterator[Table]:
    """Yield the rows in pieces. Each row group is read without the columns then `unused`."""
    from pyarrow.parquet import ParquetFile

    file.typed, first = True, 1
    with file.guard("this is not a whole Parquet file ({})"), file.reopener()() as stream:
        how = {"buffer_size": 2**20, "pre_buffer": False, "page_checksum_verification": True}
        schema = (stored := ParquetFile(stream, **how)).schema_arrow
        file.rows = stored.metadata.num_rows
        yield _from_batch(file, schema, schema.empty_table(), 1, ())
        for group in range(stored.num_row_groups):
            used = [name for name in schema.names if name not in unused] if unused else None
            meta = stored.metadata.row_group(group)
            file.check_memory(meta.total_byte_size * min(BATCH_ROWS / max(meta.num_rows, 1), 1))
            for batch in stored.iter_batches(BATCH_ROWS, [group], used):
                yield _from_batch(file, schema, batch, first, unused)
                first += len(batch)


def _from_stream(file: File, stream: object, unused: Collection[str]) -> Iterator[Table]:
    first, file.rows = 1, getattr(stream, "num_rows", 0)
    with file.guard("its Arrow stream gives no table ({})"):
        schema = (reader := pa.RecordBatchReader.from_stream(stream)).schema
        yield _from_batch(file, schema, schema.empty_table(), 1, ())
        for part in (x.slice(i, BATCH_ROWS) for x in reader for i in range(0, len(x), BATCH_ROWS)):
            yield _from_batch(file, schema, part, first, unused)
            first += len(part)


def _from_pandas(values: Any) -> Column:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):  # The values are of mixed types.
        return pa.array([None if is_missing(x) else composed(str(x)) for x in values], TEXT)


def _from_frames(file: File, pieces: Iterable[Any], nodes: bool) -> Iterator[Table]:
    """Yield the rows of the pieces of a DataFrame or a Series, with the index as first columns.

    In a graph's table, an unnamed index of integers only counts the rows, and is left out unless
    it also labels the columns. Columns that are merely numbered from 0 have no header.
    """
    frames = (piece.to_frame() if piece.ndim == 1 else piece for piece in pieces)
    held, first = [next(frames)], 0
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
    if not (hasattr(data, "iloc") or is_dask_table(data)):
        return _from_stream(file, data, unused)
    pieces = (piece.compute() for piece in data.to_delayed()) if is_dask_table(data) else [data]
    return _from_frames(file, pieces, nodes)
