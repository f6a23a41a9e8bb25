"""Randomised rounding, which the two relaxation methods share."""

from collections.abc import Callable

import numpy as np

from fastdiv.bounds import rows
from fastdiv.kernels.arrays import Mask
from fastdiv.model.problem import BinaryProblem
from fastdiv.model.state import RunState
from fastdiv.search.local import explore, polish
from fastdiv.search.position import Position
from fastdiv.solvers import i_greedy

ITERATIONS = 200


def insure(run: RunState) -> None:
    """Under a time limit, have an answer and a bound ready in case the relaxation is late."""
    if run.clock.timed:
        run.tighten(rows.bound(run.problem))
        run.offer(run.problem, polish(run.problem, run.problem.nothing(), run.clock))


def round_randomly(
    run: RunState, problem: BinaryProblem, draw: Callable[[np.random.Generator], Mask]
) -> None:
    """Draws over budget are repaired, not redrawn. The best gets I-Greedy's local search."""
    rng = np.random.default_rng(run.stream(0))
    iterations = ITERATIONS if run.iterations is None else run.iterations
    for done in range(iterations):
        run.done = done / iterations
        run.offer(problem, polish(problem, draw(rng), run.clock))
        if run.over:
            return
    best = explore(Position.at(run.problem, run.best.chosen), i_greedy.ITERATIONS, rng, run.clock)
    run.offer(run.problem, best)
