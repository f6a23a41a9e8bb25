"""Variable elimination: dynamic programming over the parts of a graph that have small treewidth.

To eliminate a move is to replace it by a table that holds, for each setting of its neighbours, the
most that it can add. Those neighbours are its *scope*, and count as joined from then on. The first
of them to be eliminated absorbs the table, and is the move's *parent*.
"""

from typing import NamedTuple

import numpy as np

from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.csr import Graph, Index, row
from fastdiv.kernels.jit import allocating_kernel, helper, kernel, routine
from fastdiv.kernels.moves import Moves, coupling
from fastdiv.kernels.records import record


@record
class Ordering(NamedTuple):
    """An order of elimination. Row i of `scope` holds width[i] moves."""

    order: Ints
    width: Ints  # -1 for a move that is not eliminated
    scope: Ints
    parent: Ints  # -1 if no later move absorbs the table
    first_link: Ints  # For each move, a linked list of the tables that have it in their scope.
    next_link: Ints  # A link is a place in `scope`, counted row by row.


@helper
def _join(ordering: Ordering, seen: Ints, stamp: Index, i: Index, j: Index, count: Index) -> Index:
    """Add j to the `count` moves in i's scope unless it is there, and return the new count."""
    if seen[j] == stamp or ordering.width[j] >= 0 or j == i:
        return count
    seen[j] = stamp
    if count < ordering.scope.shape[1]:
        ordering.scope[i, count] = j
    return count + 1


@routine
def _gather_scope(
    graph: Graph, ordering: Ordering, seen: Ints, stamp: Index, i: Index, limit: Index
) -> tuple[Index, int]:
    """Write move i's present neighbours as its scope. Return their number, and the work done.

    It stops as soon as there are more than `limit`.
    """
    count: Index = np.int64(0)
    work, link = 0, ordering.first_link[i]
    for e in row(graph, i):
        count, work = _join(ordering, seen, stamp, i, np.int64(graph.indices[e]), count), work + 1
    while link >= 0 and count <= limit:
        table = link // ordering.scope.shape[1]
        if ordering.parent[table] < 0:
            for place in range(ordering.width[table]):
                count = _join(ordering, seen, stamp, i, ordering.scope[table, place], count)
        link, work = ordering.next_link[link], work + ordering.width[table]
    return count, work


@allocating_kernel
def order_moves(graph: Graph, ordering: Ordering, degree: Ints, work: int) -> int:
    """Eliminate moves on paper, the narrowest first, and return how many fit the width of `scope`.

    `degree` starts as the degrees, and counts the neighbours that remain. `width`, `parent` and
    `first_link` start as -1. It gives up after about `work` entries.
    """
    n, widest = ordering.scope.shape
    seen, stack, waiting = np.zeros(n, np.int64), np.empty(n, np.int64), np.zeros(n, np.bool_)
    count = stamp = 0
    for limit in range(widest + 1):
        for root in range(n):
            stack[0], depth = root, 1
            while depth and work > 0:
                depth -= 1
                i = stack[depth]
                waiting[i] = False
                if degree[i] > limit or ordering.width[i] >= 0:
                    continue
                stamp += 1
                width, done = _gather_scope(
                    graph, ordering, seen, np.int64(stamp), i, np.int64(limit)
                )
                work -= done
                if width > limit:
                    continue
                ordering.order[count], ordering.width[i], link = i, width, ordering.first_link[i]
                count += 1
                while link >= 0:
                    if ordering.parent[link // widest] < 0:
                        ordering.parent[link // widest] = i
                    link = ordering.next_link[link]
                for e in row(graph, i):
                    degree[graph.indices[e]] -= 1
                for place in range(width):
                    j, link = ordering.scope[i, place], i * widest + place
                    ordering.next_link[link], ordering.first_link[j] = ordering.first_link[j], link
                    if not waiting[j]:
                        stack[depth], waiting[j] = j, True
                        depth += 1
    return count


@kernel
def below_small_separators(ordering: Ordering, count: int, widest: int, inside: Mask) -> None:
    """Mark each eliminated move that has at most `widest` in its scope, and all below it. O(n)."""
    for p in range(count - 1, -1, -1):
        i = ordering.order[p]
        inside[i] = ordering.width[i] <= widest or (
            ordering.parent[i] >= 0 and inside[ordering.parent[i]]
        )


@routine
def _absorb_children(
    ordering: Ordering, i: Index, bit: Ints, start: Ints, tables: Floats, values: Floats
) -> None:
    """Add the tables of move i's children to `values`, in whose places move j is bit[j]."""
    link = ordering.first_link[i]
    while link >= 0:
        child = link // ordering.scope.shape[1]
        if ordering.parent[child] == i:
            for state in range(2 << ordering.width[i]):
                at = start[child]
                for place in range(ordering.width[child]):
                    at += (state >> bit[ordering.scope[child, place]] & 1) << place
                values[state] += tables[at]
        link = ordering.next_link[link]


@allocating_kernel
def fill_tables(
    moves: Moves, ordering: Ordering, order: Ints, start: Ints, tables: Floats, best_state: Mask
) -> Floats:
    """Fill the tables of the moves in `order`, and return the constant taken out of each.

    Bit p of a place in move i's table, which begins at start[i], is the state of scope[i, p].
    `best_state` tells whether the best value there makes move i. Each table is shifted to begin
    with 0, so that rounding errors do not grow along a chain. O(width) for each place and absorbed
    table.
    """
    widest = ordering.scope.shape[1]
    bit, constants = np.full(start.size, -1), np.empty(order.size)
    values = np.empty(2 << widest)  # The top bit of a place is the state of move i itself.
    for p in range(order.size):
        i = order[p]
        width, size = ordering.width[i], 1 << ordering.width[i]
        for place in range(width):
            bit[ordering.scope[i, place]] = place
        for state in range(size):
            values[state], values[size + state] = 0.0, moves.linear[i]
        for e in row(moves.graph, i):
            other, interaction = (
                bit[moves.graph.indices[e]],
                -2 * moves.step[i] * coupling(moves, e),
            )
            if other >= 0:
                for state in range(size):
                    values[size + state] += (state >> other & 1) * interaction
        bit[i] = width
        _absorb_children(ordering, i, bit, start, tables, values)
        constants[p] = max(values[0], values[size])
        for state in range(size):
            best_state[start[i] + state] = values[size + state] > values[state]
            tables[start[i] + state] = max(values[state], values[size + state]) - constants[p]
        bit[i] = -1
        for place in range(width):
            bit[ordering.scope[i, place]] = -1
    return constants


@kernel
def trace_back(
    ordering: Ordering, order: Ints, start: Ints, best_state: Mask, chosen: Mask
) -> None:
    """Complete a choice of the remaining moves with the best states of those in `order`. O(n)."""
    for p in range(order.size - 1, -1, -1):
        i = order[p]
        at = start[i]
        for place in range(ordering.width[i]):
            at += np.int64(chosen[ordering.scope[i, place]]) << place
        chosen[i] = best_state[at]
