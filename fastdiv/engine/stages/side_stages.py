"""The plan for three or more sides, and the stages in which it differs from that for two."""

import math
import sys
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from fastdiv.engine.bounds.lagrangian import is_exhausted
from fastdiv.engine.bounds.low_rank.side_relaxation import MOST_SIDES
from fastdiv.engine.bounds.side_lagrangian import SideLagrangian
from fastdiv.engine.effort import Effort
from fastdiv.engine.labelling import LabellingProblem
from fastdiv.engine.plan import Allowance, Plan, Stage
from fastdiv.engine.presolve.reduced_costs import Presolve
from fastdiv.engine.proof.program import solve_program
from fastdiv.engine.stages import bounding, pricing, proving, searching, shrinking
from fastdiv.engine.state import Stream
from fastdiv.engine.task import CoreTask, Task

SidesTask = Task[LabellingProblem]


def _wide_gap(task: Task[Any]) -> float:
    """Return the gap from which the low-rank bound takes over from the linear one."""
    return task.settings.sides.linear_gap * (task.state.best_value - task.root.problem.base)


def _first_presolve(task: Task[Any], allowance: Allowance) -> None:
    gives_way = task.core.sides <= MOST_SIDES and not _is_cheap(task)
    work = allowance.work * task.settings.sides.linear_work
    task.presolve = Presolve(task.state, work, _wide_gap(task) if gives_way else math.inf)
    shrinking.presolve(task, allowance)


def _is_negligible(task: Task[Any]) -> bool:
    """Whether the gap is too narrow to be worth a stage, in a solve that need not close it."""
    state = task.state
    allowed = task.settings.sides.negligible_gap * abs(state.best_value)
    return state.bound - state.best_value <= allowed and not state.run.is_patient


def _is_cheap(task: Task[Any]) -> bool:
    return task.core.pass_work <= task.settings.sides.cheap_work


def _is_enough(task: Task[Any]) -> bool:
    """Whether the gap is negligible, and closing it further is not cheap."""
    return _is_negligible(task) and not _is_cheap(task)


def _has_improved(task: CoreTask) -> bool:
    return shrinking.has_improved(task) and not _is_enough(task)


def _is_small(task: SidesTask) -> bool:
    return task.core.pass_work <= task.settings.sides.small_work and task.core.is_presolved


def _is_dense(task: SidesTask) -> bool:
    """Whether the core is cheap, and has so few sides that the linear bound is weak on it."""
    few = task.core.sides < task.settings.working_set.many_sides
    return few and task.core.pass_work <= task.settings.sides.dense_work


def _reopening(stage: Stage) -> Stage:
    """Return a stage that applies only if the core is small enough for a proof, or needs one."""
    return stage._replace(
        applies=lambda task: (task.must_prove or _is_small(task)) and stage.applies(task)
    )


def _suits_low_rank(task: SidesTask) -> bool:
    """Whether the linear bound has left a wide gap, or the low-rank bound is cheap and tighter."""
    wide = task.state.bound - task.state.best_value > _wide_gap(task)
    pays = (wide or _is_small(task) or _is_dense(task)) and not _is_negligible(task)
    return pays and task.core.sides <= MOST_SIDES and bounding.wants_low_rank(task)


def _low_rank_work(effort: Effort) -> float:
    tuned = effort.tuned
    return max(tuned.side_work * effort.low_rank(), tuned.min_side_passes * effort.core.pass_work)


def _search_pays(task: CoreTask) -> bool:
    return bounding.lacks_low_rank(task) and not _is_negligible(task)


def _linear_may_gain(task: SidesTask) -> bool:
    """Whether the linear relaxation, which presolve stopped early, could give the best bound."""
    best = min(task.state.bound, task.state.expected_bound)
    if not task.is_open or task.presolve is None:
        return False
    if task.primal_dual is None and _is_cheap(task):
        return True
    return task.presolve.attained < best and not _is_negligible(task)


