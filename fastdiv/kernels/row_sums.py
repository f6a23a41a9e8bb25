"""Per-row sums of the interactions between moves."""

import numpy as np

from fastdiv.kernels.arrays import Floats
from fastdiv.kernels.csr import row
from fastdiv.kernels.jit import allocating_kernel, helper
from fastdiv.kernels.moves import Moves, coupling
from fastdiv.kernels.team import over_rows


@helper
def _sum_of_largest(values: Floats, size: int, count: int) -> float:
    """Return the sum of the `count` largest of values[:size], which it reorders.

    O(size) on average.
    """
    low, high = 0, size - 1
    while low < high:
        pivot, i, j = values[(low + high) // 2], low, high
        while i <= j:
            while values[i] > pivot:
                i += 1
            while values[j] < pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if count <= j:
            high = j
        elif count >= i:
            low = i
        else:
            break
    total = 0.0
    for p in range(count):
        total += values[p]
    return total


def top_sums(moves: Moves, factor: float, diagonal: bool, count: int) -> Floats:
    """Return each row's sum of its `count` largest positive entries. O(m).

    An entry is `factor` times the value of making two moves together, and on the diagonal, if
    asked for, a move's linear term.
    """
    sums = np.empty(moves.step.size)
    over_rows(_top_sums, moves.graph.indptr, moves, factor, diagonal, count, sums)
    return sums


@allocating_kernel
def _top_sums(
    first: int, last: int, moves: Moves, factor: float, diagonal: bool, count: int, sums: Floats
) -> None:
    """Write `top_sums` for the rows from `first` up to `last`. O(their degrees)."""
    graph, entries = moves.graph, np.empty(sums.size + 1)
    for i in range(first, last):
        scale = -2 * factor * moves.step[i]
        total = entries[0] = max(moves.linear[i], 0.0) if diagonal else 0.0
        if graph.indptr[i + 1] - graph.indptr[i] < count:
            for e in row(graph, i):
                total += max(scale * coupling(moves, e), 0.0)
        else:
            size = 1
            for e in row(graph, i):
                entries[size] = scale * coupling(moves, e)
                size += entries[size] > 0
            total = _sum_of_largest(entries, size, min(size, count))
        sums[i] = total
