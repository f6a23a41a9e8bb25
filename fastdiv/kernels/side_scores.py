"""The problem with several sides as kernels see it, and the passes over its rows.

Each node is on one side. An edge within a side loses `scale` times its weight. A node's *score* for
a side is its worth there, less what it would lose to its neighbours there. No pass keeps the scores
of more than one node, unless a table of them is asked for.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Array, Floats, Ints, frozen
from fastdiv.kernels.csr import Graph, Index, offsets, row, weight
from fastdiv.kernels.jit import allocating_kernel, by_type, helper, kernel
from fastdiv.kernels.records import record
from fastdiv.kernels.team import over_rows

Side = np.int16
Sides = NDArray[Side]
"""A side for each node. The number of sides itself marks a node whose side is open."""

NOW, BEST, OPEN, AT_HOME = range(4)
"""The columns of `gains`: what a node's side gains over its home, what its best other side would,
the most that its edges to open nodes can add, and what it loses at home."""

_GAINS, _SCORES, _SHARES = range(3)


@record
class Terms(NamedTuple):
    """A node that is sent to a side goes there with its `chance`, or stays at its `origin`."""

    home: Sides  # The side of each node if it makes no move.
    origin: Sides  # Where this differs from `home`, the node may not be sent there.
    chance: Floats  # Empty if all are 1.
    worth: Floats  # A row for each node, or one for all. A node may not be sent to -inf.
    scale: float


def sealed(terms: Terms) -> Terms:
    """Make the arrays read-only, so that one compiled version of a kernel serves all terms."""
    for array in terms.home, terms.origin, terms.chance, terms.worth:
        frozen(array)
    return terms


@helper
def chance(terms: Terms, i: Index) -> float:
    return terms.chance[i] if terms.chance.size else 1.0


@by_type
def fill_scores(
    graph: Graph, at: Index, terms: Terms, side: Sides, i: Index, score: Floats
) -> None:
    """Write the scores of node i, whose row is `at`. O(degree + sides).

    `score` has one more place than there are sides, which gets what open neighbours could cost.
    """
    sides = terms.worth.shape[1]
    for s in range(sides + 1):
        score[s] = 0.0
    if terms.chance.size:
        for e in row(graph, at):
            j = graph.indices[e]
            score[np.uint16(side[j])] += weight(graph, e) * terms.chance[j]
            score[np.uint16(terms.origin[j])] += weight(graph, e) * (1 - terms.chance[j])
    else:
        for e in row(graph, at):
            score[np.uint16(side[graph.indices[e]])] += weight(graph, e)
    factor, home = terms.scale * chance(terms, i), terms.home[i]
    own = i if terms.worth.shape[0] > 1 else 0
    at_home = -factor * score[home]
    for s in range(sides):
        score[s] = terms.worth[own, s] - factor * score[s]
    score[terms.origin[i]] = -np.inf
    score[home], score[sides] = at_home, factor * score[sides]


@by_type
def send(graph: Graph, terms: Terms, side: Sides, i: Index, new: Index) -> None:
    """Put node i on a new side. This and `fill_scores` have versions for other kinds of graph."""
    side[i] = new


@helper
def best_target(score: Floats, home: Index) -> int:
    """Return the side of highest score other than `home`. The last place of `score` is no side."""
    best = 0 if home else 1
    for s in range(score.size - 1):
        if score[s] > score[best] and s != home:
            best = s
    return best


def _scanned(what: int, terms: Terms, side: Sides, graph: Graph, first: int, rows: Ints) -> Floats:
    # Arrays may arrive from another process either read-only or not, and each kind would compile.
    terms, side = sealed(terms), frozen(side.view())
    found = np.empty((rows.size, (4, terms.worth.shape[1], 1)[what]))
    over_rows(
        _scan, offsets(graph, rows), graph, first, frozen(rows.view()), terms, side, found, what
    )
    return found


def gains(terms: Terms, side: Sides, graph: Graph, first: int, rows: Ints) -> Floats:
    """Return the columns NOW to AT_HOME for rows of a graph whose first row is node `first`."""
    return _scanned(_GAINS, terms, side, graph, first, rows)


def losses(terms: Terms, side: Sides, graph: Graph, first: int, rows: Ints) -> Floats:
    """Return the negatives of the rows' scores for all sides."""
    table = _scanned(_SCORES, terms, side, graph, first, rows)
    return np.negative(table, out=table)


