"""I-Greedy: add the move of best marginal gain per cost, then drop and refill at random."""

import math

import numpy as np

from fastdiv.kernels.arrays import Mask
from fastdiv.model.problem import BinaryProblem
from fastdiv.model.state import RunState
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


def begin(run: RunState) -> Mask:
    """The plain greedy answer, or as much of it as one slice of work gives if time is up."""
    greedy = polish(run.problem, run.problem.nothing(), run.clock)
    run.offer(run.problem, greedy)
    return greedy


def go_on(run: RunState, greedy: Mask, clock: Clock) -> None:
    """The rest of what `solve` does at its defaults, on this thread."""
    if not clock.expired:
        run.offer(run.problem, restart((run.problem, greedy), ITERATIONS, run.stream(0), clock))


def solve(run: RunState) -> None:
    """Many iterations are split into independent restarts, whose results are crossed."""
    problem, greedy = run.problem, begin(run)
    iterations = ITERATIONS if run.iterations is None else run.iterations
    if iterations == ITERATIONS and not run.workers.remote:
        go_on(run, greedy, run.clock)
        return
    count = min(math.ceil(iterations / _PER_RESTART), _MOST_RESTARTS)
    clock = run.clock.share(0.9)
    tasks = [((iterations + i) // count, run.stream(i), clock) for i in range(count)]
    for i, chosen in enumerate(run.workers.map(restart, (problem, greedy), tasks, run.clock)):
        if chosen is greedy:
            continue
        if i and not run.clock.expired:
            best = Position.at(problem, run.best.chosen)
            run.offer(problem, cross(best, best.to(chosen), run.clock).chosen)
        else:
            run.offer(problem, chosen)
