"""The paper's two dense semidefinite relaxations, with bounds from their repaired duals.

SCS's objective is only an estimate. Any multipliers give a bound, though, once the matrix that
they leave is shifted by its largest eigenvalue; the shift costs at most that times the trace.
"""

from typing import Any, NamedTuple

import numpy as np

from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.graph.matrices import to_scipy
from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.paper.conic import excess_eigenvalue, solve_with_scs
from fastdiv.paper.rounding import matrix_of
from fastdiv.runtime.clock import Clock

_ACCURACY = 1e-5  # With this tolerance, SCS gives the paper's bounds to their last digit.


class Moments(NamedTuple):
    """The mean and second moments of a relaxed choice, over the listed nodes."""

    nodes: Ints
    mean: Floats
    second: Floats
    bound: float


def _bordered(corner: float, edge: Floats, block: Floats) -> Floats:
    return np.block([[np.full((1, 1), corner), edge[None]], [edge[:, None], block]])


def _moments(nodes: Ints, lifted: Any, bound: float) -> Moments:
    return Moments(nodes, lifted[0, 1:], lifted[1:, 1:], bound)


def _in_mean_costs(cost: Floats, capacity: float) -> tuple[Floats, float]:
    """Return the costs and the capacity in units of the mean cost, which suits SCS."""
    unit = float(cost.mean()) or capacity or 1.0
    return cost / unit, min(capacity, float(cost.sum())) / unit


def relax_moves(problem: QuadraticProblem, max_iters: int, clock: Clock) -> Moments:
    """Solve max <M, X> with <bbᵀ, X> <= k², diag X = x and [[1, xᵀ], [x, X]] ⪰ 0."""
    import cvxpy as cp

    problem = problem.affordable()
    nodes, matrix = problem.numbers(), matrix_of(problem).toarray()
    if not matrix.any():
        return Moments(nodes, np.zeros(nodes.size), matrix, problem.base)
    unit = problem.typical(matrix[matrix != 0])
    matrix /= unit
    cost, capacity = _in_mean_costs(problem.budget.cost, problem.budget.capacity)
    prices = np.outer(cost, cost) / (cost @ cost or 1)
    room = capacity**2 / (cost @ cost or 1)

    lifted = cp.Variable((nodes.size + 1,) * 2, symmetric=True)
    x, products = lifted[0, 1:], lifted[1:, 1:]
    cone, budget = lifted >> 0, cp.sum(cp.multiply(prices, products)) <= room
    place = np.arange(1, nodes.size + 1)
    rules = [cone, budget, lifted[0, 0] == 1, lifted[place, place] == x]
    model = cp.Problem(cp.Maximize(cp.sum(cp.multiply(matrix, products))), rules)
    solve_with_scs(model, clock, _ACCURACY, max_iters)

    price, corner, edge = (
        max(float(budget.dual_value), 0),
        cone.dual_value[0, 0],
        cone.dual_value[0, 1:],
    )
    rest = _bordered(-corner, -edge, matrix + 2 * np.diag(edge) - price * prices)
    gain = corner + price * room + (1 + problem.budget.max_moves) * excess_eigenvalue(rest)
    return _moments(nodes, lifted.value, problem.pad(problem.base + unit * float(gain)))


def relax_changes(
    net: NetworkData, problem: QuadraticProblem, max_iters: int, clock: Clock
) -> Moments:
    """Solve the continuous relaxation in the changes d = y - s, with D for ddᵀ.

    max 2 sᵀLd + <L, D> with diag Y <= 1, Σ b_i b_j |D_ij| <= 4k² and [[1, dᵀ], [d, D]] ⪰ 0.
    """
    import cvxpy as cp

    node_cost = problem.budget.cost[:: problem.size // net.size]
    nodes = np.flatnonzero(np.isfinite(node_cost))
    weights = to_scipy(net.graph).toarray()
    whole = np.diag(weights.sum(1)) - weights
    laplacian, s = whole[np.ix_(nodes, nodes)], net.exposure[nodes]
    if not laplacian.any():
        return Moments(nodes, np.zeros(nodes.size), laplacian, problem.base)
    unit = problem.typical(laplacian[laplacian != 0])
    laplacian, slope = laplacian / unit, (whole @ net.exposure)[nodes] / unit
    cost, capacity = _in_mean_costs(node_cost[nodes], problem.budget.capacity)
    prices, room = np.outer(cost, cost), 4 * capacity**2

    lifted = cp.Variable((nodes.size + 1,) * 2, symmetric=True)
    d, products = lifted[0, 1:], lifted[1:, 1:]
    place, upper = np.arange(1, nodes.size + 1), np.triu_indices(nodes.size)
    cone, box = lifted >> 0, lifted[place, place] + 2 * cp.multiply(s, d) <= 1 - s**2
    budget = (prices * (2 - np.eye(nodes.size)))[upper] @ cp.abs(products[upper]) <= room
    objective = cp.Maximize(2 * slope @ d + cp.sum(cp.multiply(laplacian, products)))
    model = cp.Problem(objective, [cone, box, budget, lifted[0, 0] == 1])
    solve_with_scs(model, clock, _ACCURACY, max_iters)

    price, rent = max(float(budget.dual_value), 0), np.maximum(box.dual_value, 0)
    corner, block = cone.dual_value[0, 0], laplacian - np.diag(rent)
    charged = np.clip(block + cone.dual_value[1:, 1:], -price * prices, price * prices)
    rest = _bordered(-corner, slope - rent * s, block - (charged + charged.T) / 2)
    trace = 1 + 4 * min(problem.budget.max_moves, nodes.size)
    gain = corner + price * room + rent @ (1 - s**2) + trace * excess_eigenvalue(rest)
    return _moments(nodes, lifted.value, problem.pad(problem.base + unit * float(gain)))
