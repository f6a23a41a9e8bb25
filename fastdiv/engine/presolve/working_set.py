"""Find a range of prices that holds the budget's, and peel the problem at that range.

What is left is a *priced core*. Its choices are true ones with the peeled moves as they were
decided, so the search keeps to its budget. Its bounds must be priced values at a price within the
range, since only those hold for the whole problem.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from fastdiv.engine.budget import PriceRange
from fastdiv.engine.core import CoreProblem, Peeled
from fastdiv.engine.presolve.peel import peel
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.settings import Settings, WorkingSetSettings
from fastdiv.engine.state import State
from fastdiv.errors import TooLargeError
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock, OutOfTime

_MOST_MOVES = 4  # Each move of the range is twice the last, so by then it is very wide.
_RISE = 0.25  # Where memory is short, the prices rise by this fraction at a time.
_COPY_BYTES = 12  # The low-rank bound starts with a copy of the core, of this much an entry.


def _has_room(problem: CoreProblem, entries: float, moves: int) -> bool:
    """Whether the stages that solve a core of this size fit in memory."""
    work = entries + moves
    return not moves or memory.fits(problem.bound_bytes(work, moves) + _COPY_BYTES * work)


def _has_room_for(problem: CoreProblem, moves: Mask) -> bool:
    return _has_room(problem, problem.work_among(moves), int(moves.sum()))


def prices_beside(problem: CoreProblem, good: Choice, tuned: WorkingSetSettings) -> PriceRange:
    """Return a range that probably holds the budget's price.

    The estimate takes each move's gain beside a `good` choice, such as the greedy one, and fills
    the budget with the best of them. The first that is left over sets the price.
    """
    estimate = problem.budget.price(problem.gains(good)).by_group
    return PriceRange(tuned.low * estimate, tuned.high * estimate)


def first_prices(
    problem: CoreProblem, good: Choice, tuned: WorkingSetSettings
) -> PriceRange | None:
    """Return the range for a problem in memory, or None if a peel would not pay."""
    small = problem.pass_work < tuned.min_work and problem.work_among() < tuned.min_work
    if small or not problem.budget.binds:
        return None
    prices = prices_beside(problem, good, tuned)
    return prices if prices.high.any() else None


def _core(
    problem: CoreProblem, peeled: Peeled, tuned: WorkingSetSettings, clock: Clock
) -> CoreProblem:
    """Return the priced core, or raise OutOfTime if building it would pass the time limit."""
    if not problem.has_time_for(int(peeled.open.sum()), tuned, clock):
        raise OutOfTime
    return problem.priced_core(peeled)


def widely_peeled(
    problem: CoreProblem, prices: PriceRange, tuned: WorkingSetSettings, clock: Clock
) -> CoreProblem | None:
    """Return a priced core for a bound without a solve, or None if that would not pay.

    No answer will show whether the range is wrong, so it is wider than in a solve. The linear
    relaxation's price can be over twice the true one.
    """
    peeled = peel(problem, PriceRange(prices.low / tuned.widening, 3 * prices.high), tuned, clock)
    pays = 0 < problem.core_size(peeled, tuned) <= 1
    return _core(problem, peeled, tuned, clock) if pays else None


def wide_core(problem: CoreProblem, settings: Settings, clock: Clock) -> CoreProblem:
    """Return a problem in memory `widely_peeled` beside its greedy choice, or else itself."""
    good, tuned = problem.polish(problem.no_moves(), clock), settings.working_set
    prices = first_prices(problem.unbudgeted(), good, tuned)
    return (prices and widely_peeled(problem, prices, tuned, clock)) or problem


def causes_the_gap(excess: float, outer: State, inner: State) -> bool:
    """Whether a core's bound is wide mostly because its best value is `excess` above the answer."""
    gap = min(outer.bound, inner.expected_bound) - outer.best_value
    return excess > outer.settings.working_set.max_excess * max(gap, outer.negligible_gap)


def _is_too_screened(outer: State, tolerated: float, inner: State) -> bool:
    """Whether screening keeps the gap open, by more than the `tolerated` fraction of the answer."""
    excess = inner.best_value - outer.best_value
    if tolerated and excess < tolerated * abs(outer.best_value):
        return False
    return (inner.gap_closed or causes_the_gap(excess, outer, inner)) and not outer.should_stop


