"""The state of one solve: its settings, its incumbent and its bound."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np

from fastdiv.engine.quadratic import BinaryProblem, Reformulation
from fastdiv.kernels.arrays import Mask
from fastdiv.objectives.flip import OPTIMALITY_TOLERANCE, MoveEncoding
from fastdiv.result import StageReport, Step
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import Workers

Backend = Literal["sdp", "cp-sat", "mip"]

_ERRORS = 4  # Comparing a bound with a value involves up to this many rounding errors.
_ALMOST = 0.999  # This much of a step of the grid stays clear of the next value.


class Stream(IntEnum):
    """The keys of the stages' random streams."""

    LOCAL_SEARCH, WARM_UP, ANNEALING, LOW_RANK, BRANCHING = range(5)


class Incumbent(NamedTuple):
    """The best choice found so far."""

    chosen: Mask
    value: float


@dataclass(eq=False)
class Run:
    """What all parts of one solve share: the request, the resources and the reports."""

    encoding: MoveEncoding
    budget: float
    clock: Clock
    workers: Workers
    seed: int = 0
    iterations: int | None = None
    backend: Backend | None = None
    gap: float = 0.0
    """The relative gap at which the caller wants to stop."""
    began: float = field(default_factory=time.perf_counter)
    progress: float = 0.0
    """The fraction of the planned work that is done, for the progress bar."""
    quiet: bool = False
    """Whether to keep the stages out of the report, as for one of many small parts."""
    warnings: list[str] = field(default_factory=list)
    stages: list[StageReport] = field(default_factory=list)

    def random_stream(self, *key: int) -> np.random.SeedSequence:
        """Return a random stream that depends on the seed and the key alone, never on timing."""
        return np.random.SeedSequence(self.seed, spawn_key=key)

    def start(self) -> "SolveState":
        """Return the state of the caller's problem before any work on it."""
        return SolveState(self, self.encoding.problem(self.budget))


class SolveState:
    """The incumbent and the bound of one problem. Any thread may report to it.

    Stages work on *cores*, which are restrictions of that problem. A core holds an optimum, unless
    the incumbent is one already. So its bounds hold only for choices that beat the incumbent.
    """

    def __init__(self, run: Run, problem: BinaryProblem) -> None:
        self.run, self.problem = run, problem
        self.callers_state: SolveState | None = None
        """The state of the caller's problem, if this is another."""
        self.incumbent = Incumbent(problem.no_moves(), problem.base)
        self.expected_bound = math.inf
        """About the bound that the work in hand will give. It guides effort and proves nothing."""
        self.history: list[Step] = []
        self.lock = threading.Lock()
        self._bound = self._proved_bound = math.inf

    @property
    def best_value(self) -> float:
        """The value that a choice must beat to be of use."""
        return self.incumbent.value

    @property
    def tolerance(self) -> float:
        """How far a bound may lie above `best_value` and still prove it optimal."""
        problem = self.problem
        size = 0 if self.run.encoding.unprovable else max(abs(self.best_value), abs(problem.base))
        allowed = OPTIMALITY_TOLERANCE * size + _ERRORS * problem.rounding_error
        return min(allowed, problem.grid / 2 or math.inf)

    @property
    def bound(self) -> float:
        """A value that no choice exceeds by more than the tolerance."""
        return self.best_value if self.gap_closed else self._bound

    @property
    def gap_closed(self) -> bool:
        """Whether the bound meets `best_value`. That bound may rest on a random start."""
        return self._bound <= self.best_value + self.tolerance

    @property
    def is_optimal(self) -> bool:
        """Whether a bound that does not rest on chance meets `best_value`."""
        return self._proved_bound <= self.best_value + self.tolerance

    @property
    def gap_reached(self) -> bool:
        """Whether the caller asked to stop at a gap, and the gap is that small."""
        allowed = self.run.gap * abs(self.bound)
        return self.run.gap > 0 and self.bound - self.best_value <= allowed < math.inf

    @property
    def is_done(self) -> bool:
        """Whether all work on this problem should end."""
        return self.is_optimal or self.gap_reached or self.run.clock.expired

    @property
    def should_stop(self) -> bool:
        """Whether all work should end, except for work that turns a closed gap into a proof."""
        return self.gap_closed or self.is_done

    @property
    def prune_threshold(self) -> float:
        """A bound under this proves `best_value` optimal, once it is rounded down to the grid."""
        problem, value = self.problem, self.best_value
        next_on_grid = problem.round_down(value) + _ALMOST * problem.grid
        return max(value + self.tolerance, next_on_grid - _ERRORS * problem.rounding_error)

    @property
    def stop_threshold(self) -> float:
        """A bound under this ends the solve, by a proof or by the caller's gap."""
        value, gap = self.best_value, self.run.gap
        return max(self.prune_threshold, value / (1 + gap if value < 0 else 1 - gap))

    def start_for(self, core: BinaryProblem) -> Mask:
        """Return the incumbent's moves within a core, as a start for a search. They may not fit."""
        return core.project(self.incumbent.chosen)

    def value_of(self, chosen: Mask) -> float:
        """Return the value of a choice that is offered."""
        return self.problem.value(chosen)

    def learn_values(self, value: Callable[[Mask], float | None], only: bool = False) -> None:
        """Note a function that knows the values of some choices, in case the edges are in files.

        With `only`, other choices are not worth a pass over the files, and are turned down.
        """

    def offer(self, core: BinaryProblem, chosen: Mask) -> bool:
        """Make a choice in a core the incumbent if it fits and is better, and say if it was."""
        problem, whole = self.problem, core.expand(chosen)
        if problem.is_max_cut and problem.adjacency.in_memory and not problem.budget.fits(whole):
            whole = problem.cheaper_sides(whole)
        value = self.value_of(whole) if problem.budget.fits(whole) else -math.inf
        with self.lock:
            better = value > self.incumbent.value + problem.rounding_error
            if better:
                self.incumbent = Incumbent(whole, value)
                self._record()
        return better

    def add_bound(self, bound: float, proved: bool = True) -> None:
        """Note a bound on the choices that beat `best_value`.

        It is not `proved` if it rests on an eigenvalue that was estimated from a random start.
        """
        with self.lock:
            if proved:
                self._proved_bound = min(self._proved_bound, bound)
            if bound < self._bound:
                self._bound = bound
                self._record()

    def _record(self) -> None:
        bound = self.bound if self._bound < math.inf else None
        self.history.append(Step(time.perf_counter() - self.run.began, self.best_value, bound))


