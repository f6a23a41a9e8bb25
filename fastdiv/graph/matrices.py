"""Build a checked Graph from pairs of node positions, or from a matrix."""

from copy import copy
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fastdiv.errors import InputError, check_choice
from fastdiv.graph import direction, feeds
from fastdiv.graph.feeds import unless_ones
from fastdiv.graph.numbers import Where, as_floats, as_vector, refuse
from fastdiv.kernels import build
from fastdiv.kernels.arrays import Array, Floats, Ints, frozen
from fastdiv.kernels.csr import Graph, seal
from fastdiv.runtime.cores import local_team

MAX_NODES = 2**31 - 1  # Node positions are stored as int32.
MAX_WEIGHT = 1e100  # Squares and sums of weights must stay finite.
_SEARCHED = 2**18  # the edges among which a message looks for its example


class Built(NamedTuple):
    """A graph, notes for the summary on what was dropped or merged, and the rows of its feeds."""

    graph: Graph
    notes: list[str]
    feeds: Graph | None = None


def check_size(n: int) -> None:
    """Raise InputError unless a graph may have n nodes."""
    if n == 0:
        raise InputError("the graph has no nodes; it needs at least one")
    if n > MAX_NODES:
        raise InputError(f"the graph has {n:,} nodes; the limit is {MAX_NODES:,}")


def check_duplicates(duplicates: object) -> None:
    if duplicates is not None:
        check_choice("duplicates", duplicates, ("max", "sum"))


def check_weights(weights: Floats, where: Where) -> None:
    """Raise InputError for the first weight that is NaN or beyond ±MAX_WEIGHT."""
    if weights.size and not -MAX_WEIGHT <= weights.min() <= weights.max() <= MAX_WEIGHT:
        rule = f"weights must be finite and at most {MAX_WEIGHT:g} in size"
        refuse("weight", weights, ~(np.abs(weights) <= MAX_WEIGHT), where, rule)


def is_sound(graph: Graph) -> bool:
    """Return whether arrays of the right types, but of any content, form a valid Graph."""
    return _sizes_fit(graph) and build.is_canonical(graph)


def are_sound_rows(rows: Graph) -> bool:
    """Return whether such arrays are rows that a pass can read, symmetric or not."""
    return _sizes_fit(rows) and bool(rows.indices.max(initial=0) < rows.indptr.size - 1)


def _sizes_fit(rows: Graph) -> bool:
    indptr, indices, weights = rows
    fit = weights.size in (0, indices.size) and _offsets_fit(indptr, indices.size)
    return bool(fit and indptr[-1] == indices.size)


def _offsets_fit(indptr: Array, size: int) -> bool:
    """Return whether row offsets start at 0, never fall, and stay within `size` entries."""
    return bool(indptr[0] == 0 and indptr[-1] <= size and (indptr[1:] >= indptr[:-1]).all())


def _as_ids(positions: Array, n: int) -> build.Ids:
    """Check that positions lie in 0 to n - 1, and return them as a read-only uint32 array."""
    if positions.size and not 0 <= positions.min() <= positions.max() < n:
        raise InputError(f"graph: an edge refers to a node outside 0 to {n - 1}")
    if positions.dtype == np.int32:
        positions = positions.view(np.uint32)
    return frozen(np.ascontiguousarray(positions, np.uint32).view())


