"""Solve the independent parts of a core side by side, and add up their answers and bounds."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fastdiv.engine.quadratic import Part, QuadraticProblem
from fastdiv.engine.state import State, ignore
from fastdiv.kernels import team
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime.clock import Clock


def join(whole: QuadraticProblem, parts: list[Part], choices: list[Mask]) -> Mask:
    """Return the choice in the whole that is worth what the parts' choices are worth together."""
    chosen = whole.no_moves()
    for (moves, shared), own in zip(parts, choices, strict=True):
        chosen[moves] = own ^ (shared is not None and own[shared] != chosen[moves[shared]])
    return chosen


def _state_of(part: Part, outer: State, core: QuadraticProblem, start: Mask) -> State:
    """Return a part's state. It shares the base and the tolerance by the size of its terms."""
    problem = core.part(part.moves)
    share = problem.total_size / (core.total_size or 1)
    problem = replace(problem, base=share * core.base, rounding_error=share * core.rounding_error)
    state = State(outer.run, problem)
    state.swept = outer.swept
    if problem.size > outer.settings.branching.dense_limit:
        state.whole_work = outer.whole_work
        state.share = outer.share * problem.pass_work / core.pass_work
    state.granted_tolerance = lambda: share * outer.tolerance
    state.give_up = lambda _: outer.is_done
    state.offer(problem, start[part.moves])
    # The terms that can gain: the linear ones, and the positive half of the interactions.
    helping = (problem.interaction_sizes + problem.interaction_sums).sum() / 4
    most = problem.base + float(np.maximum(problem.linear, 0).sum() + helping)
    state.add_bound(problem.pad(most), proved=True)
    return state


class Parts:
    """The parts of a core, each with a state of its own."""

    def __init__(self, state: State, core: QuadraticProblem, parts: list[Part]) -> None:
        self._state, self._core, self._parts = state, core, parts
        start = state.start_for(core)
        self._states = [_state_of(part, state, core, start) for part in parts]
        self._by_size = sorted(self._states, key=lambda part: part.problem.pass_work)
        self._in_turn = state.run.is_patient or state.run.workers.remote
        if self._in_turn:  # The largest part takes most of the time, so only it reports as it goes.
            self._by_size[-1].on_choice = self._by_size[-1].on_bound = lambda _: self._report()

    def _report(self) -> None:
        """Pass the joined choice and the sum of the bounds on to the core's state."""
        state, core, parts = self._state, self._core, self._states
        state.offer(core, join(core, self._parts, [part.incumbent.chosen for part in parts]))
        if all(part.is_optimal for part in parts):
            state.add_bound(state.best_value, proved=True)
        else:
            base = core.base - sum(part.problem.base for part in parts) + state.tolerance
            certain = (max(part.proved_bound, part.best_value) for part in parts)
            for bounds, proved in (certain, True), ((part.bound for part in parts), False):
                state.add_bound(core.round_down(base + sum(bounds)), proved=proved)

    def _sweep(self, solve: Callable[[State], None], clock: Clock, gap: float) -> None:
        """Solve each part that is not yet optimal: side by side, the largest first.

        In a solve that goes on until it is stopped, they take turns on all threads, the smallest
        first. Each then gets a slice of the remaining time in proportion to its entries.
        """
        run, parts = self._state.run, [part for part in self._by_size if not part.is_optimal]
        work_left = sum(part.problem.pass_work for part in parts)

        def solve_one(part: State, own: Clock) -> None:
            on_stage = run.on_stage if part is self._by_size[-1] else ignore
            part.run = replace(part.run, clock=own, gap=gap, on_stage=on_stage)
            if not part.is_done:
                solve(part)

        if self._in_turn:
            for part in parts:
                solve_one(part, clock.slice(part.problem.pass_work / work_left))
                work_left -= part.problem.pass_work
        else:
            team.apart([partial(solve_one, part, clock) for part in reversed(parts)])
        self._report()

    def solve(self, solve: Callable[[State], None], clock: Clock) -> None:
        """Solve every part once, and again while there is time or the caller's gap is missed."""
        run = self._state.run
        self._sweep(solve, clock, run.gap)
        if run.must_prove and run.gap and not self._state.is_done:
            self._sweep(solve, clock, 0)
        while clock.timed and not (self._state.should_stop or clock.expired):
            if all(part.gap_closed for part in self._states):
                return
            self._sweep(solve, clock, 0)
