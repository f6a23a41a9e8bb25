"""Greedy choice and its randomised local search.

Two tournament trees, one over the moves not made and one over those made, hold an upper bound on
each move's gain per cost if toggled. A key that falls is left stale until it reaches the top, so
most neighbour updates cost one comparison. Leaves are in order of cost, which makes "the best
move that fits" a query on a prefix. Moves not made whose key is at most FLOOR are not tracked at
all; if nothing above the floor fits, it drops to 0 and the trees are filled again.
"""

from typing import NamedTuple

import numpy as np

from fastdiv.kernels.arrays import Array, Floats, Mask
from fastdiv.kernels.csr import Index, row, weight
from fastdiv.kernels.jit import helper, kernel, routine
from fastdiv.kernels.moves import Moves, coupling

FREE = 2.0**-30  # stands in for a cost of 0 in a ratio; other costs are at least 1
VALUE, SPENT, FLOOR, GOAL = 0, 1, 2, 3
MEMBERS, TRAIL, WORK, STALE = 0, 1, 2, 3
WANDER = 2000
_TREE_WORK = 50  # A walk through a tree takes about as long as reading this many entries.


class Greedy(NamedTuple):
    chosen: Mask
    gain: Floats
    trees: Floats  # shape (2, 2n): node p has the children 2p and 2p + 1
    leaf: Array  # each move's place in order of cost; empty if all cost the same
    by_cost: Array  # the inverse of `leaf`
    members: Array  # the chosen moves, in any order
    seat: Array  # each chosen move's place in `members`
    trail: Array  # the moves toggled since the last commit
    barred: Mask
    totals: Floats  # VALUE gained, SPENT, FLOOR, and a GOAL for VALUE at which adding stops
    counts: Array  # MEMBERS, TRAIL, WORK, and STALE: iterations since the last improvement


@helper
def _key(moves: Moves, state: Greedy, i: Index) -> float:
    change = -state.gain[i] if state.chosen[i] else state.gain[i]
    return change / max(moves.cost[i], FREE) if state.leaf.size else change


@helper
def _leaf(state: Greedy, i: Index) -> np.uint64:
    return np.uint64(state.gain.size) + (
        np.uint64(state.leaf[i]) if state.leaf.size else np.uint64(i)
    )


@helper
def _raise_key(moves: Moves, state: Greedy, i: Index) -> None:
    key, side = _key(moves, state, i), np.uint8(state.chosen[i])
    if not side and key <= state.totals[FLOOR]:
        return
    p = _leaf(state, i)
    while p and state.trees[side, p] < key:
        state.trees[side, p] = key
        p >>= np.uint64(1)


@helper
def _add_gain(moves: Moves, state: Greedy, i: Index, change: float) -> None:
    gain = state.gain[i] = state.gain[i] + change
    if (gain > state.totals[FLOOR]) | state.chosen[i]:  # FLOOR is 0 unless keys are gains.
        _raise_key(moves, state, i)


@routine
def _plant(moves: Moves, state: Greedy) -> None:
    """Fill the trees. O(n)."""
    n = state.gain.size
    for i in range(n):
        state.trees[np.uint8(state.chosen[i]), _leaf(state, i)] = _key(moves, state, i)
    for side in range(2):
        for p in range(n - 1, 0, -1):
            state.trees[side, p] = max(state.trees[side, 2 * p], state.trees[side, 2 * p + 1])


@routine
def _best(moves: Moves, state: Greedy, side: Index, room: float, floor: float) -> Index:
    """The move on one side with the best key above `floor` that costs at most `room`, or -1."""
    n, tree = state.gain.size, state.trees[side]
    fitting, high = 0, n
    while fitting < high:
        middle = (fitting + high) // 2
        if moves.cost[state.by_cost[middle]] <= room:
            fitting = middle + 1
        else:
            high = middle
    while True:
        top, key = 0, floor
        low, high = n, n + fitting
        while low < high:
            if low & 1 and tree[low] > key:
                top, key = low, tree[low]
            if high & 1 and tree[high - 1] > key:
                top, key = high - 1, tree[high - 1]
            low, high = (low + 1) >> 1, high >> 1
        if top == 0:
            return -1
        while top < n:
            top = 2 * top + (tree[2 * top + 1] > tree[2 * top])
        i = np.int64(state.by_cost[top - n])
        open_here = state.chosen[i] == side and not state.barred[i]
        tree[top] = _key(moves, state, i) if open_here else -np.inf
        if tree[top] == key:
            return i
        while top > 1:
            top >>= 1
            tree[top] = max(tree[2 * top], tree[2 * top + 1])
        state.counts[WORK] += _TREE_WORK


