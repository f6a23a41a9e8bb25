"""The scores by which users are commonly ranked, and the plans that take them in that order."""

import math
from collections.abc import Callable

import numpy as np

from fastdiv.engine.adjacency import Adjacency
from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Array, Floats, Ints
from fastdiv.limits import Limits
from fastdiv.objectives.objective import node_budget

_DAMPING = 0.85
_TOLERANCE = 1e-10  # PageRank stops when a step changes the ranks by less than this in total.
_MOST_STEPS = 150  # Step k changes them by at most 2 * _DAMPING**k, which meets the tolerance here.
# Dividing a rank by a subnormal strength would overflow, so the quotient is scaled down by this.
# A power of two changes no rounding, and the largest legal strength is still far from underflow.
_HEADROOM = 2.0**128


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


SCORES: dict[str, Callable[[NetworkData], Array]] = {
    "echo_chamber": echo_chamber,
    "degree": lambda net: np.diff(net.adjacency.indptr),
    "pagerank": lambda net: pagerank(net.adjacency),
    "strength": lambda net: net.adjacency.absolute_strength(),
}


def ranking(net: NetworkData, method: str, seed: int) -> Ints:
    """Return the nodes that may change, the highest score first. Equal scores go by position."""
    if method == "random":
        # The second word keeps this stream apart from that of a synthetic graph with this seed.
        order = np.random.default_rng([seed, 1]).permutation(net.size)
    else:
        scores = SCORES[method.replace("-", "_")](net)
        # PageRank sums in the order of the rows, which parts equal scores in their last digits.
        order = np.argsort(-np.round(scores / (scores.max() or 1), 12), kind="stable")
    return order[net.cost[order] < np.inf]


def first_that_fit(net: NetworkData, order: Ints, budget: float, limits: Limits) -> Ints:
    """Return the included nodes, and then each node of `order` that still fits in its turn."""
    left = node_budget(net, limits, budget, included_cost=math.inf)
    return np.append(limits.include, left.first_fit(order))
