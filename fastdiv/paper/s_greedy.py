"""S-Greedy: rank the moves once by their own gain per cost, and keep the best prefix."""

import numpy as np

from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.state import State
from fastdiv.kernels.greedy import TINY_COST
from fastdiv.kernels.moves import make_moves


def solve(state: State, problem: QuadraticProblem) -> None:
    """Take moves by their gain per cost alone while they fit, and offer the best prefix."""
    moves = problem.moves
    ratio = moves.linear / np.maximum(moves.cost, TINY_COST)
    eligible, count = moves.step != 0, problem.budget.max_moves
    if (each := problem.size // (moves.graph.indptr.size - 1)) > 1:  # Take each node's best move.
        best = np.where(eligible, ratio, -np.inf).reshape(-1, each).argmax(1)
        eligible &= (np.arange(each) == best[:, None]).ravel()
    if problem.budget.interchangeable and 0 < count < eligible.sum():
        eligible &= ratio >= np.partition(ratio[eligible], -count)[-count]
    order = np.flatnonzero(eligible)
    order = order[np.argsort(-ratio[order], kind="stable")]
    order = problem.budget.first_fit(order)

    chosen = problem.no_moves()
    # This makes all the moves, and returns what each adds to those before it.
    totals = np.append(0, np.cumsum(make_moves(moves, order, chosen, moves.linear.copy())))
    chosen[order[np.argmax(totals >= totals.max() - problem.rounding_error) :]] = False
    state.offer(problem, chosen)
