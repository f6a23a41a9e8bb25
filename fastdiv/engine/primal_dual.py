"""Close the gap on a core from both sides: annealing from below, the low-rank bound from above.

Rounding the bound's vectors finds the right region, and annealing finds the best choice in it.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from fastdiv.engine.bounds.low_rank.certificate import Certificate, Goal
from fastdiv.engine.bounds.low_rank.relaxation import LowRank
from fastdiv.engine.bounds.low_rank.schedule import Schedule
from fastdiv.engine.bounds.low_rank.warm_start import WarmStart
from fastdiv.engine.bounds.spectrum import factor_bytes, factor_seconds
from fastdiv.engine.core import CoreProblem
from fastdiv.engine.plan import Allowance
from fastdiv.engine.proof.branching import Tree, gap_in_edges
from fastdiv.engine.search.restarts import Annealer
from fastdiv.engine.state import State, Stream
from fastdiv.kernels import team
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

_T = TypeVar("_T")


class PrimalDual:
    """The low-rank relaxation of a core, and the annealer that starts from its rounded vectors."""

    def __init__(
        self, state: State, core: CoreProblem, allowance: Allowance, fraction: float
    ) -> None:
        """Run the relaxation's first phase, and round it.

        The allowance's work is for the bound's whole life. The core is `fraction` of the problem.
        """
        clock, work = allowance
        memory.require(core.bound_bytes(core.pass_work, core.size), "the low-rank bound")
        run, core = state.run, core.coloured()
        self._state, self._core, self._allowed_passes = state, core, work / core.pass_work
        start = core.polish(state.start_for(core), clock)
        rng = run.rng(Stream.LOW_RANK)
        self._relaxed = core.vector_relaxation(start, run.settings, rng)
        self._schedule = Schedule(self._relaxed, self._allowed_passes, rng, fraction)
        self._annealer = Annealer(state, core, Stream.ANNEALING)
        self._schedule.begin(clock)
        self._round_vectors(run.clock, state.settings.low_rank.first_tilts if clock.timed else (0,))

    @property
    def _goal(self) -> Goal:
        state = self._state
        return Goal(state.best_value, state.prune_threshold, state.stop_threshold, state.share)

    @property
    def can_branch(self) -> bool:
        """Whether branch and bound has a chance to close the gap."""
        settings = self._state.settings
        small = self._core.size <= settings.certificate.proof_limit and isinstance(
            self._relaxed, LowRank
        )
        return small and gap_in_edges(self._state, self._core) <= settings.effort.hopeless_gap

    def tree(self) -> Tree:
        """Return a branch-and-bound tree whose root starts from this relaxation."""
        assert isinstance(self._relaxed, LowRank)
        return Tree(self._state, self._relaxed.problem, WarmStart(self._relaxed))

    def _round_vectors(self, clock: Clock, tilts: tuple[float, ...] = (0,)) -> None:
        """Round the vectors by hyperplanes, and give the annealer the best choice as a start."""
        choices = []
        for tilt in tilts:
            choices.append(self._core.polish(self._relaxed.rounded(tilt), clock))
            if clock.expired:
                break
        self._annealer.rounded = max(choices, key=self._core.value) if choices[1:] else choices[0]
        state, core = self._state, self._core
        state.offer(core, self._annealer.rounded)
        if self._annealer.rounds and not clock.expired:  # It may beat a good incumbent in places.
            best = core.polish(state.start_for(core), clock)
            state.offer(core, core.merged(best, [self._annealer.rounded], clock))

    def _estimate_bound(self, clock: Clock) -> None:
        """Find out about what bound the relaxation can give now, without certifying it."""
        self._schedule.settle(clock)
        self._state.expect(self._schedule.estimate)

    def _needs_certainty(self, clock: Clock, last: bool) -> bool:
        """Whether the core is priced and near enough to a proof, which needs a certain bound."""
        state, core, settings = self._state, self._core, self._state.settings
        if not (core.budget.prices and (last or self._branching_is_faster())):
            return False
        small = core.pass_work <= settings.effort.proof_work or state.run.is_patient
        gap = gap_in_edges(state, core, self._schedule.estimate)
        near = gap <= settings.effort.hopeless_gap or state.run.must_prove
        fits = core.size <= settings.certificate.proof_limit
        in_time = factor_seconds(core.size) < clock.remaining
        return bool(small and near and fits and in_time and memory.fits(factor_bytes(core.size)))

    def certify(self, clock: Clock, last: bool) -> None:
        """Turn the relaxation into a bound, unless a better one is known.

        The `last` may use all the work that is left, and has the rest of the search beside it.
        """
        state, goal = self._state, self._goal._replace(certain=self._needs_certainty(clock, last))
        is_wanted = not (state.bound < self._schedule.estimate < math.inf or state.should_stop)

        def certified() -> Certificate:
            if is_wanted and not clock.expired:
                return self._schedule.certify(goal, clock, last)
            return Certificate(math.inf, False, 0)

        found = self._beside_search(certified, clock, last) if last else certified()
        if found.bound < math.inf:
            state.add_bound(self._core.round_down(found.bound), proved=found.proved)

    def _search_pays(self) -> bool:
        """Whether the search still gains, or the gap is wide enough to hide a better choice."""
        narrow = self._schedule.estimate - self._state.best_value < self._state.negligible_gap
        searched = narrow and self._annealer.has_stalled
        return not (searched or self._schedule.could_end_solve(self._goal))

    def in_turns(self, clock: Clock) -> None:
        """Run phases of cuts beside rounds of annealing, while either closes the gap.

        It certifies the bound only if that could end the solve; `certify` does so at the end. This
        is for a solve without a time limit, so `clock` expires only on Ctrl-C.
        """
        state, schedule = self._state, self._schedule
        while True:
            self._estimate_bound(clock)
            if schedule.could_end_solve(self._goal):
                self.certify(clock, last=False)
            state.run.progress[0] = max(
                *state.run.progress, self._relaxed.work / self._allowed_passes
            )
            if state.should_stop:
                return
            advance = partial(schedule.advance, self._goal, clock)
            if not self._beside_search(advance, clock):
                break
            self._round_vectors(clock)

    def _beside_search(self, work: Callable[[], _T], clock: Clock, last: bool = False) -> _T:
        """Do work on the bound beside a round of annealing, or all that are left, while they pay.

        Neither looks at what the other changes, so the outcome does not depend on the threads.
        """

        def search() -> Any:
            while self._search_pays() and self._annealer.next_round(clock) and last:
                pass

        return team.apart([work, search])[0]

    def _branching_is_faster(self) -> bool:
        """Whether the cuts have stalled, or the gap is negligible and a batch of nodes has time.

        Within a negligible gap the estimate can go on falling while the certificates do not.
        """
        state, schedule, goal = self._state, self._schedule, self._goal
        batch_seconds = state.settings.branching.batch * factor_seconds(self._core.size)
        batch_has_time = batch_seconds < state.run.clock.remaining
        return self.can_branch and (
            (batch_has_time and schedule.gap_is_negligible(goal)) or schedule.has_stalled(goal)
        )

    def _tighten(self, clock: Clock, threads: int) -> None:
        """Work on the bound alone, and certify each phase, since time may run out after any."""
        state, schedule = self._state, self._schedule
        with state.run.workers.team(threads):
            while not (state.should_stop or clock.expired):
                self._estimate_bound(clock)
                self.certify(clock, last=False)
                if state.should_stop or self._branching_is_faster():
                    return
                if not schedule.advance(self._goal, clock):
                    return
                self._round_vectors(clock)

    def side_by_side(self, clock: Clock, after_bound: Callable[[Clock], None] | None) -> None:
        """Run the bound and the search at once, until time is up or branching should take over.

        `after_bound` takes the bound's thread in place of branching, and the search then goes on.
        """
        state, workers = self._state, self._state.run.workers
        threads = max(workers.threads // 2, 1) if self._relaxed.shared else 1
        one_thread = workers.threads == 1 and not workers.remote
        searching = clock.slice(1.0)

        def bound() -> None:
            bounding = clock.slice(0.5 if one_thread else 1.0)  # One thread does both in turn.
            self._tighten(bounding, threads)
            if after_bound and not state.is_done:
                after_bound(bounding)
            if state.should_stop or (self.can_branch and not after_bound):
                searching.cancel()

        running = workers.background(bound)
        running.add_done_callback(lambda done: searching.cancel() if done.exception() else None)
        self._annealer.until(searching, lambda: 0 if running.done() else threads)
        running.result()
