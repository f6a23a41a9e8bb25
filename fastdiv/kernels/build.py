"""Build and verify the symmetric CSR form. All sorting is by counting, so it takes O(n + m)."""

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.csr import Graph, row
from fastdiv.kernels.jit import helper, kernel

Ids = NDArray[np.uint32]
Parts = tuple[Ints, Ids, Floats]
"""The `indptr`, `indices` and `weights` of a CSR matrix. Empty weights stand for all ones."""

_COLUMN = np.uint64(2**32 - 1)  # the bits of a packed entry that hold its column
_DIGIT_BITS = 11  # With more buckets, a pass writes to more places than the cache holds.


@helper
def _accumulate(counts: Ints) -> None:
    """Turn row lengths into row offsets, in place. The length of row i is at counts[i + 1]."""
    for i in range(counts.size - 1):
        counts[i + 1] += counts[i]


@kernel
def upper_triangle(n: int, source: Ids, target: Ids, weights: Floats) -> Parts:
    """Build a CSR matrix that lists each pair in the row of its smaller end. O(n + m).

    Self-loops are dropped. Rows are not sorted, and repeated pairs are kept.
    """
    indptr = np.zeros(n + 1, np.int64)
    for e in range(source.size):
        indptr[min(source[e], target[e]) + 1] += source[e] != target[e]
    _accumulate(indptr)
    cursor = indptr.copy()
    indices = np.empty(indptr[n], np.uint32)
    values = np.empty(indptr[n] if weights.size else 0)
    for e in range(source.size):
        low, high = min(source[e], target[e]), max(source[e], target[e])
        if low != high:
            indices[cursor[low]] = high
            if weights.size:
                values[cursor[low]] = weights[e]
            cursor[low] += 1
    return indptr, indices, values


@kernel
def transpose(half: Graph, keep: bool) -> Parts:
    """Return the transpose of a triangular matrix, with sorted rows. O(n + m).

    With `keep`, return the symmetric sum of the matrix and its transpose. `half` must then be a
    lower triangle with sorted rows.
    """
    n = half.indptr.size - 1
    indptr = np.zeros(n + 1, np.int64)
    for e in range(half.indptr[n]):
        indptr[half.indices[e] + 1] += 1
    if keep:
        for i in range(n):
            indptr[i + 1] += half.indptr[i + 1] - half.indptr[i]
    _accumulate(indptr)
    cursor = indptr.copy()
    indices = np.empty(indptr[n], np.uint32)
    values = np.empty(indptr[n] if half.weights.size else 0)
    for i in range(n):
        for e in row(half, i):
            j = half.indices[e]
            indices[cursor[j]] = i
            if values.size:
                values[cursor[j]] = half.weights[e]
            cursor[j] += 1
            if keep:
                indices[cursor[i]] = j
                if values.size:
                    values[cursor[i]] = half.weights[e]
                cursor[i] += 1
    return indptr, indices, values


@kernel
def merge_repeats(indptr: Ints, indices: Ids, weights: Floats, add: bool) -> int:
    """Merge the repeated entries of sorted rows, in place. O(n + m).

    Weights are summed if `add` is true; otherwise the largest is kept. Returns how many merges met
    two different weights. Only the first indptr[-1] entries are valid afterwards.
    """
    size = start = clashes = 0
    for i in range(indptr.size - 1):
        first = size
        for e in range(start, indptr[i + 1]):
            if size == first or indices[size - 1] != indices[e]:
                indices[size] = indices[e]
                if weights.size:
                    weights[size] = weights[e]
                size += 1
            elif weights.size:
                kept = weights[size - 1]
                clashes += kept != weights[e]
                weights[size - 1] = kept + weights[e] if add else max(kept, weights[e])
        start = indptr[i + 1]
        indptr[i + 1] = size
    return clashes


