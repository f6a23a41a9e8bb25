"""The Lagrangian bound, which replaces each interaction by a linear term above it.

What remains is a fractional knapsack. Every choice of the multipliers gives a valid bound, and the
best choice gives the optimum of the linear relaxation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.engine.bounds.relaxations import LEAST_ROW, Fixing, LinearRelaxation
from fastdiv.engine.budget import Price
from fastdiv.engine.core import CoreProblem
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.search.position import Position
from fastdiv.engine.settings import Settings
from fastdiv.kernels import lagrangian as kernels
from fastdiv.kernels import team
from fastdiv.kernels.arrays import Floats, Ints, Mask, dot, frozen
from fastdiv.kernels.csr import Graph
from fastdiv.kernels.cuts import fill_joints
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

_WORK = 3e9  # The iteration ends after this many entries, which take some seconds,
_PASSES = 100, 3000  # but not outside this range of passes.
_ACCURACY = 1e-5  # `bound` stops within this fraction of the gain.
# The iteration converges while the product of these is at most a half: an edge has two ends.
_DUAL_RATE, _PRIMAL_RATE = 0.25, 2.0


class Iterate(NamedTuple):
    """A saved point of the iteration, from which one on a smaller problem can go on."""

    graph: Graph
    numbers: Ints
    x: Floats
    multipliers: NDArray[np.float32]


class Lagrangian:
    """A primal-dual iteration from a good choice towards the optimum of the linear relaxation.

    Costs must be finite. `before` must come from a problem that this one was restricted from.
    """

    def __init__(
        self, problem: QuadraticProblem, start: Mask, before: Iterate | None = None
    ) -> None:
        each = 11 if before else 8  # Carrying the multipliers over takes masks of the entries.
        memory.require(each * problem.pass_work + 150 * problem.size, "the Lagrangian bound")
        self._problem, self.passes, self.pass_work = problem, 0, float(problem.pass_work)
        self.bound = math.inf
        self.attained = -math.inf
        """A value that the relaxation reaches, so that the bound will never fall below it."""
        self.surplus = np.zeros(problem.size)
        """Each move's reduced cost: going against its sign lowers the bound by its size."""
        self.x = start.astype(np.float64)
        """The current fractional choice."""
        self._multipliers = np.zeros(problem.graph.indices.size, np.float32)
        if before:
            # Both entries of an edge carry over or neither, so they still agree.
            kept, graph = np.isin(before.numbers, problem.numbers()), before.graph
            joins_kept = np.repeat(kept, np.diff(graph.indptr)) & kept[graph.indices]
            self.x, self._multipliers = before.x[kept], before.multipliers[joins_kept]
        sizes, budget = problem.interaction_sizes, problem.budget
        price = Position.at(problem, start).price
        rate = 1 / np.maximum(sizes, LEAST_ROW * problem.typical(sizes + np.abs(problem.linear)))
        prices = budget.prices or np.outer([0, np.inf], np.ones(budget.quota.size + 1))
        lowest, highest = (np.append(end[: budget.quota.size], end.min()) for end in prices)
        joint, unit = np.empty_like(self._multipliers), float(1 / rate.min())
        team.over_rows(fill_joints, problem.graph.indptr, problem.moves, unit / 4, joint)
        self._point = kernels.Point(
            joint,
            unit,
            self._multipliers,
            np.empty(problem.size),
            self.x,
            (self.x - 0.5).astype(np.float32),
            rate * _PRIMAL_RATE,
            budget.by_cost if budget.has_quotas else frozen(np.arange(problem.size)),
            budget.group_starts,
            price.overall + np.append(price.extra, 0),
            lowest,
            highest,
            np.zeros(problem.size),
        )
        rows = team.blocks(problem.graph.indptr)
        self._plan = team.plan([rows, team.SERIAL], 2 * problem.pass_work)
        # A first, long step fits the multipliers to the start.
        first = team.plan([rows], problem.pass_work), problem.moves, self._point
        team.share(kernels.iterate, *first, _DUAL_RATE if before else 1.0)
        self._evaluate()

    @property
    def iterate(self) -> Iterate:
        return Iterate(self._problem.graph, self._problem.numbers(), self.x, self._multipliers)

    def rounded(self) -> Mask:
        return self.x > 0.5

    def fixing(self, target: float) -> Fixing:
        fixed = self.bound - np.abs(self.surplus) + self._problem.rounding_error < target
        return Fixing(~fixed, fixed & (self.surplus > 0))

    def _evaluate(self) -> None:
        """Update `bound` and `attained`."""
        problem, terms = self._problem, np.empty((3, self._problem.size))
        arrays = problem.moves, self._multipliers, self.x, terms
        team.over_rows(kernels.evaluate, problem.graph.indptr, *arrays)
        knapsack = problem.budget.knapsack(terms[0])
        bound = problem.pad(problem.base + float(terms[1].sum()) + knapsack.total)
        if bound < self.bound:
            self.bound, self.surplus, self.price = bound, knapsack.surplus, knapsack.price
        if self.passes:  # x has been projected, so it misses a limit only at the end of its range.
            budget, (*own, overall) = problem.budget, self._point.prices
            price = Price.of(np.append(np.subtract(own, overall), overall))
            unspent = dot(price.by_limit, budget.limits - budget.spending(self.x))
            self.attained = max(self.attained, problem.base + float(terms[2].sum()) + unspent)

    def advance(self, passes: int, clock: Clock) -> None:
        """Do some passes, and update `bound` and `attained`."""
        arguments = self._problem.moves, self._point, _DUAL_RATE
        for rounds in clock.batches(passes, self._plan.work):
            team.share(kernels.iterate, self._plan, *arguments, rounds=rounds)
            self.passes += rounds
        self._evaluate()


def is_exhausted(relaxed: LinearRelaxation) -> bool:
    """Whether an iteration has done so many passes that more would gain next to nothing."""
    return relaxed.passes >= np.clip(_WORK / relaxed.pass_work, *_PASSES)


def bound(problem: CoreProblem, settings: Settings, clock: Clock) -> float:
    """Return the optimum of the linear relaxation, approached from above."""
    problem = problem.affordable().unbudgeted()
    if not problem.size:
        return problem.base
    relaxed = problem.linear_relaxation(problem.polish(problem.no_moves(), clock))
    while not (is_exhausted(relaxed) or clock.expired):
        relaxed.advance(settings.presolve.passes, clock)
        gap = relaxed.bound - relaxed.attained - 2 * problem.rounding_error  # A bound is padded.
        if gap <= _ACCURACY * (relaxed.bound - problem.base):
            break
    return relaxed.bound
