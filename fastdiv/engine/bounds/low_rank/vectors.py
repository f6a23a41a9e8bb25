"""What the low-rank relaxations of all models share, and what their schedule needs of them."""

from abc import ABC, abstractmethod
from typing import Protocol

from fastdiv.engine.bounds.low_rank.dual import Dual
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.problem import Problem
from fastdiv.engine.settings import Settings
from fastdiv.runtime.clock import Clock

TURN_WORK, PRICING_WORK, STEP_WORK = 4, 15, 1.3
"""The measured time, in plain passes, to turn all vectors, to fix the multipliers, and for a step
of Lanczos. Allowances are counted with these."""

JOB_ENTRIES = 4096
"""The entries in a job. A colour must have several jobs for threads to share it."""


class Settling(Protocol):
    """A copy of the vectors that converges at fixed multipliers, which the dual point needs."""

    def after(self, rounds: int, clock: Clock) -> Dual:
        """Settle for more rounds, and return the dual point that the gradients' lengths give."""


class VectorRelaxation(ABC):
    """A unit vector for each move of a problem with finite costs, and the cuts' multipliers."""

    problem: Problem
    settings: Settings
    entries: int
    work: float
    """The work done so far, in plain passes over the entries."""
    shared: bool
    """Whether threads can share a pass."""
    has_edge_cuts: bool = True

    @abstractmethod
    def turn(self, rounds: int, clock: Clock) -> None:
        """Turn the vectors, with the cuts' multipliers held still."""

    @abstractmethod
    def cut(self, rounds: int, clock: Clock, averaged: bool = True) -> None:
        """Move vectors and multipliers together, and note their means if they may be `averaged`."""

    @abstractmethod
    def round_work(self, triangles: bool = False) -> float:
        """Return the work of a round of `cut`. With `triangles`, assume at least a usual pool."""

    @abstractmethod
    def rounded(self, tilt: float) -> Choice:
        """Return the choice nearest to the vectors, after a random push of about this size."""

    @abstractmethod
    def fix_multipliers(self) -> Settling:
        """Compute the Lagrangian at the multipliers' means, in double precision."""

    def can_add_triangles(self) -> bool:
        return False

    def separate(self, clock: Clock) -> None:
        """Replace the triangle cuts that do not bind by those that the vectors violate most."""
        raise NotImplementedError