@helper
def _mix(bits: np.uint64) -> np.uint64:
    """Hash 64 bits with the finaliser of SplitMix64, whose published constants these are."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def is_canonical(graph: Graph) -> bool:
    """Return whether the arrays are symmetric, with strictly rising rows and no diagonal.

    `indptr` must be valid; the other arrays may hold anything. Symmetry is tested in one sequential
    read, in O(n + m): both triangles must have the same size, and the same sum of 64-bit hashes of
    (smaller end, larger end, weight).
    """
    n = graph.indptr.size - 1
    bits = graph.weights.view(np.uint64)
    balance = np.uint64(0)
    lower = np.int64(0)
    for i in range(n):
        own = np.uint64(i)
        previous = np.int64(-1)
        faults = 0
        for e in row(graph, i):
            j = np.uint64(graph.indices[e])
            faults += (np.int64(j) <= previous) | (j == own)
            previous = np.int64(j)
            code = _mix(min(own, j) << np.uint64(32) | max(own, j))
            if bits.size:
                code = _mix(code ^ bits[e])
            balance += code if j < own else ~code + np.uint64(1)
            lower += j < own
        if faults or previous >= n:
            return False
    return bool(balance == 0 and 2 * lower == graph.indices.size)


@kernel
def entries_by_part(
    ends: NDArray[np.int32], weights: Floats, position: NDArray[np.int32], part: Ints, parts: int
) -> tuple[Ints, NDArray[np.uint64], Floats]:
    """Write each edge as two entries, and group them by the part that holds their row. O(m).

    `ends` holds the edges' sources and then their targets, as places in `position` and in `part`.
    Self-loops, and edges at a node whose position is negative, are left out. Returns where each
    part starts, the entries as row << 32 | column, and their weights. Edges keep their order.
    """
    edges, starts = ends.size // 2, np.zeros(parts + 1, np.int64)
    for e in range(edges):
        a, b = ends[e], ends[edges + e]
        if a != b and position[a] >= 0 and position[b] >= 0:
            starts[part[a] + 1] += 1
            starts[part[b] + 1] += 1
    _accumulate(starts)
    cursor, keys = starts.copy(), np.empty(starts[-1], np.uint64)
    values = np.empty(starts[-1] if weights.size else 0)
    for e in range(edges):
        a, b = ends[e], ends[edges + e]
        if a != b and position[a] >= 0 and position[b] >= 0:
            for own, other in (a, b), (b, a):
                place = cursor[part[own]]
                keys[place] = np.uint64(position[own]) << np.uint64(32) | np.uint64(position[other])
                if weights.size:
                    values[place] = weights[e]
                cursor[part[own]] += 1
    return starts, keys, values


@kernel
def sorted_rows(keys: NDArray[np.uint64], weights: Floats, first: int, rows: int, n: int) -> Parts:
    """Turn entries of `entries_by_part` into the CSR arrays of the rows from `first` on. O(m).

    A radix sort orders them by column, and a last pass by row. Every pass is stable, so repeated
    entries keep their order. The given arrays are overwritten.
    """
    spare_keys, spare_weights = np.empty_like(keys), np.empty_like(weights)
    shift, digit = np.uint64(0), np.uint64(2**_DIGIT_BITS - 1)
    while np.uint64(n - 1) >> shift:
        cursor = np.zeros(2**_DIGIT_BITS + 1, np.int64)
        for key in keys:
            cursor[np.int64((key & _COLUMN) >> shift & digit) + 1] += 1
        _accumulate(cursor)
        for e in range(keys.size):
            bucket = (keys[e] & _COLUMN) >> shift & digit
            spare_keys[cursor[bucket]] = keys[e]
            if weights.size:
                spare_weights[cursor[bucket]] = weights[e]
            cursor[bucket] += 1
        keys, weights, spare_keys, spare_weights = spare_keys, spare_weights, keys, weights
        shift += np.uint64(_DIGIT_BITS)
    indptr = np.zeros(rows + 1, np.int64)
    for key in keys:
        indptr[np.int64(key >> np.uint64(32)) - first + 1] += 1
    _accumulate(indptr)
    cursor, indices = indptr.copy(), np.empty(keys.size, np.uint32)
    for e in range(keys.size):
        own = np.int64(keys[e] >> np.uint64(32)) - first
        indices[cursor[own]] = keys[e] & _COLUMN
        if weights.size:
            spare_weights[cursor[own]] = weights[e]
        cursor[own] += 1
    return indptr, indices, spare_weights
