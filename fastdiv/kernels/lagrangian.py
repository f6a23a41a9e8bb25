"""A diagonally preconditioned primal-dual iteration on the linear relaxation."""

import numpy as np
from numpy.typing import NDArray

from fastdiv.arrays import Floats
from fastdiv.kernels.jit import kernel

Ends = NDArray[np.uint32]


@kernel
def dual_step(
    first: Ends,
    second: Ends,
    joint: Floats,
    share: NDArray[np.float32],
    point: Floats,
    rate: float,
    profit: Floats,
) -> float:
    """Move each edge's multiplier against `point`, then add the edge's linear bound to `profit`.

    With t = share in [0, 1], a positive term q x y is at most q (t x + (1 - t) y), and a negative
    one at most q t (x + y - 1). Returns the sum of the constants. O(m).
    """
    constant = 0.0
    for e in range(joint.size):
        i, j, q = first[e], second[e], joint[e]
        attract = np.float64(q > 0)
        slope = (1 - 2 * attract) * point[i] + point[j] + attract - 1
        t = np.float32(min(max(share[e] + rate * slope, 0.0), 1.0))
        share[e] = t
        part = q * t
        profit[i] += part
        profit[j] += attract * q + (1 - 2 * attract) * part
        constant += (attract - 1) * part
    return constant


@kernel
def primal_step(
    x: Floats, point: Floats, profit: Floats, rate: Floats, cost: Floats, room: float, price: float
) -> float:
    """Step x along `profit` and project it onto the box and the budget. O(n) a Newton step.

    `point` becomes the extrapolation 2 x_new - x_old. Returns the budget's multiplier, which is
    searched from `price`.
    """
    low, high = 0.0, np.inf
    for _ in range(60):
        excess, slope = -room, 0.0
        for i in range(x.size):
            moved = x[i] + rate[i] * (profit[i] - price * cost[i])
            excess += cost[i] * min(max(moved, 0.0), 1.0)
            slope += ((moved > 0) & (moved < 1)) * rate[i] * cost[i] ** 2
        if abs(excess) <= 1e-9 * room or (excess < 0 and price == 0):
            break
        if excess > 0:
            low = price
        else:
            high = price
        price = max(price + excess / slope, 0.0) if slope else -1.0
        if not (low < price < high or price == low == 0):
            if high == np.inf:
                high = low
                for i in range(x.size):
                    if cost[i]:
                        high = max(high, (profit[i] + 1 / rate[i]) / cost[i])
            price = (low + high) / 2
    for i in range(x.size):
        new = min(max(x[i] + rate[i] * (profit[i] - price * cost[i]), 0.0), 1.0)
        point[i], x[i] = 2 * new - x[i], new
    return price


@kernel
def relaxed_interactions(first: Ends, second: Ends, joint: Floats, x: Floats) -> float:
    """The edges' part of the relaxation's objective at a fractional x. O(m)."""
    total = 0.0
    for e in range(joint.size):
        a, b = x[first[e]], x[second[e]]
        total += max(joint[e], 0.0) * min(a, b) + min(joint[e], 0.0) * max(a + b - 1, 0.0)
    return total
