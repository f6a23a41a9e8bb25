"""Tell quotes that are plain text from those around a cell of several lines."""

import re
from collections.abc import Iterator

import numpy as np

from fastdiv.errors import warn
from fastdiv.io.files import File, Layout
from fastdiv.io.tables.numerals import BLANKS, is_numeral
from fastdiv.io.tables.rows import quoted_row, split_rows

MAX_LINES = 50  # Enough of a cell's lines to judge it by.
MAX_CELLS = 30  # After this many true cells of several lines, a block is known to use quoting.


def _spans(data: bytes, delimiter: str) -> Iterator[tuple[int, int]]:
    """Yield the offsets at which the rows that have several lines begin and end."""
    text, end = np.frombuffer(data, np.uint8), 0
    breaks = np.append(-1, np.flatnonzero(text == ord("\n")))
    quotes = np.diff(np.searchsorted(np.flatnonzero(text == ord('"')), breaks))
    for line in np.flatnonzero(quotes % 2).tolist():
        if (start := int(breaks[line]) + 1) >= end:
            end = quoted_row(data, start, len(data), delimiter)[1]
            if end > breaks[line + 1] + 1:
                yield start, end


def _hides_rows(data: bytes, start: int, end: int, layout: Layout) -> bool:
    """Return whether most of the further lines of a row are like rows of the table themselves."""
    lines = File("", b"".join(data[start:end].splitlines(keepends=True)[:MAX_LINES]))
    top, *rows = split_rows(lines, layout.delimiter, strict=False, multiline=False)
    prose = f"{layout.delimiter} ".encode()

    def is_row(cells: list[str]) -> bool:
        numbers = (a for a, b in zip(cells[:2], top.cells, strict=False) if is_numeral(b))
        fits = all(is_numeral(cell) or cell.casefold() in BLANKS for cell in numbers)
        return fits and len(cells) == len(top.cells) >= max(layout.width, 2)

    alike = [row for row in rows if is_row(row.cells)]
    if 2 * len(alike) <= len(rows):
        return False
    if layout.delimiter == "\t" or (len(alike) > 2 and prose not in lines.data):
        return True
    # A line or two of text may have that many commas by chance, so its ids must be known.
    last, mark = alike[-1], re.escape(layout.delimiter).encode()
    line = lines.data[last.start :].partition(b"\n")[0]
    others = b"\n" + (data[:start] + lines.data[: alike[0].start] + data[end:]).replace(line, b"")
    if all(map(is_numeral, top.cells[:2])):  # Any number may be an id, unless the file quotes.
        return not re.search(rb'""|[\n%s]"[^"\n]*%s[^"\n]*"[\n%s]' % (mark, mark, mark), others)
    ids = [re.escape(cell.strip('"').encode()) for cell in last.cells[:2] if cell]
    return any(re.search(rb"[\n%s]%s[\n%s]" % (mark, cell, mark), others) for cell in ids)


def has_stray_quotes(file: File, data: bytes, layout: Layout) -> bool:
    """Return whether a block was written without quoting, so that its quotes would hide rows.

    That is so if they would in most of the cells that span lines. Any such cell gives a warning.
    """
    hiding, cells = [], 0
    for start, end in _spans(data, layout.delimiter):
        if _hides_rows(data, start, end, layout):
            hiding.append((start, end))
        elif (cells := cells + 1) > MAX_CELLS:
            return False
        if len(hiding) > MAX_CELLS:
            break
    stray = len(hiding) > cells
    if hiding := [span for span in hiding if stray or data.count(b"\n", *span) > 3]:
        first = layout.line + data.count(b"\n", 0, hiding[0][0])
        last = first + data.count(b"\n", *hiding[0]) - 1
        how = (
            "They are read as rows. If they are one cell, load the table with pandas and pass that"
            if stray
            else "They are read as one cell. If they are rows, delete the quotes"
        )
        warn(
            f"{file.name}, line {first}: a quote opens here and closes at line {last}, but the "
            f"lines within it look like rows. {how}."
        )
    return stray
