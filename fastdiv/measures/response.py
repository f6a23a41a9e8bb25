"""How far nodes move, and what to expect where some decline."""

import numpy as np

from fastdiv.data import NetworkData
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, frozen


def flipped(net: NetworkData) -> Floats:
    """Each node's exposure after a flip: its negative, or as near to that as it may go."""
    old = net.exposure
    if net.max_shift is None:
        return -old
    return np.clip(-old, old - net.max_shift, old + net.max_shift)


def interval(net: NetworkData) -> tuple[Floats, Floats]:
    """The lowest and the highest exposure that each node may take in continuous mode."""
    old, shift = net.exposure, net.shift_limit
    return np.maximum(old - shift, -1), np.minimum(old + shift, 1)


def mean_exposure(net: NetworkData, exposure: Floats) -> Floats:
    """A new array of each node's expected exposure, if it is offered `exposure`."""
    if net.acceptance is None:
        return exposure.copy()
    return net.exposure + net.acceptance * (exposure - net.exposure)


def expected_diversity(net: NetworkData, exposure: Floats) -> float:
    """The index at the expected exposures, plus each node's variance on each of its edges."""
    if net.acceptance is None:
        return csr.diversity_index(net.graph, exposure)
    mean = frozen(mean_exposure(net, exposure))
    variance = net.acceptance * (1 - net.acceptance) * (exposure - net.exposure) ** 2
    spread = float(csr.multiply(net.graph, variance, False).sum())
    return csr.diversity_index(net.graph, mean) + spread


def share_across(net: NetworkData, exposure: Floats) -> float:
    """The share of the absolute weight that lies on edges whose ends have opposite signs."""
    total = net.scales.total_weight
    towards_negative = csr.multiply(net.graph, (exposure < 0).astype(float), True)
    return min(float(towards_negative[exposure > 0].sum()) / total, 1.0) if total else 0.0
