"""The Budget type, which knows what each move costs and which choices of moves fit."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastdiv.kernels.arrays import Array, Floats, Ints, Mask, frozen
from fastdiv.kernels.greedy import those_that_fit

TOLERANCE = 1e-12
"""The fraction by which costs may pass a budget or a quota, so that 0.1 + 0.2 fits in 0.3."""

_COST_STEPS = 2.0**51  # Sums of a few times this many units are exact in a float.


class Price(NamedTuple):
    """What one more unit of each limit is worth: the limits' Lagrange multipliers."""

    overall: float
    extra: Floats
    """What each group pays on top of that for its quota."""

    @classmethod
    def of(cls, by_limit: Floats) -> "Price":
        """Return the price with these multipliers, or with 0 in place of negative ones."""
        return cls(max(float(by_limit[-1]), 0.0), np.maximum(by_limit[:-1], 0))

    @property
    def by_limit(self) -> Floats:
        """The multipliers in the order of `Budget.limits`."""
        return np.append(self.extra, self.overall)

    @property
    def by_group(self) -> Floats:
        """What each group pays in all. No quotas make one group."""
        return self.overall + self.extra if self.extra.size else np.array([self.overall])


class PriceRange(NamedTuple):
    """The least and the most that each group pays for a unit of cost."""

    low: Floats
    high: Floats


class Knapsack(NamedTuple):
    """The optimum of a fractional knapsack, which bounds every choice that fits."""

    total: float
    surplus: Floats
    """Each move's reduced cost: its profit, less its cost at its price."""
    price: Price


