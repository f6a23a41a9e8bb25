"""Simulated annealing of WIDTH replicas at once, with the budget as an augmented Lagrangian.

Bit r of a move's word tells whether replica r makes it. One read of a row gives the move's gain in
all replicas, without a branch, at about the price of an incremental update in one.

Spending is priced rather than capped. The price rises as soon as a move overspends, which pushes
another move out: swaps arise between the most promising moves without being proposed as pairs,
and they work for any costs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.arrays import Floats, Ints
from fastdiv.kernels.csr import row
from fastdiv.kernels.jit import helper, kernel
from fastdiv.kernels.lanes import Lanes, above, load, pick, spread, store
from fastdiv.kernels.moves import Moves, coupling

EXCESS, PRICE, GAINED, SCORE = range(4)


class Replicas(NamedTuple):
    """Values are in units of `unit`, and costs in units of what spending may stray by."""

    words: NDArray[np.uint32]
    step: NDArray[np.float32]  # a narrow copy: reading it is the inner loop
    size: Floats  # each move's cost
    luck: Lanes  # exponential variates; the number of rows is a power of two
    ledger: Lanes  # EXCESS over the capacity, its PRICE, and the last call's GAINED and SCORE
    unit: float


@helper
def _positive(vector: Lanes) -> Lanes:
    return pick(above(vector, spread(0.0)), vector, spread(0.0))


@helper
def _gain(moves: Moves, state: Replicas, i: int) -> Lanes:
    graph, around = moves.graph, spread(0.0)
    factor = -2 * moves.step[i] / state.unit
    if graph.weights.size:
        for e in row(graph, i):
            j = graph.indices[e]
            term = spread(factor * coupling(moves, e))
            around = pick(state.words[j], around + term, around)
    else:
        for e in row(graph, i):
            j = graph.indices[e]
            around = pick(state.words[j], around + spread(state.step[j]), around)
        around = around * spread(factor)
    return around + spread(moves.linear[i] / state.unit)


@kernel
def sweeps(moves: Moves, state: Replicas, offsets: Ints, temperatures: Floats) -> None:
    """One Metropolis pass over all moves at each temperature. O(m) a pass.

    Each pass reads `luck` from its own offset. SCORE is the sum over passes of what was gained
    so far, less the price of the excess.
    """
    words, zero, half = state.words, spread(0.0), spread(0.5)
    excess, price = load(state.ledger, EXCESS), load(state.ledger, PRICE)
    gained = score = zero
    last_row = np.uint64(state.luck.shape[0] - 1)
    for sweep in range(temperatures.size):
        heat, offset = spread(temperatures[sweep] / state.unit), np.uint64(offsets[sweep])
        now = _positive(price + heat * excess)
        for i in range(np.uint64(words.size)):
            gain = _gain(moves, state, i)
            change = pick(words[i], zero - gain, gain)
            allowance = change + heat * load(state.luck, (offset + np.uint64(i)) & last_row)
            if state.size[i]:
                extra = pick(words[i], spread(-state.size[i]), spread(state.size[i]))
                after = _positive(price + heat * (excess + extra))
                toggled = above(allowance, (now + after) * half * extra)
                excess, now = pick(toggled, excess + extra, excess), pick(toggled, after, now)
            else:
                toggled = above(allowance, zero)
            words[i] ^= toggled
            gained = pick(toggled, gained + change, gained)
        price = (price + now) * half
        score = score + gained - price * excess
    store(state.ledger, EXCESS, excess)
    store(state.ledger, PRICE, price)
    store(state.ledger, GAINED, gained)
    store(state.ledger, SCORE, score)
