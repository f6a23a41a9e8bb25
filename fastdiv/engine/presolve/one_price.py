"""Solve a priced core at a single price.

What the peel then leaves has no budget, so ties are settled, elimination applies, and components
are independent. The price is right if some best choice there spends the budget.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fastdiv.engine.budget import Budget, Price, PriceRange
from fastdiv.engine.core import CoreProblem
from fastdiv.engine.presolve.peel import peel
from fastdiv.engine.presolve.postsolve import Choice, Translation, push
from fastdiv.engine.presolve.working_set import causes_the_gap
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.state import State
from fastdiv.kernels.arrays import dot
from fastdiv.runtime.clock import Clock


def free_core(state: State, core: QuadraticProblem, price: Price, clock: Clock) -> CoreProblem:
    """Return what the peel leaves at one price. A choice is made to fit as it is expanded."""
    repair = partial(core.polish, clock=state.run.clock)
    steps = push(core.steps, Translation(repair, lambda chosen: chosen))
    free, zero = replace(core.at_price(price), steps=steps), np.zeros(1)
    peeled = peel(free, PriceRange(zero, zero), state.settings.working_set, clock)
    return free.restrict(peeled.open, peeled.made)


def _incumbent_price(state: State, core: CoreProblem, clock: Clock) -> Price:
    """Return the gain per cost of the best move that the incumbent leaves out."""
    best = core.polish(state.start_for(core), clock)
    return core.budget.allowed(core.budget.price(core.gains(best)))


def _is_mispriced(outer: State, free: State) -> bool:
    """Whether a priced value is so far above the answer that it rules out the bound we want."""
    if outer.run.is_patient:
        return free.incumbent.value > outer.prune_threshold
    return causes_the_gap(free.best_value - outer.best_value, outer, free)


def _corrected(budget: Budget, price: Price, chosen: Choice, excess: float) -> Price:
    """Return the nearest price at which a choice's priced value is lower by `excess`."""
    over = budget.spending(chosen) - budget.limits
    over[(over < 0) & (price.by_limit == 0)] = 0
    return budget.allowed(Price.of(price.by_limit + over * excess / (dot(over, over) or np.inf)))


def solve_at_one_price(
    state: State,
    core: QuadraticProblem,
    pays: Callable[[CoreProblem], bool],
    solve: Callable[[State], None],
    clock: Clock,
) -> bool:
    """Solve the core at the incumbent's price, and at corrected ones while that turns out wrong.

    Returns whether a price was right, so that the gap is what the bounds themselves leave.
    """
    price, tried = _incumbent_price(state, core, clock), list[list[float]]()
    while len(tried) < state.settings.working_set.tries and price.by_group.tolist() not in tried:
        if not pays(left := free_core(state, core, price, clock)):
            return False
        tried.append(price.by_group.tolist())
        free = State(state.run, left, state)
        free.give_up = partial(_is_mispriced, state)
        solve(free)
        if state.should_stop or clock.expired or not (free.gap_closed or free.give_up(free)):
            return True
        wrong, price = price, _incumbent_price(state, core, clock)
        if price.by_group.tolist() in tried:
            chosen = left.steps[-1].to_original(free.incumbent.chosen)
            price = _corrected(core.budget, wrong, chosen, free.best_value - state.best_value)
    return False
