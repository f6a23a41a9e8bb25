"""The Lanczos recurrence on COPIES copies of a symmetric operator, taken as one operator."""

from typing import NamedTuple

import numpy as np

from fastdiv.kernels.arrays import Floats
from fastdiv.kernels.csr import Graph, row, weight
from fastdiv.kernels.jit import helper, kernel
from fastdiv.kernels.jobs import AFTER, PHASE, Queue, claim, finish_and_claim, rows_of
from fastdiv.kernels.lanes import Lanes, load, store, total, zeros

COPIES = 4
ORTHOGONALISE, NORMALISE, MULTIPLY, PROJECT = range(4)


class Operator(NamedTuple):
    """Diag(diagonal) + Diag(scale) W Diag(scale) - spike spikeᵀ, for the graph's weights W."""

    graph: Graph
    diagonal: Floats
    scale: Floats
    spike: Floats


class Recurrence(NamedTuple):
    current: Lanes  # not normalised
    previous: Lanes
    scaled: Lanes  # `current` times the operator's scale
    sums: Lanes  # two rows for each job; the last holds spikeᵀ current
    alpha: Floats  # from 1
    beta: Floats  # beta[0] is the start's length; beta[k] joins steps k and k + 1
    steps: np.ndarray  # one number


@helper
def _neighbours(graph: Graph, i: int, vectors: Lanes) -> Lanes:
    result = zeros(vectors, COPIES)
    if graph.weights.size:
        for e in row(graph, i):
            result = result + graph.weights[e] * load(vectors, graph.indices[e], COPIES)
    else:
        for e in row(graph, i):
            result = result + load(vectors, graph.indices[e], COPIES)
    return result


@kernel
def iterate(queue: Queue, operator: Operator, state: Recurrence) -> None:
    """One step a round, with sums added in the order of the jobs. O(m) a step."""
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
            shrink = 1 / beta if beta > 1e-150 else 0.0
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
    """The least t above all Ritz values at which log(Π(t - ritz) / Πbeta) reaches `level`.

    By bisection on the pivots of t - T, from above; inf if `high` is too low. O(steps) a trial.
    """
    found = np.inf
    for _ in range(64):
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
    """Write the upper triangle of shift - operator. O(n²)."""
    graph, scale, spike = operator.graph, operator.scale, operator.spike
    for i in range(first, last):
        for later in range(np.uint64(i), np.uint64(spike.size)):
            matrix[i, later] = spike[i] * spike[later]
        matrix[i, i] += shift - operator.diagonal[i]
        for e in row(graph, i):
            j = graph.indices[e]
            if j > i:
                matrix[i, j] -= scale[i] * weight(graph, e) * scale[j]
