"""The steps by which the kernels of `greedy` search a problem with several sides.

A move sends a node to its best side. Exact gains would take a score for each node and side. So a
change only widens each neighbour's gain by the most that it can have changed, and marks it stale. A
stale gain is computed again when it reaches the top of its tree.
"""

from typing import NamedTuple

import numpy as np

from fastdiv.kernels import greedy
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.csr import Graph, Index, row, weight
from fastdiv.kernels.greedy import WORK, Greedy
from fastdiv.kernels.jit import kernel, routine, version
from fastdiv.kernels.records import record
from fastdiv.kernels.side_scores import Sides, Terms, best_target, chance, fill_scores


@record
class SideMoves(NamedTuple):
    """A stale gain is too high for a node at home, and too low for one that has moved."""

    graph: Graph
    terms: Terms
    cost: Floats
    capacity: float
    group: Ints
    quota: Floats
    side: Sides
    stale: Mask
    target: Sides  # Each node's best side when its gain was last computed.
    best: Floats  # What that side gained.
    former: Sides  # For each place on the trail, the side that its node had before.
    score: Floats  # Scratch space for one node's scores.


@routine
def rescore(moves: SideMoves, state: Greedy, i: Index) -> None:
    score, home = moves.score, moves.terms.home[i]
    fill_scores(moves.graph, i, moves.terms, moves.side, i, score)
    moves.target[i] = best_target(score, home)
    moves.best[i], moves.stale[i] = score[moves.target[i]] - score[home], False
    state.gain[i] = score[moves.side[i]] - score[home] if state.chosen[i] else moves.best[i]
    state.counts[WORK] += score.size + moves.graph.indptr[i + 1] - moves.graph.indptr[i]


@version(greedy.refresh, SideMoves)
def _refresh(moves: SideMoves, state: Greedy, i: Index) -> None:
    if moves.stale[i]:
        rescore(moves, state, i)


@version(greedy.prepare, SideMoves)
def prepare(moves: SideMoves, state: Greedy, i: Index, place: Index, undoing: np.bool_) -> None:
    if undoing and not state.chosen[i]:  # It returns to its former side, which may not be its best.
        rescore(moves, state, i)
        moves.target[i], moves.stale[i] = moves.former[place], True  # The target is not the best.
        state.gain[i] = moves.score[moves.target[i]] - moves.score[moves.terms.home[i]]
    else:
        greedy.refresh(moves, state, i)
        moves.former[place] = moves.side[i]


@version(greedy.spread, SideMoves)
def _spread(moves: SideMoves, state: Greedy, i: Index, sign: Index) -> None:
    graph, terms, old = moves.graph, moves.terms, moves.side[i]
    new = moves.side[i] = moves.target[i] if sign > 0 else terms.home[i]
    if sign < 0:
        greedy.add_gain(moves, state, i, moves.best[i] - state.gain[i])
    push = terms.scale * chance(terms, i)
    for e in row(graph, i):
        j = graph.indices[e]
        home, now = terms.home[j], moves.side[j]
        if now == home:  # Leaving a side other than j's home may have freed j's best side.
            steps = np.int64(new == home) + (-1 if old == home else 1)
        else:
            steps = np.int64(new == home) - (old == home) + (old == now) - (new == now)
        moves.stale[j] = True
        greedy.add_gain(moves, state, j, steps * push * chance(terms, j) * weight(graph, e))
    state.counts[WORK] += graph.indptr[i + 1] - graph.indptr[i]


@kernel
def resettle(moves: SideMoves, state: Greedy, error: float) -> int:
    """Send each chosen node on to its best side, and return how many went. O(n + their degrees)."""
    count = 0
    for i in range(state.chosen.size):
        if not state.chosen[i]:
            continue
        greedy.refresh(moves, state, i)
        if moves.best[i] > state.gain[i] + error:
            greedy.switch(moves, state, i)
            greedy.switch(moves, state, i)
            count += 1
    return count
