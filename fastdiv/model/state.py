"""One solve in progress: its settings, the best answer so far, and the bounds on it."""

import math
import threading
import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastdiv.kernels.arrays import Mask
from fastdiv.model.encoding import MoveEncoding
from fastdiv.model.problem import BinaryProblem
from fastdiv.result import Step
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import Workers


class Answer(NamedTuple):
    chosen: Mask
    value: float


@dataclass(eq=False)
class RunState:
    """Solvers report here from any thread, in terms of whichever reduced problem they hold."""

    encoding: MoveEncoding
    budget: float
    clock: Clock
    workers: Workers
    seed: int = 0
    iterations: int | None = None
    backend: str | None = None
    began: float = field(default_factory=time.perf_counter)
    gap: float = 0.0  # that is small enough to stop at
    parent: "RunState | None" = None  # a run with another encoding that takes over our answers
    equivalent: bool = False  # whether the parent has the same optimum, and so takes our bounds too

    def __post_init__(self) -> None:
        self.problem = self.encoding.problem(self.budget)
        self.best = Answer(self.problem.nothing(), self.problem.base)
        self.done = 0.0  # the share of the planned work, for the progress bar
        self.history: list[Step] = []
        self.warnings: list[str] = self.parent.warnings if self.parent else []
        self._bound = self._proof = math.inf
        self.lock = threading.Lock()

    def stream(self, *key: int) -> np.random.SeedSequence:
        """A random stream that depends on the seed and the key alone, never on timing."""
        return np.random.SeedSequence(self.seed, spawn_key=key)

    @property
    def slack(self) -> float:
        size = max(abs(self.best.value), abs(self.problem.base))
        return self.problem.slack(0.0 if self.encoding.blurred else size)

    @property
    def bound(self) -> float:
        """Reductions keep only what could beat the answer, so their bounds may lie below it."""
        return self.best.value if self.closed else self._bound

    @property
    def closed(self) -> bool:
        """Whether the bound meets the answer, which leaves nothing to search for."""
        return self._bound <= self.best.value + self.slack

    @property
    def proved(self) -> bool:
        return self._proof <= self.best.value + self.slack

    @property
    def closing(self) -> float:
        """A bound under this proves the answer optimal, once it is rounded down to the grid."""
        grid = self.problem.grid
        return self.best.value + max(self.slack, 0.999 * grid - 4 * self.problem.noise)

    @property
    def enough(self) -> float:
        """A bound under this ends the solve."""
        value = self.best.value
        if value < 0:
            return max(self.closing, value / (1 + self.gap))
        return max(self.closing, value / (1 - self.gap))

    @property
    def content(self) -> bool:
        """Whether the caller's gap is reached, or the parent has nothing to gain from us."""
        if self.parent and not self.equivalent and self._bound < self.parent.best.value:
            return True
        return (
            self.gap > 0 and self.bound - self.best.value <= self.gap * abs(self.bound) < math.inf
        )

    @property
    def over(self) -> bool:
        return self.closed or self.content or self.clock.expired

    def offer(self, problem: BinaryProblem, chosen: Mask) -> None:
        """Keep a choice if it fits and is better. Ties keep the earlier one."""
        whole = problem.expand(chosen)
        if self.problem.mirror and not self.problem.fits(whole):
            whole = self.problem.cheaper_half(whole)
        value = self.problem.value(whole) if self.problem.fits(whole) else -math.inf
        with self.lock:
            better = value > self.best.value + self.problem.noise
            if better:
                self.best = Answer(whole, value)
                self._record()
        if better:
            self.pass_on()

    def pass_on(self) -> None:
        """Offer the answer to the parent."""
        if self.parent:
            exposure = self.encoding.exposure(self.best.chosen)
            self.parent.offer(self.parent.problem, self.parent.encoding.choice(exposure))

    def tighten(self, bound: float, proof: bool = True) -> None:
        """Note a bound on every choice that beats the answer.

        One that rests on an iterative eigenvalue is no `proof`.
        """
        with self.lock:
            if proof and bound < self._proof:
                self._proof = bound
            if bound < self._bound:
                self._bound = bound
                self._record()
        if self.parent and self.equivalent:
            self.parent.tighten(max(bound, self.best.value), proof)

    def note_progress(self, done: float) -> None:
        (self.parent if self.parent and self.equivalent else self).done = done

    def _record(self) -> None:
        bound = self.bound if self._bound < math.inf else None
        self.history.append(Step(time.perf_counter() - self.began, self.best.value, bound))
