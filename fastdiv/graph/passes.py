"""The passes over a network's graph, which work whether its edges are in memory or in files."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from fastdiv.engine.adjacency import Adjacency, InMemory
from fastdiv.graph.units import common_unit
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.range_ends import send_to_ends

_BLOCK = 2**16  # Weights are summed in blocks of this size, whose copies stay in the cache.
_ROWS = 2**20  # Rows are copied in blocks of about this many entries, to bound the memory.


def blocks(lengths: Ints) -> list[Ints]:
    """Divide the places of rows that have these lengths into blocks that may be copied."""
    borders = np.flatnonzero(np.diff(np.cumsum(lengths) // _ROWS)) + 1
    return np.split(np.arange(lengths.size), borders)


class Edges(Adjacency):
    """A network's graph, with the passes that exposures and measures need beside the engine's."""

    @abstractmethod
    def weight_scales(self) -> tuple[float, float]:
        """Return the edges' total absolute weight, and the weights' common unit or else 0."""

    @abstractmethod
    def strength(self) -> Floats:
        """Return the sum of the weights at each node."""

    def absolute_strength(self) -> Floats:
        """Return the sum of the absolute weights at each node."""
        if self.weight_sample.min(initial=0) < 0:
            return self.multiply(np.ones(self.indptr.size - 1), absolute=True)
        return self.strength()

    @abstractmethod
    def unweighted(self) -> "Edges":
        """Return the same edges with weights of 1."""

    @abstractmethod
    def diversity_index(self, exposure: Floats) -> float:
        """Return the sum over the edges of w (s_i - s_j)²."""

    @abstractmethod
    def send_to_ends(self, mean: Floats, nodes: Ints, middles: Floats, means: Floats) -> Mask:
        """Move each node in turn to the better end of its range; see `kernels.ends`."""

    def ties(self, nodes: Ints, others: Mask) -> Iterator[tuple[Ints, sp.csr_array]]:
        """Yield blocks of places in `nodes`, and their rows' entries that lead to the `others`."""
        for block in blocks(np.diff(self.indptr)[nodes]):
            rows = csr.rows_of(self.graph, nodes[block])
            rows.data *= others[rows.indices]
            rows.eliminate_zeros()
            yield block, rows

    def heaviest(self, nodes: Ints) -> Floats | float:
        """Return for each node at least the absolute weight of any edge to one of these nodes."""
        return float(np.abs(self.weight_sample).max()) if self.weight_sample.size else 1.0

    def components(self) -> Ints:
        """Number sets of nodes that no edge leaves: the connected components, if that is cheap."""
        return np.zeros(self.indptr.size - 1, np.int64)

    def require_all(self, what: str) -> None:
        """Raise InputError, which names `what`, unless all the edges are at hand."""

    def load(self) -> "Edges":
        return self


class EdgesInMemory(InMemory, Edges):
    """A network's graph whose arrays are in this process."""

    def weight_scales(self) -> tuple[float, float]:
        if not (weights := self._graph.weights).size:
            return self.entries / 2, 1.0
        blocks = np.array_split(weights, weights.size // _BLOCK + 1)
        return sum(float(np.abs(block).sum()) for block in blocks) / 2, common_unit(weights)

    def strength(self) -> Floats:
        if not self._graph.weights.size:
            return np.diff(self.indptr).astype(float)
        return self.multiply(np.ones(self.indptr.size - 1))

    def components(self) -> Ints:
        return csr.labels(self._graph)

    def unweighted(self) -> Edges:
        return EdgesInMemory(csr.unweighted(self._graph))

    def diversity_index(self, exposure: Floats) -> float:
        return csr.diversity_index(self._graph, exposure)

    def send_to_ends(self, mean: Floats, nodes: Ints, middles: Floats, means: Floats) -> Mask:
        return send_to_ends(self._graph, mean, nodes, middles, means)
