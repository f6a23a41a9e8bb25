"""Tell regular quotes from others, and quotes that are plain text from those around a cell."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from fastdiv.errors import warn
from fastdiv.kernels.arrays import Array
from fastdiv.reading.files import File, Layout
from fastdiv.reading.tables.numerals import BLANKS, is_numeral
from fastdiv.reading.tables.rows import quoted_row, split_rows

MAX_LINES = 50  # Enough of a cell's lines to judge it by.
NEARBY = 2**14  # The bytes on each side of a cell in which the ids of its lines are looked for.
_STEP = 2**18  # the bytes that are compared at one time, within the cache
MAX_CELLS = 30  # After this many true cells of several lines, a block is known to use quoting.


class Quoting(NamedTuple):
    """How a block uses quotes."""

    present: bool = False
    regular: bool = True  # Each cell is quoted whole, with its own quotes doubled, or has none.
    spans_lines: bool = False  # True if regular quotes hold a line break


def _bits(text: Array, byte: str) -> Array:
    """Return words whose bits mark where a byte is, in order from the lowest."""
    words = np.zeros(text.size // 64 + 1, "<u8")
    for at in range(0, text.size, _STEP):
        packed = np.packbits(text[at : at + _STEP] == ord(byte), bitorder="little")
        words.view(np.uint8)[at // 8 :][: packed.size] = packed
    return words


def quoting_of(data: bytes, delimiter: str) -> Quoting:
    """Examine the quotes of a block of whole lines, 64 bytes at a time.

    A byte is within quotes if an odd number of them lead up to it. They are regular if each that
    opens comes after a border of a cell or a quote, and each that closes comes before one.
    """
    if b'"' not in data:
        return Quoting()
    quotes, breaks, marks = (
        _bits(np.frombuffer(data, np.uint8), c) for c in ('"', "\n", delimiter)
    )
    within = quotes.copy()
    for shift in (1, 2, 4, 8, 16, 32):
        within ^= within << shift
    within[1:] ^= -np.bitwise_xor.accumulate(within >> 63)[:-1]
    borders = quotes | breaks | marks
    after, before = borders << 1, borders >> 1
    after[0] |= 1
    after[1:] |= borders[:-1] >> 63
    before[:-1] |= borders[1:] << 63
    stray = (quotes & ~(within & after | ~within & before)).any()
    return Quoting(True, not (stray or within[-1] >> 63), bool((within & breaks).any()))


def _spans(data: bytes, delimiter: str) -> Iterator[tuple[int, int]]:
    """Yield the offsets at which the rows that have several lines begin and end."""
    at = end = 0
    while at < len(data):  # Step by step, since the first few spans usually settle the matter.
        stop = data.find(b"\n", at + 4 * NEARBY) + 1 or len(data)
        text = np.frombuffer(data, np.uint8)[at:stop]
        breaks = np.append(-1, np.flatnonzero(text == ord("\n")))
        quotes = np.diff(np.searchsorted(np.flatnonzero(text == ord('"')), breaks))
        for start in (at + breaks[:-1][quotes % 2 == 1] + 1).tolist():
            if start >= end:
                end = quoted_row(data, start, len(data), delimiter)[1]
                if data.find(b"\n", start) + 1 < end:
                    yield start, end
        at = stop


def _hides_rows(data: bytes, start: int, end: int, layout: Layout) -> bool:
    """Return whether most of the further lines of a row are like rows of the table themselves."""
    lines = File("", b"".join(data[start:end].splitlines(keepends=True)[:MAX_LINES]))
    top, *rows = split_rows(lines, layout.delimiter, strict=False, multiline=False)

    def is_row(cells: list[str]) -> bool:
        numbers = (a for a, b in zip(cells[:2], top.cells, strict=False) if is_numeral(b))
        return len(cells) > 1 and all(is_numeral(c) or c.casefold() in BLANKS for c in numbers)

    alike = [row for row in rows if is_row(row.cells) and any(row.cells[:2])]
    # The first and the last line of a true row share one row's cells between them.
    if 2 * len(alike) <= len(rows) or len(top.cells) + len(rows[-1].cells) <= layout.width + 1:
        return False
    even = all(len(row.cells) == len(top.cells) for row in alike)
    terse = even and f"{layout.delimiter} ".encode() not in lines.data  # Prose has ", ".
    if (layout.delimiter == "\t" and all(row.cells[0] for row in alike)) or (
        terse and len(alike) > 2
    ):
        return True
    # Text may have that many commas by chance, so the rest of the file must bear this out.
    alone = data.find(b'"', 0, start) < 0 and data.find(b'"', end) < 0
    if alone and (terse or all(map(is_numeral, top.cells[:2]))):
        return True
    if not (even or alone):
        return False
    last, mark = alike[-1], re.escape(layout.delimiter).encode()
    around = data[max(start - NEARBY, 0) : start] + lines.data + data[end : end + NEARBY]
    around = b"\n" + around.replace(lines.data[last.start :].partition(b"\n")[0], b"")
    ends = set(chain(*re.findall(rb"\n([^\n%s]*)%s ?([^\n%s]*)" % (mark, mark, mark), around)))
    known = [cell.strip('"').encode() in ends for cell in last.cells[:2] if cell]
    return any(known) if even else all(known)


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
