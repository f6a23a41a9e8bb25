"""Read Matrix Market and Gset: a line of counts, and then entries between numbered nodes."""

import re
from itertools import takewhile

import numpy as np

from fastdiv.graph import direction
from fastdiv.reading import delimited, numerals
from fastdiv.reading.files import File
from fastdiv.reading.layout import Layout, Row, find_delimiter, sample
from fastdiv.reading.listing import Listing, numbered_nodes
from fastdiv.reading.options import Options
from fastdiv.reading.splitting import MARKERS, SPACES
from fastdiv.reading.table import Table, concatenated

BANNER = rb"(?i)\s*%+[ \t]*MatrixMarket([^\n]*)"
_AS_EDGES = "if this is a plain edge list, pass format='edges'"


def _opening_rows(file: File, options: Options) -> tuple[str, list[Row]]:
    """Return the delimiter, and the first rows that are not comments."""
    delimiter = (options.delimiter or find_delimiter(file, lambda _: 0)).replace("\t", SPACES)
    return delimiter, [r for r in sample(file, delimiter) if not r.cells[0].startswith(MARKERS)]


def _counts(row: Row) -> list[int]:
    """Return the whole numbers with which a row begins."""
    return [*map(int, takewhile(re.compile("[0-9]{1,30}").fullmatch, row.cells))]


def _open(file: File, options: Options, least: int) -> tuple[list[int], int, Table]:
    """Return at `least` so many counts, their line, and the table of entries below them."""
    delimiter, rows = _opening_rows(file, options)
    if not rows or len(sizes := _counts(rows[0])) < least:
        raise file.error(f"it does not begin with {least} counts; {_AS_EDGES}")
    width, line = max((row.width for row in rows[1:]), default=2), rows[0].line
    file.whole()
    layout = Layout(delimiter, None, width, line + 1, numeric=frozenset(range(width)))
    return sizes, line, concatenated([*delimited.read_blocks(file, layout)])


def _entries(table: Table, n: int, count: int, line: int, ends: object = None) -> Listing:
    """Read `count` entries, which begin with their `ends` unless those are given."""
    file, width, first = table.file, len(table.names), 1
    if len(table) != count or (count and width not in ((2, 3) if ends is None else (1,))):
        cause = f"{count:,} entries are declared, but {len(table):,} follow, of {width} values"
        raise file.error(f"{cause}. Fetch the file again if it is truncated; {_AS_EDGES}", line)
    numbered_nodes(file, n, line)
    numbers = [numerals.to_numbers(table, i, "a value", Options()) for i in range(width)]
    if ends is None:
        found = np.array(numbers[:2])
        first = 0 if count and found.min() == 0 and found.max() < n else 1
        valid = (found >= first) & (found < first + n) & (found == np.floor(found))
        for row in np.flatnonzero(~valid.all(axis=0)):
            cause = f"{' '.join(table.row(row)[:2])!r} is not a pair of the {n:,} nodes"
            raise table.error(row, f"{cause} that line {line} declares; {_AS_EDGES}")
        ends = found - first
    for row in np.flatnonzero(np.isnan(numbers[-1])):
        raise table.error(row, "this entry has no value; add it")
    source, target = np.asarray(ends).astype(np.int32)
    nodes = numbered_nodes(file, n, line, first)
    return Listing(nodes, source, target, None if width == 2 else numbers[-1], table.where)


def read_gset(file: File, options: Options) -> Listing:
    (n, m, *_), line, table = _open(file, options, 2)
    file.note(f"Gset, with the counts at line {line}")
    listing = _entries(table, n, m, line)._replace(directed=False)
    return listing if options.weight else listing._replace(weights=None)


def read_matrix_market(file: File, options: Options) -> Listing:
    banner = re.match(BANNER, file.data)
    kind = set(re.findall(r"[\w-]+", banner[1].decode().lower())) if banner else set()
    if odd := kind & {"complex", "hermitian", "skew-symmetric", "vector"}:
        raise file.error(f"a {min(odd)} matrix is no undirected graph; save real weights", 1)
    dense, half = "array" in kind, "symmetric" in kind
    (n, columns, *more), line, table = _open(file, options, 3 - dense)
    if n != columns:
        raise file.error(f"the matrix is {n:,} by {columns:,}; a graph needs a square one", line)
    file.note("Matrix Market")
    count, ends = (n * (n + 1) // 2 if half else n * n) if dense else more[0], None
    if dense and count == len(table):
        ends = (np.triu_indices(n) if half else np.divmod(np.arange(count), n))[::-1]
    nodes, source, target, values, where, *_ = _entries(table, n, count, line, ends)
    kept = np.arange(count) if values is None else np.flatnonzero(values)  # 0 is no edge.
    weights = values[kept] if values is not None and options.weight else None
    source, target = source[kept], target[kept]
    directed = False if half else direction.of_matrix(source, target)
    return Listing(nodes, source, target, weights, lambda i: where(kept[i]), directed=directed)


def by_counts(file: File, options: Options) -> str:
    """Name the format: Gset or mtx if the first row gives the graph's size, else an edge list."""
    if re.match(rb"%\s*(a?sym|bip) ", file.data) or not re.search(rb"(?m)^\W*\d", file.data[:9999]):
        return "edges"
    rows = _opening_rows(file, options)[1]
    pairs = [_counts(row)[:2] for row in rows[1:]]
    of_pairs = 2 * sum(len(pair) == 2 for pair in pairs) > len(pairs)
    if not of_pairs or len(sizes := _counts(rows[0])) < 2:
        return "edges"
    top, body = rows[0], rows[1:-1] or rows[1:]  # The last row may be cut short.
    weighted = all(row.width == 3 and numerals.is_numeral(row.cells[2]) for row in body)
    if weighted and (top.width == 2 or not numerals.is_numeral(top.cells[2])):
        return "gset"
    n, square = sizes[0], len(sizes) == 3 and sizes[1] == sizes[0]
    if any(end > n for pair in pairs for end in pair):
        return "edges"
    m, name = (sizes[2], "mtx") if square else (sizes[1], "gset")
    if square and all(row.width == 2 for row in rows[1:]):
        return name
    near = m < file.whole().count(b"\n") <= 2 * m + 100
    if not near or len(re.findall(rb"(?m)^[ \t]*[0-9]", file.data)) != m + 1:
        return "edges"
    if m <= n:  # Otherwise no node has so high a number.
        mend = f"pass format='edges' or format={name!r}"
        raise file.error(f"this may be an edge, or the counts of nodes and edges; {mend}", top.line)
    return name
