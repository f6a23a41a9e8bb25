"""Bring node ids into one form, however a file typed them: all integers, or all trimmed text."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError, show, warn
from fastdiv.graph.id_table import first_places
from fastdiv.graph.node_ids import exact_below
from fastdiv.kernels.arrays import Array, Mask
from fastdiv.reading.tables.names import is_total
from fastdiv.reading.tables.numerals import blanks, is_numeral
from fastdiv.reading.tables.table import Column, Table, as_mask, as_text, chained, flat, matches

_INTEGER = r"^(?:0|-?[1-9][0-9]*)$"
_POINT_ZERO = r"^-?(?:0|[1-9][0-9]*)\.0+$"  # pandas writes 7.0
_SCIENTIFIC = r"^-?[0-9](?:(?:\.[0-9]+)?e\+|\.[0-9]+E)[0-9]{1,2}$"  # R 1e+05, and Java 1.0E7
_BY_SHEET = r"^[1-9](?:[.,][0-9]{1,14})?E\+[0-9][0-9]$"
# What remains in these forms after `normalise` has lost digits.
_BY_FLOAT = r"^-?(?:[0-9]{16,}\.0+|[1-9](?:(?:[.,][0-9]+)?e\+|\.[0-9]+E)(?:0[6-9]|[1-9][0-9]))$"
_FLOATS = "|".join(form[1:-1] for form in (_POINT_ZERO, _SCIENTIFIC, _BY_SHEET, _BY_FLOAT))


def is_text(ids: Column) -> bool:
    return not pa.types.is_integer(getattr(ids.type, "value_type", ids.type))


def as_integers(column: Column) -> Column | None:
    """Return the column as int64 if every cell is an integer that prints as it was written."""
    if column.null_count or pa.types.is_floating(column.type):
        return None
    with suppress(pa.ArrowInvalid):
        if column.type != pa.string():
            return column.cast(pa.int64())
        if matches(column[:20], _INTEGER).all():
            numbers = column.cast(pa.int64())
            # The cast takes 007, 0x7 and -0 as well, all of which sort before "1".
            if matches(column.filter(pc.less(column, "1")), _INTEGER).all():
                return numbers
    return None


def _inexact(floats: Column) -> Mask:
    """Mark the floats that are too large to tell neighbouring integers apart."""
    return as_mask(pc.greater_equal(pc.abs(floats), exact_below(floats.type.to_pandas_dtype())))


def _without_floats(text: Column) -> Column:
    """Rewrite as integers the ids that passed through a float and kept all their digits."""
    numeric = matches(text[:100], "^-?[0-9]").any()
    if not numeric and not pc.any(pc.match_substring(text, "+")).as_py():
        return text
    plain, scientific = matches(text, _INTEGER), matches(text, _SCIENTIFIC)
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
    integers = pa.array(values[exact].astype(np.int64)).cast(pa.string())
    return pc.replace_with_mask(flat(text), pa.array(spelled), integers)


def normalise(column: Column) -> Column:
    """Return ids in their one form, with "" for a blank."""
    if pa.types.is_floating(column.type):
        column = pc.if_else(_inexact(column) | as_mask(pc.is_nan(column)), None, column)
        with suppress(pa.ArrowInvalid):
            column = column.cast(pa.int64())
    if (numbers := as_integers(column)) is None:
        column = as_text(column)
        if pc.any(pc.starts_with(column, '="')).as_py():  # This keeps Excel from dropping zeros.
            column = pc.replace_substring_regex(column, '^="(.*)"$', r"\1")
        numbers = as_integers(column := _without_floats(column))
    return flat(column if numbers is None else numbers)


def may_change(cells: Column, trimmed: Column) -> Mask:
    """Mark the cells of text that `normalise` may rewrite, for other reasons than as floats."""
    padded = pc.not_equal(pc.binary_length(cells), pc.binary_length(trimmed))
    return as_mask(pc.or_(padded, pc.starts_with(trimmed, '="')))


def may_be_floats(trimmed: Column) -> Mask:
    """Mark the cells of text that may be read as floats, or be refused as rounded."""
    marked = as_mask(pc.less(trimmed, ">")).copy()  # Digits, "-" and "=" sort before it.
    marked[marked] = matches(trimmed.filter(marked), f'^(?:=")?(?:{_FLOATS})"?$')
    return marked


def _normalise_checked(table: Table, index: int, cells: Column, codes: Column | None) -> Column:
    """Normalise a column's cells, and raise if an id was rounded. `codes` has each row's cell."""
    ids, faults = normalise(cells), []
    if pa.types.is_floating(cells.type):
        faults = [(_inexact(cells), "a float")]
    elif is_text(ids) and pc.any(pc.less(ids, ":")).as_py():  # Digits sort before the colon.
        faults = [(matches(ids, _BY_SHEET), "a spreadsheet"), (matches(ids, _BY_FLOAT), "a float")]
    for bad, cause in faults:
        if bad.any():
            row = int((bad if codes is None else bad[codes]).argmax())
            raise InputError(
                f"{table.title(index)} is {show(table.columns[index][row].as_py())} at "
                f"{table.where(row)}; {cause} has rounded this id. Export the ids again, as text"
            )
    return ids


def _distinct(column: Column) -> tuple[Column, Column]:
    """Return a column's distinct cells as they first appear, and each row's place among them."""
    chunks = pc.dictionary_encode(chained([column]), null_encoding="encode").chunks
    cells = chunks[0].dictionary if chunks else pa.array([], column.type)  # All chunks share it.
    return cells, pa.chunked_array([chunk.indices for chunk in chunks], pa.int32())


def encode(table: Table, index: int) -> Column:
    """Return a long column of ids as integers, or as a dictionary array of normalised text."""
    column = table.usable_ids(index)
    narrow = column.type == pa.uint32() and not column.null_count
    if (numbers := column if narrow else as_integers(column)) is not None:
        return flat(numbers)
    cells, codes = _distinct(column.cast(pa.string()) if column.type == pa.null() else column)
    if not is_text(ids := _normalise_checked(table, index, cells, codes := flat(codes))):
        return ids.take(codes)
    return pa.DictionaryArray.from_arrays(codes, ids, safe=False)


def read_ids(table: Table, index: int) -> Column:
    """Return a column of ids in normal form. Raises if one is blank or was rounded."""
    ids = _normalise_checked(table, index, table.usable_ids(index), None)
    if is_text(ids) and (row := ids.index("").as_py()) >= 0:
        raise InputError(
            f"{table.title(index)} is '' at {table.where(row)}; every row needs an id there. "
            "Fill it in, or delete the row"
        )
    return ids


def plainly(ids: Column) -> Column:
    """Return text ids without their case, invisible characters, and kinds of space or of width."""
    if (
        pc.all(pc.string_is_ascii(ids)).as_py()
        and not pc.any(pc.match_substring(ids, "  ")).as_py()
    ):
        return pc.ascii_lower(ids)
    visible = pc.replace_substring_regex(
        pc.utf8_normalize(ids, "NFKD"), r"[\p{Cf}\x{fe00}-\x{fe0f}]+", ""
    )
    return pc.utf8_lower(as_text(pc.replace_substring_regex(visible, r"[\s\pZ]+", " ")))


def positions(ids: Column, among: Column) -> Array:
    """Return the first place of each normalised id among others, or -1. 7 matches "7"."""
    if is_text(ids) != is_text(among):
        ids, among = ids.cast(pa.string()), among.cast(pa.string())
    elif not is_text(ids) and len(ids) and len(among):
        wanted, known = np.asarray(ids), np.asarray(among)
        top = max(wanted.max(), known.max())
        if min(wanted.min(), known.min()) >= 0 and top < 8 * known.size:  # quicker than hashing
            lookup = np.full(top + 1, known.size)
            np.minimum.at(lookup, known, np.arange(known.size))
            lookup[lookup == known.size] = -1
            return lookup[wanted]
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


def without_totals(table: Table, indices: Sequence[int], nodes: Sequence[Column]) -> Table:
    """Drop last rows such as "Total,,18", unless their ids occur above or among `nodes`."""
    while len(table) > 1:
        row, above = table.row(len(table) - 1), table.first_rows(len(table) - 1)
        ids = [row[i] for i in indices if row[i]]
        word = next(filter(is_total, [*ids, *(row[: len(indices) - 1] if ids else row)]), None)
        if word is None or not all(is_total(cell) or is_numeral(cell) for cell in ids):
            break
        if any(occurs(c, [*(above.columns[i] for i in indices), *nodes]) for c in {word, *ids}):
            break
        warn(f"{table.where(len(above))}: the row {word!r} is taken for a summary, and skipped")
        table.file.note(f"summary row skipped at {table.place(len(above))}")
        table = above
    return table
