"""Merge two good choices into one that is at least as good as either."""

import numpy as np

from fastdiv.engine.search.local import polish_near
from fastdiv.engine.search.position import Position
from fastdiv.kernels import csr
from fastdiv.runtime.clock import Clock


def cross(first: Position, second: Position, clock: Clock) -> Position:
    """Return the best of two choices and their blend.

    The moves on which they differ fall into connected groups that do not interact, so each group
    can be taken from whichever choice is better on it, at the budget's current price.
    """
    better, other = (first, second) if first.value > second.value else (second, first)
    problem, blend = better.problem, better
    free = not problem.budget.capacity
    charge = 0.0 if free else problem.budget.charges(better.price.by_group)
    for chosen, gain in problem.equally_good(other.chosen, other.gain):
        differ = blend.chosen != chosen
        label = differ.astype(np.int64) - 1
        csr.components(problem.graph, label)
        # For a quadratic, the mean of the slopes at both ends gives the change exactly.
        worth = (blend.gain + gain) / 2 - charge
        moves = np.flatnonzero(differ)
        group, worth = label[moves], np.where(chosen[moves], worth[moves], -worth[moves])
        differ[moves] = (np.bincount(group, worth) > problem.rounding_error)[group]
        if differ.any():
            blend = blend.to(blend.chosen ^ differ)
    if blend is better:
        return better
    blend = polish_near(blend, blend.chosen, clock)
    return blend if blend.value > better.value + problem.rounding_error else better
