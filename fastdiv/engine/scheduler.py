"""Give each stage of a solve its allowance of work or of time, run it, and report what it did."""

import logging
import math
import time
from collections.abc import Callable
from typing import Generic, NamedTuple, Protocol, TypeVar

from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.engine.state import SolveState
from fastdiv.errors import TooLargeError
from fastdiv.result import StageReport
from fastdiv.runtime.clock import Clock, OutOfTime
from fastdiv.views.summary import number

LOGGER = logging.getLogger("fastdiv")


class Allowance(NamedTuple):
    """What a stage may use. Under a time limit the work is infinite, and otherwise the time is."""

    clock: Clock
    work: float


class Subject(Protocol):
    """What the scheduler must know of the problem that a stage works on."""

    state: SolveState
    core: BinaryProblem
    must_prove: bool

    @property
    def whole(self) -> BinaryProblem: ...


_T = TypeVar("_T", bound=Subject)


class Stage(NamedTuple, Generic[_T]):
    """One step of a solve, when it applies, and how much it may use."""

    name: str
    run: Callable[[_T, Allowance], None]
    applies: Callable[[_T], bool] = lambda task: True
    time: float | None = 1.0
    """Its fraction of the time that is left. With None, it runs only without a time limit."""
    work: Callable[[BinaryProblem, BinaryProblem], float] | None = lambda core, whole: math.inf
    """The entries that it may read on a core of a whole problem, or None to need a time limit."""
    essential: bool = False
    """Whether it runs even if time is up, so that the solve has an answer to return."""


def allowance(stage: Stage[_T], task: _T) -> Allowance | None:
    """Return what a stage may use now, or None if it is not for this kind of solve."""
    clock = task.state.run.clock
    if clock.timed:
        return None if stage.time is None else Allowance(clock.slice(stage.time), math.inf)
    return None if stage.work is None else Allowance(clock, stage.work(task.core, task.whole))


def run_stage(stage: Stage[_T], task: _T) -> None:
    """Run a stage if it applies. One that lacks memory is skipped with a warning, or raises."""
    if task.state.is_optimal if stage.essential else task.state.is_done:
        return
    if not stage.applies(task) or (allowed := allowance(stage, task)) is None:
        return
    began, core = time.perf_counter(), task.core
    try:
        stage.run(task, allowed)
    except OutOfTime:
        return
    except TooLargeError as error:
        if task.must_prove:
            raise
        task.state.run.warnings.append(
            f"{error}; the answer and the bound come from cheaper stages"
        )
        return
    if not task.state.run.quiet:
        report(stage.name, began, core, task.state)


def report(name: str, began: float, core: BinaryProblem, state: SolveState) -> None:
    """Add a stage that worked on `core` to the run's list, and log it."""
    state = state.callers_state or state
    seconds, bound = time.perf_counter() - began, state.bound if state.bound < math.inf else None
    state.run.stages.append(
        StageReport(name, seconds, core.size, core.edges, state.best_value, bound)
    )
    if LOGGER.isEnabledFor(logging.INFO):
        sizes, limit = f"{core.size:,} moves, {core.edges:,} edges", number(bound or 0)
        values = f"value {number(state.best_value)}, bound {'none' if bound is None else limit}"
        LOGGER.info("%s: %s, %.3f s, %s", name, sizes, seconds, values)
