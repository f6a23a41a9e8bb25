"""How divided a network is, in the terms that studies of polarisation report."""

import math

import numpy as np

from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.scales import ACROSS
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.report.opinions import opinion_measures

MIXING_BINS = 10
"""The number of equal ranges into which `mixing` divides the shares above 0."""

LOPSIDED = 0.8
_NUDGE = 1e-9  # This keeps rounding from moving a share that lies on a border across it.


def _has_side(net: NetworkData, exposure: Floats) -> Mask:
    return np.ones(net.size, bool) if net.scale.is_nominal else exposure != 0


def count_neutral(net: NetworkData, exposure: Floats) -> int:
    """Return how many readers are neutral. They have no other side, so shares leave them out."""
    return int(np.count_nonzero(net.readers & ~_has_side(net, exposure)))


def _as_share(net: NetworkData, weight: float, has_side: Floats | Mask) -> float:
    """Divide the weight across by all weight, or by the number of feeds whose reader has a side."""
    total = net.units.total_weight if net.feeds is None else float(has_side[net.readers].sum())
    return min(weight / total, 1.0) if total else 0.0


def _weight_across(net: NetworkData, exposure: Floats) -> float:
    return float(net.scale.across(net.adjacency, exposure).sum()) / 2


def share_across(net: NetworkData, exposure: Floats) -> float:
    """Return the share of the absolute weight on edges between two sides.

    Each feed weighs 1, so with feeds this is the mean of `own_shares`.
    """
    return _as_share(net, _weight_across(net, exposure), _has_side(net, exposure))


def expected_across(net: NetworkData, exposure: Floats, diversity: float) -> float:
    """Return `share_across` as it is expected if nodes may decline, given the expected index."""
    if net.scale.is_nominal:
        return _as_share(net, diversity / ACROSS, np.ones(net.size))
    p = net.probability
    low, high = (p * (x * exposure > 0) + (1 - p) * (x * net.exposure > 0) for x in (-1, 1))
    return _as_share(net, float((low * net.adjacency.multiply(high, True)).sum()), low + high)


def own_shares(net: NetworkData, exposure: Floats) -> Floats:
    """Return the share of each user's absolute weight that leads across.

    Users without a tie and neutral users are left out. With feeds, only the edges that a user reads
    count.
    """
    total = net.reads.absolute_strength()
    counted = (total > 0) & _has_side(net, exposure)
    return net.scale.across(net.reads, exposure)[counted] / total[counted]


def count_lopsided(net: NetworkData, exposure: Floats) -> int:
    """Return for how many readers one side is at least LOPSIDED of what they see."""
    largest = net.scale.largest_share(net.reads, exposure)
    return int(np.count_nonzero(net.readers & (largest >= LOPSIDED - _NUDGE)))


def by_groups(net: NetworkData, exposure: Floats, group: Ints, count: int) -> tuple[Floats, Floats]:
    """Return each group's share across and mean balance, or NaN where it has nobody who counts."""
    across, total = net.scale.across(net.reads, exposure), net.reads.absolute_strength()
    if net.feeds is not None:
        across /= np.where(total > 0, total, 1)
        total = (net.readers & _has_side(net, exposure)).astype(float)
    parts = across, total, net.scale.balance(net.reads, exposure) * net.readers, net.readers
    sums = [np.bincount(group, part, count) for part in parts]
    with np.errstate(invalid="ignore"):
        return sums[0] / sums[1], sums[2] / sums[3]


def measures(
    net: NetworkData, exposure: Floats, diversity: float, opinions: bool = False
) -> dict[str, float]:
    """Return the measures by name, with NaN for those that are undefined. O(m).

    `diversity` is passed in because it may be an expected value.
    """
    edges, scale, weight = net.adjacency, net.scale, _weight_across(net, exposure)
    found = {"diversity": diversity, "across": _as_share(net, weight, _has_side(net, exposure))}
    found |= dict.fromkeys(("e_i_index", "assortativity", "modularity", "no_tie_across"), math.nan)
    if (shares := own_shares(net, exposure)).size:
        found["no_tie_across"] = float((shares == 0).mean())
    readers = int(net.readers.sum())
    found["balance"] = net.balance(exposure) if readers else math.nan
    found["lopsided"] = count_lopsided(net, exposure) / (readers or math.nan)
    found |= opinion_measures(net, exposure) if opinions else {}
    if not edges.entries or edges.weight_sample.min(initial=0) < 0:
        return found
    strength, across = edges.strength(), min(weight / net.units.total_weight, 1.0)
    within = float(scale.within(edges, exposure).sum() / strength.sum())
    by_side = np.bincount(scale.side(exposure), strength)
    chance = float(((by_side / by_side.sum()) ** 2).sum())
    if across + within:
        found["e_i_index"] = (across - within) / (across + within)
    found["assortativity"] = scale.assortativity(edges, exposure, within, chance)
    found["modularity"] = within - chance
    return found


def neutral_note(net: NetworkData, after: Floats) -> str:
    """Say how many neutral readers the shares leave out before and after a change, if any."""
    old, new = (count_neutral(net, exposure) for exposure in (net.exposure, after))
    kind = f"neutral {'user' if net.feed is None else 'reader'}{'s' * (old != 1)}"
    if old != new:
        return f"{old:,} {kind} before the change and {new:,} after it"
    return f"{old:,} {kind}" if old else ""


def count_only_across(shares: Floats) -> int:
    """Return how many of these `own_shares` are of users whose ties all lead across."""
    return int(np.count_nonzero(shares > 1 - _NUDGE))


def mixing(net: NetworkData, exposure: Floats) -> Floats:
    """Return the `distribution` of the users' `own_shares`."""
    return distribution(own_shares(net, exposure))


def distribution(shares: Floats) -> Floats:
    """Return the fraction of the users in each range of shares.

    The first entry is the fraction of users with no tie across, since those are the ones in a
    bubble. MIXING_BINS equal ranges follow.
    """
    bins = np.clip(np.ceil(shares * MIXING_BINS - _NUDGE), shares > 0, MIXING_BINS).astype(np.int64)
    return np.bincount(bins, minlength=MIXING_BINS + 1) / max(bins.size, 1)


def mixing_ranges() -> list[str]:
    """Return the name of each entry of `mixing`, as a range of percentages."""
    step = 100 // MIXING_BINS
    return ["none", *(f"{low}–{low + step}%" for low in range(0, 100, step))]
