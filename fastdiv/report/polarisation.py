"""How divided a network is, in the terms that studies of polarisation report."""

import math

import numpy as np

from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Floats

MIXING_BINS = 10
"""The number of equal ranges into which `mixing` divides the shares above 0."""

_NUDGE = 1e-9  # This keeps a share that lies on a border in the lower range, despite rounding.


def share_across(net: NetworkData, exposure: Floats) -> float:
    """Return the share of the absolute weight on edges between two sides.

    Each feed weighs 1, so with feeds this is the mean of the readers' own shares.
    """
    total = 2 * net.units.total_weight
    return (
        min(float(net.scale.across(net.adjacency, exposure).sum()) / total, 1.0) if total else 0.0
    )


def own_shares(net: NetworkData, exposure: Floats) -> Floats:
    """Return the share of each user's absolute weight that leads across, for those with a tie.

    With feeds, only the edges that a user reads count.
    """
    edges = net.feeds or net.adjacency
    signed = edges.weight_sample.min(initial=0) < 0
    total = edges.multiply(np.ones(net.size), absolute=True) if signed else edges.strength()
    return net.scale.across(edges, exposure)[total > 0] / total[total > 0]


def measures(net: NetworkData, exposure: Floats, diversity: float) -> dict[str, float]:
    """Return the measures by name, with NaN for those that are undefined. O(m).

    `diversity` is passed in because it may be an expected value.
    """
    edges, scale, across = net.adjacency, net.scale, share_across(net, exposure)
    found = {"diversity": diversity, "across": across}
    found |= dict.fromkeys(("e_i_index", "assortativity", "modularity", "no_tie_across"), math.nan)
    if edges.entries:
        found["no_tie_across"] = float((own_shares(net, exposure) == 0).mean())
    if not edges.entries or edges.weight_sample.min(initial=0) < 0:
        return found
    strength = edges.strength()
    within = float(scale.within(edges, exposure).sum() / strength.sum())
    by_side = np.bincount(scale.side(exposure), strength)
    chance = float(((by_side / by_side.sum()) ** 2).sum())
    if across + within:
        found["e_i_index"] = (across - within) / (across + within)
    found["assortativity"] = scale.assortativity(edges, exposure, within, chance)
    found["modularity"] = within - chance
    return found


def mixing(net: NetworkData, exposure: Floats) -> Floats:
    """Return the distribution of `own_shares`.

    The first entry is the fraction of users with no tie across, since those are the ones in a
    bubble. MIXING_BINS equal ranges follow.
    """
    shares = own_shares(net, exposure)
    bins = np.clip(np.ceil(shares * MIXING_BINS - _NUDGE), shares > 0, MIXING_BINS).astype(np.int64)
    return np.bincount(bins, minlength=MIXING_BINS + 1) / max(bins.size, 1)


def mixing_ranges() -> list[str]:
    """Return the name of each entry of `mixing`, as a range of percentages."""
    step = 100 // MIXING_BINS
    return ["none", *(f"{low}–{low + step}%" for low in range(0, 100, step))]
