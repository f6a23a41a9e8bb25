"""Read edge lists in batches. One may have a row for every pair, and say which are tied."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from fastdiv.errors import examples
from fastdiv.graph import direction, feeds, matrices
from fastdiv.graph.numbers import Where
from fastdiv.graph.spelling import WEIGHTS, bare, fold
from fastdiv.kernels.arrays import Floats
from fastdiv.reading import delimited, names, weights
from fastdiv.reading.dialects import Dialect
from fastdiv.reading.ends import find_ends
from fastdiv.reading.files import File
from fastdiv.reading.ids import Numbering, join_ends
from fastdiv.reading.listing import Listing
from fastdiv.reading.names import COUNTERS, TIE, TIME, has_word
from fastdiv.reading.numerals import BLANKS, is_entry, is_nothing
from fastdiv.reading.odd_ids import Nobody
from fastdiv.reading.options import Options
from fastdiv.reading.table import Batches, Column, Table, as_mask, as_text, chained_places, located
from fastdiv.reading.weights import Ends
from fastdiv.runtime.memory import release_arrow

SAMPLE_ROWS = 2**15  # the rows on which a table of all pairs is first looked for
PEAK_BYTES = 52  # for each edge while a weighted graph is built; about half that without weights
COMPLETE = 0.95  # the share of the pairs that must be listed; surveys lose a few
MIN_NODES = 5  # From here on, a complete graph without weights is hardly ever meant.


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
        roles = has_word(source, names.READER) != has_word(target, names.READER)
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
        if columns := _tie_candidates(head, ends, self.weight, options):
            found, more = self._sample(head.first_rows(SAMPLE_ROWS)), len(head) > SAMPLE_ROWS
            if (more or not self.batches.complete) and _may_be_all_pairs(found):
                found = self._sample(self.dialect.adapt(self.batches.whole()))
            ties = _tie_column(head, columns, self.weight, found, options)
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


def _sides_on_edges(edges: Table, ends: Ends) -> str:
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


def _tie_candidates(table: Table, ends: Ends, chosen: int | None, options: Options) -> list[int]:
    """Return the columns that could say which pairs are tied. `chosen` holds the weights."""
    found = [chosen] if chosen is not None else []
    for i, name in enumerate(table.names[: 0 if found else 200]):
        counts = i == 0 and fold(name) in COUNTERS
        if not (i in ends or counts or has_word(name, TIME)) and all(map(is_entry, table.head(i))):
            found.append(i)
    found = [i for i in found if bare(table.names[i]) in WEIGHTS] or found
    if options.format == "pairs" and not found:
        raise table.file.error("a table of all pairs needs a column that says which are tied")
    zeros = any(is_nothing(c) and c.lower() not in BLANKS for i in found for c in {*table.head(i)})
    return found if options.format == "pairs" or (zeros and options.format != "edges") else []


def _may_be_all_pairs(top: Listing) -> bool:
    """Return whether the first rows of a long table are dense enough to be those of all pairs."""
    rectangle = np.unique(top.source).size * np.unique(top.target).size
    return 2 * top.source.size > min(10 * len(top.nodes), rectangle) or _is_complete(top)


def _is_complete(found: Listing) -> bool:
    """Return whether all pairs are listed: of all nodes, of each group, or of two kinds."""
    n, source, target = len(found.nodes), found.source.astype(np.int64), found.target
    low, high = np.minimum(source, target), np.maximum(source, target)
    pairs = np.unique((low * n + high)[low != high]).size
    group = np.arange(n)  # the lowest node of each one's group, which is at most two steps away
    np.minimum.at(group, high, low)
    sizes = np.bincount(group := group[group])
    possible = int((sizes * (sizes - 1) // 2).sum())
    if not np.isin(source, target).any():
        possible = np.unique(source).size * np.unique(target).size
    elif (group[low] != group[high]).any():
        return False
    return source.size >= max(6, 1.5 * n) and pairs >= COMPLETE * possible  # not just a triangle


def _tie_column(
    table: Table, columns: list[int], chosen: int | None, found: Listing, options: Options
) -> int | None:
    """Find the column of ties among the `_tie_candidates`, if this is a table of all pairs."""
    asked, name = options.format == "pairs", table.names[columns[0]]
    if not asked and not _is_complete(found):
        return None
    # Nobody lists each node with itself but to fill a square.
    square = 2 * np.count_nonzero(found.source == found.target) > len(found.nodes)
    worded = has_word(name, TIE) or names.names_strength(name) or not table.named
    if len(columns) == 1 and (asked or square or worded or chosen is not None):
        return columns[0]
    if asked or square or (options.weight is not None and len(found.nodes) >= MIN_NODES):
        cause = f"it may list all pairs, with their ties in {examples(table.titles(columns))}"
        mend = f"weight={table.title(columns[0])!r} or the like, or format='edges' if all are tied"
        raise table.file.error(f"{cause}; pass {mend}")
    return None
