"""The Network type: a checked, immutable graph with an exposure and a cost for each node."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import scipy.sparse as sp

from fastdiv.checks import adjacency
from fastdiv.checks.graphs import Source, unpack
from fastdiv.checks.labels import to_exposure
from fastdiv.checks.nodes import Attributes, at_node, by_node, check_order, index_edges
from fastdiv.checks.numbers import RESPONSES, as_costs
from fastdiv.data import NetworkData, derive
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.storage import network_file
from fastdiv.views import summary
from fastdiv.views.export import to_networkx

if TYPE_CHECKING:
    import networkx as nx


class Network(summary.Summarised):
    """An undirected graph whose nodes have an exposure in [-1, 1] and a cost.

    Parameters
    ----------
    graph
        A SciPy sparse matrix, a dense array, a square DataFrame, a networkx graph or an igraph
        graph. Direction, self-loops and edges of weight 0 are dropped.
    exposure, cost
        An array in node order, a mapping or Series by node, a node attribute's name, or one
        number for all. Costs default to 1; `inf` marks a node that must not change.
    weight
        The edge attribute that holds weights. The default also finds `Weight` and the like.
        None ignores weights.
    sides
        The exposure of each label, as in `{"R": 1, "D": -1, "I": 0}`. Two labels need none.
    duplicates
        "max" or "sum": the weight of a pair that is listed twice or in both directions.
    acceptance, max_shift
        Given like `cost`. A chosen node takes its change with the probability `acceptance`
        (default 1), and moves by at most `max_shift` (default 2, no limit).
    """

    _data: NetworkData

    def __init__(
        self,
        graph: Any,
        exposure: Any,
        *,
        cost: Any = None,
        weight: str | None = "weight",
        sides: Mapping[Any, float] | None = None,
        duplicates: str = "max",
        acceptance: Any = None,
        max_shift: Any = None,
    ) -> None:
        given = {
            "exposure": exposure,
            "cost": cost,
            "acceptance": acceptance,
            "max_shift": max_shift,
        }
        source = unpack(graph, weight, duplicates, given.values())
        _fill(self, _check(source, sides, **given))
        for name, values in given.items():
            check_order(values, name, source.nodes)

    @classmethod
    def from_edges(
        cls,
        source: Any,
        target: Any,
        exposure: Any,
        *,
        weight: Any = None,
        cost: Any = None,
        sides: Mapping[Any, float] | None = None,
        duplicates: str = "max",
        acceptance: Any = None,
        max_shift: Any = None,
    ) -> "Network":
        """Build a network from arrays, lists or table columns of node ids.

        A mapping or Series as `exposure` gives the nodes and their order. An array of length n
        stands for the nodes 0 to n - 1. With one number, the nodes are the ids in the edges.
        `weight` holds one number an edge.
        """
        nodes, first, second = index_edges(source, target, exposure)
        built = adjacency.from_pairs(nodes.size, first, second, weight, duplicates)
        responses = {"acceptance": acceptance, "max_shift": max_shift}
        parts = _check(Source(built, nodes, None), sides, exposure, cost, **responses)
        return _fill(object.__new__(cls), parts)

    @property
    def n_nodes(self) -> int:
        return self._data.nodes.size

    @property
    def n_edges(self) -> int:
        return self._data.graph.indices.size // 2

    @property
    def nodes(self) -> Array:
        """The node ids, in the order of every per-node array. Read-only."""
        return self._data.nodes.view()

    @property
    def exposure(self) -> Floats:
        """Each node's exposure. Read-only."""
        return self._data.exposure.view()

    @property
    def cost(self) -> Floats:
        """The cost of changing each node. Read-only."""
        return self._data.cost.view()

    @property
    def acceptance(self) -> Floats:
        """The probability that each node takes its change, if chosen. Read-only."""
        return self._data.probability

    @property
    def max_shift(self) -> Floats:
        """How far each node's exposure may move; 2 is no limit. Read-only."""
        return self._data.shift_limit

    def to_networkx(self) -> "nx.Graph":
        """A new graph with the attributes `exposure`, `cost` and any others, and `weight`."""
        columns = {"exposure": self._data.exposure, **self._data.columns()}
        return to_networkx(self._data.graph, self._data.nodes, columns)

    def to_scipy(self) -> sp.csr_array:
        """The symmetric weight matrix, as a copy."""
        return adjacency.to_scipy(self._data.graph)

    def largest_component(self) -> "Network":
        """The connected component with the most nodes; of equals, the one that starts first."""
        label = np.zeros(self.n_nodes, np.int64)
        if csr.components(self._data.graph, label) == 1:
            return self
        keep = np.flatnonzero(label == np.bincount(label).argmax())
        graph = csr.seal(*csr.subgraph(self._data.graph, keep))
        notes = (*self._data.notes, f"largest component: {keep.size:,} of {self.n_nodes:,} nodes")
        values = {name: column[keep] for name, column in self._data.columns().items()}
        return assemble(
            graph, self._data.nodes[keep], self._data.exposure[keep], notes=notes, **values
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the network to one file that `fastdiv.load` opens. Replaces it atomically."""
        network_file.write(path, self._data.stored())

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Network is immutable; build a new one")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Network is immutable; build a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickles name `assemble`, so it stays here. Without the optional values, 1.0.0 opens them.
        parts = self._data.stored()
        return assemble, tuple(parts if len(self._data.columns()) > 1 else parts[:5])

    def _rows(self) -> summary.Rows:
        number, s, weights = summary.number, self._data.exposure, self._data.graph.weights
        finite = self._data.cost[np.isfinite(self._data.cost)]
        sides = f"{(s < 0).sum():,} negative, {(s > 0).sum():,} positive"
        if neutral := (s == 0).sum():
            sides += f", {neutral:,} neutral"
        cost = "1 each" if (finite == 1).all() else f"{number(finite.sum())} in total"
        if opted_out := self.n_nodes - finite.size:
            cost += f", {opted_out:,} opted out"
        spread = "none"
        if weights.size:
            spread = f"{number(weights.min())} to {number(weights.max())}"
            spread += f", {number(weights.sum() / 2)} in total"
        return [
            ("exposure", sides),
            ("weights", spread),
            ("cost", cost),
            *(
                (name, summary.span(values))
                for name, values in list(self._data.columns().items())[1:]
            ),
            ("diversity", number(self._data.diversity)),
            *(("" if i else "input", note) for i, note in enumerate(self._data.notes)),
        ]

    def _title(self) -> str:
        return f"Network: {self.n_nodes:,} nodes, {self.n_edges:,} edges"


def load(path: str | os.PathLike[str]) -> Network:
    """Open a file that `Network.save` wrote. It is checked in full and memory-mapped."""
    return assemble(*network_file.read(path))


def assemble(
    graph: csr.Graph,
    nodes: Array,
    exposure: Floats,
    cost: Floats,
    notes: Iterable[str],
    acceptance: Floats | None = None,
    max_shift: Floats | None = None,
) -> Network:
    """A Network that takes over parts which have passed the checks in `fastdiv.checks`."""
    parts = network_file.Stored(graph, nodes, exposure, cost, tuple(notes), acceptance, max_shift)
    return _fill(object.__new__(Network), parts)


def data_of(net: Network) -> NetworkData:
    """Return the arrays behind a network, for use within the package."""
    return net._data


def with_responses(net: Network, **responses: Any) -> Network:
    """The same graph, which is not copied, with another `acceptance` or `max_shift`."""
    checked = _responses(responses, net.nodes, None)
    return assemble(*data_of(net).stored()._replace(**checked)) if checked else net


def _responses(
    given: Mapping[str, Any], nodes: Array, attributes: Attributes | None
) -> dict[str, Any]:
    return {
        name: RESPONSES[name](by_node(values, name, nodes, attributes), at_node(nodes))
        for name, values in given.items()
        if values is not None
    }


def _fill(net: Network, parts: network_file.Stored) -> Network:
    vars(net)["_data"] = derive(parts)
    return net


def _check(
    source: Source, sides: Mapping[Any, float] | None, exposure: Any, cost: Any, **responses: Any
) -> network_file.Stored:
    (graph, notes), nodes, attributes = source
    where = at_node(nodes)
    exposures, detected = to_exposure(
        by_node(exposure, "exposure", nodes, attributes), sides, where
    )
    costs = as_costs(by_node(1 if cost is None else cost, "cost", nodes, attributes), where)
    checked = _responses(responses, nodes, attributes)
    return network_file.Stored(graph, nodes, exposures, costs, detected + notes, **checked)
