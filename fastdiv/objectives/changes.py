"""Tables of changes: what a change to one node adds to the value, beside those of the others."""

from typing import Protocol

import numpy as np

from fastdiv.engine.labelling import LabellingProblem
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import mean_exposure
from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.side_scores import NOW, Sides

_TABLE = 2**22  # So many scores of nodes for sides are held at once.


class Changes(Protocol):
    """The gains beside one plan."""

    def contributions(self, chosen: Ints) -> Floats:
        """Return what each chosen node adds."""

    def best_gains(
        self, nodes: Ints, undone: Ints | None = None, weight: Floats | float = 0.0
    ) -> Floats:
        """Return the most that each unchosen node adds, once its neighbour in `undone` goes back.

        `weight` is that of the edge between the two.
        """


class ScoreChanges:
    """The changes of exposures from -1 to 1. Each of the `targets` has a new one for every node."""

    def __init__(self, net: NetworkData, exposure: Floats, *targets: Floats) -> None:
        self._net, self._exposure, self._targets = net, exposure, targets
        self._strength = net.adjacency.strength()
        self._around = net.adjacency.multiply(mean_exposure(net, exposure))

    def _gain(self, nodes: Ints, new: Floats, shift: Floats | float = 0.0) -> Floats:
        """Return the gains of new exposures, with `shift` added to the neighbours' sums."""
        old, around = self._net.exposure[nodes], self._around[nodes] + shift
        step = self._net.probability[nodes] * (new - old)
        return step * (self._strength[nodes] * (new + old) - 2 * around)

    def contributions(self, chosen: Ints) -> Floats:
        return self._gain(chosen, self._exposure[chosen])

    def best_gains(
        self, nodes: Ints, undone: Ints | None = None, weight: Floats | float = 0.0
    ) -> Floats:
        net, shift = self._net, weight
        if undone is not None:
            step = self._exposure[undone] - net.exposure[undone]
            shift = -weight * (net.probability[undone] * step)
        return np.max([self._gain(nodes, each[nodes], shift) for each in self._targets], axis=0)


class SideChanges:
    """The changes among three or more sides, in a problem whose homes are the old sides."""

    def __init__(self, problem: LabellingProblem, side: Sides, probability: Floats) -> None:
        self._problem, self._side, self._probability = problem, side, probability

    def contributions(self, chosen: Ints) -> Floats:
        return self._problem.scan(self._side, chosen)[:, NOW]

    def best_gains(
        self, nodes: Ints, undone: Ints | None = None, weight: Floats | float = 0.0
    ) -> Floats:
        problem, home, best = self._problem, self._problem.home, np.empty(nodes.size)
        loss = problem.scale * weight * self._probability[nodes]
        order = np.argsort(nodes, kind="stable")  # A node's row is read once for each block.
        for block in np.array_split(order, nodes.size * problem.sides // _TABLE + 1):
            rows, place = np.unique(nodes[block], return_inverse=True)
            table = problem.scores(self._side, rows)[place]
            each, own = np.arange(block.size), home[nodes[block]]
            if undone is not None:
                back = undone[block]
                table[each, self._side[back]] += loss[block] * self._probability[back]
                table[each, home[back]] -= loss[block] * self._probability[back]
            stay = table[each, own]
            table[each, own] = -np.inf
            best[block] = table.max(1) - stay
        return best
