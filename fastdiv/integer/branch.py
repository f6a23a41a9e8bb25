"""Solve a core with OR-Tools, and check what comes back before it counts."""

import math

import numpy as np

from fastdiv.clock import Clock
from fastdiv.errors import SolverError
from fastdiv.integer import cp_sat, mip
from fastdiv.integer.model import Model
from fastdiv.problem import Problem
from fastdiv.run import Run
from fastdiv.search.local import polish

BACKENDS = ("cp-sat", "mip")
_AGREEMENT = 1e-7  # of the objective's total size


def branch(run: Run, core: Problem, clock: Clock, effort: float = math.inf) -> None:
    """Warm-started from the run's answer. `effort` applies to CP-SAT. Costs must be finite."""
    backend = mip if run.backend == "mip" else cp_sat
    model = Model(core, backend.OBJECTIVE_BITS, backend.COST_BITS)
    seed = run.seed % 2**30
    while not clock.expired:
        start = polish(core, core.project(run.best.chosen), clock)
        if backend is mip:
            found = mip.solve(model, model.assignment(start), seed, clock)
        else:
            found = cp_sat.solve(model, model.assignment(start), seed, clock, effort)
        if found.chosen is None:
            return
        chosen = found.chosen[: core.size]
        bound, value = core.base + model.unit * found.bound, core.value(chosen)
        doubt = _AGREEMENT * model.unit * float(np.abs(model.objective).sum()) + core.noise
        reached = max(value, core.value(start))
        if bound < reached - doubt or (found.finished and bound > value + doubt):
            raise SolverError(
                f"backend={run.backend!r} gave the bound {bound:g} beside a solution worth "
                f"{reached:g}; try the other back end"
            )
        run.offer(core, polish(core, chosen, clock))
        if found.finished and core.fits(chosen):
            run.tighten(value)
        elif math.isfinite(bound):
            run.tighten(core.round_down(bound + doubt))
        if run.closed or not found.finished:
            return
        model.exclude(chosen)
