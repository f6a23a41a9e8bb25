"""What every model provides, and what those with exposures from -1 to 1 share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from fastdiv.engine.budget import Budget
from fastdiv.engine.core import CoreProblem
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.problem import Problem
from fastdiv.engine.problems.in_files import located
from fastdiv.engine.settings import DEFAULT
from fastdiv.engine.state import OPTIMALITY_TOLERANCE
from fastdiv.errors import InputError
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import mean_exposure
from fastdiv.graph.units import common_unit, resolves
from fastdiv.kernels.arrays import Floats, Ints, frozen
from fastdiv.limits import Limits
from fastdiv.objectives.changes import Changes

LEAST_PROBABILITY = 1e-100  # A smaller acceptance counts as 0, so that dividing by it is safe.
BYTES_PER_MOVE = 150  # This covers the moves and a greedy search on them.
_ROUNDING = 2.0**-48  # This fraction of the largest possible index covers the error of any sum.
_SMALLEST_INDEX = 1e-120  # Below this, squares of the rounding error would underflow.
_WEIGHT_SAMPLE = 10_000  # This many weights give their median well enough.


def _has_very_heavy_edges(net: NetworkData) -> bool:
    """Whether the tolerance of `optimal`, which follows the total weight, exceeds a median edge."""
    weights = net.adjacency.weight_sample
    sample = weights[:: weights.size // _WEIGHT_SAMPLE + 1]
    median = float(np.median(np.abs(sample))) if sample.size else 1
    return 2 * OPTIMALITY_TOLERANCE * net.units.total_weight > median


def node_budget(net: NetworkData, limits: Limits, amount: float, included_cost: float) -> Budget:
    """Return what is left of `amount` and of the quotas once the included nodes are paid for.

    Those nodes then cost `included_cost`, and the excluded ones cannot be bought.
    """
    cost, group, quota = net.cost, np.empty(0, np.int64), np.empty(0)
    if (barred := limits.barred(net)).size:
        cost = cost.copy()
        cost[barred] = np.inf
    if limits.groups and limits.has_quotas:
        group, quota = limits.groups.index, limits.quotas(amount)
    budget = Budget.in_whole_units(cost, net.units.cost_unit, amount, group, quota)
    if not limits.include.size:
        return budget
    included = np.zeros(net.size, bool)
    included[limits.include] = True
    cost = np.where(included, included_cost, budget.cost)
    return budget.remaining(np.arange(net.size), included, cost)


class Objective(ABC):
    """What is maximised on a network: its value, its table of changes, and its moves.

    No exposure is further from 0 than `reach`. The square of `step_unit` times the weights' unit
    divides all values.
    """

    name = "diversity"
    settings = DEFAULT

    @classmethod
    def refusal(cls, net: NetworkData, mode: str, method: str) -> str | None:
        """Say why the objective does not take this network, mode or method, if it does not."""
        return None

    def __init__(self, net: NetworkData, limits: Limits, reach: float, step_unit: float) -> None:
        self.net, self.limits, self._reach = net, limits, reach
        self.ceiling = float(4 * reach**2 * net.units.total_weight)
        """An index that no choice exceeds."""
        self.unit = float(step_unit**2 * net.units.weight_unit)
        self.unprovable = self.unit > self._grid(self.unit) and _has_very_heavy_edges(net)
        """Whether a few heavy edges hide the values' common unit. No answer is then `optimal`."""

    @property
    def rounding_error(self) -> float:
        """The most by which a computed value can be wrong."""
        return _ROUNDING * self.ceiling

    def _grid(self, unit: float) -> float:
        """Return a common unit of all values, or 0 if rounding errors would hide it."""
        return unit if resolves(unit, self.ceiling) else 0.0

    def _fields(self) -> dict[str, Any]:
        """Return the fields that all of this model's problems share."""
        if self._reach and self.net.units.total_weight and self.ceiling < _SMALLEST_INDEX:
            raise InputError(
                "the weights or exposures are so small that every index is under "
                f"{_SMALLEST_INDEX:g}; scale them up"
            )
        known = {"adjacency": self.net.adjacency, "base": self.net.diversity}
        scales = {"rounding_error": self.rounding_error, "ceiling": self.ceiling}
        return {**known, **scales, "grid": self._grid(self.unit)}

    @abstractmethod
    def terms(self, amount: float) -> CoreProblem:
        """Return the problem of choosing moves that cost at most `amount`."""

    def problem(self, amount: float) -> Problem:
        """Return that problem with the plan that suits where the edges are."""
        return located(self.terms(amount))

    @abstractmethod
    def exposure(self, chosen: Choice) -> Floats:
        """Return the exposures after the chosen moves, if all are accepted."""

    @abstractmethod
    def choice(self, exposure: Floats) -> Choice:
        """Return moves that change only nodes which `exposure` changes, and are no worse."""

    @abstractmethod
    def changes(self, exposure: Floats) -> Changes:
        """Return the table of changes beside a plan."""

    def value(self, exposure: Floats) -> float:
        """Return the value, as it is expected if each node is offered `exposure`. O(m)."""
        if self.net.acceptance is None:
            return self.net.scale.index(self.net.adjacency, frozen(exposure))
        return self._expected(exposure)

    def _expected(self, exposure: Floats) -> float:
        """Return the index at the expected exposures, plus each node's variance on each edge."""
        net, mean = self.net, frozen(mean_exposure(self.net, exposure))
        variance = net.probability * (1 - net.probability) * (exposure - net.exposure) ** 2
        return net.adjacency.diversity_index(mean) + float(net.adjacency.multiply(variance).sum())

    def keeps_value(self, chosen: Choice) -> bool:
        """Whether the `exposure` of a choice is worth what the choice is, and no more."""
        return True

    def nodes(self, chosen: Choice) -> Ints:
        """Return the nodes that a choice pays for, in rising order: its own, and the included."""
        own = np.flatnonzero(chosen.reshape(self.net.size, -1).any(1))
        return np.union1d(own, self.limits.include)


def move_terms(
    probability: Floats, old: Floats, new: Floats, strength: Floats, around: Floats
) -> tuple[Floats, Floats]:
    """Return the steps and linear terms of moves from the exposures `old` to `new`.

    `around` is the weighted sum of the neighbours' expected exposures. Acceptance multiplies both
    terms, which makes all values expected ones.
    """
    step = np.where(probability < LEAST_PROBABILITY, 0, probability) * (new - old)
    return step, step * (strength * (new + old) - 2 * around)


def step_unit(net: NetworkData, targets: Floats) -> float:
    """Return the common unit of the expected exposures, when nodes may move to these targets."""
    unit = common_unit(np.append(net.exposure, targets))
    return unit if net.acceptance is None else unit * common_unit(np.append(net.acceptance, 1))
