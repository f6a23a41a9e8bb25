"""The stages that shrink a problem to its core, and when they apply."""

import math
from functools import partial
from typing import Any

from fastdiv.engine.effort import Effort
from fastdiv.engine.plan import Allowance, Stage
from fastdiv.engine.presolve.components import Parts
from fastdiv.engine.presolve.contraction import contract
from fastdiv.engine.presolve.elimination import eliminate
from fastdiv.engine.presolve.fixing import dominance
from fastdiv.engine.presolve.reduced_costs import Presolve
from fastdiv.engine.problem import Problem
from fastdiv.engine.stages.searching import has_narrow_gap
from fastdiv.engine.state import State
from fastdiv.engine.task import CoreTask, QuadraticTask, Task
from fastdiv.runtime import memory

DONE_BEFORE = "greedy", "contraction", "presolve", "warm-up"
"""The stages that gain nothing on a large piece of a core on which they have run."""


def is_unpeeled(task: Task[Problem]) -> bool:
    """Whether this is the first round of the main loop."""
    return task.working_set is None


def row_bound(task: Task[Problem], allowance: Allowance) -> None:
    """Get a first bound in one pass, in case time or memory does not allow a better one."""
    task.state.add_bound(task.core.round_down(task.core.row_bound()), proved=True)


def has_tiny_budget(task: QuadraticTask) -> bool:
    """Whether the budget buys few moves, and terms of one size let dominance skip the edges."""
    budget, most = task.core.budget, task.settings.presolve.tiny_budget * task.core.size
    few = task.working_set is None and budget.interchangeable and budget.max_moves <= most
    return few and bool(task.core.common_interaction)


def apply_dominance(task: QuadraticTask, allowance: Allowance) -> None:
    """Fix moves by dominance, if a copy of the rest costs less than a peel of them all."""
    fixing = dominance(task.core)
    if task.core.work_among(fixing.free) < max(task.settings.working_set.min_work, task.core.size):
        task.core = task.core.restrict(*fixing)


def is_weighted(task: QuadraticTask) -> bool:
    return not task.state.should_stop and bool(task.core.graph.weights.size)


def contract_clusters(task: QuadraticTask, allowance: Allowance) -> None:
    """Merge each cluster of moves that no optimum splits, so that the search can move it as one."""
    if merged := contract(task.core):
        task.descend(merged)


def presolve(task: CoreTask, allowance: Allowance) -> None:
    """Fix moves by dominance and by the reduced costs of the Lagrangian bound.

    Without memory for a tighter bound, this one goes on even if it fixes nothing.
    """
    if task.presolve is None:
        tighter = memory.fits(task.core.bound_bytes(task.core.pass_work, task.core.size))
        task.presolve = Presolve(task.state, allowance.work, None if tighter else math.inf)
    task.core = task.presolve.shrink(task.core, allowance.clock)


def has_improved(task: CoreTask) -> bool:
    """Whether the incumbent has closed enough of a narrow gap to repay a second presolve."""
    if task.presolve is None or not has_narrow_gap(task):
        return False
    before = task.presolve.last_value
    closed = (task.state.best_value - before) / (task.state.bound - before)
    cost = task.settings.presolve.repeat_passes * task.core.pass_work
    return closed > cost / task.effort.low_rank()


def is_worth_a_last_presolve(task: CoreTask) -> bool:
    """Whether the core is small, and the linear bound may yet meet the incumbent."""
    small = task.core.pass_work <= task.settings.presolve.last_work
    return (
        small
        and has_improved(task)
        and bool(task.presolve and task.presolve.attained < task.state.bound)
    )


def can_decompose(task: QuadraticTask) -> bool:
    """Whether every move of the core is free, and time would be left to solve what remains."""
    free = task.is_open and not task.core.budget.cost.any()
    return free and (task.must_prove or task.has_time_to_set_up(stages=2))


def suits_dense_cuts(task: Task[Any]) -> bool:
    """Whether the core is small enough for branching with cuts on all triples of moves."""
    return task.core.size <= task.settings.branching.dense_limit and task.core.is_presolved


def eliminate_moves(task: QuadraticTask, allowance: Allowance) -> None:
    """Remove trees, chains and small cliques exactly.

    That leaves uneven weights, which slow annealing down. So on a large core, `auto` removes only
    what hangs on a single move, unless the others are a good fraction of the work.
    """
    thorough = task.must_prove or suits_dense_cuts(task)
    least_fraction = 0 if thorough else task.settings.structure.least_eliminated
    if reduced := eliminate(task.core, least_fraction, task.settings):
        task.descend(reduced)
        if not task.core.size:
            task.state.add_bound(task.core.base, proved=True)


def _solve_part(task: QuadraticTask, part: State) -> None:
    if part.problem.pass_work > task.settings.working_set.min_work and not task.must_prove:
        part.skip((*DONE_BEFORE, "elimination", "parts"))
    task.solve_part(part)


def solve_parts(task: QuadraticTask, allowance: Allowance) -> None:
    """Solve components and blocks apart and side by side.

    Under a time limit, `auto` keeps several large parts together, as each would need time to start.
    """
    parts = task.core.parts()
    large = sum(part.moves.size > task.settings.branching.dense_limit for part in parts)
    if len(parts) > 1 and (task.must_prove or large <= 1 or not allowance.clock.timed):
        Parts(task.state, task.core, parts).solve(partial(_solve_part, task), allowance.clock)
        task.finished = True


ROW_BOUND = Stage("row bound", row_bound, is_unpeeled, work=None)
PRESOLVE = Stage("presolve", presolve, time=0.2, work=Effort.presolve)
SECOND_PRESOLVE = PRESOLVE._replace(applies=has_improved, time=0.25)
LAST_PRESOLVE = SECOND_PRESOLVE._replace(applies=is_worth_a_last_presolve)
