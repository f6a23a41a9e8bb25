"""The peel, which lets a price for the budget decide most moves.

Charge each move a price λ for its cost. A choice x that fits is then worth at most its *priced
value*, value(x) + λ (capacity - cost(x)), and the best priced value is a problem without a budget.
In that problem, a move whose best case does not pay its charge is left out at no loss, and one
whose worst case pays it is made. So the peel is exact for the priced value.
"""

import numpy as np

from fastdiv.engine.budget import PriceRange
from fastdiv.engine.core import CoreProblem, Peeled
from fastdiv.engine.settings import WorkingSetSettings
from fastdiv.runtime.clock import Clock


def peel(
    problem: CoreProblem, prices: PriceRange, tuned: WorkingSetSettings, clock: Clock
) -> Peeled:
    """Decide the moves that are left out, or made, at every price of a range.

    Each decision narrows the best and worst cases of the neighbours, so each round decides more.
    """
    budget, (low, high) = problem.budget, prices
    open_moves, best, forgiveness = problem.screen(slack := budget.charges(low), tuned, clock)
    slack -= best
    del best
    ranges = problem.ranges(open_moves)
    moves, rounds = np.flatnonzero(ranges.open), []
    while moves.size:
        _, best, worst = ranges.of(moves)
        best = best + forgiveness.slack[moves] if forgiveness else best
        short, spare = budget.charges(low, moves) - best, worst - budget.charges(high, moves)
        out, made = short >= 0, (spare >= 0) & (short < 0)
        slack[moves] = np.where(out, short, spare)
        ranges.close(moves[out], made=False)
        ranges.close(moves[made], made=True)
        rounds.append(moves[out | made])
        before, moves = moves.size, moves[~(out | made)]
        if before - moves.size <= tuned.least_progress * before or clock.expired:
            break
    slack[ranges.open | ~budget.affordable] = np.inf
    placeholders, spare = problem.placeholders(ranges.open, high)
    slack[placeholders] = slack[placeholders + 1] = spare
    ranges.close(placeholders, made=True)
    gain = ranges.gains(np.flatnonzero(ranges.open | ranges.made))
    return Peeled(prices, ranges.open, ranges.made, slack, gain, forgiveness, placeholders, rounds)
