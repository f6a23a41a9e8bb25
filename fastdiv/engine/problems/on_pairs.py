"""The problems on a graph of pairs, which is too large to build.

The peel needs only products with that graph, and its core is written out as an ordinary problem.
If the core has too many pairs, the search works on the readers' views. The bound then keeps the
pairs of the shortest feeds. The value of all other feeds is concave, so a tangent bounds it.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from fastdiv.engine.core import Cooling, CoreProblem, Peeled, Screening
from fastdiv.engine.labelling import LabellingProblem
from fastdiv.engine.pairs import Pairs
from fastdiv.engine.presolve.peel import peel
from fastdiv.engine.presolve.postsolve import Choice, Translation, push
from fastdiv.engine.presolve.working_set import first_prices, wide_core
from fastdiv.engine.problems.binary import BinaryProblem
from fastdiv.engine.problems.sides import SidesProblem
from fastdiv.engine.search.side_search import SideSearch
from fastdiv.engine.search.view_search import shifts, views_at, walk
from fastdiv.engine.settings import Settings, WorkingSetSettings
from fastdiv.engine.stages.pair_stages import PLAN
from fastdiv.kernels import greedy, side_scores
from fastdiv.kernels.arrays import Floats, Ints, Mask, dot
from fastdiv.kernels.side_scores import Side, Sides, Terms
from fastdiv.kernels.views import ViewMoves
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

_CELL_BYTES = 80  # The search and the bound take this much for each node and side.
_MERGED = 4e6  # Choices are merged if the moves on which they differ have at most so many entries.


class _Search(SideSearch):
    """The greedy steps. A gain that has risen goes unseen, so they repeat with exact gains."""

    _haste = 1e-6  # One long feed lowers all of its members' gains in every step.

    def __init__(self, problem: "OnPairs", start: Choice) -> None:
        start = start * problem.budget.countable(start.astype(bool))
        side = problem.sides_of(start)
        views = views_at(problem.pairs, problem.alone, side)
        self._set_up(problem, ViewMoves, views, problem.alone, side, problem.gains(start))

    def descend(self, clock: Clock) -> Self:
        problem, state = cast(OnPairs, self._problem), self._state
        while True:
            before = state.totals[greedy.VALUE]
            super().descend(clock)
            if clock.expired or state.totals[greedy.VALUE] <= before:
                return self
            state.gain[:] = problem.gains(self.chosen)
            greedy.descend(self._moves, state, 0.0, 0)


class OnPairs(CoreProblem):
    """What differs if the graph is one of `Pairs`. Its search sees every move as one of side."""

    plan = PLAN
    is_presolved = False

    @property
    def pairs(self) -> Pairs:
        return cast(Pairs, self.adjacency)

    @property
    @abstractmethod
    def alone(self) -> Terms:
        """The moves as changes of side, each of which is worth what it gains alone."""

    @abstractmethod
    def sides_of(self, chosen: Choice) -> Sides: ...

    @abstractmethod
    def choice_of(self, side: Sides | Ints) -> Choice: ...

    @abstractmethod
    def _split(self, short: Pairs, long: Pairs, extra: Floats) -> Self:
        """Return the problem on `short`, in which each move alone gains `extra` more than here."""

    def degrees(self) -> Ints:
        return np.diff(self.pairs.indptr) + (self.pairs.factor > 0)

    @cached_property
    def _whole_work(self) -> float:
        return self.pairs.entries_among(self.usable)

    def work_among(self, moves: Mask | None = None) -> float:
        return self._whole_work if moves is None else self.pairs.entries_among(moves)

    def most_work(self, tuned: WorkingSetSettings) -> float:
        """Return the most entries that `auto` writes out."""
        return max(tuned.most_pairs, tuned.pairs_per_entry * self.adjacency.entries)

    def fits(self, moves: Mask | None, tuned: WorkingSetSettings) -> bool:
        """Whether the pairs among some moves, or among all, are few enough to write out."""
        return self.work_among(moves) <= self.most_work(tuned)

    def core_size(self, peeled: Peeled, tuned: WorkingSetSettings) -> float:
        if self.fits(None, tuned):
            return super().core_size(peeled, tuned)
        return self.work_among(peeled.open) / self.most_work(tuned)

    def explicit(self) -> Any:
        return self.restrict(self.usable)

    def polish(self, start: Choice, clock: Clock) -> Choice:
        return _Search(self, start).descend(clock).chosen

    def explore(
        self, start: Choice, steps: int, rng: np.random.Generator, settings: Settings, clock: Clock
    ) -> Choice:
        return _Search(self, start).explore(steps, rng, 0.0, clock).chosen

    def reach(self, start: Choice, value: float, clock: Clock) -> Choice:
        return _Search(self, start).reach(value, clock).chosen

    def in_turn(self, order: Ints) -> tuple[Choice, Floats]:
        terms, side = self.alone, self.alone.home.copy()
        added = side_scores.send_in_turn(views_at(self.pairs, terms, side), terms, side, order)
        return self.choice_of(side), added

    def without_waste(self, chosen: Choice) -> Choice:
        views = views_at(self.pairs, self.alone, side := self.sides_of(chosen))
        while side_scores.drop_idle(views, self.alone, side):
            pass
        return self.choice_of(side)

    def merged(self, best: Choice, others: Sequence[Choice], clock: Clock) -> Choice:
        """Merge on the explicit problem of the moves that differ, unless that is too large."""
        best, *others = sorted([best, *others], key=self.value, reverse=True)
        differ = (np.array(others) != best).any(0)
        if clock.expired or not 0 < self.work_among(differ) <= _MERGED:
            return best
        core = replace(self, steps=()).restrict(differ, best * ~differ)
        blend = core.merged(best[differ], [other[differ] for other in others], clock)
        return core.expand(blend)

    def _bend(self, pairs: Pairs) -> Floats:
        """Return each node's curvature: as a fraction, it adds this times 1 - |its fractions|²."""
        return self.alone.scale / 2 * self.alone.chance**2 * pairs.own

    def _walk(
        self, start: Choice, bend: Floats | None, cooling: Cooling, settings: Settings, clock: Clock
    ) -> Floats:
        """Return the fractions after a walk whose heats are multiples of a typical node's bend."""
        gains, bends = self.gains(start), self._bend(self.pairs)
        typical = bends[(start != 0) & (bends > self.rounding_error)]
        unit = float(np.median(typical)) if typical.size else self.typical(bends)
        cooling = cooling._replace(hot=cooling.hot * unit, cold=cooling.cold * unit)
        views = views_at(self.pairs, self.alone, self.sides_of(start))
        return walk(views, self.alone, self.budget, gains, bend, cooling, settings, clock)

    def anneal(
        self, starts: Sequence[Choice], cooling: Cooling, settings: Settings, clock: Clock
    ) -> Choice:
        hot, cold = settings.pairs.heats
        cooling = cooling._replace(hot=hot, cold=cold / self.ways)
        share = self._walk(starts[0], None, cooling, settings, clock)
        return self.polish(self.choice_of(share.argmax(1)), clock)

    def relaxed(self, start: Choice, long: Pairs, settings: Settings, clock: Clock) -> Floats:
        """Return the best fractions near a start, if the `long` feeds see fractions of nodes."""
        tuned = settings.pairs
        cooling = Cooling(*tuned.penalties, tuned.sweeps, np.random.SeedSequence(0))
        return self._walk(start, self._bend(long), cooling, settings, clock)

    def _tangent(self, long: Pairs, share: Floats) -> tuple[float, Floats]:
        """Return a constant and a term for each move, whose sum bounds the pairs of `long`.

        With the shifts Δ, those add 2 Σ bend x - scale/2 |√factor B Δ|². The square is convex, so
        it is at least its tangent at the fractions `share`.
        """
        terms, moved = self.alone, shifts(self.alone, share)
        around = np.array([long.multiply(row) + long.own * row for row in moved])
        constant, home = terms.scale / 2 * dot(moved, around), (terms.home, np.arange(self.size))
        extra = 2 * self._bend(long) - terms.scale * terms.chance * (around - around[home])
        extra[home] = 0
        return constant, extra.T

    def tangent_bound(self, share: Floats) -> float:
        """Return the bound from the tangent of all feeds at these fractions."""
        constant, extra = self._tangent(self.pairs, share)
        nodes = np.flatnonzero(self.budget.affordable)
        best = (self.alone.worth + extra).max(1)[nodes]
        return self.pad(self.base + constant + self.budget.select(nodes).knapsack(best).total)

    def row_bound(self) -> float:
        return self.tangent_bound(views_at(self.pairs, self.alone, self.alone.home).share)

    def _above(self, is_long: Mask, share: Floats) -> Self:
        """Return the problem in which the tangent at `share` stands for the long feeds."""
        short, long = self.pairs.seen_by(~is_long), self.pairs.seen_by(is_long)
        constant, extra = self._tangent(long, share)
        steps = push(self.steps, Translation(np.copy, np.copy))
        return replace(self._split(short, long, extra), base=self.base + constant, steps=steps)

    def from_above(self, start: Choice, settings: Settings, clock: Clock) -> Self:
        """Return a problem whose values are never below these, and whose core has few pairs.

        It gives up ever more of the longest feeds, until a peel beside `start` leaves few enough.
        """
        count, tuned = self.pairs.members(self.usable), settings.working_set
        order, products = np.argsort(count, kind="stable"), np.empty(self.size)
        products[order] = np.cumsum((count * (count - 1))[order])
        share, allowed = np.eye(self.ways + 1)[self.sides_of(start)], products.max()
        prices = first_prices(self, start, tuned)
        while (allowed := allowed / settings.pairs.fall) > self.most_work(tuned):
            above = self._above(products > allowed, share)
            left = peel(above, prices, tuned, clock).open if prices else None
            if clock.expired or above.fits(left, tuned):
                break
        long = self.pairs.seen_by(products > allowed)
        return self._above(products > allowed, self.relaxed(start, long, settings, clock))

    def wide_core(self, settings: Settings, clock: Clock) -> CoreProblem:
        core = wide_core(self, settings, clock)
        if core is not self or self.fits(None, settings.working_set):
            return core
        start = self.polish(self.no_moves(), clock)
        return self.from_above(start, settings, clock).wide_core(settings, clock)


