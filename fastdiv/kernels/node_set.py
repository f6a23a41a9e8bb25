"""A set of nodes in under two bits for each node of the graph, and the entries that lead into it.

The set is small enough to send to every worker in every round, and to stay in the cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints, Mask, frozen
from fastdiv.kernels.csr import Graph, row, seal
from fastdiv.kernels.jit import allocating_kernel, helper
from fastdiv.kernels.records import record

_WORD = 64


@record
class NodeSet(NamedTuple):
    """One bit for each node, and the number of members before each word of bits."""

    bits: NDArray[np.uint64]
    before: NDArray[np.uint32]

    def marks(self, first: int, last: int) -> Mask:
        """Return which of the nodes from `first` up to `last` are members."""
        words = self.bits[first // _WORD : last // _WORD + 1].astype("<u8")
        found = np.unpackbits(words.view(np.uint8), bitorder="little").view(bool)
        return found[first % _WORD :][: last - first]


def node_set(members: Mask) -> NodeSet:
    """Return the set of the marked nodes."""
    padded = np.append(members, np.zeros(-members.size % _WORD, bool))
    bits = np.packbits(padded, bitorder="little").view("<u8").astype(np.uint64)
    counts = np.bitwise_count(bits)
    return NodeSet(bits, np.cumsum(counts, dtype=np.uint32) - counts)


@helper
def _count_bits(word: np.uint64) -> np.uint64:
    """Return the number of set bits. LLVM turns this well-known form into one instruction."""
    pairs, nibbles = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
    word -= (word >> np.uint64(1)) & pairs
    word = (word & nibbles) + ((word >> np.uint64(2)) & nibbles)
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (word * np.uint64(0x0101010101010101)) >> np.uint64(56)


def entries_into(graph: Graph, rows: Ints, columns: NodeSet) -> Graph:
    """Return the listed rows with only their entries in `columns`, which are numbered by rank."""
    # Arrays may arrive from another process either read-only or not, and each kind would compile.
    return seal(*_entries_into(graph, rows, NodeSet(frozen(columns.bits), frozen(columns.before))))


@allocating_kernel
def _entries_into(
    graph: Graph, rows: Ints, columns: NodeSet
) -> tuple[Ints, NDArray[np.uint32], Floats]:
    """Return the arrays of `entries_into`. The rows stay sorted. O(their degrees).

    Every entry is copied, and overwritten unless it is kept. That saves a branch which no processor
    could predict.
    """
    room, one, shift, low = 1, np.uint64(1), np.uint64(6), np.uint64(_WORD - 1)
    for node in rows:
        room += graph.indptr[node + 1] - graph.indptr[node]
    indptr, indices = np.zeros(rows.size + 1, np.int64), np.empty(room, np.uint32)
    weights = np.empty(room if graph.weights.size else 0)
    size = np.uint64(0)
    for p in range(rows.size):
        for e in row(graph, rows[p]):
            j = np.uint64(graph.indices[e])
            indices[size] = j
            if weights.size:
                weights[size] = graph.weights[e]
            size += (columns.bits[j >> shift] >> (j & low)) & one
        indptr[p + 1] = size
    for e in range(indptr[-1]):
        j = np.uint64(indices[e])
        earlier = columns.bits[j >> shift] & ((one << (j & low)) - one)
        indices[e] = columns.before[j >> shift] + _count_bits(earlier)
    return indptr, indices[: indptr[-1]], weights[: indptr[-1]]
