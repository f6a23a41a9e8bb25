"""SDP-Relax: the semidefinite relaxation, rounded through a Gaussian with its moments."""

import numpy as np

from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.state import State
from fastdiv.errors import InputError
from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Mask
from fastdiv.network import Network
from fastdiv.paper.conic import stoppable
from fastdiv.paper.rounding import prepare_fallback, round_randomly
from fastdiv.paper.sdp_models import Moments, relax_changes, relax_moves
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

MAX_NODES = {"flip": 400, "continuous": 200}
_LARGE = 150  # From this many moves, SCS takes seconds and gets a process of its own.
_BYTES = 2000  # The model and SCS take this much for each pair of moves.
_MAX_ITERS = 20_000


def check_size(net: Network, mode: str) -> None:
    """Refuse a graph that is too large for dense matrices."""
    if net.n_nodes > MAX_NODES[mode]:
        raise InputError(
            f"method='sdp' builds dense matrices and takes at most {MAX_NODES[mode]} nodes in "
            f"{mode} mode, not {net.n_nodes:,}; use method='auto', or 'low-rank' for a bound"
        )


def _by_moves(net: NetworkData, mode: str) -> bool:
    """Whether to relax the moves, as the paper's continuous model has no shifts or acceptance."""
    return mode == "flip" or not net.is_plain


def relax(
    problem: QuadraticProblem,
    net: NetworkData,
    mode: str,
    clock: Clock,
    max_iters: int = _MAX_ITERS,
) -> Moments | None:
    """Solve the relaxation that suits the mode, or return None if time runs out."""
    size = problem.size if _by_moves(net, mode) else 2 * net.size
    memory.require(_BYTES * size**2, "method='sdp'")
    if _by_moves(net, mode):
        return stoppable(relax_moves, (problem, max_iters), size > _LARGE, clock)
    return stoppable(relax_changes, (net, problem, max_iters), size > _LARGE, clock)


def solve(
    state: State, problem: QuadraticProblem, net: NetworkData, mode: str, iterations: int | None
) -> None:
    """Solve the semidefinite relaxation for a bound, and round Gaussian samples of it."""
    prepare_fallback(state)
    if (moments := relax(problem, net, mode, state.run.clock)) is None:
        return
    nodes, mean, second, bound = moments
    state.add_bound(bound, proved=True)
    # The covariance is singular, so it has no Cholesky factor.
    variances, axes = np.linalg.eigh(second - np.outer(mean, mean))
    spread = axes * np.sqrt(np.maximum(variances, 0))

    def draw(rng: np.random.Generator) -> Mask:
        sample = np.zeros(problem.size if _by_moves(net, mode) else net.size)
        sample[nodes] = mean + spread @ rng.standard_normal(nodes.size)
        if _by_moves(net, mode):
            return rng.random(problem.size) < sample
        # The sample is a change of exposure: a move is as likely as the share of it covered.
        change = np.repeat(sample, problem.size // net.size)
        return rng.random(problem.size) * problem.step**2 < change * problem.step

    round_randomly(state, problem, draw, iterations)
