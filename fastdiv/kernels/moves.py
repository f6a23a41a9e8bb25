"""The binary problem that every method solves.

A move adds `step` to one node's exposure. Making a set of moves raises the diversity index by
the sum of their `linear` terms plus -2 w step_i step_j for each edge between two of them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.csr import Graph, Index, lookup, row, weight
from fastdiv.kernels.jit import helper, kernel


class Moves(NamedTuple):
    """Costs and the capacity are whole numbers, so running totals of them are exact."""

    graph: Graph
    step: Floats
    linear: Floats
    cost: Floats
    capacity: float
    narrow_step: NDArray[np.int8]


@helper
def coupling(moves: Moves, entry: int) -> float:
    """An edge's weight times the step at its far end."""
    neighbour = moves.graph.indices[entry]
    return weight(moves.graph, entry) * lookup(moves.step, moves.narrow_step, neighbour)


@helper
def _interaction(moves: Moves, chosen: Mask, i: Index) -> float:
    total = 0.0
    for e in row(moves.graph, i):
        total += chosen[moves.graph.indices[e]] * coupling(moves, e)
    return -2 * moves.step[i] * total


@kernel
def make_moves(moves: Moves, order: Ints, chosen: Mask, gain: Floats) -> Floats:
    """Toggle the moves in order, and return what each added to the value. O(their degrees).

    Invariant: gain[j] is the value with move j less the value without it, given the other moves.
    """
    added = np.empty(order.size)
    for p in range(order.size):
        i = order[p]
        added[p] = -gain[i] if chosen[i] else gain[i]
        push = 2 * moves.step[i] if chosen[i] else -2 * moves.step[i]
        chosen[i] = not chosen[i]
        for e in row(moves.graph, i):
            gain[moves.graph.indices[e]] += push * coupling(moves, e)
    return added


@kernel
def total_gain(moves: Moves, chosen: Mask) -> float:
    """What the chosen moves add together, from scratch. O(n + their degrees)."""
    graph, total = moves.graph, 0.0
    for i in range(chosen.size):
        if chosen[i]:
            earlier = 0.0
            for e in row(graph, i):
                if graph.indices[e] > i:
                    break
                earlier += chosen[graph.indices[e]] * coupling(moves, e)
            total += moves.linear[i] - 2 * moves.step[i] * earlier
    return total


@kernel
def drop_idle(moves: Moves, chosen: Mask) -> int:
    """Undo, in turn, each move that adds nothing, and count them. O(n + chosen degrees)."""
    dropped = 0
    for i in range(chosen.size):
        if chosen[i] and moves.linear[i] + _interaction(moves, chosen, i) <= 0:
            chosen[i] = False
            dropped += 1
    return dropped


@kernel
def interacting_pairs(moves: Moves) -> tuple[NDArray[np.uint32], NDArray[np.uint32], Floats]:
    """Each edge once: its larger end, its smaller end, and the value of making both. O(m)."""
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
