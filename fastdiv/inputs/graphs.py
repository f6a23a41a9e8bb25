"""Take apart the graph objects of other libraries, without importing those libraries."""

import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fastdiv.arrays import Array
from fastdiv.errors import InputError, examples, show, warn
from fastdiv.inputs.adjacency import Built, from_matrix, from_pairs
from fastdiv.inputs.nodes import Attributes, locate, own_ids


class Source(NamedTuple):
    built: Built
    nodes: Array
    attributes: Attributes | None


def unpack(graph: Any, weight: str | None, duplicates: str) -> Source:
    if weight is not None and not isinstance(weight, str):
        raise InputError(f"weight={show(weight)} must be an edge attribute's name, or None")
    if _is(graph, "networkx", "Graph"):
        return _from_networkx(graph, weight, duplicates)
    if _is(graph, "igraph", "Graph"):
        return _from_igraph(graph, weight, duplicates)
    if weight not in ("weight", None):
        raise InputError(f"weight={weight!r} names an edge attribute, but a matrix has none")
    built = from_matrix(graph, weight is not None, duplicates)
    if not _is(graph, "pandas", "DataFrame"):
        return Source(built, np.arange(built[0].indptr.size - 1), None)
    if not graph.index.equals(graph.columns) or graph.index.has_duplicates:
        raise InputError(
            "graph is a table whose rows and columns are not the same distinct nodes; "
            "use Network.from_edges for a table of edges"
        )
    return Source(built, own_ids(graph.index, "graph's index"), None)


def _is(graph: Any, module: str, name: str) -> bool:
    return isinstance(graph, getattr(sys.modules.get(module), name, ()))


def _no_attribute(argument: str, name: str, kind: str, known: Iterable[Any]) -> InputError:
    found = examples(known) or "none"
    return InputError(f"{argument}={name!r} is no {kind} attribute; the graph has {found}")


def _build(nodes: Array, pairs: Array, weights: list[Any] | None, duplicates: str) -> Built:
    if weights is not None and (absent := sum(w is None for w in weights)):
        warn(f"{absent:,} of {len(weights):,} edges have no weight; they count as 1")
        weights = [1 if w is None else w for w in weights]

    def where(e: int) -> str:
        return f"the edge from {show(nodes[pairs[e, 0]])} to {show(nodes[pairs[e, 1]])}"

    return from_pairs(nodes.size, pairs[:, 0], pairs[:, 1], weights, duplicates, where)


def _from_networkx(graph: Any, weight: str | None, duplicates: str) -> Source:
    nodes = own_ids(list(graph), "graph")
    ends = own_ids([end for edge in graph.edges() for end in edge], "graph")
    weights = None
    if weight is not None and any(weight in data for *_, data in graph.edges(data=True)):
        weights = [w for *_, w in graph.edges(data=weight)]
    elif weight not in ("weight", None) and ends.size:
        known = {key: None for *_, data in graph.edges(data=True) for key in data}
        raise _no_attribute("weight", str(weight), "edge", known)

    def attributes(argument: str, name: str) -> list[Any]:
        known = {key: None for _, data in graph.nodes(data=True) for key in data}
        if name not in known:
            raise _no_attribute(argument, name, "node", known)
        return [value for _, value in graph.nodes(data=name)]

    pairs = locate(nodes, ends).reshape(-1, 2)
    return Source(_build(nodes, pairs, weights, duplicates), nodes, attributes)


def _from_igraph(graph: Any, weight: str | None, duplicates: str) -> Source:
    nodes = np.arange(graph.vcount())
    if "name" in graph.vs.attributes():
        names = graph.vs["name"]
        if None not in names and len(set(names)) == len(names):
            nodes = own_ids(names, "graph")
        else:
            warn("the graph's vertex names are missing or repeated, so nodes go by their index")
    weights = graph.es[weight] if weight in graph.es.attributes() else None
    if weights is None and weight not in ("weight", None) and graph.ecount():
        raise _no_attribute("weight", str(weight), "edge", graph.es.attributes())

    def attributes(argument: str, name: str) -> list[Any]:
        if name not in graph.vs.attributes():
            raise _no_attribute(argument, name, "node", graph.vs.attributes())
        return graph.vs[name]

    pairs = np.array(graph.get_edgelist(), np.int32).reshape(-1, 2)
    return Source(_build(nodes, pairs, weights, duplicates), nodes, attributes)
