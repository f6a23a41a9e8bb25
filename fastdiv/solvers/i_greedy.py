"""I-Greedy: add the move of best marginal gain per cost, then drop and refill at random."""

import math

import numpy as np

from fastdiv.kernels.arrays import Mask
from fastdiv.model.problem import BinaryProblem
from fastdiv.model.state import SolveState
from fastdiv.runtime.clock import Clock
from fastdiv.search.crossover import cross
from fastdiv.search.local import explore, polish
from fastdiv.search.position import Position

ITERATIONS = 1000
_PER_RESTART = 10_000
_MOST_RESTARTS = 16


def restart(
    shared: tuple[BinaryProblem, Mask], iterations: int, seed: np.random.SeedSequence, clock: Clock
) -> Mask:
    if clock.expired:
        return shared[1]
    return explore(Position.at(*shared), iterations, np.random.default_rng(seed), clock)


def greedy(state: SolveState) -> Mask:
    """The plain greedy answer, or as much of it as one slice of work gives if time is up."""
    chosen = polish(state.problem, state.problem.no_moves(), state.run.clock)
    state.offer(state.problem, chosen)
    return chosen


def improve(state: SolveState, start: Mask, clock: Clock) -> None:
    """The rest of what `solve` does at its defaults, on this thread."""
    if not clock.expired:
        state.offer(
            state.problem,
            restart((state.problem, start), ITERATIONS, state.run.random_stream(0), clock),
        )


def solve(state: SolveState) -> None:
    """Many iterations are split into independent restarts, whose results are crossed."""
    problem, start = state.problem, greedy(state)
    iterations = ITERATIONS if state.run.iterations is None else state.run.iterations
    if iterations == ITERATIONS and not state.run.workers.remote:
        improve(state, start, state.run.clock)
        return
    count = min(math.ceil(iterations / _PER_RESTART), _MOST_RESTARTS)
    clock = state.run.clock.slice(0.9)
    tasks = [((iterations + i) // count, state.run.random_stream(i), clock) for i in range(count)]
    for i, chosen in enumerate(
        state.run.workers.map(restart, (problem, start), tasks, state.run.clock)
    ):
        if chosen is start:
            continue
        if i and not state.run.clock.expired:
            best = Position.at(problem, state.incumbent.chosen)
            state.offer(problem, cross(best, best.to(chosen), state.run.clock).chosen)
        else:
            state.offer(problem, chosen)