@dataclass(frozen=True, eq=False)
class Budget:
    """The cost of each move, the capacity for all, and a quota for each group of moves.

    All are whole numbers, so sums are exact and all methods agree on what fits. A move that cannot
    be bought costs infinity. `group` and `quota` are empty unless some quota binds.
    """

    cost: Floats
    capacity: float
    group: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    quota: Floats = field(default_factory=lambda: np.empty(0))
    prices: PriceRange | None = None
    """The prices at which a priced core was peeled. A better choice may spend more or less on that
    core, so its bounds charge for the limits at such a price, and nothing else may rely on them."""

    def __post_init__(self) -> None:
        for array in self.cost, self.group, self.quota:
            frozen(array)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle without the cached values, and make the arrays read-only again on arrival."""
        return Budget, (self.cost, self.capacity, self.group, self.quota, self.prices)

    @classmethod
    def of(cls, cost: Floats, capacity: float, group: Ints, quota: Floats) -> "Budget":
        """Return these limits, with moves that never fit marked and idle quotas dropped."""
        quota = np.minimum(quota, capacity)
        if (too_dear := cost > (quota[group] if quota.size else capacity)).any():
            cost = np.where(too_dear, np.inf, cost)
        if quota.size:
            wanted = np.bincount(group, np.where(cost < np.inf, cost, 0), quota.size)
            if (quota < np.minimum(wanted, capacity)).any():
                return cls(
                    cost, min(capacity, float(np.minimum(quota, wanted).sum())), group, quota
                )
        return cls(cost, capacity)

    @classmethod
    def in_whole_units(
        cls, cost: Floats, unit: float, amount: float, group: Ints, quota: Floats
    ) -> "Budget":
        """Convert a user's costs and limits to multiples of the costs' common `unit`.

        If that is 0, they are rounded to 2⁻⁵¹ of the budget.
        """
        limit = _limit(cost, amount)
        quota = np.minimum(quota * (1 + TOLERANCE), limit)
        if quota.size:
            cost = np.where(cost > quota[group], np.inf, cost)
        if unit and limit < unit * _COST_STEPS:
            whole = [float(math.floor(Fraction(x) / Fraction(unit))) for x in (limit, *quota)]
            counts = cost if unit == 1 and (cost == 1).all() else np.rint(cost / unit)
            return cls.of(counts, whole[0], group, np.array(whole[1:]))
        if not limit:
            return cls(np.where(cost, np.inf, 0.0), _COST_STEPS)
        with np.errstate(over="ignore"):
            cost, quota = (np.rint(x / limit * _COST_STEPS) for x in (cost, quota))
        return cls.of(cost, _COST_STEPS, group, quota)

    @classmethod
    def unlimited(cls, allowed: Mask) -> "Budget":
        """Return the budget under which the `allowed` moves are free and no others can be made."""
        return cls(np.where(allowed, 0.0, np.inf), 0.0)

    @property
    def has_quotas(self) -> bool:
        return bool(self.quota.size)

    @cached_property
    def limits(self) -> Floats:
        """The quotas, and last the capacity."""
        return np.append(self.quota, self.capacity)

    @property
    def affordable(self) -> Mask:
        """The moves that fit on their own."""
        return self.cost < np.inf

    @cached_property
    def binds(self) -> bool:
        """Whether some choice of affordable moves does not fit."""
        return not self.fits(self.affordable)

    @cached_property
    def interchangeable(self) -> bool:
        """Whether any move can take the place of any other in a choice that fits."""
        return not self.cost.size or (not self.has_quotas and self.cost.min() == self.cost.max())

    @property
    def has_even_costs(self) -> bool:
        """Whether all moves that are not free cost the same."""
        paid = self.cost[self.cost > 0]
        return bool((paid == paid[:1]).all())

    @cached_property
    def least_cost(self) -> float:
        return float(self.cost.min(initial=np.inf))

    @cached_property
    def by_cost(self) -> Ints:
        """The moves sorted by group, and within each group by rising cost."""
        keys = (self.cost, self.group) if self.has_quotas else (self.cost,)
        return frozen(np.arange(self.cost.size) if self.interchangeable else np.lexsort(keys))

    @cached_property
    def group_starts(self) -> Ints:
        """Where each group starts in `by_cost`, and where the last ends.

        No quotas make one group.
        """
        sizes = (
            np.bincount(self.group, minlength=self.quota.size)
            if self.has_quotas
            else self.cost.size
        )
        return frozen(np.append(0, np.cumsum(sizes)))

    @cached_property
    def max_moves(self) -> int:
        """The largest number of moves that fit together."""
        if self.interchangeable and self.cost.size and self.cost[0]:
            return min(int(self.capacity // self.cost[0]), self.cost.size)
        if not self.binds:
            return int(self.affordable.sum())
        return self.first_fit(np.argsort(self.cost)).size

    def spent(self, chosen: Array) -> float:
        """Return the cost of the moves whose entries are not 0."""
        return float(self.cost[chosen.astype(bool, copy=False)].sum())

    def spent_by_group(self, chosen: Array) -> Floats:
        if not self.has_quotas:
            return np.empty(0)
        chosen = chosen.astype(bool, copy=False)
        return np.bincount(self.group[chosen], self.cost[chosen], self.quota.size).astype(float)

    def spending(self, x: Array) -> Floats:
        """Return what a fractional choice spends of each of the `limits`. Costs must be finite."""
        paid = self.cost * x
        by_group = np.bincount(self.group, paid[: self.group.size], self.quota.size)
        return np.append(by_group, paid.sum())

    def fits(self, chosen: Array) -> bool:
        within_quotas = not self.has_quotas or (self.spent_by_group(chosen) <= self.quota).all()
        return self.spent(chosen) <= self.capacity and bool(within_quotas)

    def countable(self, chosen: Mask) -> Mask:
        """Return as many of the affordable chosen moves as running totals can count exactly."""
        chosen = chosen & self.affordable
        if self.spent(chosen) > 2.0**53:
            chosen &= np.cumsum(np.where(chosen, self.cost, 0)) < 2.0**53
        return chosen

    def first_fit(self, order: Ints) -> Ints:
        """Go through the moves in `order`, and return those that still fit in their turn."""
        return order[those_that_fit(order, self.cost, self.capacity, self.group, self.quota.copy())]

    def by_group(self, moves: Ints) -> list[tuple[Ints, float]]:
        """Divide some moves by their group, and give the most that each group may spend."""
        if not self.has_quotas:
            return [(moves, self.capacity)] if moves.size else []
        moves = moves[np.argsort(self.group[moves], kind="stable")]
        groups, starts = np.unique(self.group[moves], return_index=True)
        return list(zip(np.split(moves, starts)[1:], self.quota[groups], strict=True))

    def _groups_of(self, moves: Ints) -> Ints:
        return self.group[moves] if self.has_quotas else self.group

    def select(self, moves: Ints, cost: Floats | None = None) -> "Budget":
        """Return the same limits for the listed moves, at their own costs or at `cost`."""
        cost = self.cost[moves] if cost is None else cost
        limits = cost, self.capacity, self._groups_of(moves), self.quota
        return Budget(*limits, self.prices) if self.prices else Budget.of(*limits)

    def remaining(self, kept: Ints, made: Array, cost: Floats | None = None) -> "Budget":
        """Return what is left for the `kept` moves once the `made` ones are paid for."""
        capacity = max(self.capacity - self.spent(made), 0)
        quota = np.maximum(self.quota - self.spent_by_group(made), 0)
        return replace(self, capacity=capacity, quota=quota).select(kept, cost)

    def price(self, profit: Floats) -> Price:
        """Return the profit per cost of the best move that each limit keeps out, or 0 for none.

        Moves are taken by their profit per cost, and those of a full group are passed over.
        """
        paid = np.flatnonzero((profit > 0) & (self.cost > 0) & self.affordable)
        ratio, by_group = profit[paid] / self.cost[paid], np.zeros(self.quota.size)
        if self.interchangeable:
            place = -self.max_moves - 1
            return Price(
                np.partition(ratio, place)[place] if -place <= paid.size else 0.0, by_group
            )
        order = np.argsort(-ratio)
        ratio, cost = ratio[order], self.cost[paid[order]]
        if self.has_quotas:
            group = self.group[paid[order]]
            allowed = _within_quotas(cost, group, self.quota)
            np.maximum.at(by_group, group[allowed < cost], ratio[allowed < cost])
            cost = allowed
        place = int(np.searchsorted(np.cumsum(cost), self.capacity, "right"))
        overall = float(ratio[place]) if place < paid.size else 0.0
        return Price(overall, np.maximum(by_group - overall, 0))

    def charges(self, by_group: Floats, moves: Ints | slice = slice(None)) -> Floats:
        """Return what each move is charged at its group's price, or 0 if it cannot be bought."""
        cost = self.cost[moves]
        charges = np.where(cost < np.inf, cost, 0)
        charges *= by_group[self.group[moves]] if self.has_quotas else by_group[0]
        return charges

    def worth(self, price: Price) -> float:
        """Return what the limits are worth at a price."""
        return price.overall * self.capacity + float((price.extra * self.quota).sum())

    def allowed(self, price: Price) -> Price:
        """Return the nearest price at which a bound holds."""
        if not self.prices:
            return price
        low, high = self.prices
        overall = float(np.clip(price.overall, low.min(), high.min()))
        return Price(overall, (price.by_group.clip(low, high) - overall).clip(0)[: self.quota.size])

    def knapsack(self, profit: Floats) -> Knapsack:
        """Solve the fractional knapsack for these profits. Costs must be finite. O(n log n)."""
        price = self.allowed(self.price(profit))
        surplus = profit - self.charges(price.by_group)
        return Knapsack(self.worth(price) + float(np.maximum(surplus, 0).sum()), surplus, price)


def _limit(cost: Floats, amount: float) -> float:
    return min(amount, float(np.sum(cost, where=cost < np.inf))) * (1 + TOLERANCE)


def counting_unit(cost: Floats, unit: float, amount: float) -> float:
    """Return the unit in which `Budget.in_whole_units` counts."""
    limit = _limit(cost, amount)
    return unit if limit < unit * _COST_STEPS else limit / _COST_STEPS or math.ulp(0)


def _within_quotas(cost: Floats, group: Ints, quota: Floats) -> Floats:
    """Return how much of each cost its group's quota still covers, when they are paid in turn."""
    order = np.argsort(group, kind="stable")
    before = np.cumsum(cost[order]) - cost[order]
    before -= before[np.searchsorted(group[order], group[order])]
    allowed = np.empty(cost.size)
    allowed[order] = np.clip(quota[group[order]] - before, 0, cost[order])
    return allowed
