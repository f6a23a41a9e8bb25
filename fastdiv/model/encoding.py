"""Translate a network and a mode into moves, and chosen moves back into exposures.

In flip mode a node has one move. In continuous mode it has one towards each end of its range that
it is not at. The twins need no constraint between them: both together leave the node within its
range, a legal change at twice the cost, so no bound or solver has to know of the mode. Nor of
acceptance: that multiplies a move's step and linear term, which makes values expected ones.
"""

import math
from fractions import Fraction

import numpy as np

from fastdiv.checks.units import common_unit, resolves
from fastdiv.errors import InputError
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.ends import send_to_ends, split_nodes
from fastdiv.measures.response import flipped, interval, mean_exposure
from fastdiv.model.problem import OPTIMALITY_TOLERANCE, BinaryProblem, seal_moves
from fastdiv.network import Network
from fastdiv.runtime import memory

BUDGET_TOLERANCE = 1e-12
"""The share by which costs may pass the budget, so that 0.1 + 0.2 fits in 0.3."""

_SMALLEST_INDEX = 1e-120  # squares of the rounding noise must not underflow
_LEAST_CHANCE = 1e-100  # below this, an acceptance counts as 0, so that dividing by it is safe
_BYTES = 150  # for each node: the moves, and a greedy search on them
_COST_STEPS = 2.0**51  # sums of a few times this many are exact in a float


def whole_costs(cost: Floats, unit: float, budget: float) -> tuple[Floats, float]:
    """Costs and budget as whole numbers, so that every method agrees on what fits.

    Costs without a common unit are rounded to 2⁻⁵¹ of the budget. Those past it become inf.
    """
    limit = min(budget, float(np.sum(cost, where=cost < np.inf))) * (1 + BUDGET_TOLERANCE)
    if unit and limit < unit * _COST_STEPS:
        capacity = float(math.floor(Fraction(limit) / Fraction(unit)))
        whole = np.rint(cost / unit)
    else:
        capacity = _COST_STEPS
        with np.errstate(over="ignore"):
            whole = np.rint(cost / limit * capacity) if limit else np.where(cost, np.inf, 0.0)
    whole[whole > capacity] = np.inf
    return whole, capacity


def _split(graph: csr.Graph, first: Ints, bond: Floats) -> csr.Graph:
    # NumPy asks for huge pages, unlike Numba; the pages left unused cost nothing.
    room = 4 * graph.indices.size + 2 * bond.size
    memory.require(12 * room + 200 * bond.size, "mode='continuous'")
    indices, weights = np.empty(room, np.uint32), np.empty(room)
    indptr = split_nodes(graph, first, bond, indices, weights)
    return csr.Graph(indptr, indices[: indptr[-1]], weights[: indptr[-1]])


