"""Greedy choice, and the randomised local search of I-Greedy.

A move's *key* is what toggling it gains per cost. Two tournament trees hold an upper bound on each
key: one over the moves not made, and one over those made. A key that falls is left stale until it
reaches the top, so most updates of a neighbour cost one comparison. The leaves are sorted by group
and then by cost, so the moves of a group that still fit are a run of leaves. A third tree, over the
groups, holds an upper bound on the keys of each such run, so that a step visits few groups.

Moves not made whose key is at most FLOOR are not tracked at all. If nothing above the floor fits,
it drops to 0 and the trees are filled again.

Another model can use these kernels with its own versions of `refresh`, `prepare` and `spread`.
"""

from typing import Any, NamedTuple

import numpy as np

from fastdiv.kernels.arrays import Array, Floats, Ints, Mask
from fastdiv.kernels.csr import Index, row, weight
from fastdiv.kernels.jit import allocating_kernel, by_type, helper, kernel, routine
from fastdiv.kernels.moves import Moves, coupling
from fastdiv.kernels.records import record

AnyMoves = Any
"""`Moves`, or another named tuple that has their `cost`, `capacity`, `group` and `quota`."""

TINY_COST = 2.0**-30
"""Stands in for a cost of 0 in a ratio. All other costs are at least 1."""

VALUE, SPENT, FLOOR, GOAL = range(4)
"""The places in `Greedy.totals`: the value gained since the start, the cost of the choice, the
least key that is tracked, and a value at which adding stops."""

MEMBERS, TRAIL, WORK, STALE = range(4)
"""The places in `Greedy.counts`: the lengths of `members` and `trail`, the entries read, and the
iterations since the last improvement."""

WANDER = 2000
"""The toggles that a stalled search may stray from its best choice before it goes back."""

_PATIENCE = 3  # The search has stalled once it has dropped each member this often in vain.
_TREE_WORK = 50  # A walk through a tree takes about as long as reading this many entries.
_OUT, _MADE = np.int64(0), np.int64(1)


@record
class Greedy(NamedTuple):
    """A choice with every move's gain. It always fits, once `start` has run."""

    chosen: Mask
    gain: Floats
    trees: Floats  # Shape (2, 2n). Node p has the children 2p and 2p + 1.
    leaf: Array  # Each move's place among the leaves, or empty if moves are interchangeable.
    by_cost: Ints  # The inverse of `leaf`.
    group_starts: Ints  # Where each group's leaves start, and where the last ends.
    group_spent: Floats  # Empty without quotas.
    group_tree: Floats  # Its second half has a leaf for each group, and -inf to a power of two.
    least_cost: float
    haste: float  # After t stale keys, one that fell by under this times t² of itself is taken.
    members: Array  # The chosen moves, in any order.
    seat: Array  # Each chosen move's place in `members`.
    trail: Array  # The moves toggled since the best choice.
    barred: Mask  # Moves that may not be toggled for now.
    totals: Floats
    counts: Array


@helper
def _key(moves: AnyMoves, state: Greedy, i: Index) -> float:
    change = -state.gain[i] if state.chosen[i] else state.gain[i]
    return change / max(moves.cost[i], TINY_COST) if state.leaf.size else change


@helper
def _leaf(state: Greedy, i: Index) -> np.uint64:
    return np.uint64(state.gain.size) + (
        np.uint64(state.leaf[i]) if state.leaf.size else np.uint64(i)
    )


@helper
def _raise_group(state: Greedy, group: Index, key: float) -> None:
    p = state.group_tree.size // 2 + group
    while p and state.group_tree[p] < key:
        state.group_tree[p] = key
        p >>= 1