def from_pairs(
    n: int,
    source: Array,
    target: Array,
    weights: object = None,
    duplicates: str | None = None,
    where: Where | None = None,
    feed: str | None = None,
    directed: bool | None = None,
) -> Built:
    """Build an undirected graph on n nodes from the positions of each edge's ends.

    Self-loops and weights of 0 are dropped, and repeated pairs are merged by the rule `duplicates`.
    Then the weights are scaled for `feed`. Without that, the direction is dropped, and `directed`
    is what the input declares of it. The given arrays are not changed. `where` names an edge in an
    error message.
    """
    check_duplicates(duplicates)
    check_size(n)
    where = where or (lambda e: f"edge {e}")
    given, weighted = source.size, weights is not None
    if weights is None:
        weights = np.ones(source.size if duplicates == "sum" else 0)
    else:
        weights = as_vector(weights, "weight")
        if weights.dtype != np.float64:
            weights = as_floats(weights, "weight", where)
        if weights.shape != source.shape:
            raise InputError(f"weight has {weights.size:,} values for {source.size:,} edges")
        check_weights(weights, where)
        if feed is not None:
            feeds.refuse_negative(weights, where)
        if not weights.all():
            kept = np.flatnonzero(weights)
            source, target, weights = source[kept], target[kept], weights[kept]
            del kept
        if duplicates != "sum":
            weights = unless_ones(weights)

    ends, one_way = (_as_ids(source, n), _as_ids(target, n)), feeds.is_one_way(feed)
    reader, read = ends[::-1] if feed == "target" else ends
    pairs = reader, read, frozen(np.ascontiguousarray(weights).view())
    with local_team():
        rows = build.merged_rows(*pairs, range(n), n, duplicates == "sum", mirror=True, tag=one_way)
    listed, merged, dropped = rows.listed // 2, rows.indices.size // 2, []
    if rows.clashes and duplicates is None:
        edge = _first_clash(*pairs, one_way) if source.size == given else None
        raise clashing(rows.clashes // 2, one_way, "" if edge is None else f", as at {where(edge)}")
    if feed is None and direction.may_show(directed, merged, listed - merged, rows.clashes):
        dropped = direction.notes([direction.sample(*pairs, source.size)], directed)
    del ends, reader, read, pairs, weights
    check_weights(rows.weights, lambda _: "a sum of repeated pairs")

    graph = without_zeros(*rows[:3])
    cancelled = merged - graph.indices.size // 2
    counts = given - source.size, source.size - listed, listed - merged, cancelled
    notes = report_merges(duplicates, one_way, weighted, *counts) + dropped
    return Built(graph, notes) if feed is None else _with_feeds(graph, one_way, notes)


def _with_feeds(merged: Graph, tagged: bool, notes: list[str]) -> Built:
    with local_team():
        rows = feeds.counted(merged, tagged)
        graph, own = rows.scaled(0, feeds.scales_of(rows.totals))
    return Built(graph, notes, own)


def without_zeros(indptr: Ints, indices: build.Ids, weights: Floats) -> Graph:
    """Return CSR arrays as a Graph, without the entries whose weights have added up to 0."""
    if not weights.all():
        kept = np.flatnonzero(weights)
        indptr, indices, weights = np.searchsorted(kept, indptr), indices[kept], weights[kept]
    return seal(indptr, indices, unless_ones(weights))


def _first_clash(source: Array, target: Array, weights: Floats, one_way: bool) -> int | None:
    """Find an edge whose pair comes earlier with another weight, near the top of the list."""
    seen: dict[object, float] = {}
    rows = zip(*(array[:_SEARCHED].tolist() for array in (source, target, weights)), strict=True)
    for edge, (i, j, weight) in enumerate(rows):
        first = seen.setdefault((i, j) if one_way or i < j else (j, i), weight)
        if i != j and abs(first - weight) > build.ROUNDING * abs(weight):
            return edge
    return None


def _repeated(one_way: bool) -> str:
    return "repeated edges" if one_way else "repeated or reversed pairs"


def clashing(count: int, one_way: bool, example: str = "") -> InputError:
    """Return the error for pairs that have two weights, if no rule says how to merge those."""
    return InputError(
        f"{_repeated(one_way)} have different weights ({count:,} in all{example}). Pass "
        "duplicates='sum' to add them up, or duplicates='max' to keep the largest"
    )


def report_merges(
    duplicates: str | None,
    one_way: bool,
    weighted: bool,
    zeros: int,
    loops: int,
    repeats: int,
    cancelled: int,
) -> list[str]:
    """Return notes on the pairs that gave no edge of their own."""
    counts = {
        "pairs of weight 0, which are no edges": zeros,
        "self-loops dropped": loops,
        f"{_repeated(one_way)} merged ({duplicates or 'max'})": repeats,
        "pairs whose weights add up to 0": cancelled,
    }
    notes = [f"{what}: {count:,}" for what, count in counts.items() if count]
    if repeats and not weighted and duplicates is None:
        notes.append('duplicates="sum" would weigh each pair by how often it is listed')
    return notes


def _as_dense(matrix: object) -> Array:
    """Convert a matrix that is not sparse to an array. It may be the caller's own."""
    if np.ma.is_masked(matrix):
        raise InputError("graph has masked entries; fill them, with 0 for no edge")
    try:
        return np.asarray(matrix)
    except ValueError as error:
        raise InputError("graph must be a square matrix, but its rows differ in length") from error


def widened(matrix: sp.sparray) -> sp.sparray:
    """Return a COO or CSR matrix with float64 entries, whose repeats add up without overflow.

    SciPy's own `astype` may add them up first. Booleans stay, as a repeated True is still True.
    """
    wide = copy(matrix)
    wide.data = matrix.data.astype(bool if matrix.dtype == bool else np.float64, copy=False)
    return wide


def _as_csr(given: object) -> sp.csr_array:
    """Convert a matrix to CSR with sorted rows and no stored zeros, copying only if needed.

    The arrays of a CSC matrix are taken as they are, which gives its transpose.
    """
    matrix: sp.sparray = given if sp.issparse(given) else _as_dense(given)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            "graph must be a square matrix, a networkx graph or an igraph graph, but has shape "
            f"{matrix.shape}; use Network.from_edges for a list of edges and fd.read for a file"
        )
    if matrix.dtype.kind not in "biuf":
        raise InputError(f"graph must hold real numbers, not {matrix.dtype}")
    check_size(matrix.shape[0])
    if not sp.issparse(matrix):
        return sp.csr_array(matrix.astype(np.float64) if matrix.dtype == np.float16 else matrix)
    if matrix.format not in ("csr", "csc"):
        matrix = (widened(matrix) if matrix.format == "coo" else matrix).tocsr()
    # With damaged offsets, SciPy's routines would read out of bounds, as our kernels would.
    indptr, size = matrix.indptr, min(matrix.indices.size, matrix.data.size)
    if indptr.size != matrix.shape[0] + 1 or not _offsets_fit(indptr, size):
        raise InputError("graph is a damaged sparse matrix: its indptr does not fit its entries")
    csr = sp.csr_array((matrix.data, matrix.indices, indptr), shape=matrix.shape)
    if not csr.has_canonical_format or not csr.data.all():
        csr = widened(csr).copy()
        csr.sum_duplicates()
        csr.eliminate_zeros()
    return csr


