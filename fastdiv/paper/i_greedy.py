"""I-Greedy: add the move of best marginal gain per cost, then drop and refill at random."""

import math

import numpy as np

from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.engine.search.crossover import cross
from fastdiv.engine.search.local import explore, polish
from fastdiv.engine.search.position import Position
from fastdiv.engine.settings import SLICES
from fastdiv.engine.state import SolveState, Stream
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime.clock import Clock

ITERATIONS = 1000
_PER_RESTART = 10_000  # More iterations are split into restarts, which can run side by side.
_MOST_RESTARTS = 16


def restart(
    shared: tuple[BinaryProblem, Mask], iterations: int, seed: np.random.SeedSequence, clock: Clock
) -> Mask:
    """Return the choice that local search makes of a problem and a start."""
    if clock.expired:
        return shared[1]
    return explore(Position.at(*shared), iterations, np.random.default_rng(seed), clock)


def greedy(state: SolveState) -> Mask:
    """Offer and return the plain greedy choice, or its first part if time is up."""
    chosen = polish(state.problem, state.problem.no_moves(), state.run.clock)
    state.offer(state.problem, chosen)
    return chosen


def improve(state: SolveState, start: Mask, clock: Clock) -> None:
    """Run the default number of iterations from the greedy choice, on this thread."""
    if not clock.expired:
        seed = state.run.random_stream(Stream.LOCAL_SEARCH)
        state.offer(state.problem, restart((state.problem, start), ITERATIONS, seed, clock))


def solve(state: SolveState) -> None:
    """Run I-Greedy. Many iterations are split into restarts, whose results are crossed."""
    run, problem, start = state.run, state.problem, greedy(state)
    iterations = ITERATIONS if run.iterations is None else run.iterations
    if iterations == ITERATIONS and not run.workers.remote:
        improve(state, start, run.clock)
        return
    count = min(math.ceil(iterations / _PER_RESTART), _MOST_RESTARTS)
    clock = run.clock.slice(SLICES.external)
    tasks = [((iterations + i) // count, run.random_stream(i), clock) for i in range(count)]
    for i, chosen in enumerate(run.workers.map(restart, (problem, start), tasks, run.clock)):
        if chosen is start:
            continue
        if i and not run.clock.expired:
            best = Position.at(problem, state.incumbent.chosen)
            state.offer(problem, cross(best, best.to(chosen), run.clock).chosen)
        else:
            state.offer(problem, chosen)