@helper
def _raise_key(moves: AnyMoves, state: Greedy, i: Index) -> None:
    """Make the tree hold at least move i's present key. O(log n) at most."""
    key, side = _key(moves, state, i), np.uint8(state.chosen[i])
    if not side and key <= state.totals[FLOOR]:
        return
    p = _leaf(state, i)
    if moves.quota.size and not side and state.trees[side, p] < key:
        _raise_group(state, moves.group[i], key)
    while p and state.trees[side, p] < key:
        state.trees[side, p] = key
        p >>= np.uint64(1)


@helper
def add_gain(moves: AnyMoves, state: Greedy, i: Index, change: float) -> None:
    gain = state.gain[i] = state.gain[i] + change
    if (gain > state.totals[FLOOR]) | state.chosen[i]:  # FLOOR is 0 unless keys are gains.
        _raise_key(moves, state, i)


@by_type
def refresh(moves: AnyMoves, state: Greedy, i: Index) -> None:
    """Make move i's gain exact. Here it always is."""


@by_type
def prepare(moves: AnyMoves, state: Greedy, i: Index, place: Index, undoing: np.bool_) -> None:
    """Get ready to toggle move i at this place on the trail, or to undo that."""


@by_type
def spread(moves: Moves, state: Greedy, i: Index, sign: Index) -> None:
    """Update the other moves' gains after move i was made (1) or undone (-1). O(degree)."""
    graph, push, node = moves.graph, -2 * sign * moves.step[i], i
    if moves.twin_bond.size:
        node = i >> 1
        add_gain(moves, state, i ^ 1, -push * moves.twin_bond[node] * moves.step[i ^ 1])
        for e in row(graph, node):
            j = 2 * np.int64(graph.indices[e])
            add_gain(moves, state, j, push * weight(graph, e) * moves.step[j])
            add_gain(moves, state, j + 1, push * weight(graph, e) * moves.step[j + 1])
    else:
        for e in row(graph, i):
            add_gain(moves, state, np.int64(graph.indices[e]), push * coupling(moves, e))
    state.counts[WORK] += _TREE_WORK + graph.indptr[node + 1] - graph.indptr[node]


@routine
def _fill_trees(moves: AnyMoves, state: Greedy) -> None:
    """Fill the trees. O(n)."""
    n = state.gain.size
    for i in range(n):
        state.trees[np.uint8(state.chosen[i]), _leaf(state, i)] = _key(moves, state, i)
    for side in range(2):
        for p in range(n - 1, 0, -1):
            state.trees[side, p] = max(state.trees[side, 2 * p], state.trees[side, 2 * p + 1])
    for group in range(moves.quota.size):
        _raise_group(state, group, np.inf)


@routine
def _best_among(
    moves: AnyMoves, state: Greedy, side: Index, first: Index, last: Index, floor: float
) -> Index:
    """Return the move of best key above `floor` among a run of one tree's leaves, or -1.

    O(log n), and as much again for each stale key that it corrects.
    """
    n, tree, tries = state.gain.size, state.trees[side], 0
    while True:
        top, key = 0, floor
        low, high = n + int(first), n + int(last)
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
        i = state.by_cost[top - n]
        open_here = state.chosen[i] == side and not state.barred[i]
        if open_here:
            refresh(moves, state, i)
        tree[top] = exact = _key(moves, state, i) if open_here else -np.inf
        if exact == key:
            return i
        while top > 1:
            top >>= 1
            tree[top] = max(tree[2 * top], tree[2 * top + 1])
        state.counts[WORK] += _TREE_WORK
        tries += 1
        if exact > floor and key - exact < state.haste * tries * tries * abs(key):
            return i


@routine
def _best_to_drop(moves: AnyMoves, state: Greedy, floor: float) -> Index:
    """Return the chosen move of best key above `floor`, or -1."""
    return _best_among(moves, state, _MADE, np.int64(0), np.int64(state.gain.size), floor)


