"""Convert a network and values for its nodes to a networkx graph."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from fastdiv.graph.attribute_columns import plain_values
from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.report.attribute_names import free_names

if TYPE_CHECKING:
    import networkx as nx


def _edges(net: NetworkData) -> tuple[Array, Array, Floats]:
    """Return the sources, the targets, and the weights unless all are 1.

    With feeds, an edge has the direction in which it was given, and weighs its share of one feed.
    """
    rows = net.reads.graph
    own = csr.owners(rows)
    if net.feeds is None:
        once = own < rows.indices
        return own[once], rows.indices[once], rows.weights[once[: rows.weights.size]]
    shares = (rows.weights if rows.weights.size else 1) / net.feeds.strength()[own]
    return (rows.indices, own, shares) if net.feed == "target" else (own, rows.indices, shares)


def to_networkx(
    net: NetworkData, columns: Mapping[str, Array], reserved: Collection[str] = ()
) -> "nx.Graph":
    """Return a new graph whose nodes have `columns` and the network's attributes.

    The values are plain Python values, and a missing one is left out. An attribute is renamed if
    its name is among `columns` or `reserved`. With feeds, the graph is directed.
    """
    try:
        import networkx as nx
    except ImportError as error:
        raise ImportError("this needs networkx: pip install 'fastdiv[plot]'") from error
    (source, target, weights), nodes = _edges(net), net.nodes
    result = nx.Graph() if net.feed is None else nx.DiGraph()
    values = {name: column.tolist() for name, column in columns.items()}
    if net.attributes is not None:
        for name, free in free_names(list(net.attributes), [*columns, *reserved]).items():
            values[free] = plain_values(net.attributes[name])
    rows = (
        {name: value for name, value in zip(values, row, strict=True) if value is not None}
        for row in zip(*values.values(), strict=True)
    )
    result.add_nodes_from(zip(nodes.tolist(), rows, strict=True))
    ends = nodes[source].tolist(), nodes[target].tolist()
    if weights.size:
        result.add_weighted_edges_from(zip(*ends, weights.tolist(), strict=True))
    else:
        result.add_edges_from(zip(*ends, strict=True))
    return result
