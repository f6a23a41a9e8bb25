"""What the shared stages need of a problem's two relaxations."""

from typing import Any, NamedTuple, Protocol

from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.runtime.clock import Clock

LEAST_ROW = 1e-3
"""A row counts as at least this fraction of a typical one, which limits its step."""


class Fixing(NamedTuple):
    """The moves that stay `free`, and the choice that holds for all others."""

    free: Mask
    made: Choice


class LinearRelaxation(Protocol):
    """An iteration towards the optimum of a linear relaxation. Every iterate gives a bound."""

    passes: int
    pass_work: float
    """The time of a pass, in entries of the graph."""
    bound: float
    attained: float
    """About a value that the relaxation reaches, so that the bound will not fall below it."""

    @property
    def iterate(self) -> Any:
        """A saved point, from which an iteration on a restriction of the problem can go on."""

    def advance(self, passes: int, clock: Clock) -> None:
        """Do some passes, and update `bound` and `attained`."""

    def rounded(self) -> Choice:
        """Return the choice nearest to the iterate. It may not fit."""

    def fixing(self, target: float) -> Fixing:
        """Fix each move whose other values would lower the bound to less than `target`."""


class Ranges(Protocol):
    """The range of each move's gain, while some moves are made and others are still open."""

    open: Mask
    made: Mask

    def close(self, moves: Ints, made: bool) -> None:
        """Take open moves as made, or as left out."""

    def gains(self, moves: Ints) -> Floats:
        """Return these moves' gains beside the made ones, if the core needs them."""

    def of(self, moves: Ints) -> tuple[Floats, Floats, Floats]:
        """Return these moves' gains beside the made ones, their best cases and their worst.

        A worst case of -inf keeps a move from being taken as made.
        """
