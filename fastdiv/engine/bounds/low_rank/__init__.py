"""The low-rank bound: a semidefinite relaxation with cuts, for graphs of any size."""

import numpy as np

from fastdiv.engine import effort
from fastdiv.engine.bounds.low_rank.certificate import Goal
from fastdiv.engine.bounds.low_rank.relaxation import LowRank
from fastdiv.engine.bounds.low_rank.schedule import Schedule
from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.engine.search.local import polish
from fastdiv.runtime.clock import Clock


def bound(problem: BinaryProblem, clock: Clock) -> float:
    """Return the low-rank bound, with the work that `auto` would give it."""
    problem = problem.affordable().unbudgeted()
    if not problem.size:
        return problem.base
    problem, rng = problem.coloured(), np.random.default_rng(0)
    start = polish(problem, problem.no_moves(), clock)
    relaxed = LowRank(problem, start, rng)
    schedule = Schedule(relaxed, effort.low_rank(problem, problem) / problem.pass_work, rng)
    schedule.begin(clock)
    value = max(map(problem.value, (start, polish(problem, relaxed.rounded(0), clock))))
    goal = Goal(value, value, value)
    schedule.settle(clock)
    while schedule.advance(goal, clock):
        schedule.settle(clock)
    return schedule.certify(goal, clock, last=True).bound
