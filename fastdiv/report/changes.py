"""What a change to one node adds to the expected index, beside the changes of the others."""

from functools import partial

import numpy as np

from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import Choice, flipped, interval, mean_exposure, side_terms
from fastdiv.graph.scales import ACROSS, ManyLabels
from fastdiv.kernels import side_scores
from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.limits import Limits

_TABLE = 2**22  # So many scores of nodes for sides are held at once.


class ScoreChanges:
    """The changes of exposures from -1 to 1."""

    def __init__(self, net: NetworkData, choice: Choice) -> None:
        self._net, self._choice, self._strength = net, choice, net.adjacency.strength()
        self._around = net.adjacency.multiply(mean_exposure(net, choice.exposure))
        # The index is convex in one exposure, so in continuous mode an end of the range is best.
        self._targets = interval(net) if choice.mode == "continuous" else (flipped(net),)

    def _gain(self, nodes: Ints, new: Floats, shift: Floats | float = 0.0) -> Floats:
        """Return the gains of new exposures, with `shift` added to the neighbours' sums."""
        old, around = self._net.exposure[nodes], self._around[nodes] + shift
        step = self._net.probability[nodes] * (new - old)
        return step * (self._strength[nodes] * (new + old) - 2 * around)

    def contributions(self) -> Floats:
        """Return what each chosen node adds."""
        return self._gain(self._choice.indices, self._choice.exposure[self._choice.indices])

    def best_gains(
        self, nodes: Ints, undone: Ints | None = None, weight: Floats | float = 0.0
    ) -> Floats:
        """Return the most that each unchosen node adds, once its neighbour in `undone` goes back.

        `weight` is that of the edge between the two.
        """
        net, shift = self._net, weight
        if undone is not None:
            shift = -weight * (
                net.probability[undone] * (self._choice.exposure[undone] - net.exposure[undone])
            )
        return np.max([self._gain(nodes, each[nodes], shift) for each in self._targets], axis=0)


class SideChanges:
    """The same for three or more sides."""

    def __init__(self, net: NetworkData, choice: Choice, limits: Limits) -> None:
        self._net, self._chosen = net, choice.indices
        self._terms, self._side = side_terms(net, limits.to), net.scale.side(choice.exposure)

    def contributions(self) -> Floats:
        gains = partial(side_scores.gains, self._terms, self._side)
        return self._net.adjacency.by_rows(gains, self._chosen)[:, side_scores.NOW]

    def best_gains(
        self, nodes: Ints, undone: Ints | None = None, weight: Floats | float = 0.0
    ) -> Floats:
        net, home, best = self._net, self._terms.home, np.empty(nodes.size)
        loss = ACROSS * weight * net.probability[nodes]
        order = np.argsort(nodes, kind="stable")  # A node's row is read once for each block.
        for block in np.array_split(order, nodes.size * self._terms.worth.size // _TABLE + 1):
            rows, place = np.unique(nodes[block], return_inverse=True)
            table = side_scores.scores(self._terms, self._side, net.graph, 0, rows)[place]
            each, own = np.arange(block.size), home[nodes[block]]
            if undone is not None:
                back = undone[block]
                table[each, self._side[back]] += loss[block] * net.probability[back]
                table[each, home[back]] -= loss[block] * net.probability[back]
            stay = table[each, own]
            table[each, own] = -np.inf
            best[block] = table.max(1) - stay
        return best


Changes = ScoreChanges | SideChanges


def changes_of(net: NetworkData, choice: Choice, limits: Limits) -> Changes:
    many = isinstance(net.scale, ManyLabels)
    return SideChanges(net, choice, limits) if many else ScoreChanges(net, choice)