def _lopsided(net: Network) -> bool:
    """Whether the tolerance of `optimal`, a share of the total weight, could hide a usual edge."""
    weights = net._graph.weights
    usual = float(np.median(np.abs(weights[:: weights.size // 10_000 + 1]))) if weights.size else 1
    return 2 * OPTIMALITY_TOLERANCE * net._scales.total_weight > usual


class MoveEncoding:
    """What a network and a mode give, whatever the budget."""

    def __init__(self, net: Network, mode: str) -> None:
        graph, exposure, scales = net._graph, net._exposure, net._scales
        if mode == "continuous" and graph.weights.min(initial=0) < 0:
            raise InputError("mode='continuous' needs weights of at least 0; use mode='flip'")
        memory.require(_BYTES * net.n_nodes, "solving")
        self.net, self.mode, self.graph = net, mode, graph
        self.stands_in = False
        """Whether this is flip mode in place of a continuous one that did not fit in memory."""
        self.owner: Ints | None = None  # each move's node, if nodes are split
        self.plain = net._acceptance is None and net._max_shift is None
        self.target = flipped(net)
        """The exposure that each move gives its node."""
        flips = mode == "flip" or (np.abs(exposure) == 1).all()
        if flips and self.plain:
            self.step, self.linear = -2 * exposure, 4 * exposure * net._neighbourhood
            unit = 2 * scales.exposure_unit
        else:
            unit = self._make_moves(flips)
        reach = max(exposure.max(), -exposure.min()) if flips else 1.0
        self.ceiling = float(4 * reach**2 * scales.total_weight)  # no index is larger
        if reach and scales.total_weight and self.ceiling < _SMALLEST_INDEX:
            raise InputError(
                "the weights or exposures are so small that every index is under "
                f"{_SMALLEST_INDEX:g}; scale them up"
            )
        self.noise = 2.0**-48 * self.ceiling
        self._set_grid(unit)

    def _set_grid(self, unit: float) -> None:
        grid = float(unit**2 * self.net._scales.weight_unit)
        self.grid = grid if resolves(grid, self.ceiling) else 0.0
        self.blurred = self.grid != grid and _lopsided(self.net)
        """Whether a few heavy edges hide the common unit. Nothing is then called optimal."""

    def _make_moves(self, flips: bool) -> float:
        """Set the steps and linear terms. Returns a number whose square is their common unit."""
        net, nodes = self.net, np.arange(self.net.n_nodes)
        strength = csr.multiply(net._graph, np.ones(net.n_nodes), False)
        if not flips:
            ends = np.column_stack(interval(net))
            moving = ends != net._exposure[:, None]
            moving[:, 0] |= ~moving[:, 1]  # A node that cannot move keeps one move, of length 0.
            nodes, end = np.nonzero(moving)
            self.owner, self.target = nodes, ends[nodes, end]
            first = np.searchsorted(nodes, np.arange(net.n_nodes + 1))
            # Twins are accepted together, so their joint term has one probability and not two.
            bond = strength / np.maximum(net.acceptance, _LEAST_CHANCE)
            self.graph = _split(net._graph, first, bond)
        old, chance = net._exposure[nodes], net.acceptance[nodes]
        self._set_terms(chance, old, strength[nodes], net._neighbourhood[nodes])
        unit = common_unit(np.append(net._exposure, self.target))
        return unit if net._acceptance is None else unit * common_unit(np.append(chance, 1))

    def _set_terms(self, chance: Floats, old: Floats, strength: Floats, around: Floats) -> None:
        """`around` is the weighted sum of the neighbours' expected exposures."""
        self.step = np.where(chance < _LEAST_CHANCE, 0, chance) * (self.target - old)
        self.linear = self.step * (strength * (self.target + old) - 2 * around)

    def problem(self, budget: float) -> BinaryProblem:
        cost, capacity = whole_costs(self.net._cost, self.net._scales.cost_unit, budget)
        mirror = self.plain and self.owner is None and bool(cost.max() < np.inf)
        if self.owner is not None:
            cost = cost[self.owner]
        moves = seal_moves(self.graph, self.step, self.linear, cost, capacity)
        return BinaryProblem(moves, self.net._diversity, self.grid, self.noise, mirror)

    def nodes(self, chosen: Mask) -> Ints:
        """The nodes that the chosen moves belong to, rising."""
        return np.flatnonzero(chosen) if self.owner is None else np.unique(self.owner[chosen])

    def exposure(self, chosen: Mask) -> Floats:
        """The exposures after the chosen moves, if all are accepted."""
        old, made = self.net._exposure, np.flatnonzero(chosen)
        exposure, nodes = old.copy(), made if self.owner is None else self.owner[made]
        exposure[nodes] = self.target[made]
        if (twins := np.flatnonzero(nodes[1:] == nodes[:-1])).size:
            twice = nodes[twins]
            exposure[twice] += self.target[made[twins]] - old[twice]
            self.send_to_ends(exposure, twice)
        return exposure

    def choice(self, exposure: Floats) -> Mask:
        """Moves that change no other nodes than `exposure` does, and are at least as good."""
        changed = exposure != self.net._exposure
        if self.owner is None:
            return changed
        ends = exposure.copy()
        self.send_to_ends(ends, np.flatnonzero(changed))
        return changed[self.owner] & (ends[self.owner] == self.target)

    def send_to_ends(self, exposure: Floats, nodes: Ints) -> None:
        """Move each of these nodes in turn to its better end, in place. The value never falls."""
        net = self.net
        ends, chance = np.column_stack(interval(net))[nodes], net.acceptance[nodes]
        means = net._exposure[nodes, None] * (1 - chance[:, None]) + chance[:, None] * ends
        upper = send_to_ends(net._graph, mean_exposure(net, exposure), nodes, ends.sum(1), means)
        exposure[nodes] = np.where(upper, ends[:, 1], ends[:, 0])
