"""Per-row sums of the interactions between moves."""

import numpy as np

from fastdiv.arrays import Floats
from fastdiv.kernels.csr import row, row_product
from fastdiv.kernels.jit import helper, kernel
from fastdiv.kernels.moves import Moves, coupling


@helper
def _sum_of_largest(values: Floats, size: int, count: int) -> float:
    """The sum of the `count` largest of values[:size], by quickselect. It reorders them."""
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


@kernel
def top_sums(moves: Moves, factor: float, diagonal: bool, count: int) -> Floats:
    """Each row's sum of its `count` largest positive entries. O(m).

    An entry is `factor` times the value of making two moves together, and on the diagonal, if
    asked for, a move's linear term.
    """
    graph, n = moves.graph, moves.step.size
    sums, entries = np.empty(n), np.empty(n + 1)
    for i in range(n):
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
    return sums


@kernel
def absolute_sums(moves: Moves) -> Floats:
    """For each move, the sum of the sizes of its interactions with the others. O(m)."""
    sums = np.empty(moves.step.size)
    for i in range(sums.size):
        total = 0.0
        for e in row(moves.graph, i):
            total += abs(coupling(moves, e))
        sums[i] = 2 * abs(moves.step[i]) * total
    return sums


@kernel
def power_step(moves: Moves, shift: float, vector: Floats, scratch: Floats) -> tuple[float, float]:
    """Replace a unit vector v by the direction of (M + shift) v, for the problem's matrix M.

    Returns v's Rayleigh quotient and the length of its residual. O(m).
    """
    scaled, image = scratch[0], scratch[1]
    for i in range(vector.size):
        scaled[i] = moves.step[i] * vector[i]
    quotient = 0.0
    for i in range(vector.size):
        image[i] = moves.linear[i] * vector[i] - moves.step[i] * row_product(moves.graph, i, scaled)
        quotient += image[i] * vector[i]
    residual = length = 0.0
    for i in range(vector.size):
        residual += (image[i] - quotient * vector[i]) ** 2
        vector[i] = image[i] + shift * vector[i]
        length += vector[i] ** 2
    shrink = 1 / np.sqrt(length)
    for i in range(vector.size):
        vector[i] *= shrink
    return quotient, np.sqrt(residual)
