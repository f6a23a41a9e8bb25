"""The least cost at which a diversity index is reached, from both sides.

Every answer is trimmed or extended greedily until it just reaches the target, which gives a cost
that suffices. Every bound that falls short of the target gives a cost that does not.
"""

import math
import time
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from fastdiv.bounds import rows
from fastdiv.errors import InputError
from fastdiv.kernels.arrays import Mask
from fastdiv.kernels.moves import make_moves
from fastdiv.model.encoding import MoveEncoding
from fastdiv.network import Network, data_of
from fastdiv.queries import baselines
from fastdiv.queries.evaluation import result_of
from fastdiv.queries.options import BASELINES, METHODS, Options
from fastdiv.queries.solve import Outcome, carry_out, to_result
from fastdiv.result import Result, Step
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.interrupts import interruptible
from fastdiv.search.local import LocalSearch
from fastdiv.search.position import Position
from fastdiv.views.summary import number

_OPEN_SOLVES = 5  # that end without a proof; more would only repeat the gap of the first
_MOST_SOLVES = 100
_PROBES = 3  # just under the best cost, before every other budget halves the range
_JUST_UNDER = 1e-9  # of a cost, where costs have no common unit
_BEYOND = 1.3  # times the way that the gap's price suggests, so that the bound does fall short


class _Bracket:
    """No choice that costs less than `low` reaches the target, and `chosen`, at `high`, does."""

    def __init__(self, encoding: MoveEncoding, target: float) -> None:
        self.encoding, self.unlimited = encoding, encoding.problem(math.inf)
        self.target, self.goal = target, target - 4 * encoding.rounding_error
        self.low, self.high, self.chosen = 0.0, math.inf, self.unlimited.no_moves()
        self.solved: dict[float, Outcome] = {}
        unit, total = (
            encoding.net.scales.cost_unit,
            self._cost(np.isfinite(self.unlimited.budget.cost)),
        )
        self._unit = unit if unit > _JUST_UNDER * total else 0.0

    def _cost(self, chosen: Mask) -> float:
        return math.fsum(self.encoding.net.cost[self.encoding.nodes(chosen)])

    def under(self, cost: float) -> float:
        """The largest budget that buys nothing of this cost."""
        return cost - self._unit if self._unit else cost * (1 - _JUST_UNDER)

    def on_grid(self, budget: float) -> float:
        return math.floor(budget / self._unit + 1e-6) * self._unit if self._unit else budget

    @property
    def closed(self) -> bool:
        return self.low >= self.under(self.high) + self._unit / 2

    @property
    def cost_bound(self) -> float:
        return self.high if self.closed and self._unit else min(self.low, self.high)

    def consider(self, chosen: Mask, clock: Clock) -> None:
        for found in chosen, LocalSearch(self.unlimited, chosen).reach(self.goal, clock).chosen:
            if self.unlimited.value(found) >= self.goal and self._cost(found) < self.high:
                self.high, self.chosen = self._cost(found), found

    def exclude(self, budget: float, bound: float | None) -> None:
        if bound is not None and bound < self.goal:
            self.low = max(self.low, self.on_grid(budget) + self._unit)

    def exclude_by_rows(self) -> None:
        """For methods with no bound of their own."""
        top = self.high
        for _ in range(12):
            if self.low < top and not self.closed:
                budget = self.on_grid((self.low + self.under(top)) / 2)
                self.exclude(budget, rows.bound(self.encoding.problem(budget)))
                top = top if self.low >= budget else budget

    def price(self) -> float:
        """About what a unit of the user's cost adds, near the best choice."""
        spent = self.unlimited.budget.spent(self.chosen)
        price = Position.at(self.unlimited, self.chosen).price
        return price * spent / self.high if self.high else 0.0


def _refuse(target: float, most: float, bound: float | None, method: str) -> NoReturn:
    start = f"diversity={number(target)}"
    if bound is not None and bound <= most:
        raise InputError(f"{start} cannot be reached: the most at any cost is {number(most)}")
    found = f"the most that method={method!r} finds at any cost is {number(most)}"
    if bound is not None and bound < target:
        raise InputError(f"{start} cannot be reached: {found}, and none passes {number(bound)}")
    raise InputError(f"{start} was not reached: {found}")


