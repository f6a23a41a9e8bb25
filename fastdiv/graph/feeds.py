"""Scale each reader's weights to a sum of 1, and add the two directions of each pair.

The weight between two sides is then the sum, over the readers, of the share of their feed that
comes from another side. That sum hides each reader's own shares, so a network keeps its *feeds*
too: a row for each node, with those whom it reads and the weights as they were given.
"""

from typing import NamedTuple, get_args

import numpy as np

from fastdiv.errors import check_choice
from fastdiv.graph.argument_types import Feed
from fastdiv.graph.numbers import Where, refuse
from fastdiv.kernels import csr, feed_shares, team
from fastdiv.kernels.arrays import Array, Floats, Ints, Mask, frozen
from fastdiv.kernels.csr import Graph

FEW_ENTRIES = 2**18  # Fewer are scaled by NumPy, so that a small input waits for no compiler.


def check_feed(feed: object) -> None:
    if feed is not None:
        check_choice("feed", feed, get_args(Feed))


def is_one_way(feed: str | None) -> bool:
    """Return whether only one end of an edge reads the other."""
    return feed in ("source", "target")


def refuse_negative(weights: Floats, where: Where) -> None:
    if weights.min(initial=0) < 0:
        rule = "feed= takes no negative weights; drop those edges, or pass weight=None"
        refuse("weight", weights, weights < 0, where, rule)


def unless_ones(weights: Floats) -> Floats:
    """Return the weights, or an empty array if all are 1, as a Graph stores them."""
    ones = weights.size and weights[0] == 1 and weights.min() == 1 == weights.max()
    return np.empty(0) if ones else weights


def _amounts(rows: Graph) -> Floats:
    return rows.weights if rows.weights.size else np.ones(rows.indices.size)


def _shares(rows: Graph, scales: Floats) -> Floats:
    """Return each entry's share of a feed, given the scale of that feed's reader."""
    amounts = feed_shares.HEADROOM * _amounts(rows)
    return np.maximum(amounts * scales, feed_shares.LEAST_SHARE)


def scales_of(totals: Floats) -> Floats:
    """Return the scales of `kernels.feed_shares`, given the weight that each node reads."""
    return 1 / (feed_shares.HEADROOM * np.where(totals > 0, totals, 1))


def _offsets(lengths: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)])


class MutualRows(NamedTuple):
    """A run of rows of a symmetric graph, in which both ends of an edge read each other."""

    rows: Graph
    totals: Floats
    """The weight that each row reads."""

    def scaled(self, first: int, scales: Floats) -> tuple[Graph, Graph]:
        """Return the rows of the network and of its feeds, given the `scales` of all nodes.

        The first of these rows is that of the node `first`.
        """
        rows, scales = self.rows, frozen(scales.view())
        if rows.indices.size < FEW_ENTRIES:
            own, other = scales[first + csr.owners(rows)], scales[rows.indices]
            shares = _shares(rows, own) + _shares(rows, other)
        else:
            shares = np.empty(rows.indices.size)
            team.over_rows(feed_shares.mutual_shares, rows.indptr, rows, first, scales, shares)
        return csr.seal(rows.indptr, rows.indices, unless_ones(shares)), rows


class TaggedRows(NamedTuple):
    """A run of rows whose entries say who reads whom; see `kernels.feed_shares`."""

    rows: Graph
    totals: Floats
    reads: Ints
    """How many nodes each row reads."""
    ties: Ints
    """How many it reads or is read by."""

    def scaled(self, first: int, scales: Floats) -> tuple[Graph, Graph]:
        """Do the same as `MutualRows.scaled`."""
        rows, tie_starts, feed_starts = self.rows, _offsets(self.ties), _offsets(self.reads)
        if rows.indices.size < FEW_ENTRIES:
            own, other, starts = _tags(rows)
            parts = _shares(rows, scales[np.where(own, first + csr.owners(rows), other)])
            shares = np.bincount(np.cumsum(starts) - 1, parts).astype(float)
            ties = Graph(tie_starts, other[starts], shares)
            feeds = Graph(feed_starts, other[own], rows.weights[own[: rows.weights.size]])
        else:
            size, read = tie_starts[-1], feed_starts[-1]
            ties = Graph(tie_starts, np.empty(size, np.uint32), np.empty(size))
            amounts = np.empty(read if rows.weights.size else 0)
            feeds = Graph(feed_starts, np.empty(read, np.uint32), amounts)
            given = rows, first, frozen(scales.view())
            team.over_rows(feed_shares.split_tagged, rows.indptr, *given, ties, feeds)
        return csr.seal(*ties[:2], unless_ones(ties.weights)), csr.seal(*feeds)


def _tags(rows: Graph) -> tuple[Mask, Array, Mask]:
    """Return for each tagged entry if its row reads, the other node, and if it begins a pair."""
    other = rows.indices >> 1
    starts = np.diff(csr.owners(rows) << 32 | other, prepend=-1) != 0
    return rows.indices & 1 == 0, other, starts


def counted(rows: Graph, tagged: bool) -> MutualRows | TaggedRows:
    """Add up what each of some read-only rows reads. O(their entries)."""
    size = rows.indptr.size - 1
    if not tagged:
        return MutualRows(rows, row_totals(rows))
    if rows.indices.size < FEW_ENTRIES:
        (own, _, starts), owners = _tags(rows), csr.owners(rows)
        totals = np.bincount(owners, _amounts(rows) * own, size).astype(float)
        reads, ties = (np.bincount(owners[which], minlength=size) for which in (own, starts))
        return TaggedRows(rows, totals, reads, ties)
    found = TaggedRows(rows, np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64))
    team.over_rows(feed_shares.count_tagged, rows.indptr, *found)
    return found


def row_totals(rows: Graph) -> Floats:
    """Return the sum of the weights in each of a run of rows."""
    lengths = np.diff(rows.indptr)
    totals = lengths.astype(float)
    if rows.weights.size:
        totals[lengths > 0] = np.add.reduceat(rows.weights, rows.indptr[:-1][lengths > 0])
    return totals
