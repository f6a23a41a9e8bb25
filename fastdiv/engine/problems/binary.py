"""The general problem that is quadratic in binary moves, and its plan."""

import numpy as np

from fastdiv.engine.effort import Effort
from fastdiv.engine.plan import Plan, Stage
from fastdiv.engine.presolve.peel import first_prices
from fastdiv.engine.presolve.working_set import wide_core
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.search import local
from fastdiv.engine.search.position import Position
from fastdiv.engine.settings import Settings
from fastdiv.engine.stages import bounding, proving, searching, shrinking
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime.clock import Clock

_PRESOLVE = Stage("presolve", shrinking.presolve, time=0.2, work=Effort.presolve)

PLAN = Plan(
    search=(searching.ENUMERATION._replace(essential=True), searching.GREEDY),
    core=(
        shrinking.ROW_BOUND,
        Stage("dominance", shrinking.apply_dominance, shrinking.has_tiny_budget),
        shrinking.WORKING_SET,
    ),
    presolve=(
        Stage("contraction", shrinking.contract_clusters, shrinking.is_weighted),
        _PRESOLVE,
        searching.LOCAL_SEARCH,
        searching.WARM_UP,
        _PRESOLVE._replace(applies=shrinking.has_improved, time=0.25),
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
        *bounding.LOW_RANK,
        Stage("Lagrangian bound", bounding.lagrangian_bound, bounding.needs_lagrangian, time=0.3),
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

    def wide_core(self, settings: Settings, clock: Clock) -> QuadraticProblem:
        good = self.polish(self.no_moves(), clock)
        prices = first_prices(self.unbudgeted(), good, settings.working_set)
        return (prices and wide_core(self, prices, settings.working_set, clock)) or self
