"""The mixing method (Wang, Chang and Kolter 2017) on the low-rank semidefinite relaxation."""

from typing import NamedTuple

import numpy as np

from fastdiv.arrays import Floats
from fastdiv.kernels.csr import row
from fastdiv.kernels.jit import helper, kernel
from fastdiv.kernels.lanes import Lanes, load, spread, store, total
from fastdiv.kernels.moves import Moves, coupling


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
def _length(vector: Lanes) -> float:
    return np.sqrt(total(vector * vector))


@helper
def _gradient(moves: Moves, state: Embedding, i: int) -> Lanes:
    """The objective's gradient at v_i over scale[i], without the penalty. O(degree)."""
    graph, vectors = moves.graph, state.vectors
    factor = -moves.step[i] / (2 * state.scale[i])
    result = spread(state.field[i] / state.scale[i]) * load(vectors, moves.step.size)
    for e in row(graph, i):
        j = graph.indices[e]
        result = result + spread(factor * coupling(moves, e)) * load(vectors, j)
    return result


@kernel
def mix(moves: Moves, state: Embedding, penalty: float, momentum: float) -> float:
    """Turn each vector past its best direction, keeping r up to date. Returns |r|. O(m)."""
    n, vectors = moves.step.size, state.vectors
    spending = load(vectors, n + 1)
    for i in range(n):
        old, size = load(vectors, i), spread(state.size[i])
        others = spending - size * old
        pull = spread(2 * penalty * state.size[i] / state.scale[i])
        best = _gradient(moves, state, i) - pull * others
        length = _length(best)
        if 1e-12 < length < np.inf:
            new = spread((1 + momentum) / length) * best - spread(momentum) * old
            new = spread(1 / _length(new)) * new
            store(vectors, i, new)
            spending = others + size * new
    store(vectors, n + 1, spending)
    return float(_length(spending))


@kernel
def alignments(moves: Moves, state: Embedding) -> Floats:
    """Each vector's inner product with its gradient, without the penalty. O(m)."""
    result = np.empty(moves.step.size)
    for i in range(result.size):
        result[i] = state.scale[i] * total(_gradient(moves, state, i) * load(state.vectors, i))
    return result
