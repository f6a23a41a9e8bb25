"""Read numbers as people and tools write them: with a decimal comma, in groups, or in hex."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError, show
from fastdiv.kernels.arrays import Floats, Mask
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.table import (
    NO_VALUE,
    Column,
    Table,
    as_text,
    by_chunks,
    is_among,
    matches,
)

BLANKS = frozenset(("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "\\n", NO_VALUE))

# How a table says that a pair is tied, or is not.
YES = frozenset(("true", "yes", "y", "x", "✓"))
NO = frozenset(("false", "no", "n", "-", "–", "—", "."))

_GROUPS = " '’\u00a0\u202f"


def _pattern(point: str, group: str) -> str:
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_GROUPS}][0-9]{{3}})+)"
    number = f"(?:{whole}(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    return f"^[-+−]?(?:{number}|(?i:inf|infinity))$"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_WRAPPED = r"(?i:^(?:(?:np|numpy)\.(?:float|u?int)[0-9]+|tensor|decimal)\('?([^()']+)'?\)$)"
_HEX = r"(?i:^[-+]?0x[0-9a-f]+(?:\.[0-9a-f]*)?p[-+]?[0-9]{1,4}$)"  # graph-tool's floats
_FORTRAN = r"^([-+]?[0-9]*\.[0-9]+)[dD]([-+][0-9]+)$"
_EITHER = re.compile("|".join((*_PATTERNS.values(), _WRAPPED, _HEX, _FORTRAN)))
_ZERO = re.compile(r"-?0+(?:[.,]0*)?(?:e[-+]0+)?")
_ONE = re.compile(r"1(?:[.,]0*)?(?:[eE][-+]0+)?")


def is_numeral(cell: str) -> bool:
    return cell[-1:] != "," and _EITHER.match(cell) is not None


def is_entry(cell: str) -> bool:
    """Return whether a cell could say how strongly two nodes are tied."""
    word = cell.casefold()
    return word in BLANKS or word in YES or word in NO or is_numeral(cell)


def is_nothing(cell: str) -> bool:
    """Return whether a cell is blank, or says that there is no tie."""
    word = cell.casefold()
    return word in BLANKS or word in NO or _ZERO.fullmatch(word) is not None


def is_flag(cell: str) -> bool:
    """Return whether a cell is blank, or says only that there is a tie or is none."""
    return is_nothing(cell) or cell.casefold() in YES or _ONE.fullmatch(cell) is not None


def blanks(text: Column) -> Mask:
    """Mark the cells that are empty, or say "NA" or the like."""
    return is_among(pc.ascii_lower(text), BLANKS)


def _decimal_mark(table: Table, text: Column, blank: Mask, name: str, given: str | None) -> str:
    fits = {mark: matches(text, _PATTERNS[mark]) | blank for mark in given or _PATTERNS}

    def error(row: int, rule: str) -> InputError:
        return InputError(f"{name} is {show(text[row].as_py())} at {table.where(row)}; {rule}")

    possible = [mark for mark, fit in fits.items() if fit.all()]
    if not possible:
        mark = max(fits, key=lambda mark: np.count_nonzero(fits[mark]))
        row = int(fits[mark].argmin())
        if is_numeral(text[row].as_py()):
            raise error(row, f"the decimal mark of that column is {mark!r}; write all alike")
        unless = ", or pass weight=None" if name == "weight" else ""
        raise error(row, f"it must be a number. Mend it{unless}")
    if len(possible) == 1:
        return possible[0]
    # Only numbers such as 1,234 and 1.234 are left. Semicolons go with decimal commas.
    usual, other = ",." if table.delimiter == ";" else ".,"
    if (rival := matches(text, f"[{other}]")).any():
        rule = "that may be a fraction or thousands; pass decimal='.' or decimal=','"
        raise error(int(rival.argmax()), rule)
    return usual


def _from_hex(cell: str) -> str:
    try:
        return repr(float.fromhex(cell))
    except OverflowError:
        return "inf"


def _in_digits(text: Column) -> tuple[Column, bool]:
    """Rewrite the cells that are in a program's own notation, and say whether there were any."""
    if not matches(text, f"{_WRAPPED}|{_HEX}|{_FORTRAN}").any():
        return text, False
    text = pc.replace_substring_regex(text, _WRAPPED, r"\1")
    text = pc.replace_substring_regex(text, _FORTRAN, r"\1e\2")
    if (hexadecimal := matches(text, _HEX)).any():
        cells = np.array(text, object)
        cells[hexadecimal] = [*map(_from_hex, cells[hexadecimal])]
        text = pa.array(cells, pa.string())
    return text, True


def to_ties(table: Table, index: int, options: Options, mixed: bool = False) -> Floats:
    """Read a column of numbers, or of answers such as TRUE and no, as weights. A blank is NaN.

    An answer among numbers is an error, unless the numbers are 0 and 1 beside true and false, or
    the column may be `mixed`, as one with a dash on the diagonal of a matrix is.
    """
    column = table.usable(index)
    cells = {cell.casefold() for cell in table.head(index)} if column.type == pa.string() else ()
    if not (YES | NO).isdisjoint(cells):
        booleans = (BLANKS | {"true", "false", "0", "1"}).issuperset(cells)
        if mixed or booleans or not any(map(is_numeral, cells)):
            column = as_text(column)
            for answers, digit in ((YES, "1"), (NO, "0")):
                answered = is_among(pc.utf8_lower(column), answers)
                column = pc.if_else(answered & ~is_among(column, options.na_cells), digit, column)
    return to_numbers(table, index, "weight", options, column)


def to_numbers(
    table: Table, index: int, name: str, options: Options, column: Column | None = None
) -> Floats:
    """Read a column as floats, with NaN for a blank or for one of `na_values`.

    `name` is what messages call a value. `column` replaces the table's own cells.
    """
    column = table.usable(index) if column is None else column
    if column.type == pa.string():
        if options.na_cells:
            column = pc.if_else(is_among(as_text(column), options.na_cells), None, column)
        column = _parse(table, index, column, name, None if table.file.typed else options.decimal)
    numbers = np.asarray(column.cast(pa.float64(), safe=False).fill_null(np.nan))
    codes = [float(cell) for cell in options.na_cells if re.fullmatch(r"-?\d+(\.\d+)?", cell)]
    return np.where(np.isin(numbers, codes), np.nan, numbers) if codes else numbers


def _parse(table: Table, index: int, column: Column, name: str, decimal: str | None) -> Column:
    """Parse text as floats. A decimal comma, once found, holds for the column's later batches."""
    decimal = decimal or table.file.decimals.get(table.names[index])
    if decimal == "." or (decimal is None and table.delimiter != ";"):
        if pc.min(pc.binary_length(column)).as_py() == 0:  # A cast is slow to fail.
            column = pc.if_else(pc.equal(column, ""), None, column)
        with suppress(pa.ArrowInvalid):
            return by_chunks(lambda cells: cells.cast(pa.float64()), column)
    text, by_program = _in_digits(as_text(column))
    blank = blanks(text)
    mark = _decimal_mark(table, text, blank, name, "." if by_program else decimal)
    if mark == "," and matches(text, ",").any():
        table.file.decimals[table.names[index]] = mark
        table.file.note(f"{table.names[index]!r} has decimal commas")
    text = pc.replace_substring_regex(text, f"[{'.' if mark == ',' else ','}{_GROUPS}]|^\\+", "")
    text = pc.replace_substring(pc.replace_substring(text, ",", "."), "−", "-")
    return pc.if_else(pa.array(blank), "nan", text).cast(pa.float64())
