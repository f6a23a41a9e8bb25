"""The method `exact`: the stages of `auto`, and then a proof, however long that takes."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle

from fastdiv.bounds.low_rank.certificate import PROOF_LIMIT
from fastdiv.errors import InputError
from fastdiv.exact import branching
from fastdiv.exact.branching import Tree
from fastdiv.exact.program import solve_program, suits_program
from fastdiv.model.parameters import EFFORT, PROGRAM
from fastdiv.model.state import Backend, SolveState
from fastdiv.solvers import auto, stages
from fastdiv.solvers.scheduler import Allowance, Stage
from fastdiv.solvers.task import Task

BACKENDS: tuple[Backend, ...] = ("sdp", "cp-sat", "mip")
MAX_EDGES = 200_000

_PROGRAM_SHARE = 0.8  # of a time limit; the rest is for branching on the low-rank bound


def _backend(task: Task) -> Backend:
    """Return the caller's back end, or else the one that suits the core."""
    core = task.core
    sparse = core.size > branching.DENSE_LIMIT and suits_program(core)
    return task.state.run.backend or ("cp-sat" if sparse or core.size > PROOF_LIMIT else "sdp")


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


def _uses_program(task: Task) -> bool:
    """Whether an integer program is the one back end that runs."""
    return _backend(task) != "sdp" and not (_is_too_large(task) or _may_switch(task))


def _program(task: Task, allowance: Allowance) -> None:
    solve_program(task.state, task.core, allowance.clock, _backend(task))


def _program_beside_bound(task: Task, allowance: Allowance) -> None:
    """Run the integer program and the low-rank bound at once.

    A program that does not finish in time leaves a loose bound, which ours then replaces.
    """
    state, workers = task.state, task.state.run.workers
    solving, bounding = allowance.clock.slice(_PROGRAM_SHARE), allowance.clock.slice(1.0)

    def program() -> None:
        try:
            solve_program(state, task.core, solving, _backend(task))
        finally:
            if state.should_stop:
                bounding.cancel()

    one_thread = workers.threads == 1
    running = None if one_thread else workers.background(program)
    stages.start_low_rank(task, allowance._replace(clock=bounding.slice(0.4)))
    assert task.primal_dual
    task.primal_dual.tighten(bounding.slice(0.4 if one_thread else 1), max(workers.threads - 1, 1))
    if state.is_done:
        solving.cancel()
    program() if running is None else running.result()


def _may_switch(task: Task) -> bool:
    """Whether the caller named no back end, and both kinds can take the core."""
    core = task.core
    return task.state.run.backend is None and core.size <= PROOF_LIMIT and core.edges <= MAX_EDGES


def _alternate(task: Task, allowance: Allowance) -> None:
    """Run the back end that suits the core in ever longer turns, and another whenever it stalls."""
    state, core, clock = task.state, task.core, allowance.clock
    tree = task.tree or (task.primal_dual.tree() if task.primal_dual else Tree(state, core))

    def branch(turn: float) -> None:
        work = tree.work + turn * EFFORT.branching
        tree.grow(clock, lambda: work)

    def program(backend: Backend, turn: float) -> None:
        solve_program(state, core, clock, backend, turn * PROGRAM.effort)

    cp_sat, mip = partial(program, "cp-sat"), partial(program, "mip")
    picked, other = (branch, cp_sat) if _backend(task) == "sdp" else (cp_sat, branch)
    others = cycle([mip, other] if core.edges <= PROGRAM.max_mip_edges else [other])
    turn = PROGRAM.first_turn
    while not (state.is_done or tree.is_out_of_time):
        gap = state.bound - state.best_value
        picked(turn)
        if not state.is_done and state.bound - state.best_value > PROGRAM.stalled * gap:
            next(others)(PROGRAM.other_turn * turn)
        turn *= 2


def _unless_program(stage: Stage[Task]) -> Stage[Task]:
    return stage._replace(applies=lambda task: stage.applies(task) and not _uses_program(task))


STAGES: Sequence[Stage[Task]] = (
    *auto.PREPARING,
    Stage("refusal", _refuse, _is_too_large, time=None),
    Stage("warm-up", stages.warm_up, _uses_program, time=0.2),
    Stage("integer program", _program, _uses_program, time=None),
    Stage("integer program", _program_beside_bound, _uses_program, work=None),
    *map(_unless_program, auto.BOUNDING),
    Stage("branching or integer program", _alternate, _may_switch),
    Stage("branching", stages.branch, stages.can_branch),
)


def solve(state: SolveState) -> None:
    state.add_bound(state.problem.pad(state.run.encoding.ceiling))
    auto.run_stages(STAGES, state, must_prove=True)
