"""Prices for a budget and its quotas that follow the spending of a fractional choice."""

import numpy as np

from fastdiv.engine.budget import Budget, Price
from fastdiv.kernels.arrays import Floats, dot


class MovingPrices:
    """A multiplier for each of the budget's `limits`. They start at the prices for these gains.

    `rate` says how far each move yields to a `unit` of its gain, which sets the size of a step that
    does not overshoot.
    """

    def __init__(self, budget: Budget, gains: Floats, unit: float, rate: Floats) -> None:
        self._budget, self._unit = budget, unit
        self.price = self.charge = budget.allowed(budget.price(gains)).by_limit
        """The `charge` adds a term for the present excess to the price, which damps swings."""
        # A move under a quota feels two prices.
        response = budget.spending(budget.cost * rate) * (1 + budget.has_quotas)
        self._step = np.divide(unit, response, out=np.zeros(response.size), where=response > 0)

    def paid(self) -> Floats:
        """Return what each move pays at the present charges, in multiples of the unit."""
        return self._budget.charges(Price.of(self.charge).by_group / self._unit)

    def step(self, x: Floats, rate: float, damping: float = 0.0) -> None:
        """Raise the price of each limit that a fractional choice passes, and lower the others."""
        budget = self._budget
        push = self._step * (budget.spending(x) - budget.limits)
        self.price = budget.allowed(Price.of(self.price + rate * push)).by_limit
        self.charge = budget.allowed(Price.of(self.price + damping * push)).by_limit

    def worth_of_excess(self, x: Floats) -> float:
        """Return about what a fractional choice gains by passing the limits."""
        return dot(self.price, np.maximum(self._budget.spending(x) - self._budget.limits, 0))
