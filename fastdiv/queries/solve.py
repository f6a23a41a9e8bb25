"""Carry out one solve under supervision, and turn what it found into a Result."""

import math
import time
from contextlib import closing
from typing import NamedTuple

import numpy as np

from fastdiv.engine.problems.in_files import StateInFiles
from fastdiv.engine.scheduler import report
from fastdiv.engine.search.local import polish
from fastdiv.engine.stages import preparing
from fastdiv.engine.state import Run, SolveState
from fastdiv.errors import SolverError, warn
from fastdiv.kernels.arrays import Mask, frozen
from fastdiv.kernels.moves import drop_idle
from fastdiv.measures.response import expected_diversity
from fastdiv.network import Network
from fastdiv.objectives.flip import MoveEncoding
from fastdiv.queries.options import METHODS, Options
from fastdiv.queries.progress import progress_bar
from fastdiv.result import Result, StageReport, Step
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import ExecutorLike, Workers
from fastdiv.runtime.interrupts import stop_requested, supervise

_CLOSING_TIME = 3e-8  # Seconds for each edge that a time limit keeps back to end the solve.


class Outcome(NamedTuple):
    """A solve's findings without the network, which makes them cheap to send between machines."""

    chosen: Mask
    value: float
    bound: float | None
    proved: bool
    history: list[Step]
    seconds: float
    interrupted: bool
    warnings: list[str]
    stages: list[StageReport]


def _solve(method: str, state: SolveState) -> None:
    """Run a method. One that reports no stages of its own counts as a single stage."""
    began = time.perf_counter()
    encoding, problem = state.run.encoding, state.problem
    if (start := encoding.limits.start_exposure) is not None:
        state.offer(problem, chosen := encoding.choice(start))
        if problem.adjacency.in_memory:
            state.offer(problem, polish(problem, chosen, state.run.clock))
    with problem.adjacency.stopping_at(state.run.clock):
        METHODS[method].solve(state)
    if not state.run.stages:
        report(method, began, state.problem, state)


def carry_out(
    encoding: MoveEncoding,
    budget: float,
    options: Options,
    *,
    began: float | None = None,
    executor: ExecutorLike | None = None,
    progress: bool = False,
    outer: Clock | None = None,
) -> Outcome:
    """Run one solve on a thread of its own, while this one watches for Ctrl-C and the time limit.

    `began` is when that limit started. Another thread can stop the solve by cancelling `outer`.
    """
    began = time.perf_counter() if began is None else began
    method, limit = METHODS[options.method], options.time_limit
    end = began + limit - min(_CLOSING_TIME * (encoding.net.adjacency.entries / 2), limit / 4)
    clock, workers = Clock(end - time.perf_counter(), outer), Workers(options.cores, executor)
    settings = options.seed, options.iterations, options.backend, options.gap, began
    run = Run(encoding, budget, clock, workers, *settings)
    state = (
        run.start()
        if encoding.net.adjacency.in_memory
        else StateInFiles(run, encoding.problem(budget))
    )
    interrupted = False
    if stop_requested():
        clock.cancel()  # Only the stages that give a first answer will run.
    try:
        with progress_bar(state, limit, progress) as redraw:

            def give_up() -> bool:
                redraw()
                return clock.expired

            def work() -> None:
                with workers.team():
                    _solve(options.method, state)

            if options.method in ("auto", "exact") and preparing.enumerates(state, state.problem):
                _solve(options.method, state)  # It ends sooner than a thread starts.
            else:
                supervise(work, clock, give_up)
    except KeyboardInterrupt:
        if options.method != "auto":
            raise
        interrupted = True
    except SolverError:
        if not stop_requested():  # A scheduler's signal may also have ended a helper process.
            raise
    finally:
        clock.cancel()
        workers.close()

    with state.lock:
        chosen, value = state.incumbent.chosen.copy(), state.incumbent.value
        bound, proved, history = state.bound, state.is_optimal, list(state.history)
    if encoding.unprovable:
        bound, proved = bound + 2 * state.tolerance, False
    interrupted = interrupted or (stop_requested() and not proved)
    if method.bounded and state.problem.adjacency.in_memory:
        chosen = _without_waste(state, chosen)
    seconds = time.perf_counter() - began
    known = bound if method.bounded else None
    return Outcome(
        chosen,
        value,
        known,
        proved,
        history,
        seconds,
        interrupted,
        state.run.warnings,
        state.run.stages,
    )


def _without_waste(state: SolveState, chosen: Mask) -> Mask:
    """Return a choice that is as good, without the changes that add nothing."""
    problem = state.problem
    # Finding components reads the whole graph, which a handful of changes does not repay.
    if problem.is_max_cut and 50 * chosen.sum() > problem.size:
        cheaper = problem.cheaper_sides(chosen)
        chosen = cheaper if problem.budget.fits(cheaper) else chosen
    while drop_idle(problem.moves, chosen):
        pass
    return chosen


def to_result(
    net: Network, encoding: MoveEncoding, budget: float, options: Options, outcome: Outcome
) -> Result:
    """Recompute the value from the exposures, give the solve's warnings, and build the Result."""
    began, limits = time.perf_counter(), encoding.limits
    exposure = frozen(encoding.exposure(outcome.chosen))
    value, bound = outcome.value, outcome.bound
    # A pass over files takes too long when time is up. It only confirms the value, unless a node
    # with both of its twins has gone on to an end.
    hurried = outcome.interrupted or options.time_limit < math.inf
    doubled = encoding.has_twins and (outcome.chosen[::2] & outcome.chosen[1::2]).any()
    if encoding.net.adjacency.in_memory or doubled or not hurried:
        with closing(Workers(options.cores)) as workers, workers.team():
            value = expected_diversity(encoding.net, exposure)
    if bound is not None:
        bound = value if bound <= outcome.value else max(float(bound), value)
    seconds = outcome.seconds + time.perf_counter() - began
    # The running values are sums in another order, so they can differ in the last digits.
    history = [
        Step(at, min(seen, value), None if limit is None or bound is None else max(limit, bound))
        for at, seen, limit in outcome.history
    ]
    for text in outcome.warnings[:1]:
        warn(text, UserWarning)
    if outcome.interrupted:
        warn("interrupted; this is the best answer so far, with a valid bound", UserWarning)
    return Result(
        _network=net,
        _limits=limits,
        exposure=exposure,
        indices=frozen(np.union1d(np.flatnonzero(exposure != net.exposure), limits.include)),
        diversity=value,
        upper_bound=bound,
        optimal=bool(outcome.proved),
        budget=budget,
        method=options.method,
        mode=options.mode,
        seconds=seconds,
        history=[*history, Step(seconds, value, bound)],
        stages=list(outcome.stages),
        interrupted=outcome.interrupted,
        seed=options.seed,
    )
