"""The paper's third bound."""

import numpy as np

from fastdiv.engine.presolve.fixing import best_case
from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.kernels.rows import top_sums


def bound(problem: BinaryProblem) -> float:
    """Return the sum of the ℓ largest rows of M, each counted by its ℓ largest positive entries.

    Here ℓ is the number of moves that fit. O(m).
    """
    if not problem.budget.max_moves:
        return problem.base
    if problem.has_twins or not problem.adjacency.in_memory:  # All positive entries count.
        rows = np.maximum(problem.linear, 0) + (best_case(problem) - problem.linear) / 2
    else:
        rows = top_sums(problem.moves, 0.5, True, problem.budget.max_moves)
    largest = np.partition(rows, -problem.budget.max_moves)[-problem.budget.max_moves :]
    return problem.pad(problem.base + float(largest.sum()))
