"""The mixing method (Wang, Chang and Kolter 2017) on the semidefinite relaxation with cuts.

Each move has a unit vector v_i, and v_0, the first axis, stands for "made". The objective is

    Σ field_i v_i.v_0 + Σ joint_ij v_i.v_j - penalty |r|²,  r = Σ size_i (v_i + v_0) - v_0,

and the budget holds when |r| <= 1. A round first moves the cuts' multipliers, which sets the
weights and fields of the Lagrangian, and then turns each vector towards its gradient.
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

RANK = (
    32  # at 16 a pass takes two thirds of the time, but the bound stalls further from the optimum
)
NOISE_ROWS = 1024
EDGE_CUTS, TRIANGLE_CUTS = 0, 1
PENALTY, MEAN_PENALTY, LEAST_PENALTY, MOST_PENALTY, AVERAGED, ROUNDS = range(6)

Singles = NDArray[np.float32]
_AHEAD = np.uint64(128)  # entries: enough to hide a read from memory, in 16 kB of the first cache
_ZERO, _ONE = np.float32(0), np.float32(1)


class Embedding(NamedTuple):
    """Values are scaled so that the largest row is near 1."""

    graph: Graph  # only its pattern is read
    vectors: Lanes
    joint: Singles  # by entry
    field: Singles
    size: Singles  # cost / capacity
    share: Singles  # by entry: the edge cut's multiplier over |joint|, signed as this row sees it
    mean_share: Singles
    cosine: Singles  # by entry: v_i.v_j; empty unless there are triangles
    weight: Singles  # by entry: `joint` with the cuts
    pull: Singles  # `field` with the cuts
    inertia: Singles  # holds a vector back, since its cuts' multipliers lag behind it
    length: Singles  # of each gradient, when the vector was last turned
    spending: Lanes  # what each job added to r in this round, and last, r before the round
    noise: Lanes  # NOISE_ROWS random vectors
    scalars: Floats
    longest_block: int  # entries in a job of EDGE_CUTS


class Triangles(NamedTuple):
    """Cuts 1 + Σ sign v_i.v_j >= 0 over the sides of a triangle, whose signs have the product 1."""

    sides: Ints  # (count, 6): the entries ij, jl and li, and then their mirror images
    signs: Singles  # (count, 3)
    step: Singles
    multiplier: Singles
    mean_multiplier: Singles


class Rates(NamedTuple):
    edge_step: float = 0.0
    triangle_step: float = 0.0
    inertia: float = 0.0
    momentum: float = 0.0
    noise: float = 0.0
    penalty_step: float = 0.0


@cache
def noise_table() -> Lanes:
    """Vectors of about unit length that are normal to v_0."""
    table = aligned(NOISE_ROWS, RANK, np.float32)
    table[:, 1:] = np.random.default_rng(0).standard_normal((NOISE_ROWS, RANK - 1)) / RANK**0.5
    return table


@helper
def _neighbour(state: Embedding, entry: int) -> Lanes:
    """The vector at an entry's far end. That of a later entry is sent for meanwhile."""
    indices = state.graph.indices
    prefetch(state.vectors, indices[min(entry + _AHEAD, np.uint64(indices.size - 1))], RANK)
    return load(state.vectors, indices[entry], RANK)


@helper
def _send_for_first(state: Embedding, rows: range) -> None:
    """Another thread may have had the rows before these, and with them the look ahead."""
    first = np.uint64(state.graph.indptr[rows.start])
    for e in range(first, min(first + _AHEAD, np.uint64(state.graph.indices.size))):
        prefetch(state.vectors, state.graph.indices[e], RANK)


