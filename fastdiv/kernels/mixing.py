"""The mixing method (Wang, Chang and Kolter 2017) on the semidefinite relaxation with cuts.

Each move has a unit vector v_i. The first axis, v_0, is the direction that means "this move is
made". The objective is

    Σ field_i v_i.v_0 + Σ joint_ij v_i.v_j - penalty |r|²,  r = Σ size_i (v_i + v_0) - v_0,

and the budget holds when |r| <= 1. In a priced core, a price for the cost takes the place of the
last term, and follows r.v_0. A round first updates the multipliers of the cuts, which gives the
weights and fields of the Lagrangian. It then turns each vector towards its gradient.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.csr import Graph, row
from fastdiv.kernels.jit import helper, kernel, routine
from fastdiv.kernels.jobs import AFTER, PEERS, PHASE, Queue, claim, finish_and_claim, rows_of
from fastdiv.kernels.lanes import Lanes, aligned, head, load, prefetch, store, total, zeros
from fastdiv.kernels.records import record

RANK = 32
"""The dimension of the vectors. At 16, a pass takes two thirds of the time, but the bound stalls
further from the optimum."""

NOISE_ROWS = 1024
"""How many random vectors are kept. It is a power of two, so that a mask can wrap an index."""

EDGE_CUTS, TRIANGLE_CUTS = 0, 1
"""The numbers of a round's first two phases."""

PENALTY, MEAN_PENALTY, LEAST_PENALTY, MOST_PENALTY, AVERAGED, ROUNDS = range(6)
"""The positions in `Embedding.scalars`: the budget's penalty with its running mean and its limits,
the number of rounds in the running means, and the number of all rounds."""

Singles = NDArray[np.float32]
_AHEAD = np.uint64(24)  # Entries to prefetch. At 128 they crowd the L1 cache, and take 30% longer.
_NOISE_STRIDE = 389  # Rows that the noise shifts by each round. Being odd, it reaches every row.
_SHORTEST = 1e-18  # A shorter gradient is ignored, as its squared length underflows in float32.
_MOST_RATIO = 2.0  # |r| counts as within this factor of 1, which limits the penalty's steps.
# Where a group's moves are much alike, a small change of its price turns many of them at once, and
# a fixed step would swing. So each group's step adapts, by these factors and down to this fraction.
_SLOWER, _FASTER, _SLOWEST = 0.5, 1.1, 0.02
_ZERO, _ONE = np.float32(0), np.float32(1)


@record
class Quotas(NamedTuple):
    """Each group's term -multiplier (Σ size_i x_i - limit), with x = (1 + v_i.v_0) / 2."""

    group: Ints  # Each move's group; empty without quotas.
    limit: Floats  # Each quota as a fraction of the capacity.
    least: Floats  # In a priced core, the least that each group pays in all. Otherwise it is empty.
    most: Floats  # No quotas make one group here.
    multiplier: Floats
    mean_multiplier: Floats
    charge: Floats  # The multiplier plus a term for the present excess, which damps swings.
    spent: Floats
    excess: Floats  # The last round's spending over the limit, as a fraction of the limit.
    pace: Floats  # A factor on the steps, which falls while the excess keeps changing its sign.


@record
class Embedding(NamedTuple):
    """The vectors and multipliers of the relaxation, scaled so that the largest row is near 1."""

    graph: Graph  # Only its pattern is read, not its weights.
    vectors: Lanes  # One row for each move, and a last row for v_0.
    joint: Singles  # For each entry: the coefficient of v_i.v_j.
    field: Singles  # For each move: the coefficient of v_i.v_0.
    size: Singles  # For each move: its cost as a fraction of the budget.
    edge_dual: (
        Singles  # For each entry: the edge cut's multiplier over |joint|, signed for this row.
    )
    mean_edge_dual: Singles  # The running mean of `edge_dual`.
    cosine: Singles  # For each entry: v_i.v_j. Empty unless there are triangle cuts.
    weight: Singles  # `joint` plus the terms of the cuts.
    pull: Singles  # `field` plus the terms of the cuts.
    inertia: Singles  # For each move: damping of its turns, as the multipliers lag behind them.
    length: Singles  # For each move: the length of its gradient when it was last turned.
    spending: Lanes  # What each job added to r in this round. The last row is r before the round.
    noise: Lanes  # NOISE_ROWS random vectors.
    scalars: Floats
    quotas: Quotas
    longest_block: int  # The most entries in a job of EDGE_CUTS.


