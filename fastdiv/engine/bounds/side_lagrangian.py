"""The Lagrangian bound for a problem with several sides; `kernels.side_cuts` has its cuts.

Any multipliers turn the edges into linear terms. Each node then has a best other side, and what
remains is a fractional knapsack.
"""

import math
from typing import NamedTuple

import numpy as np

from fastdiv.engine.bounds.prices import MovingPrices
from fastdiv.engine.bounds.relaxations import LEAST_ROW, Fixing
from fastdiv.engine.labelling import LabellingProblem
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.kernels import side_cuts as kernels
from fastdiv.kernels.arrays import Ints, Mask
from fastdiv.kernels.csr import Graph
from fastdiv.kernels.side_cuts import SLOTS, Point
from fastdiv.kernels.team import over_rows
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

# The iteration converges while the product of these is at most a half: an edge has two ends.
_DUAL_RATE, _PRIMAL_RATE = 1.0, 0.5
_PASS_WORK = 4  # A pass takes about so many times as long as one with two sides.


def need(entries: float, nodes: int, sides: int) -> float:
    """Return the bytes that the bound takes at its peak."""
    return 40 * entries + (150 + 40 * sides) * nodes


class Iterate(NamedTuple):
    """A saved point of the iteration."""

    graph: Graph
    numbers: Ints
    point: Point


class SideLagrangian:
    """A primal-dual iteration from a good choice, on an explicit problem with finite costs."""

    def __init__(self, problem: LabellingProblem, start: Choice, before: Iterate | None) -> None:
        memory.require(need(problem.pass_work, problem.size, problem.sides), "the Lagrangian bound")
        self._problem, self._nodes, self.passes = problem, np.arange(problem.size), 0
        self.pass_work: float = _PASS_WORK * (problem.pass_work + problem.worth.size)
        self.bound, self.attained = math.inf, -math.inf
        top, entries = problem.sides_of(start), problem.adjacency.entries
        y = np.zeros(problem.worth.shape, np.float32)
        y[self._nodes, top] = 1
        if before:
            kept, graph = np.isin(before.numbers, problem.numbers()), before.graph
            joins_kept = np.repeat(kept, np.diff(graph.indptr)) & kept[graph.indices]
            y, top = before.point.y[kept], before.point.top[kept]
            cuts = before.point.slot[joins_kept], before.point.multiplier[joins_kept]
        else:
            slots = np.tile(np.arange(SLOTS, dtype=np.uint16) % problem.sides, (entries, 1))
            cuts = slots, np.zeros((entries, SLOTS), np.float32)
        self._point = Point(y, y.copy(), top, np.empty_like(y), *cuts)
        # The kernels have single precision, so they get terms of which the largest is near 1.
        best = problem.quick_best_cases()
        self._unit = max(float(best.max(initial=0)), problem.rounding_error) or 1.0
        self._worth = (problem.worth / self._unit).astype(np.float32)
        rows = np.maximum(problem.strength, LEAST_ROW * problem.typical(best))
        self._rate = _PRIMAL_RATE * self._unit / rows
        self._prices = MovingPrices(problem.budget, problem.gains(start), self._unit, self._rate)
        self._update_bound()

    @property
    def iterate(self) -> Iterate:
        return Iterate(self._problem.graph, self._problem.numbers(), self._point)

    def advance(self, passes: int, clock: Clock) -> None:
        problem, point, away = self._problem, self._point, np.empty(self._problem.size)
        terms = problem.graph, self._worth, problem.scale / self._unit
        rows = np.arange(problem.size + 1) * (2 * problem.sides)
        for _ in range(passes):
            over_rows(kernels.dual_step, problem.graph.indptr, *terms, point, _DUAL_RATE)
            paid = self._prices.paid()
            over_rows(kernels.primal_step, rows, point, problem.terms.home, paid, self._rate, away)
            self._prices.step(away, rate=1.0)
            self.passes += 1
            if clock.expired:
                break
        self._update_bound()

    def _update_bound(self) -> None:
        problem, y, at_home = self._problem, self._point.y, (self._nodes, self._problem.home)
        profit, offset = problem.worth.copy(), problem.base + problem.lost_at_home
        top = y.argmax(1).astype(np.uint16)
        constant, lost = kernels.linear_terms(
            problem.graph, problem.terms, self._point, top, profit
        )
        staying = profit[at_home]
        profit[at_home] = -np.inf
        profit -= staying[:, None]
        best = profit.max(1)
        knapsack = problem.budget.knapsack(best)
        bound = problem.pad(offset + constant + float(staying.sum()) + knapsack.total)
        if bound < self.bound:
            self.bound, self._profit, self._surplus = bound, profit, knapsack.surplus
            self.price = knapsack.price
        worth = float(np.multiply(problem.worth, y, where=y > 0, out=np.zeros(y.shape)).sum())
        over = self._prices.worth_of_excess(1 - y[at_home].astype(float))
        self.attained = offset + worth - lost - over

    def rounded(self) -> Choice:
        y = self._point.y.copy()
        stays = y[self._nodes, self._problem.home] >= 0.5
        y[self._nodes, self._problem.home] = 2 * stays - 1
        return self._problem.choice_of(y.argmax(1))

    def viable(self, target: float) -> Mask:
        """Mark the sides, home among them, at which a node leaves the bound at least `target`."""
        problem, best = self._problem, self._profit.max(1)
        room = self.bound + problem.rounding_error - target
        with np.errstate(invalid="ignore"):  # A node that may go nowhere has no best side.
            loss = (best + np.maximum(-self._surplus, 0))[:, None] - self._profit
        loss[self._nodes, problem.home] = np.maximum(self._surplus, 0)
        return loss <= max(room, 0)

    def fixing(self, target: float) -> Fixing:
        viable = self.viable(target)
        free = viable.sum(1) > 1
        return Fixing(free, self._problem.choice_of(viable.argmax(1)) * ~free)
