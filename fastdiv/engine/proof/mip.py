"""The MIP back end: SCIP, as OR-Tools ships it."""

import math

import numpy as np

from fastdiv.engine.proof.integer_program import Found, IntegerProgram, Stopping
from fastdiv.errors import SolverError
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime.clock import Clock

OBJECTIVE_BITS = 26  # This puts SCIP's absolute tolerances near the rounding error of the values
COST_BITS = 20  # This keeps one unit of cost above its feasibility tolerance.
_EPSILON = 1e-11  # SCIP may overlook this fraction of a larger objective.
_SPEED = 20_000  # SCIP solves about this many nodes times variables in a second.

_SETTINGS = """
misc/catchctrlc = FALSE
numerics/feastol = 1e-8
limits/absgap = {enough}
limits/totalnodes = {nodes}
randomization/randomseedshift = {seed}
"""


def solve(model: IntegerProgram, hint: Mask, stop: Stopping, clock: Clock) -> Found:
    """Run SCIP from a hint, until its bound is within `enough` of its solution.

    `effort` is about seconds, but is applied as a limit on nodes, which repeats exactly.
    """
    from ortools.linear_solver import pywraplp

    seed, enough, effort, _ = stop
    solver = pywraplp.Solver.CreateSolver("SCIP")
    if solver is None:
        raise SolverError("this build of OR-Tools has no SCIP; use backend='cp-sat'")
    variables = [solver.BoolVar("") for _ in model.objective]
    for members, coefficients, limit in model.rows(clock):
        row = solver.RowConstraint(-solver.infinity(), limit, "")
        for i, coefficient in zip(members, coefficients, strict=True):
            row.SetCoefficient(variables[i], coefficient)
    if clock.expired:
        return Found(None, math.inf, False)
    objective = solver.Objective()
    for variable, coefficient in zip(variables, model.objective.tolist(), strict=True):
        objective.SetCoefficient(variable, coefficient)
    objective.SetMaximization()
    solver.SetHint(variables, hint.astype(float).tolist())

    nodes = math.ceil(effort * _SPEED / len(variables)) if effort < math.inf else -1
    solver.SetSolverSpecificParametersAsString(
        _SETTINGS.format(seed=seed, enough=float(enough), nodes=nodes)
    )
    settings = pywraplp.MPSolverParameters()
    settings.SetDoubleParam(settings.RELATIVE_MIP_GAP, 0.0)  # The default calls 1e-4 optimal.
    with clock.on_cancel(solver.InterruptSolve):
        if clock.timed:
            solver.SetTimeLimit(
                max(int(1000 * stop.time * clock.remaining), 1)
            )  # 0 would mean no limit.
        status = solver.Solve(settings)
    if status == solver.NOT_SOLVED and (clock.timed or nodes >= 0):
        return Found(None, math.inf, False)
    if status not in (solver.OPTIMAL, solver.FEASIBLE):
        raise SolverError(f"SCIP ended with status {status}; try backend='cp-sat'")
    chosen = np.array([variable.solution_value() > 0.5 for variable in variables], bool)
    bound = objective.BestBound()
    finished = status == solver.OPTIMAL and (not enough or bound <= objective.Value())
    size = float(np.abs(model.objective).sum())
    return Found(chosen, bound, finished, _EPSILON * size if size > 2 * 2**OBJECTIVE_BITS else 0.0)
