"""How much work each stage may do without a time limit.

Work is counted in entries of the graph that are read, never in seconds. That keeps one seed's
answer the same on every machine.
"""

from fastdiv.model.parameters import EFFORT
from fastdiv.model.problem import BinaryProblem


def _passes(problem: BinaryProblem, length: int = 0) -> float:
    """Return a number of passes over the problem, which is lower the longer one pass takes."""
    work = max(problem.pass_work, 1)
    by_size = EFFORT.passes * min(EFFORT.small_work / max(work, length), 1) ** EFFORT.decay
    return min(max(by_size, EFFORT.min_passes, EFFORT.min_work / work), EFFORT.max_passes)


def low_rank(problem: BinaryProblem) -> float:
    """Return the work for the low-rank bound."""
    return _passes(problem) * problem.pass_work


def presolve(problem: BinaryProblem) -> float:
    """Return the work for the Lagrangian bound, once it is known that it cannot end the solve."""
    return EFFORT.presolve * low_rank(problem)


def annealing(problem: BinaryProblem) -> float:
    """Return the work for each annealing restart. On a sparse graph, the moves set the pace."""
    sweeps = EFFORT.annealing * _passes(problem, EFFORT.move_work * problem.size)
    return sweeps * problem.pass_work
