"""Glover's method: a linear program, rounded by taking each move with its value as probability.

The program has one variable z_i for x_i (Mx)_i, so it has M's sparsity.
"""

import math

import numpy as np
import scipy.sparse as sp

from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.state import State
from fastdiv.errors import InputError
from fastdiv.kernels.arrays import Floats, dot
from fastdiv.network import Network
from fastdiv.paper.conic import solve_with_scs, stoppable
from fastdiv.paper.rounding import matrix_of, prepare_fallback, round_randomly
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

MAX_EDGES = 500_000
_ACCURACY = 1e-6  # With this tolerance, SCS gives the paper's bounds to their last digit.
_WORK = 5e7  # Entries times iterations. On large graphs, this leaves the bound a little loose.
_MAX_ITERS = 50_000
_LARGE = 50_000  # From this many entries, SCS takes over a second and gets a process of its own.
_BYTES = 300  # The model and SCS take this much for each entry.
_FACTORISE = 1500  # Up to this many moves, even dense factors take under a second.


def check_size(net: Network, mode: str) -> None:
    """Refuse a mode or a graph that this method cannot take."""
    if mode != "flip":
        raise InputError("method='glover' has no continuous mode; use method='auto' or 'sdp'")
    if net.n_edges > MAX_EDGES:
        raise InputError(
            f"method='glover' takes at most {MAX_EDGES:,} edges, not {net.n_edges:,}; "
            "use method='auto', or 'lagrangian' for a bound"
        )


def solve(state: State, problem: QuadraticProblem, iterations: int | None) -> None:
    """Solve the linear program for a bound, and round its solution at random."""
    prepare_fallback(state)
    core = problem.affordable()
    if (relaxed := relax(core, state.run.clock)) is not None:
        x, bound = relaxed
        state.add_bound(bound, proved=True)
        round_randomly(state, core, lambda rng: rng.random(core.size) < x, iterations)


def relax(
    problem: QuadraticProblem, clock: Clock, max_iters: int = _MAX_ITERS
) -> tuple[Floats, float] | None:
    """Return a fractional choice and a bound, or None if time runs out. Costs must be finite."""
    memory.require(_BYTES * problem.pass_work, "method='glover'")
    return stoppable(_relax, (problem, max_iters), problem.pass_work > _LARGE, clock)


def _relax(problem: QuadraticProblem, max_iters: int, clock: Clock) -> tuple[Floats, float]:
    """Solve the linear program, without the lower limits on z, which never bind in a maximisation.

    Any blend of the two upper limits is linear in x, so the solver's duals give a valid bound
    however rough they are.
    """
    import cvxpy as cp

    matrix = matrix_of(problem)
    if not matrix.data.any():
        return np.zeros(problem.size), problem.base
    unit = problem.typical(matrix.data)
    matrix = matrix / unit
    high, low = matrix.maximum(0).sum(1), matrix.minimum(0).sum(1)
    # Rows and the budget are scaled to a size near 1, which suits SCS.
    span = np.maximum(high - low, 1e-6)
    cost, worth = problem.budget.cost, span / span.mean()
    cost_unit = math.sqrt(dot(cost, cost)) or problem.budget.capacity or 1.0

    x, z = cp.Variable(problem.size), cp.Variable(problem.size)
    by_row = z <= (sp.diags_array(1 / span) @ matrix) @ x - cp.multiply(low / span, 1 - x)
    budget = (cost / cost_unit) @ x <= min(problem.budget.capacity, cost.sum()) / cost_unit
    rules = [z <= cp.multiply(high / span, x), by_row, budget, x >= 0, x <= 1]
    steps = int(min(max(_WORK / problem.pass_work, 100), max_iters))
    model = cp.Problem(cp.Maximize(worth @ z), rules)
    solve_with_scs(model, clock, _ACCURACY, steps, problem.size <= _FACTORISE)

    blend = np.clip(by_row.dual_value / worth, 0, 1)
    profit = (1 - blend) * high + matrix @ blend + blend * low
    gain = problem.budget.knapsack(profit).total - float(blend @ low)
    return np.clip(np.asarray(x.value), 0, 1), problem.pad(problem.base + unit * gain)
