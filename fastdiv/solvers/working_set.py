"""Choose the working set, and widen it when the answer shows that it was too narrow."""

import numpy as np

from fastdiv.bounds.low_rank import relaxation
from fastdiv.errors import TooLargeError
from fastdiv.model.parameters import LOW_RANK, WORKING_SET
from fastdiv.model.peel import Peeled, Prices, peel
from fastdiv.model.problem import BinaryProblem, Reformulation
from fastdiv.model.state import ReformulatedState, SolveState
from fastdiv.model.working_set import relax
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

_MAX_WIDENINGS = 4  # Each step is twice the last, so by then the prices are far apart.
_COPY_BYTES = 12  # The low-rank bound starts with a copy of the core, of this much an entry.


class _RelaxedState(ReformulatedState):
    """The state of a relaxed problem, which gives up once its own looseness keeps the gap open."""

    def __init__(
        self, parent: SolveState, core: BinaryProblem, relaxed: Reformulation, can_widen: bool
    ) -> None:
        self._can_widen = can_widen
        super().__init__(parent, core, relaxed)

    @property
    def is_too_loose(self) -> bool:
        if not self._can_widen or self._parent.should_stop:
            return False
        gap = min(self._parent.bound, self.expected_bound) - self._parent.best_value
        notable = LOW_RANK.negligible_gap * abs(self.best_value)
        return self.gap_closed or self.excess > WORKING_SET.max_excess * max(gap, notable)

    @property
    def is_done(self) -> bool:
        return super().is_done or self.is_too_loose


class WorkingSet:
    """The prices by which a problem is peeled, and the relaxed problem that they last gave."""

    def __init__(self, state: SolveState, problem: BinaryProblem, prices: Prices) -> None:
        self._state, self._problem, self._prices = state, problem, prices
        self._widenings = 0
        self._current: tuple[_RelaxedState, Reformulation, Peeled] | None = None

    @property
    def is_in_use(self) -> bool:
        return self._current is not None

    @property
    def is_too_narrow(self) -> bool:
        """Whether the relaxed problem's answer owes much to moves that go against the peel."""
        return self._current is not None and self._current[0].is_too_loose

    def widen(self) -> tuple[SolveState, BinaryProblem]:
        """Move the price that the answer has shown to be wrong, and return to the whole problem."""
        assert self._current
        (state, relaxed, peeled), self._current = self._current, None
        chosen, (low, high) = relaxed.to_original(state.incumbent.chosen), self._prices
        dropped, added = peeled.made & ~chosen, chosen & ~(peeled.open | peeled.made)
        if not (dropped.any() or added.any()):  # It took moves that stand for many outsiders.
            added = ~added
        factor, budget = WORKING_SET.widening ** (2**self._widenings), self._problem.budget
        if budget.has_quotas:
            dropped, added = (np.isin(budget.group, budget.group[m]) for m in (dropped, added))
        else:
            dropped, added = (np.full(1, m.any()) for m in (dropped, added))
        self._prices = Prices(
            np.where(added, low / factor, low), np.where(dropped, high * factor, high)
        )
        self._widenings += 1
        return self._state, self._problem

    def _relax_within_memory(self, peeled: Peeled) -> Reformulation | None:
        """Return the relaxed problem, or None if the later stages would not fit beside it."""
        try:
            relaxed = relax(self._problem, peeled)
        except TooLargeError:
            return None
        core = relaxed.problem
        need = relaxation.need(core.pass_work, core.size) + _COPY_BYTES * core.pass_work
        return relaxed if not core.edges or memory.fits(need) else None

    def next_core(self, clock: Clock, may_narrow: bool) -> tuple[SolveState, BinaryProblem]:
        """Return the relaxed problem at the present prices, or the whole one if that does not pay.

        A problem with twins cannot be solved without a copy. If that does not fit in memory and
        `may_narrow`, the lower price rises until it does.
        """
        problem, whole = self._problem, (self._state, self._problem)
        if self._widenings > _MAX_WIDENINGS:
            return whole
        peeled, narrowed = peel(problem, self._prices, clock), False
        if problem.work_among(peeled.open) > WORKING_SET.max_work * problem.work_among():
            return whole
        if may_narrow and problem.has_twins:
            while (relaxed := self._relax_within_memory(peeled)) is None:
                low = WORKING_SET.widening * self._prices.low
                if not (low[peeled.open] * problem.budget.cost[peeled.open]).any():
                    return whole
                self._prices, narrowed = Prices(low, np.maximum(low, self._prices.high)), True
                peeled = peel(problem, self._prices, clock)
        else:
            relaxed = relax(problem, peeled)
        if narrowed:
            self._state.run.warnings.append(
                "the moves that matter need more memory than is free; only those that fit were "
                "searched, so the gap is wider"
            )
        state = _RelaxedState(self._state, problem, relaxed, can_widen=not narrowed)
        self._current = state, relaxed, peeled
        return state, relaxed.problem
