"""For each chosen node, find the unchosen node that does best in its place.

Undoing one node's change alters the gain of its neighbours only. So its neighbours are tried one by
one, and the best of all other nodes is looked up in a list that is sorted by cost. Nodes that
cannot be best are set aside first. With d edges at the chosen nodes, it takes O((n + d) log n).
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import Choice
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.limits import TOLERANCE, Limits
from fastdiv.objectives.changes import Changes

_SWING = 8.001  # A change moves a neighbour's gain by at most 8 times their edge's weight.
_ROUNDING = 1e-12  # A gain below this fraction of a node's weighted degree is a rounding error.


class Offers(NamedTuple):
    """Nodes that could take a chosen node's place, with what each would add to the value."""

    place: Ints
    """Which of the chosen nodes is replaced, as a position among them."""
    node: Ints
    gain: Floats


class _Room(NamedTuple):
    """What a choice leaves of the budget and of each group's quota."""

    budget: float
    quota: Floats
    group: Ints
    """Each node's group. Without quotas, all nodes are in one."""


def _room(net: NetworkData, choice: Choice, limits: Limits) -> _Room:
    cost = net.cost[choice.indices]
    left = choice.budget * (1 + TOLERANCE) - math.fsum(cost)
    if limits.groups is None or not limits.has_quotas:
        return _Room(left, np.array([np.inf]), np.zeros(net.size, np.int64))
    quotas, group = limits.quotas(choice.budget) * (1 + TOLERANCE), limits.groups.index
    return _Room(left, quotas - np.bincount(group[choice.indices], cost, quotas.size), group)


def _range_minima(values: Ints, starts: Ints, stops: Ints) -> Ints:
    """Return the least of values[start:stop] for ranges that are not empty.

    Two windows whose width is a power of two cover a range. The minima of all windows of one width
    give those of twice the width, so only one width is in memory at a time.
    """
    minima, level = np.empty(starts.size, np.int64), np.frexp(stops - starts)[1] - 1
    for power in range(level.max(initial=-1) + 1):
        width, now = 2**power, np.flatnonzero(level == power)
        minima[now] = np.minimum(values[starts[now]], values[stops[now] - width])
        values = np.minimum(values[:-width], values[width:])
    return minima


