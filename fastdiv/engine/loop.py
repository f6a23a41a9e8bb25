"""The default method: one loop over a list of stages, which ends once the answer is proved.

Without a time limit, every stage has its own random stream, and stops by its progress and by a
count of its work. So one seed gives one answer on any number of threads.
"""

from collections.abc import Iterator, Sequence
from functools import partial

from fastdiv.engine import effort
from fastdiv.engine.problems import in_files
from fastdiv.engine.scheduler import Stage, run_stage
from fastdiv.engine.stages import preparing, proving
from fastdiv.engine.state import RivalState, SolveState
from fastdiv.engine.task import Task
from fastdiv.objectives.flip import MoveEncoding

WORKING_SET = Stage("working set", preparing.working_set, time=0.3)
"""The stage to which the loop goes back when the working set has to be widened."""

PREPARING: Sequence[Stage[Task]] = (
    Stage("enumeration", preparing.enumerate_all, preparing.can_enumerate, essential=True),
    Stage("greedy", preparing.greedy, essential=True),
    Stage("end to end", preparing.end_to_end, preparing.buys_every_node),
    Stage("row bound", preparing.row_bound, work=None),
    Stage("dominance", preparing.apply_dominance, preparing.has_tiny_budget),
    WORKING_SET,
    Stage("contraction", preparing.contract_clusters, preparing.is_weighted),
    Stage("presolve", preparing.presolve, time=0.2, work=effort.presolve),
    Stage("local search", preparing.local_search, preparing.lacks_local_search, time=0.15),
    Stage("warm-up", preparing.warm_up, preparing.has_narrow_gap, time=0.2),
    Stage("presolve", preparing.presolve, preparing.has_improved, time=0.25, work=effort.presolve),
    Stage("elimination", preparing.eliminate_moves, preparing.can_decompose),
    Stage("enumeration", preparing.enumerate_all, preparing.can_enumerate),
    Stage("knapsack", preparing.combine_components, preparing.has_small_components, time=0.3),
    Stage("parts", preparing.solve_parts, preparing.can_decompose),
)
"""These get a good incumbent and a first bound, and leave the core."""

BOUNDING: Sequence[Stage[Task]] = (
    Stage("root node", proving.root_node, preparing.suits_dense_cuts, time=0.6),
    Stage(
        "low-rank start",
        proving.start_low_rank,
        proving.suits_low_rank,
        time=0.4,
        work=effort.low_rank,
    ),
    Stage("cuts and annealing", proving.in_turns, proving.has_low_rank, time=None),
    Stage("certificate", proving.certify, proving.has_low_rank, time=None),
    Stage("cuts beside annealing", proving.side_by_side, proving.has_low_rank, work=None),
    Stage("Lagrangian bound", proving.lagrangian_bound, proving.needs_lagrangian, time=0.3),
    Stage("annealing", proving.anneal, proving.lacks_low_rank, work=effort.annealing),
)
"""These close the gap on the core from both sides."""

PROVING: Sequence[Stage[Task]] = (
    Stage("integer program", proving.try_program, proving.prefers_program, time=None),
    Stage("branching", proving.branch, proving.branching_may_finish, None, effort.branching),
    Stage("branching", proving.branch, proving.can_branch, work=None),
)
"""These try to turn a narrow gap into a proof."""

STAGES = (*PREPARING, *BOUNDING, *PROVING)


def run_stages(stages: Sequence[Stage[Task]], state: SolveState, must_prove: bool = False) -> None:
    """Solve a problem by these stages. If its edges are in files, the first stages differ."""
    solve_part = partial(run_stages, stages, must_prove=must_prove)
    if not state.problem.adjacency.in_memory:
        later = stages[stages.index(WORKING_SET) + 1 :]
        _loop((*in_files.STAGES, *later), Task(state, state, state.problem, solve_part, must_prove))
    if state.problem.adjacency.in_memory:  # Those stages load a graph that is nearly all core.
        _loop(stages, Task(state, state, state.problem.unbudgeted(), solve_part, must_prove))


def _loop(stages: Sequence[Stage[Task]], task: Task) -> None:
    """Run the stages from top to bottom. Each is skipped once the problem is solved."""
    position = 0
    while position < len(stages) and not (task.finished or task.root.is_optimal):
        run_stage(stages[position], task)
        position += 1
        if task.working_set and task.working_set.is_too_narrow:
            task.move_to(*task.working_set.widen())
            position = [stage.name for stage in stages].index(WORKING_SET.name)


def problems(state: SolveState) -> Iterator[SolveState]:
    """Yield the caller's problem and then, in continuous mode, the problem of flipping.

    Flips are legal there too, so the second solve makes sure that continuous mode is never the
    worse one. It ends as soon as its bound is under the first answer. With the edges in
    files it is left out, as it would double the passes.
    """
    state.add_bound(state.problem.pad(state.run.encoding.ceiling))
    yield state
    encoding = state.run.encoding
    if encoding.has_twins and encoding.net.adjacency.in_memory and not state.should_stop:
        flips = MoveEncoding(encoding.net, "flip", encoding.limits)
        problem = flips.problem(state.run.budget)
        rival = RivalState(state, problem, lambda x: encoding.choice(flips.exposure(x)))
        rival.add_bound(problem.pad(flips.ceiling))
        yield rival


def solve(state: SolveState) -> None:
    """Run the stages on the caller's problem and, where needed, on that of flipping."""
    for each in problems(state):
        run_stages(STAGES, each)
