"""Choose the working set, and widen it when the answer shows that it was too narrow."""

from contextlib import suppress
from functools import partial

import numpy as np

from fastdiv.engine.bounds.low_rank import relaxation
from fastdiv.engine.presolve.peel import Peeled, Prices, peel
from fastdiv.engine.presolve.relaxed_problem import relax
from fastdiv.engine.quadratic import BinaryProblem, Reformulation
from fastdiv.engine.settings import LOW_RANK, WORKING_SET
from fastdiv.engine.state import ReformulatedState, SolveState
from fastdiv.errors import TooLargeError
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

_MAX_WIDENINGS = 4  # Each step is twice the last, so by then the prices are far apart.
_MORE_CAUTION = 3  # Within communities, cores have several times the edges that chance gives.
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
        self.is_narrowed = False
        """Whether lack of memory keeps moves that matter out of the core."""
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

    def _fits(self, moves: Mask, caution: float = 1) -> bool:
        """Whether a core of these moves, and the stages that solve it, probably fit in memory."""
        return not moves.any() or _has_room(caution * self._problem.work_among(moves), moves.sum())

    def _relax_within_memory(self, clock: Clock) -> tuple[Peeled, Reformulation]:
        """Peel until the core fits, and again with more caution if it is larger than expected."""
        caution = 1
        while True:
            peeled = peel(self._problem, self._prices, clock, partial(self._fits, caution=caution))
            with suppress(TooLargeError):
                relaxed = relax(self._problem, peeled)
                if not peeled.open.any() or _has_room(2 * relaxed.problem.edges, peeled.open.sum()):
                    return peeled, relaxed
                del relaxed
            caution *= _MORE_CAUTION

    def next_core(self, clock: Clock, may_narrow: bool) -> tuple[SolveState, BinaryProblem]:
        """Return the relaxed problem at the present prices, or the whole one if that does not pay.

        A problem with twins, or with its edges in files, cannot be solved without a copy. If that
        does not fit in memory and `may_narrow`, the core is narrowed until it does.
        """
        problem, whole = self._problem, (self._state, self._problem)
        needs_copy = problem.has_twins or not problem.adjacency.in_memory
        exhausted = self._widenings > _MAX_WIDENINGS
        if may_narrow and needs_copy and not self._fits(problem.budget.affordable):
            peeled, relaxed = self._relax_within_memory(clock)
        elif exhausted:
            return whole
        else:
            peeled = peel(problem, self._prices, clock)
            if problem.work_among(peeled.open) > WORKING_SET.max_work * problem.work_among():
                return whole
            relaxed = relax(problem, peeled)
        self.is_narrowed = exhausted or bool(peeled.forced.any())
        if self.is_narrowed:
            self._state.run.warnings.append(
                "the moves that matter need more memory than is free; only those that fit were "
                "searched, so the gap is wider"
            )

        def value(chosen: Mask) -> float | None:
            as_peeled = np.array_equal(chosen & ~peeled.open, peeled.made)
            return relaxed.problem.value(relaxed.from_original(chosen)) if as_peeled else None

        self._state.learn_values(value, only=self.is_narrowed)
        state = _RelaxedState(self._state, problem, relaxed, can_widen=not self.is_narrowed)
        self._current = state, relaxed, peeled
        return state, relaxed.problem


def _has_room(entries: float, moves: int) -> bool:
    """Whether the stages that solve a core of this size fit in memory."""
    return memory.fits(relaxation.need(entries + moves, moves) + _COPY_BYTES * (entries + moves))
