"""The stages that try for a proof, and when they apply."""

import math
from functools import partial
from itertools import cycle
from typing import Any

from fastdiv.engine.plan import Allowance
from fastdiv.engine.proof import knapsack
from fastdiv.engine.proof.branching import Tree, gap_in_edges
from fastdiv.engine.proof.program import solve_program, suits_program
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.search.restarts import Annealer
from fastdiv.engine.state import Backend, Stream
from fastdiv.engine.task import CoreTask, QuadraticTask, Task
from fastdiv.errors import InputError
from fastdiv.runtime.clock import Clock


def has_small_components(task: QuadraticTask) -> bool:
    narrowed = task.working_set is not None and task.working_set.is_narrowed and task.is_priced
    priced = task.is_open and not narrowed and (task.core.budget.binds or task.is_priced)
    return priced and knapsack.has_small_components(task.core, task.settings.structure)


def combine_components(task: QuadraticTask, allowance: Allowance) -> None:
    """Solve each component for every budget, and find the best way to divide the budget."""
    state, tuned = task.state, task.settings.structure
    chosen = knapsack.solve(task.core, state.prune_threshold, tuned, allowance.clock)
    if chosen is not None:
        state.offer(task.core, chosen)
        state.add_bound(state.best_value, proved=True)


def root_node(task: QuadraticTask, allowance: Allowance) -> None:
    """Anneal briefly and bound the tree's root, which often gives a proof. If not, anneal more."""
    brief = allowance.clock.slice(task.settings.slices.warm_up)
    Annealer(task.state, task.core, Stream.WARM_UP).warm_up(brief)
    task.tree = Tree(task.state, task.core)
    task.tree.grow(allowance.clock, lambda: 1)
    Annealer(task.state, task.core, Stream.ANNEALING).finish(allowance.clock)


def _is_small(task: Task[Any]) -> bool:
    """Whether the core has a relaxation, and is small enough for `auto` to try for a proof."""
    return task.primal_dual is not None and task.core.pass_work <= task.settings.effort.proof_work


def _suits_program(task: Task[Any]) -> bool:
    return not isinstance(task.core, QuadraticProblem) or suits_program(task.core, task.settings)


def prefers_program(task: Task[Any]) -> bool:
    """Whether `auto` should hand the core to CP-SAT in place of branching on it."""
    free = not (task.must_prove or task.core.budget.prices)
    return _is_small(task) and free and _suits_program(task)


def hopeful_program(task: CoreTask, clock: Clock, seconds: float) -> None:
    """Run CP-SAT if the core is small or nearly solved, or there is ample time; else do nothing."""
    state, core, tuned = task.state, task.core, task.settings.program
    narrow = gap_in_edges(state, core) < task.settings.effort.narrow_gap
    ample = tuned.ample_seconds < clock.remaining < math.inf
    if narrow or ample or core.pass_work <= tuned.small_work:
        solve_program(state, core, clock, "cp-sat", effort=seconds)


def try_program(task: CoreTask, allowance: Allowance) -> None:
    hopeful_program(task, allowance.clock, task.settings.program.effort)


def can_branch(task: QuadraticTask) -> bool:
    """Whether there is a tree, or a relaxation from which one can start."""
    return task.tree is not None or (task.primal_dual is not None and _fits_tree(task))


def may_finish(task: QuadraticTask) -> bool:
    """Whether branch and bound has a chance of a proof within the work that `auto` gives it."""
    hopeful = task.primal_dual is not None and _is_small(task) and task.primal_dual.can_branch
    return task.tree is not None or (hopeful and not prefers_program(task))


def _tree(task: QuadraticTask) -> Tree:
    return task.tree or (
        task.primal_dual.tree() if task.primal_dual else Tree(task.state, task.core)
    )


def branch(task: QuadraticTask, allowance: Allowance) -> None:
    """Branch and bound. A finite allowance shrinks with the width of the gap.

    A notable gap on few moves of uneven cost gets all of it. Their bound counts a fraction of the
    move that does not fit, which may be worth many edges and yet takes few splits to rule out.
    """
    state, narrow = task.state, task.settings.effort.narrow_gap
    lumpy = task.primal_dual is None and not task.core.budget.has_even_costs
    gets_all = lumpy and state.bound - state.best_value > state.negligible_gap

    def work() -> float:
        gap = 0 if gets_all else gap_in_edges(state, task.core)
        return allowance.work * (narrow / max(gap, narrow)) ** 2

    task.tree = _tree(task)
    task.tree.grow(allowance.clock, work)


def _fits_tree(task: Task[Any]) -> bool:
    return task.core.size <= task.settings.certificate.proof_limit


def fits_program(task: Task[Any]) -> bool:
    return task.core.edges <= task.settings.program.max_edges


def _backend(task: Task[Any]) -> Backend:
    """Return the caller's back end, or else the one that suits the core."""
    if named := task.state.run.backend:
        return named
    if not isinstance(task.core, QuadraticProblem):  # No other can be branched on.
        return "cp-sat"
    sparse = task.core.size > task.settings.branching.dense_limit
    linear = not _fits_tree(task) or (sparse and _suits_program(task))
    return "cp-sat" if linear else "sdp"


def is_too_large(task: Task[Any]) -> bool:
    return not (_fits_tree(task) if _backend(task) == "sdp" else fits_program(task))


def refuse(task: CoreTask, allowance: Allowance) -> None:
    size, limit, what = task.core.edges, task.settings.program.max_edges, "edges"
    if _backend(task) == "sdp":
        size, limit = task.core.size, task.settings.certificate.proof_limit
        what = "nodes with backend='sdp'"
    raise InputError(
        f"method='exact' takes at most {limit:,} {what} after its reductions, which leave "
        f"{size:,} here; use method='auto', or set a time_limit"
    )


def may_switch(task: QuadraticTask) -> bool:
    """Whether the caller named no back end, and both kinds can take the core."""
    return task.state.run.backend is None and _fits_tree(task) and fits_program(task)


def needs_program(task: QuadraticTask) -> bool:
    """Whether an integer program is the only way to a proof, or the one that the caller named."""
    return _backend(task) != "sdp" and not (is_too_large(task) or may_switch(task))


def program(task: CoreTask, allowance: Allowance) -> None:
    solve_program(task.state, task.core, allowance.clock, _backend(task))


def alternate(task: QuadraticTask, allowance: Allowance) -> None:
    """Run the back end that suits the core in ever longer turns, and another whenever it stalls."""
    state, core, clock, tuned = task.state, task.core, allowance.clock, task.settings.program
    tree = _tree(task)

    def grow(turn: float) -> None:
        work = tree.work + turn * task.effort.branching()
        if not tree.grow(clock, lambda: work):
            clock.cancel()

    cp_sat, mip = (partial(solve_program, state, core, clock, name) for name in ("cp-sat", "mip"))
    picked, other = (grow, cp_sat) if _backend(task) == "sdp" else (cp_sat, grow)
    others = cycle([mip, other] if core.edges <= tuned.max_mip_edges else [other])
    turn, task.finished = tuned.first_turn, True
    while not (state.is_done or clock.expired):
        gap = state.bound - state.best_value
        picked(turn)
        if not state.is_done and state.bound - state.best_value > tuned.stalled * gap:
            next(others)(tuned.other_turn * turn)
        turn *= 2
