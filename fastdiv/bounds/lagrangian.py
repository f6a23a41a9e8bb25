"""The optimum of the linear relaxation, approached from above."""

from fastdiv.clock import Clock
from fastdiv.problem import Problem
from fastdiv.reductions import best_case
from fastdiv.relaxations.lagrangian import Lagrangian
from fastdiv.search.local import polish

_ACCURACY = 1e-5


def bound(problem: Problem, clock: Clock) -> float:
    problem = problem.affordable().unbudgeted()
    if not problem.size:
        return problem.base
    relaxed = Lagrangian(problem, polish(problem, problem.nothing(), clock), best_case(problem))
    while not (relaxed.exhausted or clock.expired):
        relaxed.advance(clock)
        if relaxed.bound - relaxed.attained <= _ACCURACY * (relaxed.bound - problem.base):
            break
    return relaxed.bound
