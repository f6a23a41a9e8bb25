"""Close the gap on a core from both sides: annealing from below, the low-rank bound from above.

Rounding the bound's vectors finds the right region, and annealing finds the best in it.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fastdiv.bounds.low_rank.certificate import PROOF_LIMIT, Goal
from fastdiv.bounds.low_rank.relaxation import LowRank
from fastdiv.bounds.low_rank.schedule import Schedule
from fastdiv.bounds.low_rank.warm_start import WarmStart
from fastdiv.exact.branching import Tree, distance
from fastdiv.kernels import team
from fastdiv.kernels.arrays import Mask
from fastdiv.model import effort
from fastdiv.model.problem import BinaryProblem
from fastdiv.model.state import RunState
from fastdiv.runtime.clock import Clock
from fastdiv.search.local import LocalSearch, polish
from fastdiv.search.position import Position
from fastdiv.search.rounds import Rounds

_SPREADS = (0.0, 1.0, 0.3, 3.0)  # of the rounding hyperplanes around the one normal to v_0
_NEAR = 30  # typical edges, past which branching is not likely to end within hours


class Closing:
    """The core must be `coloured`."""

    def __init__(self, run: RunState, core: BinaryProblem) -> None:
        self._run, self._core = run, core
        start = polish(core, core.project(run.best.chosen), run.clock)
        self._relaxed = LowRank(core, start, np.random.default_rng(run.stream(3)))
        self._work = work = math.inf if run.clock.timed else effort.passes(core)
        self._schedule = Schedule(self._relaxed, work, np.random.default_rng(run.stream(4)))
        self.search = Rounds(run, core, 2)
        self._schedule.begin(run.clock.share(0.3))
        self._round(run.clock.share(0.15))

    @property
    def _goal(self) -> Goal:
        return Goal(self._run.best.value, self._run.closing, self._run.enough)

    def _round(self, clock: Clock) -> None:
        run, core = self._run, self._core

        def polished(start: Mask, spread: float) -> Position | None:
            late = spread and clock.expired
            return None if late else LocalSearch(core, start).settle(run.clock).position

        tasks = [partial(polished, self._relaxed.rounded(spread), spread) for spread in _SPREADS]
        found = [start for start in team.each(tasks, len(tasks) * core.entries) if start]
        best = max(found, key=lambda start: start.value)
        if best.value > run.best.value:
            run.offer(core, best.chosen)
        self.search.starts = [start.chosen for start in found]

    def _certify(self, clock: Clock, last: bool) -> None:
        if not (self._run.over or clock.expired):
            found = self._schedule.certify(self._goal, clock, last)
            if found.bound < math.inf:
                self._run.tighten(self._core.round_down(found.bound), found.proof)

    def in_turns(self) -> None:
        """Each side goes on while it gains. No decision depends on timing or on the threads."""
        run, schedule, search = self._run, self._schedule, self.search

        def search_pays() -> bool:
            return not (
                schedule.hopeful(self._goal) or (search.steps and schedule.negligible(self._goal))
            )

        while True:
            schedule.settle(run.clock)
            if search_pays():
                search.step()
            if schedule.hopeful(self._goal):
                self._certify(run.clock, last=False)
            run.note_progress(self._relaxed.work / self._work)
            if run.over or not schedule.advance(self._goal, run.clock):
                break
            self._round(run.clock)
        while search_pays() and search.step():
            pass
        self._certify(run.clock, last=True)

    def tighten(self, clock: Clock, threads: int) -> None:
        """The bound's side alone, under a time limit: every stage gets a certificate."""
        run, schedule = self._run, self._schedule
        with run.workers.team(threads):
            while not (run.over or clock.expired):
                schedule.settle(clock)
                self._certify(clock, last=False)
                # On a core that is small enough, branching tightens faster than a longer stage.
                if (
                    run.over
                    or (self.near and schedule.stalling(self._goal))
                    or not schedule.advance(self._goal, clock)
                ):
                    return
                self._round(clock.share(0.1))

    def side_by_side(self, instead_of_branching: Callable[[Clock], None] | None) -> None:
        """Under a time limit: until it ends, or the bound has stalled `near` enough to branch.

        `instead_of_branching` goes on beside the search, which it cannot replace.
        """
        run, workers = self._run, self._run.workers
        threads = max(workers.threads // 2, 1) if self._relaxed.shared else 1
        alone = workers.threads == 1 and not workers.remote
        searching = run.clock.share(1.0)

        def bound() -> None:
            clock = run.clock.share(0.5 if alone else 1.0)
            self.tighten(clock, threads)
            if instead_of_branching and not run.proved:
                instead_of_branching(clock)
            if run.over or (self.near and not instead_of_branching):
                searching.cancel()

        bounding = workers.background(bound)
        self.search.timed(searching, lambda: 0 if bounding.done() else threads)
        bounding.result()

    @property
    def near(self) -> bool:
        """Whether branching has a chance to close the gap."""
        return self._core.size <= PROOF_LIMIT and distance(self._run, self._core) <= _NEAR

    def tree(self) -> Tree:
        return Tree(self._run, self._core, WarmStart(self._relaxed))
