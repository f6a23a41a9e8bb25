"""How far chosen nodes move, and their expected exposures when some of them may decline."""

from typing import NamedTuple

import numpy as np

from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Floats, Ints


class Choice(NamedTuple):
    """The chosen nodes and every node's new exposure, with what the solve was asked."""

    indices: Ints
    exposure: Floats
    budget: float
    mode: str
    objective: str = "diversity"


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
