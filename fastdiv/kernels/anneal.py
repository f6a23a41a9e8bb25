"""Simulated annealing of WIDTH replicas at once, with the budget as an augmented Lagrangian.

Each move has a word, whose bit r is the move's state in replica r. One branch-free read of a row
gives the move's gain in all replicas, for about the cost of an incremental update in a single one.
A bit is set where the node has the higher of its two exposures. On an unweighted graph with equal
steps, the gain then follows from a count of the neighbours' set bits, which fits in bytes.

The budget is not a hard limit here: spending has a price. The price rises as soon as a move
overspends, which pushes another move out. The most promising moves are thus swapped without being
proposed as pairs, and this works for any costs. Each quota has a price of its own.

Threads share a sweep by taking moves of one colour, which share no edge. Each job assumes that the
others of its phase spend as it does, and the price reacts more gently, so that none overshoots.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.csr import Graph, row, weight
from fastdiv.kernels.jit import helper, kernel
from fastdiv.kernels.jobs import AFTER, PEERS, Queue, claim, finish_and_claim, rows_of
from fastdiv.kernels.lanes import Lanes, load, positive, store, zeros
from fastdiv.kernels.records import record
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
"""The rows of `Replicas.ledger`: the spending above the budget, the price of a unit of cost, the
value GAINED in the last sweep, and that gain minus the price of the excess."""

RISE, FACTOR, SIZE = range(3)
"""The columns of `Replicas.terms`. Setting a move's bit gains RISE if no neighbour's bit is set.
Each neighbour whose bit is set adds FACTOR times the edge's weight times the neighbour's `reach`.
SIZE is the cost of setting the bit, which is negative if that undoes the move."""

VALUE, MERIT = range(2)
"""The rows of `Replicas.records`: the objective value, and the sum over this stage's sweeps of
that value minus the price of the excess."""

_REPLACED = 3  # Replicas overwritten after a stage. More converge sooner, but lose diversity.
_NONE = np.uint32(0)


@record
class Replicas(NamedTuple):
    """The state of all replicas.

    Values are in a unit that the caller chooses. The unit of cost is the amount by which spending
    may typically differ from the budget.
    """

    words: NDArray[np.uint32]  # One word for each move.
    terms: NDArray[np.float32]  # One row for each move.
    reach: NDArray[np.float32]  # The size of each step; empty if all weights times steps are equal.
    exponentials: Lanes  # Exponential random numbers. The number of rows is a power of two.
    ledger: Lanes  # One column for each replica.
    group: Ints  # Each move's group; empty without quotas.
    quotas: Lanes  # Rows 2g + EXCESS and 2g + PRICE are the ledger of group g's quota.
    records: Floats  # One column for each replica.
    ranking: Ints  # The replicas by MERIT at the end of the last stage, the best first.
    changes: Lanes  # Rows 2j and 2j + 1: what job j has spent and gained in this sweep.
    gentleness: float  # One over the most jobs in a phase.
    done: Ints  # One element: the number of sweeps that are done, in this call.


@helper
def _rise(graph: Graph, state: Replicas, i: int) -> Lanes:
    """Return the gain of setting move i's bit, in each replica. O(degree)."""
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
    """Rank the replicas by MERIT, and copy the best ones over the worst. O(n).

    MERIT is a sum over the stage's sweeps, which averages out the thermal noise of a single one.
    """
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
        for line in range(state.quotas.shape[0]):
            state.quotas[line, bad] = state.quotas[line, good]
        records[VALUE, bad] = records[VALUE, good]
    for lane in range(WIDTH):
        records[MERIT, lane] = 0


@kernel
def sweeps(
    queue: Queue, graph: Graph, state: Replicas, offsets: Ints, temperatures: Floats, ends: Mask
) -> None:
    """Do one Metropolis sweep over all moves in each round of the queue. O(n + m) a sweep.

    Each sweep has its own temperature, and its own offset into `exponentials`. Its last job has no
    rows, and updates the prices. `ends` marks the sweeps that end a stage, after which the worst
    replicas are replaced. With quotas, each phase must be a single job. EXCESS and VALUE always
    describe the current words, but a replica may be over budget.
    """
    words, ledger, zero = state.words, state.ledger, zeros(state.ledger, WIDTH)
    quotas, jobs, last_row = state.quotas, queue.jobs, np.uint64(state.exponentials.shape[0] - 1)
    before, so_far, summed, sweep = zero, zero, 0, -1
    job = claim(queue)
    while job >= 0:
        if sweep != state.done[0]:
            before, so_far, summed, sweep = load(ledger, EXCESS, WIDTH), zero, 0, state.done[0]
        while summed < jobs[job, AFTER]:
            before = before + load(state.changes, 2 * summed, WIDTH)
            so_far, summed = so_far + load(state.changes, 2 * summed + 1, WIDTH), summed + 1
        temperature, offset = np.float32(temperatures[sweep]), np.uint64(offsets[sweep])
        price, spent, gained = load(ledger, PRICE, WIDTH), zero, zero
        felt = price + (temperature * state.gentleness) * before
        reaction = np.float32(temperature * state.gentleness * jobs[job, PEERS])
        for i in rows_of(queue, job):
            # +1 where a flip would set the bit, and -1 where it would clear it.
            sign = 1 - where_set(words[i], 2)
            change = sign * _rise(graph, state, i)
            chance = temperature * load(state.exponentials, (offset + i) & last_row, WIDTH)
            allowance, charge = change + chance, zero
            if state.terms[i, SIZE]:
                extra = state.terms[i, SIZE] * sign
                # The price of the extra cost, taken halfway between the old and the new excess.
                charge = extra * positive(felt + reaction * (spent + 0.5 * extra))
                if state.group.size:
                    line = 2 * state.group[i]
                    over = load(quotas, line + EXCESS, WIDTH)
                    rent = load(quotas, line + PRICE, WIDTH)
                    charge = charge + extra * positive(rent + temperature * (over + 0.5 * extra))
                    store(quotas, line + EXCESS, over + where_above(allowance, charge, extra))
                spent = spent + where_above(allowance, charge, extra)
            words[i] ^= above(allowance, charge)
            gained = gained + where_above(allowance, charge, change)
        store(state.changes, 2 * job, spent)
        store(state.changes, 2 * job + 1, gained)
        if job == jobs.shape[0] - 1:
            # The multiplier update of the augmented Lagrangian, damped by going only halfway.
            price = 0.5 * (price + positive(felt))
            store(ledger, EXCESS, before)
            store(ledger, PRICE, price)
            store(ledger, GAINED, so_far)
            score = so_far - price * before
            for line in range(0, quotas.shape[0], 2):
                over, rent = load(quotas, line + EXCESS, WIDTH), load(quotas, line + PRICE, WIDTH)
                rent = 0.5 * (rent + positive(rent + temperature * over))
                store(quotas, line + PRICE, rent)
                score = score - rent * over
            store(ledger, SCORE, score)
            for lane in range(WIDTH):
                state.records[MERIT, lane] += state.records[VALUE, lane] + ledger[SCORE, lane]
                state.records[VALUE, lane] += ledger[GAINED, lane]
            if ends[sweep]:
                _select(state)
            state.done[0] = sweep + 1
        job = finish_and_claim(queue)
