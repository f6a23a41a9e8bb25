"""Set up the cuts of the low-rank relaxation, separate violated ones, and evaluate their terms.

The module `mixing` defines the relaxation and the cuts.
"""

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.csr import Graph, row, weight
from fastdiv.kernels.jit import allocating_kernel, helper, kernel
from fastdiv.kernels.mixing import Embedding, Singles, Triangles
from fastdiv.kernels.moves import Moves

Signs = NDArray[np.int8]

_NEGLIGIBLE = 1e-18  # Products of smaller float32 coefficients would be subnormal, and so slow.
_SETTLED = 0.995  # Above this |cosine| on one side, a triangle's cuts are almost satisfied.


@helper
def _joint(moves: Moves, i: int, entry: int) -> float:
    """Return an entry's coefficient of z_i z_j, where z is +1 for a chosen move and else -1.

    The steps are multiplied first, so that both entries of an edge round alike.
    """
    steps = moves.step[i] * moves.step[moves.graph.indices[entry]]
    return -steps / 2 * weight(moves.graph, entry)


@kernel
def fill_joints(first: int, last: int, moves: Moves, unit: float, joint: Singles) -> None:
    """Write the rows' coefficients, divided by `unit`, to `joint`. O(their entries).

    A negligible coefficient becomes 0.
    """
    for i in range(first, last):
        for e in row(moves.graph, i):
            value = _joint(moves, i, e) / unit
            joint[e] = value if abs(value) > _NEGLIGIBLE else 0.0


def match_edge_duals(graph: Graph, joint: Singles, edge_dual: Singles) -> None:
    """Make both entries of each edge hold the same multiplier, as a valid bound requires. O(m).

    The entry in the lower triangle decides. After `mix` the entries agree already, and nothing is
    written.
    """
    _match(graph, joint, edge_dual, graph.indptr[1:].copy())


@kernel
def _match(graph: Graph, joint: Singles, edge_dual: Singles, mirror: Ints) -> None:
    for i in range(mirror.size - 1, -1, -1):
        for e in row(graph, i):
            j = graph.indices[e]
            if j > i:
                break
            mirror[j] -= 1
            matching = -np.copysign(np.float32(1), joint[e]) * edge_dual[e]
            if edge_dual[mirror[j]] != matching:
                edge_dual[mirror[j]] = matching


@kernel
def price_edges(
    first: int,
    last: int,
    moves: Moves,
    unit: float,
    still: Embedding,
    weights: Floats,
    rows: Floats,
) -> None:
    """Compute the Lagrangian's terms for the mean multipliers of the edge cuts.

    The weights go to `weights` in double precision and to `still.weight` in single precision.
    rows[0, i] gets what the cuts add to the field of move i, and rows[1, i] what its row adds to
    the constant. `match_edge_duals` must have run first. O(the rows' entries).
    """
    for i in range(first, last):
        pull = constant = 0.0
        for e in row(moves.graph, i):
            joint = _joint(moves, i, e) / unit
            # A coefficient that was rounded to 0 has no sign, so its two shares may not match.
            multiplier = np.float64(still.mean_edge_dual[e]) if still.joint[e] else 0.0
            still.weight[e] = weights[e] = joint * (1 - abs(multiplier))
            pull += abs(joint) * multiplier
            constant += abs(joint * multiplier)
        rows[0, i], rows[1, i] = pull, constant / 2


@kernel
def row_lengths(first: int, last: int, graph: Graph, lengths: Floats) -> None:
    """Write the Euclidean norm of each row of a weighted graph. O(the rows' entries)."""
    for i in range(first, last):
        squares = 0.0
        for e in row(graph, i):
            squares += graph.weights[e] ** 2
        lengths[i] = np.sqrt(squares)


