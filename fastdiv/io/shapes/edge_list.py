"""Read edge lists, which have a row for each edge, in batches."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fastdiv.checks.adjacency import check_weights
from fastdiv.checks.numbers import Where
from fastdiv.errors import warn
from fastdiv.io.files import File
from fastdiv.io.listing import (
    Listing,
    report_blank_weights,
    report_unused_weights,
    weight_column,
)
from fastdiv.io.options import Options
from fastdiv.io.shapes import all_pairs, outcome
from fastdiv.io.shapes.dialects import Dialect
from fastdiv.io.shapes.ends import find_ends, unnamed_weights
from fastdiv.io.shapes.nobody import Nobody
from fastdiv.io.tables.ids import encode, number_ends, without_totals
from fastdiv.io.tables.numerals import to_ties
from fastdiv.io.tables.table import Batches, Column, Table, chained_places, located
from fastdiv.kernels.arrays import Array, Floats

SAMPLE_ROWS = 2**15  # the rows on which the choice of columns is checked
TEXT_BATCHES = 16  # Batches of text ids are this much larger: each hashes its distinct ids twice.
PEAK_BYTES = 52  # for each edge while a weighted graph is built; about half that without weights


class EdgeBatch(NamedTuple):
    """Some edges of an edge list, checked, with repeated pairs and self-loops still in them.

    An end is an Arrow array of integers, or a dictionary array of text whose dictionary may repeat
    values. The two ends, and two batches, may differ in type; the id 7 is then the id "7".
    """

    source: Column
    target: Column
    weights: Floats | None  # None if the graph is unweighted; 0 is no edge
    where: Where  # names a row of this batch by its file and line


class EdgeList:
    """An edge list whose columns are chosen and checked. Iterating over it, once, yields batches.

    `options` then names the columns, so that other parts of the same table can be read alike.
    """

    def __init__(self, batches: Batches, options: Options) -> None:
        self.batches, self.dialect = batches, Dialect(batches, options)
        self.file, head = batches.head.file, self.dialect.adapt(batches.head)
        self.ends = (
            (0, 1) if self.dialect.konect and not options.source else find_ends(head, options)
        )
        batches.head = without_totals(batches.head, self.ends, options.known)
        head, titles = self.dialect.adapt(batches.head), head.titles(self.ends)
        self.file.note(f"edges from {titles[0]!r} to {titles[1]!r}")
        self.nobody = Nobody(head, self.ends, options)
        self.weight, self.is_pairs = self._weight_column(head, options), False
        self._check_sample(head, options)
        # In JSON Lines, a column may first appear in a later batch.
        self.late_weights = head.named and self.weight is None and options.weight is not None
        self.options = replace(options, source=titles[0], target=titles[1], format="edges")
        if self.weight is None or options.weight is not None:
            weight = None if self.weight is None else head.titles([self.weight])[0]
            self.options = replace(self.options, weight=weight)
        if self.is_pairs:
            self.options = replace(self.options, format="pairs")
        if self.nobody.columns[0].numeric < 0.5:
            batches.enlarge(TEXT_BATCHES)

    def _weight_column(self, head: Table, options: Options) -> int | None:
        if head.named or options.weight != "weight" or len(head.names) == 2:
            return weight_column(head, self.ends, options)
        if self.dialect.konect is None:
            return unnamed_weights(head, self.ends)
        if self.dialect.konect[2] == b"dynamic":
            raise self.file.error(
                "its rows add and remove edges over time; pass weight=None to keep every edge that "
                "ever existed"
            )
        return 2

    def _check_sample(self, head: Table, options: Options) -> None:
        """Check the graph that the first rows give, and look for a table of all pairs."""
        sample, ends = self._encoded(head.first_rows(SAMPLE_ROWS))
        found = numbered(self.file, ends, sample.where, ordered=False)
        outcome.check_ends(sample, self.ends, found, options)
        partial = len(head) > SAMPLE_ROWS or not self.batches.complete
        if partial and all_pairs.may_apply(sample, self.ends, found, options):
            sample, ends = self._encoded(self.dialect.adapt(self.batches.whole()))
            found = numbered(self.file, ends, sample.where, ordered=False)
        if (
            ties := all_pairs.tie_column(sample, self.ends, self.weight, found, options)
        ) is not None:
            self.weight, self.is_pairs = ties, True
            self.file.note(f"a table of all pairs, with ties from {head.names[ties]!r}")
        elif self.weight is not None:
            self.file.note(f"weights from {head.names[self.weight]!r}")
        elif head.named and options.weight is not None:
            report_unused_weights(sample, self.ends)
        if self.weight is not None:
            weights = to_ties(sample, self.weight, options)
            outcome.report_codes(weights, sample.where, options, digits=self.is_pairs)

    def _encoded(self, table: Table) -> tuple[Table, list[Column]]:
        """Return the rows whose ends both name somebody, and those ends."""
        ends = encode_both(table, self.ends)
        first, second = (self.nobody.rows(table, *end) for end in zip(self.ends, ends, strict=True))
        kept = table.without_rows(first | second)
        return kept, ends if kept is table else encode_both(kept, self.ends)

    def __iter__(self) -> Iterator[EdgeBatch]:
        used, names = {*self.ends, self.weight, self.dialect.visibility}, self.batches.head.names
        self.batches.unused |= set(names) - {name for i, name in enumerate(names) if i in used}
        rows = edges = blank = 0
        first_blank, has_zeros = "", False
        for table in self.batches:
            table = without_totals(self.dialect.adapt(table), self.ends, self.options.known)
            rows += len(table)
            if self.late_weights and (late := weight_column(table, self.ends, Options())):
                raise self.file.error(
                    f"{table.names[late]!r} is first given far down; add it to line 1"
                )
            table, (source, target) = self._encoded(table)
            edges += len(table)
            weights, where = None, located(self.file.name, table.place)
            if self.weight is not None:
                weights = to_ties(table, self.weight, self.options)
                lacking = np.isnan(weights)
                has_zeros = has_zeros or (self.is_pairs and bool((weights == 0).any()))
                if lacking.any():
                    weights = np.where(lacking, 0 if self.is_pairs else 1, weights)
                    if self.is_pairs:  # Nobody is asked about the tie to themselves.
                        lacking &= np.asarray(source).astype(str) != np.asarray(target).astype(str)
                    first_blank = first_blank or (
                        where(int(lacking.argmax())) if lacking.any() else ""
                    )
                    blank += int(lacking.sum())
                if self.options.weight is None:
                    weights = (weights != 0).astype(np.float64)
                check_weights(weights, where)
            yield EdgeBatch(source, target, weights, where)
        self.dialect.check_count(rows)
        if rows > edges:
            self.file.note(f"rows skipped because an end names nobody: {rows - edges:,}")
        if blank and not self.is_pairs:
            report_blank_weights(self.file, blank, edges, first_blank)
        elif blank and has_zeros and self.options.na_values is None:
            warn(
                f"{blank:,} of {edges:,} pairs have no value and count as not tied; the first is "
                f"at {first_blank}"
            )

    def listing(self) -> Listing:
        """Read all the batches into memory."""
        sources, targets, weights, wheres = [], [], list[Array](), []
        for batch in self:
            sources.append(batch.source)
            targets.append(batch.target)
            wheres.append(batch.where)
            weights += [] if batch.weights is None else [batch.weights]
            count = max(self.file.rows, sum(map(len, sources)))
            self.file.check_memory(count * PEAK_BYTES / (1 if weights else 2))
        joined = np.concatenate(weights) if weights else None
        where, ends = chained_places(wheres, [*map(len, sources)]), sources + targets
        del sources, targets, weights, batch
        pa.default_memory_pool().release_unused()
        found = numbered(self.file, ends, where, ordered=not self.options.known)
        pa.default_memory_pool().release_unused()
        outcome.check_ids(found.nodes, self.options)
        return found._replace(weights=joined)


def encode_both(table: Table, ends: tuple[int, int]) -> list[Column]:
    """Encode the two ends, on two threads if there are many rows."""
    if len(table) <= SAMPLE_ROWS:
        return [encode(table, index) for index in ends]
    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(encode, table, ends[1])
        return [encode(table, ends[0]), second.result()]


def numbered(file: File, ends: list[Column], where: Where, ordered: bool) -> Listing:
    """Make the unweighted listing of encoded ends, which are given as for `number_ends`."""
    ids, source, target = number_ends(ends, ordered)

    def first_mention(node: int) -> str:
        edge = int(((source == node) | (target == node)).argmax())
        return where(edge).removeprefix(f"{file.name}, ")

    return Listing(Table(file, ["id"], [ids], first_mention), source, target, None, where, False)
