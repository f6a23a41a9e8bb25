"""A primal-dual iteration on the linear relaxation of a problem with several sides.

Node i has a fraction y[i, s] of each side. An edge is within a side to at least the degree
y[i, s] + y[j, s] - 1, for each side s. Multipliers for those cuts that are at least 0 and add up to
at most 1 turn each edge into a linear term above it.

A cut can be violated only for a side that holds half of one end. So an edge has a few *slots*, not
a multiplier for each side, and a violated cut takes the place of the weakest.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats
from fastdiv.kernels.csr import Graph, Index, row, weight
from fastdiv.kernels.jit import allocating_kernel, helper, kernel, routine
from fastdiv.kernels.lagrangian import larger
from fastdiv.kernels.records import record
from fastdiv.kernels.side_scores import Sides, Terms

SLOTS = 3
"""The cuts of an edge: one for each end's side, and one for a side that an end is torn towards."""

Singles = NDArray[np.float32]
_ZERO, _ONE, _HALF, _THIRD = map(np.float32, (0, 1, 1 / 2, 1 / 3))


@record
class Point(NamedTuple):
    """The iterate. Both entries of an edge take the same steps, so no row writes to another."""

    y: Singles
    ahead: Singles  # `y` plus its last step.
    top: Sides  # Each node's largest side in `ahead`.
    slope: Singles  # Each node's linear terms at the present multipliers.
    slot: NDArray[np.uint16]  # For each entry, the sides of its cuts.
    multiplier: Singles  # For each entry, their multipliers.


@helper
def _slack(ahead: Singles, i: Any, j: int, side: np.uint16) -> np.float32:
    return ahead[i, side] + ahead[j, side] - _ONE


@routine
def _step_row(
    graph: Graph, point: Point, i: Index, step: np.float32, scale: float, sums: Singles
) -> None:
    """Step the multipliers of one row, and add them up by slot and side, times their weights."""
    ahead, slot, multiplier, own = (
        point.ahead,
        point.slot,
        point.multiplier,
        np.uint16(point.top[i]),
    )
    for e in row(graph, i):
        j, sa, sb, sc = graph.indices[e], slot[e, 0], slot[e, 1], slot[e, 2]
        a = multiplier[e, 0] + step * _slack(ahead, i, j, sa)
        b = multiplier[e, 1] + step * _slack(ahead, i, j, sb)
        c = multiplier[e, 2] + step * _slack(ahead, i, j, sc)
        other = np.uint16(point.top[j])
        low, high = min(own, other), max(own, other)
        at_low, at_high = _slack(ahead, i, j, low), _slack(ahead, i, j, high)
        side, new = (low if at_low >= at_high else high), step * larger(at_low, at_high)
        least = -larger(larger(-a, -b), -c)
        if (new > larger(least, _ZERO)) & (side != sa) & (side != sb) & (side != sc):
            if a == least:
                a, sa, slot[e, 0] = new, side, side
            elif b == least:
                b, sb, slot[e, 1] = new, side, side
            else:
                c, sc, slot[e, 2] = new, side, side
        # The level of the projection is the largest that any subset of the three asks for.
        one, two = larger(larger(a, b), c), larger(larger(a + b, a + c), b + c)
        level = larger(larger(_ZERO, one - _ONE), (two - _ONE) * _HALF)
        level, w = larger(level, (a + b + c - _ONE) * _THIRD), np.float32(scale * weight(graph, e))
        a, b, c = larger(a - level, _ZERO), larger(b - level, _ZERO), larger(c - level, _ZERO)
        multiplier[e, 0], multiplier[e, 1], multiplier[e, 2] = a, b, c
        sums[0, sa] += w * a
        sums[1, sb] += w * b
        sums[2, sc] += w * c


@allocating_kernel
def dual_step(
    first: int, last: int, graph: Graph, worth: Singles, scale: float, point: Point, rate: float
) -> None:
    """Take a projected step on the rows' multipliers, and write their `slope`. O(their entries).

    `scale` turns a weight into the unit of `worth`.
    """
    sums = np.zeros((SLOTS, worth.shape[1]), np.float32)
    for i in range(np.uint64(first), np.uint64(last)):
        _step_row(graph, point, i, np.float32(rate), scale, sums)
        for s in range(np.uint64(worth.shape[1])):
            point.slope[i, s] = worth[i, s] - (sums[0, s] + sums[1, s] + sums[2, s])
            sums[0, s] = sums[1, s] = sums[2, s] = 0


@allocating_kernel
def primal_step(
    first: int, last: int, point: Point, home: Sides, paid: Floats, rate: Floats, away: Floats
) -> None:
    """Move each node's fractions along its slope, and project them. O(sides) a node, or a few.

    A node pays `paid` to leave home. `away` gets the fraction of it that is not at home in `ahead`.
    """
    y, moved, sides = point.y, np.empty(point.y.shape[1], np.float32), point.y.shape[1]
    for i in range(np.uint64(first), np.uint64(last)):
        level, step = np.float32(-np.inf), np.float32(rate[i])
        point.slope[i, home[i]] += paid[i]
        for s in range(np.uint64(sides)):
            moved[s] = y[i, s] + step * point.slope[i, s]
            level = larger(moved[s], level)
        for s in range(np.uint64(sides)):
            moved[s] -= level
        level, before = -_ONE, 0
        while True:  # Michelot's method: the level rises until the sides above it add up to 1.
            mass, count = _ZERO, 0
            for s in range(np.uint64(sides)):
                if moved[s] > level:
                    mass, count = mass + moved[s], count + 1
            if count == before:
                break
            level, before = max(level, (mass - _ONE) / np.float32(count)), count
        top = np.uint64(0)
        for s in range(np.uint64(sides)):
            new = larger(moved[s] - level, _ZERO)
            y[i, s], point.ahead[i, s] = new, new + new - y[i, s]
            if point.ahead[i, s] > point.ahead[i, top]:
                top = np.uint64(s)
        point.top[i], away[i] = top, 1 - point.ahead[i, home[i]]


@kernel
def linear_terms(
    graph: Graph, terms: Terms, point: Point, top: NDArray[np.uint16], profit: Floats
) -> tuple[float, float]:
    """Subtract the cuts from `profit` in double precision. O(m).

    Returns their constant, and what the edges lose at `y`, whose largest sides are `top`.
    Only one entry of each edge is
    read, so the terms are valid whatever the other holds.
    """
    constant = lost = 0.0
    for i in range(np.uint64(profit.shape[0])):
        for e in row(graph, i):
            j = graph.indices[e]
            if j > i:
                break
            w, whole = terms.scale * weight(graph, e), 0.0
            for place in range(SLOTS):
                whole += point.multiplier[e, place]
            for place in range(SLOTS):
                s, share = point.slot[e, place], w * point.multiplier[e, place] / max(whole, 1.0)
                if share:
                    profit[i, s] -= share
                    profit[j, s] -= share
                    constant += share
            within = larger(_slack(point.y, i, j, top[i]), _slack(point.y, i, j, top[j]))
            lost += w * float(larger(within, _ZERO))
    return constant, lost
