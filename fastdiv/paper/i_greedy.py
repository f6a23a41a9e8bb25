"""I-Greedy: add the move of best marginal gain per cost, then drop and refill at random.

The steps themselves are the engine's local search, with which `auto` starts too.
"""

import math

import numpy as np

from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.search import local
from fastdiv.engine.search.crossover import cross
from fastdiv.engine.search.position import Position
from fastdiv.engine.settings import Settings
from fastdiv.engine.state import State
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime.clock import Clock

_PER_RESTART = 10_000  # More iterations are split into restarts, which can run side by side.
_MOST_RESTARTS = 16


def _restart(
    shared: tuple[QuadraticProblem, Mask, Settings],
    steps: int,
    rng: np.random.Generator,
    clock: Clock,
) -> Mask:
    problem, start, settings = shared
    return start if clock.expired else problem.explore(start, steps, rng, settings, clock)


def solve(state: State, problem: QuadraticProblem, iterations: int | None) -> None:
    """Run I-Greedy. Many iterations are split into restarts, whose results are crossed."""
    run, start, usual = state.run, local.greedy(state), state.settings.local_search.steps
    iterations = usual if iterations is None else iterations
    if iterations == usual and not run.workers.remote:
        local.improve(state, problem, start, run.clock)
        return
    count = min(math.ceil(iterations / _PER_RESTART), _MOST_RESTARTS)
    clock, shared = run.clock.slice(run.settings.slices.external), (problem, start, run.settings)
    tasks = [((iterations + i) // count, run.rng(i), clock) for i in range(count)]
    for i, chosen in enumerate(run.workers.map(_restart, shared, tasks, run.clock)):
        if chosen is start:
            continue
        if i and not run.clock.expired:
            best = Position.at(problem, state.incumbent.chosen)
            chosen = cross(best, best.to(chosen), run.clock).chosen
        state.offer(problem, chosen)
