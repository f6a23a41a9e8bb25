"""Read Excel's .xlsx. A sheet is converted to CSV, so that it is read as any other table is."""

import csv
import re
from functools import partial
from io import BytesIO, StringIO
from pathlib import PurePosixPath
from typing import Any
from xml.etree import ElementTree

from fastdiv.reading.archives import Members, members
from fastdiv.reading.files import FREE_NODES, File
from fastdiv.reading.table import NO_VALUE

_ADDRESS = rb"""(?:[^<>]*?\sr\s*=\s*["']([A-Za-z]{0,9})0*(\d{1,12}))?"""
_CELL = re.compile(rb"<(?:\w+:)?c(?=[\s>])%s[^<>]*+(?<!/)>" % _ADDRESS)  # one that holds something
_ROW = re.compile(rb"<(?:\w+:)?row(?=[\s>])%s" % _ADDRESS)
_FORMULA = re.compile(  # a cell's tag, and the value that is stored after its formula
    rb"(<(?:\w+:)?c\s[^<>]*+>)\s*<(?:\w+:)?f\b[^<>]*?(?:/>|>[^<]*+</[\w:]+>)\s*(?:<[\w:]*v>([^<]*))?"
)
_DAMAGED = "the workbook is damaged ({}); save the sheet as CSV"


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _check_extent(file: File, xml: bytes) -> None:
    """Refuse a sheet whose cells span a huge rectangle: calamine would fill it, or abort."""
    addresses = _CELL.findall(xml)
    columns = {letters for letters, _ in addresses}
    width = max(map(_column_number, columns), default=0)
    if b"" in columns:  # A cell or a row without an address follows the one before it.
        addresses += (rows := _ROW.findall(xml))
        addresses.append((b"", max(int(n or 0) for _, n in addresses) + rows.count((b"", b""))))
        width += max(len(re.findall(rb"<(?:\w+:)?c[\s/>]", x or b"")) for x in _ROW.split(xml))
    height = max((int(row or 0) for _, row in addresses), default=0)
    if width * height > (limit := max(FREE_NODES, len(xml))):
        cause = f"a sheet spans {height:,} rows and {width:,} columns, over {limit:,} cells"
        raise file.error(f"{cause}; delete the cells that lie far out, or save the sheet as CSV")


def _cell(value: object) -> str:
    if isinstance(value, float):  # A sheet keeps 15 digits. In this form, a rounded id is refused.
        return f"{value:.14E}" if abs(value) >= 1e15 else repr(value + 0.0).removesuffix(".0")
    text = str(getattr(value, "value", value))  # An error such as #REF! has its text there.
    return " ".join(text.splitlines()) if "\n" in text or "\r" in text else text  # one row a line


def _sheet(file: File, book: Any, name: str, xml: bytes, uncalculated: bool) -> File:
    with file.guard(_DAMAGED):
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
        rows = [[*map(_cell, row)] for row in sheet.to_python(False, preserve_errors=True)]
    file.check_unpacked(size := sum(len(cell) for row in rows for cell in row))
    # Some libraries store 0 for every formula, and mark the workbook as `uncalculated`.
    formulas = _FORMULA.findall(xml)
    zeros = uncalculated and all(value in (b"0", b"") for _, value in formulas)
    for tag, value in formulas:  # A result that is text may be empty.
        if (zeros or (not value and b'"str"' not in tag)) and (at := _CELL.match(tag)) and at[1]:
            rows.extend([] for _ in range(int(at[2]) - len(rows)))
            (row := rows[int(at[2]) - 1]).extend([""] * (_column_number(at[1]) - len(row)))
            row[_column_number(at[1]) - 1] = NO_VALUE
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    for (top, left), (bottom, _) in sheet.merged_cell_ranges:  # Merging sideways makes titles.
        for row in rows[top + 1 : bottom + 1] if left < width else ():
            row[left] = rows[top][left]
            file.check_unpacked(size := size + 16 + len(row[left]))
    margin = next((i for i, cells in enumerate(zip(*rows, strict=True)) if any(cells)), 0)
    if typed := width - margin > 1:  # One column may hold the lines of delimited text.
        csv.writer(text := StringIO(), lineterminator="\n").writerows(row[margin:] for row in rows)
    data = text.getvalue() if typed else "".join(f"{row[-1]}\n" for row in rows)
    return File(f"{file.name}[{name}]", data.encode(), typed=typed, from_sheet=True)


def sheets(file: File) -> Members:
    """List the worksheets that hold anything."""
    with file.guard("{}; pip install 'fastdiv[excel]', or save the sheet as CSV"):
        from python_calamine import CalamineWorkbook
    parts = (members(file, together=True) or {}).items()
    xml, found = {PurePosixPath(name).name: load().whole() for name, load in parts}, Members()
    for data in xml.values():
        if b"<!ENTITY" in data:
            raise file.error("an XML entity is not expanded, for safety; save the workbook again")
        _check_extent(file, data if b"sheetData" in data else b"")
    with file.guard(_DAMAGED):
        book = CalamineWorkbook.from_filelike(BytesIO(file.data))
        links = {x.get("Id"): x for x in ElementTree.fromstring(xml["workbook.xml.rels"])}
        for sheet in ElementTree.fromstring(xml["workbook.xml"]).iterfind(".//{*}sheet"):
            link = next(links[value] for key, value in sheet.items() if key.endswith("}id"))
            name, own = sheet.attrib["name"], xml.get(link.attrib["Target"].split("/")[-1], b"")
            if re.search(rb"<(?:\w+:)?(?:v|is|f)[\s>]", own):
                uncalculated = b'fullCalcOnLoad="1"' in xml["workbook.xml"]
                found[name] = partial(_sheet, file, book, name, own, uncalculated)
    return found
