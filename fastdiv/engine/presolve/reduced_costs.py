"""Presolve: alternate dominance and the Lagrangian bound until only the hard core is left."""

import math
from typing import Any

import numpy as np

from fastdiv.engine.bounds.lagrangian import is_exhausted
from fastdiv.engine.bounds.relaxations import Fixing, LinearRelaxation
from fastdiv.engine.core import CoreProblem
from fastdiv.engine.state import State
from fastdiv.runtime.clock import Clock


class Presolve:
    """Shrinks the cores of one state. Each run of the Lagrangian bound goes on from the last.

    A run ends once it is seen to leave a gap of more than `wide_gap`, for a tighter bound to close.
    By default, that is a gap at which it would fix next to no move.
    """

    def __init__(self, state: State, work: float, wide_gap: float | None = None) -> None:
        self._state, self._work_left, self._wide_gap = state, work, wide_gap
        self.iterate: Any = None
        """Where the last run of the Lagrangian bound ended."""
        self.attained = -math.inf
        """About a value that the last core's linear relaxation reaches."""
        self.last_value = state.best_value
        """The value that the last run had to beat."""

    def shrink(self, core: CoreProblem, clock: Clock) -> CoreProblem:
        """Return a smaller core that holds an optimum, unless the incumbent is one already."""
        state, core, tuned = self._state, core.affordable(), self._state.settings.presolve
        while core.size and not (state.should_stop or clock.expired):
            # On a priced core, dominance would rely on the budget, and record no slack.
            everything = Fixing(np.ones(core.size, bool), core.no_moves())
            fixing = everything if core.budget.prices else core.dominance()
            if fixing.free.mean() > tuned.dominance_first:
                fixing = min(fixing, self._price_out(core, clock), key=lambda f: f.free.sum())
            if state.should_stop or fixing.free.mean() > tuned.worth_a_copy:
                break
            if not core.budget.fits(fixing.made):
                if not core.budget.prices:  # Whatever is better would be over budget.
                    state.add_bound(-math.inf, proved=True)
                break
            core = core.restrict(*fixing).affordable()
        if not core.size:
            state.offer(core, core.no_moves())
            unspent = core.budget.knapsack(np.empty(0)).total if core.budget.prices else 0
            state.add_bound(core.round_down(core.base + unspent), proved=True)
        self.last_value = state.best_value
        return core

    def _copy_pays(self, core: CoreProblem, fixing: Fixing, passes: int) -> bool:
        """Whether a copy of the free moves repays itself, if as many passes again are to come."""
        tuned, free = self._state.settings.presolve, fixing.free
        saved = 1 - (core.work_among(free) + free.sum()) / core.pass_work
        repays = saved * max(passes, 2 * tuned.copy_passes) > tuned.copy_passes
        return bool(repays and free.mean() <= tuned.worth_a_copy)

    def _is_too_wide(self, relaxed: LinearRelaxation, least_gap: float) -> bool:
        """Whether the gap that will remain in any case is one for a tighter bound to close."""
        if self._wide_gap is not None:
            return least_gap > self._wide_gap
        most = self._state.settings.presolve.worth_a_copy
        return least_gap > 0 and bool(relaxed.fixing(relaxed.bound - least_gap).free.mean() > most)

    def _price_out(self, core: CoreProblem, clock: Clock) -> Fixing:
        """Tighten the Lagrangian bound while that promises a proof or a smaller core.

        Returns the moves that its reduced costs fix.
        """
        state, start = self._state, core.polish(self._state.start_for(core), clock)
        tuned = state.settings.presolve
        state.offer(core, start)
        relaxed = core.linear_relaxation(start, self.iterate)
        lumpy = relaxed.pass_work < tuned.lumpy_work and not core.budget.has_even_costs
        next_rounding = 1.0 if lumpy else 2.0 * tuned.passes
        while True:
            if relaxed.passes >= next_rounding:
                next_rounding = tuned.rounding_growth * relaxed.passes
                state.offer(core, core.polish(relaxed.rounded(), clock))
            state.add_bound(core.round_down(relaxed.bound), proved=True)
            fixing = relaxed.fixing(state.prune_threshold)
            # However far the bound falls, it fixes no move whose reduced cost is under this gap.
            least_gap = relaxed.attained - state.prune_threshold
            converged = relaxed.bound - relaxed.attained <= tuned.converged * least_gap
            restart = core.pass_work > tuned.restart_work and self._copy_pays(
                core, fixing, relaxed.passes
            )
            out_of_work = least_gap > 0 and self._work_left < 0  # A possible proof gets more.
            stopped = state.should_stop or clock.expired or is_exhausted(relaxed)
            too_wide = not lumpy and self._is_too_wide(relaxed, least_gap)
            if stopped or converged or restart or out_of_work or too_wide:
                self.iterate = relaxed.iterate if tuned.carry_multipliers else None
                self.attained = relaxed.attained
                return fixing
            passes = min(relaxed.passes + tuned.first_passes, tuned.passes)
            relaxed.advance(passes, clock)
            self._work_left -= passes * relaxed.pass_work
