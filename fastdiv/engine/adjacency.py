"""The passes over a graph that the engine needs, whether its edges are in memory or in files."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import ClassVar

import numpy as np

from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.lanes import Lanes
from fastdiv.kernels.peel import neighbour_shifts
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

RowWork = Callable[[csr.Graph, int, Ints], Floats]
"""Takes a run of rows, the node of its first row, and some rows counted from that."""

BYTES_PER_MOVE = 80
"""What a copy of a problem takes for each move, beside its edges."""


class Adjacency(ABC):
    """The symmetric weight matrix W of a graph. Only its row offsets are sure to be in memory."""

    in_memory: ClassVar[bool] = False

    indptr: Ints
    """Where each row starts among the entries, and where the last one ends."""

    weight_sample: Floats
    """An even sample of the weights that has the least and the largest. Empty if all are 1."""

    @property
    def entries(self) -> int:
        """Twice the number of edges."""
        return int(self.indptr[-1])

    @property
    @abstractmethod
    def graph(self) -> csr.Graph:
        """The arrays that kernels take. Raises InputError if they are not in memory."""

    @abstractmethod
    def multiply(self, vector: Floats, absolute: bool = False) -> Floats:
        """Return W @ vector, or |W| @ vector if `absolute`."""

    @abstractmethod
    def neighbour_shifts(self, nodes: Ints, shifts: Lanes) -> Floats:
        """Return the sums that a round of the peel needs; see `kernels.peel`."""

    @abstractmethod
    def by_rows(self, work: RowWork, nodes: Ints | None = None) -> Floats:
        """Return what `work` gives for the rows of nodes in rising order, or for all rows."""

    @abstractmethod
    def subgraph(self, nodes: Ints) -> csr.Graph:
        """Return the graph among nodes that are given in rising order."""

    def stopping_at(self, clock: Clock) -> AbstractContextManager[None]:
        """Return a context in which a pass that takes long raises OutOfTime once time is up."""
        return nullcontext()

    def load(self) -> "Adjacency":
        """Return the same graph in memory. Raises TooLargeError if it does not fit."""
        return self


class InMemory(Adjacency):
    """A graph whose arrays are in this process."""

    in_memory = True

    def __init__(self, graph: csr.Graph) -> None:
        self._graph = csr.seal(*graph)
        self.indptr, self.weight_sample = graph.indptr, graph.weights

    def __reduce__(self) -> tuple[object, ...]:
        """Make the arrays read-only again on arrival."""
        return type(self), (self._graph,)

    @property
    def graph(self) -> csr.Graph:
        return self._graph

    def multiply(self, vector: Floats, absolute: bool = False) -> Floats:
        return csr.multiply(self._graph, vector, absolute)

    def neighbour_shifts(self, nodes: Ints, shifts: Lanes) -> Floats:
        return neighbour_shifts(self._graph, nodes, shifts)

    def by_rows(self, work: RowWork, nodes: Ints | None = None) -> Floats:
        return work(self._graph, 0, np.arange(self.indptr.size - 1) if nodes is None else nodes)

    def subgraph(self, nodes: Ints) -> csr.Graph:
        require_copy(self, int((self.indptr[nodes + 1] - self.indptr[nodes]).sum()), nodes.size)
        return csr.seal(*csr.subgraph(self._graph, nodes))


def require_copy(adjacency: Adjacency, entries: int, nodes: int) -> None:
    """Raise TooLargeError unless a problem with this many of a graph's entries fits in memory."""
    per_entry = 12 if adjacency.weight_sample.size else 4
    memory.require(per_entry * entries + BYTES_PER_MOVE * nodes, "a copy of the graph")
