"""The peel, which lets two prices decide most moves and leaves the rest as the working set."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastdiv.engine.budget import Price
from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.engine.settings import WORKING_SET
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.peel import FALL, MADE, RISE, no_shifts
from fastdiv.runtime.clock import Clock


class Prices(NamedTuple):
    """Two gains per cost for each move.

    A move that cannot earn more than `low` is presumed out, and one that is sure of `high` made.
    """

    low: Floats
    high: Floats


class Peeled(NamedTuple):
    """The outcome of the peel. A move that is neither `open` nor `made` is presumed out."""

    open: Mask
    made: Mask
    worth: Floats
    """For a move presumed out, its best case when it was peeled; for one presumed made, its worst.
    For an open move, its gain beside the made ones."""
    value: float
    """The value of the choice `made`."""
    forced: Mask
    """The moves that the prices left open, but that were peeled to make the core fit."""


class GainRanges:
    """The range of each move's gain, while some moves are made and others are still open.

    It reads the graph of the nodes, so that one visit serves both twins in continuous mode.
    """

    def __init__(self, problem: BinaryProblem, open_moves: Mask) -> None:
        self._problem, self.open, self.made = problem, open_moves, problem.no_moves()
        self._shifts = no_shifts(problem.size >> problem.has_twins)
        moves = np.flatnonzero(open_moves)
        step = problem.step[moves]  # Of two twins, one has a positive step and one a negative.
        for column, own in (RISE, step > 0), (FALL, step < 0):
            self._shifts[moves[own] >> problem.has_twins, column] = step[own]

    def close(self, moves: Ints, made: bool) -> None:
        """Take open moves as made, or as left out."""
        step, nodes = self._problem.step[moves], moves >> self._problem.has_twins
        self.open[moves], self.made[moves] = False, made
        self._shifts[nodes[step > 0], RISE] = 0
        self._shifts[nodes[step < 0], FALL] = 0
        if made:
            np.add.at(self._shifts[:, MADE], nodes, step)

    def of(self, moves: Ints) -> tuple[Floats, Floats, Floats]:
        """Return these moves' gains beside the made ones, their best cases and their worst.

        The best case adds a move's positive interactions with open moves, and the worst case its
        negative ones. `moves` must be in rising order. O(their degrees).
        """
        problem, step = self._problem, self._problem.step[moves]
        if problem.has_twins:
            first = np.diff(moves >> 1, prepend=-1) > 0
            sums = problem.adjacency.neighbour_shifts(moves[first] >> 1, self._shifts)
            sums = sums.take(np.cumsum(first) - 1, 0)
        else:
            sums = problem.adjacency.neighbour_shifts(moves, self._shifts)
        factor = -2 * step
        gain = problem.linear[moves] + factor * sums[:, MADE]
        rising, falling = factor * sums[:, RISE], factor * sums[:, FALL]
        helping, harming = np.maximum(rising, falling), np.minimum(rising, falling)
        if problem.has_twins:
            with_twin = 2 * problem.twin_bond[moves >> 1] * step * problem.step[moves ^ 1]
            gain += with_twin * self.made[moves ^ 1]
            harming += with_twin * self.open[moves ^ 1]
        return gain, gain + helping, gain + harming


def prices_beside(problem: BinaryProblem, good: Mask) -> Prices:
    """Return two prices that probably enclose the budget's.

    The estimate takes each move's gain beside a `good` choice, such as the greedy one, and fills
    the budget with the best of them. The first that is left over sets the price.
    """
    overall, extra = problem.budget.price(problem.gains(good))
    factors = WORKING_SET.low, WORKING_SET.high
    return Prices(*(problem.budget.per_move(Price(f * overall, f * extra)) for f in factors))


def first_prices(problem: BinaryProblem, good: Mask) -> Prices | None:
    """Return the prices for a problem in memory, or None if a peel would not pay."""
    if problem.pass_work < WORKING_SET.min_work or not problem.budget.binds:
        return None
    prices = prices_beside(problem, good)
    return prices if prices.high.any() else None


def _least_in_doubt(problem: BinaryProblem, moves: Ints, doubt: Floats) -> Mask:
    """Mark the open moves whose peeling saves the most edges for what it may loosen the bound."""
    nodes, indptr = moves >> problem.has_twins, problem.adjacency.indptr
    degree = 1 + indptr[nodes + 1] - indptr[nodes]
    order = np.argsort(doubt / degree, kind="stable")
    count = np.searchsorted(np.cumsum(degree[order]), WORKING_SET.narrowing * degree.sum()) + 1
    marked = np.zeros(moves.size, bool)
    marked[order[:count]] = True
    return marked


def peel(
    problem: BinaryProblem,
    prices: Prices,
    clock: Clock,
    fits: Callable[[Mask], bool] = lambda _: True,
) -> Peeled:
    """Guess which moves an optimum leaves out and which it makes, and keep the others open.

    A move is presumed out if even its best case does not pay its cost at the low price, and made if
    even its worst case pays it at the high one. Each decision narrows the ranges of the neighbours,
    so the next round decides more. If the open moves are then too many for `fits`, more rounds peel
    those that come nearest to a price, as narrower prices would.
    """
    open_moves, worth = np.isfinite(problem.budget.cost), np.zeros(problem.size)
    if problem.common_interaction:  # Best cases then follow from the degrees, in O(n).
        worth = np.where(open_moves, problem.extreme_gains(sign=1.0), 0)
        open_moves &= worth > prices.low * np.where(open_moves, problem.budget.cost, 0)
    ranges = GainRanges(problem, open_moves)
    moves, forced, stalled = np.flatnonzero(ranges.open), problem.no_moves(), False
    while moves.size and not (stalled and fits(ranges.open)):
        _, best, worst = ranges.of(moves)
        cost = problem.budget.cost[moves]
        above, below = best - prices.low[moves] * cost, prices.high[moves] * cost - worst
        out, made = above <= 0, (below <= 0) & (above > 0)
        if stalled:
            extra = _least_in_doubt(problem, moves, np.minimum(above, below)) & ~(out | made)
            forced[moves[extra]] = True
            out |= extra & (above < below) & (cost > 0)  # Nothing would hold a free outsider back.
            made |= extra & ~out
        worth[moves] = np.where(out, best, worst)
        ranges.close(moves[out], made=False)
        ranges.close(moves[made], made=True)
        before, moves = moves.size, moves[~(out | made)]
        stalled |= before - moves.size <= WORKING_SET.least_progress * before or clock.expired
    moves = np.flatnonzero(ranges.open | ranges.made)
    gain, made = ranges.of(moves)[0], ranges.made[moves]
    worth[moves[~made]] = gain[~made]
    value = problem.value_from(ranges.made, gain[made])
    return Peeled(ranges.open, ranges.made, worth, value, forced)
