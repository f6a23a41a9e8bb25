"""The state of one solve: its request, its incumbent and its bound."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np

from fastdiv.engine.effort import Effort
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.problem import Problem
from fastdiv.engine.settings import Settings
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import Workers

Backend = Literal["sdp", "cp-sat", "mip"]

OPTIMALITY_TOLERANCE = 1e-9
"""The fraction of the value by which a choice may beat one that is called optimal."""

_ERRORS = 4  # Comparing a bound with a value involves up to this many rounding errors.
_ALMOST = 0.999  # This much of a step of the grid stays clear of the next value.


class Stream(IntEnum):
    """The keys of the stages' random streams."""

    LOCAL_SEARCH, WARM_UP, ANNEALING, LOW_RANK, BRANCHING, PLANNED = range(6)


class Incumbent(NamedTuple):
    """The best choice found so far."""

    chosen: Choice
    value: float


def ignore(*_: object) -> None:
    """Do nothing. This is the default of each callback."""


@dataclass(eq=False)
class Run:
    """What all parts of one solve share: the request, the resources and the reports."""

    settings: Settings
    clock: Clock
    workers: Workers
    seed: int = 0
    must_prove: bool = False
    """Whether to go on until there is a proof, and to refuse where that is out of reach."""
    backend: Backend | None = None
    gap: float = 0.0
    """The relative gap at which the caller wants to stop."""
    tolerance: float = OPTIMALITY_TOLERANCE
    on_stage: Callable[[str, float, Problem], None] = ignore
    """Called after each stage with its name, its seconds and the core that it worked on."""
    progress: list[float] = field(default_factory=lambda: [0.0])
    """The fraction of the planned work that is done. Copies of the run share this list."""
    warnings: list[str] = field(default_factory=list)

    @property
    def is_patient(self) -> bool:
        """Whether the solve goes on until it has a proof, or until its time is up."""
        return self.must_prove or self.clock.timed

    def random_stream(self, *key: int) -> np.random.SeedSequence:
        """Return a random stream that depends on the seed and the key alone, never on timing."""
        return np.random.SeedSequence(self.seed, spawn_key=key)

    def rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(self.random_stream(*key))


