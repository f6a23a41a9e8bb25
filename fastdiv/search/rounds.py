"""Rounds of annealing restarts, each longer than the last, merged into the run's answer."""

import time
from collections.abc import Callable, Sequence
from itertools import count

from fastdiv.kernels.arrays import Mask
from fastdiv.model import effort
from fastdiv.model.problem import BinaryProblem
from fastdiv.model.state import RunState
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock
from fastdiv.search.annealing import Recipe, anneal, temperatures
from fastdiv.search.crossover import cross
from fastdiv.search.local import LocalSearch

_GROWTH = 3
_RESTARTS = 2  # in a round without a time limit, whatever the number of threads
_FEWEST_SWEEPS = 20
_MOST_SWEEPS = 100_000
_WARM_UP_WORK, _WARM_UP_SWEEPS = 3e7, 300  # at most, in entries read and in sweeps
_BYTES = 200  # for each move and restart
_PATIENCE = 2  # rounds in a row without a notable gain that end an untimed search
_NOTABLE, _MUCH = 1e-5, 2e-4  # of the value
_EXTENDED = 1_000_000  # entries, from which an extra round would be felt more than it gains


def _plan(sweeps: float) -> list[int]:
    """The lengths of rounds that take `sweeps` together, and of one more."""
    plan = [int(min(max(sweeps * (1 - 1 / _GROWTH), _FEWEST_SWEEPS), _MOST_SWEEPS))]
    while plan[0] >= _GROWTH * _FEWEST_SWEEPS and len(plan) < 4:
        plan.insert(0, plan[0] // _GROWTH)
    return [*plan, _GROWTH * plan[-1]]


class Rounds:
    """Restarts try temperatures around the one that did best in the round before."""

    def __init__(self, run: RunState, core: BinaryProblem, key: int) -> None:
        """`key` names the random streams."""
        self._run, self._core, self._key = run, core, key
        self.starts: Sequence[Mask] = ()
        """Choices to start from besides the answer."""
        self._plan, self._idle, self.steps = _plan(effort.sweeps(core)), 0, 0
        self._climbing = False
        self._glassy, self._cold = temperatures(core)
        self._hot = self._glassy / 2
        self._numbers = count()

    def _once(self, sweeps: int, restarts: int, clock: Clock) -> None:
        run, core = self._run, self._core
        local = 1 if run.workers.remote else min(restarts, run.workers.threads)
        memory.require(_BYTES * core.size * local, "annealing")
        best = LocalSearch(core, core.project(run.best.chosen)).settle(clock).position
        recipes = []
        for _ in range(restarts):
            number = next(self._numbers)
            hot = min(max(self._hot * (0.7, 1.4)[number % 2], 2 * self._cold), self._glassy)
            recipes.append(Recipe(hot, self._cold, sweeps, run.stream(self._key, number)))
        tasks = [([best.chosen, *self.starts], recipe, clock) for recipe in recipes]
        found = [best.to(chosen) for chosen in run.workers.map(anneal, core, tasks, run.clock)]
        values = [position.value for position in found]
        if len(found) == restarts and min(values) + core.noise < max(values):
            self._hot = recipes[values.index(max(values))].hot
        for position in found:
            if not run.over:
                best = cross(best, position, run.clock)
            elif position.value > best.value:
                best = position
        if best.value > run.best.value:
            run.offer(core, best.chosen)

    def warm_up(self, clock: Clock) -> None:
        sweeps = min(max(_WARM_UP_WORK / self._core.entries, _FEWEST_SWEEPS), _WARM_UP_SWEEPS)
        self._once(int(sweeps), _RESTARTS, clock)

    def step(self) -> bool:
        """Do the next round of the plan, unless the last ones found nothing.

        The plan has one more round, which only a search that still gains much goes on to.
        """
        run, left = self._run, len(self._plan) - self.steps
        if not left or (left == 1 and not self._climbing) or self._idle == _PATIENCE or run.over:
            return False
        before = run.best.value
        self._once(self._plan[self.steps], _RESTARTS, run.clock)
        gained, self.steps = run.best.value - before, self.steps + 1
        self._idle = 0 if gained > _NOTABLE * abs(before) else self._idle + 1
        self._climbing = gained > _MUCH * abs(before) and self._core.entries < _EXTENDED
        return True

    def timed(self, clock: Clock, busy: Callable[[], int]) -> None:
        """Use all of the clock's time, and all the threads that are not `busy`."""
        run, sweeps = self._run, _FEWEST_SWEEPS
        while not (run.over or clock.expired):
            began = time.perf_counter()
            lanes = run.workers.lanes - (0 if run.workers.remote else busy())
            self._once(sweeps, max(lanes, 1), clock)
            sweeps = min(sweeps * _GROWTH, _MOST_SWEEPS)
            if clock.remaining < 2 * _GROWTH * (time.perf_counter() - began):
                sweeps *= 4  # Too little is left for two rounds, so this one takes it all.
