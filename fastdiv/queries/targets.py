"""Find the least budget that reaches a value, by narrowing a range from both sides.

Every answer is trimmed or extended greedily until it just reaches the target, which gives a budget
that suffices. Every bound that falls short of the target gives a budget that does not.
"""

import math
import time
from dataclasses import replace
from functools import partial
from typing import NoReturn

import numpy as np

from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.errors import InputError
from fastdiv.kernels.arrays import Ints
from fastdiv.limits import Limits
from fastdiv.network import Network, data_of
from fastdiv.objectives.objective import Objective
from fastdiv.queries.evaluation import best_exposures, objective_for, result_of
from fastdiv.queries.options import BASELINES, METHODS, Options
from fastdiv.queries.solve import Outcome, carry_out, to_result
from fastdiv.report.rankings import first_that_fit, ranking
from fastdiv.report.summary import number
from fastdiv.result import Result, Step
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import ExecutorLike
from fastdiv.runtime.interrupts import interruptible, stop_requested

_OPEN_SOLVES = 5  # More solves that end without a proof would only repeat the gap of the first.
_MOST_SOLVES = 100
_PROBES = 3  # So many solves go just under the best budget; then every other one halves the range.
_HALVINGS = 12  # This many narrow a range to 0.02% with a cheap test, such as a greedy pass.
_JUST_UNDER = 1e-9  # Where costs have no common unit, budgets that are this near count as equal.
_ROUNDING = 1e-11  # The fraction by which a budget may miss a multiple of a step.
_BEYOND = 1.3  # A step down goes this much further than the price suggests, so that it succeeds.