@routine
def _cut_edges(state: Embedding, rates: Rates, rows: range, tilt: Singles) -> None:
    """A proximal step on the multiplier of each cut 1 + s v_i.v_j >= |v_i.v_0 + s v_j.v_0|.

    Here s = -sign(joint).
    One signed multiplier serves both sides of the absolute value, since their sum is implied.
    Both directions of an edge compute the same step, so no row writes to another. The work is
    split so that the loop with most arithmetic runs over plain arrays, which LLVM vectorises.
    """
    graph, vectors, step = state.graph, state.vectors, np.float32(rates.edge_step)
    first, last = np.uint64(graph.indptr[rows.start]), np.uint64(graph.indptr[rows.stop])
    for i in rows:
        own = load(vectors, i, RANK)
        for e in row(graph, i):
            other = _neighbour(state, e)
            state.weight[e] = total(own * other)
            tilt[e - first] = head(own) - np.copysign(_ONE, state.joint[e]) * head(other)
    if state.cosine.size:
        for e in range(first, last):
            state.cosine[e] = state.weight[e]
    for e in range(first, last):
        joint, moved = state.joint[e], state.share[e] - step * tilt[e - first]
        room = step * (_ONE - np.copysign(_ONE, joint) * state.weight[e])
        share = max(moved - room, _ZERO) + min(moved + room, _ZERO)
        state.share[e], state.weight[e] = share, joint * (_ONE - abs(share))
        tilt[e - first] = abs(joint) * share
    blend = np.float32(1 / (state.scalars[AVERAGED] + 1))
    for e in range(first, last):
        state.mean_share[e] += blend * (state.share[e] - state.mean_share[e])
    for i in rows:
        pull, active = state.field[i], _ZERO
        for e in row(graph, i):
            pull += tilt[e - first]
            active += abs(state.joint[e]) * np.float32(tilt[e - first] != 0)
        state.pull[i], state.inertia[i] = pull, step * active


@routine
def _cut_triangles(state: Embedding, triangles: Triangles, rates: Rates) -> None:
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
    """Turn each vector past its best direction, and return what that adds to r.

    The other jobs of the phase move r at the same time. Each assumes that they do as it does,
    which keeps their sum from overshooting.
    """
    graph, vectors, scalars = state.graph, state.vectors, state.scalars
    added, axis = zeros(vectors, RANK), load(vectors, state.size.size, RANK)
    penalty = np.float32(2 * scalars[PENALTY])
    inertia, momentum = np.float32(rates.inertia), np.float32(rates.momentum)
    crowd, offset = np.float32(peers), np.uint64(scalars[ROUNDS]) * np.uint64(389)
    for i in rows:
        old, size = load(vectors, i, RANK), state.size[i]
        gradient = state.pull[i] * axis
        for e in row(graph, i):
            gradient = gradient + state.weight[e] * _neighbour(state, e)
        own = penalty * size * size  # The budget's term in v_i.v_i is a constant.
        gradient = gradient - (penalty * size) * (spending + crowd * added) + own * old
        state.length[i] = np.sqrt(total(gradient * gradient)) - own
        best = gradient + (own * (crowd - _ONE) + inertia * state.inertia[i]) * old
        norm = np.sqrt(total(best * best))
        if norm > 1e-18:
            noise = load(state.noise, (i + offset) & np.uint64(NOISE_ROWS - 1), RANK)
            new = ((_ONE + momentum) / norm) * best - momentum * old + rates.noise * noise
            new = (_ONE / np.sqrt(total(new * new))) * new
            store(vectors, i, new)
            added = added + size * (new - old)
    return added


@helper
def _close(state: Embedding, rates: Rates, spending: Lanes) -> None:
    """Raise the penalty if the budget is passed, and lower it if not."""
    scalars = state.scalars
    store(state.spending, state.spending.shape[0] - 1, spending)
    scalars[AVERAGED] += 1
    scalars[ROUNDS] += 1
    scalars[MEAN_PENALTY] += (scalars[PENALTY] - scalars[MEAN_PENALTY]) / scalars[AVERAGED]
    reach = min(max(np.sqrt(total(spending * spending)), 0.5), 2.0)
    penalty = scalars[PENALTY] * reach**rates.penalty_step
    scalars[PENALTY] = min(max(penalty, scalars[LEAST_PENALTY]), scalars[MOST_PENALTY])


@kernel
def mix(queue: Queue, state: Embedding, triangles: Triangles, rates: Rates) -> None:
    """Rounds of EDGE_CUTS, TRIANGLE_CUTS, a phase for each colour, and a closing job without rows.

    O(m + triangles) a round. Vectors stay of unit length.
    """
    jobs, last = queue.jobs, state.spending.shape[0] - 1
    spending, summed, seen = zeros(state.vectors, RANK), 0, -1.0
    scratch = np.empty(state.longest_block, np.float32)
    job = claim(queue)
    while job >= 0:
        _send_for_first(state, rows_of(queue, job))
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
                _close(state, rates, spending)
            else:
                added = _turn(state, rates, rows_of(queue, job), spending, jobs[job, PEERS])
                store(state.spending, job, added)
        job = finish_and_claim(queue)
