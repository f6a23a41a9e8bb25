"""Colour and renumber the nodes, so that threads can update those of one colour at once."""

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Ints
from fastdiv.kernels.csr import Graph, offsets, row
from fastdiv.kernels.jit import kernel


def greedy_colours(graph: Graph, order: Ints) -> NDArray[np.uint32]:
    """Give each node in `order` the least colour from 1 up that no neighbour has. O(n + m)."""
    colour = np.zeros(order.size, np.uint32)
    _colour(graph, order, colour, np.full(order.size + 2, -1))
    return colour


@kernel
def _colour(graph: Graph, order: Ints, colour: NDArray[np.uint32], seen_by: Ints) -> None:
    """seen_by[c] == i means that a neighbour of i has the colour c, which runs from 0 to n."""
    for p in range(order.size):
        i = order[p]
        for e in row(graph, i):
            seen_by[colour[graph.indices[e]]] = i
        free = 1
        while seen_by[free] == i:
            free += 1
        colour[i] = free


def permuted(graph: Graph, order: Ints) -> Graph:
    """Return the graph in which node p is the old node order[p]. O(n + m)."""
    indptr, fill = offsets(graph, order), np.empty_like(order)
    fill[order] = indptr[:-1]
    new = Graph(indptr, np.empty(indptr[-1], np.uint32), np.empty(graph.weights.size))
    _transpose(graph, order, fill, new)
    return new


@kernel
def _transpose(graph: Graph, order: Ints, fill: Ints, new: Graph) -> None:
    """Write the transpose, which is the same symmetric matrix and comes out with sorted rows."""
    for p in range(order.size):
        for e in row(graph, order[p]):
            j = graph.indices[e]
            new.indices[fill[j]] = p
            if new.weights.size:
                new.weights[fill[j]] = graph.weights[e]
            fill[j] += 1
