"""Solve a problem of small components under a budget that binds, as a multiple-choice knapsack.

Every choice within each component is listed as an *option*, with its cost and gain. A price for
the budget rules most options out, and dynamic programming over the costs combines the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import StructureSettings
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.moves import interacting_pairs
from fastdiv.runtime.clock import Clock

_PRICES = 40  # Any price is valid, and the best is usually found within ten.


class _Options(NamedTuple):
    """The options of all components in a row. Option number p makes the moves of the bits of p."""

    first: Ints
    """Where each component's options start."""
    component: Ints
    cost: Floats
    gain: Floats


def _components(problem: QuadraticProblem) -> tuple[Ints, Ints]:
    """Return each move's component, numbered by falling size, and its place within that."""
    label = csr.labels(problem.graph)
    label = np.argsort(np.argsort(-np.bincount(label), kind="stable"))[label]
    order, place = np.argsort(label, kind="stable"), np.empty(problem.size, np.int64)
    place[order] = np.arange(problem.size) - np.searchsorted(label[order], label[order])
    return label, place


def has_small_components(problem: QuadraticProblem, tuned: StructureSettings) -> bool:
    """Whether the options of all components are few enough to list."""
    if problem.budget.has_quotas or problem.edges > problem.size * tuned.max_width:
        return False
    sizes = np.bincount(csr.labels(problem.graph))
    return bool((2.0 ** np.minimum(sizes, 64)).sum() <= tuned.options)


def _list_options(problem: QuadraticProblem, label: Ints, place: Ints) -> _Options:
    """Return the cost and the gain of every subset of the moves of every component.

    Move i is bit place[i] in the subsets of component label[i]. Each cost, linear term and
    interaction is first entered for the subset of its one or two moves. Summing over all subsets of
    each subset then gives the totals.
    """
    counts = 1 << np.bincount(label)
    first, component = np.cumsum(counts) - counts, np.repeat(np.arange(counts.size), counts)
    terms, alone = np.zeros((2, component.size)), first[label] + (1 << place)
    terms[:, alone] = problem.budget.cost, problem.linear
    one, other, interaction = interacting_pairs(problem.moves)
    terms[1, alone[one] + (1 << place[other])] = interaction
    for bit in 1 << np.arange(place.max() + 1):
        halves = terms[:, : counts[counts > bit].sum()].reshape(2, -1, 2, bit)  # This is a view.
        halves[:, :, 1] += halves[:, :, 0]
    return _Options(first, component, *terms)


def _losses(options: _Options, capacity: float) -> tuple[float, Floats]:
    """Return a bound on the total gain, and by how much choosing each option lowers it.

    Each price is the one at which the last choice that fits ties with the last that does not.
    """
    (first, component, cost, gain), price, ends = options, 0.0, np.zeros((2, 2))
    for _ in range(_PRICES):
        surplus = gain - price * cost
        best = np.maximum.reduceat(surplus, first)
        bound, loss = price * capacity + float(best.sum()), best[component] - surplus
        spent = np.minimum.reduceat(np.where(loss, np.inf, cost), first).sum()
        ends[int(spent > capacity)] = best.sum() + price * spent, spent
        gained, dearer = ends[1] - ends[0]
        if dearer <= 0:
            break
        last, price = price, max(gained / dearer, 0)
        if math.isclose(last, price):
            break
    return bound, loss


def _undominated(cost: Floats, gain: Floats, allowed: Mask) -> Ints:
    """Return the allowed places that gain more than every one that costs no more."""
    places = np.flatnonzero(allowed)
    places = places[np.lexsort((-gain[places], cost[places]))]
    return places[gain[places] > np.append(-np.inf, np.maximum.accumulate(gain[places])[:-1])]


def solve(
    problem: QuadraticProblem, target: float, tuned: StructureSettings, clock: Clock
) -> Mask | None:
    """Return a choice that fits, and is optimal if any choice is worth `target`.

    Returns None if that takes too many partial sums, or time runs out. Costs must be finite.
    """
    label, place = _components(problem)
    options, capacity = _list_options(problem, label, place), problem.budget.capacity
    bound, loss = _losses(options, capacity)
    slack = problem.pad(problem.base + bound) - target
    viable = np.flatnonzero(loss <= max(slack, 0))
    counts = np.bincount(options.component[viable])
    starts = np.cumsum(counts) - counts
    picked = viable[starts]  # This is final for the components that have one viable option.
    terms = np.array([options.cost, options.gain, loss])
    sums, trail, left = terms[:, picked[counts == 1]].sum(1)[:, None], [], tuned.partial_sums
    for c in np.flatnonzero(counts > 1):
        own = viable[starts[c] : starts[c] + counts[c]]
        own = own[_undominated(options.cost[own], options.gain[own], np.ones(own.size, bool))]
        if (left := left - sums.shape[1] * own.size) < 0 or clock.expired:
            return None
        sums = (sums[:, :, None] + terms[:, None, own]).reshape(3, -1)
        kept = _undominated(sums[0], sums[1], (sums[0] <= capacity) & (sums[2] <= slack))
        sums = sums[:, kept]
        trail.append((c, own, kept))
    if not sums.size or sums[0, -1] > capacity:
        return problem.no_moves()
    at = sums.shape[1] - 1
    for c, own, kept in reversed(trail):
        at, option = divmod(int(kept[at]), own.size)
        picked[c] = own[option]
    return ((picked - options.first)[label] >> place & 1).astype(bool)
