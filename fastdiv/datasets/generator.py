"""Synthetic two-community graphs with heavy-tailed degrees."""

from typing import NamedTuple

import numpy as np

from fastdiv.errors import InputError, check_choice
from fastdiv.graph.matrices import MAX_NODES, from_pairs
from fastdiv.graph.numbers import whole
from fastdiv.kernels.arrays import Array, Ints
from fastdiv.network import Network, assemble

MAX_EDGES = 2**32  # Generating this many takes over 100 GB, so more is taken for a mistake.
_TAIL = 0.6  # Expected degree falls as rank**-_TAIL, which is a power law of exponent about 2.7.
_BLOCK = 1 << 22  # Edges drawn at once, which limits each temporary array to 32 MB.
_FEWEST_NODES = 100  # If only n_edges is given. With fewer nodes, the edges might not fit.
_SPARSE = 4  # A graph counts as sparse if it has at least this many pairs of nodes for each edge.
_RANK_BITS = 32  # A pair of ranks (i, j) is packed into one integer as i << _RANK_BITS | j.


class _Sizes(NamedTuple):
    """The numbers of nodes, of edges, of nodes at +1, and of edges between the communities."""

    nodes: int
    edges: int
    positive: int
    across: int


# The sizes of two graphs in Matakos and Gionis (2018).
STAND_INS = {
    "twitter": _Sizes(200_073, 4_009_548, 81_793, 251_450),
    "elections": _Sizes(18_893, 269_696, 6_612, 28_164),
}


