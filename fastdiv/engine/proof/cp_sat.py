"""The CP-SAT back end."""

import math
from typing import TYPE_CHECKING

import numpy as np

from fastdiv.engine.proof.integer_program import Found, IntegerProgram, Stopping
from fastdiv.errors import SolverError
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime.clock import Clock

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, IntVar

OBJECTIVE_BITS = 52  # The objective must fit a float exactly, as the bound comes back as one.
COST_BITS = 40  # The sum of all coefficients of a row must fit in 62 bits.


def translate(model: IntegerProgram, hint: Mask, clock: Clock) -> tuple["CpModel", list["IntVar"]]:
    """Return CP-SAT's model and its variables, which are incomplete if time has run out."""
    from ortools.sat.python import cp_model

    program, weighted_sum = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    variables = [program.new_bool_var("") for _ in model.objective]
    for members, coefficients, limit in model.rows(clock):
        program.add(weighted_sum([variables[i] for i in members], coefficients) <= limit)
    if clock.expired:
        return program, variables
    program.maximize(weighted_sum(variables, np.rint(model.objective).astype(np.int64).tolist()))
    for variable, value in zip(variables, hint.tolist(), strict=True):
        program.add_hint(variable, value)
    return program, variables


def solve(model: IntegerProgram, hint: Mask, stop: Stopping, clock: Clock) -> Found:
    """Run CP-SAT from a hint, until its bound is within `enough` of its solution.

    `effort` limits CP-SAT's deterministic time, a count of work that repeats exactly.
    """
    from ortools.sat.python import cp_model

    seed, enough, effort, _ = stop
    program, variables = translate(model, hint, clock)
    if clock.expired:
        return Found(None, math.inf, False)
    solver = cp_model.CpSolver()
    # One worker repeats exactly, and on two cores a portfolio would drop the LP-heavy search.
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    # In OR-Tools 9.15, this part of presolve adds up coefficients in 32 bits, and then cuts off the
    # optimum (https://github.com/google/or-tools/issues/5293). Costs may have 40.
    solver.parameters.presolve_inclusion_work_limit = 0
    solver.parameters.random_seed = seed
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_deterministic_time = effort
    solver.parameters.absolute_gap_limit = enough
    with clock.on_cancel(solver.stop_search):
        solver.parameters.max_time_in_seconds = stop.time * clock.remaining
        status = solver.solve(program)
    if status == cp_model.UNKNOWN:  # Stopped before any solution; its bound is then not set.
        return Found(None, math.inf, False)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise SolverError(
            f"CP-SAT ended with status {solver.status_name(status)}; try backend='mip'"
        )
    chosen = np.array([solver.boolean_value(variable) for variable in variables], bool)
    # Rounding moved each coefficient by half a unit at most.
    moved = model.objective - np.rint(model.objective)
    rounding = float(np.maximum(moved, 0).sum())
    finished = status == cp_model.OPTIMAL and solver.best_objective_bound <= solver.objective_value
    error = rounding - float(moved[chosen].sum())
    return Found(chosen, solver.best_objective_bound + rounding, finished, error)
