"""Read adjacency matrices, with labels for their rows, their columns, both or neither."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from fastdiv.errors import examples
from fastdiv.graph import direction
from fastdiv.graph.spelling import WEIGHTS, bare, fold
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.reading import layout, names
from fastdiv.reading.ids import normalise
from fastdiv.reading.listing import Listing
from fastdiv.reading.numerals import is_entry, is_numeral
from fastdiv.reading.options import Options
from fastdiv.reading.table import TEXT, Table, as_mask
from fastdiv.reading.weights import WeightCheck

_TWO_SHAPES = "it may be an adjacency matrix or edge list; pass format='matrix' or format='edges'"


class _Entries(NamedTuple):
    """The cells of a matrix that are neither 0 nor blank."""

    row: Array
    column: Array
    value: Floats
    check: WeightCheck
    loops: int
    symmetric: bool


def _entries(table: Table, nodes: dict[int, int], options: Options) -> _Entries:
    """Collect the entries of some columns, given the node of each, which is also its row."""
    rows, values, check, n = [], [], WeightCheck(survey=True), max(len(table), *nodes.values()) + 1
    quiet = replace(table, file=replace(table.file, notes=[]))  # It may turn out to be no matrix.
    for index, node in nodes.items():
        ties = check.read(quiet, index, options, np.arange(len(table)) == node)
        rows.append(np.flatnonzero(ties))
        values.append(ties[rows[-1]])
    row, column = np.concatenate(rows), np.repeat([*nodes.values()], [*map(len, rows)])
    matrix = sp.csr_array((value := np.concatenate(values), (row, column)), shape=(n, n))
    symmetric = bool(value.size) and (matrix != matrix.T).nnz == 0
    return _Entries(row, column, value, check, int((row == column).sum()), symmetric)


def _listing(table: Table, labels: list[str], found: _Entries, options: Options) -> Listing:
    (row, column, value, check, *_), n = found, len(table)
    directed = direction.of_matrix(row, column)
    if triangle := n > 2 and 2 * check.blank == n * (n - 1) and not directed:
        check.blank, directed = 0, False  # The blank half mirrors the other.
    short = as_mask(table.columns[-1].is_null()) & bool(table.delimiter)
    if short.any() and (check.zeros or table.delimiter == " ") and not (triangle and short[0]):
        raise table.error(short.argmax(), "this row of the matrix has too few cells; fill it in")
    check.finish(options)
    table.file.note(f"an adjacency matrix of {len(labels):,} nodes")
    ids, weights = normalise(pa.array(labels, TEXT)), value if options.weight else None
    nodes = Table(table.file, ["id"], [ids], lambda node: table.place(min(node, n - 1)))
    listing = Listing(nodes, row, column, weights, lambda e: table.where(row[e]), directed=directed)
    return listing._replace(anonymous=_are_counts(labels) and not labels[0].isdecimal())


def _are_counts(labels: list[str]) -> bool:
    """Return whether labels merely count, as 0, 1, 2 or V1, V2, V3 do."""
    prefix = labels[0].rstrip("0123456789")
    return names.are_numbered([label.removeprefix(prefix).lstrip("0") or "0" for label in labels])


def _without_totals(table: Table, options: Options) -> Table:
    """Drop a last row and a last column of sums, as a pivot table has."""
    labels, width = (table.row(len(table) - 1)[0], table.names[-1]), len(table.names)
    row, column = (names.is_total(label) or label == "All" for label in labels)
    if not (row or column) or width < 3 or not all(map(is_entry, table.row(0)[1:])):
        return table
    cells = np.array([WeightCheck(True).read(table, i, options) for i in range(1, width)])
    row = row and np.allclose(cells[:, -1], cells[:, :-1].sum(axis=1))
    if (column := column and np.allclose(cells[-1], cells[:-1].sum(axis=0))) or row:
        table.file.note("the sums at the edge of the matrix are skipped")
    return table.first_rows(len(table) - row).select(range(width - column))


def _by_labels(table: Table, label: int, options: Options) -> Listing | None:
    """Read the matrix if most of the labels down a column also head a column of entries."""
    labels, titles = table.head(label, len(table)), table.names
    # R turns "7" into "X7", and "A B" into "A.B".
    keys = {x: fold(re.sub(r"^X(?=[0-9])|\.0$", "", x)) or x for x in labels + titles}
    if any(len({keys[x] for x in side}) < len({*side}) for side in (labels, titles)):
        keys = {x: x for x in keys}
    rows = {keys[x]: row for row, x in enumerate(labels) if x}
    own = {i: rows[keys[x]] for i, x in enumerate(titles) if i != label and keys[x] in rows}
    if len(own) <= max(1, len(labels) / 2) or (label and is_numeral(titles[label])):
        return None
    if len(rows) < len(labels) or len(set(own.values())) < len(own):
        raise table.file.error("the labels of this matrix repeat, as if it were several, stacked")
    spare = [i for i in range(len(titles)) if i != label and i not in own]
    later = (i for i in spare if i > label and i not in map(table.find, options.node_columns))
    rowless = [i for i in later if titles[i] and all(map(is_entry, table.head(i)))]
    lone = table.titles(rowless) + [labels[i] for i in sorted({*rows.values()} - {*own.values()})]
    if lone and options.format != "matrix":
        if all(map(is_numeral, labels)) and (len(labels) < 4 or not titles[label]):
            return None  # pandas counts the rows and the columns of any table.
        mend = "Mend or delete them; if they are nodes all the same, pass format='matrix'"
        raise table.file.error(f"{examples(lone, 5)} label a row or a column but not both. {mend}")
    found = _entries(table, own | {i: node for node, i in enumerate(rowless, len(rows))}, options)
    if len(labels) == 2 and found.loops and options.format != "matrix" and is_numeral(labels[0]):
        raise table.file.error(_TWO_SHAPES)
    nodes = (listing := _listing(table, labels + table.titles(rowless), found, options)).nodes
    for i in (i for i in spare if i not in rowless and titles[i]):
        cells = table.head(i, len(table)) + [""] * len(rowless)
        nodes = nodes.with_column(titles[i], pa.array(cells, TEXT))
    return listing._replace(nodes=nodes)


def _is_matrix(table: Table, found: _Entries, n: int) -> bool:
    """Return whether a square of numbers is a matrix. Raises if it could as well list edges."""
    row, column, value, _, loops, symmetric = found
    binary, fractions = (value == 1).all(), (value[column < 2] % 1).any()  # Fractions are no ids.
    if n > 3:  # A few nodes may name themselves. An edge list has no diagonal, and few zeros.
        sparse = n > 4 and 2 * value.size <= n * n
        sure, doubt = symmetric or binary or 3 * loops <= n or sparse, n > 4
    elif n == 3:
        sure = (not loops and (symmetric or binary)) or (symmetric and (binary or fractions))
        doubt = not loops or binary
    else:  # With ones alone and no labels, both readings give the same graph.
        labelled, upper = len(table.names) == 3, symmetric or not row.any()
        sure = not loops and (fractions or (labelled and not is_numeral(table.row(0)[0])))
        doubt = not loops and upper and (not binary or table.named or labelled)
    of_edges = names.end_pairs(table.names) or any(bare(name) in WEIGHTS for name in table.names)
    if table.named and of_edges and (n == 2 or len(set(map(names.shape, table.names[-n:]))) > 1):
        return bool(sure and (n > 4 or fractions))
    if doubt and not sure:
        raise table.file.error(_TWO_SHAPES)
    return bool(sure)


def _by_places(table: Table, options: Options) -> Listing | None:
    """Read the matrix if the table is square but for labels on one side, or unequal ones."""
    forced, width, top = options.format == "matrix", len(table.names), table.row(0)
    if not table.named and len(table) == width + 1 == len(set(top)) + 1 and options.header is None:
        floats = "." not in "".join(top) and all("." in cell for cell in table.row(1))
        if forced or width > 2 or floats:  # The first row has numbers as labels.
            table = replace(table.without_rows(np.arange(width + 1) == 0), names=top, named=True)
    n, titles = len(table), table.names
    of_people = (width == n and fold(titles[0]) in names.IDS) or names.heads_nominations(titles)
    label = titles.index(names.PANDAS_INDEX) if names.PANDAS_INDEX in titles else 0
    columns = [i for i in range(width) if i != label or width == n]
    sides = [table.head(label, n)] * (width > n) + [[titles[i] for i in columns]] * table.named
    if n < 2 - forced or len(columns) != n or any(len({*side} - {""}) < n for side in sides):
        return None
    words = [not is_entry(cell) for i in columns[:20] for cell in table.head(i, 20)]
    if not forced and (of_people or 20 * sum(words) > len(words)):  # A slip is reported later.
        return None
    found = _entries(table, {i: node for node, i in enumerate(columns)}, options)
    if not forced and not _is_matrix(table, found, n):
        return None
    bordered = not sides and n > 3 and _are_counts(top[1:]) and table.head(0, n)[1:] == top[1:]
    if bordered and options.header is None:
        raise table.error(0, "these may be labels or weights; pass header=True or header=False")
    counted = {fold(side[0]).rstrip("0123456789") for side in sides if _are_counts(side)}
    plain = all(map(_are_counts, sides)) and counted <= {"", "v", "x", *names.IDS}
    fits = (plain and not found.loops) or (counted and found.symmetric)
    if len(sides) == 2 and not (forced or fits):
        cause = "its rows and columns have other labels, as in a two-mode matrix, which is not read"
        raise table.file.error(f"{cause}. If they are one set of nodes, pass format='matrix'")
    labels = min(sides, key=_are_counts, default=[*map(str, range(n))])
    listing = _listing(table, labels, found, options)
    return listing._replace(anonymous=True) if len(sides) != 1 and _are_counts(labels) else listing


def read(table: Table, options: Options) -> Listing | None:
    """Read the matrix, or return None if the table is none."""
    if options.format == "matrix" and options.weight is not None:
        options.refuse(("source", "weight"), f"{table.file.name} is read as a matrix")
    if not 0 < len(table) <= 2 * len(table.names) + 1:
        return None
    titles = (table := _without_totals(table, options) if table.named else table).names
    places = [i for i, name in enumerate(titles) if name == names.PANDAS_INDEX]
    places += [*range(min(layout.LABEL_COLUMNS, len(titles) - 2)), len(titles) - 1]
    for label in places if table.named else ():
        if listing := _by_labels(table, label, options):
            return listing
    return _by_places(table, options)
