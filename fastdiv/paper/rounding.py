"""What SDP-Relax and Glover's method share: the paper's matrix, and randomised rounding."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from fastdiv.engine.problem import Problem
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.search.local import greedy
from fastdiv.engine.state import State
from fastdiv.graph.matrices import to_scipy
from fastdiv.kernels.arrays import Mask

_ITERATIONS = 200


def matrix_of(problem: QuadraticProblem) -> sp.csr_array:
    """Return the symmetric M for which x is worth base + xᵀMx: four times the paper's P."""
    step = sp.diags_array(problem.step)
    return sp.csr_array(sp.diags_array(problem.linear) - step @ to_scipy(problem.graph) @ step)


def prepare_fallback(state: State) -> None:
    """Under a time limit, have an answer and a bound ready in case the relaxation is late."""
    if state.run.clock.timed:
        state.add_bound(state.problem.row_bound(), proved=True)
        greedy(state)


def round_randomly(
    state: State, core: Problem, draw: Callable[[np.random.Generator], Mask], iterations: int | None
) -> None:
    """Offer many random choices, each cut down to fit and polished, and improve the best."""
    run, problem, rng, count = state.run, state.problem, state.run.rng(0), iterations or _ITERATIONS
    for done in range(count):
        run.progress[0] = done / count
        state.offer(core, core.polish(draw(rng), run.clock))
        if state.should_stop:
            return
    start, steps = state.incumbent.chosen, run.settings.local_search.steps
    state.offer(problem, problem.explore(start, steps, rng, run.settings, run.clock))
