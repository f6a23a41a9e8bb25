"""The problem with three or more sides, and its plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastdiv.engine.bounds import side_lagrangian
from fastdiv.engine.bounds.low_rank.side_relaxation import SideLowRank
from fastdiv.engine.bounds.side_lagrangian import SideLagrangian
from fastdiv.engine.core import Cooling, CoreProblem, Peeled, Screening
from fastdiv.engine.labelling import LabellingProblem
from fastdiv.engine.presolve.postsolve import Choice, Selection, Translation, push
from fastdiv.engine.presolve.side_screening import loss_to, screen
from fastdiv.engine.presolve.working_set import wide_core
from fastdiv.engine.proof.integer_program import Precision
from fastdiv.engine.proof.side_model import SideModel
from fastdiv.engine.search import side_search
from fastdiv.engine.search.side_search import SideSearch
from fastdiv.engine.settings import Settings, WorkingSetSettings
from fastdiv.engine.stages.side_stages import PLAN
from fastdiv.kernels.arrays import Floats
from fastdiv.runtime.clock import Clock


class SidesProblem(LabellingProblem):
    """Max-k-cut with a budget."""

    plan = PLAN

    def polish(self, start: Choice, clock: Clock) -> Choice:
        return SideSearch(self, start).descend(clock).chosen

    def explore(
        self, start: Choice, steps: int, rng: np.random.Generator, settings: Settings, clock: Clock
    ) -> Choice:
        search = SideSearch(self, start).descend(clock)
        return search.explore(steps, rng, settings.local_search.floor, clock).chosen

    def reach(self, start: Choice, value: float, clock: Clock) -> Choice:
        return SideSearch(self, start).reach(value, clock).chosen

    def anneal(
        self, starts: Sequence[Choice], cooling: Cooling, settings: Settings, clock: Clock
    ) -> Choice:
        return side_search.anneal(self, starts, cooling, settings, clock)

    def merged(self, best: Choice, others: Sequence[Choice], clock: Clock) -> Choice:
        for other in others:
            best, other = sorted((best, other), key=self.value, reverse=True)
            best = side_search.cross(self, best, other, clock)
        return best

    def screen(self, threshold: Floats, tuned: WorkingSetSettings, clock: Clock) -> Screening:
        usable, best = self.budget.affordable, self.quick_best_cases()
        kept = usable & (best > threshold)
        too_many = self.work_among(kept) > tuned.screen_work * self.work_among()
        large = self.pass_work >= tuned.screen_from * tuned.min_work
        screens = too_many and large and self.sides >= tuned.many_sides and self.origin is not None
        if screens and (found := screen(self, threshold, tuned, clock)):
            return found
        return Screening(kept, np.where(usable, best, 0))

    def priced_core(self, peeled: Peeled) -> LabellingProblem:
        """Return the priced core. After a screening, its values may be above the true ones."""
        inside = np.flatnonzero(peeled.open)
        worth = self.scores(self.opened(peeled.open), inside)
        step: Selection | Translation = Selection(inside, self.no_moves())
        if granted := peeled.forgiveness:
            forgiven = loss_to(self, granted.screened, inside)
            forgiven -= granted.level[inside, None]  # A table may be large, so this works in place.
            np.add(worth, forgiven, out=worth, where=(is_forgiven := forgiven > 0))
            kept = step

            def keeps_value(original: Choice) -> bool:
                at = np.arange(inside.size), self.sides_of(original)[inside]
                return kept.keeps_value(original) and not is_forgiven[at].any()

            step = Translation(kept.to_original, kept.from_original, keeps_value)
        budget = self._priced_budget(peeled)
        return self.among(inside, worth, budget=budget, steps=push(self.steps, step))

    def wide_core(self, settings: Settings, clock: Clock) -> CoreProblem:
        return wide_core(self, settings, clock)

    def linear_relaxation(self, start: Choice, before: Any = None) -> SideLagrangian:
        return SideLagrangian(self, start, before)

    def vector_relaxation(
        self, start: Choice, settings: Settings, rng: np.random.Generator
    ) -> SideLowRank:
        return SideLowRank(self, start, settings, rng)

    def bound_bytes(self, entries: float, moves: int) -> float:
        return side_lagrangian.need(entries, moves, self.sides)

    def program(self, precision: Precision, settings: Settings, seconds: float) -> SideModel:
        return SideModel(self, precision)
