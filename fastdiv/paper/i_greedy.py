"""I-Greedy: add the move of best marginal gain per cost, then drop and refill at random.

The steps themselves are the engine's local search, with which `auto` starts too.
"""

import math

import numpy as np

from fastdiv.engine.core import CoreProblem
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.search import local
from fastdiv.engine.settings import Settings
from fastdiv.engine.state import State
from fastdiv.runtime.clock import Clock

_PER_RESTART = 10_000  # More iterations are split into restarts, which can run side by side.
_MOST_RESTARTS = 16


def _restart(
    shared: tuple[CoreProblem, Choice, Settings],
    steps: int,
    rng: np.random.Generator,
    clock: Clock,
) -> Choice:
    problem, start, settings = shared
    return start if clock.expired else problem.explore(start, steps, rng, settings, clock)


def solve(state: State, problem: CoreProblem, iterations: int | None) -> None:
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
            chosen = problem.merged(state.incumbent.chosen, [chosen], run.clock)
        state.offer(problem, chosen)
