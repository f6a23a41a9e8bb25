"""Tables as CSV and TSV, and lists with one id a line."""

import csv
import io
import re
from collections.abc import Callable
from itertools import takewhile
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

    Lines above the header are titles. One that names a node is neither a title nor the header.
    """
    from fastdiv.reading.layout import MAX_TITLE_ROWS
    from fastdiv.reading.splitting import Block
    from fastdiv.reading.table import TEXT

    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError as error:
        raise InputError(f"{path} is not UTF-8 text; save it as that") from error
    lines = [line for line in text.splitlines() if line.strip()]
    for line in takewhile(lambda line: not is_id(line), lines[:MAX_TITLE_ROWS]):
        for delimiter in ",\t;":
            names = Block(f"{line}\n".encode(), delimiter, True).rows().lists.values.to_pylist()
            if "node" in plan_columns(names):
                start = re.search(f"(?:^|[\r\n]){re.escape(line)}(?:[\r\n]+|$)", text)
                body = (text[start.end() if start else 0 :] + "\n").encode()
                # Rows of one length are parsed without trimming, as an id may end in a space.
                kinds = dict.fromkeys(range(len(names)), TEXT)
                columns = Block(body, delimiter, True).columns(len(names), kinds)
                rows = [*zip(*(column.to_pylist() for column in columns), strict=True)]
                rows = (
                    rows or Block(body.replace(b"\r", b"\n"), delimiter, True).rows().lists.tolist()
                )
                return plan_rows(path, (dict(zip(names, row, strict=False)) for row in rows), names)
    return [{"node": line} for line in lines]
