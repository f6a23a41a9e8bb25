"""The problem in which each node has two moves, and the graph is that of the nodes.

A graph of the moves would have four times the edges, so it is built only for the core.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fastdiv.engine.adjacency import BYTES_PER_MOVE, InMemory
from fastdiv.engine.core import Peeled
from fastdiv.engine.gain_ranges import GainRanges
from fastdiv.engine.plan import Plan
from fastdiv.engine.presolve.postsolve import Translation, push
from fastdiv.engine.problems.binary import PLAN, BinaryProblem
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.stages import pricing, searching, shrinking
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask, dot, frozen
from fastdiv.kernels.moves import Moves
from fastdiv.kernels.range_ends import split_nodes
from fastdiv.runtime import memory


class _TwinRanges(GainRanges):
    """The ranges of the gains, for which one visit to a node's row serves both of its twins."""

    bond: Floats

    def _rows(self, moves: Ints) -> Ints:
        return moves >> 1

    def _sums(self, moves: Ints) -> Floats:
        first = np.diff(moves >> 1, prepend=-1) > 0
        return super()._sums(moves[first] >> 1).take(np.cumsum(first) - 1, 0)

    def _terms(self, moves: Ints) -> tuple[Floats, Floats, Floats]:
        gain, helping, harming = super()._terms(moves)
        both = 2 * self.bond[moves >> 1] * self._step[moves] * self._step[moves ^ 1]
        return gain + both * self.made[moves ^ 1], helping, harming + both * self.open[moves ^ 1]


@dataclass(frozen=True, eq=False, kw_only=True)
class TwinProblem(BinaryProblem):
    """Node i has the twin moves 2i and 2i + 1, of which one has a positive step and one a negative.

    Each twin interacts with both twins of every neighbour, and with its own twin as if by an edge
    of weight -bond[i]. Every subproblem is a `BinaryProblem`.
    """

    plan = Plan(
        PLAN.search,
        core=(shrinking.ROW_BOUND, pricing.WORKING_SET_WITH_COPY),
        presolve=(searching.LOCAL_SEARCH,),  # This is reached only if the core lacks memory.
    )
    common_interaction = 0.0
    _has_rows = False

    bond: Floats

    @cached_property
    def moves(self) -> Moves:
        return BinaryProblem.like(self).moves._replace(twin_bond=frozen(self.bond))

    def degrees(self) -> Ints:
        return np.repeat(super().degrees(), 2)

    def interact(self, vector: Floats | Mask) -> Floats:
        shift = (self.step * vector).reshape(-1, 2)
        around = self.adjacency.multiply(shift.sum(1))[:, None]
        return -2 * self.step * (around - self.bond[:, None] * shift[:, ::-1]).ravel()

    def ranges(self, open_moves: Mask) -> GainRanges:
        ranges = _TwinRanges(self.adjacency, self.step, self.linear, open_moves)
        ranges.bond = self.bond
        return ranges

    def placeholders(self, open_moves: Mask, price: Floats) -> tuple[Ints, Floats]:
        """Return the first twins of the nodes that surely change, though to an unknown end.

        What the neighbours add to the twins' gains is in proportion to their steps. It cancels in
        one weighted mean of the two gains, and the better twin gains at least that mean.
        """
        first = 2 * np.flatnonzero(open_moves[::2] & open_moves[1::2])
        own, other = np.abs(self.step[first]), np.abs(self.step[first + 1])
        share = np.divide(own, own + other, out=np.zeros(own.size), where=own * other > 0)
        worst = (1 - share) * self.linear[first] + share * self.linear[first + 1]
        spare = worst - self.budget.charges(price, first)
        return first[sure := (share > 0) & (spare >= 0)], spare[sure]

    def priced_core(self, peeled: Peeled) -> QuadraticProblem:
        """Return the priced core, in which a node that surely changes has one move.

        Its first twin has paid for the change. The second is free, and goes on to the other end.
        """
        first, second = peeled.placeholders, peeled.placeholders + 1
        if not first.size:
            return super().priced_core(peeled)
        step, cost, gain = self.step.copy(), self.budget.cost.copy(), peeled.gain.copy()
        at = np.searchsorted(np.flatnonzero(peeled.open | peeled.made), first)
        gain[at + 1] -= gain[at] + 2 * self.bond[first >> 1] * step[first] * step[second]
        step[second] -= step[first]
        cost[second] = 0

        def to_twins(chosen: Mask) -> Mask:
            twins = chosen.copy()
            twins[second] &= chosen[first]
            twins[first] &= ~chosen[second]
            return twins

        def from_twins(twins: Mask) -> Mask:
            chosen = twins.copy()
            chosen[first] |= twins[second]
            return chosen

        back = Translation(to_twins, from_twins, lambda t: not (t[first] & t[second]).any())
        budget, steps = replace(self.budget, cost=cost), push(self.steps, back)
        restated = TwinProblem.like(self, step=step, budget=budget, steps=steps)
        return restated.priced_core(peeled._replace(gain=gain, placeholders=first[:0]))

    def among(self, moves: Ints, **changes: Any) -> QuadraticProblem:
        first = np.flatnonzero(np.diff(moves >> 1, prepend=-1))
        nodes = moves[first] >> 1
        graph = self.adjacency.subgraph(nodes)
        if nodes.size < moves.size:
            graph = _split(graph, np.append(first, moves.size), self.bond[nodes])
        return BinaryProblem.like(self, adjacency=InMemory(graph), step=self.step[moves], **changes)

    def explicit(self) -> QuadraticProblem:
        return self.restrict(self.usable)

    affordable = explicit


def _split(graph: csr.Graph, first: Ints, bond: Floats) -> csr.Graph:
    """Return the graph in which node i is replaced by the moves first[i] to first[i + 1] - 1."""
    twins = np.diff(first)
    entries = int(dot(twins, csr.multiply(csr.unweighted(graph), twins * 1.0, False) + twins - 1))
    memory.require(12 * entries + BYTES_PER_MOVE * first[-1], "mode='continuous'")
    indices, weights = np.empty(entries, np.uint32), np.empty(entries)
    return csr.Graph(split_nodes(graph, first, bond, indices, weights), indices, weights)
