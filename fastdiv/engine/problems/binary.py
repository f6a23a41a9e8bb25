"""The general problem that is quadratic in binary moves, and its plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastdiv.engine.bounds.lagrangian import Lagrangian
from fastdiv.engine.bounds.low_rank import relaxation
from fastdiv.engine.bounds.relaxations import Fixing
from fastdiv.engine.core import Cooling, CoreProblem
from fastdiv.engine.effort import Effort
from fastdiv.engine.plan import Plan, Stage
from fastdiv.engine.presolve.fixing import dominance
from fastdiv.engine.presolve.working_set import wide_core
from fastdiv.engine.proof import enumeration
from fastdiv.engine.proof.integer_model import Model
from fastdiv.engine.proof.integer_program import Precision
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.search import local
from fastdiv.engine.search.annealing import anneal
from fastdiv.engine.search.crossover import cross
from fastdiv.engine.search.position import Position
from fastdiv.engine.settings import Settings
from fastdiv.engine.stages import bounding, pricing, proving, searching, shrinking
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime.clock import Clock

_CONTRACTION = Stage("contraction", shrinking.contract_clusters, shrinking.is_weighted)
_LAGRANGIAN_BOUND = Stage(
    "Lagrangian bound", bounding.lagrangian_bound, bounding.needs_lagrangian, time=0.3
)

PLAN = Plan(
    search=(searching.ENUMERATION._replace(essential=True), searching.GREEDY),
    core=(
        shrinking.ROW_BOUND,
        Stage("dominance", shrinking.apply_dominance, shrinking.has_tiny_budget),
        pricing.WORKING_SET,
    ),
    priced=(
        _CONTRACTION,
        shrinking.PRESOLVE,
        pricing.EARLY_REOPENING,
        pricing.TIES,
        pricing.LAST_PRICE._replace(applies=proving.has_small_components, time=0.3),
        pricing.REOPENING._replace(applies=proving.has_small_components),
        searching.LOCAL_SEARCH._replace(work=None),
        searching.WARM_UP._replace(applies=searching.is_cold),
        pricing.PRICE_CHECK,
        shrinking.SECOND_PRESOLVE,
        pricing.EARLY_REOPENING,
        pricing.ONE_PRICE,
        *bounding.low_rank_stages(bounding.wants_low_rank),
        _LAGRANGIAN_BOUND,
        bounding.ANNEALING,
        pricing.PRICE_CHECK,
        shrinking.LAST_PRESOLVE,
        pricing.LAST_PRICE,
        searching.LOCAL_SEARCH,
        pricing.REOPENING,
        bounding.ANNEALING._replace(applies=lambda task: task.is_open, work=None),
    ),
    presolve=(
        _CONTRACTION,
        shrinking.PRESOLVE,
        searching.ENUMERATION,
        searching.LOCAL_SEARCH,
        searching.WARM_UP,
        shrinking.SECOND_PRESOLVE,
        Stage("elimination", shrinking.eliminate_moves, shrinking.can_decompose),
        searching.ENUMERATION,
        Stage("knapsack", proving.combine_components, proving.has_small_components, time=0.3),
        Stage("parts", shrinking.solve_parts, shrinking.can_decompose),
    ),
    bound=(
        Stage("refusal", proving.refuse, proving.is_too_large, time=None, exact=True),
        Stage("warm-up", searching.warm_up, proving.needs_program, time=0.1, exact=True),
        Stage("low-rank bound", bounding.quick_bound, proving.needs_program, 0.2, None, exact=True),
        Stage("integer program", proving.program, proving.needs_program, time=0.85, exact=True),
        Stage("root node", proving.root_node, shrinking.suits_dense_cuts, time=0.6),
        *bounding.low_rank_stages(bounding.suits_low_rank),
        _LAGRANGIAN_BOUND,
        bounding.ANNEALING,
    ),
    proof=(
        Stage("integer program", proving.try_program, proving.prefers_program, None, exact=False),
        Stage("branching", proving.branch, proving.may_finish, None, Effort.branching, exact=False),
        Stage("branching", proving.branch, proving.can_branch, work=None, exact=False),
        Stage("branching or integer program", proving.alternate, proving.may_switch, exact=True),
        Stage("branching", proving.branch, proving.can_branch, exact=True),
    ),
)


class BinaryProblem(QuadraticProblem):
    """A quadratic problem with any terms."""

    plan = PLAN

    def polish(self, start: Mask, clock: Clock) -> Mask:
        return local.LocalSearch(self, start).descend(clock).chosen

    def explore(
        self, start: Mask, steps: int, rng: np.random.Generator, settings: Settings, clock: Clock
    ) -> Mask:
        return local.explore(Position.at(self, start), steps, rng, settings, clock)

    def reach(self, start: Mask, value: float, clock: Clock) -> Mask:
        return local.LocalSearch(self, start).reach(value, clock).chosen

    def anneal(
        self, starts: Sequence[Mask], cooling: Cooling, settings: Settings, clock: Clock
    ) -> Mask:
        return anneal(self, starts, cooling, settings, clock)

    def merged(self, best: Mask, others: Sequence[Mask], clock: Clock) -> Mask:
        blend = Position.at(self, best)
        for other in [blend.to(chosen) for chosen in others]:
            blend = cross(blend, other, clock)
        return blend.chosen

    def dominance(self) -> Fixing:
        return dominance(self)

    def wide_core(self, settings: Settings, clock: Clock) -> CoreProblem:
        return wide_core(self, settings, clock)

    def linear_relaxation(self, start: Mask, before: Any = None) -> Lagrangian:
        return Lagrangian(self, start, before)

    def vector_relaxation(
        self, start: Mask, settings: Settings, rng: np.random.Generator
    ) -> relaxation.LowRank:
        return relaxation.LowRank(self, start, settings, rng)

    def bound_bytes(self, entries: float, moves: int) -> float:
        return relaxation.need(entries, moves)

    def optimum(self) -> Mask:
        return enumeration.optimum(self)

    def program(self, precision: Precision, settings: Settings, seconds: float) -> Model:
        return Model(self, precision, settings.program, seconds)
