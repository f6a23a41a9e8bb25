"""Read the graph objects of other libraries, without importing those libraries."""

import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple, cast

import numpy as np

from fastdiv.errors import InputError, examples, show
from fastdiv.graph import direction
from fastdiv.graph.argument_types import IgraphGraph, NetworkxGraph
from fastdiv.graph.matrices import Built, from_matrix, from_pairs
from fastdiv.graph.node_ids import Attributes, is_keyed, locate, own_ids, split_keyed
from fastdiv.graph.numbers import is_number
from fastdiv.graph.spelling import fold, pick_weights
from fastdiv.graph.square_frames import frame_matrix
from fastdiv.kernels.arrays import Array, Floats


class Source(NamedTuple):
    """A checked graph, its node ids, and a way to read its node attributes if it has any."""

    built: Built
    nodes: Array
    attributes: Attributes | None
    attribute_names: Callable[[], list[object]] = list


class EdgeOptions(NamedTuple):
    """The keywords of Network that say how edges are read."""

    weight: str | None
    default_weight: float | None
    duplicates: str | None
    feed: str | None


def unpack(graph: object, options: EdgeOptions, given: Iterable[object] = ()) -> Source:
    """Convert the `graph` argument of Network, of whichever library, to a Source.

    `given` holds the per-node arguments. Their keys decide which ids an igraph graph uses.
    """
    weight, default, duplicates, feed = options
    if default is not None and not is_number(default):
        raise InputError(f"default_weight={show(default)} must be a number")
    if weight is not None and not isinstance(weight, str):
        raise InputError(f"weight={show(weight)} must be an edge attribute's name, or None")
    if _is_instance(graph, "networkx", "Graph"):
        return _from_networkx(cast(NetworkxGraph, graph), options)
    if _is_instance(graph, "igraph", "Graph"):
        return _from_igraph(cast(IgraphGraph, graph), options, given)
    if weight not in ("weight", None):
        raise InputError(f"weight={weight!r} names an edge attribute, but a matrix has none")
    matrix, nodes = (
        frame_matrix(graph) if _is_instance(graph, "pandas", "DataFrame") else (graph, None)
    )
    built = from_matrix(matrix, weight is not None, duplicates, feed)
    return Source(built, np.arange(built.graph.indptr.size - 1) if nodes is None else nodes, None)


def _is_instance(graph: object, module: str, name: str) -> bool:
    """Return whether `graph` is of the class module.name, without importing the module."""
    return isinstance(graph, getattr(sys.modules.get(module), name, ()))


def _no_attribute(argument: str, name: str, kind: str, known: Iterable[object]) -> InputError:
    """Return the error for an argument that names an attribute which the graph lacks."""
    found = examples(known) or "none"
    return InputError(f"{argument}={name!r} is no {kind} attribute; the graph has {found}")


def _weight_name(
    weight: str | None, known: Collection[object], values: Callable[[str], list[object]]
) -> str | None:
    """Return the edge attribute that holds the weights, or None for an unweighted graph.

    The default, "weight", also matches spellings such as "Weight".
    """
    if weight != "weight":
        if weight is not None and weight not in known:
            raise _no_attribute("weight", weight, "edge", known)
        return weight

    def numbers(name: str) -> Floats | None:
        found = [np.nan if value is None else value for value in values(name)]
        return np.array(found, np.float64) if all(map(is_number, found)) else None

    names = [name for name in known if isinstance(name, str)]
    name = pick_weights(names, numbers, weight, "the graph")
    if name == "weight" or (name is not None and numbers(name) is not None):
        return name
    if unused := [other for other in names if other == name or "weight" in fold(other)]:
        use = f"weight={unused[0]!r} to use that, or " if numbers(unused[0]) is not None else ""
        raise InputError(
            f"the graph has no numbers under 'weight', but its edges have {examples(unused)}; "
            f"pass {use}weight=None to read it as unweighted"
        )
    return None


