"""The integer program: a 0/1 variable for each move, and for whether each edge's ends differ.

Inequalities on short cycles make the relaxation tight enough to branch on; the textbook model of
products is over a hundred times slower.
"""

import math
from collections.abc import Iterator

import numpy as np

from fastdiv.engine.proof.cycles import frustrated_cycles
from fastdiv.engine.proof.integer_program import Block, IntegerProgram, Precision
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import ProgramSettings
from fastdiv.kernels.arrays import Array, Floats, Mask
from fastdiv.kernels.moves import interacting_pairs


class Model(IntegerProgram):
    """The program that maximises objective · variables, for a problem with finite costs.

    Coefficients are scaled to the precision. Few `seconds` mean fewer cycles.
    """

    def __init__(
        self,
        problem: QuadraticProblem,
        precision: Precision,
        tuned: ProgramSettings,
        seconds: float = math.inf,
    ) -> None:
        moves, n = problem.moves, problem.size
        self._size = n
        first, second, joint = interacting_pairs(moves)
        first, second = first[joint != 0].astype(np.int64), second[joint != 0].astype(np.int64)
        self._ends = first, second
        # x y = (x + y - (x xor y)) / 2
        values = np.append(moves.linear + problem.interaction_sums / 2, -joint[joint != 0] / 2)
        self.unit = problem.grid or problem.typical(values) * values.size / 2.0**precision.objective
        if problem.grid and (np.rint(2 * values / problem.grid) % 2).any():
            self.unit /= 2  # An interaction on the grid may have its half between two steps.
        self.objective, self.offset = values / self.unit, problem.base

        wanted, edges = values[n:] > 0, np.column_stack([n + np.arange(first.size), first, second])
        blocks = [
            Block(edges[wanted], [1, -1, -1], 0),
            Block(edges[wanted], [1, 1, 1], 2),
            Block(edges[~wanted], [-1, 1, -1], 0),
            Block(edges[~wanted], [-1, -1, 1], 0),
            *_cycle_blocks(
                n, frustrated_cycles(n, first, second, values[n:], tuned, seconds), values
            ),
        ]
        super().__init__(problem.budget, precision.cost, blocks)
        self._pinned = problem.redundant_move(problem.degrees())
        if self._pinned is not None:
            self._blocks.append(Block(np.array([[self._pinned]]), [1], 0))

    def assignment(self, chosen: Mask) -> Mask:
        """Return the values of all variables for a choice, or for its equally good opposite."""
        if self._pinned is not None and chosen[self._pinned]:
            chosen = ~chosen
        return np.append(chosen, chosen[self._ends[0]] ^ chosen[self._ends[1]])

    def choice(self, assignment: Mask) -> tuple[Mask, bool]:
        return assignment[: self._size], True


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
