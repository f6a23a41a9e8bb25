"""The stages that close the gap on a core from both sides, and when they apply."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from fastdiv.engine.bounds import lagrangian
from fastdiv.engine.bounds.low_rank.standalone import low_rank_bound
from fastdiv.engine.effort import Effort
from fastdiv.engine.plan import Allowance, Stage
from fastdiv.engine.primal_dual import PrimalDual
from fastdiv.engine.search.restarts import Annealer
from fastdiv.engine.stages import proving
from fastdiv.engine.stages.shrinking import suits_dense_cuts
from fastdiv.engine.state import Stream
from fastdiv.engine.task import CoreTask, Task


def quick_bound(task: CoreTask, allowance: Allowance) -> None:
    """Compute the low-rank bound, since a program that runs out of time leaves a loose one."""
    bound = low_rank_bound(task.core, task.settings, allowance.clock)
    task.state.add_bound(task.core.round_down(bound), proved=False)


def suits_low_rank(task: CoreTask) -> bool:
    """Whether the core is too large for dense cuts, and there is time to set up its relaxation."""
    return task.has_time_to_set_up() and task.core.is_presolved and not suits_dense_cuts(task)


def is_unbounded(task: Task[Any]) -> bool:
    """Whether a priced core still needs a bound. One that `exact` would refuse gets none."""
    refused = task.must_prove and not task.state.run.clock.timed and proving.is_too_large(task)
    return task.is_open and not (task.is_bounded or refused)


def wants_low_rank(task: Task[Any]) -> bool:
    return is_unbounded(task) and task.has_time_to_set_up()


def start_low_rank(task: CoreTask, allowance: Allowance) -> None:
    """Set up the low-rank relaxation, and round its first vectors to choices."""
    task.primal_dual = PrimalDual(task.state, task.core, allowance, task.effort.fraction())


def has_low_rank(task: CoreTask) -> bool:
    return task.primal_dual is not None


def in_turns(task: CoreTask, allowance: Allowance) -> None:
    assert task.primal_dual
    task.primal_dual.in_turns(allowance.clock)


def certify(task: CoreTask, allowance: Allowance) -> None:
    assert task.primal_dual
    task.primal_dual.certify(allowance.clock, last=True)


def side_by_side(task: CoreTask, allowance: Allowance) -> None:
    """Run the low-rank bound and annealing in parallel threads, until time is up.

    If the problem suits CP-SAT, that takes over the bound's thread once the bound has stalled.
    """
    assert task.primal_dual
    program = partial(proving.hopeful_program, task, seconds=math.inf)
    task.primal_dual.side_by_side(
        allowance.clock, program if proving.prefers_program(task) else None
    )


def lacks_low_rank(task: CoreTask) -> bool:
    """Whether there was no time or no memory for the low-rank bound."""
    wanted = is_unbounded(task) if task.is_priced else not task.state.should_stop
    return wanted and task.primal_dual is None and task.tree is None


def needs_lagrangian(task: CoreTask) -> bool:
    """Whether it was memory that ruled the low-rank bound out. Scarce time goes to the search."""
    return lacks_low_rank(task) and task.has_time_to_set_up()


def lagrangian_bound(task: CoreTask, allowance: Allowance) -> None:
    """Run the Lagrangian bound to its end, since no tighter bound will follow."""
    task.presolve = None  # Its multipliers hold memory that this bound and the search need.
    bound = lagrangian.bound(task.core, task.settings, allowance.clock)
    task.state.add_bound(task.core.round_down(bound), proved=True)


def anneal_as_planned(task: CoreTask, allowance: Allowance) -> None:
    """Anneal for the planned rounds only, even if time is left."""
    Annealer(task.state, task.core.affordable(), Stream.PLANNED).finish(allowance.clock)


def anneal(task: CoreTask, allowance: Allowance) -> None:
    """Anneal without the low-rank bound's help, for the planned rounds or until time is up."""
    annealer = Annealer(task.state, task.core.affordable(), Stream.ANNEALING)
    if allowance.clock.timed:
        annealer.until(allowance.clock, lambda: 0)
    annealer.finish(allowance.clock)


def low_rank_stages(applies: Callable[[Any], bool]) -> tuple[Stage, ...]:
    """Return the stages of the low-rank bound and the search beside it."""
    return (
        Stage("low-rank start", start_low_rank, applies, time=0.4, work=Effort.low_rank),
        Stage("cuts and annealing", in_turns, has_low_rank, time=None),
        Stage("certificate", certify, has_low_rank, time=None),
        Stage("cuts beside annealing", side_by_side, has_low_rank, work=None),
    )


ANNEALING = Stage("annealing", anneal, lacks_low_rank)
