"""The integer program, on the core that the reductions leave, warm-started by a short search."""

from fastdiv.errors import InputError
from fastdiv.integer.branch import branch
from fastdiv.run import Run
from fastdiv.search.rounds import Rounds
from fastdiv.solvers.auto import prepare

MAX_EDGES = 200_000


def solve(run: Run) -> None:
    core = prepare(run)
    if run.over:
        return
    edges = core.moves.graph.indices.size // 2
    if edges > MAX_EDGES and not run.clock.timed:
        raise InputError(
            f"method='exact' takes at most {MAX_EDGES:,} edges after its reductions, which leave "
            f"{edges:,} here; use method='auto', or set a time_limit"
        )
    Rounds(run, core, 2).warm_up(run.clock.share(0.2))
    if edges <= MAX_EDGES and not run.over:
        branch(run, core, run.clock)
