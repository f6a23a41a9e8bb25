"""The paper's case study for any graph: what sets the chosen nodes apart."""

from typing import TYPE_CHECKING

import numpy as np

from fastdiv.arrays import Array, Floats, Ints
from fastdiv.kernels import csr
from fastdiv.network import Network

if TYPE_CHECKING:
    import pandas as pd

_DAMPING = 0.85


def pagerank(graph: csr.Graph) -> Floats:
    """PageRank by absolute weight, to 1e-10 in total. Isolated nodes link to all."""
    n = graph.indptr.size - 1
    strength = csr.multiply(graph, np.ones(n), True)
    spread = np.divide(_DAMPING, strength, out=np.zeros(n), where=strength > 0)
    rank = np.full(n, 1 / n)
    while True:
        new = csr.multiply(graph, rank * spread, True)
        new += (1 - new.sum()) / n
        if np.abs(new - rank).sum() < 1e-10:
            return new
        rank = new


def _ranks(values: Array, among: Array) -> Ints:
    """1 for the largest; equal values, up to rounding, share the better rank."""
    return (
        1 + among.size - np.searchsorted(np.sort(among), values + 1e-12 * np.abs(values), "right")
    )


def explain(net: Network, exposure: Floats, indices: Ints) -> "pd.DataFrame":
    import pandas as pd

    graph, old, new = net._graph, net.exposure[indices], exposure[indices]
    strength = csr.multiply(graph, np.ones(net.n_nodes), False)[indices]
    around = csr.multiply(graph, exposure.copy(), False)[indices]
    contribution = (new - old) * (strength * (new + old) - 2 * around)

    unweighted, side = csr.seal(graph.indptr, graph.indices, np.empty(0)), np.sign(net.exposure)
    echo = np.zeros(net.n_nodes, np.int64)
    for sign in np.unique(side):
        echo[side == sign] = csr.multiply(unweighted, (side == sign) * 1.0, False)[side == sign]

    columns = {
        "node": pd.Series(net.nodes[indices], dtype=net.nodes.dtype),
        "old_exposure": old,
        "new_exposure": new,
        "cost": net.cost[indices],
        "contribution": contribution,
        "contribution_rank": _ranks(contribution, contribution),
    }
    measures = {"echo_chamber": echo, "degree": np.diff(graph.indptr), "pagerank": pagerank(graph)}
    for name, values in measures.items():
        columns[name], columns[f"{name}_rank"] = values[indices], _ranks(values[indices], values)
    return pd.DataFrame(columns).sort_values("contribution_rank", kind="stable", ignore_index=True)
