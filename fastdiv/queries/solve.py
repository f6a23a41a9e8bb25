"""Carry out one solve under supervision, and turn what it found into a Result."""

import math
import time
from contextlib import closing, suppress
from typing import Any, NamedTuple, cast

import numpy as np

from fastdiv.engine import loop
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.problem import Problem
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.stages.searching import enumerates
from fastdiv.engine.state import Run, State, ignore
from fastdiv.errors import SolverError, warn
from fastdiv.kernels.arrays import Floats, frozen
from fastdiv.network import Network, data_of
from fastdiv.objectives import objective_of
from fastdiv.objectives.objective import Objective
from fastdiv.paper import glover, i_greedy, s_greedy, sdp_relax
from fastdiv.queries.options import METHODS, Options
from fastdiv.queries.progress import log, progress_bar
from fastdiv.result import Result, StageReport, Step
from fastdiv.runtime.clock import Clock, OutOfTime
from fastdiv.runtime.executors import ExecutorLike, Workers
from fastdiv.runtime.interrupts import stop_requested, supervise

_CLOSING_TIME = 3e-8  # Seconds for each edge that a time limit keeps back to end the solve.


class Outcome(NamedTuple):
    """A solve's findings without the network, which makes them cheap to send between machines."""

    chosen: Choice
    value: float
    bound: float | None
    proved: bool
    certain: bool
    """Whether the bound does not rest on chance."""
    history: list[Step]
    seconds: float
    interrupted: bool
    warnings: list[str]
    stages: list[StageReport]


def _run_method(state: State, objective: Objective, options: Options) -> None:
    """Offer the caller's start, and run the method."""
    problem, clock = cast(QuadraticProblem, state.problem), state.run.clock
    if (start := objective.limits.start_exposure) is not None:
        state.offer(problem, chosen := objective.choice(start))
        if (polished := problem.polish(chosen, clock)) is not chosen:
            state.offer(problem, polished)
    match options.method:
        case "s-greedy":
            s_greedy.solve(state, problem)
        case "i-greedy":
            i_greedy.solve(state, problem, options.iterations)
        case "sdp":
            sdp_relax.solve(state, problem, objective.net, options.mode, options.iterations)
        case "glover":
            glover.solve(state, problem, options.iterations)
        case _:
            with problem.adjacency.stopping_at(clock):
                loop.solve(state)


def _known(bound: float) -> float | None:
    return bound if bound < math.inf else None


def carry_out(
    objective: Objective,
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
    end = began + limit - min(_CLOSING_TIME * (objective.net.adjacency.entries / 2), limit / 4)
    clock, workers = Clock(end - time.perf_counter(), outer), Workers(options.cores, executor)
    request = options.seed, options.method == "exact", options.backend, options.gap
    run, stages, interrupted = Run(options.settings, clock, workers, *request), [], False
    run.tolerance *= not objective.unprovable
    state = State(run, objective.problem(budget))

    ends = [began]

    def report(name: str, seconds: float, core: Problem) -> None:
        reached = state.best_value, _known(state.bound)
        ends.append(time.perf_counter())  # A stage's seconds leave out the stages within it.
        seconds = min(seconds, ends[-1] - ends[-2])
        stages.append(StageReport(name, seconds, core.size, core.edges, *reached))
        log(stages[-1])

    def work() -> None:
        started, run.on_stage = time.perf_counter(), report
        with workers.team():
            _run_method(state, objective, options)
        if not stages:  # A method that reports no stages of its own counts as a single one.
            report(options.method, time.perf_counter() - started, state.problem)

    if stop_requested():
        clock.cancel()  # Only the stages that give a first answer will run.
    try:
        with progress_bar(state, objective.name, began, limit, progress) as redraw:

            def give_up() -> bool:
                redraw()
                return clock.expired

            if options.method in ("auto", "exact") and enumerates(state, state.problem):
                work()  # It ends sooner than a thread starts.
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
        run.on_stage = ignore  # It holds the state, which holds the run.

    with state.lock:
        chosen, value = state.incumbent.chosen.copy(), state.incumbent.value
        bound, proved = state.bound, state.is_optimal
        certain = state.proved_bound <= bound + state.tolerance
        history = [Step(at - began, seen, _known(top)) for at, seen, top in state.history]
    if objective.unprovable:
        bound, proved = bound + 2 * state.tolerance, False
    interrupted = interrupted or (stop_requested() and not proved)
    chosen, known = (
        (state.problem.without_waste(chosen), bound) if method.bounded else (chosen, None)
    )
    seconds = time.perf_counter() - began
    return Outcome(
        chosen, value, known, proved, certain, history, seconds, interrupted, run.warnings, stages
    )


def values_of(net: Network, objective: Objective, exposure: Floats, value: float) -> dict[str, Any]:
    """Return the fields of a Result that hold the objective's value, and the index."""
    if objective.name == Objective.name:
        return {"diversity": value}
    index = objective_of(data_of(net), "flip").value(exposure)
    return {
        "diversity": index,
        "objective": objective.name,
        "_values": (objective.net.diversity, value),
    }


def to_result(
    net: Network, objective: Objective, budget: float, options: Options, outcome: Outcome
) -> Result:
    """Recompute the value from the exposures, give the solve's warnings, and build the Result."""
    began, limits = time.perf_counter(), objective.limits
    exposure = frozen(objective.exposure(outcome.chosen))
    value, bound = outcome.value, outcome.bound
    # When time is up, a pass over files that would only confirm the value is left out.
    hurried = outcome.interrupted or options.time_limit < math.inf
    clock = Clock(0 if hurried and objective.keeps_value(outcome.chosen) else math.inf)
    with (
        closing(Workers(options.cores)) as workers,
        workers.team(),
        objective.net.adjacency.stopping_at(clock),
        suppress(OutOfTime),
    ):
        value = objective.value(exposure)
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
        _certain=bool(outcome.certain),
        exposure=objective.net.scale.shown(exposure),
        indices=frozen(
            np.union1d(np.flatnonzero(exposure != objective.net.exposure), limits.include)
        ),
        **values_of(net, objective, exposure, value),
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
