"""How far chosen nodes move, and the expected index when some of them may decline."""

from functools import partial
from typing import NamedTuple

import numpy as np

from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.scales import ACROSS, ManyLabels
from fastdiv.kernels import side_scores
from fastdiv.kernels.arrays import Floats, Ints, frozen
from fastdiv.kernels.side_scores import Terms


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


def side_terms(net: NetworkData, to: Ints | None = None) -> Terms:
    """Return a network with three or more sides as the kernels take it. Nodes may go `to` these."""
    side, worth = net.scale.side(net.exposure), np.zeros((1, len(net.scale.groups)))
    if to is not None:
        worth[0, np.setdiff1d(np.arange(worth.size), to)] = -np.inf
    chance = np.empty(0) if net.acceptance is None else net.acceptance
    return side_scores.sealed(Terms(side, side, chance, worth, ACROSS))


def expected_diversity(net: NetworkData, exposure: Floats) -> float:
    """Return the expected index if each node is offered `exposure` and may decline. O(m).

    For scores, it is the index at the expected exposures plus each node's variance on each edge.
    """
    if net.acceptance is None:
        return net.scale.index(net.adjacency, exposure)
    if isinstance(net.scale, ManyLabels):
        shares = partial(side_scores.shares, side_terms(net), net.scale.side(exposure))
        changed = np.flatnonzero(exposure != net.exposure)
        return net.diversity + float(net.adjacency.by_rows(shares, changed).sum())
    mean = frozen(mean_exposure(net, exposure))
    variance = net.acceptance * (1 - net.acceptance) * (exposure - net.exposure) ** 2
    spread = float(net.adjacency.multiply(variance).sum())
    return net.adjacency.diversity_index(mean) + spread
