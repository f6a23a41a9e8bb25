"""Solve the independent parts of a core one by one, and add up their answers and bounds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fastdiv.engine.presolve.components import Part, join, problem_of
from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.engine.state import SolveState
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime.clock import Clock


class _PartState(SolveState):
    """The state of one part. `on_change`, if set, is called whenever it improves."""

    def __init__(self, parent: SolveState, core: BinaryProblem, part: Part, start: Mask) -> None:
        problem = problem_of(core, part)
        super().__init__(parent.run, problem)
        self._parent, self._fraction = parent, problem.total_size / (core.total_size or 1)
        self.on_change: Callable[[], None] | None = None
        self.offer(problem, start[part.moves])
        # The terms that can gain: the linear ones, and the positive half of the interactions.
        helping = (problem.interaction_sizes + problem.interaction_sums).sum() / 4
        self.add_bound(problem.pad(float(np.maximum(problem.linear, 0).sum() + helping)))

    @property
    def tolerance(self) -> float:
        return self._fraction * self._parent.tolerance

    @property
    def is_done(self) -> bool:
        return super().is_done or self._parent.is_done

    def offer(self, core: BinaryProblem, chosen: Mask) -> bool:
        better = super().offer(core, chosen)
        if better and self.on_change:
            self.on_change()
        return better

    def add_bound(self, bound: float, proved: bool = True) -> None:
        super().add_bound(bound, proved)
        if self.on_change:
            self.on_change()


class Parts:
    """The parts of a core, each with a state of its own."""

    def __init__(self, state: SolveState, core: BinaryProblem, parts: list[Part]) -> None:
        self._state, self._core, self._parts = state, core, parts
        start = state.start_for(core)
        self._states = [_PartState(state, core, part, start) for part in parts]
        self._by_size = sorted(self._states, key=lambda part: part.problem.pass_work)
        # The largest part takes most of the time, so only it reports as it goes.
        largest = self._by_size[-1]
        largest.on_change, largest.callers_state = self._report, state.callers_state or state

    def _report(self) -> None:
        """Pass the joined choice and the sum of the bounds on to the core's state."""
        state, core, parts = self._state, self._core, self._states
        state.offer(core, join(core, self._parts, [part.incumbent.chosen for part in parts]))
        if all(part.is_optimal for part in parts):
            state.add_bound(state.best_value)
        else:
            total = core.base + sum(part.bound for part in parts) + state.tolerance
            state.add_bound(core.round_down(total), proved=False)

    def _sweep(self, solve: Callable[[SolveState], None], clock: Clock, gap: float) -> None:
        """Solve each part that is not yet optimal, the smallest first.

        Each gets a slice of the remaining time in proportion to its entries.
        """
        run, parts = self._state.run, [part for part in self._by_size if not part.is_optimal]
        work_left = sum(part.problem.pass_work for part in parts)
        for part in parts:
            own = clock.slice(part.problem.pass_work / work_left)
            work_left -= part.problem.pass_work
            # Only the largest part's stages are reported.
            quiet = run.quiet or part is not self._by_size[-1]
            part.run = replace(run, clock=own, gap=gap, quiet=quiet)
            if not part.is_done:
                solve(part)
        self._report()

    def solve(self, solve: Callable[[SolveState], None], clock: Clock, must_prove: bool) -> None:
        """Solve every part once, and again while there is time or the caller's gap is missed."""
        self._sweep(solve, clock, self._state.run.gap)
        if must_prove and self._state.run.gap and not self._state.is_done:
            self._sweep(solve, clock, 0)
        while clock.timed and not (self._state.should_stop or clock.expired):
            if all(part.gap_closed for part in self._states):
                return
            self._sweep(solve, clock, 0)
