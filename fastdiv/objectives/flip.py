"""Translate a network and a mode into moves, and chosen moves back into exposures.

In flip mode a node has one move. In continuous mode it has two twins, one to each end of its range.
Twins need no constraint between them: making both leaves the node within its range, which is a
legal change at twice the cost. Acceptance multiplies a move's step and linear term, which makes
all values expected ones. So no bound or solver has to know of the mode or of acceptance.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from fastdiv.checks.units import common_unit, resolves
from fastdiv.data import NetworkData
from fastdiv.engine.budget import Budget
from fastdiv.engine.quadratic import BinaryProblem, Reformulation
from fastdiv.errors import InputError
from fastdiv.kernels.arrays import Floats, Ints, Mask, frozen
from fastdiv.limits import NO_LIMITS, Limits
from fastdiv.measures.response import expected_diversity, flipped, interval, mean_exposure
from fastdiv.runtime import memory
from fastdiv.runtime.forks import cached

Mode = Literal["flip", "continuous"]

OPTIMALITY_TOLERANCE = 1e-9
"""The fraction of the index by which a choice may beat one that is called optimal."""

_ROUNDING = 2.0**-48  # This fraction of the largest possible index covers the error of any sum.
_SMALLEST_INDEX = 1e-120  # Below this, squares of the rounding error would underflow.
_LEAST_PROBABILITY = 1e-100  # A smaller acceptance counts as 0, so that dividing by it is safe.
_BYTES_PER_MOVE = 150  # This covers the moves and a greedy search on them.
_WEIGHT_SAMPLE = 10_000  # This many weights give their median well enough.


def _has_very_heavy_edges(net: NetworkData) -> bool:
    """Whether the tolerance of `optimal`, which follows the total weight, exceeds a median edge."""
    weights = net.adjacency.weight_sample
    sample = weights[:: weights.size // _WEIGHT_SAMPLE + 1]
    median = float(np.median(np.abs(sample))) if sample.size else 1
    return 2 * OPTIMALITY_TOLERANCE * net.scales.total_weight > median


def _terms(
    probability: Floats, old: Floats, new: Floats, strength: Floats, around: Floats
) -> tuple[Floats, Floats]:
    """Return the steps and linear terms of moves from the exposures `old` to `new`.

    `around` is the weighted sum of the neighbours' expected exposures.
    """
    step = np.where(probability < _LEAST_PROBABILITY, 0, probability) * (new - old)
    return step, step * (strength * (new + old) - 2 * around)


def node_budget(net: NetworkData, limits: Limits, amount: float, included_cost: float) -> Budget:
    """Return what is left of `amount` and of the quotas once the included nodes are paid for.

    Those nodes then cost `included_cost`, and the excluded ones cannot be bought.
    """
    cost, group, quota = net.cost, np.empty(0, np.int64), np.empty(0)
    if limits.exclude.size:
        cost = cost.copy()
        cost[limits.exclude] = np.inf
    if limits.groups and limits.has_quotas:
        group, quota = limits.groups.index, limits.quotas(amount)
    budget = Budget.in_whole_units(cost, net.scales.cost_unit, amount, group, quota)
    if not limits.include.size:
        return budget
    included = np.zeros(net.size, bool)
    included[limits.include] = True
    cost = np.where(included, included_cost, budget.cost)
    return budget.remaining(np.arange(net.size), included, cost)


class MoveEncoding:
    """The moves that a network has in one mode, whatever the budget."""

    def __init__(self, net: NetworkData, mode: Mode, limits: Limits = NO_LIMITS) -> None:
        exposure = net.exposure
        if mode == "continuous" and net.adjacency.weight_sample.min(initial=0) < 0:
            raise InputError("mode='continuous' needs weights of at least 0; use mode='flip'")
        self.net, self.mode, self.limits = net, mode, limits
        self.has_twins = mode == "continuous" and not (np.abs(exposure) == 1).all()
        """Whether node i has the two moves 2i and 2i + 1. With exposures ±1, the modes are one."""
        self.plain = net.acceptance is None and net.max_shift is None
        """Whether every node accepts its change and may move any distance."""
        memory.require(_BYTES_PER_MOVE * net.size * (1 + self.has_twins), "solving")
        self._twin_bond = np.empty(0)
        if self.plain and not self.has_twins:
            self.step, self.linear = -2 * exposure, 4 * exposure * net.neighbour_exposure
            step_unit = 2 * net.scales.exposure_unit
        else:
            step_unit = self._make_moves()

        reach = 1.0 if self.has_twins else max(exposure.max(), -exposure.min())
        self.ceiling = float(4 * reach**2 * net.scales.total_weight)
        """An index that no choice exceeds."""
        if reach and net.scales.total_weight and self.ceiling < _SMALLEST_INDEX:
            raise InputError(
                "the weights or exposures are so small that every index is under "
                f"{_SMALLEST_INDEX:g}; scale them up"
            )
        self.rounding_error = _ROUNDING * self.ceiling
        self.grid = self._grid(step_unit)
        hidden = not self.grid and step_unit**2 * net.scales.weight_unit > 0
        self.unprovable = hidden and _has_very_heavy_edges(net)
        """Whether a few heavy edges hide the values' common unit. No answer is then `optimal`."""

        self._forced = limits.include if mode == "flip" else limits.include[:0]
        """The moves that are always made. In continuous mode, an included node's moves are free."""

    @cached
    def target(self) -> Floats:
        """The exposure that each move gives its node."""
        return np.column_stack(interval(self.net)).ravel() if self.has_twins else flipped(self.net)

    def _grid(self, step_unit: float) -> float:
        """Return the common unit of all values, or 0 if rounding errors would hide it."""
        grid = float(step_unit**2 * self.net.scales.weight_unit)
        return grid if resolves(grid, self.ceiling) else 0.0

    def _make_moves(self) -> float:
        """Set the steps and linear terms, and return a number whose square is their common unit."""
        net = self.net
        self._strength = net.adjacency.strength()
        by_node = net.probability, net.exposure, self._strength, net.neighbour_exposure
        probability, old, strength, around = (np.repeat(v, 1 + self.has_twins) for v in by_node)
        self.step, self.linear = _terms(probability, old, self.target, strength, around)
        if self.has_twins:
            # Twins are accepted together, so their interaction has one probability and not two.
            self._twin_bond = self._strength / np.maximum(net.probability, _LEAST_PROBABILITY)
        unit = common_unit(np.append(net.exposure, self.target))
        return unit if net.acceptance is None else unit * common_unit(np.append(net.acceptance, 1))

    def node_budget(self, amount: float) -> Budget:
        """Return the budget with one cost for each node."""
        return node_budget(
            self.net, self.limits, amount, included_cost=math.inf if self._forced.size else 0
        )

    def problem(self, amount: float) -> BinaryProblem:
        """Return the problem of choosing moves that cost at most `amount`."""
        budget = self.node_budget(amount)
        if self.has_twins:
            budget = budget.select(np.arange(self.step.size) >> 1)
        all_flip = self.plain and not self.has_twins and bool(budget.affordable.all())
        problem = BinaryProblem(
            self.net.adjacency,
            self.step,
            self.linear,
            budget,
            self.net.diversity,
            self.grid,
            self.rounding_error,
            is_max_cut=all_flip,
            twin_bond=self._twin_bond,
        )
        if not self._forced.size:
            return problem
        made = problem.no_moves()
        made[self._forced] = True
        gain = problem.gains(made)
        return replace(problem, linear=gain, base=problem.value_from(made, gain[made]))

    def end_to_end(self, movable: Mask) -> Reformulation:
        """Reformulate continuous mode for a budget that buys all the `movable` nodes.

        Some optimum then has each of them at an end of its range. So they start at an end, and get
        one move to the other end. That takes a quarter of the twins' edges, and gives tighter
        bounds.
        """
        net, (low, high) = self.net, interval(self.net)
        start = net.exposure.copy()
        self._send_to_ends(start, np.flatnonzero(movable))
        target = np.where(start == low, high, low)
        around = net.adjacency.multiply(mean_exposure(net, start))
        is_max_cut = self.plain and bool(movable.all())
        problem = BinaryProblem(
            net.adjacency,
            *_terms(net.probability, start, target, self._strength, around),
            Budget.unlimited(movable),
            expected_diversity(net, frozen(start)),
            self._grid(2) if is_max_cut else self.grid,
            self.rounding_error,
            is_max_cut,
        )
        return Reformulation(
            problem,
            lambda chosen: self.choice(np.where(chosen, target, start)),
            lambda chosen: movable & (self.exposure(chosen) == target),
        )

    def nodes(self, chosen: Mask) -> Ints:
        """Return the nodes that a choice pays for, in rising order: its own, and the included."""
        own = np.flatnonzero(chosen[::2] | chosen[1::2] if self.has_twins else chosen)
        return np.union1d(own, self.limits.include)

    def exposure(self, chosen: Mask) -> Floats:
        """Return the exposures after the chosen moves, if all are accepted.

        A node with both twins chosen goes to its better end, which is at least as good.
        """
        exposure, made = self.net.exposure.copy(), np.append(np.flatnonzero(chosen), self._forced)
        exposure[made >> 1 if self.has_twins else made] = self.target[made]
        if self.has_twins and (both := np.flatnonzero(chosen[::2] & chosen[1::2])).size:
            exposure[both] = self.target[2 * both] + self.target[2 * both + 1]
            exposure[both] -= self.net.exposure[both]
            self._send_to_ends(exposure, both)
        return exposure

    def choice(self, exposure: Floats) -> Mask:
        """Return moves that change only nodes which `exposure` changes, and are no worse."""
        if not self.has_twins:
            chosen = exposure != self.net.exposure
            chosen[self._forced] = False
            return chosen
        ends = exposure.copy()
        changed = np.flatnonzero(exposure != self.net.exposure)
        if not ((ends == self.target[::2]) | (ends == self.target[1::2]))[changed].all():
            self._send_to_ends(ends, changed)
        return np.repeat(np.where(ends != self.net.exposure, ends, np.nan), 2) == self.target

    def _send_to_ends(self, exposure: Floats, nodes: Ints) -> None:
        """Move each of these nodes in turn to its better end, in place. The index never falls."""
        net = self.net
        ends, probability = self.target.reshape(-1, 2)[nodes], net.probability[nodes, None]
        means = net.exposure[nodes, None] * (1 - probability) + probability * ends
        middles = self._strength[nodes] * ends.sum(1) / 2
        upper = net.adjacency.send_to_ends(mean_exposure(net, exposure), nodes, middles, means)
        exposure[nodes] = np.where(upper, ends[:, 1], ends[:, 0])
