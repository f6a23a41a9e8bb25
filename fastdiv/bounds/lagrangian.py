"""The Lagrangian relaxation. Every choice of its multipliers gives a valid bound."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.bounds.knapsack import critical_price, priced_total
from fastdiv.kernels import lagrangian as kernels
from fastdiv.kernels.arrays import Floats, Ints, Mask, dot
from fastdiv.kernels.csr import Graph
from fastdiv.kernels.team import over_rows
from fastdiv.model.problem import BinaryProblem
from fastdiv.model.reductions import best_case
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock
from fastdiv.search.local import polish
from fastdiv.search.position import Position

_WORK = 3e9  # entries, after which the bound stands as it is
_ACCURACY = 1e-5  # of the gain
_DUAL_RATE = 0.5  # one over the number of moves in an edge's term
PASSES = 10
"""Passes between two evaluations of the bound."""


class Iterate(NamedTuple):
    """Where an iteration stands on some moves, from which one on other moves can go on."""

    graph: Graph
    numbers: Ints  # of its moves in the whole problem, rising
    x: Floats
    share: NDArray[np.float32]


def _among(graph: Graph, kept: Mask) -> Mask:
    """The entries that join two kept nodes."""
    return np.repeat(kept, np.diff(graph.indptr)) & kept[graph.indices]


class Lagrangian:
    """Iterates from a good choice towards the optimum of the linear relaxation.

    Only the moves whose best case earns half the current price per cost take part. The others
    add nothing to the bound while the price stays above that floor; if it falls to it, they join.
    At a small budget this leaves a sliver of the graph. Costs must be finite.
    """

    def __init__(
        self, problem: BinaryProblem, start: Mask, best_case: Floats, before: Iterate | None = None
    ) -> None:
        self._problem, self._best_case = problem, best_case
        self.bound = math.inf
        self.attained = -math.inf  # a value that the relaxation reaches: the bound stays above it
        self.surplus = np.zeros(problem.size)
        """Making a move with a negative surplus, or omitting one with a positive surplus, lowers
        the bound by that much."""
        self.passes = 0
        self._price = Position.at(problem, start).price
        x = start.astype(np.float64)
        if before:
            numbers = problem.numbers()
            x[np.isin(numbers, before.numbers)] = before.x[np.isin(before.numbers, numbers)]
        self._begin(x, self._price / 2, before)

    def _begin(self, x: Floats, floor: float, before: Iterate | None) -> None:
        problem = self._problem
        self.active = (self._best_case > floor * problem.moves.cost) | (x > 0)
        if not floor or self.active.mean() > 0.8:
            self.active[:], floor = True, 0.0
        self._floor = floor
        self._part = part = problem.restrict(self.active) if floor else problem
        if floor and not part.moves.capacity:  # All of them fit, so the price would fall.
            self._begin(x, 0.0, before)
            return
        memory.require(7 * part.entries + 120 * problem.size, "the Lagrangian bound")
        self._x = x[self.active]
        self._point = (self._x - 0.5).astype(np.float32)
        sizes = part.interaction_sizes
        typical = part.typical(sizes + np.abs(part.moves.linear))
        self._rate = 1 / np.maximum(sizes, 1e-3 * typical)
        self._share = np.zeros(part.moves.graph.indices.size, np.float32)
        if before:  # Both entries of an edge carry over or neither, so they still agree.
            numbers = part.numbers()
            carried = before.share[_among(before.graph, np.isin(before.numbers, numbers))]
            self._share[_among(part.moves.graph, np.isin(numbers, before.numbers))] = carried
        self._evaluate(0.0)
        self._evaluate(_DUAL_RATE)  # Makes the multipliers complementary to a whole-numbered start.

    @property
    def iterate(self) -> Iterate:
        return Iterate(self._part.moves.graph, self._part.numbers(), self._x, self._share)

    @property
    def entries(self) -> int:
        """The work of one pass."""
        return self._part.entries

    @property
    def exhausted(self) -> bool:
        return self.passes >= min(max(_WORK / self.entries, 100), 3000)

    @property
    def x(self) -> Floats:
        """The current fractional choice."""
        x = np.zeros(self._problem.size)
        x[self.active] = self._x
        return x

    def _dual_step(self, rate: float) -> tuple[Floats, float]:
        moves, (profit, constant) = self._part.moves, np.empty((2, self._part.size))
        state = self._share, self._point, rate, profit, constant
        over_rows(kernels.dual_step, moves.graph.indptr, moves, *state)
        return profit, float(constant.sum())

    def _evaluate(self, rate: float) -> Floats:
        part, problem = self._part, self._problem
        profit, constant = self._dual_step(rate)
        everywhere = self._best_case.copy()
        everywhere[self.active] = profit
        price = max(critical_price(profit, part), self._floor)
        bound = problem.pad(problem.base + constant + priced_total(everywhere, problem, price))
        if bound < self.bound:
            self.bound, self.surplus = bound, everywhere - price * problem.moves.cost
        return profit

    def advance(self, clock: Clock) -> None:
        """Do PASSES passes, and update the bound."""
        part, moves = self._part, self._part.moves
        for left in reversed(range(PASSES)):
            last = not left or clock.expired
            profit = self._evaluate(_DUAL_RATE) if last else self._dual_step(_DUAL_RATE)[0]
            self._price = kernels.primal_step(
                self._x, self._point, profit, self._rate, moves.cost, moves.capacity, self._price
            )
            self.passes += 1
            if last:
                break
        if dot(self._x, moves.cost) <= moves.capacity * (1 + 1e-8):
            values = np.empty(part.size)
            over_rows(kernels.relaxed_values, moves.graph.indptr, moves, self._x, values)
            self.attained = max(self.attained, part.base + float(values.sum()))
        if self._price < self._floor and not clock.expired:
            floor = self._price / 2 if self._price > self._floor / 4 else 0.0
            self._begin(self.x, floor, self.iterate)


def bound(problem: BinaryProblem, clock: Clock) -> float:
    """The optimum of the linear relaxation, approached from above."""
    problem = problem.affordable().unbudgeted()
    if not problem.size:
        return problem.base
    relaxed = Lagrangian(problem, polish(problem, problem.nothing(), clock), best_case(problem))
    while not (relaxed.exhausted or clock.expired):
        relaxed.advance(clock)
        if relaxed.bound - relaxed.attained <= _ACCURACY * (relaxed.bound - problem.base):
            break
    return relaxed.bound
