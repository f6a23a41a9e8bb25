"""Find a table's delimiter, its header and its first row of data, from the top of the file."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import takewhile
from pathlib import PurePath

from fastdiv.errors import examples, warn
from fastdiv.graph.spelling import fold
from fastdiv.reading.files import File, Layout, Row
from fastdiv.reading.tables.names import are_numbered, is_plain_header, shape
from fastdiv.reading.tables.numerals import BLANKS, is_numeral
from fastdiv.reading.tables.rows import MARKERS, SPACES, split_rows

SAMPLE_ROWS = 300
MAX_TITLE_ROWS = 30
MAX_COLUMNS = 20_000
_DELIMITERS = ("\t", ";", ",", "|")  # of equals, the one that is least likely inside a cell wins
_PREAMBLE = re.compile(rb"(?>[#%] [^\n]*+\n(?=(?:[#%] [^\n]*+\n){3}))++")

Recognise = Callable[[list[str]], int]
"""Counts the signs that the cells of a row are the names of columns."""


def check_width(file: File, row: Row) -> None:
    if row.width > MAX_COLUMNS and not row.comment:
        raise file.error(f"over {MAX_COLUMNS:,} columns, which is the limit", row.line)


def sample(file: File, delimiter: str) -> list[Row]:
    """Return the first rows, with the comments among them and the last few above them."""
    if delimiter in file.samples:
        return file.samples[delimiter]
    preamble = _PREAMBLE.match(file.data)
    start = preamble.end() if preamble else 0
    rows, count, line = [], 0, file.data.count(b"\n", 0, start) + 1
    for row in split_rows(file, delimiter, start, line, strict=False):
        if delimiter != SPACES:  # A long text in one cell has many spaces.
            check_width(file, row)
        rows.append(row)
        count += not row.comment
        if count == SAMPLE_ROWS or (count > 2 and row.start - start > 2**19):
            break
    return file.samples.setdefault(delimiter, rows)


def data_rows(file: File, delimiter: str) -> list[Row]:
    """Return the first rows that are neither comments nor Excel's `sep=` line."""
    return [row for row in sample(file, delimiter) if not row.comment][_has_sep_line(file) :]


def _has_sep_line(file: File) -> bool:
    return re.match(rb'"?sep=.', file.data, re.IGNORECASE) is not None


