"""The semidefinite bound at any size: turn the vectors, certify, and repeat with more work."""

import time
from collections.abc import Iterator

import numpy as np

from fastdiv.clock import Clock
from fastdiv.problem import Problem
from fastdiv.relaxations.low_rank import Certificate, LowRank
from fastdiv.search.local import polish

_WORK = 1e9  # entries to read in turning vectors, where there is no time limit
_ACCURACY = 3e-4
_MOST_PASSES = 3000
FIRST_PASSES = 40


def certificates(relaxed: LowRank, problem: Problem, clock: Clock) -> Iterator[Certificate]:
    """Ever better bounds, until they converge or the work or time is used up."""
    allowed = _MOST_PASSES if clock.timed else min(_WORK / problem.entries, _MOST_PASSES)
    while True:
        began = time.perf_counter()
        found = relaxed.certify(int(min(60 + 12 * relaxed.passes**0.5, 400)), clock)
        yield found
        passes = int(min(2 * relaxed.passes, allowed - relaxed.passes))
        converged = found.bound - found.estimate <= _ACCURACY * abs(found.estimate - problem.base)
        if (
            converged
            or 2 * passes <= relaxed.passes
            or clock.remaining < 2 * (time.perf_counter() - began)
        ):
            return
        relaxed.advance(passes, clock.share(0.5))


def bound(problem: Problem, clock: Clock) -> float:
    problem = problem.affordable().unbudgeted()
    if not problem.size:
        return problem.base
    relaxed = LowRank(problem, polish(problem, problem.nothing(), clock), np.random.default_rng(0))
    relaxed.advance(FIRST_PASSES, clock)
    return min(found.bound for found in certificates(relaxed, problem, clock))
