"""Gerschgorin's discs bound the largest eigenvalue, and xᵀx is at most the number of moves."""

from fastdiv.model.problem import BinaryProblem


def bound(problem: BinaryProblem) -> float:
    reach = problem.linear + problem.interaction_sizes / 2
    return problem.pad(problem.base + problem.budget.max_moves * float(reach.max(initial=0)))
