"""Solve a cvxpy model with SCS, within the time that the clock allows."""

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from fastdiv.errors import SolverError
from fastdiv.kernels.arrays import Floats
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.isolation import isolated

if TYPE_CHECKING:
    import cvxpy

_INTERRUPTED = -5  # SCS's status after Ctrl-C, SCS_SIGINT.
_TIME_FRACTION = 0.7  # Of the time left, for SCS. The rest covers its overrun and the rounding.
_LEAST_TIME = 1e-3  # Seconds. SCS would take 0 to mean no limit.
_EIGENVALUE_ERROR = 1e-13  # Of the matrix's norm: some hundred rounding units, for LAPACK's error.

_T = TypeVar("_T")

# SCS swaps the process's Ctrl-C handler while it runs; overlapping calls could leave its own.
_scs_lock = threading.Lock()


class _OutOfTimeError(SolverError):
    """The time limit stopped SCS before it had any solution."""


def stoppable(
    relax: Callable[..., _T], args: tuple[object, ...], large: bool, clock: Clock
) -> _T | None:
    """Return relax(*args, clock), or None if the clock expires first.

    A `large` model runs in a helper process, because cvxpy and SCS can then work for seconds
    without checking the time or Ctrl-C.
    """
    if clock.expired:
        return None
    with suppress(_OutOfTimeError):
        if large:
            return isolated(relax, args, clock)
        import cvxpy  # noqa: F401  # A first import may use up the time.

        if not clock.expired:
            return relax(*args, clock)
    return None


def solve_with_scs(
    model: "cvxpy.Problem", clock: Clock, accuracy: float, max_iters: int, factorise: bool = True
) -> None:
    """Fill in the model's values and duals, which may be rough if SCS stopped early.

    SCS heeds neither its time limit nor Ctrl-C while it factorises, and on a large graph the
    factors fill in. Without `factorise` it uses conjugate gradients instead.
    """
    import scs

    data, chain, inverse = model.get_problem_data("SCS")
    options: dict[str, object] = {
        "eps_abs": accuracy,
        "eps_rel": accuracy,
        "max_iters": max_iters,
    }
    if hasattr(scs, "LinearSolver"):  # Its name for this changed in 3.3.
        options["linear_solver"] = "qdldl" if factorise else "cpu_indirect"
    else:
        options["use_indirect"] = not factorise
    with _scs_lock:
        if clock.timed:
            options["time_limit_secs"] = max(_TIME_FRACTION * clock.remaining, _LEAST_TIME)
        try:
            raw = chain.solve_via_data(model, data, solver_opts=options)
        except ValueError as error:
            raise SolverError(f"SCS could not start ({error}); try method='auto'") from error
    if raw["info"]["status_val"] == _INTERRUPTED:
        raise KeyboardInterrupt
    solution = chain.invert(raw, inverse)
    values = [*solution.primal_vars.values(), *solution.dual_vars.values()]
    if not solution.primal_vars or not all(np.isfinite(value).all() for value in values):
        raise (_OutOfTimeError if "time_limit" in raw["info"]["status"] else SolverError)(
            f"SCS ended with status {raw['info']['status']!r} and no solution; try method='auto'"
        )
    model.unpack(solution)


def excess_eigenvalue(matrix: Floats) -> float:
    """Return an upper bound on a symmetric matrix's largest eigenvalue, or 0 if that is more."""
    spectrum = np.linalg.eigvalsh(matrix)
    return max(float(spectrum[-1] + _EIGENVALUE_ERROR * np.abs(spectrum).max()), 0.0)
