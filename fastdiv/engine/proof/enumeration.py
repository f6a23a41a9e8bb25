"""Solve a tiny problem by trying every choice."""

import numpy as np

from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.kernels.arrays import Mask
from fastdiv.kernels.enumeration import best_of_all


def optimum(problem: QuadraticProblem) -> Mask:
    """Return the best choice that fits. The problem must be explicit."""
    n, best = problem.size, problem.no_moves()
    if depth := problem.budget.max_moves:
        scratch = np.zeros((n, n)), np.zeros((depth, n + 2)), np.empty(depth, np.int64)
        best_of_all(problem.moves, problem.rounding_error, *scratch, best)
    return best
