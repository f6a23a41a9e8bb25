"""Read the body of a delimited table: by pyarrow if it is regular, else line by line."""

import re
from collections.abc import Iterator
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from fastdiv.io.files import File
from fastdiv.io.layout import Layout
from fastdiv.io.numerals import is_numeral
from fastdiv.io.rows import MARKERS, SPACES, Row, split_rows
from fastdiv.io.table import Column, Table

_BATCH = 2**15


def read_body(file: File, layout: Layout) -> Table:
    """Every column is text, which may still have spaces around it."""
    columns = _regular(file, layout) or _line_by_line(file, layout)

    def place(row: int) -> str:
        return f"line {next(islice(_data_rows(file, layout, []), row, None)).line}"

    names = layout.names or [f"column{i + 1}" for i in range(layout.width)]
    return Table(file, names, columns, place, bool(layout.names), layout.doubtful, layout.delimiter)


def _is_comment(row: Row, layout: Layout) -> bool:
    """A line that begins with a marker is data if it has the form of the data."""
    cells = row.cells
    if row.remark or not cells[0].startswith(MARKERS):
        return row.remark
    if row.width < min(layout.width, 2) or row.width > layout.width:
        return True
    worded = layout.delimiter == SPACES and 1 in layout.numeric and not is_numeral(cells[1])
    return worded and not cells[1].startswith(MARKERS)


def _data_rows(file: File, layout: Layout, skipped: list[int]) -> Iterator[Row]:
    for row in split_rows(file, layout.delimiter, layout.start, layout.line):
        if row.cells == layout.names or _is_comment(row, layout):
            skipped.append(row.line)
        elif len(row.cells) > layout.width and row.width > layout.width:
            raise file.error(
                f"{row.width} cells where the table has {layout.width}, the last being "
                f"{row.cells[row.width - 1][:40]!r}; quote cells that hold {layout.delimiter!r}, "
                "or pass delimiter= if that is not what parts them",
                row.line,
            )
        elif len(row.cells) < layout.width and layout.delimiter == "\t" and 0 in layout.numeric:
            words = " ".join(row.cells).split()  # Someone may have typed a space for a tab.
            typed = len(words) == layout.width and " " in row.cells[0] and is_numeral(words[0])
            yield row._replace(cells=words) if typed else row
        else:
            yield row


def _line_by_line(file: File, layout: Layout) -> list[Column]:
    skipped: list[int] = []
    rows = (row.cells for row in _data_rows(file, layout, skipped))
    chunks: list[list[Column]] = [[] for _ in range(layout.width)]
    while batch := list(islice(rows, _BATCH)):
        for i, column in enumerate(chunks):
            cells = [row[i] if i < len(row) else "" for row in batch]
            column.append(pa.array(cells, pa.string()))
    if skipped:
        file.note(f"comments or repeated headers skipped: {len(skipped):,}, from line {skipped[0]}")
    return [pa.chunked_array(column, pa.string()) for column in chunks]


def _single_spaced(body: bytes) -> bytes:
    body = body.replace(b"\t", b" ")
    while b"  " in body:
        body = body.replace(b"  ", b" ")
    return body.replace(b" \n", b"\n").replace(b"\n ", b"\n").lstrip(b" ")


def _quotes_are_regular(body: pa.Buffer, delimiter: str) -> bool:
    """Whether every quote encloses a whole cell. pyarrow passes over those that do not."""
    mark = f"\\x{ord(delimiter):02x}"
    offsets = pa.array([0, body.size], pa.int64()).buffers()[1]
    whole = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, body])
    pattern = rf'\A(?:(?:"(?:[^"]|"")*"|[^"{mark}\n]*)[{mark}\n])*\z'
    return pc.match_substring_regex(whole, pattern)[0].as_py()


def _regular(file: File, layout: Layout) -> list[Column] | None:
    """The columns that `_line_by_line` would give, or None if only that can tell."""
    data, start, delimiter = file.data, layout.start, layout.delimiter
    quoted = data.find(b'"', start) >= 0
    if delimiter == SPACES:
        if quoted or not data[start:].isascii() or data.find(b"#", start) >= 0:
            return None
        data, start = _single_spaced(data[start:].replace(b"': ", b"':")), 0
    body = pa.py_buffer(data)[start:]
    if not body.size or (quoted and not _quotes_are_regular(body, delimiter)):
        return None
    line = data[start : data.find(b"\n", start)]
    trailing = line.endswith(delimiter.encode()) and line.count(delimiter.encode()) == layout.width
    names = [str(i) for i in range(layout.width + trailing)]
    try:
        columns = csv.read_csv(
            pa.BufferReader(body),
            csv.ReadOptions(column_names=names, block_size=2**22),
            csv.ParseOptions(delimiter=delimiter, newlines_in_values=quoted),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        ).columns
    except pa.ArrowInvalid:
        return None
    if trailing and pc.max(pc.binary_length(columns.pop())).as_py():
        return None
    return None if _has_rows_to_skip(columns, layout) else columns


def _has_rows_to_skip(columns: list[Column], layout: Layout) -> bool:
    """Whether there may be empty rows, comments or a repeated header among the rows."""
    first = columns[0]
    if pc.all(pc.ascii_is_decimal(first), min_count=0).as_py():
        return False
    first = pc.utf8_trim_whitespace(first)
    if layout.names and pc.any(pc.equal(first, layout.names[0])).as_py():
        return True
    odd = pc.less(first, "0")  # the empty cell and every marker sort before the digits
    if not pc.any(odd).as_py():
        return False
    first, second = first.filter(odd), columns[min(1, len(columns) - 1)].filter(odd)
    remark = "^$|^(?:" + "|".join(map(re.escape, MARKERS)) + r")(?:$|[^\pL\pN])"
    return bool(
        layout.delimiter == SPACES and pc.any(pc.match_substring_regex(first, "^[%/]")).as_py()
    ) or any(
        pc.any(found).as_py()
        for found in (
            pc.match_substring_regex(first, remark),
            pc.equal(pc.utf8_trim_whitespace(second), ""),
        )
    )
