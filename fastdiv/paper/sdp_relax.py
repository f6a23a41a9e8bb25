"""SDP-Relax: the semidefinite relaxation, rounded through a Gaussian with its moments."""

import numpy as np

from fastdiv.engine.state import SolveState
from fastdiv.kernels.arrays import Mask
from fastdiv.paper.rounding import prepare_fallback, round_randomly
from fastdiv.paper.sdp_models import by_moves, relax


def solve(state: SolveState) -> None:
    """Solve the semidefinite relaxation for a bound, and round Gaussian samples of it."""
    prepare_fallback(state)
    encoding, problem = state.run.encoding, state.problem
    if (moments := relax(encoding, problem, state.run.clock)) is None:
        return
    nodes, mean, second, bound = moments
    state.add_bound(bound)
    # The covariance is singular, so it has no Cholesky factor.
    variances, axes = np.linalg.eigh(second - np.outer(mean, mean))
    spread = axes * np.sqrt(np.maximum(variances, 0))

    def draw(rng: np.random.Generator) -> Mask:
        sample = np.zeros(problem.size if by_moves(encoding) else encoding.net.size)
        sample[nodes] = mean + spread @ rng.standard_normal(nodes.size)
        if by_moves(encoding):
            return rng.random(problem.size) < sample
        # The sample is a change of exposure: a move is as likely as the share of it covered.
        change = np.repeat(sample, 1 + problem.has_twins)
        return rng.random(problem.size) * problem.step**2 < change * problem.step

    round_randomly(state, problem, draw)
