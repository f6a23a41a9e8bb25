"""How much work a solve without a time limit may do. It is counted in passes, never in seconds."""

from fastdiv.model.problem import BinaryProblem

_SMALL, _SMALL_PASSES = 200_000, 4000  # entries, and the passes up to that size
_FALL = 0.4  # above it, ten times the entries get 40% of the passes
_FEWEST_PASSES = 900  # fewer leave the bound far from what the method can do
_LEAST_WORK = 1e8  # entries, about a tenth of a second, which even a tiny problem gets
_MOST_PASSES = 20_000
_MOVE_WORK = 32  # entries that a sweep reads in the time that it takes to decide on one move

SMALL_CORE = 20_000
"""Entries, up to which a core is worth an attempt at a proof."""

PROGRAM, PROGRAM_CORE = 3.0, 3000
"""CP-SAT's deterministic seconds, and the entries up to which they usually close a wide gap."""

CLOSE = 2
"""Typical edges in a gap that a proof is likely to close soon."""

_BRANCHING = 1e9  # entries, about a second, for such a gap


def passes(problem: BinaryProblem, length: int = 0) -> float:
    """For the bound. Longer passes get fewer, since each is felt more.

    A pass is as long as the entries, or as `length` if that is more.
    """
    entries = max(problem.entries, 1)
    by_size = _SMALL_PASSES * min(_SMALL / max(entries, length), 1) ** _FALL
    return min(max(by_size, _FEWEST_PASSES, _LEAST_WORK / entries), _MOST_PASSES)


def shrinking(problem: BinaryProblem) -> float:
    """Entries for the Lagrangian bound, once it is known not to meet the answer."""
    return passes(problem) * problem.entries / 3


def sweeps(problem: BinaryProblem) -> float:
    """For each annealing restart. On a sparse graph, the moves take longer than their rows."""
    return passes(problem, _MOVE_WORK * problem.size) / 5


def branching(distance: float) -> float:
    """Entries for branch and bound. A wider gap, in typical edges, is less likely to repay them."""
    return _BRANCHING * min(CLOSE / max(distance, CLOSE), 1) ** 2
