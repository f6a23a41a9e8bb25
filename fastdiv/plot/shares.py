"""How many of each user's friends are on the other side."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from fastdiv.errors import InputError
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats
from fastdiv.network import Network, data_of
from fastdiv.plot.graphs import ACROSS, WITHIN
from fastdiv.result import Result, network_of

_BINS = 10


def _shares(net: Network, exposure: Floats) -> Floats:
    """For each user with friends, the share of them whose exposure has the opposite sign."""
    graph, side = csr.seal(*data_of(net).graph[:2], np.empty(0)), np.sign(exposure)
    opposite = sum(
        (side == -sign) * csr.multiply(graph, (side == sign).astype(float), False)
        for sign in (-1, 1)
    )
    degree = np.diff(graph.indptr)
    return np.asarray(opposite)[degree > 0] / degree[degree > 0]


def mixing(result: Result, *, ax: Axes | None = None) -> Axes:
    """Users by the share of their friends on the other side, before and after. For any size."""
    if not isinstance(result, Result):
        raise InputError(f"result must be a Result, not {type(result).__name__}")
    net = network_of(result)
    ax = ax or plt.subplots(figsize=(7.2, 4), layout="constrained")[1]
    after = "after" if data_of(net).acceptance is None else "after, if all accept"
    states = [
        (net.exposure, f"before: {result.initial_across:.0%} of ties across", WITHIN),
        (result.exposure, f"{after}: {result.across:.0%}", ACROSS),
    ]
    for place, (exposure, label, colour) in enumerate(states):
        # Users with no friend across are the ones in a bubble, so they get a bar of their own.
        bins = np.ceil(_shares(net, exposure) * _BINS - 1e-9).astype(int)
        heights = np.bincount(bins, minlength=_BINS + 1) / max(bins.size, 1)
        ax.bar(np.arange(_BINS + 1) + 0.4 * place - 0.2, heights, 0.4, label=label, color=colour)
    step = 100 // _BINS
    ticks = ["none", *(f"{low}–{low + step}" for low in range(0, 100, step))]
    ax.set_xticks(range(_BINS + 1), ticks, fontsize=8)
    ax.set(xlabel="friends on the other side (%)", ylabel="users")
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    return ax
