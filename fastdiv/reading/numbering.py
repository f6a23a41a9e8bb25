"""Number the cells at the ends of edges as they stand, and normalise the distinct ones last."""

from collections.abc import Collection
from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.graph.id_table import IdTable, Numbers, by_first_mention, gathered, relabel
from fastdiv.graph.matrices import MAX_NODES
from fastdiv.kernels import team
from fastdiv.reading.ids import is_text, normalise
from fastdiv.reading.table import TEXT, Column, as_text, is_among
from fastdiv.runtime.memory import release_arrow

_COUNTS_A_ROW = 8  # Integers below this many times a batch's rows need no hashing.


class Numbering:
    """The cells of an edge list's ends so far, in tables of small integers, others and text.

    An end that it has numbered is a dictionary array over one of the tables, which differ in type.
    They may also hold cells that are no end of any edge.
    """

    def __init__(self, words: Collection[str] = ()) -> None:
        self._words = words
        self.clear()

    def clear(self) -> None:
        """Start again. Ends from before must not be joined with later ones."""
        self._integers, self._texts, self._rows = IdTable(False), IdTable(True), 0
        self._counts = pa.array([], pa.int32())  # Each of these ids is its own number.
        self.words: dict[int, str] = {}  # those of the `words` that have come, by their number

    def hashed(self) -> int:
        """Return how many cells the hash tables hold."""
        return len(self._integers.ids) + len(self._texts.ids)

    def add(self, column: Column) -> pa.DictionaryArray:
        """Number a column that has no nulls."""
        if column.type == pa.uint64() or pa.types.is_floating(column.type):
            with suppress(pa.ArrowInvalid):
                column = column.cast(pa.int64())
        self._rows += len(column)
        if is_text(column) or column.type == pa.uint64() or not len(column):
            known, (numbers,) = len(self._texts.ids), self._texts.add(column.cast(TEXT))
            new = as_text((ids := self._texts.ids)[known:])
            places = np.flatnonzero(is_among(new, self._words)).tolist()
            self.words |= {known + place: new[place].as_py() for place in places}
        elif self._are_counts(column):
            chunks = getattr(column, "chunks", [column])
            numbers, ids = np.concatenate(chunks, dtype=np.int32, casting="unsafe"), self._counts
        else:
            (numbers,), ids = self._integers.add(column), self._integers.ids
        return pa.DictionaryArray.from_arrays(numbers, ids, safe=False)

    def _are_counts(self, column: Column) -> bool:
        limit = max(_COUNTS_A_ROW * len(column), self._rows // 4, len(self._counts))
        low, high = pc.min_max(column).as_py().values() if column[0].as_py() < limit else (-1, -1)
        if low >= 0 and len(self._counts) <= high < limit:
            self._counts = pa.array(np.arange(min(high + high // 8 + 1, MAX_NODES), dtype=np.int32))
        return bool(low >= 0 and high < len(self._counts))


def _end_to_end(ends: list[Column]) -> tuple[Column, Numbers]:
    """Return the cells of all the tables as one column, and all the ends as places in it."""
    dictionaries = sorted((end.dictionary for end in ends if len(end)), key=len)
    tables = {ids.type: ids for ids in dictionaries}  # The longest of each type remains.
    cells, labels = dictionaries[-1] if tables else pa.array([], pa.int64()), {}
    if len(tables) > 1:  # The id 7 is the id "7".
        joined = IdTable(text := any(map(is_text, tables.values())))
        columns = (ids.cast(TEXT) if text else ids for ids in tables.values())
        labels, cells = dict(zip(tables, joined.add(*columns), strict=True)), joined.ids
    starts = np.cumsum([0, *map(len, ends)])
    numbers = np.empty(starts[-1], np.int32)

    def move(batch: int) -> None:
        end, ends[batch] = ends[batch], None
        own, new = np.asarray(end.indices), labels.get(end.dictionary.type) if len(end) else None
        numbers[starts[batch] : starts[batch + 1]] = own if new is None else gathered(new, own)

    for half in np.split(np.arange(len(ends)), 2):  # Each half is freed once it has been moved.
        release_arrow()
        team.each([partial(move, batch) for batch in half], numbers.size)
    return cells, numbers


def join_ends(ends: list[Column], by_row: bool, rising: bool) -> tuple[Column, Numbers, Numbers]:
    """Return the normalised ids in some ends, and the sources and targets as places among them.

    `ends` holds the batches of sources, then those of targets, and is cleared to free memory early.
    Ids come as they first appear, `by_row` or else by column. Integers may be `rising` instead.
    """
    cells, numbers = _end_to_end(ends)
    source, target = np.split(numbers, 2)
    used = by_first_mention(len(cells), source, target, by_row)
    ids, places = normalise(written := cells.take(used)), np.arange(used.size, dtype=np.int32)
    if is_text(written) and not ids.cast(TEXT).equals(written):  # Some cells may be one id.
        (places,), ids = (merged := IdTable(is_text(ids))).add(ids), merged.ids
    if not is_text(ids) and (rising or cells.type == pa.int32()):
        order, ranks = np.argsort(np.asarray(ids)), np.empty(len(ids), np.int32)
        ranks[order] = np.arange(len(ids))
        ids, places = ids.take(order), ranks[places]
    (labels := np.zeros(len(cells), np.int32))[used] = places
    relabel(labels, numbers)
    return ids, source, target
