"""The peel, which lets two prices decide most moves and leaves the rest as the working set."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastdiv.engine.budget import Price
from fastdiv.engine.core import CoreProblem, Peeled
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.settings import (
    WorkingSetSettings,
)
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.runtime.clock import Clock


class Prices(NamedTuple):
    """Two gains per cost for each move.

    A move that cannot earn more than `low` is presumed out, and one that is sure of `high` made.
    """

    low: Floats
    high: Floats


def prices_beside(problem: CoreProblem, good: Choice, tuned: WorkingSetSettings) -> Prices:
    """Return two prices that probably enclose the budget's.

    The estimate takes each move's gain beside a `good` choice, such as the greedy one, and fills
    the budget with the best of them. The first that is left over sets the price.
    """
    overall, extra = problem.budget.price(problem.gains(good))
    factors = tuned.low, tuned.high
    return Prices(*(problem.budget.per_move(Price(f * overall, f * extra)) for f in factors))


def first_prices(problem: CoreProblem, good: Choice, tuned: WorkingSetSettings) -> Prices | None:
    """Return the prices for a problem in memory, or None if a peel would not pay."""
    if problem.pass_work < tuned.min_work or not problem.budget.binds:
        return None
    prices = prices_beside(problem, good, tuned)
    return prices if prices.high.any() else None


def _least_in_doubt(problem: CoreProblem, moves: Ints, doubt: Floats, fraction: float) -> Mask:
    """Mark the open moves whose peeling saves the most edges for what it may loosen the bound."""
    degree = 1 + problem.degrees()[moves]
    order = np.argsort(doubt / degree, kind="stable")
    count = np.searchsorted(np.cumsum(degree[order]), fraction * degree.sum()) + 1
    marked = np.zeros(moves.size, bool)
    marked[order[:count]] = True
    return marked


def peel(
    problem: CoreProblem,
    prices: Prices,
    tuned: WorkingSetSettings,
    clock: Clock,
    fits: Callable[[Mask], bool] = lambda _: True,
) -> Peeled:
    """Guess which moves an optimum leaves out and which it makes, and keep the others open.

    A move is presumed out if even its best case does not pay its cost at the low price, and made if
    even its worst case pays it at the high one. Each decision narrows the ranges of the neighbours,
    so the next round decides more. If the open moves are then too many for `fits`, more rounds peel
    those that come nearest to a price, as narrower prices would.
    """
    budget = problem.budget
    open_moves, worth, forgiveness = problem.screen(
        prices.low * np.where(budget.affordable, budget.cost, 0), tuned, clock
    )
    ranges = problem.ranges(open_moves)
    moves, forced, stalled = np.flatnonzero(ranges.open), problem.no_moves() != 0, False
    while moves.size and not (stalled and fits(ranges.open)):
        _, best, worst = ranges.of(moves)
        best = best + forgiveness.slack[moves] if forgiveness else best
        cost = problem.budget.cost[moves]
        above, below = best - prices.low[moves] * cost, prices.high[moves] * cost - worst
        out, made = above <= 0, (below <= 0) & (above > 0)
        if stalled:
            extra = _least_in_doubt(problem, moves, np.minimum(above, below), tuned.narrowing)
            extra &= ~(out | made)
            forced[moves[extra]] = True
            # Nothing would hold a free outsider back, so it is made if it can be.
            out |= extra & (above < below) & ((cost > 0) | (worst == -np.inf))
            made |= extra & ~out
        worth[moves] = np.where(out, best, worst)
        ranges.close(moves[out], made=False)
        ranges.close(moves[made], made=True)
        before, moves = moves.size, moves[~(out | made)]
        stalled |= before - moves.size <= tuned.least_progress * before or clock.expired
    placeholders, worst = problem.placeholders(ranges.open, prices.high)
    worth[placeholders] = worst
    ranges.close(placeholders, made=True)
    moves = np.flatnonzero(ranges.open | ranges.made)
    gain, made = ranges.gains(moves), ranges.made[moves]
    worth[moves[~made]] = gain[~made]
    return Peeled(ranges.open, ranges.made, worth, gain[made], forced, forgiveness, placeholders)
