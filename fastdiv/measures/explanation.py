"""The paper's case study for any graph: what sets the chosen nodes apart."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from fastdiv.data import NetworkData
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Array, Floats, Ints
from fastdiv.measures.response import mean_exposure

if TYPE_CHECKING:
    import pandas as pd

_DAMPING = 0.85
_TOLERANCE = 1e-10  # PageRank stops when a step changes the ranks by less than this in total.
_MOST_STEPS = 150  # Step k changes them by at most 2 * _DAMPING**k, which meets the tolerance here.
# Dividing a rank by a subnormal strength would overflow, so the quotient is scaled down by this.
# A power of two changes no rounding, and the largest legal strength is still far from underflow.
_HEADROOM = 2.0**128


def pagerank(graph: csr.Graph) -> Floats:
    """Return PageRank by absolute weight. An isolated node counts as linking to all nodes."""
    n = graph.indptr.size - 1
    strength = csr.multiply(graph, np.ones(n), True)
    spread = np.divide(_DAMPING / _HEADROOM, strength, out=np.zeros(n), where=strength > 0)
    rank = np.full(n, 1 / n)
    for _ in range(_MOST_STEPS):
        previous, rank = rank, _HEADROOM * csr.multiply(graph, rank * spread, True)
        rank += (1 - rank.sum()) / n
        if np.abs(rank - previous).sum() < _TOLERANCE:
            break
    return rank


def echo_chamber(net: NetworkData) -> Ints:
    """How many of each node's neighbours have an exposure of its own sign."""
    graph, side = net.graph, np.sign(net.exposure)
    unweighted, echo = csr.seal(graph.indptr, graph.indices, np.empty(0)), np.zeros(side.size, int)
    for sign in np.unique(side):
        echo[side == sign] = csr.multiply(unweighted, (side == sign) * 1.0, False)[side == sign]
    return echo


MEASURES: dict[str, Callable[[NetworkData], Array]] = {
    "echo_chamber": echo_chamber,
    "degree": lambda net: np.diff(net.graph.indptr),
    "pagerank": lambda net: pagerank(net.graph),
}


def _ranks(values: Array, among: Array) -> Ints:
    """1 for the largest; equal values, up to rounding, share the better rank."""
    return (
        1 + among.size - np.searchsorted(np.sort(among), values + 1e-12 * np.abs(values), "right")
    )


def explain(net: NetworkData, exposure: Floats, indices: Ints) -> "pd.DataFrame":
    import pandas as pd

    graph, old, new = net.graph, net.exposure[indices], exposure[indices]
    strength = csr.multiply(graph, np.ones(net.size), False)[indices]
    around = csr.multiply(graph, mean_exposure(net, exposure), False)[indices]
    contribution = net.probability[indices] * (new - old) * (strength * (new + old) - 2 * around)
    columns = {
        "node": pd.Series(net.nodes[indices], dtype=net.nodes.dtype),
        "old_exposure": old,
        "new_exposure": new,
        "cost": net.cost[indices],
        "contribution": contribution,
        "contribution_rank": _ranks(contribution, contribution),
    }
    for name, measure in MEASURES.items():
        values = measure(net)
        columns[name], columns[f"{name}_rank"] = values[indices], _ranks(values[indices], values)
    return pd.DataFrame(columns).sort_values("contribution_rank", kind="stable", ignore_index=True)
