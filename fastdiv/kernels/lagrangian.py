"""A diagonally preconditioned primal-dual iteration on the linear relaxation."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.csr import row
from fastdiv.kernels.jit import kernel, routine
from fastdiv.kernels.moves import Moves, coupling
from fastdiv.kernels.records import record

ACCURACY = 1e-9
"""The fraction of a limit by which the projection may miss it."""

_NEWTON_STEPS = 60  # Bisection alone would exhaust the precision of a float in this many.


@kernel
def dual_step(
    first: int,
    last: int,
    moves: Moves,
    multiplier: NDArray[np.float32],
    point: NDArray[np.float32],
    rate: float,
    profit: Floats,
    constant: Floats,
) -> None:
    """Move each entry's multiplier against `point`, and bound each row's edges linearly. O(m).

    With t = 1/2 + multiplier in [0, 1], a positive term q x y is at most q (t x + (1 - t) y), and a
    negative one at most q t (x + y - 1). `point` is x - 1/2. So the two entries of an edge do
    the same arithmetic up to its sign, and their multipliers stay exactly opposite where q > 0 and
    equal where q < 0, although neither reads the other's.
    """
    graph, half, speed = moves.graph, np.float32(0.5), np.float32(rate)
    for i in range(first, last):
        scale, own, gained, lost = -2 * moves.step[i], point[i], 0.0, 0.0
        for e in row(graph, i):
            joint = scale * coupling(moves, e)
            slope = point[graph.indices[e]] - np.copysign(half, np.float32(joint)) * (own + own)
            moved = multiplier[e] = min(max(multiplier[e] + speed * slope, -half), half)
            part = joint * (0.5 + moved)
            gained += part
            lost += min(part, 0.0)
        profit[i], constant[i] = moves.linear[i] + gained, -lost / 2


@record
class Primal(NamedTuple):
    """The fractional choice, and what projects it onto the limits."""

    x: Floats
    point: NDArray[np.float32]  # The extrapolation 2 x_new - x_old, less 1/2.
    rate: Floats  # Each move's step size.
    by_group: Ints  # The moves, sorted by group.
    group_starts: Ints
    prices: Floats  # What each group would pay for its quota alone, and last the capacity's price.
    least: Floats  # The price of each move's group.


@routine
def _price(
    moves: Moves, state: Primal, profit: Floats, members: Ints, room: float, price: float
) -> float:
    """Return the price at which the step of these moves spends `room`, or 0 if it spends less.

    No move pays less than its `least`. This is Newton's method from `price`, with bisection as a
    safeguard. O(members) for each step.
    """
    x, rate, cost, low, high = state.x, state.rate, moves.cost, 0.0, np.inf
    for _ in range(_NEWTON_STEPS):
        excess, slope = -room, 0.0
        for i in members:
            moved = x[i] + rate[i] * (profit[i] - max(price, state.least[i]) * cost[i])
            excess += cost[i] * min(max(moved, 0.0), 1.0)
            slope += (
                ((moved > 0) & (moved < 1) & (price >= state.least[i])) * rate[i] * cost[i] ** 2
            )
        if abs(excess) <= ACCURACY * room or (excess < 0 and price == 0):
            break
        if excess > 0:
            low = price
        else:
            high = price
        price = max(price + excess / slope, 0.0) if slope else -1.0
        if not (low < price < high or price == low == 0):
            if high == np.inf:
                high = low
                for i in members:
                    if cost[i]:
                        high = max(high, (profit[i] + 1 / rate[i]) / cost[i])
            price = (low + high) / 2
    return price


@kernel
def primal_step(moves: Moves, state: Primal, profit: Floats) -> None:
    """Step x along `profit`, and project it onto the box, the quotas and the capacity. O(n).

    Groups are disjoint, so each move pays the larger of its group's price and the overall one.
    """
    x, prices = state.x, state.prices
    for group in range(moves.quota.size):
        members = state.by_group[state.group_starts[group] : state.group_starts[group + 1]]
        for i in members:
            state.least[i] = 0.0
        prices[group] = _price(moves, state, profit, members, moves.quota[group], prices[group])
        for i in members:
            state.least[i] = prices[group]
    prices[-1] = _price(moves, state, profit, state.by_group, moves.capacity, prices[-1])
    for i in range(x.size):
        slope = profit[i] - max(prices[-1], state.least[i]) * moves.cost[i]
        new = min(max(x[i] + state.rate[i] * slope, 0.0), 1.0)
        state.point[i], x[i] = 2 * new - x[i] - 0.5, new


@kernel
def relaxed_values(first: int, last: int, moves: Moves, x: Floats, values: Floats) -> None:
    """Write each row's part of the relaxation's objective at x. O(degrees where x > 0)."""
    for i in range(first, last):
        total = 0.0
        if x[i]:
            for e in row(moves.graph, i):
                joint, other = -moves.step[i] * coupling(moves, e), x[moves.graph.indices[e]]
                total += max(joint, 0.0) * min(x[i], other)
                total += min(joint, 0.0) * max(x[i] + other - 1, 0.0)
        values[i] = total + moves.linear[i] * x[i]
