"""Simulated annealing of WIDTH replicas at once, with the budget as an augmented Lagrangian.

Bit r of a move's word is its state in replica r. One read of a row gives the move's gain in all
replicas, without a branch, at about the price of an incremental update in one. A bit is set where
the node's exposure is the higher of its two: so on an unweighted graph with equal steps, the gain
follows from a count of set bits, which bytes can hold.

Spending is priced rather than capped. The price rises as soon as a move overspends, which pushes
another move out: swaps arise between the most promising moves without being proposed as pairs,
and they work for any costs.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.csr import Graph, row, weight
from fastdiv.kernels.jit import helper, kernel
from fastdiv.kernels.lanes import Lanes, load, positive, store, zeros
from fastdiv.kernels.words import (
    MOST_TALLIED,
    WIDTH,
    above,
    begin_tally,
    tallied,
    tally,
    where_above,
    where_set,
)

EXCESS, PRICE, GAINED, SCORE = range(4)
RISE, FACTOR, SIZE = range(3)
VALUE, MERIT = range(2)
_REPLACED = 3
_NONE = np.uint32(0)


class Replicas(NamedTuple):
    """Values are in the caller's unit, and costs in units of what spending may stray by."""

    words: NDArray[np.uint32]
    terms: NDArray[np.float32]
    """For each move, what setting its bit gains if no neighbour's is set (RISE), what a set one
    adds for each unit of weight times `reach` (FACTOR), and what it costs or frees (SIZE)."""
    reach: NDArray[np.float32]  # the size of each step; empty if all weights times steps are equal
    exponentials: Lanes  # random; the number of rows is a power of two
    ledger: Lanes  # EXCESS over the capacity, its PRICE, and the last sweep's GAINED and SCORE
    records: Floats  # each replica's VALUE, and its MERIT: its scores' sum over this stage
    ranking: Ints  # of the replicas at the end of the last stage, the best first


@helper
def _rise(graph: Graph, state: Replicas, i: int) -> Lanes:
    """What setting move i's bit gains in each replica. O(degree)."""
    words, factor, around = state.words, state.terms[i, FACTOR], zeros(state.ledger, WIDTH)
    if state.reach.size:
        for e in row(graph, i):
            j = graph.indices[e]
            around = around + where_set(words[j], factor * weight(graph, e) * state.reach[j])
        return around + state.terms[i, RISE]
    start, end = np.uint64(graph.indptr[i]), np.uint64(graph.indptr[i + np.uint64(1)])
    while start < end:
        counts, stop = begin_tally(_NONE), min(start + np.uint64(MOST_TALLIED), end)
        for e in range(start, stop):
            counts = tally(counts, words[graph.indices[e]])
        around, start = around + tallied(counts), stop
    return factor * around + state.terms[i, RISE]


@helper
def _select(state: Replicas) -> None:
    """Copy the best replicas over the worst. Merit, a sum, averages out thermal noise. O(n)."""
    words, ledger, records, ranking = state.words, state.ledger, state.records, state.ranking
    for lane in range(WIDTH):
        place = lane
        while place and records[MERIT, ranking[place - 1]] < records[MERIT, lane]:
            ranking[place] = ranking[place - 1]
            place -= 1
        ranking[place] = lane
    for place in range(_REPLACED):
        good, bad = np.uint32(ranking[place]), np.uint32(ranking[WIDTH - 1 - place])
        for i in range(np.uint64(words.size)):
            words[i] ^= ((words[i] >> good ^ words[i] >> bad) & np.uint32(1)) << bad
        ledger[EXCESS, bad], ledger[PRICE, bad] = ledger[EXCESS, good], ledger[PRICE, good]
        records[VALUE, bad] = records[VALUE, good]
    for lane in range(WIDTH):
        records[MERIT, lane] = 0


@kernel
def sweeps(graph: Graph, state: Replicas, offsets: Ints, temperatures: Floats, ends: Mask) -> None:
    """One Metropolis pass over all moves at each temperature. O(m) a pass.

    Each pass reads `exponentials` from its own offset. `ends` marks those that end a stage. A
    score is the value less the price of the excess.
    """
    words, ledger, zero = state.words, state.ledger, zeros(state.ledger, WIDTH)
    last_row = np.uint64(state.exponentials.shape[0] - 1)
    for sweep in range(temperatures.size):
        temperature, offset = np.float32(temperatures[sweep]), np.uint64(offsets[sweep])
        excess, price, gained = load(ledger, EXCESS, WIDTH), load(ledger, PRICE, WIDTH), zero
        for i in range(np.uint64(words.size)):
            sign = 1 - where_set(words[i], 2)
            change = sign * _rise(graph, state, i)
            chance = temperature * load(state.exponentials, (offset + i) & last_row, WIDTH)
            allowance, charge = change + chance, zero
            if state.terms[i, SIZE]:
                extra = state.terms[i, SIZE] * sign
                charge = extra * positive(price + temperature * (excess + 0.5 * extra))
                excess = excess + where_above(allowance, charge, extra)
            words[i] ^= above(allowance, charge)
            gained = gained + where_above(allowance, charge, change)
        price = 0.5 * (price + positive(price + temperature * excess))
        store(ledger, EXCESS, excess)
        store(ledger, PRICE, price)
        store(ledger, GAINED, gained)
        store(ledger, SCORE, gained - price * excess)
        for lane in range(WIDTH):
            state.records[MERIT, lane] += state.records[VALUE, lane] + ledger[SCORE, lane]
            state.records[VALUE, lane] += ledger[GAINED, lane]
        if ends[sweep]:
            _select(state)
