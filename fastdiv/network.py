"""The Network type: a checked, immutable graph with an exposure and a cost for each node."""

import os
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np
import scipy.sparse as sp

from fastdiv.errors import InputError
from fastdiv.graph import matrices
from fastdiv.graph.argument_types import (
    AttributesLike,
    Duplicates,
    EdgeEnds,
    EdgeWeights,
    Feed,
    GraphLike,
    NodeValues,
    Sides,
)
from fastdiv.graph.attribute_columns import as_attributes, reader_of
from fastdiv.graph.feeds import check_feed
from fastdiv.graph.foreign_graphs import EdgeOptions, Source, unpack
from fastdiv.graph.labels import SideNames, to_exposure
from fastdiv.graph.network_data import NetworkData, Stored, derive
from fastdiv.graph.node_ids import (
    Attributes,
    at_node,
    by_node,
    check_order,
    index_edges,
    mention_order,
)
from fastdiv.graph.numbers import RESPONSES, as_costs
from fastdiv.graph.spelling import ANY_WEIGHT
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.report import summary
from fastdiv.report.export import to_networkx
from fastdiv.report.network_summary import network_rows
from fastdiv.report.polarisation import measures
from fastdiv.storage import network_file

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

_NUMBERS = {"cost": as_costs, **RESPONSES}  # The arguments that give a number for each node.
_N = TypeVar("_N", bound="Network")