@record
class Triangles(NamedTuple):
    """Cuts 1 + Σ sign v_i.v_j >= 0 over the sides of a triangle, whose signs have the product 1."""

    sides: Ints  # Shape (count, 6): the entries ij, jl and li, and then ji, lj and il.
    signs: Singles  # Shape (count, 3).
    step: Singles  # Each cut's step size, which `Rates.triangle_step` multiplies.
    multiplier: Singles
    mean_multiplier: Singles  # The running mean of `multiplier`.


class Rates(NamedTuple):
    """The step sizes of a round. A rate of 0 switches its part off."""

    edge_step: float = 0.0  # For the multipliers of the edge cuts.
    triangle_step: float = 0.0  # For the multipliers of the triangle cuts.
    inertia: float = 0.0  # The factor on `Embedding.inertia`.
    momentum: float = 0.0  # How far a vector turns past its best direction (over-relaxation).
    noise: float = 0.0  # The length of the random vector that is added in each turn.
    penalty_step: float = 0.0  # Each round multiplies the penalty by |r| to this power.
    quota_step: float = 0.0  # How far a relative excess moves a group's price, relative to it.
    quota_damping: float = 0.0  # The same for the term that is not kept.


@cache
def noise_table() -> Lanes:
    """Return fixed random vectors of about unit length that are orthogonal to v_0."""
    table = aligned(NOISE_ROWS, RANK, np.float32)
    table[:, 1:] = np.random.default_rng(0).standard_normal((NOISE_ROWS, RANK - 1)) / RANK**0.5
    return table


@helper
def neighbour(graph: Graph, vectors: Lanes, entry: int) -> Lanes:
    """Return the vector of an entry's neighbour, and prefetch that of a later entry."""
    indices = graph.indices
    prefetch(vectors, indices[min(entry + _AHEAD, np.uint64(indices.size - 1))], RANK)
    return load(vectors, indices[entry], RANK)


@helper
def _prefetch_start(state: Embedding, rows: range) -> None:
    """Prefetch the vectors for a job's first entries, which `neighbour` cannot have done."""
    first = np.uint64(state.graph.indptr[rows.start])
    for e in range(first, min(first + _AHEAD, np.uint64(state.graph.indices.size))):
        prefetch(state.vectors, state.graph.indices[e], RANK)


@routine
def _cut_edges(state: Embedding, rates: Rates, rows: range, tilt: Singles) -> None:
    """Take a proximal step on the multiplier of each edge cut in the rows. O(their entries).

    The cut is 1 + s v_i.v_j >= |v_i.v_0 + s v_j.v_0|, with s = -sign(joint). One signed multiplier
    serves both signs of the absolute value, since the sum of those two inequalities always holds.
    Afterwards, `weight`, `pull` and `inertia` agree with the new multipliers. `tilt` is scratch
    space.

    Both entries of an edge compute the same step, so no row writes to another. The work is split
    into several loops so that the one with most arithmetic runs over plain arrays, which LLVM
    vectorises.
    """
    graph, vectors, step = state.graph, state.vectors, np.float32(rates.edge_step)
    first, last = np.uint64(graph.indptr[rows.start]), np.uint64(graph.indptr[rows.stop])
    for i in rows:
        own = load(vectors, i, RANK)
        for e in row(graph, i):
            other = neighbour(graph, vectors, e)
            state.weight[e] = total(own * other)
            tilt[e - first] = head(own) - np.copysign(_ONE, state.joint[e]) * head(other)
    if state.cosine.size:
        for e in range(first, last):
            state.cosine[e] = state.weight[e]
    for e in range(first, last):
        joint, moved = state.joint[e], state.edge_dual[e] - step * tilt[e - first]
        room = step * (_ONE - np.copysign(_ONE, joint) * state.weight[e])
        edge_dual = max(moved - room, _ZERO) + min(moved + room, _ZERO)
        state.edge_dual[e], state.weight[e] = edge_dual, joint * (_ONE - abs(edge_dual))
        tilt[e - first] = abs(joint) * edge_dual
    blend = np.float32(1 / (state.scalars[AVERAGED] + 1))
    for e in range(first, last):
        state.mean_edge_dual[e] += blend * (state.edge_dual[e] - state.mean_edge_dual[e])
    for i in rows:
        pull, active = state.field[i], _ZERO
        for e in row(graph, i):
            pull += tilt[e - first]
            active += abs(state.joint[e]) * np.float32(tilt[e - first] != 0)
        state.pull[i], state.inertia[i] = pull, step * active


