"""The integer program: a 0/1 variable for each move, and for whether each edge's ends differ.

Inequalities on short cycles make the relaxation tight enough to branch on; the textbook model of
products is over a hundred times slower.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastdiv.engine.proof.cycles import frustrated_cycles
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import ProgramSettings
from fastdiv.kernels.arrays import Array, Floats, Mask
from fastdiv.kernels.moves import interacting_pairs
from fastdiv.runtime.clock import Clock


class Block(NamedTuple):
    """Constraints of one form.

    For each row of `variables`, Σ coefficients · variables <= limit, in integers.
    """

    variables: Array
    coefficients: list[int]
    limit: int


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


class Model:
    """The program that maximises objective · variables, for a problem with finite costs.

    Coefficients are scaled to the given numbers of bits. Few `seconds` mean fewer cycles.
    """

    def __init__(
        self,
        problem: QuadraticProblem,
        objective_bits: int,
        cost_bits: int,
        tuned: ProgramSettings,
        seconds: float = math.inf,
    ) -> None:
        moves, n = problem.moves, problem.size
        self._problem = problem
        first, second, joint = interacting_pairs(moves)
        first, second = first[joint != 0].astype(np.int64), second[joint != 0].astype(np.int64)
        self._ends = first, second
        # x y = (x + y - (x xor y)) / 2
        values = np.append(moves.linear + problem.interaction_sums / 2, -joint[joint != 0] / 2)
        self.unit = problem.grid or problem.typical(values) * values.size / 2.0**objective_bits
        if problem.grid and (np.rint(2 * values / problem.grid) % 2).any():
            self.unit /= 2  # An interaction on the grid may have its half between two steps.
        self.objective: Floats = values / self.unit

        wanted, edges = values[n:] > 0, np.column_stack([n + np.arange(first.size), first, second])
        self._blocks = [
            Block(edges[wanted], [1, -1, -1], 0),
            Block(edges[wanted], [1, 1, 1], 2),
            Block(edges[~wanted], [-1, 1, -1], 0),
            Block(edges[~wanted], [-1, -1, 1], 0),
            *_cycle_blocks(
                n, frustrated_cycles(n, first, second, values[n:], tuned, seconds), values
            ),
        ]
        self._limits = [(np.arange(n), moves.capacity)]
        if problem.budget.has_quotas:
            self._limits += problem.budget.by_group(np.arange(n))
        for members, limit in self._limits:
            if moves.cost[members].sum() > limit:
                # Rounding costs down can only admit more choices; `exclude` removes those found.
                step = 2.0 ** max(math.ceil(math.log2(limit)) - cost_bits, 0)
                costs = (moves.cost[members] // step).astype(np.int64).tolist()
                self._blocks.append(Block(members[None], costs, int(limit // step)))
        self._pinned = problem.redundant_move(problem.degrees())
        if self._pinned is not None:
            self._blocks.append(Block(np.array([[self._pinned]]), [1], 0))

    def rows(self, clock: Clock) -> Iterator[tuple[list[int], list[int], int]]:
        """Yield the variables, coefficients and limit of each constraint, until time is up."""
        for variables, coefficients, limit in self._blocks:
            for members in variables:
                if clock.expired:
                    return
                yield members.tolist(), coefficients, limit

    def assignment(self, chosen: Mask) -> Mask:
        """Return the values of all variables for a choice, or for its equally good opposite."""
        if self._pinned is not None and chosen[self._pinned]:
            chosen = ~chosen
        return np.append(chosen, chosen[self._ends[0]] ^ chosen[self._ends[1]])

    def exclude(self, chosen: Mask) -> None:
        """Rule out a choice that is over budget, and those that trade its moves for dearer ones."""
        for members, limit in self._limits:
            cost = self._problem.budget.cost[members]
            if cost[paid := chosen[members] & (cost > 0)].sum() > limit:
                cover = members[paid | (cost >= cost[paid].max())]
                self._blocks.append(Block(cover[None], [1] * len(cover), int(paid.sum()) - 1))


def _cycle_blocks(n: int, frustrated: tuple[Array, Array], values: Floats) -> Iterator[Block]:
    """Yield an inequality for each frustrated cycle.

    The ends differ on an even number of a cycle's edges. So if an odd number of them gain by that,
    at least one edge must go without its gain.
    """
    for cycles in frustrated:
        variables = n + np.take_along_axis(cycles, np.argsort(-values[n + cycles], axis=1), axis=1)
        wanted, length = (values[variables] > 0).sum(1), cycles.shape[1]
        for count in (1, 3):
            yield Block(
                variables[wanted == count], [1] * count + [-1] * (length - count), count - 1
            )
