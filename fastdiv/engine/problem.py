"""What the main loop needs of any problem."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from fastdiv.engine.adjacency import Adjacency
from fastdiv.engine.budget import Budget
from fastdiv.engine.plan import Plan
from fastdiv.engine.presolve.postsolve import Choice, Selection, Steps
from fastdiv.engine.settings import Settings
from fastdiv.kernels.arrays import Floats, Ints, Mask, dot
from fastdiv.runtime.clock import Clock

_RELATIVE_ERROR = 1e-12  # This much of a bound's gain covers the rounding of its own sums.


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(ABC):
    """Choose moves within the budget so that the value is largest. Moves interact along edges.

    A problem that presolve has derived gives the values of the whole, however many moves are fixed.
    """

    plan: ClassVar[Plan]

    adjacency: Adjacency
    budget: Budget
    base: float
    """The value of making no move."""
    grid: float
    """Every value is `base` plus a multiple of this. It is 0 if there is no such unit."""
    rounding_error: float
    """The most by which a computed value can be wrong."""
    ceiling: float = math.inf
    """A value that no choice exceeds, and that is known without any work."""
    steps: Steps = ()
    """The steps by which presolve derived it from the problem of its state."""

    @classmethod
    def like(cls, other: "Problem", **changes: Any) -> Self:
        """Return a problem of this kind that has the fields of another, except for the changes."""
        names = [each.name for each in fields(cls) if each.name not in changes]
        return cls(**{name: getattr(other, name) for name in names}, **changes)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle without the cached values, and make the arrays read-only again on arrival."""
        return partial(type(self), **{f.name: getattr(self, f.name) for f in fields(self)}), ()

    @abstractmethod
    def value(self, chosen: Choice) -> float:
        """Return the value of a choice."""

    @abstractmethod
    def row_bound(self) -> float:
        """Return a bound that takes one pass over the graph."""

    @abstractmethod
    def wide_core(self, settings: Settings, clock: Clock) -> "Problem":
        """Return a problem in memory whose bounds hold for this one, for a bound with no solve."""

    def value_in(self, core: "Problem", chosen: Choice) -> float:
        """Return the value of an expanded choice: from the core's fewer edges, if it knows it."""
        if core.steps and core.keeps_value(chosen):
            return core.value(core.project(chosen))
        return self.value(chosen)

    def no_moves(self) -> Choice:
        return np.zeros(self.size, bool)

    def polish(self, start: Choice, clock: Clock) -> Choice:
        """Return a choice near `start` that fits, and that no single move improves.

        A problem that has no local search returns `start` itself, here and in `explore`.
        """
        return start

    def explore(
        self, start: Choice, steps: int, rng: np.random.Generator, settings: Settings, clock: Clock
    ) -> Choice:
        """Return the best choice that so many random steps reach from a polished start."""
        return start

    def fitted(self, chosen: Choice) -> Choice | None:
        """Return the choice if it fits, or else an equally good one that does, or else None."""
        return chosen if self.budget.fits(chosen) else None

    def without_waste(self, chosen: Choice) -> Choice:
        """Return a choice that is as good, without the moves that add nothing."""
        return chosen

    def unbudgeted(self) -> Self:
        """Return the problem with every move free if that has the same optimum, or else itself."""
        return self

    def is_tiny(self, settings: Settings) -> bool:
        """Whether it is quickest to try every choice."""
        return False

    def rival(self) -> "Problem | None":
        """Return another problem whose optimum is no better, but whose answer might be."""
        return None

    @property
    def size(self) -> int:
        return self.budget.cost.size

    @property
    def edges(self) -> int:
        return self.adjacency.entries // 2

    @property
    def pass_work(self) -> int:
        """The work of one pass over the problem, counted in entries of the graph."""
        return self.adjacency.entries + self.size

    @property
    def sweep_slowness(self) -> float:
        """The time of a sweep of annealing, as a multiple of that with terms of one size."""
        return 1

    def degrees(self) -> Ints:
        """Return the length of the row that each move reads."""
        return np.diff(self.adjacency.indptr)

    def work_among(self, moves: Mask | None = None) -> float:
        """Estimate the entries of the graph among some moves, or among all. O(n).

        It assumes that the moves' edges lead to each other as often as they would at random.
        """
        ends = float(self.degrees().sum()) if moves is None else dot(self.degrees(), moves * 1.0)
        return ends**2 / max(self.adjacency.entries, 1)

    def expand(self, chosen: Choice) -> Choice:
        """Undo presolve: translate a choice to the problem of the state, as a new array."""
        for step in reversed(self.steps):
            chosen = step.to_original(chosen)
        return chosen if self.steps else chosen.copy()

    def project(self, whole: Choice) -> Choice:
        """Translate a choice the other way, as a new array. It may not fit."""
        for step in self.steps:
            whole = step.from_original(whole)
        return whole if self.steps else whole.copy()

    def keeps_value(self, whole: Choice) -> bool:
        """Whether a choice is worth the same here, after `project`."""
        for step in self.steps:
            if not step.keeps_value(whole):
                return False
            whole = step.from_original(whole)
        return True

    def numbers(self) -> Ints:
        """Return each move's number in the problem from which these moves were selected."""
        last = self.steps[-1] if self.steps else None
        return last.origin if isinstance(last, Selection) else np.arange(self.size)

    def typical(self, values: Floats) -> float:
        """Return the mean absolute value, raised above the rounding error so that it can divide."""
        return max(float(np.abs(values).mean()) if values.size else 0.0, self.rounding_error) or 1.0

    def pad(self, bound: float) -> float:
        """Raise a computed bound by enough to cover its rounding errors."""
        return bound + self.rounding_error + _RELATIVE_ERROR * abs(bound - self.base)

    def round_down(self, bound: float) -> float:
        """Return the largest value on the grid that does not pass `bound`."""
        if not self.grid or not math.isfinite(bound):
            return bound
        return self.base + self.grid * math.floor((self.pad(bound) - self.base) / self.grid)
