"""S-Greedy: rank the moves once by their own gain per cost, and keep the best prefix."""

import numpy as np

from fastdiv.engine.state import SolveState
from fastdiv.kernels.greedy import TINY_COST
from fastdiv.kernels.moves import make_moves


def solve(state: SolveState) -> None:
    """Take moves by their gain per cost alone while they fit, and offer the best prefix."""
    problem = state.problem
    moves = problem.moves
    ratio = moves.linear / np.maximum(moves.cost, TINY_COST)
    eligible = moves.step != 0
    if problem.has_twins:  # Only the better of a node's two moves takes part.
        twin = 2 * np.flatnonzero(eligible[::2] & eligible[1::2])
        eligible[twin + (ratio[twin] >= ratio[twin + 1])] = False
    if problem.budget.interchangeable and 0 < problem.budget.max_moves < eligible.sum():
        eligible &= (
            ratio
            >= np.partition(ratio[eligible], -problem.budget.max_moves)[-problem.budget.max_moves]
        )
    order = np.flatnonzero(eligible)
    order = order[np.argsort(-ratio[order], kind="stable")]
    order = problem.budget.first_fit(order)

    chosen = problem.no_moves()
    # This makes all the moves, and returns what each adds to those before it.
    totals = np.append(0, np.cumsum(make_moves(moves, order, chosen, moves.linear.copy())))
    chosen[order[np.argmax(totals >= totals.max() - problem.rounding_error) :]] = False
    state.offer(problem, chosen)
