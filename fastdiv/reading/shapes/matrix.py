"""Read adjacency matrices, with labels for their rows, their columns, both or neither."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from fastdiv.errors import InputError, examples, warn
from fastdiv.graph import direction
from fastdiv.graph.spelling import WEIGHTS, bare, fold
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.reading.listing import Listing, numbered_nodes
from fastdiv.reading.read_options import Options
from fastdiv.reading.shapes import nominations
from fastdiv.reading.shapes.grid import LABEL_COLUMNS
from fastdiv.reading.shapes.outcome import report_codes
from fastdiv.reading.tables.frames import PANDAS_INDEX
from fastdiv.reading.tables.ids import normalise
from fastdiv.reading.tables.names import IDS, end_columns, is_total, shape
from fastdiv.reading.tables.numerals import is_entry, is_numeral, to_ties
from fastdiv.reading.tables.table import Table


class _Entries(NamedTuple):
    """The cells of a matrix that are neither 0 nor blank."""

    row: Array
    column: Array
    value: Floats
    gap: tuple[int, int] | None  # the count and first row of blanks, if others are written as 0
    is_triangle: bool  # whether one half is blank, and stands for the mirror image of the other

    def is_symmetric(self, n: int) -> bool:
        matrix = sp.csr_array((self.value, (self.row, self.column)), shape=(n, n))
        return bool(self.value.size) and (matrix != matrix.T).nnz == 0

    def loops(self) -> int:
        return int(np.count_nonzero(self.row == self.column))


def _quiet(table: Table) -> Table:
    """Return the table with its notes discarded, for steps whose notes may not hold."""
    return replace(table, file=replace(table.file, notes=[]))


def _ties(table: Table, index: int, options: Options) -> Floats:
    return to_ties(_quiet(table), index, options, mixed=True)


def _entries(table: Table, columns: list[int], own: list[int], options: Options) -> _Entries:
    """Collect the entries. `own` holds the row in which each column meets the diagonal."""
    rows, values, gaps, zeros = [], [], np.zeros(len(table), np.int64), False
    for index, diagonal in zip(columns, own, strict=True):
        ties = _ties(table, index, options)
        apart, blank = np.arange(ties.size) != diagonal, np.isnan(ties)
        gaps += blank & apart
        zeros = zeros or bool((ties[apart] == 0).any())
        rows.append(np.flatnonzero((ties != 0) & ~blank))
        values.append(ties[rows[-1]])
    places = np.repeat(np.arange(len(columns)), [len(found) for found in rows])
    n = len(table)
    triangle = any(np.array_equal(gaps, steps) for steps in (np.arange(n), np.arange(n)[::-1]))
    gap = (int(gaps.sum()), int((gaps > 0).argmax())) if zeros and gaps.any() else None
    entries = np.concatenate(rows), places, np.concatenate(values)
    return _Entries(*entries, None if triangle else gap, triangle and n > 2)


def _listing(table: Table, nodes: Table, found: _Entries, options: Options) -> Listing:
    table.file.note(f"an adjacency matrix of {len(nodes):,} nodes")
    if found.gap and options.na_values is None:
        warn(
            f"{found.gap[0]:,} entries of the matrix have no value and count as no tie; the first "
            f"is at {table.where(found.gap[1])}"
        )
    rows, weights = found.row, None if options.weight is None else found.value
    listing = Listing(nodes, rows, found.column, weights, lambda entry: table.where(rows[entry]))
    apart = np.where(rows == found.column, 0, found.value)
    report_codes(apart, listing.where, options)
    directed = direction.of_matrix(rows, found.column)
    return listing._replace(directed=False if found.is_triangle and not directed else directed)


def _nodes(table: Table, labels: list[str]) -> Table:
    ids = normalise(pa.array(labels, pa.string()))
    return Table(table.file, ["id"], [ids], lambda row: table.place(min(row, len(table) - 1)))


def _keys(labels: list[str], names: list[str]) -> tuple[list[str], list[str]]:
    """Bring both kinds of label into one form. R turns "7" into "X7" and "A B" into "A.B"."""
    if set(labels) <= set(names):
        return labels, names
    rows, columns = (
        [fold(re.sub(r"^X(?=[0-9])|\.0$", "", cell)) or cell for cell in cells]
        for cells in (labels, names)
    )
    distinct = len(set(rows)) == len(set(labels)) and len(set(columns)) == len(set(names))
    return (rows, columns) if distinct else (labels, names)


def _without_totals(table: Table, options: Options) -> Table:
    """Drop a last row and a last column of sums, as a pivot table has."""
    labels = table.row(len(table) - 1)[0], table.names[-1]
    named = [is_total(label) or label == "All" for label in labels]
    if not any(named) or len(table.names) < 3:
        return table
    try:
        cells = np.nan_to_num([_ties(table, i, options) for i in range(1, len(table.names))]).T
    except InputError:
        return table
    if named[0] and np.allclose(cells[-1], cells[:-1].sum(axis=0)):
        table.file.note(f"the row of sums {labels[0]!r} is skipped")
        table = table.first_rows(len(table) - 1)
    if named[1] and np.allclose(cells[:, -1], cells[:, :-1].sum(axis=1)):
        table.file.note(f"the column of sums {labels[1]!r} is skipped")
        table = table.select(range(len(table.names) - 1))
    return table


def _by_labels(table: Table, label: int, options: Options) -> Listing | None:
    """Read the matrix if most of the labels down a column also head a column of entries."""
    labels, others = (
        table.head(label, len(table)),
        [i for i in range(len(table.names)) if i != label],
    )
    row_keys, column_keys = _keys(labels, [table.names[i] for i in others])
    rows = {key: row for row, key in enumerate(row_keys)}
    key_of = dict(zip(others, column_keys, strict=True))
    columns = [i for i in others if key_of[i] in rows and key_of[i]]
    if len(columns) <= max(1, len(labels) / 2) or (label and is_numeral(table.names[label])):
        return None
    if len(rows) < len(labels) or len({key_of[i] for i in columns}) < len(columns):
        raise table.file.error("the labels of this matrix repeat; give each node its own")
    asked = {table.find(name) for name in options.node_columns}
    spare = [i for i in others if i not in columns]
    later = (i for i in spare if i > label and i not in asked)
    rowless = [i for i in later if all(map(is_entry, table.head(i)))]  # The others are attributes.
    columnless = set(rows) - {key_of[i] for i in columns}
    lone = [*table.titles(rowless), *(labels[rows[key]] for key in rows if key in columnless)]
    if lone and options.format != "matrix":
        if all(map(is_numeral, labels)) and (len(labels) < 4 or not table.names[label]):
            return None  # pandas counts the rows and the columns of any table
        raise table.file.error(
            f"in this matrix, {examples(lone, 5)} label a row or a column but not both. Mend or "
            "delete them; if they are nodes all the same, pass format='matrix'"
        )
    own = [rows[key_of[i]] for i in columns] + list(range(len(rows), len(rows) + len(rowless)))
    found = _entries(table, columns + rowless, own, options)
    found = found._replace(column=np.array(own)[found.column])
    if len(labels) == 2 and found.loops() and options.format != "matrix" and is_numeral(labels[0]):
        raise _two_shapes(table)
    nodes = _nodes(table, labels + table.titles(rowless))
    for i in (i for i in spare if i not in rowless and table.names[i]):
        nodes = nodes.with_column(
            table.names[i], pa.array(table.head(i, len(table)) + [""] * len(rowless))
        )
    made_up = _are_counts(labels) and not labels[0].isdecimal()
    return _listing(table, nodes, found, options)._replace(anonymous=made_up)


def _are_counts(labels: list[str]) -> bool:
    """Return whether labels merely count, as 0, 1, 2 or V1, V2, V3 do."""
    prefix = labels[0].rstrip("0123456789")
    numbers = [label.removeprefix(prefix).lstrip("0") or "0" for label in labels]
    return any(numbers == [str(i + first) for i in range(len(labels))] for first in (0, 1))


def _two_shapes(table: Table) -> InputError:
    return table.file.error(
        "this may be an adjacency matrix or an edge list; pass format='matrix' if its rows and "
        "its columns are the same nodes in the same order, or format='edges' if each row is an edge"
    )


def _is_matrix(table: Table, found: _Entries, n: int) -> bool:
    """Return whether a square of numbers is a matrix. Raises if it could as well list edges."""
    symmetric, hollow = found.is_symmetric(n), found.loops() == 0
    binary = bool((found.value == 1).all())
    fractions = bool((found.value[found.column < 2] % 1).any())
    if n > 3:
        sure = hollow or symmetric or (binary and found.loops() == n)
        # A few nodes may name themselves. An edge list has no diagonal, and few zeros.
        sure = sure or 3 * found.loops() <= n or (n > 4 and 2 * found.value.size <= n * n)
    elif n == 3:
        sure = (hollow and (symmetric or binary)) or (symmetric and (binary or fractions))
    else:
        sure = hollow and (fractions or (len(table.names) == 3 and not is_numeral(table.row(0)[0])))
    weighted = any(bare(name) in WEIGHTS for name in table.names)
    edge_names = table.named and (weighted or end_columns(table.names) is not None)
    if edge_names and (n == 2 or len(set(map(shape, table.names[-n:]))) > 1):
        return sure and (n > 4 or fractions)
    if n == 2:  # With ones alone and no labels, both readings give the same graph.
        doubt = hollow and (symmetric or not (found.row == 1).any())
        doubt = doubt and (not binary or table.named or len(table.names) == 3)
    else:
        doubt = n > 4 or hollow or binary
    if doubt and not sure:
        raise _two_shapes(table)
    return sure


def _numbered_header(table: Table, options: Options) -> Table:
    """Take a row of distinct numbers above a square as its header, as pandas writes one."""
    width = len(table.names)
    if table.named or len(table) != width + 1 or options.header is not None:
        return table
    top = table.row(0)
    floats = "." not in "".join(top) and all("." in cell for cell in table.row(1))
    if len(set(top)) == width and (options.format or width > 2 or floats):
        return replace(_quiet(table).with_header(), file=table.file)
    return table


def _are_alike(sides: list[list[str]], found: _Entries) -> bool:
    """Return whether differently labelled rows and columns are the same nodes."""
    prefixes = {fold(side[0]).rstrip("0123456789") for side in sides if _are_counts(side)}
    counted = all(map(_are_counts, sides)) and prefixes <= {"", "v", "x", *IDS}
    return (counted and not found.loops()) or (bool(prefixes) and found.is_symmetric(len(sides[0])))


def _unlabelled(table: Table, found: _Entries, options: Options) -> Listing:
    top = table.row(0)[1:]
    if (
        len(top) > 2
        and options.header is None
        and _are_counts(top)
        and table.head(0, len(table))[1:] == top
    ):
        raise table.file.error(
            "the first row and column of this matrix may be labels or weights; pass header=True "
            "or header=False"
        )
    nodes = numbered_nodes(table.file, len(table), None, 0)
    return _listing(table, nodes, found, options)._replace(anonymous=True)


def _by_places(table: Table, options: Options) -> Listing | None:
    """Read the matrix if the table is square but for labels on one side, or unequal ones."""
    table, forced = _numbered_header(table, options), options.format == "matrix"
    n, width = len(table), len(table.names)
    if n < 2 - forced or width not in (n, n + 1):
        return None
    ids_first = width == n and fold(table.names[0]) in IDS
    if not forced and table.named and (ids_first or nominations.is_header(table.names)):
        return None
    index = table.names.index(PANDAS_INDEX) if PANDAS_INDEX in table.names else 0
    label = None if width == n else index
    columns = [i for i in range(width) if i != label]
    sides = [] if label is None else [table.head(label, len(table))]
    sides += [[table.names[i] for i in columns]] if table.named else []
    if any("" in side or len(set(side)) < n for side in sides):
        return None
    try:
        found = _entries(table, columns, list(range(n)), options)
    except InputError:
        cells = [cell for i in columns[:20] for cell in table.head(i)]
        if forced or (n > 4 and 20 * sum(not is_entry(cell) for cell in cells) < len(cells)):
            raise
        return None
    if not forced and not _is_matrix(table, found, n):
        return None
    if not sides:
        return _unlabelled(table, found, options)
    if len(sides) == 2 and not forced and not _are_alike(sides, found):
        raise table.file.error(
            f"its rows, {examples(sides[0], 3)}, and its columns, {examples(sides[1], 3)}, differ, "
            "as in a two-mode matrix, which is not read. If they are the same nodes in the same "
            "order, it is an adjacency matrix; pass format='matrix'"
        )
    labels = min(sides, key=_are_counts)
    made_up = _are_counts(labels) and (len(sides) == 2 or not labels[0].isdecimal())
    return _listing(table, _nodes(table, labels), found, options)._replace(anonymous=made_up)


def read(table: Table, options: Options) -> Listing | None:
    """Read the matrix, or return None if the table is none and the options do not say so."""
    forced, width = options.format == "matrix", len(table.names)
    if forced and options.weight is not None:
        options.refuse(("source", "weight"), f"{table.file.name} is read as a matrix")
    listing = None
    if 0 < len(table) <= 2 * width + 1:
        if table.named:
            table = _without_totals(table, options)
            places = [table.names.index(PANDAS_INDEX)] if PANDAS_INDEX in table.names else []
            for label in dict.fromkeys([*places, *range(min(LABEL_COLUMNS, width - 2)), width - 1]):
                if label < len(table.names) and (listing := _by_labels(table, label, options)):
                    return listing
        listing = _by_places(table, options)
    if listing is None and forced:
        raise table.file.error(
            f"an adjacency matrix is square, with distinct labels if any, but this table has "
            f"{len(table):,} rows and {width:,} columns"
        )
    return listing
