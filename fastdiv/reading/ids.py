"""Bring node ids into one form, all integers or all trimmed text, and number the ends of edges."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.graph import id_table
from fastdiv.graph.id_table import IdTable, Numbers, gathered
from fastdiv.graph.matrices import MAX_NODES
from fastdiv.kernels import team
from fastdiv.kernels.arrays import Array
from fastdiv.reading.numerals import blanks
from fastdiv.reading.table import ROUNDED, TEXT, Column, Table, as_text, flat, is_among, matches
from fastdiv.runtime.memory import release_arrow

INTEGER = r"^(?:0|-?[1-9][0-9]*)$"
# pandas writes 7.0, R 1e+05, and Java 1.0E7.
_FLOAT = r"^-?(?:(?:0|[1-9]\d*)\.0+|\d(?:(?:\.\d+)?e\+|\.\d+E)\d{1,2})$"
# What remains in these forms after `normalise` has lost digits: a spreadsheet's, and a float's.
_ROUNDED = r"^-?(?:[1-9](?:[.,]\d{1,14})?E\+\d\d|\d{16,}\.0+"
_ROUNDED += r"|[1-9](?:(?:[.,]\d+)?e\+|\.\d+E)(?:0[6-9]|[1-9]\d))$"
_COUNTS_A_ROW = 8  # Integers below this many times a batch's rows need no hashing.


def is_text(ids: Column) -> bool:
    return not pa.types.is_integer(ids.type)


def span(ids: Column) -> tuple[int, int]:
    """Return the least and the greatest id, or -1 twice if the ids are text."""
    return (-1, -1) if is_text(ids) or not len(ids) else (pc.min(ids).as_py(), pc.max(ids).as_py())


def may_be_numbers(text: Column) -> bool:
    """Return whether any cell may begin with a digit, since digits sort before the colon."""
    return bool(pc.any(pc.less(text, ":")).as_py())


def as_integers(column: Column) -> Column | None:
    """Return the column as int64 if every cell is an integer that prints as it was written."""
    with suppress(pa.ArrowInvalid):
        if column.null_count or column.type != TEXT:
            return None if column.null_count else column.cast(pa.int64())
        if matches(column[:20], INTEGER).all():
            numbers = column.cast(pa.int64())
            # The cast takes 007, 0x7 and -0 as well, all of which sort before "1".
            if matches(column.filter(pc.less(column, "1")), INTEGER).all():
                return numbers
    return None


def _without_floats(text: Column) -> Column:
    """Rewrite as integers the ids that passed through a float and kept all their digits."""
    if not (spelled := matches(text, _FLOAT).copy()).any():
        return text
    numeric = (plain := matches(text, INTEGER)) | spelled | blanks(text)
    # Among other text, or beside 1.5, the id 1.0 may well differ from the id 1.
    if numeric.mean() < 0.9 or matches(text, r"^[0-9]+\.0*[1-9]+$").any():
        spelled &= ~matches(text, r"\.0+$")
    cells = text.filter(spelled)
    values = np.asarray(cells.cast(pa.float64()))
    decimals = np.asarray(pc.find_substring(cells, "e+")) - 2
    digits = np.floor(np.log10(np.maximum(np.abs(values), 1))) + 1
    longest = pc.max(pc.binary_length(text.filter(plain))).as_py() or 0
    # R shortens only round numbers, and writes others of that length in full. C's %g cuts them all.
    cut = (decimals > 1) & (decimals + 1 < digits) & (digits > max(longest, 6))
    exact = (np.abs(values) < 2**53) & (values % 1 == 0) & ~cut
    spelled[spelled], integers = exact, pa.array(values[exact].astype(np.int64)).cast(TEXT)
    return pc.replace_with_mask(flat(text), pa.array(spelled), integers)


def normalise(column: Column) -> Column:
    """Return ids in their one form, with "" for a blank."""
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    if (numbers := as_integers(column)) is None:
        column = column if (text := as_text(column)).equals(column) else text  # keeps no copy
        if pc.any(pc.starts_with(column, '="')).as_py():  # This keeps Excel from dropping zeros.
            column = pc.replace_substring_regex(column, '^="(.*)"$', r"\1")
        column = _without_floats(column) if may_be_numbers(column) else column
        numbers = as_integers(column)
    return flat(column if numbers is None else numbers)


def refuse_rounded(table: Table, ids: Column) -> None:
    """Raise if one of the normalised ids, which has a row of `table` each, has lost digits."""
    if is_text(ids) and may_be_numbers(ids) and (bad := matches(ids, _ROUNDED)).any():
        raise table.error(bad.argmax(), ROUNDED.format(ids[bad.argmax()]))


def read_ids(table: Table, index: int) -> Column:
    """Return a column of ids in normal form. Raises if one is blank or was rounded."""
    refuse_rounded(table, ids := normalise(table.usable(index, as_ids=True)))
    if is_text(ids) and (row := ids.index("").as_py()) >= 0:
        raise table.error(row, f"{table.title(index)!r} has no id; fill it in, or delete the row")
    return ids


def plainly(ids: Column) -> Column:
    """Return text ids without their case, invisible characters, and kinds of space or of width."""
    if pc.all(pc.string_is_ascii(ids)).as_py() and not matches(ids, "  ").any():
        return pc.ascii_lower(ids)
    invisible = r"[\p{Cf}\x{fe00}-\x{fe0f}]+"
    visible = pc.replace_substring_regex(pc.utf8_normalize(ids, "NFKD"), invisible, "")
    return pc.utf8_lower(as_text(pc.replace_substring_regex(visible, r"[\s\pZ]+", " ")))


def positions(ids: Column, among: Column) -> Array:
    """Return the first place of each normalised id among others, or -1. 7 matches "7"."""
    if is_text(ids) != is_text(among):
        ids, among = ids.cast(TEXT), among.cast(TEXT)
    return id_table.first_places(ids, among)


def share_among(ids: Column, among: Column) -> float:
    """Return the share of some normalised ids that are among others, or 0 if there are none."""
    return np.count_nonzero(positions(ids, among) >= 0) / max(len(ids), 1)


def first_repeat(ids: Column) -> int | None:
    """Return the place of the first id that also comes earlier, if there is one."""
    again = positions(ids, ids) != np.arange(len(ids))
    return int(again.argmax()) if again.any() else None


def occurs(cell: str, columns: Iterable[Column]) -> bool:
    return any(pc.any(pc.equal(as_text(column), cell)).as_py() for column in columns)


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
    used = id_table.by_first_mention(len(cells), source, target, by_row)
    ids, places = normalise(written := cells.take(used)), np.arange(used.size, dtype=np.int32)
    if is_text(written) and not ids.cast(TEXT).equals(written):  # Some cells may be one id.
        (places,), ids = (merged := IdTable(is_text(ids))).add(ids), merged.ids
    if not is_text(ids) and (rising or cells.type == pa.int32()):
        order, ranks = np.argsort(np.asarray(ids)), np.empty(len(ids), np.int32)
        ranks[order] = np.arange(len(ids))
        ids, places = ids.take(order), ranks[places]
    (labels := np.zeros(len(cells), np.int32))[used] = places
    id_table.relabel(labels, numbers)
    return ids, source, target