class Network(summary.Summarised):
    """A graph whose nodes have an exposure and a cost.

    A node's exposure says what content it sees, from one side's (-1) to the other's (+1). With
    `sides`, it can also be one of many labels. A network is checked once and is immutable. It never
    changes or keeps the arrays that it is given.

    Parameters
    ----------
    graph : matrix or graph
        A SciPy sparse matrix, a dense array, a square DataFrame, a networkx graph or an igraph
        graph. Self-loops and edges of weight 0 are dropped, and so is direction without `feed`.
    exposure : array, mapping, Series, str or float
        An array in node order, a mapping or Series by node id, the name of a node attribute, or one
        number for all nodes. Exactly two labels become -1 and +1, in sorted order.
    cost : array, mapping, Series, str or float, default 1
        The cost of changing each node, given like `exposure`. One that costs `inf` never changes.
    weight : str or None, default "weight"
        The edge attribute that holds the weights. The default also finds spellings such as
        `Weight`. None ignores the weights.
    default_weight : float, optional
        The weight of an edge that has none while others do. 0 leaves such edges out.
    sides : mapping, list or "all", optional
        The exposure of each label, as in `{"R": 1, "D": -1, "I": 0}`. "all" or a list of up to
        1,000 labels makes each a side of its own, and every tie between two of them counts alike.
        Weights must then not be negative, and `max_shift` does not apply.
    duplicates : {"max", "sum"}, optional
        How to merge the weights of a pair that is listed twice or in both directions. It is
        needed only where they differ.
    acceptance : array, mapping, Series, str or float, default 1
        The probability that a chosen node takes its change.
    max_shift : array, mapping, Series, str or float, default 2
        How far a chosen node's exposure may move. The default is no limit.
    attributes : DataFrame, list of str or True, optional
        Your own columns, such as names, to keep with the nodes. Pass a DataFrame that is indexed by
        node id. For a networkx or igraph graph, you may also name its node attributes, or pass True
        for all of them.
    feed : {"source", "target", "both"}, optional
        Which end of an edge reads the other. Each reader's weights are then scaled to a sum of 1,
        so the index counts shares of feeds instead of ties. In a matrix, the row is the source. An
        undirected graph object takes only "both". Weights must not be negative.

    Raises
    ------
    InputError
        If an argument cannot be used. The message names the cause.

    See Also
    --------
    Network.from_edges, fastdiv.read, fastdiv.load

    Examples
    --------
    >>> import fastdiv as fd
    >>> net = fd.Network([[0, 1, 0], [1, 0, 1], [0, 1, 0]], ["left", "left", "right"])
    >>> net.n_edges, net.exposure.tolist()
    (2, [-1.0, -1.0, 1.0])
    """

    _data: NetworkData

    def __init__(
        self,
        graph: GraphLike,
        exposure: NodeValues,
        *,
        cost: NodeValues | None = None,
        weight: str | None = ANY_WEIGHT,
        default_weight: float | None = None,
        sides: Sides | None = None,
        duplicates: Duplicates | None = None,
        acceptance: NodeValues | None = None,
        max_shift: NodeValues | None = None,
        attributes: AttributesLike | None = None,
        feed: Feed | None = None,
    ) -> None:
        check_feed(feed)
        numbers = {"cost": cost, "acceptance": acceptance, "max_shift": max_shift}
        how = EdgeOptions(weight, default_weight, duplicates, feed)
        source = unpack(graph, how, [exposure, *numbers.values()])
        _fill(self, derive(_check(source, exposure, sides, numbers, attributes, feed)))
        for name, values in {"exposure": exposure, **numbers}.items():
            check_order(values, name, source.nodes)

    @classmethod
    def from_edges(
        cls,
        source: EdgeEnds,
        target: EdgeEnds,
        exposure: NodeValues,
        *,
        weight: EdgeWeights | None = None,
        cost: NodeValues | None = None,
        sides: Sides | None = None,
        duplicates: Duplicates | None = None,
        acceptance: NodeValues | None = None,
        max_shift: NodeValues | None = None,
        attributes: AttributesLike | None = None,
        feed: Feed | None = None,
    ) -> "Network":
        """Build a network from the node ids at the two ends of each edge.

        Parameters
        ----------
        source, target : array, list or table column
            The ids at the ends of each edge. Self-loops are dropped, and so is direction without
            `feed`.
        exposure : mapping, Series, array, str or float
            Each node's exposure in [-1, 1], or its label. The keys of a mapping or Series are the
            nodes, in their order. An array of length n stands for the nodes 0 to n - 1. With one
            number or the name of a column of `attributes`, the nodes are the ids in the edges.
        weight : array, optional
            A number for each edge. By default, every edge weighs 1.
        cost : mapping, Series, array, str or float, default 1
            The cost of changing each node. A node that costs `inf` never changes.
        sides : mapping, list or "all", optional
            The exposure of each label, as in `{"R": 1, "D": -1}`. Two labels need none. "all" or a
            list makes each label a side of its own.
        duplicates : {"max", "sum"}, optional
            How to merge the weights of a pair that is listed twice or in both directions. It is
            needed only where they differ.
        acceptance : mapping, Series, array, str or float, default 1
            The probability that a chosen node takes its change.
        max_shift : mapping, Series, array, str or float, default 2
            How far a chosen node's exposure may move. The default is no limit.
        attributes : DataFrame, optional
            Your own columns, such as names, indexed by node id.
        feed : {"source", "target", "both"}, optional
            Which end of an edge reads the other: "source" for follower and followee, "target" for
            author and reader, "both" for friends. The index then counts shares of feeds.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If an argument cannot be used, as when an edge's end has no exposure.

        Examples
        --------
        >>> import fastdiv as fd
        >>> net = fd.Network.from_edges(["a", "b"], ["b", "c"], {"a": 1, "b": 1, "c": -1})
        >>> net.nodes.tolist(), fd.diversity(net)
        (['a', 'b', 'c'], 4.0)
        """
        check_feed(feed)
        nodes, first, second = index_edges(source, target, exposure)
        built = matrices.from_pairs(nodes.size, first, second, weight, duplicates, feed=feed)
        numbers = {"cost": cost, "acceptance": acceptance, "max_shift": max_shift}
        parts = _check(Source(built, nodes, None), exposure, sides, numbers, attributes, feed)
        return wrap(cls, derive(parts))

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return self._data.nodes.size

    @property
    def n_edges(self) -> int:
        """The number of edges, each counted once. Two nodes that read each other have one."""
        return self._data.adjacency.entries // 2

    @property
    def nodes(self) -> Array:
        """The node ids, in the order of every per-node array. The array is read-only."""
        return self._data.nodes.view()

    @property
    def exposure(self) -> Array:
        """Each node's exposure, which is a label if `sides` is a list. The array is read-only."""
        return self._data.scale.shown(self._data.exposure).view()

    @property
    def sides(self) -> list[Hashable] | dict[Hashable, float] | None:
        """The list of sides; or the exposure of each label, if labels became numbers; or None."""
        return None if (names := self._data.scale.names) is None else names.copy()

    @property
    def feed(self) -> Feed | None:
        """Which end of an edge reads the other: "source", "target" or "both"; or None."""
        return self._data.feed

    @property
    def cost(self) -> Floats:
        """The cost of changing each node. The array is read-only."""
        return self._data.cost.view()

    @property
    def acceptance(self) -> Floats:
        """The probability that each node takes its change if chosen. The array is read-only."""
        return self._data.probability

    @property
    def max_shift(self) -> Floats:
        """How far each node's exposure may move; 2 is no limit. The array is read-only."""
        return self._data.shift_limit

    @property
    def attributes(self) -> "pd.DataFrame":
        """A copy of your own columns, if there are any, in node order and indexed by id."""
        import pandas as pd

        nodes, table = self._data.nodes, self._data.attributes
        ids = pd.Index(nodes, dtype=nodes.dtype, name="node", copy=True, tupleize_cols=False)
        return pd.DataFrame(index=ids) if table is None else table.copy().set_axis(ids)

    def replace(
        self,
        *,
        exposure: NodeValues | None = None,
        cost: NodeValues | None = None,
        acceptance: NodeValues | None = None,
        max_shift: NodeValues | None = None,
        attributes: AttributesLike | None = None,
        sides: Sides | None = None,
    ) -> "Network":
        """Return a network with other values for its nodes. The graph is shared, not copied.

        Whatever is not given stays as it is.

        Parameters
        ----------
        exposure, cost, acceptance, max_shift : array, mapping, Series, str or float, optional
            The new values: an array in node order, a mapping or Series by node id, the name of one
            of the attributes, or one number for all nodes.
        attributes : DataFrame or list of str, optional
            A table indexed by node id that takes the place of the present attributes, or the names
            of those to keep. An empty list drops them all.
        sides : mapping, list or "all", optional
            How to read the labels in the new `exposure`, or else the present labels. By default, a
            network whose sides are a list keeps that list.

        Returns
        -------
        Network

        Raises
        ------
        InputError
            If a value cannot be used.

        Examples
        --------
        >>> import fastdiv as fd
        >>> net = fd.datasets.load("karate")
        >>> fd.solve(net, 4).diversity, fd.solve(net.replace(cost=2), 4).diversity
        (184.0, 132.0)
        """
        parts, nodes = self._data.without_edges(), self._data.nodes
        numbers = {"cost": cost, "acceptance": acceptance, "max_shift": max_shift}
        ordered = {"exposure": exposure, **numbers}
        if sides is not None and exposure is None:
            exposure = _present_labels(self._data)
        if attributes is not None:
            parts = parts._replace(attributes=as_attributes(attributes, nodes, parts.attributes))
        read = reader_of(parts.attributes, reader_of(self._data.attributes))
        changed, notes = _check_numbers(numbers, nodes, read), list[str]()
        if exposure is not None:
            values = by_node(exposure, "exposure", nodes, read)
            if sides is None and self._data.scale.is_nominal:
                sides = self._data.scale.groups
            changed["exposure"], names, notes = to_exposure(values, sides, at_node(nodes))
            parts = parts._replace(sides=names)
        for name, given in ordered.items():
            mention_order(given, name, nodes)
        # The older notes may say where the values that are now gone came from.
        notes = [f"replaced since: {', '.join(changed)}", *notes] if changed else []
        kept = [note for note in parts.notes if note not in notes]
        return _with_arrays(self, parts._replace(notes=kept + notes), changed)

    def measures(self, *, opinions: bool = False) -> "pd.Series":
        """Measure how divided the network is, in the terms that studies of polarisation report.

        Edges count by their weight. A node's side is its label, or the sign of its exposure. With
        `feed`, an edge's weight is its share of its readers' feeds.

        Parameters
        ----------
        opinions : bool, default False
            Whether to add `opinion_polarisation`, Σ (z - mean z)², and `opinion_disagreement`,
            zᵀLz, for the opinions z = (I + L)⁻¹ s of Friedkin and Johnsen. They are NaN for labels.

        Returns
        -------
        Series
            diversity
                The sum over the edges of w (s_i - s_j)².
            across
                The share of the absolute weight on edges between two sides. With `feed`, that is
                the mean over readers of the share of their feed from another side.
            e_i_index
                (across - within) / (across + within), after Krackhardt and Stern. An edge between
                a neutral node and a side counts as neither.
            assortativity
                The correlation of the exposures at the two ends of an edge. With three or more
                sides, it is Newman's coefficient for categories.
            modularity
                Newman's modularity of the division into sides.
            no_tie_across
                The share of the users with a tie who have none to another side. With `feed`, it is
                the share of the readers who read nobody on another side.
            balance
                The mean over readers of the variance of the exposures that they see, their own
                among them. It is 1 if all sides have equal shares, and 0 if one has all.
            lopsided
                The share of the readers for whom one side is at least 80% of what they see.

            Neutral users have no other side, so they are left out of `no_tie_across`, and with
            `feed` out of `across`. A measure is NaN where it is undefined, as modularity is with
            negative weights.

        Examples
        --------
        >>> import fastdiv as fd
        >>> fd.datasets.load("karate").measures().round(2).to_dict()  # doctest: +ELLIPSIS
        {'diversity': 40.0, 'across': 0.13, 'e_i_index': -0.74, 'assortativity': 0.74, ...}
        """
        import pandas as pd

        data = self._data
        return pd.Series(measures(data, data.exposure, data.diversity, opinions))

    def to_networkx(self) -> "nx.Graph":
        """Convert the network to a new networkx graph.

        Returns
        -------
        networkx.Graph
            Its nodes have `exposure`, `cost`, your own attributes and, where they are set,
            `acceptance` and `max_shift`. Its edges have `weight`, unless all weights are 1. With
            `feed`, it is a DiGraph whose weights are the shares of each reader's feed.

        Raises
        ------
        ImportError
            If networkx is not installed.

        Examples
        --------
        >>> import fastdiv as fd
        >>> fd.datasets.load("karate").to_networkx().nodes[0]
        {'exposure': -1.0, 'cost': 1.0}
        """
        return to_networkx(self._data, {"exposure": self.exposure, **self._data.columns()})

    def to_scipy(self) -> sp.csr_array:
        """Return a copy of the symmetric weight matrix.

        Returns
        -------
        scipy.sparse.csr_array
            Its rows and columns are in the order of `nodes`. With `feed`, an entry is the share
            that each of the two nodes has in the other's feed, added up.

        Examples
        --------
        >>> import fastdiv as fd
        >>> fd.Network.from_edges([0], [1], 1, weight=[3]).to_scipy().toarray().tolist()
        [[0.0, 3.0], [3.0, 0.0]]
        """
        return matrices.to_scipy(self._data.graph)

    def largest_component(self) -> "Network":
        """Return the connected component with the most nodes.

        Returns
        -------
        Network
            The component, whose nodes keep their ids, values and attributes. Of several that are
            equally large, it is the one whose first node comes first.

        Examples
        --------
        >>> import fastdiv as fd
        >>> fd.Network.from_edges([0, 2, 3], [1, 3, 4], 1).largest_component().nodes.tolist()
        [2, 3, 4]
        """
        data, label = self._data, csr.labels(self._data.graph)
        if not label.any():
            return self
        keep = np.flatnonzero(label == np.bincount(label).argmax())
        graph = csr.seal(*csr.subgraph(data.graph, keep))
        notes = (*data.notes, f"largest component: {keep.size:,} of {self.n_nodes:,} nodes")
        values: dict[str, Any] = {name: column[keep] for name, column in data.columns().items()}
        if data.attributes is not None:
            values["attributes"] = data.attributes.take(keep).reset_index(drop=True)
        if data.feeds is not None:  # A component has whole feeds, so their shares stay as they are.
            values |= {"feed": data.feed, "feeds": csr.seal(*csr.subgraph(data.feeds.graph, keep))}
        return assemble(
            graph, data.nodes[keep], data.exposure[keep], notes=notes, sides=self.sides, **values
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the network to one file, which `fastdiv.load` opens at once.

        Parameters
        ----------
        path : str or path
            The file, by convention with the suffix ".fdv". An older one is replaced atomically.

        Raises
        ------
        InputError
            If the folder does not exist, or if an id or an attribute is of a type that the file
            cannot hold. Ids must be numbers, text or tuples of those.

        Examples
        --------
        >>> import fastdiv as fd
        >>> fd.datasets.load("karate").save("karate.fdv")
        >>> fd.load("karate.fdv").n_edges
        78
        """
        network_file.write(path, self._data.stored())

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a Network is immutable; make a changed one with replace()")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a Network is immutable; make a changed one with replace()")

    def __reduce__(self) -> tuple[object, ...]:
        return assemble, tuple(self._data.stored())

    def _rows(self) -> summary.Rows:
        return network_rows(self._data)

    def _title(self) -> str:
        return f"Network: {self.n_nodes:,} nodes, {self.n_edges:,} edges"


def load(path: str | os.PathLike[str]) -> Network:
    """Open a file that `Network.save` wrote. The public `fastdiv.load` also opens folders."""
    return assemble(*network_file.read(path))


def assemble(
    graph: csr.Graph,
    nodes: Array,
    exposure: Floats,
    cost: Floats,
    notes: Iterable[str],
    acceptance: Floats | None = None,
    max_shift: Floats | None = None,
    attributes: "pd.DataFrame | None" = None,
    sides: SideNames = None,
    feed: Feed | None = None,
    feeds: csr.Graph | None = None,
) -> Network:
    """Return a Network that takes over parts which have passed the checks in `fastdiv.graph`.

    Pickles name this function, so it must stay here with its arguments in this order.
    """
    optional = acceptance, max_shift, attributes, sides, feed, feeds
    return wrap(Network, derive(Stored(graph, nodes, exposure, cost, tuple(notes), *optional)))


def data_of(net: Network) -> NetworkData:
    """Return the arrays behind a network, for use within the package."""
    return net._data


def with_responses(net: Network, **responses: NodeValues | None) -> Network:
    """Return the network with another `acceptance` or `max_shift`, and with the same notes."""
    data = data_of(net)
    checked = _check_numbers(responses, data.nodes, reader_of(data.attributes))
    return _with_arrays(net, data.without_edges(), checked) if checked else net


def _present_labels(data: NetworkData) -> Array:
    if (labels := data.scale.labels(data.exposure)) is None:
        raise InputError(
            "sides= needs each node's label, but several labels have become one exposure; pass "
            "the labels as exposure= too"
        )
    return labels


def _with_arrays(net: Network, parts: Stored, arrays: Mapping[str, Floats]) -> Network:
    """Return a network with the edges of `net` and the nodes of `parts`, but the named arrays."""
    data, parts = data_of(net), Stored(**{**parts._asdict(), **arrays})
    sums = None if "exposure" in arrays else data.sums
    return wrap(type(net), derive(parts, data.adjacency, sums, data.feeds))


def wrap(kind: type[_N], data: NetworkData) -> _N:
    """Return a network of that class with these arrays, for use within the package."""
    _fill(net := object.__new__(kind), data)
    return net


def _fill(net: Network, data: NetworkData) -> None:
    """Give a new Network its data, which its own `__setattr__` would refuse."""
    vars(net)["_data"] = data


def _check_numbers(
    given: Mapping[str, NodeValues | None], nodes: Array, read: Attributes | None
) -> dict[str, Floats]:
    """Convert those of `cost`, `acceptance` and `max_shift` that are given to checked arrays."""
    return {
        name: _NUMBERS[name](by_node(values, name, nodes, read), at_node(nodes))
        for name, values in given.items()
        if values is not None
    }


def _check(
    source: Source,
    exposure: NodeValues,
    sides: Sides | None,
    numbers: Mapping[str, NodeValues | None],
    attributes: AttributesLike | None,
    feed: Feed | None,
) -> Stored:
    """Check the values of a graph's nodes, and return them with the graph."""
    (graph, notes, feeds), nodes = source.built, source.nodes
    table = as_attributes(attributes, nodes, source)
    read = reader_of(table, source.attributes)
    values = by_node(exposure, "exposure", nodes, read)
    exposures, names, detected = to_exposure(values, sides, at_node(nodes))
    checked: dict[str, Any] = {"cost": np.ones(nodes.size), **_check_numbers(numbers, nodes, read)}
    parts = Stored(graph, nodes, exposures, notes=detected + notes, **checked)
    return parts._replace(attributes=table, sides=names, feed=feed, feeds=feeds)
