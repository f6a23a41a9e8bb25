"""Refuse blocks of numbers or of lists that are neither one square matrix nor an edge list."""

import re

from fastdiv.errors import examples
from fastdiv.graph.spelling import fold
from fastdiv.reading.files import File
from fastdiv.reading.listing import named_ends
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.layout import MAX_TITLE_ROWS, SAMPLE_ROWS
from fastdiv.reading.tables.names import COUNTERS, end_columns, shape
from fastdiv.reading.tables.numerals import BLANKS, is_entry, is_flag, is_nothing, is_numeral
from fastdiv.reading.tables.table import Table

_LIST = re.compile(r"\[.*\]|\(.*\)", re.DOTALL)
_WHOLE = re.compile(r"[0-9]+(?:\.0*|\.[0-9]+e\+[0-9]+)?")


def _is_two_mode(names: list[str] | None, rows: list[list[str]], width: int) -> bool:
    """Return whether the columns after any labels say how much, rather than who."""
    firsts = [row[0] for row in rows]
    distinct = len(set(firsts)) == len(firsts)
    worded = not any(map(is_entry, firsts))
    entries = {cell for row in rows for cell in row[1:width]}
    if not all(map(is_entry, entries)):
        return False
    if width == 3 and all(row[1].casefold() in BLANKS for row in rows if len(row) > 1):
        return False  # These are edges that lack their second end.
    if all(map(is_flag, entries)):
        if all(map(is_flag, firsts)):  # There are no labels.
            return width > 3 or len(rows) > 3
        counted = names is not None and fold(names[0]) in COUNTERS
        return distinct and (worded or width > 3 or (names is not None and len(rows) > 3 + counted))
    if width < 4 or len(rows) < 3:
        return False
    # Few edges end at the node 0, whereas most entries of such a matrix are 0.
    columns = range(1, min(width, 4)) if distinct else range(min(width, 4))
    zeros = [sum(i >= len(row) or is_nothing(row[i]) for row in rows) / len(rows) for i in columns]
    people = worded and distinct and not any(map(str.isdigit, "".join(firsts)))
    return people or (min(zeros) >= 0.25 and sum(zeros) >= 0.4 * len(zeros))


def _holds_flags(table: Table, index: int) -> bool:
    """Return whether a column has zeros and ones, and nothing else but for one slip."""
    cells = table.head(index, 300)
    flags = [cell for cell in cells if is_flag(cell)]
    slips = set(cells) - set(flags)
    slight = len(slips) < 2 and not any(map(is_numeral, slips))
    return len(flags) > 1 and any(map(is_nothing, flags)) and slight


def refuse_flags(table: Table, options: Options) -> None:
    """Raise if the columns that would be the ends, and others, hold only zeros and ones."""
    if options.source is not None or len(table.names) < 4 or len(table) < 3:
        return
    ends = end_columns(table.names)
    flags = [i for i in range(min(len(table.names), 20)) if _holds_flags(table, i)]
    own = [i for i in ends or (0, 1) if i in flags]
    star = len(own) == 1 and len(set(table.head(own[0]))) == 1  # around the node 0
    if len(flags) > 2 and len(own) > bool(ends) and not star:
        raise table.file.error(
            f"{table.titles(own)[0]!r} and further columns hold only 0 and 1, as those of an "
            "adjacency matrix or a two-mode matrix do, but they form no square of numbers. "
            "Mend it; if each row is an edge, pass source= and target="
        )


