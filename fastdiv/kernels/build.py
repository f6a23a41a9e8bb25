"""Build and verify the CSR form. All sorting is by counting, so it takes O(n + m).

Entries are first spread over blocks of rows, and each block is then sorted while it is in the
cache. Until then, an entry is a 32-bit key: its row within the block, followed by its column. The
keys turn into the matrix's indices where they lie, so the build needs no second copy of the edges.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels import team
from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.csr import Graph, row
from fastdiv.kernels.jit import helper, kernel

Ids = NDArray[np.uint32]

ROUNDING = 1e-6  # Weights this close differ only as float32 or a sum in another order makes them.
_DIGIT_BITS = 11  # With more buckets, a pass writes to more places than the cache holds.
_BLOCK_ENTRIES = 2**16  # A block of this size and its spare copy stay in the cache.
_TASK_ENTRIES = 2**21  # Smaller tasks balance better among threads, but need more cursors.


class Merged(NamedTuple):
    """CSR arrays with strictly rising rows, and what became of the repeated entries."""

    indptr: Ints
    indices: Ids
    weights: Floats  # empty if none were given
    listed: int  # the entries before repeats were merged
    clashes: int  # the merges of two different weights


@kernel
def _spread(
    rows: Ids,
    columns: Ids,
    weights: Floats,
    mirror: bool,
    tag_bits: int,
    first: int,
    row_bits: int,
    column_bits: int,
    cursor: Ints,
    keys: Ids,
    values: Floats,
) -> None:
    """Write each entry at the cursor of its block, and advance that cursor. O(m).

    Entries keep their order within a block. With `mirror`, those on the diagonal are left out. If
    `keys` is empty, nothing is written, so the cursors count the entries.
    """
    within = (1 << row_bits) - 1
    for e in range(rows.size):
        own, other = np.int64(rows[e]), np.int64(columns[e])
        if own != other or not mirror:
            for turned in range(1 + mirror):
                block = np.uint64((own - first) >> row_bits)
                place = np.uint64(cursor[block])
                cursor[block] += 1
                if keys.size:
                    column = other << tag_bits | turned & tag_bits
                    keys[place] = ((own - first) & within) << column_bits | column
                if values.size:
                    values[place] = weights[e]
                own, other = other, own


@kernel
def _sort_blocks(
    starts: Ints,
    row_bits: int,
    column_bits: int,
    add: bool,
    keys: Ids,
    values: Floats,
    spare_keys: Ids,
    spare_values: Floats,
    cursor: Ints,
    lengths: Ints,
) -> int:
    """Sort the blocks between `starts`, and merge repeats. Return the clashes of weights. O(m).

    The radix sort is stable, so repeats add up in the order of the input in both of their rows.
    The columns that remain are written from starts[0] on, which is never ahead of the key being
    read. `lengths` counts them for each row of these blocks.
    """
    size, clashes, bits = np.uint64(starts[0]), 0, row_bits + column_bits
    for block in range(starts.size - 1):
        start, count = starts[block], starts[block + 1] - starts[block]
        own, spare = keys[start : start + count], spare_keys[:count]
        weights, spare_weights = values[start : start + count], spare_values[:count]
        width = _DIGIT_BITS
        while width > 4 and count >> width == 0:  # More buckets than keys are not worth clearing.
            width -= 1
        passes = (bits + width - 1) // width if count > 1 else 0
        for step in range(passes):
            shift = step * bits // passes
            digit = (1 << ((step + 1) * bits // passes - shift)) - 1
            for bucket in range(digit + 1):
                cursor[bucket] = 0
            for e in range(count):
                cursor[np.uint64(own[e] >> shift & digit)] += 1
            total = 0
            for bucket in range(digit + 1):
                cursor[bucket], total = total, total + cursor[bucket]
            for e in range(count):
                key = own[e]
                place = np.uint64(cursor[np.uint64(key >> shift & digit)])
                cursor[np.uint64(key >> shift & digit)] += 1
                spare[place] = key
                if values.size:
                    spare_weights[place] = weights[e]
            own, spare, weights, spare_weights = spare, own, spare_weights, weights
        previous = np.int64(-1)
        for e in range(count):
            entry = np.int64(own[e])
            if entry != previous:
                keys[size], previous = entry & ((1 << column_bits) - 1), entry
                if values.size:
                    values[size] = weights[e]
                lengths[np.uint64(block << row_bits | entry >> column_bits)] += 1
                size += np.uint64(1)
            elif values.size:
                last = size - np.uint64(1)
                clashes += abs(values[last] - weights[e]) > ROUNDING * abs(weights[e])
                if add:
                    values[last] += weights[e]
                elif weights[e] > values[last]:
                    values[last] = weights[e]
    return clashes


def merged_rows(
    rows: Ids,
    columns: Ids,
    weights: Floats,
    span: range,
    n: int,
    add: bool,
    mirror: bool,
    tag: bool = False,
) -> Merged:
    """Build the rows `span` of a matrix with n columns from its entries, on the team. O(n + m).

    With `mirror`, each entry also stands for its transpose, and the diagonal is left out. `tag`
    then keeps the two apart: column j becomes 2j in an entry, and 2j + 1 in a transpose. The
    weights of a repeated entry are summed if `add` is true; otherwise the largest is kept. The
    given arrays must be read-only, and every entry must lie within the matrix.
    """
    work, column_bits = rows.size * (1 + mirror), (n - 1).bit_length() + tag
    fitting = min(_BLOCK_ENTRIES * len(span) // max(work, 1), len(span))
    row_bits = min((fitting // 2).bit_length(), 32 - column_bits)
    blocks = ((len(span) - 1) >> row_bits) + 1
    # Each share of the entries has a cursor in every block, and those must take little memory.
    shares = max(min(work // _TASK_ENTRIES, work // (16 * blocks)), 1)
    cuts = [slice(*ends) for ends in pairwise(np.arange(shares + 1) * rows.size // shares)]
    cursors = np.zeros((shares, blocks), np.int64)

    def spread(keys: Ids, values: Floats) -> None:
        how = mirror, int(tag), span.start, row_bits, column_bits
        tasks = [
            partial(_spread, rows[cut], columns[cut], weights[cut], *how, cursor, keys, values)
            for cut, cursor in zip(cuts, cursors, strict=True)
        ]
        team.each(tasks, work)

    spread(np.empty(0, np.uint32), np.empty(0))
    starts = np.append(0, np.cumsum(cursors.sum(axis=0)))
    cursors += starts[:-1] - 2 * cursors + np.cumsum(cursors, axis=0)
    listed = int(starts[-1])
    keys, values = np.empty(listed, np.uint32), np.empty(listed if weights.size else 0)
    spread(keys, values)
    indptr = np.zeros(len(span) + 1, np.int64)

    def sort(first: int, last: int) -> int:
        own, lengths = starts[first : last + 1], indptr[1 + (first << row_bits) :]
        most = int(np.diff(own).max())
        spare = np.empty(most, np.uint32), np.empty(most if values.size else 0)
        cursor = np.empty(2**_DIGIT_BITS, np.int64)
        return _sort_blocks(own, row_bits, column_bits, add, keys, values, *spare, cursor, lengths)

    firsts = np.flatnonzero(np.diff(starts[:-1] // _TASK_ENTRIES, prepend=-1)).tolist()
    runs = list(pairwise([*firsts, blocks]))
    clashes = sum(team.each([partial(sort, *run) for run in runs], work))
    np.cumsum(indptr, out=indptr)
    for array in (keys, values) if values.size else (keys,):
        for first, last in runs[1:]:  # Close the gaps that the repeats have left.
            begin, end = indptr[first << row_bits], indptr[min(last << row_bits, len(span))]
            array[begin:end] = array[starts[first] :][: end - begin]
        array.resize(indptr[-1], refcheck=False)  # No view of it is left.
    return Merged(indptr, keys, values, listed, clashes)


@helper
def mix(bits: np.uint64) -> np.uint64:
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
            code = mix(min(own, j) << np.uint64(32) | max(own, j))
            if bits.size:
                code = mix(code ^ bits[e])
            balance += code if j < own else ~code + np.uint64(1)
            lower += j < own
        if faults or previous >= n:
            return False
    return bool(balance == 0 and 2 * lower == graph.indices.size)


@kernel
def group_entries(
    rows: NDArray[np.int32],
    columns: NDArray[np.int32],
    weights: NDArray[np.int32],
    groups: NDArray[np.int16],
    cursor: Ints,
    entries: NDArray[np.int32],
) -> None:
    """Write each entry at the cursor of its group, and advance that cursor. O(m).

    `groups` has a row for the entries, and a second if each also stands for its transpose. A row
    of `entries` gets the entry's row, its column, and the two halves of its weight if there is one.
    Entries keep their order within a group. Those on the diagonal or at a negative position are
    left out. If `entries` is empty, nothing is written, so the cursors count the entries.
    """
    for e in range(rows.size):
        own, other = rows[e], columns[e]
        if own != other and min(own, other) >= 0:
            for side in range(groups.shape[0]):
                group = np.uint16(groups[side, e])
                place = np.uint64(cursor[group])
                cursor[group] += 1
                if entries.size:
                    entries[place, 0], entries[place, 1] = own, other
                    if weights.size:
                        entries[place, 2], entries[place, 3] = weights[2 * e], weights[2 * e + 1]
                own, other = other, own