@routine
def _best_within(moves: AnyMoves, state: Greedy, group: Index, room: float) -> Index:
    """Return a group's tracked move of best key that costs at most `room`, or -1."""
    first, last = state.group_starts[group], state.group_starts[group + 1]
    fitting = first
    if first < last and moves.cost[state.by_cost[last - 1]] <= room:
        fitting = last
    while fitting < last and moves.cost[state.by_cost[fitting]] <= room:
        middle = (fitting + last) // 2
        if moves.cost[state.by_cost[middle]] <= room:
            fitting = middle + 1
        else:
            last = middle
    return _best_among(moves, state, _OUT, first, fitting, state.totals[FLOOR])


@routine
def _best_to_add(moves: AnyMoves, state: Greedy, room: float) -> Index:
    """Return the tracked move of best key that fits, or -1, if `room` is left of the capacity.

    It walks the groups' tree from left to right, and passes over what cannot beat the best so far.
    """
    if not moves.quota.size:
        return _best_within(moves, state, np.int64(0), room)
    best: Index = np.int64(-1)
    tree, floor, leaves = state.group_tree, state.totals[FLOOR], state.group_tree.size // 2
    p = np.int64(1)
    while p > 0:
        while p < leaves and tree[p] > floor:
            p += p
        if tree[p] > floor:
            group = p - leaves
            found = _best_within(moves, state, group, moves.quota[group] - state.group_spent[group])
            tree[p] = _key(moves, state, found) if found >= 0 else -np.inf
            if tree[p] > floor and moves.cost[found] > room:
                found = _best_within(moves, state, group, room)
            if found >= 0 and _key(moves, state, found) > floor:
                best, floor = found, _key(moves, state, found)
            state.counts[WORK] += _TREE_WORK
        while p > 1 and p & 1:
            p >>= 1
            tree[p] = max(tree[2 * p], tree[2 * p + 1])
        p += 1 if p > 1 else -1
    return best


@routine
def switch(moves: AnyMoves, state: Greedy, i: Index) -> None:
    """Toggle move i and keep every invariant. O(degree), plus O(log n) for each key that rises."""
    sign = -1 if state.chosen[i] else 1
    state.totals[VALUE] += sign * state.gain[i]
    state.totals[SPENT] += sign * moves.cost[i]
    if moves.quota.size:
        state.group_spent[moves.group[i]] += sign * moves.cost[i]
        if sign < 0:  # More of its moves fit now.
            _raise_group(state, moves.group[i], np.inf)
    if sign > 0:
        state.seat[i] = state.counts[MEMBERS]
        state.members[state.seat[i]] = i
    else:
        last = state.members[state.counts[MEMBERS] - 1]
        state.members[state.seat[i]], state.seat[last] = last, state.seat[i]
    state.counts[MEMBERS] += sign
    state.chosen[i] = sign > 0
    _raise_key(moves, state, i)
    spread(moves, state, i, sign)


@routine
def _record(moves: AnyMoves, state: Greedy, i: Index) -> None:
    """Toggle move i, and note it on the trail so that it can be undone."""
    prepare(moves, state, i, state.counts[TRAIL], np.bool_(False))
    state.trail[state.counts[TRAIL]] = i
    state.counts[TRAIL] += 1
    switch(moves, state, i)


@routine
def _descend(moves: AnyMoves, state: Greedy, error: float, work: Index) -> bool:
    """Undo moves that harm, then add the best that fits, until neither gains more than `error`.

    Returns False if it stopped because the work count passed `work` or the trail was full.
    """
    while state.counts[WORK] < work and state.counts[TRAIL] < state.trail.size:
        i = _best_to_drop(moves, state, 0.0)
        if i < 0 or -state.gain[i] <= error:
            if state.totals[VALUE] >= state.totals[GOAL]:
                return True
            room = moves.capacity - state.totals[SPENT]
            if room < state.least_cost:
                return True
            i = _best_to_add(moves, state, room)
            if i < 0:
                if not state.totals[FLOOR]:
                    return True
                state.totals[FLOOR] = 0.0
                _fill_trees(moves, state)
                continue
            if state.gain[i] <= error:  # Rounding dust on a cheap move must not hide the others.
                state.gain[i] = 0.0
                continue
        _record(moves, state, i)
    return False


