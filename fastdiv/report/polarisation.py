"""How divided a network is, in the terms that studies of polarisation report."""

import math

import numpy as np

from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import share_across
from fastdiv.kernels.arrays import Floats, frozen

MIXING_BINS = 10
"""The number of equal ranges into which `mixing` divides the shares above 0."""


def _weight_between_sides(net: NetworkData, exposure: Floats) -> Floats:
    """Return the 3 × 3 matrix of the weight from each sign to each, with every edge both ways."""
    side = np.sign(exposure).astype(np.int64) + 1
    matrix = np.zeros((3, 3))
    for one in np.flatnonzero(np.bincount(side)):
        towards = net.adjacency.multiply((side == one).astype(float))
        matrix[one] = np.bincount(side, towards, 3)
    return matrix


def _assortativity(net: NetworkData, exposure: Floats) -> float:
    """Return the weighted correlation of the exposures at an edge's ends, or NaN if all are equal.

    The index is the weighted variance less the weighted covariance, so no other sum over the
    edges is needed.
    """
    strength = net.adjacency.strength()
    if not np.ptp(exposure[strength > 0]):
        return math.nan
    mean = np.average(exposure, weights=strength)
    variance = float((strength * (exposure - mean) ** 2).sum())
    index = net.adjacency.diversity_index(frozen(exposure.copy()))
    return max(1 - index / variance, -1.0) if variance else math.nan


def measures(net: NetworkData, exposure: Floats, diversity: float) -> dict[str, float]:
    """Return the measures by name, with NaN for those that are undefined. O(m).

    `diversity` is passed in because it may be an expected value.
    """
    found = {"diversity": diversity, "across": share_across(net, exposure)}
    found |= dict.fromkeys(("e_i_index", "assortativity", "modularity"), math.nan)
    if not net.adjacency.entries or net.adjacency.weight_sample.min(initial=0) < 0:
        return found
    shares = _weight_between_sides(net, exposure)
    shares /= shares.sum()
    across, within = float(shares[0, 2] + shares[2, 0]), float(shares.trace())
    if across + within:
        found["e_i_index"] = (across - within) / (across + within)
    found["assortativity"] = _assortativity(net, exposure)
    found["modularity"] = within - float((shares.sum(axis=0) ** 2).sum())
    return found


def mixing(net: NetworkData, exposure: Floats) -> Floats:
    """Return the distribution of the share of a node's neighbours that have the opposite sign.

    The first entry is the fraction of nodes with no such neighbour, since those are the ones in a
    bubble. MIXING_BINS equal ranges follow. Weights and nodes without neighbours are ignored.
    """
    side, opposite = np.sign(exposure), np.zeros(net.size)
    for sign in (-1, 1):
        opposite += (side == -sign) * net.adjacency.count(side == sign)
    degree = np.diff(net.adjacency.indptr)
    bins = -(-opposite[degree > 0].astype(np.int64) * MIXING_BINS // degree[degree > 0])
    return np.bincount(bins, minlength=MIXING_BINS + 1) / max(bins.size, 1)


def mixing_ranges() -> list[str]:
    """Return the name of each entry of `mixing`, as a range of percentages."""
    step = 100 // MIXING_BINS
    return ["none", *(f"{low}–{low + step}%" for low in range(0, 100, step))]