@routine
def _cut_triangles(state: Embedding, triangles: Triangles, rates: Rates) -> None:
    """Take a projected gradient step on each triangle cut's multiplier. O(triangles).

    Multipliers stay at least 0. Their terms are added to `weight` and `inertia`, so `_cut_edges`
    must have reset those in this round.
    """
    sides, signs = triangles.sides, triangles.signs
    rate, blend = np.float32(rates.triangle_step), np.float32(1 / (state.scalars[AVERAGED] + 1))
    for t in range(np.uint64(triangles.step.size)):
        step, slack = rate * triangles.step[t], _ONE
        for side in range(3):
            slack += signs[t, side] * state.cosine[np.uint64(sides[t, side])]
        multiplier = triangles.multiplier[t] = max(triangles.multiplier[t] - step * slack, _ZERO)
        triangles.mean_multiplier[t] += blend * (multiplier - triangles.mean_multiplier[t])
        if multiplier:
            for side in range(3):
                e = np.uint64(sides[t, side])
                state.weight[e] += signs[t, side] * multiplier
                state.weight[np.uint64(sides[t, side + 3])] += signs[t, side] * multiplier
                state.inertia[state.graph.indices[e]] += step


@helper
def _turn(state: Embedding, rates: Rates, rows: range, spending: Lanes, peers: int) -> Lanes:
    """Turn the rows' vectors towards their gradients, and return the change in r.

    Vectors keep unit length. The other `peers` - 1 jobs of the phase change r at the same time.
    Each job assumes that the others change it as it does itself, which keeps their sum from
    overshooting. O(the rows' entries).
    """
    graph, vectors, scalars, quotas = state.graph, state.vectors, state.scalars, state.quotas
    added, axis = zeros(vectors, RANK), load(vectors, state.size.size, RANK)
    penalty = np.float32(2 * scalars[PENALTY])
    inertia, momentum = np.float32(rates.inertia), np.float32(rates.momentum)
    crowd, offset = np.float32(peers), np.uint64(scalars[ROUNDS]) * np.uint64(_NOISE_STRIDE)
    for i in rows:
        old, size = load(vectors, i, RANK), state.size[i]
        reach, stiff, group, charge = spending + crowd * added, penalty * size, 0, 0.0
        own = stiff * size  # The budget's term in v_i.v_i is a constant.
        if i < quotas.group.size:
            group = quotas.group[i]
            charge = quotas.charge[group]
        if quotas.least.size:
            charge += 2 * float(penalty * head(reach))
            charge, stiff = min(max(charge, quotas.least[group]), quotas.most[group]), _ZERO
        gradient = (state.pull[i] - np.float32(charge / 2) * size) * axis
        for e in row(graph, i):
            gradient = gradient + state.weight[e] * neighbour(graph, vectors, e)
        gradient = gradient - stiff * reach + (stiff * size) * old
        state.length[i] = np.sqrt(total(gradient * gradient)) - stiff * size
        best = gradient + (own * crowd - stiff * size + inertia * state.inertia[i]) * old
        norm = np.sqrt(total(best * best))
        if norm > _SHORTEST:
            noise = load(state.noise, (i + offset) & np.uint64(NOISE_ROWS - 1), RANK)
            new = ((_ONE + momentum) / norm) * best - momentum * old + rates.noise * noise
            new = (_ONE / np.sqrt(total(new * new))) * new
            store(vectors, i, new)
            added = added + size * (new - old)
    return added


