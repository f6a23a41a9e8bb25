"""Convert a network and values for its nodes to a networkx graph."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np

from fastdiv.graph.attribute_columns import plain_values
from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Array
from fastdiv.kernels.fork_guard import load
from fastdiv.report.attribute_names import free_names

if TYPE_CHECKING:
    import networkx as nx


def to_networkx(
    net: NetworkData, columns: Mapping[str, Array], reserved: Collection[str] = ()
) -> "nx.Graph":
    """Return a new graph whose nodes have `columns` and the network's attributes.

    The values are plain Python values, and a missing one is left out. An attribute is renamed if
    its name is among `columns` or `reserved`.
    """
    try:
        result = load("networkx").Graph()
    except ImportError as error:
        raise ImportError("this needs networkx: pip install 'fastdiv[plot]'") from error
    graph, nodes = net.graph, net.nodes
    values = {name: column.tolist() for name, column in columns.items()}
    if net.attributes is not None:
        for name, free in free_names(list(net.attributes), [*columns, *reserved]).items():
            values[free] = plain_values(net.attributes[name])
    rows = (
        {name: value for name, value in zip(values, row, strict=True) if value is not None}
        for row in zip(*values.values(), strict=True)
    )
    result.add_nodes_from(zip(nodes.tolist(), rows, strict=True))
    sources = np.repeat(np.arange(nodes.size), np.diff(graph.indptr))
    once = sources < graph.indices
    ends = nodes[sources[once]].tolist(), nodes[graph.indices[once]].tolist()
    if graph.weights.size:
        result.add_weighted_edges_from(zip(*ends, graph.weights[once].tolist(), strict=True))
    else:
        result.add_edges_from(zip(*ends, strict=True))
    return result
