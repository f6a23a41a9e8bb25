"""Continuous mode, in which a changed node goes to one end of [-1, 1]."""

import numpy as np
from numpy.typing import NDArray

from fastdiv.arrays import Floats, Ints
from fastdiv.kernels.csr import Graph, row, row_product, weight
from fastdiv.kernels.jit import kernel


@kernel
def split_nodes(
    graph: Graph, first: Ints, strength: Floats
) -> tuple[Ints, NDArray[np.uint32], Floats]:
    """The graph in which node i is split into the twins first[i] to first[i + 1] - 1. O(m).

    Twins inherit their node's edges, and are joined by the weight -strength[i].
    """
    indptr = np.zeros(first[-1] + 1, np.int64)
    for i in range(strength.size):
        degree = first[i + 1] - first[i] - 1
        for e in row(graph, i):
            degree += first[graph.indices[e] + 1] - first[graph.indices[e]]
        for twin in range(first[i], first[i + 1]):
            indptr[twin + 1] = indptr[twin] + degree
    indices, weights = np.empty(indptr[-1], np.uint32), np.empty(indptr[-1])
    for i in range(strength.size):
        for twin in range(first[i], first[i + 1]):
            paired = first[i + 1] - first[i] - 1
            at, gap = indptr[twin], indptr[twin]
            for e in row(graph, i):
                j = graph.indices[e]
                for other in range(first[j], first[j + 1]):
                    place = at + (paired if j > i else 0)  # leave a gap that keeps the row sorted
                    indices[place], weights[place] = other, weight(graph, e)
                    at += 1
                    gap += j < i
            if paired:
                indices[gap], weights[gap] = 2 * first[i] + 1 - twin, -strength[i]
    return indptr, indices, weights


@kernel
def send_to_ends(graph: Graph, exposure: Floats, nodes: Ints) -> None:
    """Move each node in turn to its better end. With w >= 0 the index never falls."""
    for i in nodes:
        exposure[i] = -1.0 if row_product(graph, i, exposure) > 0 else 1.0
