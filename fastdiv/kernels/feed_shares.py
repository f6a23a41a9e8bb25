"""Turn the weights of a graph's rows into shares of their readers' feeds.

In *tagged* rows, an entry of row i is 2j if i reads j, and 2j + 1 if j reads i. Rows rise strictly,
so the two entries of a pair that reads each other lie side by side. The rows may be a run of the
graph's, whose first node is `offset`; `totals` has the weight that each node of the graph reads.
"""

import numpy as np

from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.csr import Graph, row, weight
from fastdiv.kernels.jit import kernel

LEAST_SHARE = float(np.finfo(np.float64).tiny)
"""An edge weighs at least this, since a share that rounds to 0 would be no edge."""


@kernel
def count_tagged(
    first: int, last: int, tagged: Graph, totals: Floats, reads: Ints, ties: Ints
) -> None:
    """Write how much weight and how many nodes each row reads, and its degree. O(its entries)."""
    for i in range(first, last):
        total, theirs, distinct, previous = 0.0, 0, 0, np.int64(-1)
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
    first: int, last: int, tagged: Graph, offset: int, totals: Floats, ties: Graph, feeds: Graph
) -> None:
    """Fill the rows of `ties` with the sums of shares, and `feeds` with what is read. O(entries).

    Both have their offsets already. A tag is as good as random, so no branch depends on one: each
    entry is written at the cursor, which then advances or not.
    """
    for i in range(first, last):
        tie, previous, share = ties.indptr[i] - 1, np.int64(-1), 0.0
        read, end = feeds.indptr[i], feeds.indptr[i + 1]
        for e in row(tagged, i):
            key, amount = np.int64(tagged.indices[e]), weight(tagged, e)
            other, theirs = key >> 1, key & 1
            reader = offset + i + theirs * (other - offset - i)
            share = share * (other == previous) + amount / totals[np.uint64(reader)]
            tie += other != previous
            previous = other
            ties.indices[np.uint64(tie)] = other
            ties.weights[np.uint64(tie)] = max(share, LEAST_SHARE)
            if read < end:
                feeds.indices[np.uint64(read)] = other
                if feeds.weights.size:
                    feeds.weights[np.uint64(read)] = amount
            read += 1 - theirs


@kernel
def mutual_shares(
    first: int, last: int, graph: Graph, offset: int, totals: Floats, shares: Floats
) -> None:
    """Write each entry's share of the feeds of both its ends. O(the rows' entries)."""
    for i in range(first, last):
        own = totals[offset + i]
        for e in row(graph, i):
            amount = weight(graph, e)
            shares[e] = max(amount / own + amount / totals[graph.indices[e]], LEAST_SHARE)