class State:
    """The incumbent and the bound of one problem. Any thread may report to it.

    Stages work on *cores*, which presolve derives from that problem. A core holds an optimum,
    unless the incumbent is one. So its bounds hold only for choices that beat the incumbent.

    A core over other moves gets a state of its own, which has a `parent`. It starts from the
    parent's incumbent and bound, and passes every improvement back.
    """

    def __init__(self, run: Run, problem: Problem, parent: "State | None" = None) -> None:
        self.run, self._parent, self._as_core = run, parent, problem
        self.problem = replace(problem, steps=()) if problem.steps else problem
        self.incumbent = Incumbent(problem.no_moves(), problem.base)
        self.least_bound = parent.bound if parent else math.inf
        """The least bound that was noted. It may be under `best_value`."""
        self.expected_bound = math.inf
        """About the bound that the work in hand will give. It guides effort and proves nothing."""
        self.history: list[tuple[float, float, float]] = []
        """The time by `perf_counter`, the value and the bound at each improvement."""
        # The callbacks are given the state, since one that held it would delay freeing its arrays.
        self.on_choice: Callable[[State], object] = ignore
        self.on_bound: Callable[[State], object] = ignore
        self.give_up: Callable[[State], bool] = lambda state: False
        """A further reason to end all work on this problem."""
        self.granted_tolerance = (lambda: parent.tolerance) if parent else None
        self.lock = threading.Lock()
        self.proved_bound = math.inf
        """The least of its own bounds that does not rest on chance."""
        self.whole_work: float = parent.whole_work if parent else 0
        """The work of a pass over the problem from which it was peeled, or 0 if it was not."""
        self.swept: int = parent.swept if parent else 0
        """The sweeps of the longest annealing so far. No shorter run need follow."""
        self.share: float = parent.share if parent else 1
        """Its fraction of the core of which it is a part."""
        if parent:  # Making no move here need not mean making none there, so they exchange.
            parent.offer(problem, self.incumbent.chosen)
            self._take_incumbent(parent)

    @property
    def settings(self) -> Settings:
        return self.run.settings

    def skip(self, names: tuple[str, ...]) -> None:
        """Leave out these stages from now on, in this state and in those that derive from it."""
        self.run = replace(self.run, settings=self.settings.but(skip=self.settings.skip + names))

    def effort(self, core: Problem) -> Effort:
        return Effort(core, self.whole_work, self.share, self.settings.effort)

    @property
    def best_value(self) -> float:
        """The value that a choice must beat. The parent's best choice may not exist here."""
        return max(self.incumbent.value, self._parent.best_value if self._parent else -math.inf)

    @property
    def negligible_gap(self) -> float:
        """How far a bound may lie above `best_value` and not be worth more work."""
        return self.settings.low_rank.negligible_gap * abs(self.best_value)

    @property
    def tolerance(self) -> float:
        """How far a bound may lie above `best_value` and still prove it optimal."""
        size = max(abs(self.best_value), abs(self.problem.base))
        own = self.run.tolerance * size + _ERRORS * self.problem.rounding_error
        allowed = self.granted_tolerance() if self.granted_tolerance else own
        return min(allowed, self.problem.grid / 2 or math.inf)

    @property
    def bound(self) -> float:
        """A value that no choice exceeds by more than the tolerance."""
        return self.best_value if self.gap_closed else self.least_bound

    @property
    def gap_closed(self) -> bool:
        """Whether the bound meets `best_value`. That bound may rest on a random start."""
        return self.least_bound <= self.best_value + self.tolerance

    @property
    def is_optimal(self) -> bool:
        """Whether a bound that does not rest on chance meets `best_value`."""
        return self.proved_bound <= self.best_value + self.tolerance

    @property
    def is_done(self) -> bool:
        """Whether all work on this problem should end, as when the caller's gap is reached."""
        if self.is_optimal or self.give_up(self):
            return True
        if self._parent:
            return self._parent.is_done
        allowed = self.run.gap * abs(self.bound)
        reached = self.run.gap > 0 and self.bound - self.best_value <= allowed < math.inf
        return reached or self.run.clock.expired

    @property
    def should_stop(self) -> bool:
        """Whether all work should end, except for work that turns a closed gap into a proof."""
        return self.gap_closed or self.is_done

    @property
    def prune_threshold(self) -> float:
        """A bound under this proves `best_value` optimal, once it is rounded down to the grid."""
        problem, value = self.problem, self.best_value
        next_on_grid = problem.round_down(value) + _ALMOST * problem.grid
        own = max(value + self.tolerance, next_on_grid - _ERRORS * problem.rounding_error)
        return max(own, self._parent.prune_threshold) if self._parent else own

    @property
    def stop_threshold(self) -> float:
        """A bound under this ends the solve, by a proof or by the caller's gap."""
        value, gap = self.best_value, self.run.gap
        return max(self.prune_threshold, value / (1 + gap if value < 0 else 1 - gap))

    def _take_incumbent(self, parent: "State") -> None:
        self._taken_value = parent.best_value
        self.offer(self.problem, parent.start_for(self._as_core))

    def start_for(self, core: Problem) -> Choice:
        """Return the incumbent's moves within a core, as a start for a search. They may not fit."""
        if (parent := self._parent) and parent.best_value > max(
            self._taken_value, self.incumbent.value + self.tolerance
        ):
            self._take_incumbent(parent)
        return core.project(self.incumbent.chosen)

    def offer(self, core: Problem, chosen: Choice) -> None:
        """Make a choice in a core the incumbent, if it fits and is better."""
        whole = self.problem.fitted(core.expand(chosen))
        if whole is None or np.array_equal(whole, self.incumbent.chosen):
            return
        value = self.problem.value_in(core, whole)
        with self.lock:
            if not value > self.incumbent.value + self.problem.rounding_error:
                return
            self.incumbent = Incumbent(whole, value)
            self._record()
        if self._parent and value > self._parent.best_value:
            self._parent.offer(self._as_core, whole)
        self.on_choice(self)

    def add_bound(self, bound: float, *, proved: bool) -> None:
        """Note a bound on the choices that beat `best_value`.

        It is not `proved` if it rests on an eigenvalue that was estimated from a random start.
        """
        with self.lock:
            if proved:
                self.proved_bound = min(self.proved_bound, bound)
            if bound < self.least_bound:
                self.least_bound = bound
                self._record()
        if self._parent:
            bound = max(bound, self.best_value)
            rounded = self._parent.problem.round_down(bound + self.tolerance)
            self._parent.add_bound(max(min(bound, rounded), self._parent.best_value), proved=proved)
        self.on_bound(self)

    def expect(self, bound: float) -> None:
        """Note the `expected_bound`."""
        self.expected_bound = bound
        if self._parent:
            self._parent.expect(bound)

    def _record(self) -> None:
        self.history.append((time.perf_counter(), self.best_value, self.bound))
