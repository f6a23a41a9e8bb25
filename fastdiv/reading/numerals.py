"""Read numbers as people and tools write them, and tell what the top of a column holds."""

import re
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError, show
from fastdiv.kernels import team
from fastdiv.kernels.arrays import Floats, Mask
from fastdiv.reading.options import Options
from fastdiv.reading.table import TEXT, Column, Table, as_text, chained, is_among, matches

ERRORS = {"#N/A", "#REF!", "#DIV/0!", "#NAME?", "#NULL!", "#NUM!", "#VALUE!", "#SPILL!"}
BLANKS = {"", "na", "n/a", "<na>", "nan", "null", "none", "\\n", "#formula!"}
BLANKS |= {*map(str.lower, ERRORS)}
YES, NO = {"true", "yes", "y", "x", "✓"}, {"false", "no", "n", "-", "–", "—", "."}  # tied, or not

_GROUPS = " '’\u00a0\u202f"
_NUMBER = (  # {0} is the decimal mark, and {1} the marks between groups of digits.
    "^[-+−]?(?:(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{1}][0-9]{{3}})+)(?:[{0}][0-9]*)?|[{0}][0-9]+)"
    "(?:[eE][-+]?[0-9]+)?|(?i:inf|infinity))$"
)
_PATTERNS = {".": _NUMBER.format(".", f",{_GROUPS}"), ",": _NUMBER.format(",", f".{_GROUPS}")}
_WRAPPED = r"(?i:^(?:(?:np|numpy)\.(?:float|u?int)[0-9]+|tensor|decimal)\('?([^()']+)'?\)$)"
_HEX = r"(?i:^[-+]?0x[0-9a-f]+(?:\.[0-9a-f]*)?p[-+]?[0-9]{1,3}$)"  # graph-tool's floats
_FORTRAN = r"^([-+]?[0-9]*\.[0-9]+)[dD]([-+][0-9]+)$"
_EITHER = re.compile("|".join((*_PATTERNS.values(), _WRAPPED, _HEX, _FORTRAN)))
_KINDS = {
    "seconds": r"(?:[3-9]\d{8}|[12]\d{9})(?:\d{3}){0,3}(?:\.\d*)?",  # Unix time, 1979 to 2065
    "dates": r"(?:19|20)\d\d(?:[01]\d[0-3]\d(?:\d{6})?)?",  # years, and dates written as numbers
}
_MEASURE = re.compile(r"-?\d*[.,]\d*[1-9]\d*|\d{1,4}[-/]\d\d?[-/]\d{1,4}\b.*|\d\d?:\d\d\b.*")


def is_numeral(cell: str) -> bool:
    return cell[-1:] != "," and _EITHER.match(cell) is not None


def is_nothing(cell: str) -> bool:
    """Return whether a cell is blank, or says that there is no tie."""
    word = cell.casefold()
    return word in BLANKS or word in NO or bool(re.fullmatch(r"-?0+([.,]0*)?(e[-+]0+)?", word))


def is_flag(cell: str) -> bool:
    """Return whether a cell is blank, or says only that there is a tie or is none."""
    word = cell.casefold()
    return is_nothing(cell) or word in YES or bool(re.fullmatch(r"1([.,]0*)?(e[-+]0+)?", word))


def is_entry(cell: str) -> bool:
    """Return whether a cell could say how strongly two nodes are tied."""
    return is_numeral(cell) or is_flag(cell)


def blanks(text: Column) -> Mask:
    """Mark the cells that are empty, or say "NA" or the like."""
    return is_among(pc.ascii_lower(text), BLANKS)


class Profile(NamedTuple):
    """What the first rows of a column hold."""

    cells: list[str]
    values: set[str]  # the distinct cells that are not blank, with 7.0 as 7
    numeric: float  # the share of numbers among the cells that are not blank
    kind: str  # "seconds", "dates", "measures" (fractions or times of day) or ""
    is_distinct: bool


