"""Compute one named upper bound, without solving."""

import math
from contextlib import closing
from dataclasses import replace
from typing import Literal

from fastdiv.engine.bounds import lagrangian, low_rank
from fastdiv.engine.bounds import row_bound as rows
from fastdiv.engine.presolve.peel import Prices, first_prices, peel, prices_beside
from fastdiv.engine.presolve.relaxed_problem import relax
from fastdiv.engine.problems import in_files
from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.engine.search.local import polish
from fastdiv.engine.settings import WORKING_SET
from fastdiv.objectives.flip import MoveEncoding
from fastdiv.paper import bounds as eigenvalue
from fastdiv.paper import gerschgorin, glover
from fastdiv.paper import sdp_models as sdp
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import Workers, available_cores
from fastdiv.runtime.interrupts import interruptible

Bound = Literal[
    "auto", "gerschgorin", "eigenvalue", "rows", "glover", "sdp", "lagrangian", "low-rank"
]


def _working_problem(problem: BinaryProblem, clock: Clock) -> BinaryProblem:
    """Return the relaxed problem of a working set, or the problem itself if that would not pay.

    No answer will show whether the set is too narrow, so it starts wider than in a solve. The
    linear relaxation's price can be over twice the true one.
    """
    if problem.adjacency.in_memory:
        prices = first_prices(problem.unbudgeted(), polish(problem, problem.no_moves(), clock))
    else:
        prices = prices_beside(problem, in_files.greedy(problem, clock))
    if prices is None:
        return problem
    peeled = peel(problem, Prices(prices.low / WORKING_SET.widening, 3 * prices.high), clock)
    pays = problem.work_among(peeled.open) <= WORKING_SET.max_work * problem.work_among()
    return (
        relax(problem, peeled).problem
        if pays
        else replace(problem, adjacency=problem.adjacency.load())
    )


def _bound(encoding: MoveEncoding, problem: BinaryProblem, method: str, clock: Clock) -> float:
    if method in ("lagrangian", "low-rank"):
        compute = lagrangian.bound if method == "lagrangian" else low_rank.bound
        return compute(_working_problem(problem, clock), clock)
    if method in ("glover", "sdp"):
        if method == "sdp":
            moments = sdp.relax(encoding, problem, clock)
            return moments.bound if moments else math.inf
        solution = glover.relax(problem.affordable(), clock)
        return solution[1] if solution else math.inf  # There is none only after Ctrl-C.
    problem = problem.affordable() if problem.has_twins else problem
    if not problem.size:
        return problem.base
    if method == "eigenvalue":
        return eigenvalue.bound(problem, clock)
    return rows.bound(problem) if method == "rows" else gerschgorin.bound(problem)


def compute(encoding: MoveEncoding, budget: float, method: str) -> float:
    """Return the bound that `method` names. It runs on all cores, and Ctrl-C stops it."""

    def work(clock: Clock) -> float:
        with (
            closing(Workers(available_cores())) as workers,
            workers.team(),
            encoding.net.adjacency.stopping_at(clock),
        ):
            return float(_bound(encoding, encoding.problem(budget), method, clock))

    return interruptible(work)
