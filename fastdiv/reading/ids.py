"""Bring node ids into one form, however a file typed them: all integers, or all trimmed text."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.graph.id_table import first_places
from fastdiv.kernels.arrays import Array
from fastdiv.reading.numerals import blanks
from fastdiv.reading.table import ROUNDED, TEXT, Column, Table, as_text, flat, matches

INTEGER = r"^(?:0|-?[1-9][0-9]*)$"
_POINT_ZERO = r"^-?(?:0|[1-9][0-9]*)\.0+$"  # pandas writes 7.0
_SCIENTIFIC = r"^-?[0-9](?:(?:\.[0-9]+)?e\+|\.[0-9]+E)[0-9]{1,2}$"  # R 1e+05, and Java 1.0E7
# What remains in these forms after `normalise` has lost digits: a spreadsheet's, and a float's.
_ROUNDED = r"^-?(?:[1-9](?:[.,]\d{1,14})?E\+\d\d|\d{16,}\.0+"
_ROUNDED += r"|[1-9](?:(?:[.,]\d+)?e\+|\.\d+E)(?:0[6-9]|[1-9]\d))$"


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
    plain, scientific = matches(text, INTEGER), matches(text, _SCIENTIFIC)
    spelled = scientific | matches(text, _POINT_ZERO)
    # Among other text, or beside 1.5, the id 1.0 may well differ from the id 1.
    if (plain | spelled | blanks(text)).mean() < 0.9 or matches(text, r"^[0-9]+\.0*[1-9]+$").any():
        spelled = scientific
    cells = text.filter(spelled)
    values = np.asarray(cells.cast(pa.float64()))
    decimals = np.asarray(pc.find_substring(cells, "e+")) - 2
    digits = np.floor(np.log10(np.maximum(np.abs(values), 1))) + 1
    longest = pc.max(pc.binary_length(text.filter(plain))).as_py() or 0
    # R shortens only round numbers, and writes others of that length in full. C's %g cuts them all.
    cut = (decimals > 1) & (decimals + 1 < digits) & (digits > max(longest, 6))
    exact = (np.abs(values) < 2**53) & (values % 1 == 0) & ~cut
    spelled[spelled] = exact
    integers = pa.array(values[exact].astype(np.int64)).cast(TEXT)
    return pc.replace_with_mask(flat(text), pa.array(spelled), integers)


def normalise(column: Column) -> Column:
    """Return ids in their one form, with "" for a blank."""
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    if (numbers := as_integers(column)) is None:
        column = as_text(column)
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
    return first_places(ids, among)


def share_among(ids: Column, among: Column) -> float:
    """Return the share of some normalised ids that are among others, or 0 if there are none."""
    return np.count_nonzero(positions(ids, among) >= 0) / max(len(ids), 1)


def first_repeat(ids: Column) -> int | None:
    """Return the place of the first id that also comes earlier, if there is one."""
    again = positions(ids, ids) != np.arange(len(ids))
    return int(again.argmax()) if again.any() else None


def occurs(cell: str, columns: Iterable[Column]) -> bool:
    return any(pc.any(pc.equal(as_text(column), cell)).as_py() for column in columns)
