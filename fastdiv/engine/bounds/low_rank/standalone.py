"""The low-rank bound on its own, without a search beside it."""

import numpy as np

from fastdiv.engine.bounds.low_rank.certificate import Goal
from fastdiv.engine.bounds.low_rank.schedule import Schedule
from fastdiv.engine.core import CoreProblem
from fastdiv.engine.effort import Effort
from fastdiv.engine.settings import Settings
from fastdiv.runtime.clock import Clock


def low_rank_bound(problem: CoreProblem, settings: Settings, clock: Clock) -> float:
    """Return the low-rank bound, with the work that `auto` would give it."""
    problem = problem.affordable().unbudgeted()
    if not problem.size:
        return problem.base
    problem, rng = problem.coloured(), np.random.default_rng(0)
    start = problem.polish(problem.no_moves(), clock)
    relaxed = problem.vector_relaxation(start, settings, rng)
    work = Effort(problem, 0, 1, settings.effort).low_rank()
    schedule = Schedule(relaxed, work / problem.pass_work, rng)
    schedule.begin(clock)
    value = max(map(problem.value, (start, problem.polish(relaxed.rounded(0), clock))))
    goal = Goal(value, value, value)
    schedule.settle(clock)
    while schedule.advance(goal, clock):
        schedule.settle(clock)
    return schedule.certify(goal, clock, last=True).bound
