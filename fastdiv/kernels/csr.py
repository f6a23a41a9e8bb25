"""The graph type that kernels take, and passes over a whole graph."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Array, Floats, Ints, frozen
from fastdiv.kernels.jit import allocating_kernel, helper, kernel
from fastdiv.kernels.records import record
from fastdiv.kernels.team import over_rows

Index = int | np.integer[Any]
"""An integer argument. Kernels pass np.int64, as Numba would compile again for each literal."""


@record
class Graph(NamedTuple):
    """A symmetric CSR matrix with strictly rising rows and an empty diagonal.

    Each edge has two entries, one in the row of each end. `indices` is unsigned, which saves
    Numba's test for negative indices. `weights` is empty when every weight is 1.
    """

    indptr: Ints
    indices: NDArray[np.uint32]
    weights: Floats


def seal(indptr: Ints, indices: NDArray[np.uint32], weights: Floats) -> Graph:
    """Make the arrays read-only, and return them as a Graph. They are not checked."""
    return Graph(frozen(indptr), frozen(indices), frozen(weights))


def edgeless(nodes: int) -> Graph:
    """Return a graph with this many nodes and no edges."""
    return seal(np.zeros(nodes + 1, np.int64), np.empty(0, np.uint32), np.empty(0))


def unweighted(graph: Graph) -> Graph:
    """Return the same edges with weights of 1."""
    return seal(graph.indptr, graph.indices, np.empty(0))


def owners(graph: Graph, kind: type = np.int64) -> Array:
    """Return the row of each entry. With `np.uint32`, that takes half the memory."""
    return np.repeat(np.arange(graph.indptr.size - 1, dtype=kind), np.diff(graph.indptr))


def offsets(graph: Graph, nodes: Ints) -> Ints:
    """Return the `indptr` of a matrix that has only these rows, in this order."""
    return np.append(0, np.cumsum(graph.indptr[nodes + 1] - graph.indptr[nodes]))


def rows_of(graph: Graph, nodes: Ints) -> sp.csr_array:
    """Return some rows as a new SciPy matrix. O(their entries)."""
    starts, shape = offsets(graph, nodes), (nodes.size, graph.indptr.size - 1)
    entries = np.arange(starts[-1]) + np.repeat(graph.indptr[nodes] - starts[:-1], np.diff(starts))
    weights = graph.weights[entries] if graph.weights.size else np.ones(entries.size)
    return sp.csr_array((weights, graph.indices[entries], starts), shape)


def narrowed(values: Floats) -> NDArray[np.int8]:
    """Return values from -2 to 2 as int8 if they are all integers, or else an empty array.

    A pass reads one value for each neighbour, in random order. As bytes, millions of values fit in
    the processor's cache.
    """
    narrow = values.astype(np.int8)
    return frozen(narrow if (narrow == values).all() else np.empty(0, np.int8))


@helper
def lookup(values: Floats, narrow: NDArray[np.int8], node: Index) -> float:
    """Return values[node], reading it from the `narrowed` copy if there is one."""
    return np.float64(narrow[node]) if narrow.size else values[node]


@helper
def row(graph: Graph, node: Index) -> range:
    """Return the positions of a node's entries in `indices` and `weights`."""
    return range(np.uint64(graph.indptr[node]), np.uint64(graph.indptr[node + 1]))


@helper
def weight(graph: Graph, entry: int) -> float:
    """Return the weight of an entry, which is 1 in an unweighted graph."""
    return graph.weights[entry] if graph.weights.size else 1.0


@helper
def row_product(graph: Graph, node: Index, vector: Floats) -> float:
    """Return (W @ vector)[node], for the weight matrix W. O(degree)."""
    total = 0.0
    for e in row(graph, node):
        total += weight(graph, e) * vector[graph.indices[e]]
    return total


def multiply(graph: Graph, vector: Floats, absolute: bool) -> Floats:
    """Return W @ vector for the weight matrix W, or |W| @ vector if `absolute`. O(m)."""
    product = np.empty(graph.indptr.size - 1)
    over_rows(_multiply, graph.indptr, graph, vector, absolute, product)
    return product


