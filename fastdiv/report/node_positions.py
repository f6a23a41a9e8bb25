"""Decide where to draw each node."""

import random
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.sparse as sp

from fastdiv.errors import InputError
from fastdiv.graph.argument_types import SupportsArray
from fastdiv.graph.matrices import to_scipy
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.node_ids import by_node, is_keyed
from fastdiv.kernels.arrays import Floats

Positions = SupportsArray | Sequence[Sequence[float]] | Mapping[Any, object]
"""A point for each node: an (n, 2) array, or a mapping from node id to (x, y)."""

MAX_NODES = 5_000  # The force-directed layout takes quadratic time.
MAX_EDGES = 500_000
_SMALL = 200  # From this many nodes on, igraph's layout is far faster than that of networkx.
_WEIGHT_RANGE = 3  # An edge is drawn at most this many times as heavy, or light, as the median.
_STEPS = 100  # The number of steps of igraph's layout.


def is_drawable(net: NetworkData) -> bool:
    """Return whether the network can be drawn without given positions."""
    return (
        net.adjacency.in_memory
        and net.size <= MAX_NODES
        and net.graph.indices.size <= 2 * MAX_EDGES
    )


def place(net: NetworkData, positions: Positions | None) -> Floats:
    """Return an (n, 2) array of the given positions, or of computed ones."""
    if (edges := net.graph.indices.size // 2) > MAX_EDGES:
        raise InputError(
            f"a drawing takes at most {MAX_EDGES:,} edges, not {edges:,}; plot.mixing has no limit"
        )
    if positions is None:
        if not is_drawable(net):
            raise InputError(
                f"a layout takes at most {MAX_NODES:,} nodes, not {net.size:,}; pass positions=, "
                "or use plot.mixing, which has no limit"
            )
        return _arrange(net)
    if is_keyed(positions):
        positions = by_node(positions, "positions", net.nodes).tolist()
    try:
        points = np.array(positions, np.float64)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.shape != (net.size, 2) or not np.isfinite(points).all():
        raise InputError(f"positions must give a finite x and y for each of {net.size:,} nodes")
    return points


def relative_weights(net: NetworkData) -> sp.csr_array:
    """Return the absolute weights as multiples of their median, in a range that can be drawn."""
    links = to_scipy(net.graph)
    if links.nnz:
        sizes = np.abs(links.data)
        middle = np.median(sizes)
        links.data = np.clip(sizes, middle / _WEIGHT_RANGE, middle * _WEIGHT_RANGE) / middle
    return links


def _arrange(net: NetworkData) -> Floats:
    """Lay out the large components by forces, and put the small ones in a ring around them.

    Forces would push the small ones far away, and leave little room for the rest.
    """
    from scipy.sparse import csgraph

    links = relative_weights(net)
    label = csgraph.connected_components(links, directed=False)[1]
    size = np.bincount(label)[label]
    main = size > size.max() / 10 if size.max() > 1 else size < 0
    points = np.zeros((net.size, 2))
    if main.any():
        # Starting from the two sides keeps them left and right.
        start = np.random.default_rng(0).normal(0, 0.25, (main.sum(), 2))
        if (sides := len(net.scale.groups)) > 2 and net.scale.is_nominal:  # More stand in a ring.
            angle = 2 * np.pi * net.scale.side(net.exposure)[main] / sides
            start += np.column_stack([np.cos(angle), np.sin(angle)]) / 2
        else:
            start[:, 0] += net.exposure[main] / 2
        points[main] = _spread(_by_forces(links[main][:, main], start))
    small = np.flatnonzero(~main)[np.argsort(label[~main], kind="stable")]
    angle = np.linspace(0, 2 * np.pi, small.size, endpoint=False)
    points[small] = 1.1 * np.column_stack([np.cos(angle), np.sin(angle)])
    return points


def _by_forces(links: sp.csr_array, start: Floats) -> Floats:
    """Return Fruchterman and Reingold's force-directed layout, from the positions `start`."""
    import networkx as nx

    if len(start) < _SMALL or not find_spec("igraph"):
        graph = nx.from_scipy_sparse_array(links)
        found = nx.spring_layout(graph, pos=dict(enumerate(start)), seed=0, method="force")
        return np.array([found[node] for node in graph])
    import igraph

    edges = sp.triu(links).tocoo()
    graph = igraph.Graph(len(start), np.column_stack([edges.row, edges.col]).tolist())
    state = random.getstate()  # igraph draws from Python's shared generator.
    try:
        random.seed(0)
        found = graph.layout_fruchterman_reingold(
            edges.data.tolist(),
            seed=(start * np.sqrt(len(start))).tolist(),
            niter=_STEPS,
            grid="nogrid",
        )
    finally:
        random.setstate(state)
    return np.array(found.coords)


def _spread(points: Floats) -> Floats:
    """Spread the points over the unit disc, and then push apart those that touch.

    Each coordinate is replaced by its rank, which gives the crowded middle more room.
    """
    from scipy.spatial import KDTree

    ranks = (points.argsort(0).argsort(0) + 0.5) / len(points) * 2 - 1
    points = ranks * np.sqrt(1 - ranks[:, ::-1] ** 2 / 2)  # This maps the square to the disc.
    apart = min(1.2 / np.sqrt(len(points)), 0.25)
    for _ in range(30):
        i, j = KDTree(points).query_pairs(apart, output_type="ndarray").T
        offset = points[i] - points[j]
        push = offset * (apart / (np.hypot(*offset.T) + 1e-12) - 1)[:, None] / 4
        np.add.at(points, i, push)
        np.add.at(points, j, -push)
    return points / np.hypot(*points.T).max(initial=1)
