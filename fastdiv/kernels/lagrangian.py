"""A diagonally preconditioned primal-dual iteration on the linear relaxation."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.kernels.csr import row
from fastdiv.kernels.jit import helper, kernel, routine
from fastdiv.kernels.jobs import LAST, Queue, claim, finish_and_claim, rows_of
from fastdiv.kernels.moves import Moves, coupling
from fastdiv.kernels.records import record

ACCURACY = 1e-9
"""The fraction of a limit by which the projection may miss it."""

_NEWTON_STEPS = 60  # Bisection alone would exhaust the precision of a float in this many.


@helper
def larger(a: Any, b: Any) -> Any:
    """Return the maximum in one instruction. Numba's own `max` also looks for NaN."""
    return a if a > b else b


@helper
def _smaller(a: Any, b: Any) -> Any:
    return a if a < b else b


@record
class Point(NamedTuple):
    """The multipliers, the fractional choice, and what projects that onto the limits."""

    joint: NDArray[np.float32]  # For each entry: the interaction q, in multiples of `unit`.
    unit: float
    multiplier: NDArray[np.float32]
    profit: Floats  # About what each move gains at these multipliers.
    x: Floats
    ahead: NDArray[np.float32]  # The extrapolation 2 x_new - x_old, less 1/2.
    rate: Floats  # Each move's step size.
    by_group: Ints  # The moves, sorted by group.
    group_starts: Ints
    prices: Floats  # What each group would pay for its quota alone, and last the capacity's price.
    lowest: Floats  # The range of each of those prices.
    highest: Floats
    least: Floats  # The price of each move's group.


@helper
def _dual_step(moves: Moves, state: Point, rows: range, speed: np.float32) -> None:
    """Move each entry's multiplier against `ahead`, and write each row's profit. O(their entries).

    With t = 1/2 + multiplier in [0, 1], a positive term q x y is at most q (t x + (1 - t) y), and a
    negative one at most q t (x + y - 1). `ahead` is x - 1/2. So the two entries of an edge do
    the same arithmetic up to its sign, and their multipliers stay exactly opposite where q > 0 and
    equal where q < 0, although neither reads the other's.
    """
    graph, joint, multiplier, half = moves.graph, state.joint, state.multiplier, np.float32(0.5)
    for i in rows:
        own, gained = state.ahead[i], np.float32(0)
        for e in row(graph, i):
            push = state.ahead[graph.indices[e]] - np.copysign(np.float32(1), joint[e]) * own
            moved = multiplier[e] = _smaller(larger(multiplier[e] + speed * push, -half), half)
            gained += joint[e] * (half + moved)
        state.profit[i] = moves.linear[i] + state.unit * gained


@routine
def _price(
    moves: Moves, state: Point, profit: Floats, members: Ints, room: float, price: float
) -> float:
    """Return the price at which the step of these moves spends `room`, or 0 if it spends less.

    No move pays less than its `least`. This is Newton's method from `price`, with bisection as a
    safeguard. O(members) for each step.
    """
    x, rate, cost, low, high = state.x, state.rate, moves.cost, 0.0, np.inf
    for _ in range(_NEWTON_STEPS):
        excess, slope = -room, 0.0
        for i in members:
            moved = x[i] + rate[i] * (profit[i] - larger(price, state.least[i]) * cost[i])
            excess += cost[i] * _smaller(larger(moved, 0.0), 1.0)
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


@helper
def _primal_step(moves: Moves, state: Point) -> None:
    """Step x along `profit`, and project it onto the box, the quotas and the capacity. O(n).

    Groups are disjoint, so each move pays the larger of its group's price and the overall one.
    Where a price stops at the end of its range, x misses that limit.
    """
    x, prices, profit = state.x, state.prices, state.profit
    for group in range(moves.quota.size):
        members = state.by_group[state.group_starts[group] : state.group_starts[group + 1]]
        for i in members:
            state.least[i] = 0.0
        price = _price(moves, state, profit, members, moves.quota[group], prices[group])
        prices[group] = _smaller(larger(price, state.lowest[group]), state.highest[group])
        for i in members:
            state.least[i] = prices[group]
    price = _price(moves, state, profit, state.by_group, moves.capacity, prices[-1])
    prices[-1] = _smaller(larger(price, state.lowest[-1]), state.highest[-1])
    for i in range(x.size):
        slope = profit[i] - max(prices[-1], state.least[i]) * moves.cost[i]
        new = min(max(x[i] + state.rate[i] * slope, 0.0), 1.0)
        state.ahead[i], x[i] = 2 * new - x[i] - 0.5, new


@kernel
def iterate(queue: Queue, moves: Moves, state: Point, rate: float) -> None:
    """Step the multipliers in each job with rows, and x in each job without. O(n + m) a round."""
    job = claim(queue)
    while job >= 0:
        if queue.jobs[job, LAST]:
            _dual_step(moves, state, rows_of(queue, job), np.float32(rate))
        else:
            _primal_step(moves, state)
        job = finish_and_claim(queue)


@kernel
def evaluate(
    first: int, last: int, moves: Moves, multiplier: NDArray[np.float32], x: Floats, terms: Floats
) -> None:
    """Write three terms for each row, in double precision. O(the rows' entries).

    The first two are the coefficient and the constant of the linear function that bounds the total
    gain at these multipliers. The third is the row's part of the relaxation's objective at x.
    """
    for i in range(first, last):
        scale, gained, lost, value = -2 * moves.step[i], 0.0, 0.0, 0.0
        for e in row(moves.graph, i):
            joint = scale * coupling(moves, e)
            part = joint * (0.5 + multiplier[e])
            gained, lost = gained + part, lost + _smaller(part, 0.0)
            if x[i]:
                other = x[moves.graph.indices[e]]
                value += larger(joint, 0.0) * _smaller(x[i], other)
                value += _smaller(joint, 0.0) * larger(x[i] + other - 1, 0.0)
        terms[0, i], terms[1, i] = moves.linear[i] + gained, -lost / 2
        terms[2, i] = value / 2 + moves.linear[i] * x[i]