class _Shelf:
    """Candidates in sections, each sorted by cost, so that the affordable ones form a range."""

    def __init__(self, ranked: Ints, section: Ints, cost: Floats) -> None:
        """`ranked` lists the candidates, the best first. `section` and `cost` cover all nodes."""
        self._ranked = ranked
        self._costs, cost_rank = np.unique(cost[ranked], return_inverse=True)
        keys = section[ranked] * self._costs.size + cost_rank
        self._rank = np.argsort(keys, kind="stable")
        self._keys = keys[self._rank]
        self._slot = np.full(cost.size, -1)
        self._slot[ranked[self._rank]] = np.arange(ranked.size)

    def best(
        self, section: Ints, allowance: Floats, place: Ints, barred: Ints
    ) -> tuple[Ints, Ints]:
        """For each query, find the best candidate of a section that costs at most an allowance.

        The query `place[e]` may not take the node `barred[e]`. Returns the queries that have an
        answer, and their answers.
        """
        first_key = section * self._costs.size
        affordable = np.searchsorted(self._costs, allowance, "right")
        start, stop = np.searchsorted(self._keys, [first_key, first_key + affordable])
        slot = self._slot[barred]
        inside = (start[place] <= slot) & (slot < stop[place])
        # The barred nodes cut each range into pieces. Each query gets its own stretch of numbers,
        # so that one sort puts the cuts of all queries in order.
        stride = self._ranked.size + 1
        offset, cuts = np.arange(section.size) * stride, place[inside] * stride + slot[inside]
        starts = np.sort(np.concatenate([offset + start, cuts + 1]))
        stops = np.sort(np.concatenate([offset + stop, cuts]))
        starts, stops = starts[starts < stops], stops[starts < stops]
        rank = np.full(section.size, self._ranked.size)
        minima = _range_minima(self._rank, starts % stride, stops % stride)
        np.minimum.at(rank, starts // stride, minima)
        answered = np.flatnonzero(rank < self._ranked.size)
        return answered, self._ranked[rank[answered]]


class _Search:
    """What the searches for all the chosen nodes share."""

    def __init__(self, net: NetworkData, choice: Choice, limits: Limits, changes: Changes) -> None:
        self._net, self._changes = net, changes
        self._room = room = _room(net, choice, limits)
        self._least = _ROUNDING * np.abs(net.adjacency.strength())
        self._is_free = net.cost < np.inf
        self._is_free[choice.indices] = self._is_free[limits.barred(net)] = False
        gain = changes.best_gains(np.arange(net.size))
        self._gain = np.where(gain > self._least, gain, 0)
        self.hopeful = self._undominated(gain, _SWING * net.adjacency.heaviest(choice.indices))
        helpful = np.flatnonzero(self.hopeful & (self._gain > 0))
        ranked = helpful[np.argsort(-self._gain[helpful], kind="stable")]
        fits_quota = net.cost[ranked] <= room.quota[room.group[ranked]]
        self._anywhere = _Shelf(ranked[fits_quota], np.zeros_like(room.group), net.cost)
        # The others fit their quota only in the place of a node of their own group.
        self._within_group = _Shelf(ranked[~fits_quota], room.group, net.cost)

    def _undominated(self, gain: Floats, swing: Floats | float) -> Mask:
        """Mark the free nodes that may be best, if undoing a change moves each gain by `swing`."""
        cost, group, low, high = self._net.cost, self._room.group, gain - swing, gain + swing
        nodes = np.flatnonzero(self._is_free & (high > 0))
        shelf = _Shelf(nodes[np.argsort(-low[nodes])], group, cost)
        rival = shelf.best(group[nodes], cost[nodes], nodes[:0], nodes[:0])[1]
        return np.bincount(nodes[high[nodes] >= low[rival]], minlength=gain.size) > 0

    def _fits(self, leaving: Ints, entering: Ints) -> Mask:
        """Return whether each exchange of two nodes stays within the budget and the quotas."""
        cost, room = self._net.cost, self._room
        group = room.group[entering]
        freed = np.where(room.group[leaving] == group, cost[leaving], 0)
        return cost[entering] <= np.minimum(room.budget + cost[leaving], room.quota[group] + freed)

    def _from_shelves(self, leaving: Ints, place: Ints, barred: Ints) -> list[Offers]:
        """Return each shelf's best offers, without the nodes that are barred from a place."""
        room, group, found = self._room, self._room.group[leaving], []
        for shelf, section, left in (
            (self._anywhere, np.zeros_like(group), room.budget),
            (self._within_group, group, np.minimum(room.budget, room.quota[group])),
        ):
            answered, node = shelf.best(section, left + self._net.cost[leaving], place, barred)
            found.append(Offers(answered, node, self._gain[node]))
        return found

    def offers(self, leaving: Ints, ties: sp.csr_array) -> list[Offers]:
        """Return offers for chosen nodes with these `ties`, among which is the best for each."""
        first = self._from_shelves(leaving, leaving[:0], leaving[:0])[0]
        floor = np.zeros(leaving.size)
        if first.place.size:  # A neighbour that cannot reach this offer's worst case needs no look.
            floor[first.place] = first.gain - _SWING * np.abs(ties[first.place, first.node])
        most = self._gain[ties.indices] + _SWING * np.abs(ties.data)
        kept = np.flatnonzero(most >= np.repeat(floor, np.diff(ties.indptr)))
        place = np.searchsorted(ties.indptr, kept, "right") - 1
        neighbour = ties.indices[kept].astype(np.int64)
        gain = self._changes.best_gains(neighbour, leaving[place], ties.data[kept])
        useful = (gain > self._least[neighbour]) & self._fits(leaving[place], neighbour)
        near = Offers(place[useful], neighbour[useful], gain[useful])
        return [near, *self._from_shelves(leaving, place, neighbour)]


def substitutes(
    net: NetworkData, choice: Choice, limits: Limits, changes: Changes
) -> tuple[Ints, Floats]:
    """Return each chosen node's best substitute, and what that adds once the node is dropped.

    They are -1 and 0 where no node both fits and helps. They are -1 and NaN for an included node,
    which the limits do not allow to drop. Of equal substitutes, the first in node order is taken.
    """
    search, chosen = _Search(net, choice, limits, changes), choice.indices
    best, best_gain = np.full(chosen.size, net.size), np.zeros(chosen.size)
    for block, ties in net.adjacency.ties(chosen, search.hopeful):
        offers = search.offers(chosen[block], ties)
        place, node, gain = map(np.concatenate, zip(*offers, strict=True))
        np.maximum.at(best_gain, block[place], gain)
        is_best = gain == best_gain[block[place]]
        np.minimum.at(best, block[place[is_best]], node[is_best])
    included = np.isin(chosen, limits.include)
    return np.where(included | (best == net.size), -1, best), np.where(included, np.nan, best_gain)
