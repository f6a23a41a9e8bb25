"""Read edge lists, which have a row for each edge, in batches."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from fastdiv.graph import direction, feeds, matrices
from fastdiv.graph.numbers import Where
from fastdiv.kernels.arrays import Floats
from fastdiv.reading import all_pairs, delimited, names, weights
from fastdiv.reading.dialects import Dialect
from fastdiv.reading.ends import find_ends
from fastdiv.reading.files import File
from fastdiv.reading.listing import Listing
from fastdiv.reading.numbering import Numbering, join_ends
from fastdiv.reading.odd_ids import Nobody
from fastdiv.reading.options import Options
from fastdiv.reading.table import Batches, Column, Table, as_mask, as_text, chained_places, located
from fastdiv.runtime.memory import release_arrow

SAMPLE_ROWS = 2**15  # the rows on which a table of all pairs is first looked for
PEAK_BYTES = 52  # for each edge while a weighted graph is built; about half that without weights


class EdgeBatch(NamedTuple):
    """Some edges, checked, with repeats and self-loops. A `Numbering` has made the ends."""

    source: Column
    target: Column
    weights: Floats | None  # None if the graph is unweighted; 0 is no edge
    where: Where  # names a row of this batch by its file and line


@dataclass
class Tally:
    """Counts of the rows read so far, for the notes and questions that come at the end."""

    rows: Counter[str] = field(default_factory=Counter)  # "all", "edges", and "mutual" ones
    check: weights.WeightCheck = field(default_factory=weights.WeightCheck)
    lines: Counter[str] = field(default_factory=Counter)  # for files that are read apart
    notes: list[str] = field(default_factory=list)


class EdgeList:
    """An edge list whose columns are chosen and checked. Iterating over it once yields batches."""

    def __init__(self, batches: Batches, options: Options) -> None:
        self.batches, self.file, self.options = batches, batches.head.file, options
        self.dialect = Dialect(batches, options)
        head, declared = self.dialect.adapt(batches.head), self.dialect.konect
        self.ends = (0, 1) if declared and not options.source else find_ends(head, options)
        self.titles = source, target = head.titles(self.ends)
        self.file.note(f"edges from {source!r} to {target!r}")
        roles = names.has_word(source, names.READER) != names.has_word(target, names.READER)
        self.directed = (roles or None) if self.dialect.directed is None else self.dialect.directed
        self.reads_types = self.dialect.types is not None and feeds.is_one_way(options.feed)
        if not self.reads_types:
            direction.require(options.feed, self.directed, self.file.name)
        self.file.advice = _sides_on_edges(head, self.ends)
        self.nobody = Nobody(head, self.ends, options)
        self.named, self.is_pairs = head.named, False
        self.weight: int | None = None

    def find_weights(self) -> "EdgeList":
        """Find the column of weights, or the one that says which of all the pairs are tied."""
        head, options, ends = self.dialect.adapt(self.batches.head), self.options, self.ends
        numbers = [name for name in head.names if name]  # pandas' index has no name.
        detected = (bool(head.delimiter) and options.header is None) or len(numbers) == 3
        has_names = head.named and not (detected and names.are_numbered(numbers))
        if options.weight != "weight" or has_names:
            self.weight = weights.weight_column(head, ends, options)
        elif len(head.names) > 2:
            self.weight = 2 if self.dialect.konect else weights.unnamed_weights(head, ends)
        if columns := all_pairs.candidates(head, ends, self.weight, options):
            found, more = self._sample(head.first_rows(SAMPLE_ROWS)), len(head) > SAMPLE_ROWS
            if (more or not self.batches.complete) and all_pairs.may_go_on(found):
                found = self._sample(self.dialect.adapt(self.batches.whole()))
            ties = all_pairs.tie_column(head, columns, self.weight, found, options)
            if ties is not None:
                self.weight, self.is_pairs = ties, True
        if self.weight is not None:
            role = "a table of all pairs, with ties" if self.is_pairs else "weights"
            self.file.note(f"{role} from {head.names[self.weight]!r}")
        elif head.named and options.weight is not None:
            weights.refuse_unused(head, ends)
        return self

    def numbering(self) -> Numbering:
        return Numbering(self.nobody.words)

    def _sample(self, table: Table) -> Listing:
        table, ends = self._numbered(table, self.numbering())
        return numbered(self.file, ends, table.where, ordered=False)

    def _numbered(self, table: Table, numbering: Numbering) -> tuple[Table, list[Column]]:
        """Return the rows whose ends both name somebody, and those ends."""
        table = self.nobody.without_nulls(table)
        ends = [numbering.add(table.columns[end]) for end in self.ends]
        if (nobody := self.nobody.rows(table, ends, numbering.words)).any():
            return table.without_rows(nobody), [end.filter(~nobody) for end in ends]
        return table, ends

    def __iter__(self) -> Iterator[EdgeBatch]:
        yield from self.edges_in(self.batches, tally := Tally(), self.numbering())
        self.report(tally)

    def edges_in(self, batches: Batches, tally: Tally, numbering: Numbering) -> Iterator[EdgeBatch]:
        """Yield the edges of batches that have this list's columns, and count their rows."""
        head, tally.check.survey = batches.head, self.is_pairs
        used = {*self.ends, self.weight, self.dialect.types if self.reads_types else None}
        batches.unused |= {x for x in head.names if x.lower() != "visibility"}
        batches.unused -= {name for i, name in enumerate(head.names) if i in used}
        awaits_weights = self.named and self.weight is None and self.options.weight is not None
        for table in map(self.dialect.adapt, batches):  # JSON Lines may gain a column.
            if awaits_weights and weights.weight_column(table, self.ends, Options()) is not None:
                raise self.file.error("a weight is first given far down; add one to line 1")
            kept, (source, target) = self._numbered(table, numbering)
            tally.rows.update(all=len(table), edges=len(kept))
            where, amounts = located(self.file.name, kept.place), None
            if self.weight is not None:  # Nobody is asked about a tie to themselves.
                loops = self.is_pairs and as_mask(pc.equal(as_text(source), as_text(target)))
                amounts = tally.check.read(kept, self.weight, self.options, loops)
                amounts = amounts if self.options.weight else 1.0 * (amounts != 0)
                matrices.check_weights(amounts, where)
                if self.options.feed is not None:
                    feeds.refuse_negative(amounts, where)
            yield EdgeBatch(source, target, amounts, where)
            if self.reads_types and (mutual := self.dialect.mutual_rows(kept)).any():
                tally.rows.update(mutual=int(mutual.sum()))
                back = located(self.file.name, kept.without_rows(~mutual).place)
                amounts = None if amounts is None else amounts[mutual]
                yield EdgeBatch(target.filter(mutual), source.filter(mutual), amounts, back)

    def report(self, tally: Tally) -> None:
        """Check and report what only the whole list shows."""
        self.dialect.check_count(rows := tally.rows["all"])
        tally.check.finish(self.options, f". {delimited.AS_LISTS}" * (not self.named))
        if self.reads_types:
            self.directed = tally.rows["mutual"] < tally.rows["edges"]
            direction.require(self.options.feed, self.directed, self.file.name)
        self.file.lines = tally.lines or self.file.lines
        self.file.add_notes(tally.notes)
        if not self.file.lines:
            self.file.note(f"rows read: {rows:,}")
        if skipped := rows - tally.rows["edges"]:
            self.file.note(f"rows skipped because an end names nobody: {skipped:,}")

    def listing(self) -> Listing:
        """Read all the batches into memory."""
        found, rows, checked = list[EdgeBatch](), 0, 0
        peak = PEAK_BYTES / (1 + (self.weight is None))
        for batch in self:
            found.append(batch)
            count = max(self.file.rows, rows := rows + len(batch.source))
            if 8 * count > 9 * checked:  # Asking the system takes as long as a small batch.
                self.file.check_memory((checked := count) * peak)
        ends = [batch.source for batch in found] + [batch.target for batch in found]
        amounts = None if self.weight is None else np.concatenate([b.weights for b in found])
        where = chained_places([batch.where for batch in found], [len(b.source) for b in found])
        del found, batch
        ordered = not self.options.known or self.options.missing == "neutral"
        listing = numbered(self.file, ends, where, ordered)
        release_arrow()
        return listing._replace(weights=amounts, directed=self.directed)


def numbered(file: File, ends: list[Column], where: Where, ordered: bool) -> Listing:
    """Make the unweighted listing of numbered ends, which are given as for `join_ends`."""
    ids, source, target = join_ends(ends, ordered, ordered)

    def first_mention(node: int) -> str:
        edge = int(((source == node) | (target == node)).argmax())
        return where(edge).removeprefix(f"{file.name}, ")

    return Listing(Table(file, ["id"], [ids], first_mention), source, target, None, where, False)


def _sides_on_edges(edges: Table, ends: weights.Ends) -> str:
    """Return advice if two columns describe the ends, as `source_party` and `target_party` do."""
    others = [name for i, name in enumerate(edges.names[:50]) if edges.named and i not in ends]
    for pair in names.about_ends(others):
        columns = tuple([edges.names[end], name] for end, name in zip(ends, pair, strict=True))
        return (
            f"If {pair[0]!r} and {pair[1]!r} hold the sides, load the edges with pandas as `edges`,"
            " and pass nodes=pd.concat(edges[c].set_axis(['id', 'side'], axis=1) for c in "
            f"{columns}).dropna(subset='id') with exposure='side'"
        )
    return ""