@routine
def _start(moves: AnyMoves, state: Greedy) -> None:
    """Fill the trees, and undo the moves that lose least per cost until the rest fit."""
    _fill_trees(moves, state)
    for group in range(moves.quota.size):
        first, last = state.group_starts[group], state.group_starts[group + 1]
        while state.group_spent[group] > moves.quota[group]:
            switch(moves, state, _best_among(moves, state, _MADE, first, last, -np.inf))
    while state.totals[SPENT] > moves.capacity:
        switch(moves, state, _best_to_drop(moves, state, -np.inf))


@kernel
def descend(moves: AnyMoves, state: Greedy, error: float, work: Index) -> bool:
    """Do `_descend` for Python. The first call must have no `work`, and does `_start` instead.

    With two kernels, Numba would compile their common routines twice.
    """
    if not work:
        _start(moves, state)
    return _descend(moves, state, error, work)


@kernel
def trim(moves: AnyMoves, state: Greedy) -> None:
    """Undo moves, those that lose least per cost first, wherever VALUE stays at its GOAL."""
    i = _best_to_drop(moves, state, -np.inf)
    while i >= 0:
        state.barred[i] = True
        if moves.cost[i] and state.totals[VALUE] - state.gain[i] >= state.totals[GOAL]:
            switch(moves, state, i)
        i = _best_to_drop(moves, state, -np.inf)


@routine
def _rewind(moves: AnyMoves, state: Greedy) -> None:
    """Undo every toggle on the trail, which returns to the best choice."""
    while state.counts[TRAIL]:
        state.counts[TRAIL] -= 1
        i = np.int64(state.trail[state.counts[TRAIL]])
        prepare(moves, state, i, state.counts[TRAIL], np.bool_(True))
        switch(moves, state, i)


@kernel
def explore(moves: AnyMoves, state: Greedy, draws: Floats, error: float, work: int) -> int:
    """For each draw, drop a random chosen move and refill. Ends at the best choice seen.

    The dropped move is barred from the refill, or it would come straight back. A worse outcome is
    undone at once, until every member has had its turn in vain. From then on the search wanders
    up to WANDER toggles from the best before it goes back. Returns how many draws it used before
    the work count passed `work`.
    """
    counts, unlimited = state.counts, np.int64(2**62)  # A full trail still ends each refill.
    best, used = state.totals[VALUE], 0
    counts[TRAIL] = 0
    while used < draws.size and counts[WORK] < work:
        stuck = counts[STALE] > _PATIENCE * counts[MEMBERS] and counts[TRAIL] < WANDER
        if counts[MEMBERS]:
            dropped = np.int64(state.members[int(draws[used] * counts[MEMBERS])])
            state.barred[dropped] = True
            _record(moves, state, dropped)
            _descend(moves, state, error, unlimited)
            state.barred[dropped] = False
            _raise_key(moves, state, dropped)
        if not stuck:
            _descend(moves, state, error, unlimited)
        counts[STALE] = 0 if state.totals[VALUE] > best + error else counts[STALE] + 1
        if state.totals[VALUE] >= best:
            best, counts[TRAIL] = state.totals[VALUE], 0
        elif not stuck:
            _rewind(moves, state)
        used += 1
    _rewind(moves, state)
    return used


@allocating_kernel
def those_that_fit(order: Ints, cost: Floats, capacity: float, group: Ints, quota: Floats) -> Mask:
    """Take each move of `order` that still fits, and mark its place. This uses up `quota`. O(n)."""
    taken = np.zeros(order.size, np.bool_)
    for p in range(order.size):
        i = order[p]
        if cost[i] <= capacity and (not quota.size or cost[i] <= quota[group[i]]):
            taken[p] = True
            capacity -= cost[i]
            if quota.size:
                quota[group[i]] -= cost[i]
    return taken