def _finish_linear(task: SidesTask, allowance: Allowance) -> None:
    """Run the linear bound until it stalls, and bar each side that it rules out for a node."""
    assert task.presolve
    state, core, tuned, clock = task.state, task.core, task.settings.presolve, allowance.clock
    relaxed = SideLagrangian(core, core.polish(state.start_for(core), clock), task.presolve.iterate)
    bounds: list[float] = []
    while not (state.should_stop or clock.expired or is_exhausted(relaxed)):
        relaxed.advance(tuned.passes, clock)
        state.add_bound(core.round_down(relaxed.bound), proved=True)
        bounds.append(relaxed.bound)
        closed = bounds[len(bounds) // 2] - relaxed.bound
        stalled = len(bounds) >= _FIRST_LOOK and closed < tuned.stalled * (
            relaxed.bound - state.best_value
        )
        if stalled or _is_enough(task) or relaxed.passes * relaxed.pass_work > allowance.work:
            break
    target = state.prune_threshold
    if state.should_stop or not core.budget.fits((fixing := relaxed.fixing(target)).made):
        return
    worth = np.where(relaxed.viable(target), core.worth, -np.inf)
    worth[np.arange(core.size), core.home] = 0
    task.core = cast(LabellingProblem, replace(core, worth=worth).restrict(*fixing).affordable())


def _try_program(task: SidesTask, allowance: Allowance) -> None:
    solve_program(
        task.state, task.core, allowance.clock, "cp-sat", task.settings.sides.program_effort
    )


def _on_tables(*stages: Stage) -> tuple[Stage, ...]:
    """Return stages that start only on an explicit core, and with time to set up their tables."""

    def applies(stage: Stage, task: SidesTask) -> bool:
        core, tuned = task.core, task.settings.working_set
        has_time = core.has_time_for(core.size, tuned, task.state.run.clock)
        return core.origin is None and has_time and stage.applies(task)

    return tuple(stage._replace(applies=partial(applies, stage)) for stage in stages)


def _search_without_table(task: SidesTask, allowance: Allowance) -> None:
    """Go on with local search on the whole problem until time is up."""
    root, rng = task.root, task.root.run.rng(Stream.LOCAL_SEARCH)
    found = root.problem.explore(
        root.incumbent.chosen, sys.maxsize, rng, task.settings, allowance.clock
    )
    root.offer(root.problem, found)


_FIRST_LOOK = 6  # Before so many evaluations, the bound may stand still while the iterate moves.
_START, *_IN_TURNS, _SIDE_BY_SIDE = bounding.low_rank_stages(_suits_low_rank)
_FIRST_PRESOLVE = shrinking.PRESOLVE._replace(run=_first_presolve)
_SECOND_PRESOLVE = shrinking.SECOND_PRESOLVE._replace(applies=_has_improved)
_BOUNDS = (
    _START._replace(work=_low_rank_work),
    *_IN_TURNS,
    Stage("annealing", bounding.anneal_as_planned, _search_pays, time=0.3),
    Stage("Lagrangian bound", _finish_linear, _linear_may_gain, 0.3, Effort.presolve),
)
_UNTIL_TIME_IS_UP = _SIDE_BY_SIDE, bounding.ANNEALING._replace(work=None)
_WITHOUT_TABLE = Stage("local search", _search_without_table, bounding.lacks_low_rank, work=None)

PLAN = Plan(
    search=(searching.ENUMERATION._replace(essential=True), searching.GREEDY),
    core=(shrinking.ROW_BOUND, pricing.WORKING_SET_WITH_COPY),
    priced=(
        *_on_tables(
            _FIRST_PRESOLVE,
            _reopening(pricing.EARLY_REOPENING),
            searching.WARM_UP,
            pricing.PRICE_CHECK,
            _SECOND_PRESOLVE,
            *_BOUNDS,
            pricing.PRICE_CHECK,
            _reopening(pricing.REOPENING),
            *_UNTIL_TIME_IS_UP,
        ),
        _WITHOUT_TABLE,
    ),
    presolve=_on_tables(
        _FIRST_PRESOLVE, searching.WARM_UP, _SECOND_PRESOLVE, searching.ENUMERATION
    ),
    bound=_on_tables(
        Stage("refusal", proving.refuse, proving.is_too_large, time=None, exact=True),
        *_BOUNDS,
        searching.ENUMERATION,
    ),
    proof=(
        *_on_tables(
            Stage("integer program", _try_program, _is_small, time=0.3, exact=False),
            Stage("integer program", proving.program, proving.fits_program, time=0.7, exact=True),
            *_UNTIL_TIME_IS_UP,
        ),
        _WITHOUT_TABLE,
    ),
)
