"""Read what Matrix Market and Gset share: a line of counts, then entries between numbered nodes."""

import re
from itertools import takewhile

import numpy as np

from fastdiv.errors import InputError
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.reading.files import File, Layout, Row
from fastdiv.reading.listing import numbered_nodes
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.delimited import read_body
from fastdiv.reading.tables.layout import find_delimiter, sample
from fastdiv.reading.tables.numerals import is_numeral, to_numbers
from fastdiv.reading.tables.rows import MARKERS, SPACES
from fastdiv.reading.tables.table import Table

_COUNT = re.compile("[0-9]{1,30}")


def opening_rows(file: File, options: Options) -> tuple[str, list[Row]]:
    """Return the delimiter, and the first rows that are not comments."""
    delimiter = options.delimiter or find_delimiter(file, lambda _: 0)
    delimiter = delimiter.replace("\t", SPACES)
    rows = sample(file, delimiter)
    return delimiter, [row for row in rows if not row.cells[0].startswith(MARKERS)]


def counts(row: Row) -> list[int]:
    """Return the whole numbers with which a row begins."""
    return [*map(int, takewhile(_COUNT.fullmatch, row.cells))]


def open_counted(file: File, options: Options, form: str) -> tuple[list[int], int, Table]:
    """Return the counts, their line, and the table of entries below them."""
    delimiter, rows = opening_rows(file, options)
    if not rows or len(sizes := counts(rows[0])) < len(form.split()):
        found = " ".join(rows[0].cells)[:40] if rows else ""
        raise file.error(
            f"expected the counts {form!r}, not {found!r}; if this is a plain edge list, pass "
            "format='edges'",
            rows[0].line if rows else None,
        )
    width = max((row.width for row in rows[1:]), default=2)
    start, line = file.data.index(b"\n", rows[0].start) + 1, rows[0].line + 1
    layout = Layout(delimiter, None, width, start, line, frozenset(range(width)))
    return sizes, rows[0].line, read_body(file, layout)


def check_entries(table: Table, count: int, line: int, widths: tuple[int, ...]) -> None:
    if len(table) != count:
        raise table.file.error(
            f"{count:,} entries are declared, but {len(table):,} follow. Fetch the file again if "
            "it is truncated; if that line is an edge, pass format='edges'",
            line,
        )
    if table and len(table.names) not in widths:
        raise table.error(0, f"entries have {len(table.names)} values, not {widths[-1]}")


def entry_values(table: Table, index: int, options: Options) -> Floats:
    values = to_numbers(table, index, "weight", options)
    if (blank := np.isnan(values)).any():
        raise InputError(f"the entry at {table.where(int(blank.argmax()))} has no value; add it")
    return values


def numbered_ends(table: Table, n: int, line: int) -> tuple[Table, Array, Array]:
    """Return the nodes, and the first two columns as positions among them."""
    nodes = numbered_nodes(table.file, n, line)
    ends = np.array([to_numbers(table, i, "a node's number", Options(decimal=".")) for i in (0, 1)])
    first = 0 if ends.size and ends.min() == 0 and ends.max() < n else 1
    if first == 0:
        table.file.note("nodes are numbered from 0")
    bad = ~((ends >= first) & (ends < first + n) & (ends == np.floor(ends))).all(axis=0)
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"{table.where(row)}: {' '.join(table.row(row)[:2])!r} is not a pair of the nodes 1 "
            f"to {n:,} that line {line} declares; mend it, or pass format='edges'"
        )
    source, target = (ends - first).astype(np.int32)
    return nodes if first else numbered_nodes(table.file, n, line, 0), source, target


def by_counts(file: File, options: Options) -> str:
    """Name the format: Gset or mtx if the first row gives the graph's size, else an edge list."""
    _, rows = opening_rows(file, options)
    is_konect = re.match(rb"%\s*(a?sym|bip) ", file.data)
    if is_konect or len(rows) < 2 or len(sizes := counts(rows[0])) < 2:
        return "edges"
    first, pairs = rows[0], [counts(row)[:2] for row in rows[1:]]
    if 2 * sum(len(pair) == 2 for pair in pairs) <= len(pairs):
        return "edges"
    # The last row may be cut short.
    weighted = all(row.width == 3 and is_numeral(row.cells[2]) for row in rows[1:-1] or rows[1:])
    if weighted and (first.width == 2 or not is_numeral(first.cells[2])):
        return "gset"
    n = sizes[0]
    if any(end > n for pair in pairs for end in pair):
        return "edges"
    square = len(sizes) == 3 and sizes[1] == n
    if square and all(row.width == 2 for row in rows[1:]):
        return "mtx"
    m = sizes[2] if square else sizes[1]
    if not m < file.whole().count(b"\n") <= 2 * m + 100:
        return "edges"
    if len(re.findall(rb"(?m)^[ \t]*[0-9]", file.data)) != m + 1:
        return "edges"
    name = "mtx" if square else "gset"
    if m > n:  # no node has so high a number
        return name
    raise file.error(
        f"{' '.join(first.cells)!r} may be an edge or the counts of nodes and edges; pass "
        f"format='edges' or format={name!r}",
        first.line,
    )
