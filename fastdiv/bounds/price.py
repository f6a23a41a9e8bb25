"""Estimate the budget's price, which is what one more unit of it would add to the optimum."""

import numpy as np

from fastdiv.bounds.low_rank.relaxation import LowRank
from fastdiv.kernels.greedy import FREE
from fastdiv.model.parameters import WORKING_SET
from fastdiv.model.peel import Prices
from fastdiv.model.problem import BinaryProblem
from fastdiv.runtime.clock import Clock


def _candidates(problem: BinaryProblem) -> tuple[BinaryProblem, float] | None:
    """Return the problem over the moves that gain most per cost alone, and the price among them.

    That price ignores all interactions. Returns None if those moves are most of the problem.
    """
    budget = problem.budget
    ratio = np.where(budget.affordable, problem.linear / np.maximum(budget.cost, FREE), 0)
    order = np.flatnonzero(ratio > 0)
    if (count := int(WORKING_SET.candidates * budget.max_moves)) < order.size:
        order = order[np.argpartition(-ratio[order], count)[:count]]
    order = order[np.argsort(-ratio[order], kind="stable")]
    spent = np.cumsum(budget.cost[order])
    if not order.size or spent[-1] <= budget.capacity:
        return None
    chosen = problem.no_moves()
    chosen[order[: np.searchsorted(spent, WORKING_SET.candidates * budget.capacity) + 1]] = True
    if problem.work_among(chosen) > WORKING_SET.max_candidate_work * problem.work_among():
        return None
    alone = ratio[order[np.searchsorted(spent, budget.capacity, "right")]]
    return problem.restrict(chosen), float(alone)


def first_prices(problem: BinaryProblem, clock: Clock) -> Prices | None:
    """Return two prices that probably enclose the true one, or None if a working set would not pay.

    The estimate is the budget's multiplier in the low-rank relaxation of the best few moves.
    """
    if problem.pass_work < WORKING_SET.min_work or not problem.budget.binds:
        return None
    if (found := _candidates(problem)) is None:
        return None
    candidates, price = found[0].coloured(), found[1]
    start = candidates.linear >= price * candidates.budget.cost
    relaxed = LowRank(candidates, start, np.random.default_rng(0), price=0.6 * price)
    for _ in range(WORKING_SET.price_steps):
        relaxed.cut(WORKING_SET.price_rounds, clock)
        before, price = price, relaxed.price
        if abs(price - before) < WORKING_SET.price_accuracy * price:
            break
    return Prices(WORKING_SET.low * price, WORKING_SET.high * price)
