"""Read adjacency lists, in which each line has a node and then any number of neighbours."""

import re
from statistics import median

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError, examples
from fastdiv.graph.spelling import fold
from fastdiv.kernels.arrays import Array
from fastdiv.reading.files import DATA, HEADER, File, Row
from fastdiv.reading.listing import Listing
from fastdiv.reading.read_options import Options
from fastdiv.reading.shapes import nominations
from fastdiv.reading.shapes.cells import may_hold_lists
from fastdiv.reading.shapes.neighbours import Lists, to_listing, without_nobody
from fastdiv.reading.tables.ids import is_text, normalise, positions
from fastdiv.reading.tables.layout import MAX_TITLE_ROWS, SAMPLE_ROWS, data_rows
from fastdiv.reading.tables.names import IDS, end_columns, shape, sounds_like_name
from fastdiv.reading.tables.numerals import BLANKS, is_numeral
from fastdiv.reading.tables.rows import MARKERS, SPACES, split_lines, split_rows
from fastdiv.reading.tables.table import Column, Table, as_text

MIN_REGULAR_ROWS = 6  # Below this, the weights of an edge list may pass for nodes by chance.

_BANNER = re.compile(rb"#[^\n]*\n# GMT [^\n]*\n#[^\n]*\n")  # networkx writes it


def is_marked(file: File) -> bool:
    """Return whether the file says by its suffix or its banner that it is an adjacency list."""
    return file.suffix == ".adjlist" or _BANNER.match(file.data) is not None


