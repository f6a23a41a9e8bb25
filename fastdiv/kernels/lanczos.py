"""The Lanczos recurrence for a symmetric sparse operator, and bounds from its coefficients.

The recurrence runs on a block-diagonal matrix that holds COPIES copies of the operator. A vector
therefore has COPIES numbers for each node. The engine's `Lanczos` explains why that helps.
"""

from typing import NamedTuple

import numpy as np

from fastdiv.kernels.arrays import Floats
from fastdiv.kernels.csr import Graph, row, weight
from fastdiv.kernels.jit import helper, kernel
from fastdiv.kernels.jobs import AFTER, PHASE, Queue, claim, finish_and_claim, rows_of
from fastdiv.kernels.lanes import Lanes, load, store, total, zeros
from fastdiv.kernels.records import record

COPIES = 4  # Four doubles fill an AVX2 register, so one instruction serves all copies.
ORTHOGONALISE, NORMALISE, MULTIPLY, PROJECT = range(4)
"""The phases of a step. NORMALISE and PROJECT are single jobs that compute beta and alpha."""

_BREAKDOWN = 1e-150  # A shorter vector counts as 0, as its squared length is about to underflow.
_BISECTIONS = 64  # More halvings than a double has bits of precision.


@record
class Operator(NamedTuple):
    """The matrix Diag(diagonal) + Diag(scale) W Diag(scale) - spike spikeᵀ, for weights W."""

    graph: Graph
    diagonal: Floats
    scale: Floats
    spike: Floats


@record
class Recurrence(NamedTuple):
    """The state of the recurrence. `alpha` and `beta` form its tridiagonal matrix T."""

    current: Lanes  # The next Lanczos vector, before it is orthogonalised and normalised.
    previous: Lanes  # The latest Lanczos vector, of length 1.
    scaled: Lanes  # `current` times the operator's scale.
    sums: Lanes  # Two rows of partial sums for each job, and a last row for spikeᵀ current.
    alpha: Floats  # The diagonal of T, starting at alpha[1].
    beta: Floats  # beta[k] joins steps k and k + 1 in T. beta[0] is the start vector's length.
    steps: np.ndarray  # One element: the number of completed steps.


@helper
def _neighbours(graph: Graph, i: int, vectors: Lanes) -> Lanes:
    """Return row i of W @ vectors. O(degree)."""
    result = zeros(vectors, COPIES)
    if graph.weights.size:
        for e in row(graph, i):
            result = result + graph.weights[e] * load(vectors, graph.indices[e], COPIES)
    else:
        for e in row(graph, i):
            result = result + load(vectors, graph.indices[e], COPIES)
    return result


@kernel
def multiply_block(first: int, last: int, graph: Graph, vectors: Lanes, product: Lanes) -> None:
    """Write the rows from `first` up to `last` of W @ vectors, for COPIES columns."""
    for i in range(first, last):
        store(product, i, _neighbours(graph, i, vectors))


@kernel
def iterate(queue: Queue, operator: Operator, state: Recurrence) -> None:
    """Do one Lanczos step for each round of the queue. O(n + m) a step.

    Partial sums are added in the order of the jobs, so no result depends on the threads.
    """
    jobs, sums, last = queue.jobs, state.sums, state.sums.shape[0] - 1
    job = claim(queue)
    while job >= 0:
        step, phase = state.steps[0], jobs[job, PHASE]
        products = along = zeros(sums, COPIES)
        if phase == ORTHOGONALISE:
            for i in rows_of(queue, job):
                new = load(state.current, i, COPIES)
                new = new - state.alpha[step] * load(state.previous, i, COPIES)
                store(state.current, i, new)
                store(state.scaled, i, operator.scale[i] * new)
                products, along = products + new * new, along + operator.spike[i] * new
        elif phase == MULTIPLY:
            beta, spiked = state.beta[step], load(sums, last, COPIES)
            shrink = 1 / beta if beta > _BREAKDOWN else 0.0
            for i in rows_of(queue, job):
                own = load(state.current, i, COPIES)
                new = operator.scale[i] * _neighbours(operator.graph, i, state.scaled)
                new = shrink * (new + operator.diagonal[i] * own - operator.spike[i] * spiked)
                new, own = new - beta * load(state.previous, i, COPIES), shrink * own
                store(state.current, i, new)
                store(state.previous, i, own)
                products = products + new * own
        else:
            for other in range(jobs[job - 1, AFTER], job):
                products = products + load(sums, 2 * other, COPIES)
                along = along + load(sums, 2 * other + 1, COPIES)
            if phase == NORMALISE:
                state.beta[step] = np.sqrt(total(products))
                store(sums, last, along)
            else:
                state.alpha[step + 1], state.steps[0] = total(products), step + 1
        store(sums, 2 * job, products)
        store(sums, 2 * job + 1, along)
        job = finish_and_claim(queue)


@kernel
def crossing(alpha: Floats, beta: Floats, level: float, low: float, high: float) -> float:
    """Return the least t above all Ritz values with log(Π(t - ritz) / Πbeta) >= `level`.

    The Ritz values are the eigenvalues of T. The pivots of t - T are all positive exactly if t is
    above them, and their product is Π(t - ritz). Bisection between `low` and `high` approaches the
    result from above, at O(steps) a trial. Returns inf if `high` is too low.
    """
    found = np.inf
    for _ in range(_BISECTIONS):
        trial = high if found == np.inf else (low + high) / 2
        pivot, logarithm = np.inf, 0.0
        for k in range(alpha.size):
            pivot = trial - alpha[k] - beta[k - 1] ** 2 / pivot
            if not pivot > 0:
                break
            logarithm += np.log(pivot / beta[k])
        if pivot > 0 and logarithm >= level:
            found = high = trial
        elif found == np.inf:
            break
        else:
            low = trial
    return found


@kernel
def fill_upper(first: int, last: int, operator: Operator, shift: float, matrix: Floats) -> None:
    """Write rows `first` up to `last` of the upper triangle of shift I - operator. O(n) a row."""
    graph, scale, spike = operator.graph, operator.scale, operator.spike
    for i in range(first, last):
        for later in range(np.uint64(i), np.uint64(spike.size)):
            matrix[i, later] = spike[i] * spike[later]
        matrix[i, i] += shift - operator.diagonal[i]
        for e in row(graph, i):
            j = graph.indices[e]
            if j > i:
                matrix[i, j] -= scale[i] * weight(graph, e) * scale[j]
