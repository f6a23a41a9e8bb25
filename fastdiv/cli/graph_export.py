"""Write a result's whole graph as GraphML or GEXF."""

import math
import re
from collections import Counter
from collections.abc import Iterable

from fastdiv.errors import InputError, examples
from fastdiv.network import Network, data_of
from fastdiv.report.export import to_networkx
from fastdiv.result import Result, network_of, node_columns
from fastdiv.storage.atomic import replacing

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# We write each id under the first two names. The writer of GEXF reads the others as instructions.
_RESERVED = ("label", "name", "id", "pid", "parents", "start", "end", "spells", "viz")


def check_text(net: Network, path: str) -> None:
    """Raise InputError if the XML of a graph file cannot hold the ids, labels or attributes."""
    counts = Counter(map(str, net.nodes.tolist()))
    if alike := [text for text, count in counts.items() if count > 1]:
        raise InputError(f"cannot write {path}: as text, several nodes are {examples(alike)}")
    texts: dict[str, Iterable[str]] = {"the ids": counts, "the labels": map(str, net.sides or ())}
    if (attributes := data_of(net).attributes) is not None:
        texts |= {
            f"these values of {name!r}:": [name, *map(str, values)]
            for name, values in attributes.items()
        }
    for place, values in texts.items():
        if illegal := [text for text in values if _NOT_XML.search(text)]:
            raise InputError(
                f"cannot write {path}: XML cannot hold {place} {examples(illegal)}; write a .csv"
            )


def write(path: str, result: Result, suffix: str) -> None:
    """Write GraphML or GEXF, with each id also as `label` for Gephi and as `name` for igraph.

    An infinite cost is left out, since Gephi cannot read it. These formats give each attribute one
    simple type, so an attribute of any other type, or of several, is written as text.
    """
    import networkx as nx

    graph = to_networkx(data_of(network_of(result)), node_columns(result), _RESERVED)
    types: dict[str, set[type]] = {}
    for _, attributes in graph.nodes(data=True):
        for name, value in attributes.items():
            types.setdefault(name, set()).add(type(value))
    as_text = {name for name, found in types.items() if found not in ({bool}, {int}, {float})}
    for node, attributes in graph.nodes(data=True):
        attributes |= {name: str(attributes[name]) for name in as_text & attributes.keys()}
        attributes["label"] = attributes["name"] = str(node)
        if attributes["cost"] == math.inf:
            del attributes["cost"]
    with replacing(path) as file:
        (nx.write_gexf if suffix == ".gexf" else nx.write_graphml_xml)(graph, file)
