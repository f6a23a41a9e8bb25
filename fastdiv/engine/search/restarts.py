"""Rounds of annealing restarts, each longer than the last, merged into the incumbent."""

import time
from collections.abc import Callable
from functools import partial
from itertools import count

from fastdiv.engine.core import Cooling, CoreProblem
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.search.annealing import temperatures
from fastdiv.engine.settings import AnnealingSettings
from fastdiv.engine.state import State, Stream
from fastdiv.kernels import team
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

_BYTES_PER_MOVE = 200  # Each restart takes this much.


def _plan(sweeps: float, tuned: AnnealingSettings) -> list[int]:
    """Return the lengths of rounds that take about `sweeps` together, and of one more."""
    growth, least = tuned.growth, tuned.min_sweeps
    plan = [int(min(max(sweeps * (1 - 1 / growth), least), tuned.max_sweeps))]
    while plan[0] >= growth * least and len(plan) < tuned.planned_rounds:
        plan.insert(0, plan[0] // growth)
    return [*plan, growth * plan[-1]]


class Annealer:
    """Searches a core for a better incumbent, in rounds of restarts that run side by side."""

    def __init__(self, state: State, core: CoreProblem, stream: Stream) -> None:
        self._state, self._core, self._stream = state, core, stream
        self.rounded: Choice | None = None
        """A choice to start from besides the incumbent, rounded from a relaxation."""
        self.rounds = 0
        """The planned rounds that are done."""
        self._tuned = state.settings.annealing
        self._plan = _plan(state.effort(core).sweeps(), self._tuned)
        self._plan[:-1] = [sweeps for sweeps in self._plan[:-1] if sweeps >= state.swept]
        self.has_stalled = False
        """Whether the last round gained next to nothing."""
        self._climbing = False
        self._freezing, self._cold = temperatures(core, self._tuned)
        self._numbers = count()

    def _next_cooling(self, temperature: float, sweeps: int) -> Cooling:
        """Return a schedule with a new seed, which starts at `temperature` times freezing."""
        hot = max(temperature * self._freezing, 2 * self._cold)
        seed = self._state.run.random_stream(self._stream, next(self._numbers))
        return Cooling(hot, self._cold, sweeps, seed)

    def _run_round(self, sweeps: int, restarts: int, clock: Clock) -> None:
        """Run `restarts` independent anneals of `sweeps` each, and merge them into the incumbent.

        They start from the incumbent and the rounded relaxation. Longer runs start hotter, since
        they have the time to reach good choices again.
        """
        state, core, run, tuned = self._state, self._core, self._state.run, self._tuned
        local = 1 if run.workers.remote else min(restarts, run.workers.threads)
        memory.require(_BYTES_PER_MOVE * core.size * local, "annealing")
        state.swept = max(state.swept, sweeps)
        best = core.polish(state.start_for(core), clock)
        heat = tuned.melting * min(sweeps / tuned.melting_sweeps, 1) ** tuned.melting_power
        starts = [best] if self.rounded is None else [best, self.rounded]
        tasks = [
            (starts, self._next_cooling(heat, sweeps), run.settings, clock) for _ in range(restarts)
        ]
        if run.workers.remote:
            found = run.workers.map(type(core).anneal, core, tasks, run.clock)
        else:
            found = team.apart([partial(core.anneal, *task) for task in tasks])
        if tuned.crossover and not state.should_stop:
            state.offer(core, core.merged(best, found, run.clock))
        else:
            state.offer(core, max([best, *found], key=core.value))

    def warm_up(self, clock: Clock) -> None:
        """Run one short round."""
        sweeps = max(self._tuned.warm_up_work / self._core.pass_work, self._tuned.min_sweeps)
        self._run_round(int(min(sweeps, self._tuned.warm_up_sweeps)), self._tuned.restarts, clock)

    def next_round(self, clock: Clock) -> bool:
        """Run the next planned round, and return True; or return False if the search has ended.

        The last round of the plan runs only if the one before it still gained much.
        """
        state, left = self._state, len(self._plan) - self.rounds
        if not left or (left == 1 and not self._climbing) or state.should_stop or clock.expired:
            return False
        before = state.best_value
        self._run_round(self._plan[self.rounds], self._tuned.restarts, clock)
        gained, self.rounds = state.best_value - before, self.rounds + 1
        large = self._core.pass_work / state.share >= self._tuned.extra_round_work
        self._climbing = gained > self._tuned.extra_round * abs(before) and not large
        self.has_stalled = gained <= self._tuned.stalled * abs(before)
        if large and self.has_stalled:
            del self._plan[self.rounds :]
        return True

    def finish(self, clock: Clock) -> None:
        """Run the planned rounds that are left."""
        while self.next_round(clock):
            pass

    def until(self, clock: Clock, busy_threads: Callable[[], int]) -> None:
        """Run ever longer rounds until time is up, on all the threads that are not busy."""
        state, workers, sweeps = self._state, self._state.run.workers, self._tuned.min_sweeps

        def restarts() -> int:
            return max(workers.lanes - (0 if workers.remote else busy_threads()), 1)

        while not (state.should_stop or clock.expired):
            began = time.perf_counter()
            self._run_round(sweeps, restarts(), clock)
            # If too little is left for two rounds, the next takes it all: it cools by the clock.
            rounds = clock.remaining / (time.perf_counter() - began)
            growth = self._tuned.growth if rounds > 2 * self._tuned.growth else 2 * rounds
            sweeps = max(int(growth * sweeps), self._tuned.min_sweeps)