@routine
def _switch(moves: Moves, state: Greedy, i: Index) -> None:
    """Toggle move i and keep every invariant. O(degree), plus O(log n) for each key that rises."""
    sign = -1 if state.chosen[i] else 1
    state.totals[VALUE] += sign * state.gain[i]
    state.totals[SPENT] += sign * moves.cost[i]
    if sign > 0:
        state.seat[i] = state.counts[MEMBERS]
        state.members[state.seat[i]] = i
    else:
        last = state.members[state.counts[MEMBERS] - 1]
        state.members[state.seat[i]], state.seat[last] = last, state.seat[i]
    state.counts[MEMBERS] += sign
    state.chosen[i] = sign > 0
    _raise_key(moves, state, i)
    graph, push, node = moves.graph, -2 * sign * moves.step[i], i
    if moves.twin_bond.size:
        node = i >> 1
        _add_gain(moves, state, i ^ 1, -push * moves.twin_bond[node] * moves.step[i ^ 1])
        for e in row(graph, node):
            j = 2 * np.int64(graph.indices[e])
            _add_gain(moves, state, j, push * weight(graph, e) * moves.step[j])
            _add_gain(moves, state, j + 1, push * weight(graph, e) * moves.step[j + 1])
    else:
        for e in row(graph, i):
            _add_gain(moves, state, graph.indices[e], push * coupling(moves, e))
    state.counts[WORK] += _TREE_WORK + graph.indptr[node + 1] - graph.indptr[node]


@helper
def _record(moves: Moves, state: Greedy, i: Index) -> None:
    state.trail[state.counts[TRAIL]] = i
    state.counts[TRAIL] += 1
    _switch(moves, state, i)


@kernel
def settle(moves: Moves, state: Greedy, noise: float, quota: Index) -> bool:
    """Undo moves that harm, then add the best that fits, until neither gains more than `noise`.

    Returns False if it stopped because the work count passed `quota` or the trail was full.
    """
    while state.counts[WORK] < quota and state.counts[TRAIL] < state.trail.size:
        i = _best(moves, state, np.int64(1), np.inf, 0.0)
        if i < 0 or -state.gain[i] <= noise:
            if state.totals[VALUE] >= state.totals[GOAL]:
                return True
            room = moves.capacity - state.totals[SPENT]
            i = _best(moves, state, np.int64(0), room, state.totals[FLOOR])
            if i < 0:
                if not state.totals[FLOOR] or room < moves.cost[state.by_cost[0]]:
                    return True
                state.totals[FLOOR] = 0.0
                _plant(moves, state)
                continue
            if state.gain[i] <= noise:  # Rounding dust on a cheap move must not hide the others.
                state.gain[i] = 0.0
                continue
        _record(moves, state, i)
    return False


@kernel
def start(moves: Moves, state: Greedy) -> None:
    """Fill the trees, and undo the moves that lose least per cost until the rest fit."""
    _plant(moves, state)
    while state.totals[SPENT] > moves.capacity:
        _switch(moves, state, _best(moves, state, np.int64(1), np.inf, -np.inf))


@kernel
def trim(moves: Moves, state: Greedy) -> None:
    """Undo moves, those that lose least per cost first, wherever VALUE stays at its GOAL."""
    i = _best(moves, state, np.int64(1), np.inf, -np.inf)
    while i >= 0:
        state.barred[i] = True
        if moves.cost[i] and state.totals[VALUE] - state.gain[i] >= state.totals[GOAL]:
            _switch(moves, state, i)
        i = _best(moves, state, np.int64(1), np.inf, -np.inf)


@routine
def _rewind(moves: Moves, state: Greedy) -> None:
    while state.counts[TRAIL]:
        state.counts[TRAIL] -= 1
        _switch(moves, state, np.int64(state.trail[state.counts[TRAIL]]))


@kernel
def explore(moves: Moves, state: Greedy, draws: Floats, noise: float, quota: int) -> int:
    """For each draw, drop a random chosen move and refill. Ends at the best choice seen.

    The dropped move is barred from the refill, or it would come straight back. A worse outcome is
    undone at once, until every member has had its turn in vain. From then on the search wanders
    up to WANDER toggles from the best before it goes back. Returns how many draws it used before
    the work count passed `quota`.
    """
    counts, unlimited = state.counts, np.int64(2**62)
    best, used = state.totals[VALUE], 0
    counts[TRAIL] = 0
    while used < draws.size and counts[WORK] < quota:
        stuck = counts[STALE] > 3 * counts[MEMBERS] and counts[TRAIL] < WANDER
        if counts[MEMBERS]:
            dropped = np.int64(state.members[int(draws[used] * counts[MEMBERS])])
            state.barred[dropped] = True
            _record(moves, state, dropped)
            settle(moves, state, noise, unlimited)
            state.barred[dropped] = False
            _raise_key(moves, state, dropped)
        if not stuck:
            settle(moves, state, noise, unlimited)
        counts[STALE] = 0 if state.totals[VALUE] > best + noise else counts[STALE] + 1
        if state.totals[VALUE] >= best:
            best, counts[TRAIL] = state.totals[VALUE], 0
        elif not stuck:
            _rewind(moves, state)
        used += 1
    _rewind(moves, state)
    return used


@kernel
def those_that_fit(cost: Floats, capacity: float) -> Mask:
    """Go through the costs in order, and take each that still fits. O(n)."""
    taken = np.zeros(cost.size, np.bool_)
    for p in range(cost.size):
        if cost[p] <= capacity:
            taken[p] = True
            capacity -= cost[p]
    return taken
