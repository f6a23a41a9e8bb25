"""Turn the weights of a graph's rows into shares of their readers' feeds.

In *tagged* rows, an entry of row i is 2j if i reads j, and 2j + 1 if j reads i. Rows rise strictly,
so the two entries of a pair that reads each other lie side by side. The rows may be a run of the
graph's, whose first node is `offset`. A weight becomes a share by its reader's entry in `scales`,
since a division after each random access would take twice as long.
"""

import numpy as np

from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.csr import Graph, Index, row
from fastdiv.kernels.jit import helper, kernel

LEAST_SHARE = float(np.finfo(np.float64).tiny)
"""A share is at least this, since one that rounds to 0 would be no edge."""

HEADROOM = 2.0**128
"""A reader's scale is 1 / (HEADROOM * total), which is finite even for a subnormal total."""


@helper
def _share(amount: float, scales: Floats, reader: Index) -> float:
    return max(HEADROOM * amount * scales[np.uint64(reader)], LEAST_SHARE)


@kernel
def count_tagged(
    first: int, last: int, tagged: Graph, totals: Floats, reads: Ints, ties: Ints
) -> None:
    """Write how much weight and how many nodes each row reads, and its degree. O(its entries)."""
    for i in range(first, last):
        total, theirs, distinct, previous = 0.0, np.int64(0), 0, np.int64(-1)
        for e in row(tagged, i):
            key = np.int64(tagged.indices[e])
            theirs += key & 1
            distinct += key >> 1 != previous
            previous = key >> 1
            if tagged.weights.size:
                total += (1 - (key & 1)) * tagged.weights[e]
        reads[i], ties[i] = tagged.indptr[i + 1] - tagged.indptr[i] - theirs, distinct
        totals[i] = total if tagged.weights.size else reads[i]


@kernel
def split_tagged(
    first: int, last: int, tagged: Graph, offset: int, scales: Floats, ties: Graph, feeds: Graph
) -> None:
    """Fill the rows of `ties` with the sums of shares, and `feeds` with what is read. O(entries).

    Both have their offsets already. A tag is as good as random, so no branch depends on one.
    """
    (_, keys, amounts), (_, neighbours, shares), (_, authors, weights) = tagged, ties, feeds
    one = np.uint64(1)
    for i in range(first, last):
        tie, own, previous = np.uint64(ties.indptr[i]), offset + i, np.int64(-1)
        for e in row(tagged, i):
            key = np.int64(keys[e])
            other = key >> 1
            reader = own ^ ((own ^ other) & -(key & 1))
            share = _share(amounts[e] if amounts.size else 1.0, scales, reader)
            if other == previous:
                shares[tie - one] += share
            else:
                neighbours[tie], shares[tie] = other, share
                tie += one
            previous = other
        entry, read = np.uint64(tagged.indptr[i]), np.uint64(feeds.indptr[i])
        end = np.uint64(feeds.indptr[i + 1])
        while read < end:  # Each entry is written, and the next overwrites it unless it is read.
            tag, authors[read] = np.uint64(keys[entry]) & one, keys[entry] >> 1
            if weights.size:
                weights[read] = amounts[entry]
            read += one - tag
            entry += one


@kernel
def mutual_shares(
    first: int, last: int, graph: Graph, offset: int, scales: Floats, shares: Floats
) -> None:
    """Write the sum of each entry's shares in the feeds of its two ends. O(the rows' entries)."""
    _, neighbours, amounts = graph
    for i in range(first, last):
        for e in row(graph, i):
            amount = amounts[e] if amounts.size else 1.0
            shares[e] = _share(amount, scales, offset + i) + _share(amount, scales, neighbours[e])
