"""The summary says that a direction was dropped if there plainly was one, and only then."""

import igraph
import networkx as nx
import numpy as np
import pytest

import fastdiv as fd
from fastdiv.graph.direction import DROPPED


def is_noted(net):
    return DROPPED in repr(net)


@pytest.mark.parametrize("nodes", [40, 1200])  # The larger list is sampled.
@pytest.mark.parametrize(
    ("repeated", "reversed_", "noted"),
    [
        (0, 0, False),
        (0, 1, False),
        (0.5, 0, False),
        (0.5, 1, False),
        (0, 0.003, False),
        (0, 0.05, True),
        (0.5, 0.3, True),
        (0, 0.9, True),
    ],
)
def test_an_edge_list_is_directed_if_only_some_pairs_come_both_ways(
    nodes, repeated, reversed_, noted
):
    rng = np.random.default_rng(0)
    pairs = np.argwhere(np.triu(rng.random((nodes, nodes)) < 20 / nodes, 1))
    pairs = rng.permuted(rng.permutation(pairs), axis=1)
    again, back = pairs[: int(repeated * len(pairs))], pairs[: int(reversed_ * len(pairs)), ::-1]
    ends = np.concatenate([pairs, again, back]).T
    assert is_noted(fd.Network.from_edges(*ends, 1)) == noted
    assert not is_noted(fd.Network.from_edges(*ends, 1, feed="both"))


@pytest.mark.parametrize(
    ("graph", "noted"),
    [
        (nx.path_graph(3, nx.DiGraph), True),
        (igraph.Graph.Ring(3, directed=True), True),
        (nx.path_graph(3).to_directed(), False),
        (nx.MultiGraph([(0, 1), (1, 0), (1, 2)]), False),
        (igraph.Graph([(0, 1), (1, 0), (1, 2)]), False),
        (np.roll(np.eye(3), 1, 1), True),
        ([[0, 1, 2], [3, 0, 1], [2, 1, 0]], True),
        ([[0, 0.1 + 0.2], [0.3, 0]], False),
        (np.tri(4), False),
        (np.ones((4, 4)), False),
    ],
)
def test_graph_objects_and_matrices(graph, noted):
    assert is_noted(fd.Network(graph, 1, duplicates="max")) == noted


def test_a_data_set_does_not_advise_an_option_that_it_lacks(data):
    assert "direction dropped" in (text := repr(fd.datasets.load("blogs")))
    assert "feed" not in text
