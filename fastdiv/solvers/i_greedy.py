"""I-Greedy: add the move of best marginal gain per cost, then drop and refill at random."""

import math

import numpy as np

from fastdiv.arrays import Mask
from fastdiv.clock import Clock
from fastdiv.problem import Problem
from fastdiv.run import Run
from fastdiv.search.crossover import cross
from fastdiv.search.local import LocalSearch

ITERATIONS = 1000
_PER_RESTART = 10_000
_MOST_RESTARTS = 16


def restart(problem: Problem, iterations: int, seed: np.random.SeedSequence, clock: Clock) -> Mask:
    search = LocalSearch(problem, problem.nothing()).settle(clock)
    return search.explore(iterations, np.random.default_rng(seed), clock).chosen


def begin(run: Run, clock: Clock) -> None:
    """What `solve` does at its defaults, on this thread, with the greedy answer reported early."""
    search = LocalSearch(run.problem, run.problem.nothing()).settle(run.clock)
    run.offer(run.problem, search.chosen)
    search.explore(ITERATIONS, np.random.default_rng(run.stream(0)), clock)
    run.offer(run.problem, search.chosen)


def solve(run: Run) -> None:
    """Many iterations are split into independent restarts, whose results are crossed."""
    problem = run.problem
    iterations = ITERATIONS if run.iterations is None else run.iterations
    if iterations == ITERATIONS and not run.workers.remote:
        begin(run, run.clock)
        return
    run.offer(problem, restart(problem, 0, run.stream(0), run.clock))
    count = min(math.ceil(iterations / _PER_RESTART), _MOST_RESTARTS)
    clock = run.clock.share(0.9)
    tasks = [((iterations + i) // count, run.stream(i), clock) for i in range(count)]
    for i, chosen in enumerate(run.workers.map(restart, problem, tasks, run.clock)):
        run.offer(problem, cross(problem, run.best.chosen, chosen, run.clock) if i else chosen)