@kernel
def _multiply(
    first: int, last: int, graph: Graph, vector: Floats, absolute: bool, product: Floats
) -> None:
    """Write the rows from `first` up to `last` of the product. O(their entries)."""
    for i in range(first, last):
        if absolute and graph.weights.size:
            total = 0.0
            for e in row(graph, i):
                total += abs(graph.weights[e]) * vector[graph.indices[e]]
            product[i] = total
        else:
            product[i] = row_product(graph, i, vector)


def diversity_index(graph: Graph, exposure: Floats) -> float:
    """Return the sum over edges of w (s_i - s_j)². O(m), reading the lower triangle only."""
    parts = np.empty(exposure.size)
    over_rows(_squared_differences, graph.indptr, graph, exposure, narrowed(exposure), parts)
    return float(parts.sum())


def diversity_by_row(
    graph: Graph, first: int, exposure: Floats, narrow: NDArray[np.int8]
) -> Floats:
    """Return the terms that `diversity_index` adds up, for the rows from `first` on."""
    parts = np.empty(graph.indptr.size - 1)
    _squared_differences(first, parts.size, graph, exposure, narrow, parts)
    return parts[first:].copy()


@kernel
def _squared_differences(
    first: int, last: int, graph: Graph, exposure: Floats, narrow: NDArray[np.int8], parts: Floats
) -> None:
    """Set parts[i] to the sum of w (s_i - s_j)² over the neighbours j < i. O(the rows' entries)."""
    for i in range(first, last):
        if narrow.size and not graph.weights.size:  # Integer sums take a third of the time.
            side, count = np.int64(narrow[i]), 0
            for e in row(graph, i):
                if graph.indices[e] > i:
                    break
                difference = side - narrow[graph.indices[e]]
                count += difference * difference
            parts[i] = count
            continue
        own = exposure[i]
        part = 0.0
        for e in row(graph, i):
            j = graph.indices[e]
            if j > i:
                break
            part += weight(graph, e) * (own - lookup(exposure, narrow, j)) ** 2
        parts[i] = part


@allocating_kernel
def subgraph(graph: Graph, nodes: Ints) -> tuple[Ints, NDArray[np.uint32], Floats]:
    """Return the CSR arrays of the subgraph induced by `nodes`. O(n + their degrees).

    `nodes` must be in rising order, which keeps the rows sorted. Node p of the result is nodes[p].
    """
    position = np.full(graph.indptr.size - 1, -1, np.int32)
    for p in range(nodes.size):
        position[nodes[p]] = p
    indptr = np.zeros(nodes.size + 1, np.int64)
    size = 0
    for p in range(nodes.size):
        for e in row(graph, nodes[p]):
            size += position[graph.indices[e]] >= 0
        indptr[p + 1] = size
    indices = np.empty(size, np.uint32)
    weights = np.empty(size if graph.weights.size else 0)
    size = 0
    for p in range(nodes.size):
        for e in row(graph, nodes[p]):
            q = position[graph.indices[e]]
            if q >= 0:
                indices[size] = q
                if weights.size:
                    weights[size] = graph.weights[e]
                size += 1
    return indptr, indices, weights


def components(graph: Graph, label: Ints) -> None:
    """Label the connected components of a subgraph from 1 up.

    On entry, `label` is 0 for the nodes of the subgraph and negative for all others. It is changed
    in place. O(n + the degrees of the subgraph's nodes).
    """
    _label_components(graph, label, np.empty(label.size, np.uint32))


def labels(graph: Graph) -> Ints:
    """Return each node's connected component, numbered from 0. O(n + m)."""
    label = np.zeros(graph.indptr.size - 1, np.int64)
    components(graph, label)
    return label - 1


@kernel
def _label_components(graph: Graph, label: Ints, stack: NDArray[np.uint32]) -> None:
    count = 0
    for root in range(label.size):
        if label[root]:
            continue
        count += 1
        label[root] = count
        stack[0] = root
        depth = 1
        while depth:
            depth -= 1
            for e in row(graph, stack[depth]):
                j = graph.indices[e]
                if label[j] == 0:
                    label[j] = count
                    stack[depth] = j
                    depth += 1
