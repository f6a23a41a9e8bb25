"""Search a graph of pairs without building it, by keeping what each reader sees up to date.

Let B be the identity plus the matrix of who reads whom. The graph is Bᵀ diag(factor) B without its
diagonal. So a node's change updates its readers' views, and its gain is a sum over those views.
Both take O(readers × sides), however many pairs the node is in.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels import csr, greedy, side_greedy, side_scores
from fastdiv.kernels.arrays import Floats, Ints, frozen
from fastdiv.kernels.csr import Graph, Index, row, row_product, weight
from fastdiv.kernels.greedy import WORK, Greedy
from fastdiv.kernels.jit import helper, kernel, routine, version
from fastdiv.kernels.records import record
from fastdiv.kernels.side_anneal import EXCESS, charge, update_prices
from fastdiv.kernels.side_greedy import SideMoves
from fastdiv.kernels.side_scores import Sides, Terms, chance
from fastdiv.kernels.team import over_rows

_LONGEST_REST = 30  # A node is visited at least once in so many sweeps.


@record
class Views(NamedTuple):
    """What the readers see, beside each node's readers in the fields of a `Graph`.

    The `worth` of the terms that go with it is what each move gains alone.
    """

    indptr: Ints
    indices: NDArray[np.uint32]
    weights: Floats
    factor: Floats
    own: Floats  # The diagonal.
    share: Floats  # Each node's fraction on each side.
    seen: Floats  # A row for each side but the last: `factor` times its change in each view.
    age: Ints  # The changes made when each node was last scored, and last their number by now.


@record
class ViewMoves(SideMoves):
    """The moves, with `Views` as the graph. No gain is kept up to date, so each may be too low."""


@record
class Walk(NamedTuple):
    """A run of sweeps. The unit of cost is the amount by which spending may stray."""

    bend: Floats  # A node adds this times 1 - |its fractions|² to the value.
    noise: Floats  # Gumbel's, or zeros. Its length is a power of two.
    patience: float  # A node rests for a sweep for each such multiple of the heat that holds it.
    rest: Ints
    size: Floats  # Each node's cost.
    group: Ints  # Empty without quotas.
    ledger: Floats  # As in `side_anneal`.
    score: Floats  # Scratch space for one node's scores.


def views_of(read_by: Graph, vector: Floats) -> Floats:
    """Return B @ vector. O(n + the readers of the nodes whose entries are not 0)."""
    _spread_all(read_by, frozen(vector.view()), seen := vector.copy())
    return seen


@kernel
def _spread_all(read_by: Graph, vector: Floats, seen: Floats) -> None:
    for i in range(vector.size):
        value = vector[i]
        if value != 0:
            for e in row(read_by, i):
                seen[read_by.indices[e]] += weight(read_by, e) * value


def sums_over_readers(read_by: Graph, seen: Floats, nodes: Ints) -> Floats:
    """Return (Bᵀ @ seen)[nodes]. O(their readers)."""
    sums = np.empty(nodes.size)
    over_rows(_add_up, csr.offsets(read_by, nodes), read_by, seen, frozen(nodes.view()), sums)
    return sums


@kernel
def _add_up(first: int, last: int, read_by: Graph, seen: Floats, nodes: Ints, sums: Floats) -> None:
    for p in range(first, last):
        sums[p] = seen[nodes[p]] + row_product(read_by, nodes[p], seen)


@routine
def _score(views: Any, terms: Terms, i: Index, score: Floats) -> None:
    """Write what each side gains over home for node i, beside the others' fractions."""
    last, home, p = len(views.seen), terms.home[i], chance(terms, i)
    score[last] = 0.0  # The changes in a view add up to 0, which gives that of the last side.
    for s in range(last):
        own = views.own[i] * p * (views.share[i, s] - (s == home))
        score[s] = views.seen[s, i] + row_product(views, i, views.seen[s]) - own
        score[last] -= score[s]
    at_home = score[home]
    for s in range(last + 1):
        score[s] = terms.worth[i, s] - terms.scale * p * (score[s] - at_home)


@routine
def _shift(views: Any, terms: Terms, i: Index, side: Index, fraction: float) -> None:
    """Add to node i's fraction on a side."""
    views.share[i, side] += fraction
    if side < len(views.seen):
        seen, change = views.seen[side], fraction * chance(terms, i)
        seen[i] += views.factor[i] * change
        for e in row(views, i):
            seen[views.indices[e]] += views.factor[views.indices[e]] * weight(views, e) * change


