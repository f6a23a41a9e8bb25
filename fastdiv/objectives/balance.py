"""Balance: the mean over the readers of the variance of the exposures that they see.

A view's variance is the sum over its pairs of share × share × (s_i - s_j)². So the balance is the
diversity index on the graph that joins two nodes if somebody sees both, and the models of the index
serve it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from fastdiv.engine.pairs import Pairs
from fastdiv.engine.problem import Problem
from fastdiv.engine.problems.binary import BinaryProblem
from fastdiv.engine.problems.on_pairs import BinaryOnPairs, SidesOnPairs
from fastdiv.engine.settings import ON_PAIRS
from fastdiv.graph.feeds import is_one_way, row_totals
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.passes import Edges, EdgesInMemory, blocks
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask, dot, frozen
from fastdiv.objectives.flip import Flip
from fastdiv.objectives.objective import Objective
from fastdiv.objectives.sides import Sides
from fastdiv.runtime import memory

_SHORT_SUM = 32  # The usual allowance for rounding covers a sum of so many like terms.
_ENTRY_BYTES = 40  # Listing each node's readers takes this much for each entry.


class _PairEdges(Pairs, Edges):
    """The graph of pairs, with the passes that the models and their tables need."""

    @cached_property
    def _strength(self) -> Floats:
        return frozen(self.multiply(np.ones(self.factor.size)))

    def strength(self) -> Floats:
        return self._strength

    def weight_scales(self) -> tuple[float, float]:
        return float(self._strength.sum()) / 2, 0.0

    def diversity_index(self, exposure: Floats) -> float:
        return dot(exposure, self._strength * exposure - self.multiply(exposure))

    def ties(self, nodes: Ints, others: Mask) -> Iterator[tuple[Ints, sp.csr_array]]:
        targets = np.flatnonzero(others)
        read = self.columns(targets).T.tocsr()
        read = sp.csr_array((read.data, targets[read.indices], read.indptr), (others.size,) * 2)
        counts = np.diff(read.indptr).astype(float)
        counts += csr.multiply(csr.unweighted(self.read_by), counts, False)
        for block in blocks(np.minimum(counts[nodes], targets.size).astype(np.int64)):
            yield block, self.columns(nodes[block]) @ read

    def heaviest(self, nodes: Ints) -> Floats | float:
        rows, most = self.columns(nodes), np.zeros(self.factor.size)
        np.maximum.at(most, rows.indices, rows.data)
        most *= np.sqrt(self.factor)
        return most + csr.multiply(self.read_by, most, False)

    def unweighted(self) -> Edges:
        return EdgesInMemory(self.graph).unweighted()

    def send_to_ends(self, mean: Floats, nodes: Ints, middles: Floats, means: Floats) -> Mask:
        return EdgesInMemory(self.graph).send_to_ends(mean, nodes, middles, means)


def _read_by(net: NetworkData) -> csr.Graph:
    """Return each node's readers, with the weights scaled to a mean of 1 in each feed."""
    feeds = net.reads.graph
    if not (feeds.weights.size or is_one_way(net.feed)):
        return feeds
    memory.require(_ENTRY_BYTES * feeds.indices.size, "objective='balance'")
    count, weights = np.diff(feeds.indptr), np.ones(feeds.indices.size, bool)
    if feeds.weights.size:
        weights = feeds.weights / np.repeat(row_totals(feeds), count) * np.repeat(count, count)
    found = sp.csr_array((weights, feeds.indices, feeds.indptr), (net.size,) * 2).tocsc()
    weights = found.data if feeds.weights.size else np.empty(0)
    return csr.Graph(found.indptr.astype(np.int64), found.indices.astype(np.uint32), weights)


def _on_pairs(net: NetworkData) -> NetworkData:
    """Return the network whose diversity index is the balance of this one."""
    count, sides = np.diff(net.reads.indptr), len(net.scale.groups) if net.scale.is_nominal else 2
    each = sides / (2 * (sides - 1) * max(int(net.readers.sum()), 1))
    pairs = _PairEdges(_read_by(net), each * (count > 0) / (count + 1.0) ** 2)
    return replace(
        net,
        adjacency=pairs,
        diversity=net.balance(net.exposure),
        neighbour_exposure=frozen(net.scale.around(pairs, net.exposure)),
        units=net.units._replace(total_weight=pairs.weight_scales()[0], weight_unit=0.0),
    )


class Balance(Objective):
    """What the two models of balance share. Their `net` is the one on pairs."""

    name, settings = "balance", ON_PAIRS

    @classmethod
    def refusal(cls, net: NetworkData, mode: str, method: str) -> str | None:
        net.adjacency.require_all("objective='balance'")
        if net.adjacency.weight_sample.min(initial=0) < 0:
            return "takes no negative weights; drop those edges, or pass weight=None"
        if mode != "flip":
            return f"has no mode={mode!r}; use mode='flip'"
        if method in ("sdp", "glover", "gerschgorin", "eigenvalue", "rows"):
            return f"has no method={method!r}, which would need all pairs; use method='auto'"
        return None

    def __init__(self, net: NetworkData, *arguments: Any) -> None:
        self._given = net
        super().__init__(_on_pairs(net), *arguments)

    @property
    def rounding_error(self) -> float:
        lengths = np.diff([self._given.reads.indptr, self.net.adjacency.indptr])
        return super().rounding_error * (1 + float(lengths.max()) / _SHORT_SUM)

    def _fields(self) -> dict[str, Any]:
        return super()._fields() | {"ceiling": min(self.ceiling, 1.0)}

    def problem(self, amount: float) -> Problem:
        return self.terms(amount)

    def value(self, exposure: Floats) -> float:
        if self.net.acceptance is None:
            return self._given.balance(exposure)
        return self._expected(exposure)


class FlipBalance(Balance, Flip):
    """Balance with exposures from -1 to 1, or with two labels."""

    def terms(self, amount: float) -> BinaryProblem:
        return BinaryOnPairs.like(super().terms(amount))


class SidesBalance(Balance, Sides):
    """Balance with three or more sides."""

    _kind = SidesOnPairs
