"""The stages that close the gap on a core, and when they apply."""

import math
from functools import partial

from fastdiv.engine import effort
from fastdiv.engine.bounds import lagrangian
from fastdiv.engine.bounds.low_rank.certificate import PROOF_LIMIT
from fastdiv.engine.primal_dual import PrimalDual
from fastdiv.engine.proof import branching
from fastdiv.engine.proof.program import solve_program, suits_program
from fastdiv.engine.scheduler import Allowance
from fastdiv.engine.search.restarts import Annealer
from fastdiv.engine.settings import EFFORT, PROGRAM, SLICES
from fastdiv.engine.stages.preparing import (
    has_time_to_set_up,
    is_open,
    is_presolved,
    suits_dense_cuts,
)
from fastdiv.engine.state import Stream
from fastdiv.engine.task import Task
from fastdiv.runtime.clock import Clock


def root_node(task: Task, allowance: Allowance) -> None:
    """Anneal briefly and bound the tree's root, which often gives a proof.

    If not, anneal longer.
    """
    Annealer(task.state, task.core, Stream.WARM_UP).warm_up(allowance.clock.slice(SLICES.warm_up))
    task.tree = branching.Tree(task.state, task.core)
    task.tree.grow(allowance.clock, lambda: 1)
    annealer = Annealer(task.state, task.core, Stream.ANNEALING)
    while annealer.next_round(allowance.clock):
        pass


def suits_low_rank(task: Task) -> bool:
    """Whether the core is too large for `root_node`, and there is time to set up its relaxation."""
    return has_time_to_set_up(task) and is_presolved(task) and not suits_dense_cuts(task)


def start_low_rank(task: Task, allowance: Allowance) -> None:
    """Set up the low-rank relaxation, and round its first vectors to choices."""
    task.primal_dual = PrimalDual(
        task.state, task.core, allowance, effort.fraction(task.core, task.whole)
    )


def has_low_rank(task: Task) -> bool:
    return task.primal_dual is not None


def in_turns(task: Task, allowance: Allowance) -> None:
    assert task.primal_dual
    task.primal_dual.in_turns(allowance.clock)


def certify(task: Task, allowance: Allowance) -> None:
    assert task.primal_dual
    task.primal_dual.certify(allowance.clock)


def side_by_side(task: Task, allowance: Allowance) -> None:
    """Run the low-rank bound and annealing in parallel threads, until time is up.

    If the problem suits CP-SAT, that takes over the bound's thread once the bound has stalled.
    """
    assert task.primal_dual
    program = partial(_try_program, task, seconds=math.inf) if prefers_program(task) else None
    task.primal_dual.side_by_side(allowance.clock, program)


def lacks_low_rank(task: Task) -> bool:
    """Whether there was no time or no memory for the low-rank bound."""
    return is_open(task) and task.primal_dual is None and task.tree is None


def needs_lagrangian(task: Task) -> bool:
    """Whether it was memory that ruled the low-rank bound out. Scarce time goes to the search."""
    return lacks_low_rank(task) and has_time_to_set_up(task)


def lagrangian_bound(task: Task, allowance: Allowance) -> None:
    """Run the Lagrangian bound to its end, since no tighter bound will follow."""
    task.state.add_bound(task.core.round_down(lagrangian.bound(task.core, allowance.clock)))


def anneal(task: Task, allowance: Allowance) -> None:
    """Anneal without the low-rank bound's help, for the planned rounds or until time is up."""
    annealer = Annealer(task.state, task.core.affordable(), Stream.ANNEALING)
    if allowance.work == math.inf:
        annealer.until(allowance.clock, lambda: 0)
    while annealer.next_round(allowance.clock):
        pass


def prefers_program(task: Task) -> bool:
    """Whether `auto` should hand the core to CP-SAT in place of branching on it."""
    small = task.primal_dual is not None and task.core.pass_work <= EFFORT.proof_work
    return small and not task.must_prove and suits_program(task.core)


def _try_program(task: Task, clock: Clock, seconds: float) -> None:
    """Run CP-SAT if the core is small or nearly solved, or there is ample time; else do nothing."""
    state, core = task.state, task.core
    narrow = branching.gap_in_edges(state, core) < EFFORT.narrow_gap
    if (
        narrow
        or core.pass_work <= PROGRAM.small_work
        or PROGRAM.ample_seconds < clock.remaining < math.inf
    ):
        solve_program(state, core, clock, "cp-sat", effort=seconds)


def try_program(task: Task, allowance: Allowance) -> None:
    _try_program(task, allowance.clock, PROGRAM.effort)


def can_branch(task: Task) -> bool:
    """Whether there is a tree, or a relaxation from which one can start."""
    return task.tree is not None or (has_low_rank(task) and task.core.size <= PROOF_LIMIT)


def branching_may_finish(task: Task) -> bool:
    """Whether branch and bound has a chance of a proof within the work that `auto` gives it."""
    small = (
        task.primal_dual
        and task.core.pass_work <= EFFORT.proof_work
        and task.primal_dual.can_branch
    )
    return task.tree is not None or bool(small and not prefers_program(task))


def branch(task: Task, allowance: Allowance) -> None:
    """Branch and bound. A finite allowance shrinks with the width of the gap."""
    if task.tree is None:
        assert task.primal_dual
        task.tree = task.primal_dual.tree()

    def work() -> float:
        gap = branching.gap_in_edges(task.state, task.core)
        return allowance.work * (EFFORT.narrow_gap / max(gap, EFFORT.narrow_gap)) ** 2

    task.tree.grow(allowance.clock, work)
