"""The paper's three bounds on xᵀMx, where M is four times its P, and ℓ moves fit."""

import numpy as np

from fastdiv.engine.bounds.spectrum import Lanczos
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.kernels.arrays import frozen
from fastdiv.kernels.lanczos import Operator
from fastdiv.runtime.clock import Clock

_ACCURACY = 1e-6  # Lanczos stops within this fraction of the spectrum's width.
_WORK = 4e9  # It also stops after about this many entries, which take some seconds.
_FEWEST_STEPS, _MOST_STEPS = 300, 10_000


def gerschgorin(problem: QuadraticProblem, clock: Clock) -> float:
    """Return Bound1: ℓ times Gerschgorin's limit on the largest eigenvalue of M."""
    reach = problem.linear + problem.interaction_sizes / 2
    return problem.pad(problem.base + problem.budget.max_moves * float(reach.max(initial=0)))


def eigenvalue(problem: QuadraticProblem, clock: Clock, work: float = _WORK) -> float:
    """Return Bound2: ℓ times that eigenvalue. Until Lanczos gives a lower one, it is Bound1."""
    moves, radii = problem.moves, problem.interaction_sizes / 2
    top = float((moves.linear + radii).max())
    width = top - float((moves.linear - radii).min())
    if radii.any() and top > 0:
        # The matrix is Diag(linear) - Diag(step) W Diag(step), so the operator is its negative.
        parts = -moves.linear / width, moves.step / np.sqrt(width), np.zeros(problem.size)
        operator = Operator(moves.graph, *map(frozen, parts))
        lanczos = Lanczos(operator, np.random.default_rng(0))
        steps = min(max(work / problem.pass_work, _FEWEST_STEPS), _MOST_STEPS)
        while lanczos.steps < steps and not clock.expired:
            lanczos.advance(10 + lanczos.steps // 4, clock)  # A bracket costs many steps.
            ritz, ceiling = lanczos.bracket(negated=True)
            top = min(top, width * ceiling)
            if top <= width * (ritz + _ACCURACY):
                break
    return problem.pad(problem.base + problem.budget.max_moves * max(top, 0))


def rows(problem: QuadraticProblem, clock: Clock) -> float:
    """Return Bound3: the ℓ largest rows of M, each counted by its ℓ largest positive entries."""
    return problem.row_bound()
