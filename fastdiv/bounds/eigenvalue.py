"""The largest eigenvalue, by power iteration, times the number of moves."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from fastdiv.arrays import Floats, dot
from fastdiv.clock import Clock
from fastdiv.kernels.rows import power_step
from fastdiv.problem import Problem

_ACCURACY = 1e-6  # of the spectrum's width
_CAUTION = 1e3
_WORK = 4e9


def _estimates(problem: Problem, shift: float) -> Iterator[tuple[float, float]]:
    """The Rayleigh quotient and the residual after each step."""
    vector: Floats = np.random.default_rng(0).standard_normal(problem.size)
    vector /= math.sqrt(dot(vector, vector))
    scratch = np.empty((2, problem.size))
    while True:
        yield power_step(problem.moves, shift, vector, scratch)


def bound(problem: Problem, clock: Clock) -> float:
    """Gerschgorin's bound stands until the iteration does better.

    The quotient comes from below. It is short by at most the residual over the vector's share of
    the top eigenvector. That share starts near 1/√n and never shrinks; we allow for a start that
    is _CAUTION times worse.
    """
    diagonal, radii = problem.moves.linear, problem.interaction_sizes() / 2
    lowest, top = float((diagonal - radii).min()), float((diagonal + radii).max())
    width = top - lowest
    # The top eigenvalue is at least the largest diagonal entry, so this makes it the dominant one.
    shift = -(0.6 * lowest + 0.4 * float(diagonal.max()))
    steps = int(min(max(_WORK / problem.entries, 300), 20_000)) if radii.any() and top > 0 else 0
    for quotient, residual in islice(_estimates(problem, shift), steps):
        margin = _CAUTION * math.sqrt(problem.size) * residual
        top = min(top, quotient + margin)
        if margin <= _ACCURACY * width or clock.expired:
            break
    return problem.pad(problem.base + problem.most * max(top, 0))