def profile(table: Table, index: int, rows: int = 2000) -> Profile:
    cells = [cell.removesuffix(".0") for cell in table.head(index, rows)]
    filled = [cell for cell in cells if cell.casefold() not in BLANKS]
    some, values = filled[:: len(filled) // 500 + 1], set(filled)
    kinds = (k for k, form in _KINDS.items() if some and all(re.fullmatch(form, c) for c in some))
    measures = 4 * sum(_MEASURE.fullmatch(cell) is not None for cell in some) > len(some)
    numeric = sum(map(is_numeral, some)) / max(len(some), 1)
    kind = next(kinds, "measures" if measures else "")
    return Profile(cells, values, numeric, kind, len(values) == len(cells))


def to_ties(table: Table, index: int, options: Options, mixed: bool = False) -> Floats:
    """Read a column of numbers, or of answers such as TRUE and no, as weights. A blank is NaN.

    An answer among numbers is an error, unless the numbers are 0 and 1 beside true and false, or
    the column may be `mixed`, as one with a dash on the diagonal of a matrix is.
    """
    column, errors = table.usable(index), ERRORS - {*options.na_cells}
    if table.file.from_sheet and (failed := is_among(as_text(column), errors)).any():
        mend = f"mend it, or pass na_values={[*options.na_cells, column[failed.argmax()].as_py()]}"
        raise table.error(failed.argmax(), f"the formula of this weight failed; {mend}")
    cells = {cell.casefold() for cell in table.head(index)} if column.type == TEXT else set()
    booleans = cells <= BLANKS | {"true", "false", "0", "1"}
    if cells & (YES | NO) and (mixed or booleans or not any(map(is_numeral, cells))):
        column = as_text(column)
        for answers, digit in ((YES, "1"), (NO, "0")):
            answered = is_among(pc.utf8_lower(column), answers)
            column = pc.if_else(answered & ~is_among(column, options.na_cells), digit, column)
    return to_numbers(table, index, "weight", options, column)


def to_numbers(table: Table, index: int, name: str, options: Options, own: Column = None) -> Floats:
    """Read a column, or its `own` cells, with NaN for blanks. Messages call a value `name`."""
    column, listed = table.usable(index) if own is None else own, options.na_cells
    if column.type == TEXT:
        column = pc.if_else(is_among(as_text(column), listed), None, column) if listed else column
        column = _parse(table, index, column, name, None if table.file.typed else options.decimal)
    numbers = np.asarray(column.cast(pa.float64(), safe=False).fill_null(np.nan))
    codes = [float(cell) for cell in listed if re.fullmatch(r"-?\d+(\.\d+)?", cell)]
    return np.where(np.isin(numbers, codes), np.nan, numbers) if codes else numbers


def _parse(table: Table, index: int, column: Column, name: str, decimal: str | None) -> Column:
    """Parse text as floats. A decimal comma, once found, holds for the column's later batches."""
    decimal = decimal or table.file.decimals.get(table.names[index])
    if decimal == "." or (decimal is None and table.delimiter != ";"):
        if pc.min(pc.binary_length(column)).as_py() == 0:  # A cast is slow to fail.
            column = pc.if_else(pc.equal(column, ""), None, column)
        with suppress(pa.ArrowInvalid):
            casts = [partial(chunk.cast, pa.float64()) for chunk in chained([column]).chunks]
            return pa.chunked_array(team.each(casts, 8 * len(column)), pa.float64())
    if matches(text := as_text(column), f"{_WRAPPED}|{_HEX}|{_FORTRAN}").any():
        text, decimal = pc.replace_substring_regex(text, _WRAPPED, r"\1"), "."
        cells = pc.replace_substring_regex(text, _FORTRAN, r"\1e\2").to_pylist()
        text = pa.array([repr(float.fromhex(c)) if re.match(_HEX, c) else c for c in cells], TEXT)
    mark = _decimal_mark(table, text, name, decimal)
    if mark == "," and matches(text, ",").any():
        table.file.decimals[table.names[index]] = mark
        table.file.note(f"{table.names[index]!r} has decimal commas")
    digits = pc.replace_substring_regex(text, f"[{'.,'.replace(mark, '')}{_GROUPS}]|^\\+", "")
    digits = pc.replace_substring(pc.replace_substring(digits, ",", "."), "−", "-")
    return pc.if_else(blanks(text), "nan", digits).cast(pa.float64())


def _decimal_mark(table: Table, text: Column, name: str, given: str | None) -> str:
    fits = {mark: matches(text, _PATTERNS[mark]) | blanks(text) for mark in given or _PATTERNS}
    mark = max(fits, key=lambda mark: np.count_nonzero(fits[mark]))
    if not fits[mark].all():
        row, rule = fits[mark].argmin(), f"the decimal mark there is {mark!r}; write all alike"
        if not is_numeral(text[row].as_py()):
            rule = "it must be a number. Mend it" + ", or pass weight=None" * (name == "weight")
    elif sum(fit.all() for fit in fits.values()) == 1:
        return mark
    else:  # Only numbers such as 1,234 and 1.234 are left. Semicolons go with decimal commas.
        usual, other = ",." if table.delimiter == ";" else ".,"
        if not (rival := matches(text, f"[{other}]")).any():
            return usual
        row, rule = rival.argmax(), "that may be thousands; pass decimal='.' or decimal=','"
    raise InputError(f"{name} is {show(text[row].as_py())} at {table.where(row)}; {rule}")
