"""How far chosen nodes move, and the expected index when some of them may decline."""

from typing import NamedTuple

import numpy as np

from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Floats, Ints, frozen


class Choice(NamedTuple):
    """The chosen nodes and every node's new exposure, with the budget and the mode of the solve."""

    indices: Ints
    exposure: Floats
    budget: float
    mode: str


def flipped(net: NetworkData) -> Floats:
    """Return each node's exposure after a flip: its negative, or as near as `max_shift` allows."""
    old = net.exposure
    if net.max_shift is None:
        return -old
    return np.clip(-old, old - net.max_shift, old + net.max_shift)


def interval(net: NetworkData) -> tuple[Floats, Floats]:
    """Return the lowest and the highest exposure that each node may take in continuous mode."""
    old, shift = net.exposure, net.shift_limit
    return np.maximum(old - shift, -1), np.minimum(old + shift, 1)


def mean_exposure(net: NetworkData, exposure: Floats) -> Floats:
    """Return a new array of each node's expected exposure, if it is offered `exposure`."""
    if net.acceptance is None:
        return exposure.copy()
    return net.exposure + net.acceptance * (exposure - net.exposure)


def expected_diversity(net: NetworkData, exposure: Floats) -> float:
    """Return the expected index if each node is offered `exposure` and may decline. O(m).

    It is the index at the expected exposures, plus each node's variance on each of its edges.
    """
    if net.acceptance is None:
        return net.adjacency.diversity_index(exposure)
    mean = frozen(mean_exposure(net, exposure))
    variance = net.acceptance * (1 - net.acceptance) * (exposure - net.exposure) ** 2
    spread = float(net.adjacency.multiply(variance).sum())
    return net.adjacency.diversity_index(mean) + spread


def share_across(net: NetworkData, exposure: Floats) -> float:
    """Return the share of the absolute weight on edges whose ends have opposite signs."""
    total = net.scales.total_weight
    towards_negative = net.adjacency.multiply((exposure < 0).astype(float), absolute=True)
    return min(float(towards_negative[exposure > 0].sum()) / total, 1.0) if total else 0.0


class Changes:
    """What a change to one node adds to the expected index, while the others keep `exposure`."""

    def __init__(self, net: NetworkData, exposure: Floats) -> None:
        self._net = net
        self.strength = net.adjacency.strength()
        """The sum of the weights at each node."""
        self._around = net.adjacency.multiply(mean_exposure(net, exposure))

    def gain(self, nodes: Ints, new: Floats, shift: Floats | float = 0.0) -> Floats:
        """Return what each node adds by being offered `new` in place of its original exposure.

        `shift` is added to the weighted sum of its neighbours' expected exposures.
        """
        old, around = self._net.exposure[nodes], self._around[nodes] + shift
        step = self._net.probability[nodes] * (new - old)
        return step * (self.strength[nodes] * (new + old) - 2 * around)
