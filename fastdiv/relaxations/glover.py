"""Glover's linearisation: one variable z_i for x_i (Mx)_i, so the program has M's sparsity."""

import numpy as np

from fastdiv.arrays import Floats
from fastdiv.clock import Clock
from fastdiv.errors import InputError
from fastdiv.network import Network
from fastdiv.problem import Problem
from fastdiv.relaxations.conic import solve_with_scs
from fastdiv.relaxations.knapsack import critical_price, priced_total

MAX_EDGES = 500_000
_ACCURACY = 1e-7
_MAX_ITERS = 50_000


def check_size(net: Network, mode: str) -> None:
    if mode != "flip":
        raise InputError("method='glover' has no continuous mode; use method='auto' or 'sdp'")
    if net.n_edges > MAX_EDGES:
        raise InputError(
            f"method='glover' takes at most {MAX_EDGES:,} edges, not {net.n_edges:,}; "
            "use method='auto', or 'lagrangian' for a bound"
        )


def relax(problem: Problem, clock: Clock) -> tuple[Floats, float]:
    """A fractional choice and a bound. Costs must be finite.

    The lower limits on z never bind in a maximisation, so they are left out. Any blend of the two
    upper limits is linear in x, so the solver's duals give a valid bound however rough they are.
    """
    import cvxpy as cp

    matrix = problem.matrix()
    if not matrix.data.any():
        return np.zeros(problem.size), problem.base
    unit = float(np.abs(matrix.data).mean())
    matrix = matrix / unit
    high, low = matrix.maximum(0).sum(1), matrix.minimum(0).sum(1)
    cost_unit = float(problem.moves.cost.mean()) or problem.moves.capacity or 1.0

    x, z = cp.Variable(problem.size), cp.Variable(problem.size)
    by_row = z <= matrix @ x - cp.multiply(low, 1 - x)
    budget = (problem.moves.cost / cost_unit) @ x <= problem.moves.capacity / cost_unit
    rules = [z <= cp.multiply(high, x), by_row, budget, x >= 0, x <= 1]
    solve_with_scs(cp.Problem(cp.Maximize(cp.sum(z)), rules), clock, _ACCURACY, _MAX_ITERS)

    blend = np.clip(by_row.dual_value, 0, 1)
    profit = (1 - blend) * high + matrix @ blend + blend * low
    gain = priced_total(profit, problem, critical_price(profit, problem)) - float(blend @ low)
    return np.clip(np.asarray(x.value), 0, 1), problem.pad(problem.base + unit * gain)