class _Range:
    """No budget under `low` reaches the target, and the choice `chosen` does at the budget `high`.

    The budget of a choice is its cost, unless a quota that is a share of the budget needs more.
    Where costs have a unit, what fits changes only at the budgets of a *grid*: those at which the
    budget, or a group's share of it, is a multiple of that unit.
    """

    def __init__(self, objective: Objective, target: float) -> None:
        self.objective, self.unlimited = objective, objective.terms(math.inf)
        self.target, self.goal = target, target - 4 * objective.rounding_error
        self.solved: dict[float, Outcome] = {}
        unit, cost = objective.net.units.cost_unit, objective.net.cost
        fractions = objective.limits.quota_fraction
        self._steps = np.empty(0)
        if unit > _JUST_UNDER * np.sum(cost, where=cost < np.inf):
            self._steps = unit / np.union1d(1, fractions[(fractions > 0) & (fractions < 1)])
        self.high, self.chosen = math.inf, self.unlimited.no_moves()
        self.low = self.certain_low = self.budget_for(objective.limits.include)
        self._has_shares = bool(np.isfinite(fractions).any())

    def budget_for(self, nodes: Ints) -> float:
        """Return the least budget under which these nodes fit."""
        limits, cost = self.objective.limits, self.objective.net.cost[nodes]
        total = math.fsum(cost)
        if limits.groups is None or not limits.has_quotas:
            return total
        spent = np.bincount(limits.groups.index[nodes], cost, limits.quota_fraction.size)
        with np.errstate(divide="ignore"):
            most = float((spent[spent > 0] / limits.quota_fraction[spent > 0]).max(initial=0))
        return self.on_grid(most) if most > total * (1 + _ROUNDING) else total

    def on_grid(self, budget: float) -> float:
        """Round down to the grid, with room for rounding errors."""
        steps = self._steps
        return float(max(np.floor(budget * (1 + _ROUNDING) / steps) * steps, default=budget))

    def under(self, budget: float) -> float:
        """Return the next smaller budget that is worth telling apart."""
        below = (np.ceil(budget * (1 - _ROUNDING) / self._steps) - 1) * self._steps
        return float(max(below, default=budget * (1 - _JUST_UNDER)))

    def _over(self, budget: float) -> float:
        """Return the next larger budget of the grid, or this one if there is no grid."""
        above = (np.floor(budget * (1 + _ROUNDING) / self._steps) + 1) * self._steps
        return float(min(above, default=budget))

    @property
    def closed(self) -> bool:
        return self.low >= self._over(self.under(self.high)) * (1 - _ROUNDING)

    @property
    def cost_bound(self) -> float:
        return self.high if self.closed and self._steps.size else min(self.low, self.high)

    def _keep(self, chosen: Choice) -> bool:
        """Keep a choice if it reaches the target under a smaller budget. Say if it reaches it."""
        if self.unlimited.value(chosen) < self.goal or not self.unlimited.budget.fits(chosen):
            return False
        if (budget := self.budget_for(self.objective.nodes(chosen))) < self.high:
            self.high, self.chosen = budget, chosen
        return True

    def consider(self, chosen: Choice, clock: Clock) -> None:
        """Lower `high` by a choice, and by what greedy search makes of it."""
        self._keep(chosen)
        self._keep(self.unlimited.reach(chosen, self.goal, clock))
        low = self.low  # Shares of the budget bind only once there is one, so try several.
        for _ in range(_HALVINGS if self._has_shares and self.high < math.inf else 0):
            budget = self.on_grid((low + self.high) / 2)
            reached = self.objective.terms(budget).reach(chosen, self.goal, clock)
            low = low if self._keep(reached) else budget

    def exclude(self, budget: float, bound: float | None, certain: bool = True) -> None:
        """Raise `low` past a budget if its bound falls short."""
        if bound is not None and bound < self.goal:
            self.low = max(self.low, self._over(budget))
            self.certain_low = max(self.certain_low, self._over(budget) * certain)

    def exclude_by_rows(self) -> None:
        """Raise `low` with the row bound, for methods that have no bound of their own."""
        top = self.high
        for _ in range(_HALVINGS):
            if self.low < top and not self.closed:
                budget = self.on_grid((self.low + self.under(top)) / 2)
                self.exclude(budget, self.objective.terms(budget).row_bound())
                top = top if self.low >= budget else budget

    def price(self) -> float:
        """Return about what one more unit of the caller's budget adds, near the best choice."""
        problem = self.objective.terms(self.high)
        price = problem.budget.price(problem.gains(self.chosen)).by_group
        paid = float(problem.budget.charges(price, np.flatnonzero(self.chosen)).sum())
        return paid / self.high if self.high else 0.0


def _refuse(target: float, most: float, bound: float | None, options: Options) -> NoReturn:
    start = f"{options.objective}={number(target)}"
    if bound is not None and bound <= most:
        raise InputError(f"{start} cannot be reached: the most at any cost is {number(most)}")
    found = f"the most that method={options.method!r} finds at any cost is {number(most)}"
    if bound is not None and bound < target:
        raise InputError(f"{start} cannot be reached: {found}, and none passes {number(bound)}")
    raise InputError(f"{start} was not reached: {found}")


def _of_baseline(net: Network, known: _Range, options: Options, began: float) -> Result:
    """Return the shortest start of a baseline's ranking that reaches the target.

    Nodes of a full group are passed over. Where that depends on the budget, it is found by halving.
    """
    limits, problem, data = known.objective.limits, known.unlimited, data_of(net)
    ranked = ranking(data, options.method, options.seed)
    low, budget, best = known.low, math.inf, None
    for _ in range(2 * _HALVINGS if np.isfinite(limits.quota_fraction).any() else 1):
        order = first_that_fit(data, ranked, budget, limits)[limits.include.size :]
        chosen, added = problem.in_turn(order)
        values = problem.base + np.append(0, np.cumsum(added))
        if (reached := values >= known.goal).any():
            best = np.union1d(limits.include, order[: reached.argmax()])
            chosen[order[reached.argmax() :]] = 0
            known.high, known.chosen = known.budget_for(best), chosen
        elif best is None:
            _refuse(known.target, values.max(), None, options)
        else:
            low = budget
        budget = known.on_grid((low + known.high) / 2)
    assert best is not None
    known.exclude_by_rows()
    start = known.objective.exposure(known.chosen)
    exposure = best_exposures(net, best, options, limits.to, start)
    result = result_of(net, best, options, began, known.high, limits, exposure)
    return replace(result, cost_bound=known.cost_bound)