def _build(
    nodes: Array,
    pairs: Array,
    known: Collection[object],
    values: Callable[[str], list[object]],
    directed: bool,
    options: EdgeOptions,
) -> Built:
    """Build the graph from pairs of node positions, with the weights that the options name.

    `known` lists the edge attributes, and `values` returns one of them for every edge.
    """
    weight, default, duplicates, feed = options
    direction.require(feed, directed, "this graph")
    name = _weight_name(weight, known, values) if pairs.size else None
    weights = None if name is None else values(name)

    def where(e: int) -> str:
        return f"the edge from {show(nodes[pairs[e, 0]])} to {show(nodes[pairs[e, 1]])}"

    # networkx has nothing for a weight that an edge lacks, and igraph has None or NaN.
    if weights is not None and any(absent := [w is None or w != w for w in weights]):
        if default is None and not all(absent):
            raise InputError(
                f"{sum(absent):,} of {len(weights):,} edges have no weight, such as "
                f"{where(absent.index(True))}. Pass default_weight=1 to count them as 1, "
                "default_weight=0 to leave them out, or weight=None to ignore all weights"
            )
        filler = 1 if default is None else default
        weights = [filler if lacks else w for w, lacks in zip(weights, absent, strict=True)]
    source, target = pairs.T
    built = from_pairs(nodes.size, source, target, weights, duplicates, where, feed, directed)
    named = [] if name in (weight, None) else [f"weights from {name!r}"]
    return built._replace(notes=named + built.notes)


def _defaults(graph: NetworkxGraph, kind: str) -> Mapping[object, object]:
    """Return the default attributes of nodes or edges, which networkx keeps from a GraphML file."""
    found = getattr(graph, "graph", {}).get(f"{kind}_default")
    return found if isinstance(found, Mapping) else {}


def _from_networkx(graph: NetworkxGraph, options: EdgeOptions) -> Source:
    nodes = own_ids(list(graph), "graph")
    ends = own_ids([end for edge in graph.edges() for end in edge], "graph")
    of_nodes, of_edges = _defaults(graph, "node"), _defaults(graph, "edge")

    def values(name: str) -> list[object]:
        return [data.get(name, of_edges.get(name)) for *_, data in graph.edges(data=True)]

    def names() -> list[object]:
        return list(
            {key: None for _, data in graph.nodes(data=True) for key in data} | {**of_nodes}
        )

    def attributes(argument: str, name: str) -> list[object]:
        if name not in (known := names()):
            raise _no_attribute(argument, name, "node", known)
        return [data.get(name, of_nodes.get(name)) for _, data in graph.nodes(data=True)]

    pairs = locate(nodes, ends).reshape(-1, 2)
    known = {key: None for edge in graph.edges(data=True) for key in edge[-1]}
    built = _build(nodes, pairs, {**known, **of_edges}, values, graph.is_directed(), options)
    return Source(built, nodes, attributes, names)


def _igraph_ids(graph: IgraphGraph, given: Iterable[object]) -> Array:
    """Return an igraph graph's node ids: its vertex names if usable, or else its indices.

    The ids from `Graph.from_networkx` are used only if each mapping in `given` has all of them.
    """
    if "name" in graph.vs.attributes():
        names = graph.vs["name"]
        if None not in names and len(set(names)) == len(names):
            return own_ids(names, "graph")
        if any(map(is_keyed, given)) and any(map(is_number, names)):
            raise InputError(
                "the graph's vertex names are missing or repeated, so numbers cannot be matched to "
                "them; give the values as a list in the order of the vertices, or mend the names"
            )
    elif "_nx_name" in graph.vs.attributes():  # Graph.from_networkx keeps the old ids there.
        names = graph.vs["_nx_name"]
        keys = [set(split_keyed(v, "a mapping")[0].tolist()) for v in given if is_keyed(v)]
        if keys and len(set(names)) == len(names) and all(k.issuperset(names) for k in keys):
            return own_ids(names, "graph")
    return np.arange(graph.vcount())


def _from_igraph(graph: IgraphGraph, options: EdgeOptions, given: Iterable[object]) -> Source:
    nodes = _igraph_ids(graph, given)

    def attributes(argument: str, name: str) -> list[object]:
        if name not in graph.vs.attributes():
            raise _no_attribute(argument, name, "node", graph.vs.attributes())
        return graph.vs[name]

    def names() -> list[object]:
        return [name for name in graph.vs.attributes() if name != "_nx_name"]

    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    known, values = graph.es.attributes(), graph.es.__getitem__
    built = _build(nodes, pairs, known, values, graph.is_directed(), options)
    if "name" in graph.vs.attributes() and nodes.tolist() != graph.vs["name"]:
        built.notes.append("the vertex names are missing or repeated, so nodes go by their index")
    return Source(built, nodes, attributes, names)
