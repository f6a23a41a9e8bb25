"""The pass over the graph that one round of the peel needs."""

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints, frozen
from fastdiv.kernels.csr import Graph, offsets, row
from fastdiv.kernels.jit import helper, kernel
from fastdiv.kernels.lanes import Lanes, aligned, load, prefetch, store, zeros
from fastdiv.kernels.team import over_rows

MADE, RISE, FALL = range(3)
"""The columns of a table of shifts. For each node, they hold the sum of the steps of its moves that
are made, of its open moves with a positive step, and of those with a negative step."""

Codes = NDArray[np.uint8]
_NO_CODES = np.empty(0, np.uint8)
_AHEAD = np.uint64(32)  # The entries to prefetch.
_COLUMNS = 4  # The fourth is unused, and makes a row one SIMD vector.


def no_shifts(nodes: int) -> Lanes:
    """Return a table of shifts that is all zeros."""
    return aligned(nodes, _COLUMNS, np.float64)


def neighbour_shifts(graph: Graph, nodes: Ints, shifts: Lanes, codes: Codes = _NO_CODES) -> Floats:
    """Return, for each listed node, the weighted sum of its neighbours' rows of `shifts`.

    With `codes`, node j has the row codes[j]. For millions of nodes, those bytes stay in a cache.
    Across a negative weight, RISE and FALL change places, so RISE sums all positive terms and FALL
    all negative ones. Threads share the rows. O(their degrees).
    """
    sums = no_shifts(nodes.size)
    over_rows(_neighbour_shifts, offsets(graph, nodes), graph, nodes, shifts, frozen(codes), sums)
    return sums


@helper
def _neighbour(graph: Graph, shifts: Lanes, codes: Codes, entry: int) -> Lanes:
    """Return the row of an entry's neighbour. Its code is prefetched, as rows may be short."""
    if not codes.size:
        return load(shifts, graph.indices[entry], _COLUMNS)
    prefetch(codes, graph.indices[min(entry + _AHEAD, np.uint64(graph.indices.size - 1))], 1)
    return load(shifts, codes[graph.indices[entry]], _COLUMNS)


@kernel
def _neighbour_shifts(
    first: int, last: int, graph: Graph, nodes: Ints, shifts: Lanes, codes: Codes, sums: Lanes
) -> None:
    """Write `neighbour_shifts` for nodes[first:last]. Each row's sum has a fixed order."""
    for p in range(first, last):
        total = zeros(shifts, _COLUMNS)
        if not graph.weights.size:
            for e in row(graph, nodes[p]):
                total = total + _neighbour(graph, shifts, codes, e)
            store(sums, p, total)
            continue
        negative = total
        for e in row(graph, nodes[p]):
            other = _neighbour(graph, shifts, codes, e)
            total = total + max(graph.weights[e], 0.0) * other
            negative = negative + min(graph.weights[e], 0.0) * other
        store(sums, p, negative)
        made, fall, rise = sums[p, MADE], sums[p, RISE], sums[p, FALL]
        store(sums, p, total)
        sums[p, MADE] += made
        sums[p, RISE] += rise
        sums[p, FALL] += fall
