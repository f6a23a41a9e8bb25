"""The graph that joins two nodes if some reader sees both. Only small parts of it are built."""

from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from fastdiv.engine.adjacency import Adjacency, InMemory, RowWork
from fastdiv.errors import TooLargeError
from fastdiv.kernels import csr, views
from fastdiv.kernels.arrays import Floats, Ints, Mask, dot, frozen
from fastdiv.kernels.lanes import Lanes
from fastdiv.runtime import memory

_MOST_ENTRIES = 5000**2  # The largest core that `exact` takes has so many.
_PRODUCTS = 100  # Building a pair takes as long as the solve of its entry, at so many readers.
_ENTRY_BYTES = 40


class Pairs(Adjacency):
    """The matrix Bᵀ diag(factor) B without its diagonal, where B is the identity plus `read_by`ᵀ.

    Row i of `read_by` has node i's readers, and no weight is negative. A pass reads those rows, so
    `indptr` is theirs. A node whose `factor` is 0 is no reader.
    """

    weight_sample = frozen(np.ones(1))

    def __init__(self, read_by: csr.Graph, factor: Floats) -> None:
        self.read_by, self.factor, self.indptr = csr.seal(*read_by), frozen(factor), read_by.indptr

    def __reduce__(self) -> tuple[object, ...]:
        """Make the arrays read-only again on arrival."""
        return type(self), (self.read_by, self.factor)

    def seen_by(self, readers: Mask) -> Self:
        """Return the part of the graph that comes from some of the readers."""
        return type(self)(self.read_by, self.factor * readers)

    @cached_property
    def own(self) -> Floats:
        """The diagonal that the graph leaves out."""
        squares = csr.seal(*self.read_by[:2], self.read_by.weights**2)
        return frozen(self.factor + csr.multiply(squares, self.factor.copy(), False))

    def multiply(self, vector: Floats, absolute: bool = False, nodes: Ints | None = None) -> Floats:
        """Return the product, or its entries for some nodes."""
        nodes = np.arange(vector.size) if nodes is None else nodes
        if not vector.any():
            return np.zeros(nodes.size)
        seen = self.factor * views.views_of(self.read_by, vector.astype(np.float64))
        return views.sums_over_readers(self.read_by, seen, nodes) - (self.own * vector)[nodes]

    def neighbour_shifts(self, nodes: Ints, shifts: Lanes) -> Floats:
        return np.column_stack([self.multiply(column, nodes=nodes) for column in shifts.T])

    def members(self, nodes: Mask) -> Floats:
        """Return how many of these nodes each reader sees."""
        return views.views_of(csr.unweighted(self.read_by), nodes.astype(float)) * (self.factor > 0)

    def entries_among(self, nodes: Mask) -> float:
        """Return at least the entries among some nodes, and more if many readers share them."""
        count = self.members(nodes)
        products = dot(count, count - 1)
        return max(min(products, float(nodes.sum()) ** 2), products / _PRODUCTS)

    def columns(self, nodes: Ints) -> sp.csr_array:
        """Return the columns of √factor B for some nodes, as rows."""
        shape = nodes.size, self.factor.size
        own = sp.csr_array((np.ones(nodes.size), nodes, np.arange(nodes.size + 1)), shape)
        rows = csr.rows_of(self.read_by, nodes) + own
        rows.data *= np.sqrt(self.factor)[rows.indices]
        rows.eliminate_zeros()
        return rows

    def subgraph(self, nodes: Ints) -> csr.Graph:
        entries = self.entries_among(np.bincount(nodes, minlength=self.factor.size) > 0)
        if entries > (most := max(_MOST_ENTRIES, 2 * self.entries)):
            raise TooLargeError(
                f"objective='balance' can write out {most // 2:,} pairs of nodes, but the "
                f"{nodes.size:,} undecided ones may have {entries // 2:,.0f}"
            )
        memory.require(_ENTRY_BYTES * (entries + np.diff(self.indptr)[nodes].sum()), "the pairs")
        rows = self.columns(nodes)
        pairs = (rows @ rows.T).tocsc()  # It is symmetric, so this sorts each row.
        graph = csr.Graph(pairs.indptr, pairs.indices, pairs.data)
        pairs.data[pairs.indices == csr.owners(graph, np.int32)] = 0
        pairs.eliminate_zeros()
        return csr.seal(pairs.indptr.astype(np.int64), pairs.indices.astype(np.uint32), pairs.data)

    @property
    def graph(self) -> csr.Graph:
        return self.subgraph(np.arange(self.factor.size))

    def by_rows(self, work: RowWork, nodes: Ints | None = None) -> Floats:
        return InMemory(self.graph).by_rows(work, nodes)
