"""Read Excel's .xlsx. A sheet is converted to CSV, so that it is read as any other table is."""

import csv
import re
from functools import partial
from inspect import signature
from io import BytesIO, StringIO
from pathlib import PurePosixPath
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from fastdiv.reading.containers.archives import Members, zip_members
from fastdiv.reading.files import FREE_NODES, File
from fastdiv.reading.tables.table import NO_VALUE

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

# The tag of a cell that holds something, and its address if it has one.
_CELL = re.compile(
    rb"""<(?:\w+:)?c(?=[\s>])(?:[^<>]*?\sr\s*=\s*["']([A-Za-z]{1,9})0*(\d{1,12}))?[^<>]*+(?<!/)>"""
)
_ROW = re.compile(rb"""<(?:\w+:)?row(?=[\s>])(?:[^<>]*?\sr\s*=\s*["']0*(\d{1,12}))?""")
_FORMULA = re.compile(  # a cell's tag, and the value that is stored after its formula
    rb"(<(?:\w+:)?c\s[^<>]*+>)\s*<(?:\w+:)?f\b[^<>]*?(?:/>|>[^<]*+</[\w:]+>)\s*(?:<[\w:]*v>([^<]*))?"
)
# The tag of a cell that holds an error, such as #REF!.
_ERROR = re.compile(rb"""<(?:\w+:)?c(?=\s)(?=[^<>]*?\st\s*=\s*["']e["'])[^<>]*+>""")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_DAMAGED = "the workbook is damaged ({}); save the sheet as CSV"


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _check_extent(file: File, xml: bytes) -> None:
    """Refuse a sheet whose cells span a huge rectangle: calamine would fill it, or abort."""
    addresses = _CELL.findall(xml)
    columns = {letters for letters, _ in addresses}
    width = max(map(_column_number, columns), default=0)
    height = max((int(row or 0) for _, row in addresses), default=0)
    if b"" in columns:  # A cell without an address follows the one before it.
        rows = _ROW.split(xml)
        height = max([height, *(int(row or 0) for row in rows[1::2])]) + rows[1::2].count(None)
        width += max(len(re.findall(rb"<(?:\w+:)?c[\s/>]", row)) for row in rows[::2])
    if width * height > (limit := max(FREE_NODES, len(xml))):
        raise file.error(
            f"a sheet spans {height:,} rows and {width:,} columns, over the limit of {limit:,} "
            "cells for its size; delete the cells that lie far out, or save the sheet as CSV"
        )


def _cell(value: object) -> str:
    if isinstance(value, float):
        # A spreadsheet keeps 15 digits. In this form, an id that it has rounded is refused.
        if abs(value) >= 1e15:
            return f"{value:.14E}"
        return str(int(value)) if value.is_integer() else repr(value)
    return " ".join(str(value).splitlines())  # so that a line's number is its row's


def _restore(file: File, rows: list[list[object]], xml: bytes, uncalculated: bool) -> None:
    """Fill in the cells that would read as blank: formulas without values, and merged cells.

    Some libraries store 0 for every formula, and mark the workbook as `uncalculated`.
    """

    def put(letters: bytes, row: int, value: object) -> None:
        column = _column_number(letters) - 1
        rows.extend([] for _ in range(row - len(rows)))
        rows[row - 1].extend([""] * (column + 1 - len(rows[row - 1])))
        rows[row - 1][column] = value

    formulas = _FORMULA.findall(xml)
    zeros = uncalculated and all(value in (b"0", b"") for _, value in formulas)
    for tag, value in formulas:
        lost = zeros or (not value and b'"str"' not in tag)  # A text result may be empty.
        if lost and (cell := _CELL.match(tag)) and cell[1]:
            put(cell[1], int(cell[2]), NO_VALUE)
    size = 0
    for letters, top, bottom in _MERGED.findall(xml):  # Merging sideways makes titles, not data.
        above = rows[int(top) - 1 : int(top)]
        for value in above[0][_column_number(letters) - 1 :][:1] if above else ():
            for row in range(int(top) + 1, min(int(bottom), len(rows)) + 1):
                file.check_unpacked(size := size + 16)
                put(letters, row, value)


def _note_errors(sheet: File, xml: bytes) -> None:
    """Count the cells that hold an error, since calamine reads them as blank."""
    possible = b'"e"' in xml or b"'e'" in xml  # This is far quicker than the pattern.
    if possible and (tags := _ERROR.findall(xml)):
        cell = _CELL.match(tags[0])
        first = f"; the first is {(cell[1] + cell[2]).decode()}" if cell and cell[1] else ""
        sheet.note(f"cells that hold an error and are read as blank: {len(tags):,}{first}")


def load_sheet(book: "CalamineWorkbook", name: str) -> "CalamineSheet":
    """Load the values of a sheet, without calamine's search for merged cells."""
    # From 0.12 on, python-calamine warns without this argument. Earlier releases do not take it.
    if "load_merged_cells" in signature(book.get_sheet_by_name).parameters:
        return book.get_sheet_by_name(name, load_merged_cells=False)
    return book.get_sheet_by_name(name)


def _sheet(file: File, book: "CalamineWorkbook", name: str, xml: bytes, uncalculated: bool) -> File:
    with file.guard(_DAMAGED, BaseException):  # A panic in Rust is no Exception.
        rows = [list[object](row) for row in load_sheet(book, name).to_python(False)]
    _restore(file, rows, xml, uncalculated)
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    margin = next((i for i, cells in enumerate(zip(*rows, strict=True)) if set(cells) != {""}), 0)
    text = StringIO()
    writer, size = csv.writer(text, lineterminator="\n"), 0
    for row in rows:
        # One shared text may stand in any number of cells.
        file.check_unpacked(size := size + sum(len(cell) for cell in row if isinstance(cell, str)))
        writer.writerow(map(_cell, row[margin:]))
    sheet = File(f"{file.name}[{name}]", text.getvalue().encode(), typed=True, delimiter=",")
    _note_errors(sheet, xml)
    return sheet


def _sheet_files(xml: dict[str, bytes]) -> dict[str, bytes]:
    """Return the XML of each sheet by its name, given that of each member of the workbook."""
    by_file = {PurePosixPath(name).name: data for name, data in xml.items()}
    links = ElementTree.fromstring(xml["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}
    return {
        sheet.attrib["name"]: by_file.get(targets[value], b"")
        for sheet in ElementTree.fromstring(xml["xl/workbook.xml"]).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def sheets(file: File) -> Members:
    """List the worksheets that hold anything."""
    try:
        import python_calamine as calamine
    except ImportError as error:
        raise file.error(
            "a workbook needs an extra: pip install 'fastdiv[excel]', or save the sheet as CSV"
        ) from error
    xml = {name: load().whole() for name, load in zip_members(file, together=True).items()}
    for data in xml.values():
        if b"<!ENTITY" in data:
            raise file.error("an XML entity is not expanded, for safety; save the workbook again")
        if b"sheetData" in data:
            _check_extent(file, data)
    uncalculated = b'fullCalcOnLoad="1"' in xml["xl/workbook.xml"]
    with file.guard(_DAMAGED, BaseException):
        own = _sheet_files(xml)
        book = calamine.CalamineWorkbook.from_filelike(BytesIO(file.data))
        names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet and load_sheet(book, sheet.name).height
        ]
    return {name: partial(_sheet, file, book, name, own[name], uncalculated) for name in names}
