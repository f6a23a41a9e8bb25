"""Colour and renumber the nodes, so that threads can update those of one colour at once."""

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.csr import Graph, row
from fastdiv.kernels.jit import kernel


@kernel
def colour_greedily(graph: Graph, order: Ints, colour: NDArray[np.uint32]) -> None:
    """Give each node in `order` the least colour from 1 up that no neighbour has. O(n + m).

    `colour` must start as zeros. Afterwards, no edge joins two nodes of one colour.
    """
    # seen_by[c] == i means that a neighbour of i has the colour c, which runs from 0 to n.
    seen_by = np.full(order.size + 2, -1)
    for i in order:
        for e in row(graph, i):
            seen_by[colour[graph.indices[e]]] = i
        free = 1
        while seen_by[free] == i:
            free += 1
        colour[i] = free


@kernel
def permuted(graph: Graph, order: Ints) -> tuple[Ints, NDArray[np.uint32], Floats]:
    """Return the CSR arrays of the graph in which node p is the old node order[p]. O(n + m).

    It writes the transpose, which is the same symmetric matrix and comes out with sorted rows.
    """
    indptr, fill = np.zeros(order.size + 1, np.int64), np.empty(order.size, np.int64)
    for p in range(order.size):
        fill[order[p]] = indptr[p]
        indptr[p + 1] = indptr[p] + graph.indptr[order[p] + 1] - graph.indptr[order[p]]
    indices, weights = np.empty(indptr[-1], np.uint32), np.empty(graph.weights.size)
    for p in range(order.size):
        for e in row(graph, order[p]):
            j = graph.indices[e]
            indices[fill[j]] = p
            if weights.size:
                weights[fill[j]] = graph.weights[e]
            fill[j] += 1
    return indptr, indices, weights
