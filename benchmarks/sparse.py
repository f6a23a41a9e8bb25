"""Synthetic graphs that are easy by their structure: cliques, trees and heavy edges."""

import networkx as nx
import numpy as np

import fastdiv as fd


def weighted_tree(n=30_000):
    rng, tree = np.random.default_rng(0), nx.Graph()
    parents, weights = rng.integers(np.arange(1, n)), rng.lognormal(0, 1.5, n - 1)
    signs = rng.choice([-1, 1, 1, 1], n - 1)
    tree.add_weighted_edges_from(zip(range(1, n), parents.tolist(), weights * signs, strict=True))
    return tree


def co_authors(n=500):
    """Each paper is a clique of some new authors and a few earlier ones, around a dense block."""
    rng, graph = np.random.default_rng(0), nx.gnp_random_graph(50, 0.3, 0)
    while len(graph) < n:
        first = int(rng.integers(len(graph)))
        known = [first, *rng.permutation(list(graph[first]))[: rng.integers(3)].tolist()]
        graph.update(
            nx.complete_graph([*known, *range(len(graph), len(graph) + rng.integers(1, 5))])
        )
    return graph


def heavy_band(n, heavy):
    """A band graph in which edges of weight -`heavy` hold short runs of nodes together."""
    rng, second = np.random.default_rng(0), np.repeat(np.arange(n), 5)
    first = second - np.tile(np.arange(1, 6), n)
    held = (second - first == 1) & (rng.random(first.size) < 0.6)
    kept = (first >= 0) & (held | (rng.random(first.size) < 0.6))
    weight = np.where(held, -heavy, 1)[kept]
    return fd.Network.from_edges(first[kept], second[kept], np.ones(n), weight=weight)


GRAPHS = {
    "petersen graphs": lambda: nx.disjoint_union_all([nx.petersen_graph()] * 40),
    "small cliques": lambda: nx.disjoint_union_all(
        [nx.complete_graph(3 + number % 6) for number in range(150)]
    ),
    "ring of cliques": lambda: nx.ring_of_cliques(14, 5),
    "weighted tree": weighted_tree,
    "co-authors": co_authors,
}
