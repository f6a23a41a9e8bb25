"""Band graphs, whose true optimum dynamic programming finds at thousands of nodes.

In a band graph, each node is joined only to the few before it.
"""

import numpy as np
import scipy.sparse as sp

import fastdiv as fd


def random_band(rng, n, width, weights="uneven", exposures="sides", costs="unit"):
    """Return a synthetic network in which some nodes have far heavier edges than others."""
    second = np.repeat(np.arange(n), width)
    first = second - np.tile(np.arange(1, width + 1), n)
    kept = (first >= 0) & (rng.random(first.size) < 0.9)
    first, second, fame = first[kept], second[kept], rng.lognormal(0, 0.7, n)
    weight = fame[first] * fame[second] * rng.lognormal(0, 0.3, first.size)
    if weights == "whole":
        weight = np.ceil(2 * weight)
    if weights == "signed":
        weight *= rng.choice([-1, 1, 1], first.size)
    exposure = np.where(np.cumsum(rng.random(n) < 0.15) % 2, 1.0, -1.0)
    if exposures == "fractions":
        exposure *= rng.uniform(0.1, 1, n)
    cost = np.ones(n) if costs == "unit" else rng.choice([0, 1, 2, 3, 5, np.inf], n, p=COST_ODDS)
    return fd.Network.from_edges(first, second, exposure, weight=weight, cost=cost)


COST_ODDS = [0.01, 0.3, 0.3, 0.2, 0.15, 0.04]


def optimum(net, budget, mode="flip", also=None):
    """Return the largest index within the budget. Costs must be whole numbers.

    `also` is a second limit: a whole cost for each node, and a capacity. The table has an axis for
    the state of each of the last few nodes, and one for what is spent of each limit.
    """
    lower, s = sp.tril(net.to_scipy()).tocsr(), net.exposure
    width = int((np.repeat(np.arange(s.size), np.diff(lower.indptr)) - lower.indices).max())
    states = np.column_stack([s, -s] if mode == "flip" else [s, 0 * s - 1, 0 * s + 1])
    other_cost, other_capacity = also or (np.zeros(s.size), 0)
    count, limits = states.shape[1], (int(budget) + 1, int(other_capacity) + 1)
    table = np.zeros((count,) * width + limits)  # the best value that spends at most so much
    for i in range(s.size):
        edges = np.zeros((count,) * (width + 1))
        row = slice(lower.indptr[i], lower.indptr[i + 1])
        for j, weight in zip(lower.indices[row], lower.data[row], strict=True):
            shape = [1] * width + [count]
            shape[width - (i - j)] = count
            edges += (weight * (states[j][:, None] - states[i]) ** 2).reshape(shape)
        best = (table[..., None, :, :] + edges[..., None, None]).max(0)
        table = np.full_like(best, -np.inf)
        table[..., 0, :, :] = best[..., 0, :, :]
        if net.cost[i] <= budget and other_cost[i] <= other_capacity:
            a, b = int(net.cost[i]), int(other_cost[i])
            table[..., 1:, a:, b:] = best[..., 1:, : limits[0] - a, : limits[1] - b]
    return table[..., -1, -1].max()
