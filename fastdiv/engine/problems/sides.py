"""The problem with three or more sides, and its plan."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastdiv.engine.bounds import side_lagrangian
from fastdiv.engine.bounds.low_rank.side_relaxation import SideLowRank
from fastdiv.engine.bounds.side_lagrangian import SideLagrangian
from fastdiv.engine.core import Cooling, CoreProblem, Peeled, Screening
from fastdiv.engine.labelling import LabellingProblem
from fastdiv.engine.presolve.postsolve import Choice, Translation, push
from fastdiv.engine.presolve.relaxed_problem import kept_outsiders, with_isolated
from fastdiv.engine.presolve.side_screening import loss_to, screen
from fastdiv.engine.presolve.working_set import wide_core
from fastdiv.engine.proof.integer_program import Precision
from fastdiv.engine.proof.side_model import SideModel
from fastdiv.engine.search import side_search
from fastdiv.engine.search.side_search import SideSearch
from fastdiv.engine.settings import Settings, WorkingSetSettings
from fastdiv.engine.stages.side_stages import PLAN
from fastdiv.kernels.arrays import Floats
from fastdiv.kernels.side_scores import Side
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

    def relaxed(self, peeled: Peeled, tuned: WorkingSetSettings) -> LabellingProblem:
        """Return the relaxed problem. A peeled node may go only to its best side."""
        inside, budget = np.flatnonzero(peeled.open), self.budget
        outsiders, alike, cover_cost, cover_worth = kept_outsiders(self, peeled, tuned.cover_growth)
        nodes, more = np.append(inside, outsiders), outsiders.size + alike.size
        rising = np.sort(nodes)
        # A table may be large, so this copy is changed in place. It has rows for the covers too.
        rows = np.pad(np.searchsorted(rising, nodes), (0, alike.size))
        side = self.opened(peeled.open)
        worth = self.scores(side, rising if rising.size else alike[:1])[rows]
        is_forgiven = np.zeros((inside.size, 1), bool)
        if granted := peeled.forgiveness:
            forgiven = loss_to(self, granted.screened, inside)
            forgiven -= granted.level[inside, None]
            is_forgiven = forgiven > 0
            np.add(worth[: inside.size], forgiven, out=worth[: inside.size], where=is_forgiven)
        away, home = (
            worth[inside.size :],
            np.append(self.home[outsiders], np.zeros(alike.size, Side)),
        )
        away[np.arange(more), home] = -np.inf
        target = np.append(away[: outsiders.size].argmax(1), np.ones(alike.size, np.int64))
        away.fill(-np.inf)
        away[np.arange(more), target] = np.append(peeled.worth[outsiders], cover_worth)
        away[np.arange(more), home] = 0

        def to_original(chosen: Choice) -> Choice:
            original = self.no_moves()
            original[nodes] = chosen[: nodes.size]
            return original

        def from_original(original: Choice) -> Choice:
            moved = np.append(original[outsiders] != 0, np.zeros(alike.size, bool))
            return np.append(original[inside], moved * (target + 1)).astype(Side)

        def keeps_value(original: Choice) -> bool:
            at = np.minimum(self.sides_of(original)[inside], is_forgiven.shape[1] - 1)
            return not (original[~peeled.open].any() or is_forgiven[np.arange(at.size), at].any())

        step = Translation(to_original, from_original, keeps_value)
        cost = np.append(budget.cost[nodes], cover_cost)
        core = self.among(
            inside,
            worth,
            budget=budget.select(np.append(nodes, alike), cost),
            steps=push(self.steps, step),
        )
        return replace(
            core, adjacency=with_isolated(core.graph, more), home=np.append(core.home, home)
        )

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