def refuse_lists(table: Table, options: Options) -> None:
    """Raise if each row holds whole lists side by side, which would pass for an edge's ends.

    Tuples that are ids differ from those: they are short and of one length, or they come again.
    """
    if options.format == "edges" or not table:
        return
    columns = {i: table.head(i, 300) for i in range(min(len(table.names), 50))}
    lists = [i for i, cells in columns.items() if all(map(_LIST.fullmatch, cells))]
    ends = named_ends(table, options) or ((0, 1) if len(table) > 3 else lists[:2])
    if len(lists) < 2 or not set(ends) <= set(lists):
        return
    cells = [cell for i in ends for cell in columns[i]]
    commas = {cell.count(",") for cell in cells}
    if 4 * len(set(cells)) > 3 * len(cells) and (
        len(table) < 4 or len(commas) > 1 or max(commas) > 3
    ):
        raise table.file.error(
            f"{examples(table.titles(lists), 4)} hold whole lists side by side, rather than one "
            "edge a row. Load it yourself and use Network.from_edges; if each list is the id of "
            "one node, pass format='edges'"
        )


def refuse_stacked(file: File, rows: list[list[str]]) -> None:
    """Raise if the first rows are those of several square matrices, one below the other."""
    rows = [row for row in rows if 2 < len(row) <= len(rows) and all(map(is_entry, row[1:]))]
    if rows and len(set(rows[0])) == len(rows[0]) > 3:  # a header of numbers
        rows = [row for row in rows if row != rows[0]]
    if len(widths := set(map(len, rows))) != 1:
        return
    for labels in range(3):  # the columns before the entries, such as a wave and an id
        n = min(widths) - labels
        cut_short = len(rows) >= SAMPLE_ROWS - MAX_TITLE_ROWS
        if n < 3 or len(rows) <= n + 1 or (len(rows) % n and not cut_short):
            continue
        if labels and any(row[labels - 1] != rows[i % n][labels - 1] for i, row in enumerate(rows)):
            continue
        cells = [row[labels:] for row in rows]
        diagonal = {row[i % n] for i, row in enumerate(cells)}
        ties = sum(not is_nothing(cell) for row in cells for cell in row)
        loops = sum(not is_nothing(row[i % n]) for i, row in enumerate(cells))
        hollow = loops * n * (3 if n > 3 else len(rows)) < ties >= len(rows) / 2
        mirrored = all(cells[i][j] == cells[j][i] for i in range(n) for j in range(i))
        if (hollow or (mirrored and len(diagonal) == 1 and n > 3)) and is_entry(cells[0][0]):
            raise file.error(
                f"it has several adjacency matrices of {n:,} nodes, stacked one below the other; "
                "save the one that you want in a file of its own"
            )


def refuse_two_mode(file: File, names: list[str] | None, rows: list[list[str]]) -> None:
    """Raise for a two-mode matrix or an `edge_index`. `rows` are the first below the header."""
    used = (max(i for i, cell in enumerate([".", *row]) if cell) for row in rows)
    width = len(names or ()) or max(used, default=0)
    if len(rows) < 2 or width < 3:
        return
    if names and end_columns(names) and len(set(map(shape, names[1:]))) > 1:
        return
    cells = [cell for row in rows for cell in row[1:width]]
    # A Unix time, of ten digits, marks the row of an edge.
    block = len({len(row) for row in rows}) == 1 and all(
        is_numeral(cell) and not (cell[:10].isdecimal() and len(cell) > 9) for cell in cells
    )
    counted = names is None or len(set(map(shape, names[1:]))) == 1
    whole = all(map(_WHOLE.fullmatch, cells))
    if block and counted and len(rows) == 2 and width > 4 - whole:
        raise file.error(
            "it has two rows of numbers, as an edge_index array has: one of sources and one of "
            "targets. Save it transposed, one edge a line; if each row is an edge, pass "
            "source='column1' and target='column2'"
        )
    wide = names is None and max(len(rows), 4) < width and is_numeral(rows[0][0])
    if _is_two_mode(names, rows, width) or (wide and block):
        raise file.error(
            "this looks like a two-mode matrix, part of a square one, or several stacked: its rows "
            "and its columns are not the same nodes. Save its pairs as an edge list, or project it "
            "to one mode for fd.Network. If each row is an edge, pass source= and target="
        )
