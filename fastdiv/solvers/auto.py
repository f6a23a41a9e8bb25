"""The default method, as the list of its stages. Each ends it if the bound meets the answer.

Without a time limit, every stage has its own random stream, and stops by its progress and by a
count of its work. So one seed gives one answer on any number of threads.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

from fastdiv.bounds import lagrangian, rows
from fastdiv.bounds.low_rank import relaxation as low_rank
from fastdiv.bounds.low_rank.certificate import PROOF_LIMIT
from fastdiv.errors import TooLargeError
from fastdiv.exact import branching, enumeration
from fastdiv.exact.program import solve_program, suits_program
from fastdiv.model import effort
from fastdiv.model.encoding import MoveEncoding
from fastdiv.model.end_encoding import EndEncoding, movable_if_all_fit
from fastdiv.model.problem import BinaryProblem
from fastdiv.model.state import RunState
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock
from fastdiv.search.rounds import Rounds
from fastdiv.solvers import i_greedy
from fastdiv.solvers.closing import Closing
from fastdiv.solvers.shrinking import Shrinker

_NEAR = 0.02  # a gap below which a better answer lets the Lagrangian bound fix more moves
_SETTING_UP = 1e-7  # seconds an entry, under which the low-rank bound would not get started
_AMPLE = 10  # seconds, in which CP-SAT may close a core that it would otherwise not be given
_RESHRINK = 100  # about the passes that this takes


def solve(run: RunState) -> None:
    core = None
    try:
        run = simplest(run)
        core = prepare(run)
        if not run.over:
            close(run, core)
        return
    except TooLargeError as error:
        run.warnings.append(f"{error}; the answer and the bound come from cheaper stages")
    _make_do(run, core or run.problem)


def _make_do(run: RunState, core: BinaryProblem) -> None:
    """What still fits of the row bound, the Lagrangian bound and annealing."""
    run.tighten(run.problem.round_down(rows.bound(run.problem)))
    with suppress(TooLargeError):
        run.tighten(core.round_down(lagrangian.bound(core, run.clock.share(0.4))))
    with suppress(TooLargeError):
        search = Rounds(run, core.affordable(), 2)
        if run.clock.timed:
            search.timed(run.clock, lambda: 0)
        while search.step():
            pass


def enumerates(run: RunState, core: BinaryProblem) -> bool:
    """One who asks for a back end of OR-Tools gets that, however small the problem."""
    return run.backend in (None, "sdp") and enumeration.is_tiny(core)


def simplest(run: RunState) -> RunState:
    """The run itself, or a smaller one with the same optimum that reports to it."""
    movable = movable_if_all_fit(run.encoding, run.problem)
    if movable is None or enumerates(run, run.problem):
        return run
    run.tighten(run.problem.pad(run.encoding.ceiling))
    i_greedy.go_on(run, i_greedy.begin(run), run.clock.share(0.15))
    _start_from_flips(run)
    if run.clock.expired:
        return run
    encoding = EndEncoding(run.encoding, run.encoding.exposure(run.best.chosen), movable)
    ends = replace(run, encoding=encoding, parent=run, equivalent=True)
    ends.pass_on()
    return ends


def prepare(run: RunState) -> BinaryProblem:
    """Get a good answer and a first bound, and return the core that they leave open."""
    run.tighten(run.problem.pad(run.encoding.ceiling))
    core = run.problem
    if not enumerates(run, core):
        core = _reduce(run)
    if enumerates(run, core) and not run.proved:
        enumeration.settle(run, core)
    if run.encoding.owner is not None:
        _start_from_flips(run)
    return core


def _start_from_flips(run: RunState) -> None:
    """This makes sure that continuous mode is never the worse one."""
    if not (run.proved or run.content or run.clock.expired):
        flips, clock = MoveEncoding(run.encoding.net, "flip"), run.clock.share(0.4)
        solve(replace(run, encoding=flips, backend=None, clock=clock, parent=run))


def _reduce(run: RunState) -> BinaryProblem:
    """The greedy answer often lets the reductions prove an optimum, which saves the search."""
    clock, greedy = run.clock, i_greedy.begin(run)
    if clock.timed:
        run.tighten(run.problem.round_down(rows.bound(run.problem)))
    shrinker = Shrinker(run)
    core = shrinker.shrink(run.problem.unbudgeted(), clock.share(0.2))
    if run.proved:
        return core
    before = run.best.value
    i_greedy.go_on(run, greedy, clock.share(0.15))
    if not (run.over or clock.timed):
        run.tighten(run.problem.round_down(rows.bound(run.problem)))
    # Against the gain, which unlike the index does not depend on edges that no move touches.
    near = run.bound - run.best.value < _NEAR * (run.bound - run.problem.base)
    if near and not (run.over or enumerates(run, core)):
        Rounds(run, core, 1).warm_up(clock.share(0.2))
        # A second run of the Lagrangian bound repays only a gap that is notably smaller.
        if run.best.value - before > _RESHRINK / effort.passes(core) * (run.bound - before):
            core = shrinker.shrink(core, clock.share(0.25))
    return core


def close(run: RunState, core: BinaryProblem, to_the_end: bool = False) -> None:
    """Search, bound and branch. `to_the_end`, branching goes on whatever the gap and the work."""
    clock = run.clock

    def worthwhile() -> float:
        if to_the_end or clock.timed:
            return math.inf
        return effort.branching(branching.distance(run, core))

    if core.size <= branching.DENSE_LIMIT:
        search, tree = Rounds(run, core, 2), branching.Tree(run, core)
        search.warm_up(clock.share(0.2))
        tree.grow(clock.share(0.5), lambda: 1)  # The root alone, which often closes.
        while search.step():
            pass
        tree.grow(clock, worthwhile)
        return

    if clock.remaining < _SETTING_UP * core.entries:
        Rounds(run, core, 2).timed(clock, lambda: 0)
        return
    memory.require(low_rank.need(core), "the low-rank bound")  # Before the core is copied for it.
    small = core.entries <= effort.SMALL_CORE
    programmed = small and not to_the_end and suits_program(core)
    closing = Closing(run, core.coloured())
    if clock.timed:
        closing.side_by_side(partial(_try_program, run, core) if programmed else None)
    else:
        closing.in_turns()
    if run.proved or run.content or clock.expired:
        return
    if programmed:
        if not clock.timed:
            _try_program(run, core, clock)
    elif core.size <= PROOF_LIMIT and (to_the_end or clock.timed or (small and closing.near)):
        closing.tree().grow(clock, worthwhile)


def _try_program(run: RunState, core: BinaryProblem, clock: Clock) -> None:
    """Only where CP-SAT is likely to finish."""
    likely = core.entries <= effort.PROGRAM_CORE or branching.distance(run, core) < effort.CLOSE
    if (likely or _AMPLE < clock.remaining < math.inf) and not run.content:
        solve_program(run, core, clock, math.inf if clock.timed else effort.PROGRAM)
