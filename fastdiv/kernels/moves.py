"""The binary problem as kernels see it, and the gains of its moves.

A move adds `step` to one node's exposure. Making a set of moves raises the diversity index by
the sum of their `linear` terms plus -2 w step_i step_j for each edge between two of them.

In continuous mode, node i has the two *twin* moves 2i and 2i + 1. Each twin interacts with both
twins of every neighbour, and with its own twin as if by an edge of weight -twin_bond[i]. The
kernels of this file and of `greedy` read those interactions from the graph of the nodes. All others
need a graph of the moves, which has up to four times the edges.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints, Mask, frozen
from fastdiv.kernels.csr import Graph, Index, lookup, row, weight
from fastdiv.kernels.jit import allocating_kernel, helper, kernel, routine
from fastdiv.kernels.records import record


@record
class Moves(NamedTuple):
    """Costs and the capacity are whole numbers, so running totals of them are exact."""

    graph: Graph
    step: Floats
    linear: Floats
    cost: Floats
    capacity: float
    group: Ints  # empty without quotas
    quota: Floats
    narrow_step: NDArray[np.int8]  # `step` as bytes, or empty; see `csr.narrowed`
    twin_bond: Floats = frozen(np.empty(0))  # empty if `graph` joins moves


@helper
def coupling(moves: Moves, entry: int) -> float:
    """Return an edge's weight times the step at its far end, in a graph of moves."""
    neighbour = moves.graph.indices[entry]
    return weight(moves.graph, entry) * lookup(moves.step, moves.narrow_step, neighbour)


@routine
def _interaction(moves: Moves, chosen: Mask, i: Index, end: Index) -> float:
    """Return the sum of move i's interactions with the chosen moves below `end`. O(degree)."""
    graph, step, total = moves.graph, moves.step, 0.0
    if not moves.twin_bond.size:
        for e in row(graph, i):
            if graph.indices[e] >= end:
                break
            total += chosen[graph.indices[e]] * coupling(moves, e)
        return -2 * step[i] * total
    for e in row(graph, i >> 1):
        j = 2 * np.int64(graph.indices[e])
        if j >= end:
            break
        total += weight(graph, e) * (chosen[j] * step[j] + chosen[j + 1] * step[j + 1])
    if i ^ 1 < end and chosen[i ^ 1]:
        total -= moves.twin_bond[i >> 1] * step[i ^ 1]
    return -2 * step[i] * total


def make_moves(moves: Moves, order: Ints, chosen: Mask, gain: Floats) -> Floats:
    """Toggle the moves in `order`, and return what each added to the value. O(their degrees).

    Invariant: gain[j] is the value with move j less the value without it, given the other moves.
    """
    _make_moves(moves, order, chosen, gain, added := np.empty(order.size))
    return added


@kernel
def _make_moves(moves: Moves, order: Ints, chosen: Mask, gain: Floats, added: Floats) -> None:
    graph = moves.graph
    for p in range(order.size):
        i = order[p]
        added[p] = -gain[i] if chosen[i] else gain[i]
        push = 2 * moves.step[i] if chosen[i] else -2 * moves.step[i]
        chosen[i] = not chosen[i]
        if moves.twin_bond.size:
            gain[i ^ 1] -= push * moves.twin_bond[i >> 1] * moves.step[i ^ 1]
            for e in row(graph, i >> 1):
                j = 2 * np.int64(graph.indices[e])
                gain[j] += push * weight(graph, e) * moves.step[j]
                gain[j + 1] += push * weight(graph, e) * moves.step[j + 1]
        else:
            for e in row(graph, i):
                gain[graph.indices[e]] += push * coupling(moves, e)


@kernel
def total_gain(moves: Moves, chosen: Mask) -> float:
    """Return what the chosen moves add together, computed from scratch. O(n + their degrees)."""
    total = 0.0
    for i in range(chosen.size):
        if chosen[i]:
            total += moves.linear[i] + _interaction(moves, chosen, i, i)
    return total


@kernel
def drop_idle(moves: Moves, chosen: Mask) -> int:
    """Undo in turn each chosen move that adds nothing, and return their number.

    The value never falls. O(n + the degrees of the chosen moves).
    """
    dropped = 0
    for i in range(chosen.size):
        if chosen[i] and moves.linear[i] + _interaction(moves, chosen, i, chosen.size) <= 0:
            chosen[i] = False
            dropped += 1
    return dropped


@allocating_kernel
def interacting_pairs(moves: Moves) -> tuple[NDArray[np.uint32], NDArray[np.uint32], Floats]:
    """List each edge once, by its larger end, its smaller end and its interaction. O(m)."""
    graph = moves.graph
    size = graph.indices.size // 2
    first, second, joint = np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size)
    size = 0
    for i in range(moves.step.size):
        for e in row(graph, i):
            j = graph.indices[e]
            if j > i:
                break
            first[size], second[size] = i, j
            joint[size] = -2 * moves.step[i] * coupling(moves, e)
            size += 1
    return first, second, joint