def _next_budget(known: _Range) -> float | None:
    """Return the budget to solve next, or None if no solve can narrow the range.

    That is just under the best while it still succeeds, and then where the bound should fall short.
    """
    solved, under = known.solved, known.under(known.high)
    tried = [budget for budget in solved if known.low <= budget <= under]
    if not tried:
        halving = len(solved) > _PROBES and len(solved) % 2
        return known.on_grid((known.low + under) / 2) if halving else under
    nearest = min(tried)
    if (bound := solved[nearest].bound) is None:
        return None
    way = _BEYOND * len(tried) * (bound - known.target) / (known.price() or 1e-300)
    middle = (known.low + nearest) / 2
    budget = known.on_grid(min(max(nearest - way, middle), known.under(nearest)))
    return budget if budget >= known.low and budget not in solved else None


def cheapest(
    net: Network,
    target: float,
    options: Options,
    limits: Limits,
    began: float,
    executor: ExecutorLike | None,
    progress: bool,
) -> Result:
    """Return the choice of least budget found that reaches the target."""
    if options.method in BASELINES and options.mode != "flip":
        raise InputError(
            f"cheapest has no continuous mode for method={options.method!r}; use mode='flip' or "
            "method='auto'"
        )
    objective = objective_for(net, options, limits)
    known, clock = _Range(objective, target), Clock(options.time_limit)
    if options.method in BASELINES:
        return _of_baseline(net, known, options, began)

    def solve(budget: float, time_fraction: float) -> Outcome:
        timed = options._replace(time_limit=max(time_fraction * clock.remaining, 1e-3))
        outcome = carry_out(objective, budget, timed, executor=executor, progress=progress)
        if outcome.interrupted and not stop_requested():
            raise KeyboardInterrupt
        known.solved[budget] = outcome
        interruptible(partial(known.consider, outcome.chosen))
        return outcome

    interruptible(partial(known.consider, known.chosen))
    if (start := objective.limits.start_exposure) is not None:
        interruptible(partial(known.consider, objective.choice(start)))
    if known.high == math.inf:
        most = solve(math.inf, 0.5)
        if known.high == math.inf:
            if stop_requested():  # The target may be within reach, but no choice is known.
                raise KeyboardInterrupt
            _refuse(target, most.value, most.bound, options)
    while not (known.closed or clock.expired) and len(known.solved) < _MOST_SOLVES:
        if stop_requested():
            break
        # The solve at the best budget is needed in any case, so it does not count.
        unproved = sum(not (at.proved or k == known.high) for k, at in known.solved.items())
        if unproved >= _OPEN_SOLVES or (budget := _next_budget(known)) is None:
            break
        at = solve(budget, 0.3)
        known.exclude(budget, at.bound, at.certain)
    if not METHODS[options.method].bounded:
        known.exclude_by_rows()

    # A solve at the final budget gives the best choice for it, and the bound that goes with that.
    while (outcome := known.solved.get(known.high)) is None:
        solve(known.high, 0.9)
    value = known.unlimited.value(known.chosen)
    if outcome.value < value:
        history = [*outcome.history, Step(outcome.seconds, value, outcome.bound)]
        outcome = outcome._replace(chosen=known.chosen, value=value, history=history)
    if stop_requested() and not known.closed:
        outcome = outcome._replace(interrupted=True)
    result = to_result(net, objective, known.high, options, outcome)
    certain = known.certain_low == known.low
    return replace(
        result,
        cost_bound=known.cost_bound,
        _certain=certain and not result.risk,
        optimal=result.optimal and known.closed and certain,
        seconds=time.perf_counter() - began,
    )
