"""One annealing run, and the crossover that merges its result into another choice."""

import math
import time
from typing import NamedTuple

import numpy as np

from fastdiv.arrays import Mask
from fastdiv.clock import SLICE, Clock
from fastdiv.kernels import csr
from fastdiv.kernels.anneal import sweeps
from fastdiv.problem import Problem
from fastdiv.search.local import LocalSearch, marginal_price, polish

_OFFSETS = 1 << 14
_LEEWAY = 2.0  # mean costs by which spending strays from the capacity
_COLD = 0.15  # of the smallest common change in value
_SWAP_SHARE = 0.02  # of the work, spent on exact swaps at the end


class Recipe(NamedTuple):
    hot: float
    cold: float
    work: float  # in entries read; a run with a timed clock cools faster if it must
    seed: np.random.SeedSequence


def temperatures(problem: Problem) -> tuple[float, float]:
    """About where the well-connected moves freeze, and where all have.

    The first is the spin-glass temperature: a typical interaction times the square root of the
    degree of a random edge's end.
    """
    sizes = problem.interaction_sizes()
    degree = np.diff(problem.moves.graph.indptr)
    linked = sizes > 0
    if not linked.any():  # a knapsack problem
        typical = float(np.abs(problem.moves.linear).mean()) or 1.0
        return typical / 4, typical / 100
    sizes, degree = sizes[linked], degree[linked]
    hot = float(np.average(sizes / np.sqrt(degree), weights=degree)) / 4
    return hot, min(_COLD * float(np.quantile(sizes / degree, 0.25)) / 2, hot / 2)


def anneal(problem: Problem, start: Mask, recipe: Recipe, clock: Clock) -> Mask:
    """Cool from `start`, and polish the outcome into a choice that fits."""
    rng = np.random.default_rng(recipe.seed)
    moves, chosen = problem.moves, start.copy()
    gain, price = problem.gains(chosen), marginal_price(problem, chosen)
    luck = rng.standard_exponential(problem.size + _OFFSETS, np.float32)
    paid = moves.cost[moves.cost > 0]
    leeway = _LEEWAY * float(paid.mean()) if paid.size else 1.0

    began, seconds = time.perf_counter(), 0.9 * clock.remaining
    work, done, count, pace = 0, 0.0, 1, 0.0
    while done < 1 and not clock.expired:
        stages = np.minimum(done + pace * np.arange(count), 1)
        heat = recipe.hot * (recipe.cold / recipe.hot) ** stages
        offsets = rng.integers(_OFFSETS, size=count)
        price, used = sweeps(moves, chosen, gain, luck, offsets, heat, leeway, price)
        work += used
        now = max(work / recipe.work, (time.perf_counter() - began) / seconds)
        pace, done = (now - done) / count, now
        count = max(1, int(min(SLICE * count / used, 0.1 / pace, 4 * count + 4)))

    search = LocalSearch(problem, chosen).settle(clock)
    if paid.size:
        swaps = math.ceil(_SWAP_SHARE * work / (8 * (problem.entries / problem.size + 100)))
        search.explore(swaps, rng, clock)
    return search.chosen


def cross(problem: Problem, chosen: Mask, other: Mask, clock: Clock) -> Mask:
    """The best of two choices and their blend.

    The moves on which they differ fall into connected groups that do not interact, so each group
    can be taken from whichever choice is better on it, at the budget's current price.
    """
    values = problem.value(chosen), problem.value(other)
    if values[1] >= values[0]:
        chosen, other = other, chosen
    blend, price = chosen, marginal_price(problem, chosen)
    for donor in (other, ~other) if problem.mirror and not problem.moves.capacity else (other,):
        differ = blend != donor
        label = differ.astype(np.int64) - 1
        csr.components(problem.moves.graph, label)
        # For a quadratic, the mean of the slopes at both ends gives the change exactly.
        worth = (problem.gains(blend) + problem.gains(donor)) / 2 - price * problem.moves.cost
        change = np.bincount(label[differ], np.where(donor, worth, -worth)[differ], minlength=1)
        blend = blend ^ (differ & (change > problem.noise)[np.maximum(label, 0)])
    blend = polish(problem, blend, clock)
    return blend if problem.value(blend) > max(values) else chosen
