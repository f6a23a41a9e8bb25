"""Simulated annealing with the budget as an augmented Lagrangian penalty.

Spending is priced rather than capped. The price rises as soon as a move overspends, which pushes
another move out: swaps arise between the most promising moves without being proposed as pairs,
and they work for any costs.
"""

import numpy as np
from numpy.typing import NDArray

from fastdiv.arrays import Floats, Ints, Mask
from fastdiv.kernels.jit import kernel
from fastdiv.kernels.moves import Moves, toggle


@kernel
def sweeps(
    moves: Moves,
    chosen: Mask,
    gain: Floats,
    luck: NDArray[np.float32],
    offsets: Ints,
    temperatures: Floats,
    leeway: float,
    price: float,
) -> tuple[float, int]:
    """One Metropolis pass over all moves at each temperature. O(n + toggled degrees) a pass.

    `luck` holds exponential variates, read from a new offset in each pass. Spending strays about
    `leeway` from the capacity. Returns the new price of one unit of cost, and the work done.
    """
    cost, indptr = moves.cost, moves.graph.indptr
    excess = -moves.capacity
    for i in range(chosen.size):
        if chosen[i]:
            excess += cost[i]
    work = 0
    for sweep in range(temperatures.size):
        heat, offset = temperatures[sweep], np.uint64(offsets[sweep])
        stiffness = heat / leeway**2
        now = max(price + stiffness * excess, 0.0)
        for i in range(np.uint64(chosen.size)):
            sign = 1.0 - 2.0 * chosen[i]
            allowance = sign * gain[i] + heat * luck[offset + i]
            if allowance > sign * now * cost[i]:
                after = max(price + stiffness * (excess + sign * cost[i]), 0.0)
                if allowance > sign * (now + after) / 2 * cost[i]:
                    toggle(moves, chosen, gain, i)
                    excess += sign * cost[i]
                    now = after
                    work += 20 + indptr[i + np.uint64(1)] - indptr[i]
        price += (now - price) / 2
        work += chosen.size
    return price, work
