"""Hand a cvxpy model to SCS, within the clock."""

import threading
from typing import Any

import numpy as np

from fastdiv.arrays import Floats, top_eigenvalue
from fastdiv.clock import Clock
from fastdiv.errors import SolverError

_INTERRUPTED = -5  # SCS_SIGINT

# SCS swaps the process's Ctrl-C handler while it runs; overlapping calls could leave its own.
_scs_lock = threading.Lock()


def solve_with_scs(
    model: Any, clock: Clock, accuracy: float, max_iters: int, factorise: bool = True
) -> None:
    """Fill in the model's values and duals, which may be rough if SCS stopped early.

    SCS heeds neither its time limit nor Ctrl-C while it factorises, and on a large graph the
    factors fill in. Without `factorise` it uses conjugate gradients instead.
    """
    data, chain, inverse = model.get_problem_data("SCS")
    options = {
        "eps_abs": accuracy,
        "eps_rel": accuracy,
        "max_iters": max_iters,
        "use_indirect": not factorise,
    }
    with _scs_lock:
        if clock.timed:
            options["time_limit_secs"] = max(0.7 * clock.remaining, 1e-3)  # 0 would mean no limit.
        try:
            raw = chain.solve_via_data(model, data, solver_opts=options)
        except ValueError as error:
            raise SolverError(f"SCS could not start ({error}); try method='auto'") from error
    if raw["info"]["status_val"] == _INTERRUPTED:
        raise KeyboardInterrupt
    solution = chain.invert(raw, inverse)
    values = [*solution.primal_vars.values(), *solution.dual_vars.values()]
    if not solution.primal_vars or not all(np.isfinite(value).all() for value in values):
        raise SolverError(
            f"SCS ended with status {raw['info']['status']!r} and no solution; try method='auto'"
        )
    model.unpack(solution)


def excess_eigenvalue(matrix: Floats) -> float:
    """How far a symmetric matrix is from negative semidefinite, rounded up."""
    return max(top_eigenvalue(matrix), 0.0)
