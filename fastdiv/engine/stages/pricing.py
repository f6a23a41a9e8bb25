"""The stages that charge the budget as a price, and the one that returns to the budget itself."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fastdiv.engine.core import CoreProblem
from fastdiv.engine.plan import Allowance, Stage
from fastdiv.engine.presolve.one_price import solve_at_one_price
from fastdiv.engine.presolve.working_set import WorkingSet, first_prices
from fastdiv.engine.problem import Problem
from fastdiv.engine.stages.shrinking import DONE_BEFORE
from fastdiv.engine.state import State
from fastdiv.engine.task import CoreTask, QuadraticTask, Task
from fastdiv.kernels import csr


def working_set(task: CoreTask, allowance: Allowance, must_copy: bool = False) -> None:
    """Go on with the moves that a range of prices leaves undecided, if they are few enough.

    If the later stages `must_copy` the problem in any case, it is narrowed to what fits in memory.
    """
    state, core = task.state, task.core
    if task.working_set is None:
        prices = first_prices(core, state.start_for(core), task.settings.working_set)
        task.working_set = prices and WorkingSet(state, core, prices)
    if task.working_set and (priced := task.working_set.enter(allowance.clock, must_copy)):
        task.enter(priced)


def working_set_with_copy(task: CoreTask, allowance: Allowance) -> None:
    """Peel a problem that is not explicit, and write out what is left, even if all is."""
    working_set(task, allowance, must_copy=True)
    if task.core.has_time_for(task.core.size, task.settings.working_set, allowance.clock):
        task.core = task.core.explicit()


def check_prices(task: Task[Any], allowance: Allowance) -> None:
    """End the work on this core if its incumbent shows a better range of prices."""
    assert task.working_set
    task.finished = task.working_set.check_prices()


def one_price(
    task: QuadraticTask, allowance: Allowance, pays: Callable[[Task[Any], CoreProblem], bool]
) -> None:
    """Solve the core at the incumbent's price, if what the peel then leaves `pays`."""

    def solve(free: State) -> None:
        free.run = replace(free.run, clock=allowance.clock)
        free.skip(("greedy",) if _is_smaller(task, free.problem) else DONE_BEFORE)
        task.solve_part(free)

    right = solve_at_one_price(task.state, task.core, partial(pays, task), solve, allowance.clock)
    task.is_bounded = right and not allowance.clock.timed


def _is_smaller(task: Task[Any], free: Problem) -> bool:
    return free.pass_work <= task.settings.working_set.most_left * task.core.pass_work


def _is_faster(task: Task[Any], free: CoreProblem) -> bool:
    """Whether the largest component at one price is notably smaller than the core."""
    largest = np.bincount(csr.labels(free.graph), free.degrees()).max(initial=0)
    return bool(largest <= task.settings.working_set.most_left * task.core.pass_work)


def _may_tie(task: Task[Any]) -> bool:
    """Whether the core is not tiny, and its gains and costs are such that many moves can tie."""
    core = task.core
    large = task.is_open and core.pass_work > task.settings.working_set.min_work
    return large and task.has_time_to_set_up() and core.grid > 0 and core.budget.has_even_costs


def _has_sharp_price(task: Task[Any]) -> bool:
    """Whether the core is large, and each limit buys enough moves to show its price."""
    budget, tuned = task.core.budget, task.settings.working_set
    many = budget.max_moves >= tuned.sharp_from * max(budget.quota.size, 1)
    large = task.core.pass_work > tuned.one_price_work
    return many and large and task.is_open and not task.is_bounded


def _may_close(task: Task[Any]) -> bool:
    """Whether the gap must be closed, or is a few steps of the values' unit on a small core."""
    state, tuned = task.state, task.settings.effort
    narrow = state.bound - state.best_value <= tuned.narrow_gap * task.core.grid
    small = task.core.pass_work <= tuned.proof_work and not task.is_bounded
    return not state.is_done and task.core.size > 0 and (state.run.is_patient or (narrow and small))


def _may_reopen(task: CoreTask, last: bool) -> bool:
    """Whether a certain bound leaves in doubt so few moves that a proof is in reach."""
    assert task.working_set
    run, most = task.state.run, task.settings.effort.proof_work
    if task.working_set.is_narrowed:
        return False
    if (last and run.must_prove) or not task.working_set.problem.budget.binds:
        return True
    if last and run.clock.timed:
        return task.working_set.reopened(task.presolved)[0] <= task.settings.certificate.proof_limit
    return task.core.pass_work <= most and task.working_set.reopened(task.presolved)[1] <= most


def reopen(task: CoreTask, allowance: Allowance) -> None:
    """Go on with the budget itself, on the moves that the price leaves in doubt."""
    assert task.working_set
    core = task.working_set.exact_core(task.presolved)
    task.leave()
    task.descend(core)


WORKING_SET = Stage("working set", working_set, time=0.3)
WORKING_SET_WITH_COPY = WORKING_SET._replace(run=working_set_with_copy)
PRICE_CHECK = Stage("price check", check_prices, lambda task: not task.state.should_stop)
TIES = Stage("one price", partial(one_price, pays=_is_smaller), _may_tie, time=0.3)
ONE_PRICE = Stage("one price", partial(one_price, pays=_is_faster), _has_sharp_price, time=None)
LAST_PRICE = Stage("one price", partial(one_price, pays=lambda *_: True), _may_close, time=0.8)
EARLY_REOPENING = Stage("reopening", reopen, partial(_may_reopen, last=False))
REOPENING = Stage("reopening", reopen, partial(_may_reopen, last=True))
