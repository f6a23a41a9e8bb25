"""Solve a priced core at a single price.

What the peel then leaves has no budget, so ties are settled, elimination applies, and components
are independent. The price is right if some best choice there spends the budget.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fastdiv.engine.budget import Price, PriceRange
from fastdiv.engine.core import CoreProblem
from fastdiv.engine.presolve.peel import peel
from fastdiv.engine.presolve.postsolve import Translation, push
from fastdiv.engine.presolve.working_set import causes_the_gap
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.state import State
from fastdiv.runtime.clock import Clock


def free_core(state: State, core: QuadraticProblem, price: Price, clock: Clock) -> CoreProblem:
    """Return what the peel leaves at one price. A choice is made to fit as it is expanded."""
    repair = partial(core.polish, clock=state.run.clock)
    steps = push(core.steps, Translation(repair, lambda chosen: chosen))
    free, zero = replace(core.at_price(price), steps=steps), np.zeros(1)
    peeled = peel(free, PriceRange(zero, zero), state.settings.working_set, clock)
    return free.restrict(peeled.open, peeled.made)


def _is_mispriced(outer: State, free: State) -> bool:
    """Whether a priced value is so far above the answer that it rules out the bound we want."""
    if outer.run.is_patient:
        return free.incumbent.value > outer.prune_threshold
    return causes_the_gap(free.best_value - outer.best_value, outer, free)


def solve_at_one_price(
    state: State,
    core: QuadraticProblem,
    pays: Callable[[CoreProblem], bool],
    solve: Callable[[State], None],
    clock: Clock,
) -> bool:
    """Solve the core at the gain per cost of the best move that the incumbent leaves out.

    Returns whether that price was right, so that the gap is what the bounds themselves leave.
    """
    budget, best = core.budget, core.polish(state.start_for(core), clock)
    left = free_core(state, core, budget.allowed(budget.price(core.gains(best))), clock)
    if not pays(left):
        return False
    free = State(state.run, left, state)
    free.give_up = partial(_is_mispriced, state)
    solve(free)
    return state.should_stop or clock.expired or not (free.gap_closed or free.give_up(free))
