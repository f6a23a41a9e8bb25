"""Choose the working set, and widen it when the answer shows that it was too narrow."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from fastdiv.engine.core import CoreProblem, Peeled
from fastdiv.engine.presolve.peel import Prices, first_prices, peel
from fastdiv.engine.problem import Problem
from fastdiv.engine.settings import Settings, WorkingSetSettings
from fastdiv.engine.state import State
from fastdiv.errors import TooLargeError
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock, OutOfTime

_MAX_WIDENINGS = 4  # Each step is twice the last, so by then the prices are far apart.
_MORE_CAUTION = 3  # Within communities, cores have several times the edges that chance gives.
_COPY_BYTES = 12  # The low-rank bound starts with a copy of the core, of this much an entry.


def _has_room(problem: CoreProblem, entries: float, moves: int) -> bool:
    """Whether the stages that solve a core of this size fit in memory."""
    return memory.fits(
        problem.bound_bytes(entries + moves, moves) + _COPY_BYTES * (entries + moves)
    )


def _relaxed(
    problem: CoreProblem, peeled: Peeled, tuned: WorkingSetSettings, clock: Clock
) -> CoreProblem:
    """Return the relaxed problem, or raise OutOfTime if building it would pass the time limit."""
    if not problem.has_time_for(int(peeled.open.sum()), tuned, clock):
        raise OutOfTime
    return problem.relaxed(peeled, tuned)


def _if_it_pays(
    problem: CoreProblem, prices: Prices, tuned: WorkingSetSettings, clock: Clock
) -> tuple[Peeled, CoreProblem] | None:
    """Return the peel and its relaxed problem, or None if that keeps too much to repay its copy."""
    peeled = peel(problem, prices, tuned, clock)
    if problem.work_among(peeled.open) > tuned.max_work * problem.work_among():
        return None
    return peeled, _relaxed(problem, peeled, tuned, clock)


def widely_peeled(
    problem: CoreProblem, prices: Prices, tuned: WorkingSetSettings, clock: Clock
) -> CoreProblem | None:
    """Return a relaxed problem for a bound without a solve, or None if that would not pay.

    No answer will show whether the set is too narrow, so it starts wider than in a solve. The
    linear relaxation's price can be over twice the true one.
    """
    found = _if_it_pays(problem, Prices(prices.low / tuned.widening, 3 * prices.high), tuned, clock)
    return found and found[1]


def wide_core(problem: CoreProblem, settings: Settings, clock: Clock) -> CoreProblem:
    """Return a problem in memory `widely_peeled` beside its greedy choice, or else itself."""
    good, tuned = problem.polish(problem.no_moves(), clock), settings.working_set
    prices = first_prices(problem.unbudgeted(), good, tuned)
    return (prices and widely_peeled(problem, prices, tuned, clock)) or problem


def _is_too_loose(outer: State, tolerated: float, relaxed: State) -> bool:
    """Whether it is the relaxed problem's own looseness that keeps the gap open.

    It may lie above the answer by the `tolerated` fraction of that in any case.
    """
    excess = relaxed.best_value - outer.best_value
    if tolerated and excess < tolerated * abs(outer.best_value):
        return False
    gap = min(outer.bound, relaxed.expected_bound) - outer.best_value
    notable = outer.settings.low_rank.negligible_gap * abs(relaxed.best_value)
    allowed = outer.settings.working_set.max_excess * max(gap, notable)
    loose = relaxed.gap_closed or excess > allowed
    return loose and not outer.should_stop


class WorkingSet:
    """The prices by which a `core` is peeled, and the relaxed problem that they last gave."""

    def __init__(self, state: State, core: CoreProblem, prices: Prices) -> None:
        self._state, self._problem, self._prices = state, core, prices
        self._tuned, self._widenings = state.settings.working_set, 0
        self.is_narrowed = False
        """Whether lack of memory keeps moves that matter out of the core."""
        self.relaxed: State | None = None
        """The state of the relaxed problem, while that is in use."""

    @property
    def is_too_narrow(self) -> bool:
        return self.relaxed is not None and self.relaxed.give_up(self.relaxed)

    def widen(self) -> None:
        """Move the price that the answer has shown to be wrong, or first do without screening."""
        assert self.relaxed
        if self._peeled.forgiveness:
            self._tuned, self.relaxed = replace(self._tuned, screen_work=math.inf), None
            return
        chosen, (low, high) = self._to_original(self.relaxed.incumbent.chosen) != 0, self._prices
        peeled, budget = self._peeled, self._problem.budget
        dropped, added = peeled.made & ~chosen, chosen & ~(peeled.open | peeled.made)
        if not (dropped.any() or added.any()):  # It took moves that stand for many outsiders.
            added = ~added
        if budget.has_quotas:
            dropped, added = (np.isin(budget.group, budget.group[m]) for m in (dropped, added))
        else:
            dropped, added = (np.full(1, m.any()) for m in (dropped, added))
        factor = self._tuned.widening ** (2**self._widenings)
        low, high = np.where(added, low / factor, low), np.where(dropped, high * factor, high)
        self._prices, self._widenings, self.relaxed = Prices(low, high), self._widenings + 1, None

    def _fits(self, moves: Mask, caution: float = 1) -> bool:
        """Whether a core of these moves, and the stages that solve it, probably fit in memory."""
        return not moves.any() or _has_room(
            self._problem, caution * self._problem.work_among(moves), moves.sum()
        )

    def _within_memory(self, clock: Clock) -> tuple[Peeled, CoreProblem]:
        """Peel until the core fits, and again with more caution if it is larger than expected."""
        caution = 1
        while True:
            fits = partial(self._fits, caution=caution)
            peeled = peel(self._problem, self._prices, self._tuned, clock, fits)
            with suppress(TooLargeError):
                core = _relaxed(self._problem, peeled, self._tuned, clock)
                if not peeled.open.any() or _has_room(core, 2 * core.edges, peeled.open.sum()):
                    return peeled, core
                del core
            caution *= _MORE_CAUTION

    def next_core(self, clock: Clock, must_copy: bool) -> CoreProblem | None:
        """Return the relaxed problem at the present prices, or None if that does not pay.

        If the whole problem `must_copy` but does not fit in memory, it is narrowed until it does.
        """
        run, exhausted = self._state.run, self._widenings > _MAX_WIDENINGS
        found: tuple[Peeled, CoreProblem] | None
        if must_copy and not run.must_prove and not self._fits(self._problem.budget.affordable):
            found = self._within_memory(clock)
        elif exhausted or not (
            found := _if_it_pays(self._problem, self._prices, self._tuned, clock)
        ):
            return None
        self._peeled, core = found
        self._to_original = core.steps[-1].to_original
        self.is_narrowed = exhausted or bool(self._peeled.forced.any())
        if self.is_narrowed:
            run.warnings.append(
                "the moves that matter need more memory than is free; only those that fit were "
                "searched, so the gap is wider"
            )
        return core

    def enter(self, core: Problem) -> State:
        """Return a state for the relaxed problem, which gives up once the set is too narrow."""
        self.relaxed = State(self._state.run, core, self._state)
        if not self.is_narrowed:
            self.relaxed.give_up = partial(_is_too_loose, self._state, self._tolerated_excess())
        return self.relaxed

    def _tolerated_excess(self) -> float:
        """Return the looseness, as a fraction of the value, that does not repay a wider set.

        Doing without screening is dear, since the peel then leaves most of the graph.
        """
        if not self._peeled.forgiveness or self._state.run.is_patient:
            return 0.0
        return self._tuned.screened_excess * self._problem.pass_work
