"""The mixing method (Wang, Chang and Kolter 2017) on the low-rank semidefinite relaxation."""

from typing import NamedTuple

import numpy as np

from fastdiv.arrays import Floats
from fastdiv.kernels.csr import row, weight
from fastdiv.kernels.jit import helper, kernel
from fastdiv.kernels.lanes import Lanes, inner, load, plus_times, store, times
from fastdiv.kernels.moves import Moves


class Embedding(NamedTuple):
    """A unit vector v_i for each move, with v_0 for "made".

    The objective is sum field_i v_i.v_0 + sum q_ij v_i.v_j / 4 over edges - penalty |r|², where
    r = sum size_i v_i + (sum size - 1) v_0. The budget holds when |r| <= 1.
    """

    vectors: Lanes  # the moves' rows, then v_0, then r
    field: Floats
    size: Floats  # cost / capacity
    scale: Floats  # divides each gradient, to keep it within float32's range


@helper
def _gradient(moves: Moves, state: Embedding, i: int) -> Lanes:
    """The objective's gradient at v_i over scale[i], without the penalty. O(degree)."""
    graph, vectors = moves.graph, state.vectors
    factor = -moves.step[i] / (2 * state.scale[i])
    total = times(state.field[i] / state.scale[i], load(vectors, moves.step.size))
    for e in row(graph, i):
        j = graph.indices[e]
        total = plus_times(total, factor * weight(graph, e) * moves.step[j], load(vectors, j))
    return total


@kernel
def mix(moves: Moves, state: Embedding, penalty: float, momentum: float) -> float:
    """Turn each vector past its best direction, keeping r up to date. Returns |r|. O(m)."""
    n, vectors = moves.step.size, state.vectors
    spending = load(vectors, n + 1)
    for i in range(n):
        old = load(vectors, i)
        others = plus_times(spending, -state.size[i], old)
        pull = -2 * penalty * state.size[i] / state.scale[i]
        best = plus_times(_gradient(moves, state, i), pull, others)
        length = np.sqrt(inner(best, best))
        if 1e-12 < length < np.inf:
            new = plus_times(times((1 + momentum) / length, best), -momentum, old)
            new = times(1 / np.sqrt(inner(new, new)), new)
            store(vectors, i, new)
            spending = plus_times(others, state.size[i], new)
    store(vectors, n + 1, spending)
    return float(np.sqrt(inner(spending, spending)))


@kernel
def alignments(moves: Moves, state: Embedding) -> Floats:
    """Each vector's inner product with its gradient, without the penalty. O(m)."""
    result = np.empty(moves.step.size)
    for i in range(result.size):
        result[i] = state.scale[i] * inner(_gradient(moves, state, i), load(state.vectors, i))
    return result