def _is_heading(row: Row, below: list[Row]) -> bool:
    """Return whether a row is a title or a header, judging by words that are no nodes."""
    cells = [cell for cell in row.cells if cell]
    others = {cell for other in below for cell in other.cells[:50]} - {""}
    if not others or not others.isdisjoint(cells) or is_numeral(cells[0]):
        return False
    if all(map(is_numeral, (other.cells[0].rstrip(":") for other in below[len(below) // 2 :]))):
        return True
    named = fold(cells[0]) in IDS or sounds_like_name(cells[0]) or nominations.is_header(cells)
    alike = shape(cells[0]) in map(shape, others)
    return len(cells) > 1 and not alike and (named or end_columns(cells) is not None)


def _has_hashtags(rows: list[Row]) -> bool:
    return any(cell.startswith(MARKERS) for row in rows for cell in row.cells[1:])


def _body(file: File, delimiter: str, options: Options) -> list[Row] | None:
    """Return the first rows of lists, or None if they are the columns below a header."""
    rows = data_rows(file, delimiter)
    if banner := _BANNER.match(file.data):
        return [row for row in rows if row.start >= banner.end()]
    if not _has_hashtags(rows):
        rows = [row for row in rows if not row.cells[0].startswith(MARKERS)]
    start = int(bool(options.header))
    for i, row in enumerate(rows[: MAX_TITLE_ROWS if options.header is not False else 0]):
        if _is_heading(row, rows[i + 1 :]):
            start = i + 1
        elif row.width > 1 and i >= start:
            break
    if start and rows[start:]:
        header, widest = rows[start - 1], max(row.width for row in rows[start:])
        if widest <= len(header.cells) + (file.data[header.start] == ord('"')) or (
            options.format is None and end_columns(header.cells)
        ):
            return None
    return rows[start:]


def _may_be_lists(file: File, delimiter: str, rows: list[Row]) -> bool:
    """Return whether, in the first rows, the cells past the second resemble the ids before them."""
    lists = [[c for c in row.cells if c.casefold() not in BLANKS] or [""] for row in rows]
    early = [cell for cells in lists for cell in cells[:2]]
    later = [cell for cells in lists for cell in cells[2:50] if cell != "0" or len(cells) < 4]
    corner = not rows[0].cells[0]  # as in the header of a matrix
    if corner or not later or 10 * sum(cells[0] in cells[1:] for cells in lists) > len(lists):
        return False
    if all(cell.isdecimal() and len(cell) < 20 for cell in early):
        if not all(re.fullmatch("-?[0-9]{1,19}", cell) for cell in later):
            return False
        if len({cells[0] for cells in lists}) < len(lists):
            return False
        if not max(map(int, early)) / 20 <= median(map(int, later)) + 1 <= 4 * max(map(int, early)):
            return False
    elif 2 * sum(map(is_numeral, later)) > len(later):
        return False
    if len(rows) < SAMPLE_ROWS or not set(early).isdisjoint(later):
        return len(rows) < SAMPLE_ROWS or len(set(later)) > 20
    quote = b'"' if file.data[rows[0].start] == ord('"') else b""
    starts = (b"\n" + quote + cell.encode() + (quote or delimiter.encode()) for cell in later[-3:])
    data = file.whole() if len(set(map(len, lists))) > 1 else file.data
    return len(set(later)) > 20 and any(start in data for start in starts)


def split_by_python(
    file: File, delimiter: str, first: Row, hashtags: bool
) -> tuple[Column, Array, Array]:
    """Return the cells from the row `first` on, the count in each row, and each row's line.

    With `hashtags`, a row that begins with "#" and a word is data rather than a comment.
    """
    rows = split_rows(file, delimiter, first.start, first.line)
    kept = [r for r in rows if not r.comment and (hashtags or not r.cells[0].startswith(MARKERS))]
    lists = pa.array([row.cells for row in kept], pa.list_(pa.string()))
    return lists.values, np.diff(lists.offsets), np.array([row.line for row in kept])


def split_by_pyarrow(file: File, delimiter: str, first: Row) -> tuple[Column, Array, Array] | None:
    """Do the same faster, or return None if there are quotes, comments or other oddities."""
    body = file.data[first.start :]
    odd = (b'"', b"{", b"#", b"%", b"//", *([b" "] if delimiter == "\t" else []))
    if len(body) >= 2**31 or any(mark in body for mark in odd):
        return None
    rows = split_lines(body, None if delimiter == SPACES else delimiter)
    cells, counts = as_text(rows.values), np.diff(rows.offsets)
    filled = np.add.reduceat(np.asarray(pc.binary_length(cells)), np.asarray(rows.offsets)[:-1]) > 0
    return cells.filter(np.repeat(filled, counts)), counts[filled], first.line + filled.nonzero()[0]


def _lists(file: File, delimiter: str, first: Row, hashtags: bool) -> Lists:
    file.whole()
    found = split_by_pyarrow(file, delimiter, first)
    flat, counts, lines = found or split_by_python(file, delimiter, first, hashtags)
    kinds = {DATA: len(counts), HEADER: first.line - 1}
    file.count_lines(file.data.count(b"\n"), kinds, "blank or of comments")
    starts, rows = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
    heads = flat.take(starts)
    if pc.all(pc.ends_with(heads, ":")).as_py():  # as in "1: 2 3"
        heads = pc.utf8_rtrim(heads, ":")
    table = Table(file, ["column1"], [heads], lambda row: f"line {lines[row]}", named=False)
    note = f"an adjacency list, from line {first.line}"
    return Lists(table, rows, flat, note).keep(np.arange(rows.size) > starts[rows])


def _are_lists(lists: Lists, options: Options) -> bool:
    """Return whether these are lists of neighbours. Raises if an edge list fits as well."""
    lists = without_nobody(lists, options)[0]
    table, own = lists.table, lists.places()
    counts = np.bincount(lists.rows, minlength=len(table))
    later = np.arange(own.size) > (np.cumsum(counts) - counts)[lists.rows]
    if not later.any():
        return False
    named = normalise(lists.named)
    met = (own >= 0) | (positions(named, named.filter(pa.array(~later))) >= 0)
    share, closed = met[later].mean(), bool((own >= 0).all())
    distinct = len(table.columns[0].unique()) == len(table)
    ragged, widest = counts.min() < counts.max(), counts.max()
    if is_text(named):
        fits = share >= 0.5 and (distinct or ragged)
        sure = closed and distinct
    else:
        spread = 2 * len(named.filter(pa.array(later)).unique()) >= min(len(table), later.sum())
        tidy = distinct and spread and (own == lists.rows).mean() < 0.02
        if ragged:
            fits = distinct and (widest > 2 or (share >= 0.8 and tidy))
        else:
            enough = len(table) >= (MIN_REGULAR_ROWS if widest == 2 else 3)
            fits = tidy and enough and (own >= 0).mean() >= 0.9
        sure = closed and ragged and (widest > 2 or counts.min() == 0)
    if fits and not sure:
        row = int(lists.rows[later.argmax()])
        cells = lists.named.filter(pa.array(lists.rows == row)).to_pylist()
        raise InputError(
            f"{table.where(row)}: this may be an adjacency list, in which {table.row(row)[0]!r} "
            f"has the neighbours {examples(cells, 4)}, or an edge list with further columns. Pass "
            "format='adjlist' for the one, or source= and target= for the other, as in "
            "source='column1', target='column2'"
        )
    return bool(fits)


def _delimiter(file: File, delimiter: str, options: Options) -> str:
    """Find a delimiter that was missed because most nodes stand alone on their line."""
    if delimiter != SPACES or options.delimiter is not None:
        return delimiter
    rows = data_rows(file, SPACES)
    for mark in ";,|":
        split = [row for row in rows if mark in row.cells[0]]
        if split and all(row.width == 1 or row in split for row in rows):
            return mark
    return delimiter


def read(file: File, delimiter: str, options: Options) -> Listing | None:
    """Read the graph, or return None if the rows are not lists, or are columns below a header."""
    forced = options.format == "adjlist"
    if any(options.source in row.cells for row in data_rows(file, delimiter)[:MAX_TITLE_ROWS]):
        return None
    delimiter = _delimiter(file, delimiter, options) if forced else delimiter
    rows = _body(file, delimiter, options)
    if not rows or not (forced or _may_be_lists(file, delimiter, rows)):
        return None
    paired = all(row.width <= 2 for row in rows) and not is_marked(file)
    if paired and may_hold_lists([cell for row in rows for cell in row.cells[1:]]):
        return None
    options.refuse(("source",), f"{file.name} has no header, and its lists no columns")
    lists = _lists(file, delimiter, rows[0], _has_hashtags(rows))
    if not forced and not _are_lists(lists, options):
        return None
    if _BANNER.match(file.data):  # networkx gives every node one line
        repeated = len(lists.table.columns[0].unique()) < len(lists.table)
        if repeated or (without_nobody(lists, options)[0].places() < 0).any():
            raise file.error(
                "in this adjacency list, not every node has one line of its own. It is truncated, "
                "or its ids hold the delimiter; write it again with delimiter='\\t'"
            )
    return to_listing(lists, options)
