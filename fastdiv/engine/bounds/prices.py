"""Prices for a budget and its quotas that follow the spending of a fractional choice."""

import numpy as np

from fastdiv.engine.budget import Budget, Price
from fastdiv.kernels.arrays import Floats, dot


class MovingPrices:
    """The multipliers of the limits, in multiples of `unit` for each capacity of cost.

    They start at the prices for these gains. `rate` says how far each move yields to a unit of its
    gain, which sets the size of a step that does not overshoot.
    """

    def __init__(self, budget: Budget, gains: Floats, unit: float, rate: Floats) -> None:
        scale, first = budget.capacity or 1.0, budget.allowed(budget.price(gains))
        self._budget, self._size = budget, budget.cost / scale
        self.limit = np.append(budget.quota, budget.capacity) / scale
        self._unit = unit / scale
        self.price = np.append(first.extra, first.overall) / self._unit
        """One for each quota, and a last one for the budget."""
        self.charge = self.price.copy()
        """The price plus a term for the present excess, which damps swings."""
        # A move under a quota feels two prices.
        response = self._spent(self._size * rate) * (1 + budget.has_quotas)
        self._step = np.divide(1, response, out=np.zeros(response.size), where=response > 0)

    def _spent(self, x: Floats) -> Floats:
        budget, total = self._budget, dot(self._size, x)
        if not budget.has_quotas:
            return np.array([total])
        return np.append(np.bincount(budget.group, self._size * x, budget.quota.size), total)

    def paid(self, prices: Floats | None = None) -> Floats:
        """Return what each move pays at these prices, or at the present charges."""
        prices = self.charge if prices is None else prices
        return self._size * self._budget.per_move(Price(prices[-1], prices[:-1]))

    def step(self, x: Floats, rate: float, damping: float = 0.0) -> None:
        """Raise the price of each limit that a fractional choice passes, and lower the others."""
        push = self._step * (self._spent(x) - self.limit)
        self.price = self.allowed(self.price + rate * push)
        self.charge = self.allowed(self.price + damping * push)

    def allowed(self, prices: Floats) -> Floats:
        """Return the nearest prices at which a bound holds."""
        prices = np.maximum(prices, 0) * self._unit
        overall, extra = self._budget.allowed(Price(prices[-1], prices[:-1]))
        return np.append(extra, overall) / self._unit

    def worth_of_excess(self, x: Floats) -> float:
        """Return about what a fractional choice gains by passing the limits."""
        return dot(self.price, np.maximum(self._spent(x) - self.limit, 0))
