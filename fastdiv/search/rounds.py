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
from fastdiv.search.position import Position

_GROWTH = 3
_RESTARTS = 2  # in a round without a time limit, whatever the number of threads
_FEWEST_SWEEPS = 20
_MOST_SWEEPS = 100_000
_WARM_UP_WORK, _WARM_UP_SWEEPS = 3e7, 300  # at most, in entries read and in sweeps
_BYTES = 200  # for each move and restart
_PATIENCE = 2  # rounds in a row without a notable gain that end an untimed search
_NOTABLE, _MUCH = 1e-5, 2e-4  # of the value
_EXTENDED = 1_000_000  # entries, from which an extra round would be felt more than it gains
_MELTING, _SOFTENING = 0.75, 0.45  # of the glassy temperature: forgets a start; keeps its outline
_ENOUGH_TO_MELT, _SHORT, _LONG = 500, 1000, 3000  # sweeps
_SEEKING = 0.6  # the share of a campaign that goes to its short runs
_SPREAD = (0.7, 1.4)
_KEPT = 6  # outcomes of short runs that a long one starts from


def _plan(sweeps: float) -> list[int]:
    """The lengths of rounds that take `sweeps` together, and of one more."""
    plan = [int(min(max(sweeps * (1 - 1 / _GROWTH), _FEWEST_SWEEPS), _MOST_SWEEPS))]
    while plan[0] >= _GROWTH * _FEWEST_SWEEPS and len(plan) < 4:
        plan.insert(0, plan[0] // _GROWTH)
    return [*plan, _GROWTH * plan[-1]]


class Rounds:
    """Restarts try temperatures around the usual one, and later rounds follow one that gained."""

    def __init__(self, run: RunState, core: BinaryProblem, key: int) -> None:
        """`key` names the random streams."""
        self._run, self._core, self._key = run, core, key
        self.starts: Sequence[Mask] = ()
        """Choices to start from besides the answer."""
        self._plan, self._idle, self.steps = _plan(effort.sweeps(core)), 0, 0
        self._climbing = False
        self._glassy, self._cold = temperatures(core)
        self._bias = 1.0
        self._numbers = count()

    def _recipe(self, warmth: float, sweeps: int) -> Recipe:
        hot = max(min(warmth, 1) * self._glassy, 2 * self._cold)
        return Recipe(hot, self._cold, sweeps, self._run.stream(self._key, next(self._numbers)))

    def _answer(self, clock: Clock) -> Position:
        core = self._core
        return LocalSearch(core, core.project(self._run.best.chosen)).settle(clock).position

    def _anneal(
        self, best: Position, restarts: Sequence[tuple[Sequence[Mask], Recipe]], clock: Clock
    ) -> list[Position]:
        """Run the restarts, merge their outcomes into the answer, and return them."""
        run, core = self._run, self._core
        local = 1 if run.workers.remote else min(len(restarts), run.workers.threads)
        memory.require(_BYTES * core.size * local, "annealing")
        tasks = [(*restart, clock) for restart in restarts]
        found = [best.to(chosen) for chosen in run.workers.map(anneal, core, tasks, run.clock)]
        for position in found:
            if not run.over:
                best = cross(best, position, run.clock)
            elif position.value > best.value:
                best = position
        if best.value > run.best.value:
            run.offer(core, best.chosen)
        return found

    def _once(self, sweeps: int, restarts: int, clock: Clock) -> None:
        """A run may begin hotter the more time it has to find its way back."""
        best, usual = self._answer(clock), _MELTING * min(sweeps / _ENOUGH_TO_MELT, 1) ** 0.25
        trials = [self._bias * (_SPREAD[i % 2] if restarts > 1 else 1) for i in range(restarts)]
        starts = [best.chosen, *self.starts]
        found = self._anneal(
            best, [(starts, self._recipe(usual * t, sweeps)) for t in trials], clock
        )
        values = [position.value for position in found]
        # A cold restart that merely keeps the answer has not done better than a hot one that tried.
        gained = values and max(values) > max(best.value, min(values)) + self._core.noise
        if gained and len(found) == restarts:
            self._bias = min(trials[values.index(max(values))], 1 / usual)
        else:
            self._bias **= 0.5

    def _campaign(self, sweeps: int, restarts: Callable[[], int], clock: Clock) -> None:
        """Many short runs look for good regions, and a long one refines the best that they found.

        That is likelier to reach the best region than one more long run. The answer so far would
        crowd out a rival that is not refined yet, so only every other restart starts from it too.
        """
        run, kept = self._run, dict[float, Mask]()
        seeking = clock.share(_SEEKING)
        for _ in range(int(sweeps * _SEEKING / (1 - _SEEKING) / _SHORT)):
            best = self._answer(clock)
            starts = self.starts or [best.chosen]
            shorts = [(starts, self._recipe(_MELTING, _SHORT)) for _ in range(restarts())]
            kept |= {at.value: at.chosen for at in self._anneal(best, shorts, clock)}
            kept = {value: kept[value] for value in sorted(kept, reverse=True)[:_KEPT]}
            if run.over or seeking.expired:
                break
        if not (run.over or clock.expired):
            best = self._answer(clock)
            choices = [*kept.values()] or [best.chosen], [best.chosen, *kept.values()]
            longs = [(choices[i % 2], self._recipe(_SOFTENING, sweeps)) for i in range(restarts())]
            self._anneal(best, longs, clock)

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

        def restarts() -> int:
            return max(run.workers.lanes - (0 if run.workers.remote else busy()), 1)

        while not (run.over or clock.expired):
            began = time.perf_counter()
            if sweeps > _LONG:
                self._campaign(sweeps, restarts, clock)
                sweeps = min(sweeps * 5 // 4, _MOST_SWEEPS)
                continue
            self._once(sweeps, restarts(), clock)
            # If too little is left for two rounds, the next takes it all: it cools by the clock.
            rounds = clock.remaining / (time.perf_counter() - began)
            growth = _GROWTH if rounds > 2 * _GROWTH else 2 * rounds
            sweeps = max(int(growth * sweeps), _FEWEST_SWEEPS)
