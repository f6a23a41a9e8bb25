"""The low-rank bound: a semidefinite relaxation with cuts, for graphs of any size."""

import numpy as np

from fastdiv.engine.bounds.low_rank.certificate import Goal
from fastdiv.engine.bounds.low_rank.relaxation import LowRank
from fastdiv.engine.bounds.low_rank.schedule import Schedule
from fastdiv.engine.effort import Effort
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import Settings
from fastdiv.runtime.clock import Clock


def bound(problem: QuadraticProblem, settings: Settings, clock: Clock) -> float:
    """Return the low-rank bound, with the work that `auto` would give it."""
    problem = problem.affordable().unbudgeted()
    if not problem.size:
        return problem.base
    problem, rng = problem.coloured(), np.random.default_rng(0)
    start = problem.polish(problem.no_moves(), clock)
    relaxed = LowRank(problem, start, settings, rng)
    work = Effort(problem, problem, settings.effort).low_rank()
    schedule = Schedule(relaxed, work / problem.pass_work, rng)
    schedule.begin(clock)
    value = max(map(problem.value, (start, problem.polish(relaxed.rounded(0), clock))))
    goal = Goal(value, value, value)
    schedule.settle(clock)
    while schedule.advance(goal, clock):
        schedule.settle(clock)
    return schedule.certify(goal, clock, last=True).bound