def _of_baseline(net: Network, bracket: _Bracket, options: Options, began: float) -> Result:
    """The shortest start of its ranking that reaches the target."""
    order, problem = baselines.ranking(net, options), bracket.unlimited
    added = make_moves(problem.moves, order, problem.no_moves(), problem.linear.copy())
    values = problem.base + np.append(0, np.cumsum(added))
    if not (reached := values >= bracket.goal).any():
        _refuse(bracket.target, values.max(), None, options.method)
    result = result_of(net, np.sort(order[: reached.argmax()]), options, began)
    bracket.high = result.cost
    bracket.exclude_by_rows()
    return replace(result, cost_bound=bracket.cost_bound)


def _next_budget(bracket: _Bracket) -> float | None:
    """Just under the best cost while that gains; then where the bound should fall short."""
    solved, under = bracket.solved, bracket.under(bracket.high)
    tried = [budget for budget in solved if bracket.low <= budget <= under]
    if not tried:
        halving = len(solved) > _PROBES and len(solved) % 2
        return bracket.on_grid((bracket.low + under) / 2) if halving else under
    nearest = min(tried)
    if (bound := solved[nearest].bound) is None:
        return None
    way = _BEYOND * len(tried) * (bound - bracket.target) / (bracket.price() or 1e-300)
    middle = (bracket.low + nearest) / 2
    budget = bracket.on_grid(min(max(nearest - way, middle), bracket.under(nearest)))
    return budget if budget >= bracket.low and budget not in solved else None


def cheapest(
    net: Network, target: float, options: Options, began: float, executor: Any, progress: bool
) -> Result:
    if options.method in BASELINES and options.mode != "flip":
        raise InputError(
            f"cheapest has no continuous mode for method={options.method!r}; use mode='flip' or "
            "method='auto'"
        )
    encoding = MoveEncoding(data_of(net), options.mode)
    bracket, clock = _Bracket(encoding, target), Clock(options.time_limit)
    if options.method in BASELINES:
        return _of_baseline(net, bracket, options, began)

    def solve(budget: float, share: float) -> Outcome:
        timed = options._replace(time_limit=max(share * clock.remaining, 1e-3))
        outcome = carry_out(encoding, budget, timed, executor=executor, progress=progress)
        if outcome.interrupted:
            raise KeyboardInterrupt
        bracket.solved[budget] = outcome
        interruptible(partial(bracket.consider, outcome.chosen))
        return outcome

    interruptible(partial(bracket.consider, bracket.chosen))
    if bracket.high == math.inf:
        most = solve(math.inf, 0.5)
        if bracket.high == math.inf:
            _refuse(target, most.value, most.bound, options.method)
    while not (bracket.closed or clock.expired) and len(bracket.solved) < _MOST_SOLVES:
        # The solve at the best cost is needed in any case, so it does not count.
        unproved = sum(not (at.proved or k == bracket.high) for k, at in bracket.solved.items())
        if unproved >= _OPEN_SOLVES or (budget := _next_budget(bracket)) is None:
            break
        bracket.exclude(budget, solve(budget, 0.3).bound)
    if not METHODS[options.method].bounded:
        bracket.exclude_by_rows()

    # A solve at the final cost gives the best choice for it, and the bound that goes with that.
    while (outcome := bracket.solved.get(bracket.high)) is None:
        solve(bracket.high, 0.9)
    value = bracket.unlimited.value(bracket.chosen)
    if outcome.value < value:
        history = [*outcome.history, Step(outcome.seconds, value, outcome.bound)]
        outcome = outcome._replace(chosen=bracket.chosen, value=value, history=history)
    result = to_result(net, encoding, bracket.high, options, outcome)
    return replace(
        result,
        cost_bound=bracket.cost_bound,
        optimal=result.optimal and bracket.closed,
        seconds=time.perf_counter() - began,
    )