def synthetic(
    name: str = "twitter",
    *,
    n_nodes: int | None = None,
    n_edges: int | None = None,
    n_positive: int | None = None,
    n_across: int | None = None,
    seed: int = 0,
) -> Network:
    """Generate a random network of two communities with heavy-tailed degrees.

    Each size that is given is met exactly. The others keep the proportions of the named graph.

    Parameters
    ----------
    name : {"twitter", "elections"}, default "twitter"
        The graph of Matakos and Gionis (2018) whose sizes are the defaults: 200,073 nodes and
        4,009,548 edges, or 18,893 nodes and 269,696 edges. Only its sizes are used.
    n_nodes : int, optional
        The number of nodes.
    n_edges : int, optional
        The number of edges.
    n_positive : int, optional
        The number of nodes with the exposure +1. The others have -1.
    n_across : int, optional
        The number of edges between the two communities.
    seed : int, default 0
        The seed of the random numbers. The same arguments give the same network.

    Returns
    -------
    Network
        An unweighted network on the nodes 0 to n_nodes - 1, each of which costs 1.

    Raises
    ------
    InputError
        If the name is unknown, if a size or the seed is not an integer in its range, or if no
        graph has all the given sizes.

    Examples
    --------
    >>> import fastdiv as fd
    >>> net = fd.datasets.synthetic(n_nodes=1000, n_edges=5000, n_across=300)
    >>> net.n_nodes, net.n_edges
    (1000, 5000)
    >>> fd.diversity(net)  # Each edge between the communities adds 4.
    1200.0
    """
    check_choice("name", name, STAND_INS)
    sizes = _sizes(STAND_INS[name], n_nodes, n_edges, n_positive, n_across)
    rng = np.random.default_rng(whole("seed", seed, 0))
    shuffled = rng.permutation(sizes.nodes).astype(np.uint32)
    positive, negative = shuffled[: sizes.positive], shuffled[sizes.positive :]

    inside = sizes.edges - sizes.across
    among_positive = round(inside * sizes.positive / sizes.nodes)
    among_positive = max(min(among_positive, _pairs(positive.size)), inside - _pairs(negative.size))
    source, target = np.empty((2, sizes.edges), np.uint32)
    done = 0
    for left, right, count in (
        (positive, positive, among_positive),
        (negative, negative, inside - among_positive),
        (positive, negative, sizes.across),
    ):
        keys = _distinct_pairs(rng, left.size, right.size, left is right, count)
        for block in np.array_split(keys, count // _BLOCK + 1):
            source[done : done + block.size] = left[block >> _RANK_BITS]
            target[done : done + block.size] = right[block & (2**_RANK_BITS - 1)]
            done += block.size
        del keys, block

    graph = from_pairs(sizes.nodes, source, target, directed=False).graph
    exposure = np.full(sizes.nodes, -1.0)
    exposure[positive] = 1.0
    note = f"synthetic, seed {seed}"
    return assemble(graph, np.arange(sizes.nodes), exposure, np.ones(sizes.nodes), [note])


def _pairs(n: int) -> int:
    """Return the number of pairs among n nodes."""
    return n * (n - 1) // 2


def _sizes(
    like: _Sizes, nodes: int | None, edges: int | None, positive: int | None, across: int | None
) -> _Sizes:
    """Check the sizes that are given, and fill in the others in the proportions of `like`."""
    if edges is not None:
        edges = whole("n_edges", edges, 0)
    if nodes is None:
        nodes = (
            like.nodes
            if edges is None
            else max(round(edges * like.nodes / like.edges), _FEWEST_NODES)
        )
    nodes = whole("n_nodes", nodes, 1)
    if edges is None:
        edges = min(round(nodes * like.edges / like.nodes), _pairs(nodes) // _SPARSE)
    if nodes > MAX_NODES or edges > MAX_EDGES:
        raise InputError(f"the limits are n_nodes={MAX_NODES:,} and n_edges={MAX_EDGES:,}")
    if edges > _pairs(nodes):
        raise InputError(f"n_edges={edges:,}, but {nodes:,} nodes have {_pairs(nodes):,} pairs")
    if positive is None:
        positive = round(nodes * like.positive / like.nodes)
    positive = whole("n_positive", positive, 0)
    if positive > nodes:
        raise InputError(f"n_positive={positive:,} is more than the {nodes:,} nodes")
    fewest = max(edges - _pairs(positive) - _pairs(nodes - positive), 0)
    most = min(positive * (nodes - positive), edges)
    if across is None:
        across = min(max(round(edges * like.across / like.edges), fewest), most)
    if not fewest <= whole("n_across", across, 0) <= most:
        raise InputError(f"n_across={across:,} must be from {fewest:,} to {most:,} at these sizes")
    return _Sizes(nodes, edges, positive, int(across))


def _ranks(rng: np.random.Generator, n: int, count: int) -> Ints:
    """Draw ranks from 0 to n - 1 by inverting the power law's distribution function."""
    power = 1 - _TAIL
    draws = (1 + rng.random(count) * ((n + 1) ** power - 1)) ** (1 / power)
    return np.minimum(draws.astype(np.int64), n) - 1


def _distinct_pairs(
    rng: np.random.Generator, rows: int, columns: int, same: bool, count: int
) -> Ints:
    """Draw exactly `count` distinct pairs of ranks by the Chung-Lu model, as packed integers.

    The ranks are below `rows` and `columns`. If `same`, both refer to one community, and the first
    rank of a pair is the smaller.
    """
    if _SPARSE * count > (_pairs(rows) if same else rows * columns):
        # Most draws would be repeats, so take a weighted sample without replacement of all pairs.
        i, j = np.triu_indices(rows, 1) if same else np.indices((rows, columns)).reshape(2, -1)
        lottery = rng.exponential(size=i.size) * ((i + 1.0) * (j + 1.0)) ** _TAIL
        return (i << _RANK_BITS | j)[np.argsort(lottery)[:count]]
    # Draw again until enough are distinct. At least 3/4 of all pairs are always still free.
    batches: list[Array] = [np.empty(0, np.int64)]
    while missing := count - sum(batch.size for batch in batches):
        keys = np.empty(missing, np.int64)
        for block in np.array_split(keys, missing // _BLOCK + 1):
            i, j = _ranks(rng, rows, block.size), _ranks(rng, columns, block.size)
            if same:
                i, j = np.minimum(i, j), np.maximum(i, j)
            block[:] = np.where(same & (i == j), -1, i << _RANK_BITS | j)
        keys.sort()
        keys = keys[(keys >= 0) & np.append(True, keys[1:] != keys[:-1])]
        for batch in batches[1:]:
            keys = keys[batch.take(np.searchsorted(batch, keys), mode="clip") != keys]
        if keys.size:
            batches.append(keys)
    return np.concatenate(batches)
