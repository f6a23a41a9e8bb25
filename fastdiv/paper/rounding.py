"""Randomised rounding, which the two relaxation methods share."""

from collections.abc import Callable

import numpy as np

from fastdiv.engine.bounds import row_bound as rows
from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.engine.search.local import explore, polish
from fastdiv.engine.search.position import Position
from fastdiv.engine.state import SolveState
from fastdiv.kernels.arrays import Mask
from fastdiv.paper import i_greedy

ITERATIONS = 200


def prepare_fallback(state: SolveState) -> None:
    """Under a time limit, have an answer and a bound ready in case the relaxation is late."""
    if state.run.clock.timed:
        state.add_bound(rows.bound(state.problem))
        state.offer(state.problem, polish(state.problem, state.problem.no_moves(), state.run.clock))


def round_randomly(
    state: SolveState, problem: BinaryProblem, draw: Callable[[np.random.Generator], Mask]
) -> None:
    """Offer many random choices, each cut down to fit and polished, and improve the best."""
    rng = np.random.default_rng(state.run.random_stream(0))
    iterations = ITERATIONS if state.run.iterations is None else state.run.iterations
    for done in range(iterations):
        state.run.progress = done / iterations
        state.offer(problem, polish(problem, draw(rng), state.run.clock))
        if state.should_stop:
            return
    best = explore(
        Position.at(state.problem, state.incumbent.chosen),
        i_greedy.ITERATIONS,
        rng,
        state.run.clock,
    )
    state.offer(state.problem, best)
