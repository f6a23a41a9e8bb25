"""A choice with every move's gain, from which a similar choice is reached without a whole pass."""

from typing import NamedTuple

import numpy as np

from fastdiv.engine.budget import Price
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.kernels.arrays import Floats, Mask, dot
from fastdiv.kernels.moves import make_moves


class Position(NamedTuple):
    """A choice and each move's gain beside it. Rounding errors add up, so they prove nothing."""

    problem: QuadraticProblem
    chosen: Mask
    gain: Floats

    @classmethod
    def at(cls, problem: QuadraticProblem, chosen: Mask) -> "Position":
        return cls(problem, chosen, problem.gains(chosen))

    def to(self, other: Mask) -> "Position":
        """Return the position of another choice. O(n + the degrees of the moves that differ)."""
        differing = np.flatnonzero(self.chosen != other)
        if differing.size > np.count_nonzero(other):
            return Position.at(self.problem, other)
        gain = self.gain.copy()
        make_moves(self.problem.moves, differing, self.chosen.copy(), gain)
        return Position(self.problem, other, gain)

    @property
    def value(self) -> float:
        return self.problem.base + dot(self.chosen, self.problem.linear + self.gain) / 2

    @property
    def price(self) -> Price:
        """An estimate, if the choice is good, of what one more unit of each limit is worth."""
        return self.problem.budget.price(self.gain)
