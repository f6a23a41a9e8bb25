"""Tables as CSV and TSV, and lists with one id a line."""

import csv
import io
from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING

from fastdiv.cli.tables.table_cells import Row, plan_columns, plan_rows, rows_of
from fastdiv.errors import InputError
from fastdiv.storage.atomic import replacing

if TYPE_CHECKING:
    import pandas as pd


def _cell(value: object) -> object:
    """Return a number as it is, and anything else as text that a spreadsheet will not run."""
    if value is None or isinstance(value, Real):
        return value
    text = str(value)
    is_formula = text.lstrip()[:1] in tuple("=+-@") or text[:1] in ("\t", "\r")
    return "'" + text if is_formula else text


def write(path: str, table: "pd.DataFrame", delimiter: str) -> None:
    """Write a delimited file in which the user's text stays text, in the header too.

    Text is quoted, which keeps it in one cell where a spreadsheet also splits at semicolons.
    Only names in the header that are plain words go without quotes.
    """
    text = io.StringIO()
    names = (n if n.isidentifier() else '"' + str(_cell(n)).replace('"', '""') + '"' for n in table)
    text.write(delimiter.join(names) + "\r\n")
    writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_cell, row) for row in rows_of(table))
    with replacing(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))


def read_plan(path: str, data: bytes, is_id: Callable[[str], object]) -> list[Row]:
    """Return the rows of a table that has the column `node`, or else one id for each line.

    A first line that names a node is no header.
    """
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError as error:
        raise InputError(f"{path} is not UTF-8 text; save it as that") from error
    lines = [line for line in text.splitlines() if line.strip()]
    if lines and not is_id(lines[0]):
        body = text[text.index(lines[0]) :]
        try:
            for delimiter in ",\t;":
                if "node" in plan_columns(next(csv.reader(lines[:1], delimiter=delimiter))):
                    table = csv.DictReader(io.StringIO(body, newline=""), delimiter=delimiter)
                    return plan_rows(path, table, table.fieldnames or ())
        except csv.Error as error:
            raise InputError(f"cannot read {path}: {error}") from error
    return [{"node": line} for line in lines]
