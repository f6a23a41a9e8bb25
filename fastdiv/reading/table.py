"""The table into which every format is read, whole or in batches, and helpers for its columns."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import SupportsInt

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError, examples
from fastdiv.graph import node_ids, spelling
from fastdiv.graph.id_table import Column
from fastdiv.graph.numbers import Where
from fastdiv.kernels.arrays import Mask
from fastdiv.reading.files import DATA, HEADER, File

HEAD_ROWS = 2000  # enough rows to tell what a column holds
BATCH_BYTES = 2**23  # Larger batches take more memory, and are no faster.
TEXT = pa.large_string()  # One column may hold over 2 GiB of ids.
ROUNDED = "a float or a spreadsheet has rounded the digits of the id {}; export the ids as text"
NO_VALUE = "#formula!"  # stands in a worksheet for a formula whose value was not stored


def as_text(column: Column) -> Column:
    """Return a column as trimmed text, with "" for a null."""
    return pc.utf8_trim_whitespace(column.cast(TEXT).fill_null(""))


def as_mask(flags: Column) -> Mask:
    return np.asarray(flags.fill_null(False), bool)


def matches(text: Column, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(text, pattern))


def is_among(text: Column, cells: Iterable[str]) -> Mask:
    return as_mask(pc.is_in(text, pa.array(list(cells), text.type)))


def flat(column: Column) -> Column:
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def joined(*pieces: Column | str) -> Column:
    """Join columns of text and constants, cell by cell."""
    parts = (pa.scalar(piece, TEXT) if isinstance(piece, str) else piece for piece in (*pieces, ""))
    return pc.binary_join_element_wise(*parts)


def chained(columns: Sequence[Column]) -> Column:
    """Join columns end to end. If their types differ, integers become int64 or else all text."""
    columns = [column for column in columns if len(column)] or columns[:1]
    kinds = {column.type for column in columns} - {pa.null()} or {pa.null()}
    whole = all(pa.types.is_integer(kind) and kind != pa.uint64() for kind in kinds)
    kind = kinds.pop() if len(kinds) == 1 else pa.int64() if whole else TEXT
    chunks = (chunk for column in columns for chunk in getattr(column, "chunks", [column]))
    return pa.chunked_array([_cast(chunk, kind) for chunk in chunks], kind)


def _cast(cells: Column, kind: pa.DataType) -> Column:
    """Cast cells. As text, a float keeps its value, in a form that shows if it may be rounded."""
    if kind != TEXT or not pa.types.is_floating(cells.type):
        return cells.cast(kind)
    text, lost = cells.cast(pa.float64()).cast(TEXT), inexact(cells)
    rounded = pa.array([f"{value:.14E}" for value in np.asarray(cells)[lost]], TEXT)
    return pc.replace_with_mask(text, pa.array(lost), rounded)


def arrow_stream(data: bytes) -> pa.BufferReader:
    """Return a stream of a copy that Arrow owns. Its threads may let go of a Python object while
    the program ends, which aborts the process (apache/arrow issue 34314)."""
    memoryview(copy := pa.allocate_buffer(len(data))).cast("B")[:] = data
    return pa.BufferReader(copy)


def inexact(column: Column) -> Mask:
    """Mark the floats that are too large to tell neighbouring integers apart."""
    values = np.asarray(column if pa.types.is_floating(column.type) else [], None)
    return np.abs(values) >= node_ids.exact_below(values.dtype)


def located(name: str, place: Where) -> Where:
    """Return a function that names a row by its file too, and keeps no table in memory."""
    return lambda row: f"{name}, {place(int(row))}"


def chained_places(places: Sequence[Where], sizes: Sequence[int]) -> Where:
    """Return the function that names a row of several tables that were joined end to end."""
    starts = [0, *accumulate(sizes[:-1])]
    return lambda row: places[i := bisect_right(starts, row) - 1](int(row - starts[i]))


@dataclass(frozen=True)
class Table:
    """Named Arrow columns that know where each of their rows came from."""

    file: File
    names: list[str]
    columns: list[Column]
    place: Where  # names a row, as "line 7"; it must not keep the columns alive
    named: bool = True  # False if there is no header and the names are made up
    doubtful: bool = False  # True if the first row may yet turn out to be the header
    delimiter: str = ""
    ordered: bool = False  # True if the rows have no ids, and stand for the nodes in order
    faults: Mapping[str, str] = field(default_factory=dict)  # why some columns cannot be used

    def __len__(self) -> int:
        return len(self.columns[0])

    def where(self, row: SupportsInt) -> str:
        return f"{self.file.name}, {self.place(int(row))}"

    def error(self, row: SupportsInt, text: str) -> InputError:
        return InputError(f"{self.where(row)}: {text}")

    def row(self, index: SupportsInt) -> list[str]:
        return [as_text(column.slice(int(index), 1))[0].as_py() for column in self.columns]

    def head(self, index: int, rows: int = HEAD_ROWS) -> list[str]:
        """Return the first cells of a column as text."""
        return as_text(self.columns[index][:rows]).to_pylist()

    def titles(self, indices: Iterable[int]) -> list[str]:
        """Return the names by which an option can ask for these columns."""
        unclear = {name for name, count in Counter(self.names).items() if count > 1 or not name}
        return [f"column{i + 1}" if self.names[i] in unclear else self.names[i] for i in indices]

    def title(self, index: int) -> str:
        return self.titles([index])[0]

    def usable(self, index: int, as_ids: bool = False) -> Column:
        """Return a column whose values will be used, or raise if some were lost."""
        column = self.columns[index]
        if fault := self.faults.get(self.names[index]):
            raise InputError(fault)
        if self.file.from_sheet and (lost := is_among(as_text(column), [NO_VALUE])).any():
            cause = f"{self.title(index)!r} has a formula whose value is not stored"
            raise self.error(lost.argmax(), f"{cause}; open and save the workbook")
        if as_ids and (lost := inexact(column)).any():
            raise self.error(lost.argmax(), ROUNDED.format(column[lost.argmax()]))
        return column

    def find(self, name: str) -> int | None:
        """Find the column of that name: exactly, else in any case, else as in "column3"."""
        forms: tuple[Callable[[str], str], ...] = (str, str.casefold, spelling.fold, spelling.bare)
        for form in forms:
            found = [i for i, own in enumerate(self.names) if form(own) == form(name) != ""]
            if any(not self.columns[i].equals(self.columns[found[0]]) for i in found[1:]):
                mend = f"name one by its place, as in 'column{found[0] + 1}'"
                raise self.file.error(f"{len(found)} columns are named {name!r}; {mend}")
            if found:
                return found[0]
        place = re.fullmatch(r"column([1-9][0-9]{0,5})", spelling.fold(name))
        added = self.ordered and not self.names[0]  # The count of the rows is not the file's.
        return i if place and (i := int(place[1]) - 1 + added) < len(self.names) else None

    def need(self, option: str, name: str) -> int:
        """Find the column that an option names, or raise."""
        if (found := self.find(name)) is None:
            names = examples(self.names, 30)
            raise self.file.error(f"{option}={name!r} names no column; there are {names}")
        return found

    def select(self, indices: Sequence[int]) -> "Table":
        names, columns = ([items[i] for i in indices] for items in (self.names, self.columns))
        return replace(self, names=names, columns=columns)

    def with_column(self, name: str, column: Column) -> "Table":
        return replace(self, names=[*self.names, name], columns=[*self.columns, column])

    def first_rows(self, count: int) -> "Table":
        return replace(self, columns=[column[:count] for column in self.columns])

    def without_rows(self, dropped: Mask) -> "Table":
        if not dropped.any():
            return self
        place, kept = self.place, pa.array(~dropped)
        gaps = np.flatnonzero(dropped) - np.arange(np.count_nonzero(dropped))
        table = replace(self, place=lambda i: place(i + int(np.searchsorted(gaps, i, "right"))))
        return replace(table, columns=[column.filter(kept) for column in self.columns])

    def in_order(self) -> "Table":
        """Mark the rows as having no ids, and put a count of them in a new first column."""
        columns = [pa.array(range(1, len(self) + 1), pa.int64()), *self.columns]
        return replace(self, names=["", *self.names], columns=columns, ordered=True, doubtful=False)

    def with_header(self) -> "Table":
        """Take the first row as the names of the columns."""
        self.file.note(f"{self.place(0)} is read as the header")
        self.file.lines.update({DATA: -1, HEADER: 1})
        body = self.without_rows(np.arange(len(self)) == 0)
        return replace(body, names=self.row(0), named=True, doubtful=False)


def concatenated(tables: Sequence[Table]) -> Table:
    """Join tables end to end. They have the same columns, but later ones may have more."""
    if len(tables) == 1:
        return tables[0]
    names = max((table.names for table in tables), key=len)
    rows = [t.columns + [pa.nulls(len(t))] * (len(names) - len(t.columns)) for t in tables]
    columns = [chained(pieces) for pieces in zip(*rows, strict=True)]
    place = chained_places([table.place for table in tables], [*map(len, tables)])
    faults = {name: fault for table in tables for name, fault in table.faults.items()}
    return replace(tables[0], names=names, columns=columns, place=place, faults=faults)


class Batches:
    """A table that is read once, in batches. Its shape is detected from the first, `head`.

    `read` yields the table in pieces of any size, at least one. It is given the set `unused`,
    which is filled later with the names of the columns that it may leave as nulls.
    """

    def __init__(self, read: Callable[[set[str]], Iterable[Table]]) -> None:
        self.unused: set[str] = set()
        self.complete = False  # True once no rows remain beyond those already handed out
        self._rest = self._regrouped(read(self.unused))
        self.head = next(self._rest)

    def _regrouped(self, pieces: Iterable[Table]) -> Iterator[Table]:
        held, size = list[Table](), 0
        for piece in pieces:
            held.append(piece)
            if (size := size + bool(piece) * sum(c.nbytes for c in piece.columns)) >= BATCH_BYTES:
                yield concatenated(held)
                held, size = [], 0
        self.complete = True
        yield from [concatenated(held)] if held else []

    def whole(self) -> Table:
        """Read all the remaining rows into `head`, and return it."""
        tables = [self.head]
        for table in self._rest:
            tables.append(table)
            table.file.check_memory(len(tables) * BATCH_BYTES)
        self.head = concatenated(tables)
        return self.head

    def __iter__(self) -> Iterator[Table]:
        yield self.head
        self.head = replace(self.head, columns=[pa.nulls(0)] * len(self.head.names))  # frees it
        for table in self._rest:  # The header may have been settled since the first was read.
            names = self.head.names + table.names[len(self.head.names) :]
            yield replace(table, names=names, named=self.head.named)
