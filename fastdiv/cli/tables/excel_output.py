"""Tables as Excel's .xlsx. Each cell is given its type, so no text becomes a formula or a link."""

import io
import math
import tempfile
from collections.abc import Iterable
from datetime import date, datetime
from importlib.util import find_spec
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeGuard

import numpy as np

from fastdiv.cli.tables.table_cells import (
    ID_COLUMNS,
    Row,
    as_text,
    plan_columns,
    plan_rows,
    rows_of,
)
from fastdiv.errors import InputError, show, warn
from fastdiv.storage.atomic import check_target, replacing

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 2**20 - 1  # Below the header.
_MOST_COLUMNS = 2**14
_MOST_CHARACTERS = 2**15 - 1  # In one cell, counted in the units of UTF-16.
_EXACT = 10**15  # Excel keeps 15 digits, so it holds the integers under this.
_FIRST_YEAR = 1901  # Excel has no dates before 1900, and counts the days of that year wrongly.
_FORMATS = {"integer": "0", "date": "yyyy-mm-dd", "datetime": "yyyy-mm-dd hh:mm:ss"}
_ADVICE = "write a .parquet or a .csv"


def check_library() -> None:
    """Raise ImportError if the library that writes workbooks is missing."""
    if not find_spec("xlsxwriter"):
        raise ImportError("writing a workbook needs XlsxWriter: pip install 'fastdiv[excel]'")


def check_size(path: str, rows: int, columns: int) -> None:
    """Raise InputError if a sheet cannot hold a table of this size."""
    if rows > MOST_ROWS:
        raise InputError(
            f"cannot write {path}: up to {rows:,} nodes may be chosen, but a sheet holds "
            f"{MOST_ROWS:,}; {_ADVICE}"
        )
    if columns > _MOST_COLUMNS:
        raise InputError(
            f"cannot write {path}: the table has {columns:,} columns, but a sheet holds "
            f"{_MOST_COLUMNS:,}; {_ADVICE}"
        )


def check_cells(path: str, values: Iterable[object]) -> None:
    """Raise InputError if one of the values is too long for a cell."""
    for text in map(as_text, values):
        if len(text.encode("utf-16-le")) > 2 * _MOST_CHARACTERS:
            raise InputError(
                f"cannot write {path}: a cell holds {_MOST_CHARACTERS:,} characters, and "
                f"{show(text)} has more; {_ADVICE}"
            )


def _kind(value: object, is_id: bool) -> str:
    """Return the kind of cell that holds a value without changing it, which may be text."""
    if isinstance(value, bool | np.bool_):
        return "text" if is_id else "boolean"
    if isinstance(value, Integral):
        return "integer" if abs(int(value)) < _EXACT else "text"
    if is_id:  # An id such as 1.0 must still have its own spelling when it is read back.
        return "text"
    if isinstance(value, Real) and math.isfinite(value):
        return "number"
    if isinstance(value, date) and value.year >= _FIRST_YEAR and not getattr(value, "tzinfo", None):
        return "datetime" if isinstance(value, datetime) else "date"
    return "text"


def _fill(sheet: Any, table: "pd.DataFrame", formats: dict[str, object]) -> None:
    """Write a header and the rows of a table to a sheet. A missing value leaves its cell empty."""
    writers = {
        "text": lambda row, column, value, _: sheet.write_string(row, column, as_text(value)),
        "boolean": sheet.write_boolean,
        "integer": sheet.write_number,
        "number": sheet.write_number,
        "date": sheet.write_datetime,
        "datetime": sheet.write_datetime,
    }
    is_id = [name in ID_COLUMNS for name in table]
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, len(is_id) - 1, 19)  # A narrower column shows a date and time as ####.
    for column, name in enumerate(table):
        sheet.write_string(0, column, as_text(name))
    for row, values in enumerate(rows_of(table), 1):
        for column, value in enumerate(values):
            if value is not None:
                kind = _kind(value, is_id[column])
                writers[kind](row, column, value, formats.get(kind))


def write(path: str, table: "pd.DataFrame") -> None:
    """Write a workbook. Rows that one sheet cannot hold go on to further sheets, with a warning."""
    import xlsxwriter

    packed = io.BytesIO()
    starts = range(0, max(len(table), 1), MOST_ROWS)
    # The rows pass through files. A container may have no folder to write to but that of `path`.
    with tempfile.TemporaryDirectory(".tmp", ".fastdiv-", check_target(path).parent) as folder:
        options = {"constant_memory": True, "tmpdir": folder, "use_zip64": True}
        book = xlsxwriter.Workbook(packed, options)
        formats = {kind: book.add_format({"num_format": code}) for kind, code in _FORMATS.items()}
        for start in starts:
            _fill(book.add_worksheet(), table.iloc[start : start + MOST_ROWS], formats)
        try:
            book.close()
        except xlsxwriter.exceptions.XlsxFileError as error:
            raise OSError(str(error)) from error
    with replacing(path) as file:
        file.write(packed.getbuffer())
    if len(starts) > 1:
        warn(f"{path}: the {len(table):,} rows take {len(starts)} sheets", UserWarning)


def read_plan(path: str, data: bytes) -> list[Row]:
    """Return the rows of every sheet that has a column `node`."""
    from fastdiv.reading.files import File
    from fastdiv.reading.workbook import sheets  # pyarrow is slow to import.

    # This refuses a damaged workbook. Its tables will not do, as they lose an id's line breaks.
    names = sheets(File(path, data))
    import python_calamine

    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    tables: list[Any] = [
        book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in names
    ]
    found: list[Row] = []
    # If no sheet has that column, the first one raises the error.
    for top, *rest in [table for table in tables if "node" in plan_columns(table[0])] or tables:
        cells = ([int(x) if _is_exact_integer(x) else x for x in row] for row in rest)
        found += plan_rows(path, (dict(zip(top, row, strict=True)) for row in cells), top)
    return found


def _is_exact_integer(cell: object) -> TypeGuard[float]:
    """Return whether a cell holds an integer that a spreadsheet cannot have rounded."""
    return isinstance(cell, float) and cell.is_integer() and abs(cell) < _EXACT