class BinaryOnPairs(OnPairs, BinaryProblem):
    """Binary moves. One that raises its node's exposure counts as a move from side 0 to side 1."""

    @cached_property
    def alone(self) -> Terms:
        home, worth = (self.step < 0).astype(Side), np.zeros((self.size, 2))
        worth[np.arange(self.size), 1 - home] = self.linear
        return side_scores.sealed(Terms(home, home, np.abs(self.step), worth, 1.0))

    def sides_of(self, chosen: Choice) -> Sides:
        return self.alone.home ^ chosen

    def choice_of(self, side: Sides | Ints) -> Choice:
        return side != self.alone.home

    def among(self, moves: Ints, **changes: Any) -> BinaryProblem:
        return BinaryProblem.like(super().among(moves, **changes))

    def _split(self, short: Pairs, long: Pairs, extra: Floats) -> Self:
        return replace(self, adjacency=short, linear=self.linear + extra.sum(1))


class SidesOnPairs(OnPairs, SidesProblem):
    """Three or more sides."""

    sides_of, choice_of = LabellingProblem.sides_of, LabellingProblem.choice_of

    @cached_property
    def alone(self) -> Terms:
        memory.require(_CELL_BYTES * self.size * self.sides, "a table of nodes and sides")
        worth, chance = self.scores(self.home, np.arange(self.size)), self._chance.copy()
        return side_scores.sealed(Terms(self.home, self.home, chance, worth, self.scale))

    @property
    def _chance(self) -> Floats:
        return np.broadcast_to(self.chance if self.chance.size else 1.0, self.size)

    def _around(self, side: Sides, nodes: Ints, other: int) -> Floats:
        """Return what these nodes lose by their expected neighbours on one side."""
        p = self._chance
        there = p * (side == other) + (1 - p) * (self.terms.origin == other)
        return self.scale * p[nodes] * self.pairs.multiply(there, nodes=nodes)

    def scores(self, side: Sides, nodes: Ints) -> Floats:
        memory.require(_CELL_BYTES * nodes.size * self.sides, "a table of nodes and sides")
        lost = np.column_stack([self._around(side, nodes, other) for other in range(self.sides)])
        each, home = np.arange(nodes.size), self.home[nodes]
        table = np.broadcast_to(self.worth, (self.size, self.sides))[nodes] - lost
        table += lost[each, home, None]
        table[each, self.terms.origin[nodes]] = -np.inf
        table[each, home] = 0
        return table

    def scan(self, side: Sides, nodes: Ints | None = None) -> Floats:
        nodes = np.arange(self.size) if nodes is None else nodes
        table, each = self.scores(side, nodes), np.arange(nodes.size)
        now = table[each, np.where(side < self.sides, side, self.home)[nodes]]
        table[each, self.home[nodes]] = -np.inf
        return np.column_stack([now, table.max(1), self._around(side, nodes, self.sides)])

    def value(self, chosen: Choice) -> float:
        nodes, side = np.flatnonzero(chosen), self.sides_of(chosen)
        both = self.scores(side, nodes) + self.scores(self.home, nodes)
        return self.base + float(both[np.arange(nodes.size), side[nodes]].sum()) / 2

    def screen(self, threshold: Floats, tuned: WorkingSetSettings, clock: Clock) -> Screening:
        return super().screen(threshold, replace(tuned, screen_work=math.inf), clock)

    def among(self, nodes: Ints, worth: Floats, **changes: Any) -> SidesProblem:
        return SidesProblem.like(super().among(nodes, worth, **changes))

    def _split(self, short: Pairs, long: Pairs, extra: Floats) -> Self:
        worth = replace(self, adjacency=long).scores(self.home, np.arange(self.size))
        return replace(self, adjacency=short, worth=worth + extra)
