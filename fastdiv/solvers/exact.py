"""A proof, however long it takes, on the core that the reductions leave."""

from fastdiv.bounds.low_rank.certificate import PROOF_LIMIT
from fastdiv.errors import InputError
from fastdiv.exact import branching
from fastdiv.exact.program import solve_program, suits_program
from fastdiv.model.problem import BinaryProblem
from fastdiv.model.state import RunState
from fastdiv.search.rounds import Rounds
from fastdiv.solvers import auto
from fastdiv.solvers.closing import Closing

BACKENDS = ("sdp", "cp-sat", "mip")
MAX_EDGES = 200_000

_PROGRAM_SHARE = 0.8  # of a time limit; the rest is for branching on the low-rank bound


def solve(run: RunState) -> None:
    run = auto.simplest(run)
    core = auto.prepare(run)
    if run.proved or run.content or run.clock.expired:
        return
    edges = core.moves.graph.indices.size // 2
    backend = run.backend or _suitable(core)
    size, limit, what = edges, MAX_EDGES, "edges"
    if backend == "sdp":
        size, limit, what = core.size, PROOF_LIMIT, "nodes with backend='sdp'"
    if size > limit and not run.clock.timed:
        raise InputError(
            f"method='exact' takes at most {limit:,} {what} after its reductions, which leave "
            f"{size:,} here; use method='auto', or set a time_limit"
        )
    if backend == "sdp" or size > limit:
        auto.close(run, core, to_the_end=True)
        return
    Rounds(run, core, 2).warm_up(run.clock.share(0.2))
    if run.clock.timed:
        _program_beside_bound(run, core)
    elif not run.over:
        solve_program(run, core, run.clock)


def _suitable(core: BinaryProblem) -> str:
    large = core.size > branching.DENSE_LIMIT
    return "cp-sat" if core.size > PROOF_LIMIT or (large and suits_program(core)) else "sdp"


def _program_beside_bound(run: RunState, core: BinaryProblem) -> None:
    """An integer program that does not finish leaves a loose bound, so ours runs as well."""
    workers, solving, bounding = run.workers, run.clock.share(_PROGRAM_SHARE), run.clock.share(1.0)

    def program() -> None:
        try:
            solve_program(run, core, solving)
        finally:
            if run.over:
                bounding.cancel()

    alone = workers.threads == 1
    running = None if alone else workers.background(program)
    closing = Closing(run, core.coloured())
    closing.tighten(bounding.share(0.4) if alone else bounding, max(workers.threads - 1, 1))
    if run.proved or run.content:
        solving.cancel()
    program() if running is None else running.result()
    if core.size <= PROOF_LIMIT:
        closing.tree().grow(run.clock)
