"""The default: greedy, reductions, then search and bounds side by side until they meet.

Without a time limit each stage has a fixed amount of work and its own random stream. Only the
low-rank bound runs out of step, and it never changes the answer: it can only end the search
once nothing better exists. So one seed gives one answer on any number of threads.
"""

from dataclasses import replace

import numpy as np

from fastdiv.bounds import low_rank, rows
from fastdiv.clock import Clock
from fastdiv.instance import Instance
from fastdiv.integer.branch import branch
from fastdiv.presolve import shrink
from fastdiv.problem import Problem
from fastdiv.relaxations.low_rank import LowRank
from fastdiv.run import Run
from fastdiv.search.local import polish
from fastdiv.search.rounds import Rounds
from fastdiv.solvers import i_greedy

_NEAR = 0.02  # a gap below which a better answer lets the Lagrangian bound fix more moves
_EXACT_EFFORT = 3.0  # in CP-SAT's deterministic seconds
_SPREADS = (0.0, 1.0, 0.1, 1.0, 0.3, 3.0, 1.0, 3.0)


def solve(run: Run) -> None:
    core = prepare(run)
    if run.over:
        return
    exact = _suits_exact(run, core)
    if run.clock.timed:
        search_and_bound(run, core, then_branch=exact)
        return
    search_and_bound(run, core)
    if exact and not (run.proved or run.clock.expired):
        branch(run, core, run.clock, _EXACT_EFFORT)


def prepare(run: Run) -> Problem:
    """Get a good answer and a first bound, and return the core that they leave open."""
    run.tighten(run.problem.pad(run.instance.ceiling))
    i_greedy.begin(run, run.clock.share(0.2))
    run.tighten(run.problem.round_down(rows.bound(run.problem)))
    core = shrink(run, run.problem.unbudgeted(), run.clock.share(0.25))
    if not run.over and _gap(run) < _NEAR:
        before = run.best.value
        Rounds(run, core, 1).warm_up(run.clock.share(0.2))
        if run.best.value > before:
            core = shrink(run, core, run.clock.share(0.25))
    if run.instance.owner is not None and not (run.proved or run.clock.expired):
        # Starting from the flip answer makes sure that continuous mode is never the worse one.
        flips, clock = Instance(run.instance.net, "flip"), run.clock.share(0.4)
        solve(replace(run, instance=flips, backend="cp-sat", clock=clock, parent=run))
    return core


def _gap(run: Run) -> float:
    """Against the gain, which unlike the index does not depend on edges that no move touches."""
    return (run.bound - run.best.value) / max(run.bound - run.problem.base, run.slack)


def _suits_exact(run: Run, core: Problem) -> bool:
    return core.entries <= (20_000 if _gap(run) < 0.003 else 3_000)


def search_and_bound(run: Run, core: Problem, then_branch: bool = False) -> None:
    """Rounding the low-rank vectors finds the right region; annealing finds the best in it."""
    start = polish(core, core.project(run.best.chosen), run.clock)
    relaxed = LowRank(core, start, np.random.default_rng(run.stream(3)))
    relaxed.advance(low_rank.FIRST_PASSES, run.clock.share(0.3))
    clock, starts = run.clock.share(0.15), []
    for spread in _SPREADS:
        starts.append(polish(core, relaxed.rounded(spread), run.clock))
        if clock.expired:
            break
    run.offer(core, max(starts, key=core.value))
    rounds = Rounds(run, core, 2, starts)

    alone = run.workers.threads == 1 and not run.workers.remote
    clock = run.clock.share(0.5 if alone else 1.0)
    proving = run.workers.background(_prove, run, core, relaxed, clock, then_branch)
    if run.clock.timed:
        rounds.timed(lambda: not proving.done())
    else:
        rounds.planned()
    if proving.done() or not (run.proved or run.clock.expired):
        proving.result()


def _prove(run: Run, core: Problem, relaxed: LowRank, clock: Clock, then_branch: bool) -> None:
    for found in low_rank.certificates(relaxed, core, clock):
        if found.bound < np.inf:
            run.tighten(core.round_down(found.bound), found.proof)
        if run.proved:
            return
    if then_branch and not clock.expired:
        branch(run, core, clock)
