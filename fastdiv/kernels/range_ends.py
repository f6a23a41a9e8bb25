"""Kernels for continuous mode, in which a changed node goes to one end of its range."""

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.csr import Graph, row, row_product, weight
from fastdiv.kernels.jit import allocating_kernel


@allocating_kernel
def split_nodes(
    graph: Graph, first: Ints, bond: Floats, indices: NDArray[np.uint32], weights: Floats
) -> Ints:
    """Write the graph in which node i is split into the twins first[i] to first[i + 1] - 1. O(m).

    Twins inherit their node's edges, and are joined by the weight -bond[i]. Rows stay sorted.
    `indices` and `weights` receive the new entries. Returns the new offsets.
    """
    indptr = np.zeros(first[-1] + 1, np.int64)
    at = 0
    for i in range(bond.size):
        own, start = first[i], at
        gap, paired = at, first[i + 1] - own - 1
        for e in row(graph, i):
            j = graph.indices[e]
            place = at + paired * (j > i)  # Leaves a gap for the twin that keeps the row sorted.
            for other in range(first[j], first[j + 1]):
                indices[place], weights[place] = other, weight(graph, e)
                place += 1
            at += first[j + 1] - first[j]
            gap = at if j < i else gap
        if paired:
            indices[gap], weights[gap] = own + 1, -bond[i]
            size = at + 1 - start
            for e in range(start, start + size):
                indices[e + size], weights[e + size] = indices[e], weights[e]
            indices[gap + size] = own
            indptr[own + 1], at = start + size, start + 2 * size
        indptr[first[i + 1]] = at
    return indptr


@allocating_kernel
def send_to_ends(graph: Graph, mean: Floats, nodes: Ints, middles: Floats, means: Floats) -> Mask:
    """Move each node in turn to its better end, and tell where that is the upper one.

    `mean` holds every node's expected exposure. For each of `nodes`, `means` holds its expected
    exposure at either end, and `middles` the weighted sum of its neighbours' at which both ends are
    equally good. With w >= 0 the index never falls. O(their degrees).
    """
    upper = np.empty(nodes.size, np.bool_)
    for p in range(nodes.size):
        upper[p] = middles[p] >= row_product(graph, nodes[p], mean)
        mean[nodes[p]] = means[p, np.uint8(upper[p])]
    return upper
