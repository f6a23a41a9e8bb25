"""The mixing method on the relaxation of Frieze and Jerrum (1997), for K sides.

Each node has one unit vector v. Side s is the corner (e_s - 1/K) / √k in the first K coordinates,
where k = 1 - 1/K. So a node is on side s to the degree y_s = 1/K + √k v[s], and an edge is within a
side to the degree same = 1/K + k v_i.v_j. The cuts are

    same >= y_is + y_js - 1 for each side,  same >= 0,  and  y_is >= 0.

An edge's multipliers lie in blocks of BLOCK lanes: one lane for each side, and then one for
same >= 0. Both entries of an edge take the same steps, so no row writes to another.
"""

from typing import NamedTuple

import numpy as np

from fastdiv.kernels.arrays import Floats
from fastdiv.kernels.csr import Graph, Index, row, weight
from fastdiv.kernels.jit import allocating_kernel, kernel, routine
from fastdiv.kernels.jobs import Queue, claim, finish_and_claim, rows_of
from fastdiv.kernels.lanes import Lanes, load, positive, store, total, zeros
from fastdiv.kernels.mixing import NOISE_ROWS, RANK, Rates, Singles, neighbour
from fastdiv.kernels.records import record
from fastdiv.kernels.side_anneal import BLOCK
from fastdiv.kernels.side_scores import Sides

