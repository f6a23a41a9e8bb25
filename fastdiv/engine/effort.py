"""How much work each stage may do without a time limit.

Work is counted in entries of the graph that are read, never in seconds. That keeps one seed's
answer the same on every machine.
"""

from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.engine.settings import EFFORT


def _passes(work: float, length: int = 0) -> float:
    """Return a number of passes over `work` entries, which is lower the longer one pass takes."""
    work = max(work, 1)
    by_size = EFFORT.passes * min(EFFORT.small_work / max(work, length), 1) ** EFFORT.decay
    return min(max(by_size, EFFORT.min_passes, EFFORT.min_work / work), EFFORT.max_passes)


def fraction(core: BinaryProblem, whole: BinaryProblem) -> float:
    """Return the core's fraction of the entries that a solve of the whole problem would read."""
    return min(core.pass_work / (whole.work_among() + whole.size or 1), 1.0)


def low_rank(core: BinaryProblem, whole: BinaryProblem) -> float:
    """Return the work for the low-rank bound. A small core may use what its smallness has saved."""
    size, whole_size = core.pass_work, core.pass_work / (fraction(core, whole) or 1)
    saved = min(_passes(whole_size) * whole_size, EFFORT.saved_work, EFFORT.max_passes * size)
    return max(_passes(size) * size, saved)


def presolve(core: BinaryProblem, whole: BinaryProblem) -> float:
    """Return the work for the Lagrangian bound, once it is known that it cannot end the solve."""
    return EFFORT.presolve * low_rank(core, whole)


def sweeps(core: BinaryProblem) -> float:
    """Return the sweeps for each annealing restart. On a sparse graph, the moves set the pace."""
    return EFFORT.annealing * _passes(core.pass_work, EFFORT.move_work * core.size)


def annealing(core: BinaryProblem, whole: BinaryProblem) -> float:
    return sweeps(core) * core.pass_work


def branching(core: BinaryProblem, whole: BinaryProblem) -> float:
    return EFFORT.branching
