"""S-Greedy: rank the moves once by their own gain per cost, and keep the best prefix."""

import numpy as np

from fastdiv.engine.core import CoreProblem
from fastdiv.engine.state import State
from fastdiv.kernels.greedy import TINY_COST


def solve(state: State, problem: CoreProblem) -> None:
    """Take moves by their gain per cost alone while they fit, and offer the best prefix."""
    gain, count = problem.gains(problem.no_moves()), problem.budget.max_moves
    eligible = problem.usable & (gain > -np.inf)  # A node may have no side to go to.
    ratio = np.where(eligible, gain, 0) / np.maximum(problem.budget.cost, TINY_COST)
    each = problem.size // (problem.adjacency.indptr.size - 1)
    if each > 1:  # Take each node's best move.
        best = np.where(eligible, ratio, -np.inf).reshape(-1, each).argmax(1)
        eligible &= (np.arange(each) == best[:, None]).ravel()
    if problem.budget.interchangeable and 0 < count < eligible.sum():
        eligible &= ratio >= np.partition(ratio[eligible], -count)[-count]
    order = np.flatnonzero(eligible)
    order = order[np.argsort(-ratio[order], kind="stable")]
    order = problem.budget.first_fit(order)

    chosen, added = problem.in_turn(order)
    totals = np.append(0, np.cumsum(added))
    chosen[order[np.argmax(totals >= totals.max() - problem.rounding_error) :]] = 0
    state.offer(problem, chosen)
