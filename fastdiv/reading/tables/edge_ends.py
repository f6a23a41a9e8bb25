"""Number the two ends of an edge list, batch by batch.

Cells are numbered as they stand, and each distinct one is examined once. Only the rows with a cell
that may not be its own id go through `ids.encode`, and through the other checks of single cells.
"""

from collections.abc import Collection, Sequence
from functools import partial
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.graph.id_table import FEW_IDS, IdTable, Numbers, by_first_mention, gathered, relabel
from fastdiv.graph.matrices import MAX_NODES
from fastdiv.kernels import team
from fastdiv.kernels.arrays import Array, Mask
from fastdiv.reading.tables.ids import as_integers, is_text, may_be_floats, may_change
from fastdiv.reading.tables.table import Column, Table, as_text, is_among

_PLAIN, _ODD, _FLOAT = range(3)  # What a float stands for depends on the rest of its column.
_COUNTS_A_ROW = 8  # Integers below this many times a batch's rows need no hashing.

Order = Literal["row", "rising", "column"]
"""The order of an edge list's ids. With "row", they come as they first appear, row by row. So does
text with "rising", but integers rise. With "column", they come as they first appear among the
sources and then among the targets, but integers rise if they are small enough to count the nodes.
"""


class _Counts:
    """A table of the ids from 0 up to some limit, in which each id is its own number."""

    def __init__(self) -> None:
        self.ids = pa.array([], pa.int32())

    def takes(self, column: Column, limit: int) -> bool:
        """Return whether all of some integers are in the table, which may grow to `limit` ids."""
        if not len(column) or not 0 <= column[0].as_py() < max(limit, len(self.ids)):
            return False
        low, high = pc.min_max(column).as_py().values()
        if low >= 0 and len(self.ids) <= high < limit:
            self.ids = pa.array(np.arange(min(high + high // 8 + 1, MAX_NODES), dtype=np.int32))
        return bool(low >= 0 and high < len(self.ids))

    def add(self, *columns: Column) -> list[Numbers]:
        chunks = (getattr(column, "chunks", [column]) for column in columns)
        return [np.concatenate(own, dtype=np.int32, casting="unsafe") for own in chunks]


class Numbering:
    """The ids of an edge list's ends so far, in tables of small integers, other integers and text.

    An end that it has numbered is a dictionary array over one of the tables, which differ in type.
    They may also hold cells that are no end of any edge. `suspects` are the cells that may name
    nobody.
    """

    def __init__(self, suspects: Collection[str] = ()) -> None:
        self._suspects = suspects
        self.clear()

    def clear(self) -> None:
        """Start again. Ends from before must not be joined with later ones."""
        self._counts, self._integers, self._texts = _Counts(), IdTable(False), IdTable(True)
        self._verdicts: dict[pa.DataType, Array] = {}
        self._rows = 0

    def hashed(self) -> int:
        """Return how many cells the hash tables hold."""
        return len(self._integers.ids) + len(self._texts.ids)

    def _table_for(self, column: Column) -> IdTable | _Counts:
        if is_text(column):
            return self._texts
        limit = max(_COUNTS_A_ROW * len(column), self._rows // 2)
        return self._counts if self._counts.takes(column, limit) else self._integers

    def _add(self, columns: Sequence[Column], tables: Sequence[IdTable | _Counts]) -> list[Column]:
        """Number two columns, each in its table."""
        self._rows += len(columns[0])
        if tables[0] is tables[1]:
            numbers = tables[0].add(*columns)
        else:
            numbers = [table.add(column)[0] for table, column in zip(tables, columns, strict=True)]
        return [_coded(own, table.ids) for own, table in zip(numbers, tables, strict=True)]

    def _verdicts_on(self, ids: Column) -> Array:
        """Return for each cell of one table whether it is plain, odd or a float."""
        known = self._verdicts.get(ids.type, np.empty(0, np.int8))
        if len(new := ids[known.size :]):
            verdicts = np.full(len(new), _PLAIN, np.int8)
            if is_text(ids) or any(cell.lstrip("-").isdigit() for cell in self._suspects):
                verdicts[is_among(cells := as_text(new), self._suspects)] = _ODD
            if is_text(ids):
                verdicts[may_change(new, cells)] = _ODD
                verdicts[may_be_floats(cells)] = _FLOAT
            self._verdicts[ids.type] = known = np.append(known, verdicts)
        return known

    def screen(self, table: Table, ends: Sequence[int]) -> tuple[list[Column], Mask]:
        """Number the cells of two columns, and mark the rows that need a closer look.

        If that is all of them, no columns are returned.
        """
        columns, odd = [table.columns[end] for end in ends], np.zeros(len(table), bool)
        if 8 * len(table) < FEW_IDS or not all(map(_has_keys, columns)):
            return [], ~odd
        columns = [table.usable_ids(end) for end in ends]
        columns = [column.fill_null("") if column.null_count else column for column in columns]
        found = self._add(columns, [*map(self._table_for, columns)])
        for end in found:
            if (verdicts := self._verdicts_on(end.dictionary)).any():
                if (own := gathered(verdicts, end.indices)).max(initial=_PLAIN) == _FLOAT:
                    return [], np.ones(len(table), bool)
                odd |= own == _ODD
        return found, odd

    def number(
        self, encoded: list[Column], screened: Sequence[Column] = (), odd: Mask | None = None
    ) -> list[Column]:
        """Number two encoded ends. If there are `screened` ones, these replace their `odd` rows."""
        cells = [getattr(end, "dictionary", end) for end in encoded]
        tables = [*map(self._table_for, cells)] if not screened else []
        for side, end in enumerate(screened):
            own = self._texts, self._integers, self._counts
            tables.append(next(t for t in own if t.ids.type == end.dictionary.type))
            cells[side] = cells[side].cast(end.dictionary.type)
        found = self._add(cells, tables)
        for side, end in enumerate(encoded):
            found[side] = found[side].take(end.indices) if is_text(end) else found[side]
            if screened:
                numbers = np.array(screened[side].indices)
                numbers[odd] = found[side].indices
                found[side] = _coded(numbers, tables[side].ids)
        return found


def _has_keys(column: Column) -> bool:
    """Return whether a column's cells can be looked up as they are."""
    if is_text(column):
        return column.type == pa.string()
    return not column.null_count and (column.type != pa.uint64() or as_integers(column) is not None)


def _coded(numbers: Numbers, ids: Column) -> pa.DictionaryArray:
    return pa.DictionaryArray.from_arrays(numbers, ids, safe=False)


def _end_to_end(ends: list[Column]) -> tuple[Column, Numbers]:
    """Return the cells of all the tables as one column, and all the ends as places in it."""
    dictionaries = sorted((end.dictionary for end in ends if len(end)), key=len)
    tables = {ids.type: ids for ids in dictionaries}  # The longest of each type remains.
    cells, labels = dictionaries[-1] if tables else pa.array([], pa.int64()), {}
    if len(tables) > 1:  # The id 7 is the id "7".
        joined = IdTable(text := any(map(is_text, tables.values())))
        columns = (ids.cast(pa.large_string()) if text else ids for ids in tables.values())
        labels, cells = dict(zip(tables, joined.add(*columns), strict=True)), joined.ids
        del joined
    starts = np.cumsum([0, *map(len, ends)])
    numbers = np.empty(starts[-1], np.int32)

    def move(batch: int) -> None:
        end, ends[batch] = ends[batch], None
        own, new = np.asarray(end.indices), labels.get(end.dictionary.type)
        numbers[starts[batch] : starts[batch + 1]] = own if new is None else gathered(new, own)

    team.each([partial(move, batch) for batch in range(len(ends))], numbers.size)
    ends.clear()
    return cells, numbers


def join_ends(ends: list[Column], order: Order) -> tuple[Column, Numbers, Numbers]:
    """Return the ids in some numbered ends, and the sources and targets as places among them.

    `ends` holds the batches of sources, then those of targets. It is emptied, to free memory early.
    The ids are integers if all can be, and else text.
    """
    cells, numbers = _end_to_end(ends)
    source, target = np.split(numbers, 2)
    if not numbers.size:
        return pa.array([], pa.int64()), source, target
    used = by_first_mention(len(cells), source, target, by_row=order != "column")
    ids = cells.take(used).cast(pa.string() if is_text(cells) else pa.int64())
    if (integers := as_integers(ids)) is not None:
        ids, values = integers, np.asarray(integers)
        small = 0 <= values.min() <= values.max() <= min(2 * numbers.size, 2e9)
        if order == "rising" or (order == "column" and small):
            rising = np.argsort(values)
            ids, used = ids.take(rising), used[rising]
    places = np.zeros(len(cells), np.int32)
    places[used] = np.arange(used.size)
    relabel(places, numbers)
    return ids, source, target