class WorkingSet:
    """The range of prices at which a `problem` is peeled, and the priced core that it last gave."""

    def __init__(self, state: State, problem: CoreProblem, prices: PriceRange) -> None:
        self._state, self.problem, self._prices = state, problem, prices
        self._tuned, self._moves = state.settings.working_set, 0
        self._better: PriceRange | None = None
        self.is_narrowed = False
        """Whether lack of memory has raised the prices, and keeps moves that matter out."""
        self.priced: State | None = None
        """The state of the priced core, while that is in use."""
        self._core, self._slack = problem, np.empty(0)
        self._is_large = self._is_last = False

    def _peeled(self, clock: Clock) -> Peeled:
        """Peel at the range. Where the moves that it makes do not fit, it gets no top."""
        budget = self.problem.budget
        while True:
            peeled, (low, high) = peel(self.problem, self._prices, self._tuned, clock), self._prices
            if budget.fits(peeled.made):
                return peeled
            over = budget.spent_by_group(peeled.made) > budget.quota
            rise = self.problem.ceiling * (over if over.any() else 1)  # No move gains more.
            self._prices = PriceRange(low, high + rise)

    def _within_memory(self, clock: Clock) -> tuple[Peeled, CoreProblem]:
        """Raise the prices until the core fits. Higher ones loosen the bound, but keep it true."""
        while True:
            peeled = self._peeled(clock)
            with suppress(TooLargeError):
                if _has_room_for(self.problem, peeled.open):
                    core = _core(self.problem, peeled, self._tuned, clock)
                    if _has_room(core, 2 * core.edges, core.size):
                        return peeled, core
                    del core
            if not self.is_narrowed:
                self._state.run.warnings.append(
                    "the moves that matter need more memory than is free; only those that fit were "
                    "searched, so the gap is wider"
                )
            (low, high), budget = self._prices, self.problem.budget
            low = low + _RISE * (
                low.max() or self.problem.ceiling / (budget.spent(peeled.open) + 1)
            )
            self._prices, self.is_narrowed = PriceRange(low, np.maximum(low, high)), True
            if not budget.spent(peeled.open):
                raise TooLargeError("the moves that cost nothing need more memory than is free")

    def enter(self, clock: Clock, must_copy: bool) -> State | None:
        """Peel, and return the state of the priced core, or None if that does not pay.

        The first estimate is often low, so its core may be larger: it then serves only to find the
        price. If the whole problem `must_copy` but does not fit, the core is made to fit.
        """
        run, problem, tuned = self._state.run, self.problem, self._tuned
        whole_fits = not must_copy or _has_room_for(problem, problem.budget.affordable)
        if not (whole_fits or run.must_prove):
            (peeled, core), size = self._within_memory(clock), 0.0
        elif self._moves > _MOST_MOVES:
            return None
        else:
            size = problem.core_size(peeled := self._peeled(clock), tuned)
            hurried = run.clock.remaining < run.settings.low_rank.set_up_seconds * problem.pass_work
            if size > (1 if self._moves else tuned.first_size[hurried]):
                return None
            core = _core(problem, peeled, tuned, clock)
        self._slack, self._core, self._is_large = peeled.slack, core, size > 1
        self._is_last = not whole_fits and self._moves >= _MOST_MOVES
        self.priced = priced = State(run, core, self._state)
        priced.whole_work = problem.work_among() + problem.size
        if core.size and not core.budget.fits(start := core.project(self._state.incumbent.chosen)):
            priced.offer(priced.problem, core.polish(start, clock))
        if peeled.forgiveness and not self.is_narrowed:
            # Doing without screening is dear, since the peel then leaves most of the graph.
            tolerated = 0 if run.is_patient else tuned.screened_excess * problem.pass_work
            priced.give_up = partial(_is_too_screened, self._state, tolerated)
        return priced

    def check_prices(self) -> bool:
        """Whether the core's incumbent shows a better range, which `moves_on` will then take.

        A range that misses the price loses about what the incumbent's gains show at its end.
        """
        assert self.priced
        core, (low, high), tuned = cast(CoreProblem, self.priced.problem), self._prices, self._tuned
        if self.is_narrowed or self._is_last:
            return False
        budget, gains, outer = core.budget, core.gains(self.priced.incumbent.chosen), self._state
        loss = budget.knapsack(gains).total - replace(budget, prices=None).knapsack(gains).total
        price, gap = budget.price(gains).by_group, outer.bound - outer.best_value
        if self._is_large:
            self._better = PriceRange(tuned.low * price, tuned.high * price)
        elif loss > min(tuned.least_loss * abs(outer.best_value), tuned.max_excess * gap):
            factor = tuned.widening ** (2**self._moves)
            low, high = np.where(price < low, low / factor, low), np.maximum(high, factor * price)
            self._better = PriceRange(low, high)
        return self._better is not None

    def moves_on(self) -> bool:
        """Return whether to peel again, and prepare for that: unscreened, or at a better range."""
        assert self.priced
        if self.priced.give_up(self.priced):
            self._tuned = replace(self._tuned, screen_work=math.inf)
        elif self._better:
            self._prices, self._better, self._moves = self._better, None, self._moves + 1
        else:
            return False
        return True

    def _undecided(self, left: CoreProblem) -> tuple[Mask, Mask, Choice]:
        """Return the moves of `left`, those that are open again, and the choice for all others.

        `left` is what presolve has left of the priced core. A choice that goes against the peel on
        some moves is worth at most the core's bound less their slack. So it can beat the incumbent
        only by moves whose slack is within the gap. That bound must not rest on chance.
        """
        assert self.priced
        priced, none, budget = self.priced, left.no_moves(), self.problem.budget
        lowest, highest = (
            self.problem.project(self._core.expand(left.expand(chosen)))
            for chosen in (none, np.ones_like(none))
        )
        gap = priced.proved_bound - self._state.best_value
        inside = lowest != highest
        again = budget.affordable & ~inside & (self._slack <= gap + priced.tolerance)
        again &= budget.binds or self._prices.high.any()  # At no price, the peel is exact.
        return inside, again, lowest * ~(inside | again)

    def reopened(self, left: CoreProblem) -> tuple[int, float]:
        """Return the moves of the `exact_core`, and about the work of a pass over it."""
        inside, again, _ = self._undecided(left)
        added = self.problem.work_among(inside | again) - self.problem.work_among(inside)
        return int((inside | again).sum()), left.pass_work + added + again.sum()

    def exact_core(self, left: CoreProblem) -> CoreProblem:
        """Return a core with the true budget. It holds an optimum, unless the incumbent is one."""
        inside, again, made = self._undecided(left)
        return self.problem.restrict(inside | again, made)
