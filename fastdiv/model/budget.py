"""The Budget type, which knows what each move costs and which choices of moves fit."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fastdiv.kernels.arrays import Floats, Ints, Mask, frozen
from fastdiv.kernels.greedy import those_that_fit
from fastdiv.runtime.forks import cached

BUDGET_TOLERANCE = 1e-12
"""The fraction by which costs may pass the budget, so that 0.1 + 0.2 fits in 0.3."""

_COST_STEPS = 2.0**51  # Sums of a few times this many units are exact in a float.


class Knapsack(NamedTuple):
    """The optimum of a fractional knapsack, which bounds every choice that fits."""

    total: float
    surplus: Floats
    """Each move's profit less its cost at the `price` of those profits: its reduced cost."""


@dataclass(frozen=True, eq=False)
class Budget:
    """The cost of each move, and the capacity that the chosen moves must stay within.

    Both are whole numbers, so sums are exact and all methods agree on what fits. A move that
    cannot be bought costs infinity.
    """

    cost: Floats
    capacity: float

    @classmethod
    def in_whole_units(cls, cost: Floats, unit: float, amount: float) -> "Budget":
        """Convert a user's costs and budget to multiples of the costs' common `unit`.

        If that is 0, costs are rounded to 2⁻⁵¹ of the budget.
        """
        limit = min(amount, float(np.sum(cost, where=cost < np.inf))) * (1 + BUDGET_TOLERANCE)
        if unit and limit < unit * _COST_STEPS:
            capacity = float(math.floor(Fraction(limit) / Fraction(unit)))
            whole = np.rint(cost / unit)
        else:
            capacity = _COST_STEPS
            with np.errstate(over="ignore"):
                whole = np.rint(cost / limit * capacity) if limit else np.where(cost, np.inf, 0.0)
        whole[whole > capacity] = np.inf
        return cls(whole, capacity)

    @classmethod
    def unlimited(cls, allowed: Mask) -> "Budget":
        """Return the budget under which the `allowed` moves are free and no others can be made."""
        return cls(np.where(allowed, 0.0, np.inf), 0.0)

    def __post_init__(self) -> None:
        frozen(self.cost)

    @property
    def affordable(self) -> Mask:
        """The moves that fit on their own."""
        return self.cost < np.inf

    @cached
    def binds(self) -> bool:
        """Whether some choice of affordable moves does not fit."""
        return not self.fits(self.affordable)

    @cached
    def equal_costs(self) -> bool:
        """Whether any move can take the place of any other in a choice that fits."""
        return not self.cost.size or self.cost.min() == self.cost.max()

    @cached
    def max_moves(self) -> int:
        """The largest number of moves that fit together."""
        if self.equal_costs and self.cost.size and self.cost[0]:
            return min(int(self.capacity // self.cost[0]), self.cost.size)
        return int(np.searchsorted(np.cumsum(np.sort(self.cost)), self.capacity, "right"))

    def spent(self, chosen: Mask) -> float:
        return float(self.cost[chosen].sum())

    def fits(self, chosen: Mask) -> bool:
        return self.spent(chosen) <= self.capacity

    def first_fit(self, order: Ints) -> Ints:
        """Go through the moves in `order`, and return those that still fit in their turn."""
        return order[those_that_fit(self.cost[order], self.capacity)]

    def select(self, moves: Ints) -> "Budget":
        """Return the same limits for the listed moves, in their order."""
        return Budget(self.cost[moves], self.capacity)

    def merged(self, group: Ints) -> "Budget":
        """Return the budget for moves that each stand for all the moves of one `group`."""
        cost = np.bincount(group, self.cost)
        return Budget(np.where(cost > self.capacity, np.inf, cost), self.capacity)

    def remaining(self, kept: Ints, made: Mask) -> "Budget":
        """Return what is left for the `kept` moves once the `made` ones are paid for."""
        cost, capacity = self.cost[kept], self.capacity - self.spent(made)
        cost[cost > capacity] = np.inf
        if cost.sum() <= capacity:
            return Budget.unlimited(np.ones(kept.size, bool))
        return Budget(cost, capacity)

    def price(self, profit: Floats) -> float:
        """Return the profit per cost of the best move that no longer fits, or 0 if all fit."""
        paid = np.flatnonzero((profit > 0) & (self.cost > 0) & self.affordable)
        ratio = profit[paid] / self.cost[paid]
        if self.equal_costs:
            place = self.max_moves
            return float(np.partition(ratio, -place - 1)[-place - 1]) if place < paid.size else 0.0
        order = np.argsort(-ratio)
        place = int(np.searchsorted(np.cumsum(self.cost[paid][order]), self.capacity, "right"))
        return float(ratio[order[place]]) if place < paid.size else 0.0

    def knapsack(self, profit: Floats) -> Knapsack:
        """Solve the fractional knapsack for these profits. Costs must be finite. O(n log n)."""
        price = self.price(profit)
        surplus = profit - price * self.cost
        return Knapsack(price * self.capacity + float(np.maximum(surplus, 0).sum()), surplus)