@routine
def _update_quotas(state: Embedding, rates: Rates) -> None:
    """Raise the multiplier of each group that overspends, and lower the others. O(n)."""
    quotas, scalars = state.quotas, state.scalars
    for g in range(quotas.limit.size):
        quotas.spent[g] = 0
    for i in range(quotas.group.size):
        quotas.spent[quotas.group[i]] += state.size[i] * (1 + state.vectors[i, 0]) / 2
    for g in range(quotas.limit.size):
        excess = min(quotas.spent[g] / quotas.limit[g] - 1, 1.0) if quotas.limit[g] else 0.0
        pace = quotas.pace[g] * (_SLOWER if excess * quotas.excess[g] < 0 else _FASTER)
        quotas.excess[g], quotas.pace[g] = excess, min(max(pace, _SLOWEST), 1.0)
        # The budget's penalty acts like a multiplier of four times its size.
        step = quotas.pace[g] * excess * (4 * scalars[PENALTY] + quotas.multiplier[g])
        least, most = 0.0, np.inf
        if quotas.least.size:
            least, most = (
                quotas.least[g] - 4 * scalars[PENALTY],
                quotas.most[g] - 4 * scalars[PENALTY],
            )
        quotas.multiplier[g] = max(
            min(quotas.multiplier[g] + rates.quota_step * step, most), least, 0.0
        )
        quotas.charge[g] = max(quotas.multiplier[g] + rates.quota_damping * step, 0.0)
        quotas.mean_multiplier[g] += (quotas.charge[g] - quotas.mean_multiplier[g]) / scalars[
            AVERAGED
        ]


@helper
def _end_round(state: Embedding, rates: Rates, spending: Lanes) -> None:
    """Store r, count the round, and raise the penalty if |r| > 1 or else lower it. O(1)."""
    scalars = state.scalars
    store(state.spending, state.spending.shape[0] - 1, spending)
    scalars[AVERAGED] += 1
    scalars[ROUNDS] += 1
    reach, felt = np.sqrt(total(spending * spending)), scalars[PENALTY]
    if state.quotas.least.size:
        reach = head(spending)
        felt = min(max(felt * reach, scalars[LEAST_PENALTY]), scalars[MOST_PENALTY])
    scalars[MEAN_PENALTY] += (felt - scalars[MEAN_PENALTY]) / scalars[AVERAGED]
    if rates.quota_step:
        _update_quotas(state, rates)
    penalty = scalars[PENALTY] * min(max(reach, 1 / _MOST_RATIO), _MOST_RATIO) ** rates.penalty_step
    scalars[PENALTY] = min(max(penalty, scalars[LEAST_PENALTY]), scalars[MOST_PENALTY])


def mix(queue: Queue, state: Embedding, triangles: Triangles, rates: Rates) -> None:
    """Run the queue's rounds of the mixing method. O(n + m + triangles) a round.

    The phases of a round are EDGE_CUTS, TRIANGLE_CUTS, one that turns the vectors of each colour,
    and a last job without rows that updates the penalty. Vectors keep unit length. The changes in r
    are added in the order of the jobs, so no result depends on the threads.
    """
    _mix(queue, state, triangles, rates, np.empty(state.longest_block, np.float32))


@kernel
def _mix(
    queue: Queue, state: Embedding, triangles: Triangles, rates: Rates, scratch: Singles
) -> None:
    jobs, last = queue.jobs, state.spending.shape[0] - 1
    spending, summed, seen = zeros(state.vectors, RANK), 0, -1.0
    job = claim(queue)
    while job >= 0:
        _prefetch_start(state, rows_of(queue, job))
        if jobs[job, PHASE] == EDGE_CUTS:
            _cut_edges(state, rates, rows_of(queue, job), scratch)
            store(state.spending, job, zeros(state.vectors, RANK))
        elif jobs[job, PHASE] == TRIANGLE_CUTS:
            _cut_triangles(state, triangles, rates)
            store(state.spending, job, zeros(state.vectors, RANK))
        else:
            if seen != state.scalars[ROUNDS]:
                spending, summed, seen = load(state.spending, last, RANK), 0, state.scalars[ROUNDS]
            while summed < jobs[job, AFTER]:
                spending = spending + load(state.spending, summed, RANK)
                summed += 1
            if job == jobs.shape[0] - 1:
                _end_round(state, rates, spending)
            else:
                added = _turn(state, rates, rows_of(queue, job), spending, jobs[job, PEERS])
                store(state.spending, job, added)
        job = finish_and_claim(queue)
