"""An integer program in 0/1 variables, as the back ends take it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastdiv.engine.budget import Budget
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.kernels.arrays import Array, Floats, Mask
from fastdiv.runtime.clock import Clock


class Block(NamedTuple):
    """Constraints of one form.

    For each row of `variables`, Σ coefficients · variables <= limit, in integers.
    """

    variables: Array
    coefficients: list[int]
    limit: int


class Precision(NamedTuple):
    """The bits to which a back end wants the objective and the costs scaled."""

    objective: int
    cost: int


class Stopping(NamedTuple):
    """A back end's seed, and its limits: a gap, an effort, and a fraction of the time left."""

    seed: int
    enough: float
    effort: float
    time: float


class Found(NamedTuple):
    """What a back end returns."""

    chosen: Mask | None  # The values of all variables.
    bound: float  # In the model's units, or inf if there is none.
    finished: bool
    error: float = 0.0  # By how much a finished solution may still fall short.


class IntegerProgram(ABC):
    """Maximise `offset` + `unit` times objective · variables. Variable i says if move i is made."""

    objective: Floats
    unit: float
    offset: float

    def __init__(self, budget: Budget, cost_bits: int, blocks: list[Block]) -> None:
        """Take the blocks of a model, and add those of the limits. Costs must be finite."""
        every = np.arange(budget.cost.size)
        self._cost, self._blocks = budget.cost, blocks
        self._limits = [(every, budget.capacity), *(budget.by_group(every) * budget.has_quotas)]
        for members, limit in self._limits:
            if budget.cost[members].sum() > limit:
                # Rounding costs down can only admit more choices; `exclude` removes those found.
                step = 2.0 ** max(math.ceil(math.log2(limit)) - cost_bits, 0)
                costs = (budget.cost[members] // step).astype(np.int64).tolist()
                self._blocks.append(Block(members[None], costs, int(limit // step)))

    @abstractmethod
    def assignment(self, chosen: Choice) -> Mask:
        """Return the values of all variables for a choice, or for one that is no worse."""

    @abstractmethod
    def choice(self, assignment: Mask) -> tuple[Choice, bool]:
        """Return the choice that an assignment stands for, and whether it is worth as much.

        If it is not, the program changes so that it does not err in that way again.
        """

    def rows(self, clock: Clock) -> Iterator[tuple[list[int], list[int], int]]:
        """Yield the variables, coefficients and limit of each constraint, until time is up."""
        for variables, coefficients, limit in self._blocks:
            for members in variables:
                if clock.expired:
                    return
                yield members.tolist(), coefficients, limit

    def exclude(self, chosen: Mask) -> None:
        """Rule out a choice that is over budget, and those that trade its moves for dearer ones."""
        for members, limit in self._limits:
            cost = self._cost[members]
            if cost[paid := chosen[members] & (cost > 0)].sum() > limit:
                cover = members[paid | (cost >= cost[paid].max())]
                self._blocks.append(Block(cover[None], [1] * len(cover), int(paid.sum()) - 1))