class ReformulatedState(SolveState):
    """The state of a problem that has `replaced` a parent's core.

    It starts from the parent's incumbent and bound, and passes every improvement back.
    """

    def __init__(
        self, parent: SolveState, replaced: BinaryProblem, reformulation: Reformulation
    ) -> None:
        super().__init__(parent.run, reformulation.problem)
        self._parent, self._replaced, self._reformulation = parent, replaced, reformulation
        self.callers_state = parent.callers_state or parent
        self._bound = parent.bound
        # Making no move here need not mean making none there, so the two exchange incumbents.
        parent.offer(replaced, reformulation.to_original(self.incumbent.chosen))
        self._take_parents_incumbent()

    @property
    def best_value(self) -> float:
        """The better of this incumbent's value and the parent's, which may not exist here."""
        return max(self.incumbent.value, self._parent.best_value)

    @property
    def tolerance(self) -> float:
        return min(self._parent.tolerance, self.problem.grid / 2 or math.inf)

    @property
    def excess(self) -> float:
        """How much more the incumbent is worth here than anything that the parent has."""
        return self.best_value - self._parent.best_value

    @property
    def gap_reached(self) -> bool:
        return self._parent.gap_reached

    @property
    def is_done(self) -> bool:
        return self.is_optimal or self._parent.is_done

    def _take_parents_incumbent(self) -> None:
        self._taken_value = self._parent.best_value
        self.offer(
            self.problem, self._reformulation.from_original(self._parent.start_for(self._replaced))
        )

    def start_for(self, core: BinaryProblem) -> Mask:
        if self._parent.best_value > max(self._taken_value, self.incumbent.value + self.tolerance):
            self._take_parents_incumbent()
        return super().start_for(core)

    def offer(self, core: BinaryProblem, chosen: Mask) -> bool:
        better = super().offer(core, chosen)
        if better and self.incumbent.value > self._parent.best_value:
            self._parent.offer(
                self._replaced, self._reformulation.to_original(self.incumbent.chosen)
            )
        return better

    def add_bound(self, bound: float, proved: bool = True) -> None:
        super().add_bound(bound, proved)
        self._parent.add_bound(max(bound, self.best_value), proved)


class RivalState(SolveState):
    """The state of a problem whose choices are legal for a parent, but whose bounds are not.

    It is solved exactly as it would be alone, until its bound shows that it cannot beat the parent.
    """

    def __init__(
        self, parent: SolveState, problem: BinaryProblem, to_parent: Callable[[Mask], Mask]
    ) -> None:
        super().__init__(parent.run, problem)
        self._parent, self._to_parent = parent, to_parent
        self.callers_state = parent.callers_state or parent

    @property
    def is_done(self) -> bool:
        return super().is_done or self._bound < self._parent.best_value or self._parent.is_done

    def offer(self, core: BinaryProblem, chosen: Mask) -> bool:
        better = super().offer(core, chosen)
        if better:
            self._parent.offer(self._parent.problem, self._to_parent(self.incumbent.chosen))
        return better