def from_matrix(matrix: object, weighted: bool, duplicates: str | None, feed: str | None) -> Built:
    """Build an undirected graph with an edge for each non-zero entry of a square matrix.

    An entry's row is its source. A symmetric matrix with an empty diagonal is only checked and
    copied, which is faster.
    """
    check_duplicates(duplicates)
    csr = _as_csr(matrix)
    n = csr.shape[0]
    indptr, columns = csr.indptr.astype(np.int64), _as_ids(csr.indices, n)
    order = -1 if sp.issparse(matrix) and getattr(matrix, "format", "") == "csc" else 1

    def where(entry: int) -> str:
        row, column = (np.searchsorted(indptr, entry, "right") - 1, columns[entry])[::order]
        return f"graph entry ({row}, {column})"

    weights = np.asarray(csr.data, np.float64)
    check_weights(weights, where)
    weights = unless_ones(weights) if weighted else np.empty(0)
    if duplicates != "sum":
        graph = seal(indptr, columns.copy(), weights.copy())
        if is_sound(graph):
            if feed is None:
                return Built(graph, [])
            feeds.refuse_negative(weights, where)
            return _with_feeds(graph, False, [])
        del graph
    rows = np.repeat(np.arange(n, dtype=np.uint32), np.diff(indptr))
    source, target = (rows, columns)[::order]
    directed = None if feed else direction.of_matrix(rows, columns)
    given = weights if weights.size else None
    return from_pairs(n, source, target, given, duplicates, where, feed, directed)


def to_scipy(graph: Graph) -> sp.csr_array:
    """Return a float64 copy of the weight matrix, with 32-bit indices where they suffice."""
    indptr, indices, weights = graph
    index = np.int32 if indices.size <= np.iinfo(np.int32).max else np.int64
    data = weights.copy() if weights.size else np.ones(indices.size)
    n = indptr.size - 1
    return sp.csr_array((data, indices.astype(index), indptr.astype(index)), shape=(n, n))
