"""The paper's first bound."""

from fastdiv.engine.quadratic import BinaryProblem


def bound(problem: BinaryProblem) -> float:
    """Return the number of moves that fit, times Gerschgorin's limit on the top eigenvalue of M."""
    reach = problem.linear + problem.interaction_sizes / 2
    return problem.pad(problem.base + problem.budget.max_moves * float(reach.max(initial=0)))
