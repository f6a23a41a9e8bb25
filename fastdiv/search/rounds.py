"""Rounds of annealing restarts, each longer than the last, merged into the run's answer."""

import math
import time
from collections.abc import Callable
from itertools import count

from fastdiv.arrays import Mask
from fastdiv.clock import Clock
from fastdiv.problem import Problem
from fastdiv.run import Run
from fastdiv.search.annealing import Recipe, anneal, cross, temperatures
from fastdiv.search.local import polish

_GROWTH = 3
_RESTARTS = 2  # in a round without a time limit, whatever the number of threads


class Rounds:
    """Restarts try temperatures around the one that did best in the round before."""

    def __init__(self, run: Run, core: Problem, key: int) -> None:
        self._run, self._core, self._key = run, core, key
        self._glassy, self._cold = temperatures(core)
        self._hot = self._glassy / 2
        self._numbers = count()
        self.starts: list[Mask] = []
        """Choices to start from besides the answer, the most promising first."""

    def once(self, work: float, restarts: int, clock: Clock) -> None:
        run, core = self._run, self._core
        best = polish(core, core.project(run.best.chosen), clock)
        recipes, tasks = [], []
        for lane in range(restarts):
            number = next(self._numbers)
            hotter = (lane if restarts > 1 else number) % 2
            hot = min(max(self._hot * (1.4 if hotter else 0.8), 2 * self._cold), self._glassy)
            start = best
            if self.starts and (hotter or lane > 1):
                start = self.starts[0]
                self.starts = [*self.starts[1:], start]
            recipes.append(Recipe(hot, self._cold, work, run.stream(self._key, number)))
            tasks.append((start, recipes[-1], clock))
        found = run.workers.map(anneal, core, tasks, run.clock)
        values = [core.value(chosen) for chosen in found]
        if len(found) == restarts > 1 and min(values) < max(values):
            self._hot = recipes[values.index(max(values))].hot
        for chosen in found:
            run.offer(core, chosen)
            if not run.over:
                best = cross(core, best, chosen, run.clock)
                run.offer(core, best)

    def planned(self, work: float) -> None:
        """Spend about `work` in each lane."""
        least = 40 * self._core.entries
        rounds = min(int(math.log(max(work / least, 1), _GROWTH)) + 1, 5)
        for left in reversed(range(rounds)):
            if not self._run.over:
                self.once(max(work * 2 / 3 / _GROWTH**left, least), _RESTARTS, self._run.clock)
                self._run.done = 1 / _GROWTH**left

    def timed(self, busy: Callable[[], int]) -> None:
        """Use all the time, and all the threads that are not `busy`."""
        run, work = self._run, 40.0 * self._core.entries
        while not run.over:
            began = time.perf_counter()
            lanes = run.workers.lanes - (0 if run.workers.remote else busy())
            self.once(work, max(lanes, 1), run.clock)
            work = min(work * _GROWTH, 1e5 * self._core.entries)
            if run.clock.remaining < 2 * _GROWTH * (time.perf_counter() - began):
                work *= 4  # Too little is left for two rounds, so this one takes it all.