def scores(terms: Terms, side: Sides, graph: Graph, first: int, rows: Ints) -> Floats:
    """Return the rows' scores for all sides, less that for home."""
    table = _scanned(_SCORES, terms, side, graph, first, rows)
    table -= table[np.arange(rows.size), terms.home[first + rows], None]
    return table


def shares(terms: Terms, side: Sides, graph: Graph, first: int, rows: Ints) -> Floats:
    """Return terms that add up to the value of `side`, if the rows are the nodes that have moved.

    Each is the mean of a node's gain alone and its gain beside the others.
    """
    return _scanned(_SHARES, terms, side, graph, first, rows)


@allocating_kernel
def _scan(
    start: int,
    stop: int,
    graph: Graph,
    first: int,
    rows: Ints,
    terms: Terms,
    side: Sides,
    found: Floats,
    what: int,
) -> None:
    """Write `gains`, `scores` or `shares` for rows[start:stop]. O(degree + sides) a row."""
    sides = terms.worth.shape[1]
    score = np.empty(sides + 1)
    for p in range(start, stop):
        i = first + rows[p]
        fill_scores(graph, rows[p], terms, side, i, score)
        home = score[terms.home[i]]
        if what == _SCORES:
            for s in range(sides):
                found[p, s] = score[s]
        elif what == _SHARES:
            beside = score[side[i]] - home
            fill_scores(graph, rows[p], terms, terms.home, i, score)
            found[p, 0] = (beside + score[side[i]] - score[terms.home[i]]) / 2
        else:
            found[p, NOW] = score[side[i]] - home if side[i] < sides else 0.0
            found[p, BEST] = score[best_target(score, terms.home[i])] - home
            found[p, OPEN], found[p, AT_HOME] = score[sides], -home


def weight_within(side: Sides, within: bool, graph: Graph, first: int, rows: Ints) -> Floats:
    """Return each row's weight to its own side if `within`, or else to all other sides."""
    found = np.empty(rows.size)
    arrays = frozen(rows.view()), frozen(side.view())
    over_rows(_weight_within, offsets(graph, rows), graph, first, *arrays, within, found)
    return found


@kernel
def _weight_within(
    start: int,
    stop: int,
    graph: Graph,
    first: int,
    rows: Ints,
    side: Sides,
    within: bool,
    found: Floats,
) -> None:
    """Write `weight_within` for rows[start:stop]. O(their degrees)."""
    for p in range(start, stop):
        own, total, count = side[first + rows[p]], 0.0, 0
        if graph.weights.size:
            for e in row(graph, rows[p]):
                total += graph.weights[e] * ((side[graph.indices[e]] == own) == within)
        else:
            for e in row(graph, rows[p]):
                count += (side[graph.indices[e]] == own) == within
        found[p] = total + count


def view_shares(side: Sides, graph: Graph, first: int, rows: Ints) -> Floats:
    """Return the sum of the squares of the sides' shares in each row's view, and the largest share.

    A node that reads d others has the share 1 / (d + 1), and they have the rest by weight.
    """
    found, arrays = np.zeros((rows.size, 2)), (frozen(rows.view()), frozen(side.view()))
    over_rows(_view_shares, offsets(graph, rows), graph, first, *arrays, side.max() + 1, found)
    return found


@allocating_kernel
def _view_shares(
    start: int,
    stop: int,
    graph: Graph,
    first: int,
    rows: Ints,
    side: Sides,
    sides: int,
    found: Floats,
) -> None:
    """Write `view_shares` for rows[start:stop]. O(degree + sides) a row."""
    amount = np.zeros(sides)
    for p in range(start, stop):
        own, count, total = side[first + rows[p]], len(row(graph, rows[p])), 0.0
        for e in row(graph, rows[p]):
            amount[np.uint16(side[graph.indices[e]])] += weight(graph, e)
            total += weight(graph, e)
        for s in range(sides):
            if amount[s] > 0 or s == own:
                share = ((amount[s] / total * count if count else 0.0) + (s == own)) / (count + 1)
                found[p, 0] += share * share
                found[p, 1], amount[s] = max(found[p, 1], share), 0.0