@allocating_kernel
def worst_triangles(
    graph: Graph, cosine: Singles, order: Ints, work: int, corners: Ints, violation: Floats
) -> int:
    """Find the most violated triangle cut on each edge, and return how many were found.

    Edges whose vectors are almost parallel are skipped. A row of `corners` gets the three nodes,
    and then the corner (0 to 2) whose two sides have the sign -1, or 3 if no side has. `violation`
    gets the amount by which the cut is violated.

    Nodes are visited in `order` until `work` entries have been read or the output is full. An edge
    is handled at its end of larger degree, and costs O(the smaller degree).
    """
    # The cosine between i and each of its neighbours. Others have NaN, which fails every test.
    beside = np.full(order.size, np.nan, np.float32)
    count = 0
    for i in order:
        degree = graph.indptr[i + 1] - graph.indptr[i]
        for e in row(graph, i):
            beside[graph.indices[e]] = cosine[e]
        for e in row(graph, i):
            j, ij = graph.indices[e], cosine[e]
            other = graph.indptr[j + 1] - graph.indptr[j]
            if abs(ij) > _SETTLED or other > degree or (other == degree and j > i):
                continue
            if work < 0 or count == violation.size:
                return count
            work -= other
            worst, best = np.float32(0), e
            for f in row(graph, j):
                li, jl = beside[graph.indices[f]], cosine[f]
                excess = max(abs(li + jl) - ij, abs(li - jl) + ij) - np.float32(1)
                if excess > worst:
                    worst, best = excess, f
            if worst:
                third = graph.indices[best]
                li, jl = beside[third], cosine[best]
                if abs(li + jl) - ij >= abs(li - jl) + ij:
                    corner = 2 if li + jl > 0 else 3
                else:
                    corner = 0 if li > jl else 1
                corners[count, 0], corners[count, 1], corners[count, 2] = i, j, third
                corners[count, 3], violation[count] = corner, worst
                count += 1
        for e in row(graph, i):
            beside[graph.indices[e]] = np.nan
    return count


@helper
def _entry(graph: Graph, i: int, j: int) -> int:
    """Return the position of entry (i, j), or -1. O(log degree), or O(1) in a full row."""
    low, end = graph.indptr[i], graph.indptr[i + 1]
    if end - low == graph.indptr.size - 2 and i != j:
        return int(low + j - (j > i))
    high = end
    while low < high:
        middle = (low + high) // 2
        if graph.indices[middle] < j:
            low = middle + 1
        else:
            high = middle
    return int(low) if low < end and graph.indices[low] == j else -1


@kernel
def copy_edge_duals(
    graph: Graph, rows: Ints, columns: Ints, given: Singles, edge_dual: Singles
) -> None:
    """Set the multipliers of the given entries, which must all exist. O(log degree) each."""
    for p in range(rows.size):
        edge_dual[_entry(graph, rows[p], columns[p])] = given[p]


@kernel
def locate_triangles(
    state: Embedding, nodes: Ints, signs: Signs, typical: float, cuts: Triangles, keys: Ints
) -> None:
    """Fill in `cuts` and `keys` for triangles given by nodes and signs. O(log degree) each.

    Each triangle's nodes are sorted in place, with their signs. Equal cuts get equal keys, and the
    key is -1 if a side is not an edge. A cut's step size is the smallest |joint| of its sides, so
    that its multiplier cannot overwhelm any of them. A side whose coefficient is 0 counts as
    `typical`.
    """
    for t in range(keys.size):
        for a in (0, 1, 0):  # These three exchanges sort three items.
            if nodes[t, a] > nodes[t, a + 1]:
                nodes[t, a], nodes[t, a + 1] = nodes[t, a + 1], nodes[t, a]
                signs[t, a], signs[t, a + 1] = signs[t, a + 1], signs[t, a]
        step, key = np.inf, 0
        for a in range(3):
            b = (a + 1) % 3
            cuts.sides[t, a] = side = _entry(state.graph, nodes[t, a], nodes[t, b])
            cuts.sides[t, a + 3] = _entry(state.graph, nodes[t, b], nodes[t, a])
            cuts.signs[t, a] = signs[t, a] * signs[t, b]
            if side < 0:
                key = -1
                break
            step = min(step, abs(state.joint[side]) if state.joint[side] else typical)
            key = 2 * key + (signs[t, a] == signs[t, b])
        cuts.step[t] = step
        # The low three bits hold the signs. The first side and the third node name the triangle.
        keys[t] = -1 if key < 0 else key + 8 * (cuts.sides[t, 0] * state.size.size + nodes[t, 2])