_PER_VECTOR = np.uint64(RANK // BLOCK)
_SHORTEST = 1e-18  # A shorter gradient is ignored, as its squared length underflows in float32.
_ZERO, _ONE = np.float32(0), np.float32(1)


@record
class Vectors(NamedTuple):
    """What a turn needs. Terms are scaled so that the largest row is near 1."""

    graph: Graph
    vectors: Lanes
    coupling: Singles  # For each entry: the coefficient of v_i.v_j.
    field: Lanes  # For each node: the coefficient of its vector.
    inertia: Singles  # For each node: damping of its turns, as the multipliers lag behind them.
    length: Singles  # For each node: the length of its gradient when it was last turned.
    noise: Lanes  # NOISE_ROWS random vectors whose first K coordinates add up to 0.


@record
class Cuts(NamedTuple):
    """The multipliers, as fractions of their edge's weight, and their running means."""

    heads: Lanes  # The vectors' memory, with one block in each row.
    multiplier: Lanes  # The blocks of each entry.
    mean: Lanes  # Only those of the lower triangle are kept.
    worth: Singles  # Each node's worth of each side.
    priced: Singles  # `worth` plus the multiplier of y >= 0.
    mean_priced: Singles
    strength: Singles  # Each node's weight of edges.
    home: Sides
    offset: Lanes  # For each block: the cuts' slack when all vectors are 0.
    reach: Lanes  # For each block: √k in the lanes of sides, and else 0.
    scale: float  # What turns a weight into a scaled term.


@routine
def _cut_row(state: Vectors, cuts: Cuts, i: Index, step: np.float32, pull: Lanes) -> None:
    """Step the multipliers of one row's edges. Write its couplings, and its sums to `pull`."""
    graph, coupling, blocks = state.graph, state.coupling, np.uint64(cuts.offset.shape[0])
    k, own = np.float32(1 - 1 / cuts.worth.shape[1]), load(state.vectors, i, RANK)
    for e in row(graph, i):  # This holds the cuts' term in the cosine until the last block.
        coupling[e] = step * k * total(own * neighbour(state.graph, state.vectors, e))
    for b in range(blocks):
        reach, summed = step * load(cuts.reach, b, BLOCK), zeros(pull, BLOCK)
        mine, offset = (
            load(cuts.heads, i * _PER_VECTOR + b, BLOCK),
            step * load(cuts.offset, b, BLOCK),
        )
        for e in row(graph, i):
            other, at = np.uint64(graph.indices[e]) * _PER_VECTOR + b, e * blocks + b
            push = reach * (mine + load(cuts.heads, other, BLOCK)) - (offset + coupling[e])
            new = positive(load(cuts.multiplier, at, BLOCK) + push)
            store(cuts.multiplier, at, new)
            w = np.float32(cuts.scale * weight(graph, e))
            summed = summed + w * new
            if b + np.uint64(1) == blocks:
                for earlier in range(e * blocks, at):
                    new = new + load(cuts.multiplier, earlier, BLOCK)
                coupling[e] = k * w * (total(new) - _ONE)
        store(pull, b, summed)


@routine
def _average_row(graph: Graph, cuts: Cuts, i: Index, share: np.float32) -> None:
    blocks = np.uint64(cuts.offset.shape[0])
    for e in row(graph, i):
        if graph.indices[e] > i:
            break
        for at in range(e * blocks, e * blocks + blocks):
            mean = load(cuts.mean, at, BLOCK)
            store(cuts.mean, at, mean + share * (load(cuts.multiplier, at, BLOCK) - mean))


@allocating_kernel
def cut(
    first: int, last: int, state: Vectors, cuts: Cuts, paid: Floats, rates: Rates, blend: float
) -> None:
    """Take a projected step on the rows' multipliers, and write the terms that they give.

    A node pays `paid` to leave home. The means move by the fraction `blend`. O(entries × blocks).
    """
    sides, share = cuts.worth.shape[1], np.float32(blend)
    pull, root = (
        np.empty((cuts.offset.shape[0], BLOCK), np.float32),
        np.float32(np.sqrt(1 - 1 / sides)),
    )
    for i in range(np.uint64(first), np.uint64(last)):
        _cut_row(state, cuts, i, np.float32(rates.edge_step), pull)
        if share:
            _average_row(state.graph, cuts, i, share)
        floor_step, middle = np.float32(rates.triangle_step) * cuts.strength[i], _ZERO
        for s in range(sides):
            y = _ONE / np.float32(sides) + root * state.vectors[i, s]
            priced = cuts.priced[i, s] = max(cuts.priced[i, s] - floor_step * y, cuts.worth[i, s])
            cuts.mean_priced[i, s] += share * (priced - cuts.mean_priced[i, s])
            at_home = np.float32(paid[i]) if s == cuts.home[i] else _ZERO
            state.field[i, s] = root * (priced + at_home - pull[s // BLOCK, s % BLOCK])
            middle += state.field[i, s] / np.float32(sides)
        for s in range(sides):
            state.field[i, s] -= middle


@kernel
def turn(queue: Queue, state: Vectors, rates: Rates, offset: int) -> None:
    """Turn each vector towards its gradient, one colour after another. O(n + m) a round."""
    inertia, momentum = np.float32(rates.inertia), np.float32(rates.momentum)
    job = claim(queue)
    while job >= 0:
        for i in rows_of(queue, job):
            old, gradient = load(state.vectors, i, RANK), load(state.field, i, RANK)
            for e in row(state.graph, i):
                gradient = gradient + state.coupling[e] * neighbour(state.graph, state.vectors, e)
            state.length[i] = np.sqrt(total(gradient * gradient))
            best = gradient + (inertia * state.inertia[i]) * old
            norm = np.sqrt(total(best * best))
            if norm > _SHORTEST:
                noise = load(state.noise, (i + np.uint64(offset)) % np.uint64(NOISE_ROWS), RANK)
                new = ((_ONE + momentum) / norm) * best - momentum * old + rates.noise * noise
                store(state.vectors, i, (_ONE / np.sqrt(total(new * new))) * new)
        job = finish_and_claim(queue)


@allocating_kernel
def price_edges(graph: Graph, cuts: Cuts, coupling: Floats, profit: Floats) -> float:
    """Compute the Lagrangian at the mean multipliers in double precision, and return its constant.

    `coupling` gets each entry's coefficient of `same`, and the cuts are subtracted from `profit`.
    Only one entry of each edge is read, so the terms are valid whatever the other holds. O(m K).
    """
    sides, blocks, constant = profit.shape[1], cuts.offset.shape[0], 0.0
    mirror = graph.indptr[1:].copy()
    for i in range(mirror.size - 1, -1, -1):
        for e in row(graph, i):
            j = graph.indices[e]
            if j > i:
                break
            w, first = cuts.scale * weight(graph, e), np.int64(e) * blocks
            left = w - w * max(cuts.mean[first + sides // BLOCK, sides % BLOCK], 0)
            for s in range(sides):
                share = w * max(cuts.mean[first + s // BLOCK, s % BLOCK], 0)
                profit[i, s] -= share
                profit[j, s] -= share
                left, constant = left - share, constant + share
            mirror[j] -= 1
            coupling[e] = coupling[mirror[j]] = -left
    return constant
