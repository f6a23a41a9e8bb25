"""The arrays behind a Network. Solvers and measures take these, and not the public class."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fastdiv.errors import InputError
from fastdiv.graph.argument_types import Feed
from fastdiv.graph.labels import SideNames
from fastdiv.graph.numbers import NO_LIMIT
from fastdiv.graph.passes import Edges, EdgesInMemory
from fastdiv.graph.scales import Scores, scale_of
from fastdiv.graph.units import common_unit
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Array, Floats, Mask, frozen

if TYPE_CHECKING:
    import pandas as pd


class Stored(NamedTuple):
    """The arrays that define a network, as a file or a pickle holds them."""

    graph: csr.Graph
    nodes: Array
    exposure: Floats
    cost: Floats
    notes: Sequence[str]
    acceptance: Floats | None = None
    max_shift: Floats | None = None
    attributes: "pd.DataFrame | None" = None
    sides: SideNames = None
    feed: Feed | None = None
    feeds: csr.Graph | None = None


class Units(NamedTuple):
    """The total absolute weight, and the largest unit of which each kind of number is a multiple.

    A unit of 0 means that there is none.
    """

    total_weight: float
    weight_unit: float
    exposure_unit: float
    cost_unit: float


@dataclass(frozen=True, eq=False)
class NetworkData:
    """A checked network as read-only arrays, with the sums that every solve needs."""

    adjacency: Edges
    nodes: Array
    exposure: Floats
    cost: Floats
    notes: tuple[str, ...]
    acceptance: Floats | None
    """None if every node accepts its change."""
    max_shift: Floats | None
    """None if no node's shift is limited."""
    diversity: float
    neighbour_exposure: Floats
    """The weighted sum of the exposures of each node's neighbours."""
    units: Units
    scale: Scores
    """What the exposures mean."""
    attributes: "pd.DataFrame | None" = None
    """The user's own columns in node order, or None. They are shared, so never change them."""
    feed: Feed | None = None
    """Which end of the given edges reads the other. If set, the weights are shares of feeds."""
    feeds: Edges | None = None
    """With `feed`, a row for each node with those whom it reads. These rows are not symmetric."""

    @property
    def graph(self) -> csr.Graph:
        """The edges as kernels take them. Raises InputError if they are not in memory."""
        return self.adjacency.graph

    @property
    def reads(self) -> Edges:
        """A row for each node with those whom it reads: its feed, or else all its neighbours."""
        return self.feeds or self.adjacency

    @property
    def readers(self) -> Mask:
        """The nodes that read somebody."""
        return np.diff(self.reads.indptr) > 0

    def balance(self, exposure: Floats) -> float:
        """Return the mean balance of the readers at these exposures, or 0 if there is none."""
        readers = self.readers
        return float(
            self.scale.balance(self.reads, exposure)[readers].sum() / max(readers.sum(), 1)
        )

    @property
    def size(self) -> int:
        return self.nodes.size

    @property
    def is_plain(self) -> bool:
        """Whether every node accepts its change, and may move any distance."""
        return self.acceptance is None and self.max_shift is None

    @property
    def probability(self) -> Floats:
        """Each node's acceptance, also where all have the default."""
        return np.broadcast_to(1.0 if self.acceptance is None else self.acceptance, self.size)

    @property
    def shift_limit(self) -> Floats:
        """Each node's `max_shift`, also where all have the default."""
        return np.broadcast_to(NO_LIMIT if self.max_shift is None else self.max_shift, self.size)

    def columns(self) -> dict[str, Floats]:
        """Return the costs by name, and `acceptance` and `max_shift` where they are set."""
        found = {"cost": self.cost, "acceptance": self.acceptance, "max_shift": self.max_shift}
        return {name: values for name, values in found.items() if values is not None}

    def stored(self) -> Stored:
        """Return the arrays that define the network, without those derived from them."""
        graph, feeds = self.graph, None if self.feeds is None else self.feeds.graph
        return self.without_edges()._replace(graph=graph, feeds=feeds)

    def without_edges(self) -> Stored:
        """Return the arrays of `stored` that go by node, with a graph that has no edges."""
        essentials = csr.edgeless(self.size), self.nodes, self.exposure, self.cost, self.notes
        return Stored(
            *essentials,
            self.acceptance,
            self.max_shift,
            self.attributes,
            self.scale.names,
            self.feed,
        )

    @property
    def sums(self) -> tuple[float, Floats]:
        """The two values that depend on both the edges and the exposures."""
        return self.diversity, self.neighbour_exposure

    def with_cost(self, cost: Floats) -> "NetworkData":
        """Return the same network with other costs. O(n)."""
        units = self.units._replace(cost_unit=common_unit(cost))
        return replace(self, cost=frozen(cost), units=units)

    def with_edges(self, change: Callable[[Edges], Edges]) -> "NetworkData":
        """Return the same network with its edges, and those of its feeds, held in another way."""
        feeds = None if self.feeds is None else change(self.feeds)
        return replace(self, adjacency=change(self.adjacency), feeds=feeds)

    def __reduce__(self) -> tuple[object, ...]:
        """Unpickle through `derive`, which makes the arrays read-only again."""
        return derive, (self.without_edges(), self.adjacency, self.sums, self.feeds)


def _unless_default(default: float, values: Floats | None) -> Floats | None:
    """Return the values as a read-only array, or None if all of them are the default."""
    return None if values is None or (values == default).all() else frozen(values)


def check_nominal(weights: Floats, max_shift: Floats | None) -> None:
    """Refuse what a network cannot have if its sides are labels without an order."""
    with_sides = "a network with sides='all' or a list of sides"
    if weights.min(initial=0) < 0:
        raise InputError(
            f"{with_sides} takes no negative weights; drop those edges, or pass weight=None"
        )
    if max_shift is not None and (max_shift < NO_LIMIT).any():
        raise InputError(f"{with_sides} takes no max_shift, since its sides are no distance apart")


def derive(
    parts: Stored,
    adjacency: Edges | None = None,
    sums: tuple[float, Floats] | None = None,
    feeds: Edges | None = None,
) -> NetworkData:
    """Take over arrays that have passed the checks, and compute the `sums` unless given. O(m).

    `adjacency` and `feeds` take the place of the rows in `parts`.
    """
    feeds = feeds if parts.feeds is None else EdgesInMemory(parts.feeds)
    adjacency, exposure = adjacency or EdgesInMemory(parts.graph), frozen(parts.exposure)
    scale, max_shift = scale_of(parts.sides), _unless_default(NO_LIMIT, parts.max_shift)
    if scale.is_nominal:
        check_nominal(adjacency.weight_sample, max_shift)
    sums = sums or (scale.index(adjacency, exposure), scale.around(adjacency, exposure))
    return NetworkData(
        adjacency=adjacency,
        nodes=frozen(parts.nodes),
        exposure=exposure,
        cost=frozen(parts.cost),
        notes=tuple(parts.notes),
        acceptance=_unless_default(1, parts.acceptance),
        max_shift=max_shift,
        diversity=sums[0],
        neighbour_exposure=frozen(sums[1]),
        units=Units(*adjacency.weight_scales(), common_unit(exposure), common_unit(parts.cost)),
        scale=scale,
        attributes=parts.attributes,
        feed=parts.feed,
        feeds=feeds,
    )