@version(side_scores.fill_scores, Views)
def _fill(views: Views, at: Index, terms: Terms, side: Sides, i: Index, score: Floats) -> None:
    _score(views, terms, np.int64(i), score)


@version(side_scores.send, Views)
def _send(views: Views, terms: Terms, side: Sides, i: Index, new: Index) -> None:
    _shift(views, terms, np.int64(i), np.int64(side[i]), -1.0)
    _shift(views, terms, np.int64(i), np.int64(new), 1.0)
    side[i] = new
    views.age[-1] += 1


version(greedy.prepare, ViewMoves)(side_greedy.prepare)


@version(greedy.refresh, ViewMoves)
def _refresh(moves: Any, state: Greedy, i: Index) -> None:
    age = moves.graph.age
    if moves.stale[i] or age[i] < age[-1]:
        side_greedy.rescore(moves, state, i)
        age[i] = age[-1]


@version(greedy.spread, ViewMoves)
def _spread(moves: ViewMoves, state: Greedy, i: Index, sign: Index) -> None:
    new = moves.target[i] if sign > 0 else moves.terms.home[i]
    side_scores.send(moves.graph, moves.terms, moves.side, i, new)
    if sign < 0:
        greedy.add_gain(moves, state, i, moves.best[i] - state.gain[i])
    state.counts[WORK] += moves.graph.indptr[i + 1] - moves.graph.indptr[i]


@helper
def _best_and_worst(views: Views, i: Index, score: Floats) -> tuple[int, int, float]:
    """Return the best side, the worst that the node has a fraction on, and the best side's lead."""
    best, worst, second = 0, -1, -np.inf
    for s in range(len(views.seen) + 1):
        if s and score[s] > score[best]:
            best, second = s, score[best]
        elif s:
            second = max(second, score[s])
        if views.share[i, s] > 0 and (worst < 0 or score[s] < score[worst]):
            worst = s
    return best, worst, score[best] - second


@kernel
def sweeps(views: Views, terms: Terms, walk: Walk, offsets: Ints, heats: Floats) -> None:
    """Sweep once at each heat. A visit moves a node's fraction from its worst side to its best.

    With noise, whole nodes move, which is annealing. Without it, a fraction moves as far as that
    gains, which is coordinate ascent. The heat is also the penalty of the limits' augmented
    Lagrangian, so the outcome may be over budget. O(n + readers × sides of the nodes visited).
    """
    score, ledger, overall = walk.score, walk.ledger, len(walk.ledger) - 1
    sides, whole = len(views.seen) + 1, walk.noise[0] != 0
    for sweep in range(heats.size):
        heat = heats[sweep]
        for i in range(walk.size.size):
            if walk.rest[i]:
                walk.rest[i] -= 1
                continue
            _score(views, terms, i, score)
            home, size, luck = terms.home[i], walk.size[i], offsets[sweep] + i * sides
            extra = whole * size * (2 * views.share[i, home] - 1)
            score[home] += size * charge(ledger, overall, extra, heat)
            if walk.group.size:
                score[home] += size * charge(ledger, walk.group[i], extra, heat)
            for s in range(sides):
                score[s] += heat * walk.noise[(luck + s) & (walk.noise.size - 1)]
                score[s] -= 2 * walk.bend[i] * views.share[i, s]
            best, worst, lead = _best_and_worst(views, i, score)
            if score[best] <= score[worst]:
                walk.rest[i] = int(min(lead / (walk.patience * heat), _LONGEST_REST))
                continue
            paid, fraction = size * (np.int64(worst == home) - (best == home)), 1.0
            if not whole:
                curvature = 4 * walk.bend[i] + heat * paid * paid * (1 + (walk.group.size > 0))
                fraction = min(views.share[i, worst], (score[best] - score[worst]) / curvature)
            _shift(views, terms, i, np.int64(worst), -fraction)
            _shift(views, terms, i, np.int64(best), fraction)
            ledger[overall, EXCESS] += paid * fraction
            if walk.group.size:
                ledger[walk.group[i], EXCESS] += paid * fraction
        update_prices(ledger, heat)
