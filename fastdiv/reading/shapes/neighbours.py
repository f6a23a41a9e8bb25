"""Turn lists of neighbours, however they were laid out, into a graph."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import examples, warn
from fastdiv.kernels.arrays import Array, Mask
from fastdiv.reading.listing import Listing, read_weights, weight_column
from fastdiv.reading.read_options import Options
from fastdiv.reading.shapes.edge_list import encode_both, numbered
from fastdiv.reading.shapes.nobody import CODE, DASHES, WORDS
from fastdiv.reading.shapes.outcome import check_ids
from fastdiv.reading.tables.edge_ends import Numbering
from fastdiv.reading.tables.ids import (
    is_text,
    normalise,
    occurs,
    positions,
    read_ids,
    without_totals,
)
from fastdiv.reading.tables.numerals import BLANKS
from fastdiv.reading.tables.table import Column, Table, as_text, chained, is_among


class Lists(NamedTuple):
    """Nodes that each head a row, and the neighbours that each of them names."""

    table: Table  # a row for each list, with its node in the first column
    rows: Array  # for each neighbour, the row that names it
    named: Column  # the neighbours, as text
    note: str  # tells the user where they were found

    def places(self) -> Array:
        """Return each neighbour's own row, or -1."""
        return positions(normalise(self.named), normalise(self.table.columns[0]))

    def keep(self, kept: Mask) -> "Lists":
        return self._replace(rows=self.rows[kept], named=self.named.filter(pa.array(kept)))


def without_nobody(lists: Lists, options: Options) -> tuple[Lists, list[str]]:
    """Drop the cells that name nobody, and return the codes that were among them.

    A word such as NA, or a code such as 999, is somebody if it heads a row or the user has a value
    for it. A code must also lie outside the ids, and pad the rows or fill a column.
    """
    heads, cells = normalise(lists.table.columns[0]), lists.named.unique()
    words = cells.filter(is_among(pc.utf8_lower(cells), BLANKS | DASHES)).to_pylist()
    codes = []
    if not is_text(heads) and len(heads) and options.na_values is None:
        low, high = pc.min_max(heads).as_py().values()
        for cell in cells.filter(positions(normalise(cells), heads) < 0).to_pylist():
            if CODE.fullmatch(cell) and not low <= int(cell) <= high + 1:
                rows = lists.rows[is_among(lists.named, [cell])]
                codes += [cell] * (lists.table.named or np.unique(rows).size < rows.size)
    found = {c for c in words + codes if not occurs(c, [heads, *options.known[:1]])}
    lists = lists.keep(~is_among(lists.named, ["", *found, *options.na_cells]))
    return lists, [code for code in codes if code in found]


def _without_odd_rows(lists: Lists, options: Options) -> Lists:
    """Drop the rows of totals, and those whose own node is nobody."""
    table = without_totals(lists.table, [0], [lists.named, *options.known[:1]])
    heads = as_text(table.columns[0])
    words = WORDS.intersection(heads.unique().to_pylist()) if options.known else ()
    unknown = [word for word in words if not occurs(word, options.known[:1])]
    nobody = is_among(heads, unknown if options.na_values is None else options.na_cells)
    lists = lists.keep(np.isin(lists.rows, np.flatnonzero(~nobody)))
    rows = lists.rows - np.cumsum(nobody)[lists.rows]
    return lists._replace(table=table.without_rows(nobody), rows=rows)


def to_listing(lists: Lists, options: Options) -> Listing:
    """Make the graph. Further columns of the lists' table become attributes of the nodes."""
    lists.table.file.note(lists.note)
    lists, codes = without_nobody(_without_odd_rows(lists, options), options)
    table, count = lists.table, len(lists.table)
    if codes:
        warn(f"{table.file.name}: {examples(codes)} heads no row, and is read as naming nobody")
    # A loop for each row keeps the nodes that have no neighbour.
    rows, heads = np.concatenate([np.arange(count), lists.rows]), as_text(read_ids(table, 0))
    names, ends = [table.names[0], "neighbour"], [heads.take(rows), chained([heads, lists.named])]
    pairs = Table(table.file, names, ends, lambda edge: table.place(int(rows[edge])))
    ends = Numbering().number(encode_both(pairs, (0, 1)))
    found = numbered(table.file, ends, pairs.where, not options.known)
    check_ids(found.nodes, options)
    nodes, own, weights = found.nodes, np.full(len(found.nodes), -1), None
    own[found.source[:count]] = np.arange(count)
    repeated = np.count_nonzero(own >= 0) < count
    for i, name in enumerate(table.names[1:] if not repeated else (), 1):
        nodes = nodes.with_column(name, table.columns[i].take(pa.array(own, mask=own < 0)))
    if len(table.names) == 1 and options.weight is not None:
        options.refuse(("weight",), f"{table.file.name} lists neighbours, without weights")
    # Where each node has one row, a column that is merely called "weight" describes the nodes.
    per_edge = repeated or options.weight != "weight"
    if per_edge and (index := weight_column(table, (0, 0), options)) is not None:
        weights = read_weights(table, index, options)[lists.rows]
    source, target = found.source[count:], found.target[count:]
    return Listing(nodes, source, target, weights, lambda edge: pairs.where(edge + count), False)
