"""Continuous mode with a budget for every node.

Some optimum then has each node at an end of its range. One move a node, from one end to the other,
reaches all of those. That takes a quarter of the twins' edges, and its relaxation is tighter.
"""

import numpy as np

from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Mask, frozen
from fastdiv.measures.response import expected_diversity, interval, mean_exposure
from fastdiv.model.encoding import MoveEncoding
from fastdiv.model.problem import BinaryProblem, seal_moves


def movable_if_all_fit(twins: MoveEncoding, problem: BinaryProblem) -> Mask | None:
    """The nodes that can be bought at all, if nodes are split and the budget buys them together."""
    if twins.owner is None:
        return None
    cost = np.empty(twins.net.n_nodes)
    cost[twins.owner] = problem.moves.cost
    movable = np.isfinite(cost)
    return movable if cost[movable].sum() <= problem.moves.capacity else None


class EndEncoding(MoveEncoding):
    """Making no move leaves the nodes at ends that are at least as good as `exposure`."""

    def __init__(self, twins: MoveEncoding, exposure: Floats, movable: Mask) -> None:
        vars(self).update(vars(twins))
        net, (low, high) = self.net, interval(self.net)
        self.graph, self.owner, self._movable = net._graph, None, movable
        self._start = start = exposure.copy()
        self.send_to_ends(start, np.flatnonzero(movable))
        self.target = np.where(start == low, high, low)
        around = csr.multiply(self.graph, mean_exposure(net, start), False)
        strength = csr.multiply(self.graph, np.ones(net.n_nodes), False)
        self._set_terms(net.acceptance, start, strength, around)
        self._base = expected_diversity(net, frozen(start))
        self._cut = self.plain and bool(movable.all())  # The problem is then a maximum cut.
        if self._cut:
            self._set_grid(2)

    def problem(self, budget: float) -> BinaryProblem:
        moves = seal_moves(
            self.graph, self.step, self.linear, np.where(self._movable, 0, np.inf), 0
        )
        return BinaryProblem(moves, self._base, self.grid, self.noise, self._cut)

    def exposure(self, chosen: Mask) -> Floats:
        return np.where(chosen, self.target, self._start)
