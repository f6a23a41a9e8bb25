"""The method `exact`: the stages of `auto`, and then a proof, however long that takes."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import get_args

from fastdiv.engine import loop as auto
from fastdiv.engine.bounds import low_rank
from fastdiv.engine.bounds.low_rank.certificate import PROOF_LIMIT
from fastdiv.engine.proof.branching import DENSE_LIMIT, Tree
from fastdiv.engine.proof.program import solve_program, suits_program
from fastdiv.engine.scheduler import Allowance, Stage
from fastdiv.engine.settings import EFFORT, PROGRAM
from fastdiv.engine.stages import preparing, proving
from fastdiv.engine.state import Backend, SolveState
from fastdiv.engine.task import Task
from fastdiv.errors import InputError

BACKENDS: tuple[Backend, ...] = get_args(Backend)
MAX_EDGES = 200_000
"""The most edges in a core that is handed to OR-Tools."""


def _backend(task: Task) -> Backend:
    """Return the caller's back end, or else the one that suits the core."""
    size, chosen = task.core.size, task.state.run.backend
    if chosen is None and (size > PROOF_LIMIT or (size > DENSE_LIMIT and suits_program(task.core))):
        return "cp-sat"
    return chosen or "sdp"


def _is_too_large(task: Task) -> bool:
    return task.core.size > PROOF_LIMIT if _backend(task) == "sdp" else task.core.edges > MAX_EDGES


def _refuse(task: Task, allowance: Allowance) -> None:
    size, limit, what = task.core.edges, MAX_EDGES, "edges"
    if _backend(task) == "sdp":
        size, limit, what = task.core.size, PROOF_LIMIT, "nodes with backend='sdp'"
    raise InputError(
        f"method='exact' takes at most {limit:,} {what} after its reductions, which leave "
        f"{size:,} here; use method='auto', or set a time_limit"
    )


def _may_switch(task: Task) -> bool:
    """Whether the caller named no back end, and both kinds can take the core."""
    core = task.core
    return task.state.run.backend is None and core.size <= PROOF_LIMIT and core.edges <= MAX_EDGES


def _needs_program(task: Task) -> bool:
    """Whether an integer program is the only way to a proof, or the one that the caller named."""
    return _backend(task) != "sdp" and not (_is_too_large(task) or _may_switch(task))


def _bound_first(task: Task, allowance: Allowance) -> None:
    """Compute the low-rank bound, since a program that runs out of time leaves a loose one."""
    bound = low_rank.bound(task.core, allowance.clock)
    task.state.add_bound(task.core.round_down(bound), proved=False)


def _program(task: Task, allowance: Allowance) -> None:
    solve_program(task.state, task.core, allowance.clock, _backend(task))


def _alternate(task: Task, allowance: Allowance) -> None:
    """Run the back end that suits the core in ever longer turns, and another whenever it stalls."""
    state, core, clock = task.state, task.core, allowance.clock
    tree = task.tree or (task.primal_dual.tree() if task.primal_dual else Tree(state, core))

    def branch(turn: float) -> None:
        work = tree.work + turn * EFFORT.branching
        if not tree.grow(clock, lambda: work):
            clock.cancel()

    def program(backend: Backend, turn: float) -> None:
        solve_program(state, core, clock, backend, effort=turn)

    cp_sat, mip = partial(program, "cp-sat"), partial(program, "mip")
    picked, other = (branch, cp_sat) if _backend(task) == "sdp" else (cp_sat, branch)
    others = cycle([mip, other] if core.edges <= PROGRAM.max_mip_edges else [other])
    turn, task.finished = PROGRAM.first_turn, True
    while not (state.is_done or clock.expired):
        gap = state.bound - state.best_value
        picked(turn)
        if not state.is_done and state.bound - state.best_value > PROGRAM.stalled * gap:
            next(others)(PROGRAM.other_turn * turn)
        turn *= 2


STAGES: Sequence[Stage[Task]] = (
    *auto.PREPARING,
    Stage("refusal", _refuse, _is_too_large, time=None),
    Stage("warm-up", preparing.warm_up, _needs_program, time=0.1),
    Stage("low-rank bound", _bound_first, _needs_program, time=0.2, work=None),
    Stage("integer program", _program, _needs_program, time=0.85),
    *auto.BOUNDING,
    Stage("branching or integer program", _alternate, _may_switch),
    Stage("branching", proving.branch, proving.can_branch),
)


def solve(state: SolveState) -> None:
    """Run the stages until the incumbent is proved optimal, or time is up."""
    state.add_bound(state.problem.pad(state.run.encoding.ceiling))
    auto.run_stages(STAGES, state, must_prove=True)
