"""The table into which every format is read, whole or in batches."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import SupportsInt

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError, examples
from fastdiv.graph.id_table import Column
from fastdiv.graph.numbers import Where
from fastdiv.graph.spelling import bare, fold
from fastdiv.kernels import team
from fastdiv.kernels.arrays import Array, Mask
from fastdiv.reading.files import File

HEAD_ROWS = 2000  # enough rows to tell what a column holds
BATCH_BYTES = 2**23  # Larger batches take more memory, and are no faster.
_CELL_WORK = 8  # A function of a cell takes as long as reading this many entries of a matrix.
NO_VALUE = "#formula!"  # stands in a worksheet for a formula whose value was not stored


def as_text(column: Column) -> Column:
    """Return a column as trimmed text, with "" for a null."""
    return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))


def arrow_stream(data: bytes) -> pa.BufferReader:
    """Return a stream of a copy that Arrow owns.

    Its threads may let go of their input after a read has returned. If that is a Python object and
    the program is ending, the process aborts (apache/arrow issue 34314).
    """
    copy = pa.allocate_buffer(len(data))
    memoryview(copy).cast("B")[:] = data
    return pa.BufferReader(copy)


def release_freed_memory() -> None:
    """Give the system what Arrow has freed. Its pool keeps that memory, and NumPy cannot use it."""
    pa.default_memory_pool().release_unused()


def by_chunks(function: Callable[[Column], Column], column: Column) -> Column:
    """Apply a function of single cells to a column, whose chunks the team shares."""
    if len(chunks := getattr(column, "chunks", ())) < 2:
        return function(column)
    tasks = [partial(function, chunk) for chunk in chunks]
    return pa.chunked_array(team.each(tasks, _CELL_WORK * len(column)))


def bytes_of(text: pa.StringArray) -> Array:
    """Return the bytes of all the cells end to end, without a copy."""
    if not len(text):
        return np.empty(0, np.uint8)
    offsets = np.frombuffer(text.buffers()[1], np.int32, len(text) + 1, 4 * text.offset)
    return np.frombuffer(text.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]


def as_mask(flags: Column) -> Mask:
    return np.asarray(flags.fill_null(False), bool)


def matches(text: Column, pattern: str) -> Mask:
    return as_mask(pc.match_substring_regex(text, pattern))


def is_among(text: Column, cells: Iterable[str]) -> Mask:
    return as_mask(pc.is_in(text, pa.array(list(cells), pa.string())))


def flat(column: Column) -> Column:
    return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column


def chained(columns: Sequence[Column]) -> Column:
    """Join columns end to end. If their types differ, integers become int64 or else all text."""
    columns = [column for column in columns if len(column)] or columns[:1]
    if len(kinds := {column.type for column in columns} - {pa.null()} or {pa.null()}) > 1:
        whole = all(pa.types.is_integer(kind) and kind != pa.uint64() for kind in kinds)
        kinds = {pa.int64() if whole else pa.string()}
        # As text, a float that is too large to be an exact id must still show that it was one.
        columns = [_marked_floats(c) if pa.types.is_floating(c.type) else c for c in columns]
    kind = kinds.pop()
    chunks = (chunk for column in columns for chunk in getattr(column, "chunks", [column]))
    return pa.chunked_array([chunk.cast(kind) for chunk in chunks], kind)


def _marked_floats(column: Column) -> Column:
    text = column.cast(pa.float64()).cast(pa.string())
    return pc.replace_substring_regex(text, "^(-?[0-9]{16,})$", r"\1.0")


def located(name: str, place: Where) -> Where:
    """Return a function that names a row by its file too, and keeps no table in memory."""
    return lambda row: f"{name}, {place(int(row))}"


def chained_places(places: Sequence[Where], sizes: Sequence[int]) -> Where:
    """Return the function that names a row of several tables that were joined end to end."""
    starts = np.cumsum([0, *sizes[:-1]])

    def place(row: int) -> str:
        part = int(np.searchsorted(starts, row, "right")) - 1
        return places[part](int(row - starts[part]))

    return place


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
    rounded: Mapping[str, str] = field(default_factory=dict)  # why some cannot be used as ids

    def __len__(self) -> int:
        return len(self.columns[0])

    def where(self, row: SupportsInt) -> str:
        return f"{self.file.name}, {self.place(int(row))}"

    def error(self, row: SupportsInt, text: str) -> InputError:
        return InputError(f"{self.where(row)}: {text}")

    def row(self, index: int) -> list[str]:
        return [as_text(column[index : index + 1])[0].as_py() for column in self.columns]

    def head(self, index: int, rows: int = HEAD_ROWS) -> list[str]:
        """Return the first cells of a column as text."""
        return as_text(self.columns[index][:rows]).to_pylist()

    def titles(self, indices: Iterable[int]) -> list[str]:
        """Return the names by which an option can ask for these columns."""
        unclear = {name for name, count in Counter(self.names).items() if count > 1 or not name}
        return [f"column{i + 1}" if self.names[i] in unclear else self.names[i] for i in indices]

    def title(self, index: int) -> str:
        return self.titles([index])[0]

    def usable(self, index: int) -> Column:
        """Return a column whose values will be used, or raise if some were lost."""
        column = self.columns[index]
        if fault := self.faults.get(self.names[index]):
            raise InputError(fault)
        if self.file.delimiter and (lost := is_among(as_text(column), [NO_VALUE])).any():
            mend = "open the workbook in a spreadsheet program and save it"
            cause = f"{self.title(index)!r} has a formula whose value is not stored"
            raise self.error(lost.argmax(), f"{cause}; {mend}")
        return column

    def usable_ids(self, index: int) -> Column:
        """Return a column that will be used as ids, or raise if its type has rounded some."""
        if fault := self.rounded.get(self.names[index]):
            raise InputError(fault)
        return self.usable(index)

    def find(self, name: str) -> int | None:
        """Find the column of that name: exactly, else in any case, else as in "column3"."""
        forms: tuple[Callable[[str], str], ...] = (str, str.casefold, fold, bare)
        for form in forms:
            found = [i for i, own in enumerate(self.names) if form(own) == form(name) != ""]
            if any(not self.columns[i].equals(self.columns[found[0]]) for i in found[1:]):
                raise self.file.error(
                    f"{len(found)} columns are named {name!r}; name one by its place, as in "
                    f"'column{found[0] + 1}'"
                )
            if found:
                return found[0]
        place = re.fullmatch(r"column([1-9][0-9]{0,5})", fold(name))
        added = self.ordered and not self.names[0]  # The count of the rows is not the file's.
        index = int(place[1]) - 1 + added if place else len(self.names)
        return index if index < len(self.names) else None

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
        return replace(
            self,
            columns=[column.filter(kept) for column in self.columns],
            place=lambda row: place(row + int(np.searchsorted(gaps, row, "right"))),
        )

    def in_order(self) -> "Table":
        """Mark the rows as having no ids, and put a count of them in a new first column."""
        columns = [pa.array(range(1, len(self) + 1), pa.int64()), *self.columns]
        return replace(self, names=["", *self.names], columns=columns, ordered=True, doubtful=False)

    def with_header(self) -> "Table":
        """Take the first row as the names of the columns."""
        self.file.note(f"{self.place(0)} is read as the header")
        self.file.late_headers += 1
        if (layout := self.file.layout) is not None:
            self.file.layout = layout._replace(names=self.row(0)[: layout.width])
        body = self.without_rows(np.arange(len(self)) == 0)
        return replace(body, names=self.row(0), named=True, doubtful=False)


def concatenated(tables: Sequence[Table]) -> Table:
    """Join tables end to end. They have the same columns, but later ones may have more."""
    if len(tables) == 1:
        return tables[0]
    names = max((table.names for table in tables), key=len)
    rows = [t.columns + [pa.nulls(len(t))] * (len(names) - len(t.columns)) for t in tables]
    return replace(
        tables[0],
        names=names,
        columns=[chained(pieces) for pieces in zip(*rows, strict=True)],
        place=chained_places([table.place for table in tables], [*map(len, tables)]),
        faults={name: fault for table in tables for name, fault in table.faults.items()},
        rounded={name: fault for table in tables[::-1] for name, fault in table.rounded.items()},
    )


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
        held, size = [], 0
        for piece in pieces:
            held.append(piece)
            size += sum(column.nbytes for column in piece.columns)
            if size >= BATCH_BYTES:
                yield concatenated(held)
                held, size = [], 0
        self.complete = True
        if held:
            yield concatenated(held)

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