def received(
    terms: Terms, place: Array, share: Floats, graph: Graph, first: int, rows: Ints
) -> Floats:
    """Return what each row's neighbours j lose by joining it, times share[its home, place[j]]."""
    found, arrays = np.empty(rows.size), (frozen(array.view()) for array in (rows, place, share))
    over_rows(_received, offsets(graph, rows), graph, first, sealed(terms), *arrays, found)
    return found


@kernel
def _received(
    start: int,
    stop: int,
    graph: Graph,
    first: int,
    terms: Terms,
    rows: Ints,
    place: Array,
    share: Floats,
    found: Floats,
) -> None:
    """Write `received` for rows[start:stop]. O(their degrees)."""
    for p in range(start, stop):
        i, total = first + rows[p], 0.0
        home = np.uint16(terms.home[i])
        for e in row(graph, rows[p]):
            j = graph.indices[e]
            total += weight(graph, e) * chance(terms, j) * share[home, place[j]]
        found[p] = terms.scale * chance(terms, i) * total


@allocating_kernel
def drop_idle(graph: Any, terms: Terms, side: Sides) -> int:
    """Send home in turn each node whose move adds nothing, and return their number."""
    score, dropped = np.empty(terms.worth.shape[1] + 1), 0
    for i in range(side.size):
        if side[i] != terms.home[i]:
            fill_scores(graph, i, terms, side, i, score)
            if score[side[i]] <= score[terms.home[i]]:
                send(graph, terms, side, i, terms.home[i])
                dropped += 1
    return dropped


@allocating_kernel
def send_in_turn(graph: Any, terms: Terms, side: Sides, order: Ints) -> Floats:
    """Send each node of `order` from home to its best side, and return what each added."""
    score, added = np.empty(terms.worth.shape[1] + 1), np.empty(order.size)
    for p in range(order.size):
        i = order[p]
        fill_scores(graph, i, terms, side, i, score)
        send(graph, terms, side, i, best_target(score, terms.home[i]))
        added[p] = score[side[i]] - score[terms.home[i]]
    return added


@helper
def shift_scores(
    graph: Graph, table: Floats, i: Index, old: Index, new: Index, scale: float
) -> None:
    """Update the neighbours' rows of a table of scores when node i changes side. O(degree)."""
    for e in row(graph, i):
        j, change = graph.indices[e], scale * weight(graph, e)
        table[j, np.uint16(old)] += change
        table[j, np.uint16(new)] -= change


@allocating_kernel
def best_of_all(
    graph: Graph,
    terms: Terms,
    table: Floats,
    cost: Floats,
    group: Ints,
    room: Floats,
    depth: int,
    error: float,
    best: Sides,
) -> None:
    """Write the best sides that fit into `best`, which starts at home, by trying every choice.

    `table` holds the scores at home. `room` has each group's quota, and then the capacity. Each
    level of the search has a table of its own, so that rounding errors do not add up.
    """
    n, sides = table.shape
    tables, side = np.empty((depth + 1, n, sides)), terms.home.copy()
    place = np.zeros(depth + 1, np.int64)  # The next node and side to try.
    value = np.zeros(depth + 1)
    level, top = 0, 0.0
    for i in range(n):
        for s in range(sides):
            tables[0, i, s] = table[i, s]
    while level >= 0:
        i, s = divmod(place[level], sides)
        if i == n:
            level -= 1
            if level >= 0:
                i = (place[level] - 1) // sides
                side[i] = terms.home[i]
                room[-1] += cost[i]
                if group.size:
                    room[group[i]] += cost[i]
            continue
        if cost[i] > room[-1] or (group.size and cost[i] > room[group[i]]):
            place[level] = (i + 1) * sides
            continue
        place[level] += 1
        if s == terms.home[i] or tables[level, i, s] == -np.inf:
            continue
        side[i] = s
        room[-1] -= cost[i]
        if group.size:
            room[group[i]] -= cost[i]
        value[level + 1] = value[level] + tables[level, i, s] - tables[level, i, terms.home[i]]
        level += 1
        if value[level] > top + error:
            top = value[level]
            for j in range(n):
                best[j] = side[j]
        place[level] = n * sides
        for j in range(i + 1, n):
            if cost[j] <= room[-1]:
                place[level] = j * sides
                break
        if place[level] < n * sides:
            for j in range(i + 1, n):
                for other in range(sides):
                    tables[level, j, other] = tables[level - 1, j, other]
            shift_scores(graph, tables[level], i, terms.home[i], s, terms.scale)
