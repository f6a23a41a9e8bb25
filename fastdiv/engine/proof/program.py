"""Solve a core with OR-Tools, and check what comes back before it counts."""

import math

import numpy as np

from fastdiv.engine.core import CoreProblem
from fastdiv.engine.proof import cp_sat, mip
from fastdiv.engine.proof.cycles import frustrated_cycles
from fastdiv.engine.proof.integer_program import Precision, Stopping
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import Settings
from fastdiv.engine.state import Backend, State
from fastdiv.errors import SolverError
from fastdiv.kernels.moves import interacting_pairs
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.isolation import isolated

_BYTES = 8000  # Each entry takes this much, with its cycles and the solver's own copies.
_MOST_SOLVES = 200  # Only costs that differ in their last bits can take this many.
_AGREEMENT = 1e-7  # Its bound and our values may differ by this fraction of the objective's size.


def suits_program(core: QuadraticProblem, settings: Settings) -> bool:
    """Whether CP-SAT is likely to be faster than branching on the low-rank bound.

    That is so where a linear program is all but exact and the other is not: on near forests, which
    leave a knapsack, and on lattices, whose squares are no cuts of a sparse relaxation.
    """
    degree, tuned = core.degrees(), settings.program
    if degree.sum() <= tuned.forest_degree * core.size:
        return True
    if degree.max() > tuned.lattice_degree:
        return False
    first, second, joint = interacting_pairs(core.moves)
    triangles, squares = frustrated_cycles(
        core.size, first.astype(int), second.astype(int), -joint, tuned
    )
    return len(triangles) < tuned.lattice_squares * joint.size < len(squares)


def solve_program(
    state: State, core: CoreProblem, clock: Clock, name: Backend, effort: float = math.inf
) -> None:
    """Solve a core with finite costs on OR-Tools, and report its solution and bound to the state.

    `effort` limits the solver's work, in about seconds. Costs may have been rounded down, so a
    solution that turns out not to fit is ruled out, and the program is solved again.
    """
    if clock.expired:
        return
    memory.require(_BYTES * core.pass_work, "the integer program")
    tuned, slices = state.settings.program, state.settings.slices
    backend = mip if name == "mip" else cp_sat
    precision = Precision(backend.OBJECTIVE_BITS, backend.COST_BITS)
    model = core.program(precision, state.settings, clock.remaining)
    solve = mip.solve if backend is mip else cp_sat.solve
    least = tuned.isolate_mip_from if backend is mip else tuned.isolate_from
    large = core.pass_work * core.ways >= least
    seed = state.run.seed % 2**30
    for _ in range(_MOST_SOLVES):
        start = core.polish(state.start_for(core), clock)
        enough = (state.stop_threshold - state.best_value) / model.unit if state.run.gap else 0.0
        task = model, model.assignment(start), Stopping(seed, enough, effort, slices.external)
        found = isolated(solve, task, clock) if large else solve(*task, clock)
        if found is None or found.chosen is None:
            return
        bound, error = model.offset + model.unit * found.bound, model.unit * found.error
        doubt = _AGREEMENT * model.unit * float(np.abs(model.objective).sum()) + core.rounding_error
        chosen, faithful = model.choice(found.chosen)
        value, solved = core.value(chosen), found.finished and faithful
        reached = max(value, core.value(start))
        if bound < reached - doubt or (solved and bound > value + doubt):
            raise SolverError(
                f"backend={name!r} gave the bound {bound:g} beside a solution worth "
                f"{reached:g}; try the other back end"
            )
        state.offer(core, core.polish(chosen, clock))
        if solved and core.budget.fits(chosen):
            state.add_bound(value + error, proved=True)
        elif math.isfinite(bound):
            state.add_bound(core.round_down(bound + doubt), proved=True)
        if state.should_stop or clock.expired or not found.finished:
            return
        if faithful and core.budget.fits(chosen):
            return
        model.exclude(chosen != 0)
