"""Read edge lists, which have a row for each edge, in batches."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from fastdiv.errors import warn
from fastdiv.graph import direction
from fastdiv.graph.feeds import is_one_way, refuse_negative
from fastdiv.graph.matrices import check_weights
from fastdiv.graph.numbers import Where
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.kernels.pool import ThreadPool
from fastdiv.reading.files import MAX_NOTES, File
from fastdiv.reading.join.advice import sides_on_edges
from fastdiv.reading.listing import (
    Listing,
    report_blank_weights,
    report_unused_weights,
    weight_column,
)
from fastdiv.reading.read_options import Options
from fastdiv.reading.shapes import all_pairs, outcome
from fastdiv.reading.shapes.dialects import Dialect
from fastdiv.reading.shapes.ends import find_ends, unnamed_weights
from fastdiv.reading.shapes.nobody import Nobody
from fastdiv.reading.tables.edge_ends import Numbering, join_ends
from fastdiv.reading.tables.ids import encode, without_totals
from fastdiv.reading.tables.names import are_numbered, names_roles
from fastdiv.reading.tables.numerals import to_ties
from fastdiv.reading.tables.table import (
    Batches,
    Column,
    Table,
    as_mask,
    as_text,
    chained_places,
    located,
    release_freed_memory,
)

SAMPLE_ROWS = 2**15  # the rows on which the choice of columns is checked
PEAK_BYTES = 52  # for each edge while a weighted graph is built; about half that without weights


class EdgeBatch(NamedTuple):
    """Some edges of an edge list, checked, with repeated pairs and self-loops still in them.

    An end is a dictionary array of integers or of text, as a `Numbering` makes it. The two ends,
    and two batches, may differ in type; the id 7 is then the id "7".
    """

    source: Column
    target: Column
    weights: Floats | None  # None if the graph is unweighted; 0 is no edge
    where: Where  # names a row of this batch by its file and line

    def reversed(self, rows: Array) -> "EdgeBatch":
        """Return the edges in some rows, each in the other direction."""
        weights = None if self.weights is None else self.weights[rows]
        ends = self.target.take(rows), self.source.take(rows)
        return EdgeBatch(*ends, weights, lambda edge: self.where(int(rows[edge])))


@dataclass
class Tally:
    """Counts of the rows read so far, for the notes and warnings that come at the end."""

    rows: int = 0
    edges: int = 0
    blanks: int = 0  # edges without a weight
    first_blank: str = ""
    has_zeros: bool = False
    lines: Counter[str] = field(default_factory=Counter)  # for files that are read apart
    notes: list[str] = field(default_factory=list)
    mutual: int = 0  # edges that were also read in the other direction, as their type has none

    def __add__(self, other: "Tally") -> "Tally":
        counts = self.rows + other.rows, self.edges + other.edges, self.blanks + other.blanks
        first_blank = self.first_blank or other.first_blank
        notes = list(dict.fromkeys(self.notes + other.notes))[:MAX_NOTES]
        has_zeros = self.has_zeros or other.has_zeros
        lines, mutual = self.lines + other.lines, self.mutual + other.mutual
        return Tally(*counts, first_blank, has_zeros, lines, notes, mutual)


class EdgeList:
    """An edge list whose columns are chosen and checked. Iterating over it once yields batches."""

    def __init__(self, batches: Batches, options: Options) -> None:
        self.batches, self.file, self.options = batches, batches.head.file, options
        self.dialect = Dialect(batches, options)
        self.ends = (0, 1)
        if self.dialect.konect is None or options.source is not None:
            self.ends = find_ends(self.dialect.adapt(batches.head), options)
        batches.head = without_totals(batches.head, self.ends, options.known)
        head = self.dialect.adapt(batches.head)
        self.titles = source, target = head.titles(self.ends)
        self.file.note(f"edges from {source!r} to {target!r}")
        self.directed = self.dialect.directed
        if self.directed is None and head.named and names_roles(source, target):
            self.directed = True
        self.reads_types = self.dialect.types is not None and is_one_way(options.feed)
        if not self.reads_types:
            direction.require(options.feed, self.directed, self.file.name)
        outcome.check_first_row(head, options)
        self.file.advice = sides_on_edges(head, self.ends, options)
        self.nobody = Nobody(head, self.ends, options)
        self.weight, self.is_pairs = self._find_weights(head, options)
        # In JSON Lines, a column of weights may still appear in a later batch.
        self.awaits_weights = head.named and self.weight is None and options.weight is not None

    def _find_weights(self, head: Table, options: Options) -> tuple[int | None, bool]:
        """Return the column of weights, and whether this is a table of all pairs.

        Both are checked against the graph that the first rows give.
        """
        numbers = [name for name in head.names if name]  # pandas' index has no name.
        detected = bool(head.delimiter) and options.header is None
        if options.weight == "weight" and are_numbered(numbers) and (detected or len(numbers) == 3):
            weight = unnamed_weights(head, self.ends)
        elif head.named or options.weight != "weight" or len(head.names) == 2:
            weight = weight_column(head, self.ends, options)
        else:
            weight = self.dialect.konect_weights() or unnamed_weights(head, self.ends)
        sample, ends = self._numbered(head.first_rows(SAMPLE_ROWS), self.numbering())
        found = numbered(self.file, ends, sample.where, ordered=False)
        if options.source is None:
            outcome.check_ends(sample, self.ends, found, options)
        partial = len(head) > SAMPLE_ROWS or not self.batches.complete
        if partial and all_pairs.may_apply(sample, self.ends, found, options):
            sample, ends = self._numbered(
                self.dialect.adapt(self.batches.whole()), self.numbering()
            )
            found = numbered(self.file, ends, sample.where, ordered=False)
        ties = all_pairs.tie_column(sample, self.ends, weight, found, options)
        weight, is_pairs = (weight, False) if ties is None else (ties, True)
        if weight is not None:
            role = "a table of all pairs, with ties" if is_pairs else "weights"
            self.file.note(f"{role} from {head.names[weight]!r}")
            outcome.report_codes(to_ties(sample, weight, options), sample.where, options, is_pairs)
        elif head.named and options.weight is not None:
            report_unused_weights(sample, self.ends)
        return weight, is_pairs

    def numbering(self) -> Numbering:
        return Numbering(self.nobody.suspects)

    def _numbered(self, table: Table, numbering: Numbering) -> tuple[Table, list[Column]]:
        """Return the rows whose ends both name somebody, and those ends."""
        screened, odd = numbering.screen(table, self.ends)
        if screened and not odd.any():
            return table, screened
        rows = table.without_rows(~odd)
        ends = encode_both(rows, self.ends)
        first, second = (self.nobody.rows(rows, *end) for end in zip(self.ends, ends, strict=True))
        if (nobody := first | second).any():
            dropped = odd.copy()
            dropped[odd] = nobody
            table, odd = table.without_rows(dropped), odd[~dropped]
            screened = [end.filter(~dropped) for end in screened]
            ends = encode_both(rows.without_rows(nobody), self.ends)
        return table, numbering.number(ends, screened, odd)

    def __iter__(self) -> Iterator[EdgeBatch]:
        yield from self.edges_in(self.batches, tally := Tally(), self.numbering())
        self.report(tally)

    def edges_in(self, batches: Batches, tally: Tally, numbering: Numbering) -> Iterator[EdgeBatch]:
        """Yield the edges of batches that have this list's columns, and count their rows."""
        used, names = {*self.ends, self.weight, self.dialect.visibility}, batches.head.names
        used |= {self.dialect.types} if self.reads_types else set()
        batches.unused |= set(names) - {name for i, name in enumerate(names) if i in used}
        for table in batches:
            table = without_totals(self.dialect.adapt(table), self.ends, self.options.known)
            if self.awaits_weights and weight_column(table, self.ends, Options()) is not None:
                raise self.file.error("a weight is first given far down; add one to line 1")
            tally.rows += len(table)
            table, (source, target) = self._numbered(table, numbering)
            tally.edges += len(table)
            batch = EdgeBatch(source, target, None, located(self.file.name, table.place))
            if self.weight is not None:
                batch = self._weighted(batch, to_ties(table, self.weight, self.options), tally)
            yield batch
            if self.reads_types and (rows := np.flatnonzero(self.dialect.mutual_rows(table))).size:
                tally.mutual += rows.size
                yield batch.reversed(rows)

    def _weighted(self, batch: EdgeBatch, weights: Floats, tally: Tally) -> EdgeBatch:
        """Give a batch its weights. A blank counts as 1, or as no tie in a table of all pairs."""
        blank = np.isnan(weights)
        tally.has_zeros |= self.is_pairs and not weights.all()
        weights = np.where(blank, 0 if self.is_pairs else 1, weights)
        if self.is_pairs and blank.any():  # Nobody is asked about a tie to themselves.
            blank &= as_mask(pc.not_equal(as_text(batch.source), as_text(batch.target)))
        if blank.any() and not tally.blanks:
            tally.first_blank = batch.where(int(blank.argmax()))
        tally.blanks += int(blank.sum())
        weights = weights if self.options.weight else (weights != 0).astype(np.float64)
        check_weights(weights, batch.where)
        if self.options.feed is not None:
            refuse_negative(weights, batch.where)
        return batch._replace(weights=weights)

    def report(self, tally: Tally) -> None:
        """Check and report what only the whole list shows."""
        rows, edges, blanks, first_blank = tally.rows, tally.edges, tally.blanks, tally.first_blank
        self.dialect.check_count(rows)
        if self.reads_types:
            self.directed = tally.mutual < edges
            direction.require(self.options.feed, self.directed, self.file.name)
        self.file.lines = tally.lines or self.file.lines
        self.file.add_notes(tally.notes)
        if not self.file.lines:
            self.file.note(f"rows read: {rows:,}")
        if rows > edges:
            self.file.note(f"rows skipped because an end names nobody: {rows - edges:,}")
        if blanks and not self.is_pairs:
            report_blank_weights(self.file, blanks, edges, first_blank)
        elif blanks and tally.has_zeros and self.options.na_values is None:
            text = f"{blanks:,} of {edges:,} pairs have no value and count as not tied"
            warn(f"{text}; the first is at {first_blank}")

    def listing(self) -> Listing:
        """Read all the batches into memory."""
        sources, targets, weights, wheres = [], [], list[Array](), []
        rows = checked = 0
        for batch in self:
            sources.append(batch.source)
            targets.append(batch.target)
            wheres.append(batch.where)
            weights += [] if batch.weights is None else [batch.weights]
            count = max(self.file.rows, rows := rows + len(batch.source))
            if 8 * count > 9 * checked:  # Asking the system takes as long as a small batch.
                self.file.check_memory(count * PEAK_BYTES / (1 if weights else 2))
                checked = count
        joined = np.concatenate(weights) if weights else None
        where, ends = chained_places(wheres, [*map(len, sources)]), sources + targets
        del sources, targets, weights, batch
        release_freed_memory()
        found = numbered(self.file, ends, where, ordered=not self.options.known)
        release_freed_memory()
        outcome.check_ids(found.nodes, self.options)
        return found._replace(weights=joined, directed=self.directed)


def encode_both(table: Table, ends: tuple[int, int]) -> list[Column]:
    """Encode the two ends, on two threads if there are many rows."""
    if len(table) <= SAMPLE_ROWS:
        return [encode(table, index) for index in ends]
    with ThreadPool(1) as pool:
        second = pool.submit(encode, table, ends[1])
        return [encode(table, ends[0]), second.result()]


def numbered(file: File, ends: list[Column], where: Where, ordered: bool) -> Listing:
    """Make the unweighted listing of numbered ends, which are given as for `join_ends`."""
    ids, source, target = join_ends(ends, "rising" if ordered else "column")

    def first_mention(node: int) -> str:
        edge = int(((source == node) | (target == node)).argmax())
        return where(edge).removeprefix(f"{file.name}, ")

    return Listing(Table(file, ["id"], [ids], first_mention), source, target, None, where, False)