def _tail(rows: list[Row]) -> list[Row]:
    """Return the rows of a sample that are least likely to be titles, headers or comments."""
    rows = [row for row in rows if not row.comment]
    rows = rows[min(MAX_TITLE_ROWS, len(rows) // 2) :]
    return [row for row in rows if not row.cells[0].startswith(MARKERS)] or rows


def _has(file: File, row: Row, mark: str) -> bool:
    return file.data.find(mark.encode(), row.start, file.data.index(b"\n", row.start)) >= 0


def find_delimiter(file: File, recognise: Recognise) -> str:
    if file.delimiter is not None:
        return file.delimiter
    if declared := re.match(rb'"?sep=([\t -~])"?[,;\t]*\n', file.data, re.IGNORECASE):
        return declared[1].decode()
    spaced = sample(file, SPACES)
    tail = _tail(spaced)
    if tail and all(row.width == 3 and re.match(r"""\{['"}]""", row.cells[2]) for row in tail):
        return SPACES  # networkx ends each line with a dict, commas and all
    scores, sampled = {}, file.data[: file.data.index(b"\n", spaced[-1].start) if spaced else 0]
    for order, delimiter in enumerate(_DELIMITERS):
        if delimiter.encode() not in sampled or not any(_has(file, r, delimiter) for r in spaced):
            continue
        rows = [row for row in sample(file, delimiter) if not row.comment]
        split = [len(row.cells) > 1 and _has(file, row, delimiter) for row in _tail(rows)]
        named = any(len(r.cells) > 1 and recognise(r.cells) for r in rows[:MAX_TITLE_ROWS])
        if 2 * sum(split) > len(split) or (named and any(split)):
            alike = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
            scores[delimiter] = named, sum(split) / len(split), max(alike.values()), -order
    if not scores:
        return SPACES
    best = max(scores, key=scores.__getitem__)
    if scores[best][0]:  # It gives a known header.
        return best
    # Numbers apart by spaces, as in "1 2 0,5", or by spaces here and tabs there.
    numbers = all(row.width > 1 and all(map(is_numeral, row.cells)) for row in tail)
    if numbers and (best != "\t" or any(_has(file, r, " ") for r in tail)):
        return SPACES
    return best


def _numeric_columns(rows: list[Row]) -> frozenset[int]:
    cells = [(i, cell) for row in rows for i, cell in enumerate(row.cells)]
    numbers = Counter(i for i, cell in cells if is_numeral(cell))
    filled = Counter(i for i, cell in cells if cell.casefold() not in BLANKS)
    return frozenset(i for i, count in numbers.items() if count >= 0.9 * filled[i])


def _recurs(row: Row, below: list[Row]) -> bool:
    """Return whether ids like the row's first two cells come again, as a title's words do not."""
    words = {shape(cell) for cell in row.cells[:2] if cell and not is_numeral(cell)}
    others = (r for r in below if not r.comment and r.cells != row.cells)
    return any(shape(cell) in words for other in others for cell in other.cells[:2])


def _is_title(row: Row, below: list[Row], numeric: frozenset[int]) -> bool:
    """Return whether a row has words wherever the data has numbers."""
    cells = [row.cells[i] for i in numeric if i < len(row.cells)]
    return (
        not any(map(is_numeral, cells))
        and any(cell.casefold() not in BLANKS for cell in cells)
        and (numeric >= {0, 1} or not _recurs(row, below))
    )


def _named_header(rows: list[Row], recognise: Recognise, width: int) -> int | None:
    """Find the row whose cells are known names, with nothing above it that could be data."""
    best, most, seen = None, 0, 0
    for i, row in enumerate(rows):
        # A column of row numbers may be headed "#".
        if row.comment and not (row.cells[0] == "#" and len(row.cells) == width):
            continue
        signs = recognise(row.cells) if row.width >= min(width, 2) else 0
        plain = signs and is_plain_header(row.cells)
        if signs and (plain or signs > 1 or not _recurs(row, rows[i + 1 :])):
            # Of two headers in a row, the lower one counts, unless it could be an edge.
            lower = best == i - 1 and is_plain_header(rows[i - 1].cells) <= plain
            if signs > most or (signs == most and lower):
                best, most = i, signs
        elif row.width > 1 and (
            all(map(is_numeral, row.cells[:2]))
            or (row.width == width and _recurs(row, rows[i + 1 :]))
        ):
            break
        if (seen := seen + 1) > MAX_TITLE_ROWS:
            break
    return best


def _commented_header(row: Row, width: int, recognise: Recognise) -> list[str] | None:
    names = [row.cells[0].lstrip("#%/ "), *row.cells[1 : row.width]]
    names = [name.rstrip(",") for name in names[0 if names[0] else 1 :]]
    return names if len(names) == width and recognise(names) else None


def _first_row(
    rows: list[Row], width: int, numeric: frozenset[int], spaced: bool
) -> tuple[int, bool]:
    """Find a header of unknown names, or else the first row of data, and say if it is a header."""
    header = None
    for i, row in enumerate(rows):
        # pandas gives its index no name.
        indexed = header is None and not row.cells[0] and any(r.cells[0] for r in rows[i : i + 2])
        if row.comment or (row.width < min(width, 2) and not is_numeral(row.cells[0])):
            if row.comment or not _recurs(row, rows[i + 1 :]):
                continue
        elif _is_title(row, rows[i + 1 :], numeric) or indexed:
            header = i if row.width == width or not spaced else None
            continue
        elif not numeric and row.width > width and not _recurs(row, rows[i + 1 :]):
            continue
        return (i, False) if header is None else (header, True)
    return (len(rows), False) if header is None else (header, True)


def _width(rows: list[Row]) -> int:
    """Return the usual number of cells. A third cell, such as a weight, counts even if rare."""
    widths = Counter(row.width for row in rows)
    return max(widths, default=2) if max(widths, default=0) <= 3 else widths.most_common(1)[0][0]


def _is_numbering(rows: list[Row]) -> bool:
    """Return whether the first row only counts the columns, as pandas' does, above ids of text."""
    top, *below = [row.cells[: row.width] for row in rows if not row.comment] or [[]]
    firsts = ([cells[i] for cells in below if i < len(cells)] for i in (0, 1))
    worded = any(len(set(column)) > 1 and not any(map(is_numeral, column)) for column in firsts)
    return worded and are_numbered(top)


def _in_series(first: File, other: File) -> bool:
    """Return whether two names differ only as those of a file's pieces do, like xaa and xab."""
    a, b = (re.sub(r"[\W\d_]+", "", PurePath(file.name).name) for file in (first, other))
    return len(a) == len(b) and sum(map(str.__ne__, a, b)) <= 2


def _continued(file: File, first: File, recognise: Recognise) -> Layout | None:
    """Return the layout of the `first` part if this one goes on with its rows, without a header."""
    if (layout := first.layout) is None or not (rows := data_rows(file, layout.delimiter)):
        return None
    top, names = rows[0], {fold(name) for name in layout.names or () if not is_numeral(name)} - {""}
    if top.cells == layout.names and are_numbered(top.cells) and rows[1:]:
        return layout._replace(start=rows[1].start, line=rows[1].line)
    headed = any(2 * len(names.intersection(map(fold, r.cells))) > len(names) for r in rows[:30])
    if headed or top.cells == layout.names or not names.isdisjoint(map(fold, top.cells)):
        return None
    rowless = layout.start == len(first.data)  # The header has a file of its own.
    series = rowless or _in_series(first, file)
    short = len(top.cells) < (layout.width if layout.names else 2 * (layout.line == 1))
    if short and series and any(len(row.cells) == layout.width > 1 for row in rows[1:2]):
        cause = "this piece has no header, and its first row is incomplete"
        raise file.error(f"{cause}. If a file was cut within a line, join it with cat", top.line)
    numbers = (cell for i, cell in enumerate(top.cells) if i in layout.numeric)
    fits = all(is_numeral(cell) or cell.casefold() in BLANKS for cell in numbers)
    if not layout.names or short or top.width > layout.width or not fits:
        return None
    others = {shape(cell) for row in rows[1:] if row.cells != top.cells for cell in row.cells}
    others |= {shape(cell) for row in data_rows(first, layout.delimiter) for cell in row.cells}
    met = not others.isdisjoint(map(shape, filter(None, top.cells)))  # unlike a header's words
    # Two columns under an unrelated name may well be a table of nodes.
    if (not met and recognise(top.cells)) or not (series or (met and layout.width > 2)):
        return None
    if not (series and (met or rowless or re.search(r"aa(?:\.\w+)*$", first.name))):
        warn(
            f"{file.name}, line {top.line}: {examples(top.cells, 3)} is read as a row under the "
            f"header of {first.name}. If it is one, add that header; if not, move the file away."
        )
    file.note(f"no header, so it has the columns of {PurePath(first.name).name}")
    return layout._replace(start=top.start, line=top.line, doubtful=False)


def find_layout(file: File, delimiter: str, recognise: Recognise, header: bool | None) -> Layout:
    """Find the layout of a table, and keep it with the file for the parts that may follow."""
    layout = file.follows and _continued(file, file.follows, recognise)
    file.layout = layout or _own_layout(file, delimiter, recognise, header)
    return file.layout


def _own_layout(file: File, delimiter: str, recognise: Recognise, header: bool | None) -> Layout:
    rows = sample(file, delimiter)[_has_sep_line(file) :]
    for row in rows:
        check_width(file, row)
    tail = _tail(rows)
    width, numeric = _width(tail), _numeric_columns(tail)
    at = None if header is False else _named_header(rows, recognise, width)
    named = at is not None
    if at is None:
        at, named = _first_row(rows, width, numeric, delimiter == SPACES)
        if header is False:
            at = sum(1 for _ in takewhile(lambda row: row.comment or row.width < 2, rows))
        named = named or _is_numbering(rows[at:])
        named = named if header is None else header and at < len(rows)
    if titles := [row for row in rows[:at] if not row.comment]:
        text = " ".join(filter(None, titles[0].cells))[:40]
        file.note(f"title lines skipped: {len(titles)}, from {text!r} at line {titles[0].line}")
    below = rows[at + named :]
    data = [row for row in below if not row.comment]
    names = None
    if named:
        names = [rows[at].cells[0].lstrip("#% "), *rows[at].cells[1:]]
        quoted = file.data.startswith(b'"', rows[at].start)
        if quoted and {row.width for row in data} == {len(names) + 1}:
            names.insert(0, "")  # R writes no name above its row names.
        width = len(names)
    else:
        widest = max((row.width for row in data), default=width)
        if widest <= 3 or len({len(row.cells) for row in data}) == 1:
            width = widest
        for row in rows[max(at - 2, 0) : at] if header is None else ():
            if row.comment:
                names = _commented_header(row, width, recognise) or names
    start, line = (below[0].start, below[0].line) if below else (len(file.data), len(rows) + 1)
    doubtful = header is None and names is None and not numeric and bool(data)
    return Layout(delimiter, names, width, start, line, numeric, doubtful)
