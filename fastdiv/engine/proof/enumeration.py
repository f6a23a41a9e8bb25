"""Solve a tiny problem by trying every choice."""

import numpy as np

from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.kernels.arrays import Mask
from fastdiv.kernels.enumeration import best_of_all

MOST_CHOICES = 2**18  # These take about a millisecond, which is less than presolve takes to start.
_MOST_MOVES = 200  # The interactions are held as a dense matrix.


def is_tiny(problem: BinaryProblem) -> bool:
    """Whether the problem has few enough choices that fit to try them all."""
    if problem.size > _MOST_MOVES:
        return False
    choices = of_this_size = 1
    for size in range(1, problem.budget.max_moves + 1):
        of_this_size = of_this_size * (problem.size - size + 1) // size
        choices += of_this_size
    return choices <= MOST_CHOICES


def optimum(problem: BinaryProblem) -> Mask:
    """Return the best choice that fits. The problem's graph must join its moves."""
    n, best = problem.size, problem.no_moves()
    if depth := problem.budget.max_moves:
        scratch = np.zeros((n, n)), np.zeros((depth, n + 2)), np.empty(depth, np.int64)
        best_of_all(problem.moves, problem.rounding_error, *scratch, best)
    return best
