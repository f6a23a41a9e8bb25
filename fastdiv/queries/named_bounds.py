"""Compute one named upper bound, without solving."""

import math
from contextlib import closing
from typing import Literal, cast

from fastdiv.engine.bounds import lagrangian
from fastdiv.engine.bounds.low_rank.standalone import low_rank_bound
from fastdiv.engine.core import CoreProblem
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import DEFAULT, Settings
from fastdiv.objectives import Mode
from fastdiv.objectives.objective import Objective
from fastdiv.paper import bounds, glover, sdp_relax
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import Workers, available_cores
from fastdiv.runtime.interrupts import interruptible

Bound = Literal[
    "auto", "gerschgorin", "eigenvalue", "rows", "glover", "sdp", "lagrangian", "low-rank"
]


_ON_A_CORE = {"lagrangian": lagrangian.bound, "low-rank": low_rank_bound}
_BY_FORMULA = {
    "gerschgorin": bounds.gerschgorin,
    "eigenvalue": bounds.eigenvalue,
    "rows": bounds.rows,
}


def compute(
    objective: Objective, budget: float, method: str, mode: Mode, settings: Settings = DEFAULT
) -> float:
    """Return the bound that `method` names. It runs on all cores, and Ctrl-C stops it."""

    def bound(clock: Clock) -> float:
        if method in _ON_A_CORE:
            core = objective.problem(budget).wide_core(settings, clock)
            return _ON_A_CORE[method](cast(CoreProblem, core), settings, clock)
        problem = cast(QuadraticProblem, objective.terms(budget))
        if method in _BY_FORMULA:
            problem = problem.explicit()
            return _BY_FORMULA[method](problem, clock) if problem.size else problem.base
        if method == "sdp":
            moments = sdp_relax.relax(problem, objective.net, mode, clock)
            return moments.bound if moments else math.inf
        solution = glover.relax(problem.affordable(), clock)
        return solution[1] if solution else math.inf  # There is none only after Ctrl-C.

    def work(clock: Clock) -> float:
        with (
            closing(Workers(available_cores())) as workers,
            workers.team(),
            objective.net.adjacency.stopping_at(clock),
        ):
            return float(bound(clock))

    return interruptible(work)
