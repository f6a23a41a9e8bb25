"""Find a block of numbers in delimited text, below any titles, and the header above it."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fastdiv.reading.files import File, Layout, Row
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.delimited import read_body
from fastdiv.reading.tables.layout import MAX_TITLE_ROWS, check_width
from fastdiv.reading.tables.names import end_columns
from fastdiv.reading.tables.numerals import is_entry, is_nothing, is_numeral
from fastdiv.reading.tables.rows import SPACES, split_rows
from fastdiv.reading.tables.table import Table

LABEL_COLUMNS = 3  # The labels may follow a count of the rows, or an id.


class Grid(NamedTuple):
    names: list[str] | None
    body: list[Row]  # the first rows only
    labelled: bool = False  # True if the header's names come again down a column


def _has_entries(row: Row) -> bool:
    """Return whether nearly all of a row, past its label, is entries. A slip is reported later."""
    return 6 * sum(not is_entry(cell) for cell in row.cells[1:200]) < min(len(row.cells), 200)


def _names(top: Row, body: list[Row]) -> list[str]:
    """Return the header's names, with the corner that R and space-separated files leave out."""
    short = top.cells[0] and max(row.width for row in body[:20]) == top.width + 1
    return [""] * bool(short) + top.cells[: top.width]


def _is_labelled(top: Row, body: list[Row]) -> bool:
    names = _names(top, body)
    if is_numeral(names[0]) or len(set(names[1:])) < max(len(names) - 2, 2):
        return False
    for i in range(min(LABEL_COLUMNS, len(names) - 2)):
        labels = [row.cells[i] for row in body if i < len(row.cells)]
        shared = set(labels).intersection(names[i + 1 :])
        # Numbers recur by chance, so as labels they must head whole rows, from the first column.
        if all(map(is_numeral, shared)) and (
            is_numeral(names[i])
            or len(set(labels)) < len(labels)
            or (is_numeral(top.cells[0]) and {row.width for row in body} != {len(names)})
        ):
            continue
        places = [place for place, name in enumerate(names) if place > i and name in shared]
        cells = [row.cells[j] for row in body[:20] for j in places[:200] if j < len(row.cells)]
        entries = 6 * sum(not is_entry(cell) for cell in cells) <= len(cells)
        if len(shared) > max(1, len(labels) / 2) and entries and (any(cells) or not names[0]):
            return True
    return False


def _is_header(top: Row, body: list[Row]) -> bool:
    """Return whether a row of numbers, or of letters such as x and y, labels the columns."""
    cells = top.cells[1 : top.width]
    if "" in cells or len(set(cells)) < max(len(cells), 2):
        return False
    if not any(is_numeral(cell) or is_nothing(cell) for cell in cells):
        return True
    firsts = [row.cells[0] for row in body]
    if not top.cells[0]:
        return "" not in firsts and len(set(firsts)) == len(firsts)
    return not is_entry(top.cells[0]) and all(map(is_numeral, firsts))


def _are_edges(above: list[Row], body: list[Row]) -> bool:
    """Return whether the rows above a block are no titles, but edges or the header of those."""
    wide = [row.cells for row in above if row.width > 1]
    ids = [cell for cells in wide for cell in set(cells[:2]) if not is_entry(cell)]
    recur = len(set(ids)) < len(ids) or not {row.cells[0] for row in body}.isdisjoint(ids)
    return len(wide) > 1 and (recur or len(wide) > 5 or any(map(end_columns, wide[:-1])))


def locate(rows: list[Row], options: Options) -> Grid | None:
    if options.header is not False:
        for i, top in enumerate(rows[: min(MAX_TITLE_ROWS, len(rows) - 1)]):
            if top.width > 1 and _is_labelled(top, rows[i + 1 :]):
                return Grid(_names(top, rows[i + 1 :]), rows[i + 1 :], labelled=True)
            if is_numeral(top.cells[0]) and top.width > 1:
                break
    start = 0
    for i, row in enumerate(rows):
        title = all(other.width == 1 and not is_entry(other.cells[0]) for other in rows[: i + 1])
        if title or not _has_entries(row):
            start = i + 1
        if start > MAX_TITLE_ROWS:
            return None
    if not (body := rows[start:]) or _are_edges(rows[:start], body):
        return None
    if options.header is False:
        return Grid(None, body)
    if start and rows[start - 1].width >= max(max(row.width for row in body) - 1, 2):
        return Grid(_names(rows[start - 1], body), body)
    if len(body) > 1 and (options.header or _is_header(body[0], body[1:])):
        return Grid(_names(body[0], body[1:]), body[1:])
    return Grid(None, body)


def _short_row(grid: Grid, width: int, spaced: bool) -> Row | None:
    """Find a row that lacks cells, unless they are the upper triangle or blanks for 0."""
    short = [row for row in grid.body if len(row.cells) < width]
    if not short:
        return None
    if all(b.width == a.width + 1 for a, b in pairwise(grid.body)) and (
        grid.labelled or all(is_nothing(row.cells[row.width - 1]) for row in grid.body)
    ):
        return None
    zeros = any("0" in row.cells[1:] for row in grid.body)
    return short[0] if spaced or zeros or not grid.labelled else None


def read(file: File, delimiter: str, grid: Grid, options: Options) -> Table | None:
    """Read the whole block, or return None if it is too long or too ragged to be a matrix."""
    rows = grid.body
    width = len(grid.names or ()) or max(row.width for row in rows)
    if len(rows) > 2 * width + 1 or (len(rows) > width + 2 and not grid.labelled):
        return None
    start = file.whole().rstrip().rfind(b"\n") + 1
    last = [row for row in split_rows(file, delimiter, start, strict=False) if not row.comment]
    if grid.names is None:
        width = max(width, *(row.width for row in rows[-1:] + last))
        if {len(row.cells) for row in rows} == {len(rows)}:  # The last columns may be blank.
            width = len(rows)
    check_width(file, max(rows + last, key=lambda row: row.width))
    sure = grid.labelled or options.format == "matrix"
    if short := _short_row(grid, width, delimiter == SPACES):
        if not sure:
            return None
        raise file.error(
            f"this row of the matrix has {len(short.cells)} cells, not {width}; fill it in",
            short.line,
        )
    if not sure and any(row.width > width for row in rows):
        return None
    layout = Layout(delimiter, None, width, rows[0].start, rows[0].line, frozenset())
    # Its notes count only if the table turns out to be a matrix.
    table = read_body(replace(file, notes=[]), layout)
    file.lines = table.file.lines
    return replace(table, file=file, names=grid.names or table.names, named=bool(grid.names))
