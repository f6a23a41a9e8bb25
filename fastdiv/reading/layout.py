"""Find a table's delimiter, its header and its first row of data, from the top of the file."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from fastdiv.graph.spelling import fold
from fastdiv.reading.files import File
from fastdiv.reading.names import are_numbered, shape
from fastdiv.reading.numerals import BLANKS, is_entry, is_numeral
from fastdiv.reading.splitting import MARKERS, SPACES, Block

SAMPLE_ROWS, MAX_TITLE_ROWS, MAX_COLUMNS = 300, 30, 20_000
LABEL_COLUMNS = 3  # The labels of a matrix may follow a count of its rows, or an id.
_DELIMITERS = "\t;,|"  # The first is the least likely within a cell.
_PREAMBLE = re.compile(rb"(?>[#%] [^\n]*+\n(?=(?:[#%] [^\n]*+\n){3}))*+")
_SEP_LINE = re.compile(rb'"?sep=([\t -~])"?[,;\t]*\n', re.IGNORECASE)  # Excel's

Recognise = Callable[[list[str]], int]
"""Counts the cells of a row that are known or wanted names. A pair of ends counts as one."""


class Row(NamedTuple):
    """One of the first rows of delimited text, split into trimmed cells."""

    line: int
    cells: list[str]
    width: int  # not counting empty cells at the end
    comment: bool
    quoted: bool


class Layout(NamedTuple):
    """Where the rows of delimited text are, and how they are split."""

    delimiter: str
    names: list[str] | None
    width: int
    line: int  # at which the data begins
    quotes: bool | None = None
    numeric: frozenset[int] = frozenset()  # the columns that hold numbers
    doubtful: bool = False  # True if the first row of data may be a header after all
    ends_in_dict: bool = False
    is_short: bool = False  # True if the header lacks a name for the last cell of every row
    ragged: bool = False  # True if cells past `width` are ignored, rather than an error


def offset_of(file: File, line: int) -> int:
    """Return where a line begins in the file's first block."""
    return len(file.data) - len(b"".join(file.data.split(b"\n", line - 1)[line - 1 :]))


def sample(file: File, delimiter: str, quotes: bool | None = None) -> list[Row]:
    """Return the first rows that hold anything, with the last few comments above them."""
    data, top = file.data, _SEP_LINE.match(file.data) or _PREAMBLE.match(file.data)
    start = end = top.end() if top else 0
    for count in range(SAMPLE_ROWS):
        if end < len(data) and (count < 3 or end - start < 2**19):
            end = data.index(b"\n", end) + 1
    block = Block.of(data[start:end] or b"\n", delimiter, quotes)
    if end < len(data) and block.ends_within_quotes():
        block = Block.of(data[start:end] + b'"\n', delimiter, quotes)
    rows, first = block.rows(), data.count(b"\n", 0, start) + 1
    facts = first + rows.lines, rows.lists, rows.widths, rows.comments(rows.widths > 0), rows.quoted
    return [row for row in map(Row, *(fact.tolist() for fact in facts)) if row.width]


