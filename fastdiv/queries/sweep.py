"""Solve for many budgets, and let each answer and bound serve the others."""

import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise

from fastdiv.objectives.objective import Objective
from fastdiv.queries.options import Options
from fastdiv.queries.solve import Outcome, carry_out
from fastdiv.result import Step
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import ExecutorLike, Workers
from fastdiv.runtime.interrupts import interruptible, stop_requested


def _task(
    objective: Objective, budget: float, options: Options, outer: Clock
) -> tuple[float, Outcome]:
    return budget, carry_out(objective, budget, options, outer=outer)


def solve_all(
    objective: Objective,
    budgets: list[float],
    options: Options,
    executor: ExecutorLike | None,
    tick: Callable[[int], object],
) -> dict[float, Outcome]:
    """Solve each budget, and return the outcomes by budget.

    The largest goes first, and its answer serves every smaller budget that it fits. Nothing depends
    on which solve ends first, so executors change no answer. `tick` counts finished budgets.
    """
    rising = sorted(set(budgets))
    workers = Workers(1, executor, patience=options.time_limit / 2)

    def on_executor(some: list[float], clock: Clock) -> list[tuple[float, Outcome]]:
        began = time.perf_counter()
        workers.wake(clock)
        # The wait for a cluster's first worker counts towards the time limit.
        left = options._replace(time_limit=max(options.time_limit + began - time.perf_counter(), 0))
        return workers.map(_task, objective, [(budget, left, clock) for budget in some], clock)

    def solve_each(some: list[float]) -> dict[float, Outcome]:
        outcomes = {}
        if some and executor is not None and not stop_requested():
            outcomes = dict(interruptible(partial(on_executor, some)))
            tick(len(outcomes))
        # After a stop request, the budgets that the executor has not finished get a quick answer.
        for budget in [each for each in some if each not in outcomes]:
            outcomes[budget] = carry_out(objective, budget, options)
            if outcomes[budget].interrupted and not stop_requested():
                raise KeyboardInterrupt
            tick(1)
        return outcomes

    try:
        outcomes = solve_each(rising[-1:])
        top = outcomes[rising[-1]]
        for budget in rising[:-1]:
            if objective.problem(budget).budget.fits(top.chosen):
                outcomes[budget] = top
                tick(1)
        outcomes |= solve_each([budget for budget in rising if budget not in outcomes])
    finally:
        workers.close()
    interruptible(lambda clock: _pass_on(objective, rising, options, outcomes, clock))
    return outcomes


def _pass_on(
    objective: Objective,
    rising: list[float],
    options: Options,
    outcomes: dict[float, Outcome],
    clock: Clock,
) -> None:
    """Offer each answer to the next larger budget, and each bound to the next smaller one."""
    pairs = list(pairwise(rising))
    for small, large in pairs:
        problem, own, chosen = objective.problem(large), outcomes[large], outcomes[small].chosen
        value = outcomes[small].value
        if options.method != "s-greedy" and not own.proved:
            chosen, start = problem.polish(chosen, clock), chosen
            value = value if chosen is start else problem.value(chosen)
        if value > own.value + problem.rounding_error:
            bound = None if own.bound is None else max(own.bound, value)
            history = [*own.history, Step(own.seconds, value, bound)]
            outcomes[large] = own._replace(chosen=chosen, value=value, bound=bound, history=history)
    for small, large in reversed(pairs):
        own, above = outcomes[small], outcomes[large]
        if own.bound is not None and above.bound is not None and above.bound < own.bound:
            proved = own.proved or (above.proved and above.bound <= own.value)
            outcomes[small] = own._replace(bound=above.bound, proved=proved, certain=above.certain)
