"""What each chosen node contributes, how central it is, and who could take its place."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from fastdiv.engine.adjacency import Adjacency
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import Choice
from fastdiv.kernels.arrays import Array, Floats, Ints
from fastdiv.limits import Limits
from fastdiv.objectives import objective_of
from fastdiv.report.attribute_names import as_frame, exposure_columns
from fastdiv.report.substitutes import substitutes

if TYPE_CHECKING:
    import pandas as pd

_DAMPING = 0.85
_TOLERANCE = 1e-10  # PageRank stops when a step changes the ranks by less than this in total.
_MOST_STEPS = 150  # Step k changes them by at most 2 * _DAMPING**k, which meets the tolerance here.
# Dividing a rank by a subnormal strength would overflow, so the quotient is scaled down by this.
# A power of two changes no rounding, and the largest legal strength is still far from underflow.
_HEADROOM = 2.0**128
_TIE = 1e-12  # Values that differ by less than this fraction share a rank.


def pagerank(graph: Adjacency) -> Floats:
    """Return PageRank by absolute weight. An isolated node counts as linking to all nodes."""
    n = graph.indptr.size - 1
    strength = graph.multiply(np.ones(n), absolute=True)
    spread = np.divide(_DAMPING / _HEADROOM, strength, out=np.zeros(n), where=strength > 0)
    rank = np.full(n, 1 / n)
    for _ in range(_MOST_STEPS):
        previous, rank = rank, _HEADROOM * graph.multiply(rank * spread, absolute=True)
        rank += (1 - rank.sum()) / n
        if np.abs(rank - previous).sum() < _TOLERANCE:
            break
    return rank


def echo_chamber(net: NetworkData) -> Ints:
    """Return how many of each node's neighbours are on its own side."""
    return net.scale.within(net.adjacency.unweighted(), net.exposure).astype(int)


MEASURES: dict[str, Callable[[NetworkData], Array]] = {
    "echo_chamber": echo_chamber,
    "degree": lambda net: np.diff(net.adjacency.indptr),
    "pagerank": lambda net: pagerank(net.adjacency),
}
"""The scores of a node that `explain` lists, by the name of their column."""

SCORES: dict[str, Callable[[NetworkData], Array]] = {
    **MEASURES,
    "strength": lambda net: net.adjacency.multiply(np.ones(net.size), absolute=True),
}
"""The scores by which the baselines rank nodes. Strength is the degree by absolute weight."""


def _ranks(values: Array, among: Array) -> Ints:
    """Return each value's rank in `among`, from 1 for the largest. Ties share the better rank."""
    raised = values + _TIE * np.abs(values)
    return 1 + among.size - np.searchsorted(np.sort(among), raised, "right")


def explain(net: NetworkData, choice: Choice, limits: Limits) -> tuple["pd.DataFrame", Ints]:
    """Return the table of `Result.explain` without attributes, and the node of each row.

    With the edges in files, it leaves out PageRank, which takes over a hundred passes, and the
    substitutes, which need all the edges of the chosen nodes.
    """
    indices = choice.indices
    changes = objective_of(net, choice.mode, limits).changes(choice.exposure)
    contribution = changes.contributions(indices)
    exposures, names = exposure_columns(net, net.exposure[indices], choice.exposure[indices])
    columns = {
        "node": net.nodes[indices],
        **exposures,
        "cost": net.cost[indices],
        "contribution": contribution,
        "contribution_rank": _ranks(contribution, contribution),
    }
    for name in MEASURES if net.adjacency.in_memory else ("echo_chamber", "degree"):
        values = MEASURES[name](net)
        columns[name], columns[f"{name}_rank"] = values[indices], _ranks(values[indices], values)
    if net.adjacency.in_memory:
        substitute, gain = substitutes(net, choice, limits, changes)
        ids = net.nodes[substitute].astype(object)
        ids[substitute < 0] = None
        columns |= {"substitute": ids, "regret": contribution - gain}
    order = np.argsort(columns["contribution_rank"], kind="stable")
    return as_frame(columns | names).take(order).reset_index(drop=True), indices[order]