def _tail(rows: list[Row]) -> list[Row]:
    """Return the rows of a sample that are least likely to be titles, headers or comments."""
    rows = [row for row in rows if not row.comment]
    rows = rows[min(MAX_TITLE_ROWS, len(rows) // 2) :]
    return [row for row in rows if not row.cells[0].startswith(MARKERS)] or rows


def _ends_in_dict(row: Row) -> bool:
    """Return whether a row is two ends and an unquoted dict, as networkx writes it."""
    closed = row.width == 3 or (row.width > 3 and not row.cells[2].endswith("}"))
    return closed and row.cells[2].startswith(("{'", '{"', "{}"))


def find_delimiter(file: File, recognise: Recognise) -> str:
    """Return the delimiter that is stated, or gives a known header, or splits the most rows."""
    if declared := _SEP_LINE.match(b"sep=,\n" if file.typed else file.data):  # A sheet has commas.
        return declared[1].decode()
    samples = {m: sample(file, m) for m in _DELIMITERS if m.encode() in file.data[: 2**20]}
    tails = {mark: _tail(rows) for mark, rows in samples.items()}
    split = {m: sum(len(r.cells) > 1 for r in rows) / (len(rows) or 1) for m, rows in tails.items()}
    tops = {m: [r.cells for r in samples[m] if not r.comment][:MAX_TITLE_ROWS] for m in split}
    for mark in filter(split.get, split):
        if any(len(cells) > 1 and recognise(cells) for cells in tops[mark]):
            return mark
    marks = [mark for mark in split if split[mark] == max(split.values()) > 0.5]
    marks = [mark for mark in marks if all(len(cells) > 1 for cells in tops[mark])] or marks
    if marks and (marks[0] != "\t" or any(" " in "".join(cells) for cells in tops["\t"])):
        spaced = _tail(sample(file, SPACES))  # as in "1 2 0,5", or with spaces beside tabs
        numbers = all(row.width > 1 and all(map(is_numeral, row.cells)) for row in spaced)
        marks = [] if numbers or all(map(_ends_in_dict, spaced)) else marks
    if marks[:2] == [";", ","] and all(re.search(r",\S", row.cells[0]) for row in tails[";"]):
        raise file.error("two marks part all its rows; pass delimiter=',' or delimiter=';'")
    return marks[0] if marks else SPACES


def _recurs(row: Row, below: list[Row]) -> bool:
    """Return whether ids like the row's first two cells come again, as a title's words do not."""
    words = {shape(cell) for cell in row.cells[:2] if cell and not is_numeral(cell)}
    return any(shape(cell) in words for other in below for cell in other.cells[:2])


def _labels_matrix(row: Row, below: list[Row]) -> bool:
    """Return whether a row's cells come again down a column, beside the entries of a matrix."""
    widths = {other.width for other in below}
    names = [""] * (max(widths, default=0) == row.width + 1) + row.cells[: row.width]
    for i in range(min(LABEL_COLUMNS, len(names) - 2) if len(set(names)) == len(names) else 0):
        labels = {cell for other in below for cell in other.cells[i : i + 1]}
        places = [j for j, name in enumerate(names) if j > i and name in labels]
        cells = [other.cells[j] for other in below[:20] for j in places[:50] if j < other.width]
        if len(places) > max(1, len(below) / 2) and 6 * sum(map(is_entry, cells)) > 5 * len(cells):
            whole = widths == {len(names)} and len(labels) == len(below)
            return not is_numeral(names[i]) and (whole or not is_numeral(row.cells[0]))
    return False


def _header(rows: list[Row], recognise: Recognise, blank: Layout) -> tuple[int, bool]:
    """Return the place of the header and True, or else that of the first row of data and False.

    The header has the labels of a matrix, or the most known names, or words above numbers. No row
    that has the ids of an edge lies above it.
    """
    width, numeric, unknown, first = blank.width, blank.numeric, None, None
    named = dict[int, tuple[int, bool, bool]]()
    # A column of row numbers may be headed "#".
    tops = [i for i, r in enumerate(rows) if not r.comment or (r.cells[0], r.width) == ("#", width)]
    for i in tops[:MAX_TITLE_ROWS]:
        row, cells = rows[i], rows[i].cells
        below = [other for other in rows[i + 1 :] if not other.comment and other.cells != cells]
        if not named and _labels_matrix(row, below):
            return i, True
        signs, recurs = row.width >= min(width, 2) and recognise(cells), _recurs(row, below)
        plain = len({"source", "target", "from", "to"}.intersection(map(fold, cells))) > 1
        if signs and (plain or signs > 1 or not recurs):
            named[i] = signs, plain, i - 1 in named  # Of two in a row, the lower one counts.
            continue
        above = [cells[j] for j in numeric if j < len(cells) and cells[j].lower() not in BLANKS]
        worded = above and not any(map(is_numeral, above)) and (numeric >= {0, 1} or not recurs)
        # pandas gives its index no name, and numbers the columns that have none.
        indexed = not cells[0] and any(other.cells[0] for other in below[:1])
        counts = are_numbered(cells[: row.width]) and not numeric >= {0, 1} and len(below) > 1
        narrow = row.width < min(width, 2) and not is_numeral(cells[0])
        if row.comment or (not recurs and (narrow or (not numeric and row.width > width))):
            continue
        if first is None and not narrow and (worded or (unknown is None and (indexed or counts))):
            unknown = i if blank.delimiter != SPACES or 0 <= width - row.width <= 1 else None
            continue
        first = i if first is None else first
        if row.width > 1 and (all(map(is_numeral, cells[:2])) or (row.width == width and recurs)):
            break
    header = max(named, key=named.__getitem__, default=unknown)
    return (len(rows) if first is None else first, False) if header is None else (header, True)


def _are_row_names(top: Row, data: list[Row]) -> bool:
    """Return whether the first cells label the rows. R writes no name above those."""
    firsts, seconds, thirds = ([c for row in data for c in row.cells[i : i + 1]] for i in range(3))
    apart = {*seconds}.isdisjoint(firsts) and not {*seconds}.isdisjoint(thirds)
    counted = are_numbered(firsts) and len(firsts) > 3 and {*firsts}.isdisjoint(seconds[:-1])
    return len({*firsts}) == len(data) and any((top.quoted, counted, apart, firsts[0] in top.cells))


def find_layout(
    file: File, delimiter: str, recognise: Recognise, header: bool | None, quotes: bool | None
) -> Layout:
    """Find the layout of a table. `header` and `quotes` are what the user has stated."""
    tail = _tail(rows := sample(file, delimiter, quotes))
    if dicts := bool(tail) and all(map(_ends_in_dict, tail)):
        tail = _tail(rows := [r._replace(cells=r.cells[:3], width=min(r.width, 3)) for r in rows])
    widths = Counter(row.width for row in tail)  # A third cell counts even if few rows have it.
    width = max(widths, default=2) if max(widths, default=0) <= 3 else widths.most_common(1)[0][0]
    cells = [x for row in tail for x in enumerate(row.cells[:200]) if x[1].lower() not in BLANKS]
    filled, numbers = Counter(i for i, _ in cells), Counter(i for i, c in cells if is_numeral(c))
    numeric = frozenset(i for i, count in numbers.items() if count >= 0.9 * filled[i])
    at, named = _header(rows, recognise, Layout(delimiter, None, width, 0, numeric=numeric))
    if header is False:
        at, named = next((i for i, r in enumerate(rows) if r.width > 1 and not r.comment), 0), False
    if titles := [row for row in rows[:at] if not row.comment]:
        text, file.titles = " ".join(filter(None, titles[0].cells))[:40], len(titles)
        file.note(f"title lines skipped: {len(titles)}, from {text!r} at line {titles[0].line}")
    below = rows[at + (named := named or (bool(header) and at < len(rows))) :]
    data, names, short = [row for row in below if not row.comment], None, False
    lengths, widest = {len(row.cells) for row in data}, max((r.width for r in data), default=width)
    if named:
        names = [rows[at].cells[0].lstrip("#% "), *rows[at].cells[1:]]
        if {row.width for row in data} == {len(names) + 1}:
            short = not _are_row_names(rows[at], data)
            names = [*names, f"column{widest}"] if short else ["", *names]
        width = len(names)
    elif len(data) > 2 and all(row.width == data[0].width + i for i, row in enumerate(data)):
        width = len(file.whole().rstrip().splitlines()) - data[0].line + data[0].width  # a triangle
    elif widest <= 3 or len(lengths) == 1:  # The last columns of a square may be blank.
        width = len(data) if lengths == {len(data)} and len(data) > 2 else widest
    for row in rows[max(at - 2, 0) : at] if header is None and not named else ():
        words = [row.cells[0].lstrip("#%/ "), *row.cells[1 : row.width]]  # SNAP's is a comment.
        words = [word.rstrip(",") for word in words[0 if words[0] else 1 :]]
        names = words if row.comment and len(words) == width and recognise(words) else names
    if width > MAX_COLUMNS:
        raise file.error(f"it has over {MAX_COLUMNS:,} columns, which is the limit")
    line = below[0].line if below else rows[-1].line + 1 if rows else 1
    doubtful = header is None and names is None and not numeric and bool(data)
    return Layout(delimiter, names, width, line, quotes, numeric, doubtful, dicts, short)
