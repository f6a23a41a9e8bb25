"""One 0/1 variable for each move, and one for each edge that tells whether its ends differ.

Triangle inequalities on those make the relaxation tight enough to branch on; the textbook model
of products is over a hundred times slower.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from fastdiv.arrays import Array, Floats, Mask
from fastdiv.clock import Clock
from fastdiv.kernels.moves import interacting_pairs
from fastdiv.problem import Problem

_TRIANGLES_PER_EDGE = 10
_MOST_WEDGES = 5_000_000


class Block(NamedTuple):
    """For each row of `variables`: Σ coefficients · variables <= limit, in integers."""

    variables: Array
    coefficients: list[int]
    limit: int


class Found(NamedTuple):
    """What a back end returns."""

    chosen: Mask | None  # over all variables
    bound: float  # in the model's units; inf if there is none
    finished: bool


class Model:
    """Maximise objective · variables. Costs must be finite."""

    def __init__(self, problem: Problem, objective_bits: int, cost_bits: int) -> None:
        moves, n = problem.moves, problem.size
        self._problem = problem
        first, second, joint = interacting_pairs(moves)
        first, second = first[joint != 0].astype(np.int64), second[joint != 0].astype(np.int64)
        self._ends = first, second
        # x y = (x + y - (x xor y)) / 2
        values = np.append(moves.linear + problem.interact(np.ones(n)) / 2, -joint[joint != 0] / 2)
        self.unit = problem.grid or float(np.abs(values).sum()) / 2.0**objective_bits or 1.0
        self.objective: Floats = values / self.unit

        wanted, edges = values[n:] > 0, np.column_stack([n + np.arange(first.size), first, second])
        self._blocks = [
            Block(edges[wanted], [1, -1, -1], 0),
            Block(edges[wanted], [1, 1, 1], 2),
            Block(edges[~wanted], [-1, 1, -1], 0),
            Block(edges[~wanted], [-1, -1, 1], 0),
            *_triangles(n, first, second, values),
        ]
        if moves.cost.sum() > moves.capacity:
            # Rounding costs down can only admit more choices; `exclude` removes those found.
            step = 2.0 ** max(math.ceil(math.log2(moves.capacity)) - cost_bits, 0)
            costs = (moves.cost // step).astype(np.int64).tolist()
            self._blocks.append(Block(np.arange(n)[None], costs, int(moves.capacity // step)))
        self._pinned = None
        if problem.mirror and not moves.cost.any():
            self._pinned = int(np.diff(moves.graph.indptr).argmax())
            self._blocks.append(Block(np.array([[self._pinned]]), [1], 0))

    def rows(self, clock: Clock) -> Iterator[tuple[list[int], list[int], int]]:
        """Variables, coefficients and limit of each constraint. It ends early with the clock."""
        for variables, coefficients, limit in self._blocks:
            for members in variables:
                if clock.expired:
                    return
                yield members.tolist(), coefficients, limit

    def assignment(self, chosen: Mask) -> Mask:
        """The values of all variables for a choice, or for its mirror image."""
        if self._pinned is not None and chosen[self._pinned]:
            chosen = ~chosen
        return np.append(chosen, chosen[self._ends[0]] ^ chosen[self._ends[1]])

    def exclude(self, chosen: Mask) -> None:
        """Rule out a choice that is over budget, and those that trade its moves for dearer ones."""
        cost = self._problem.moves.cost
        paid = chosen & (cost > 0)
        cover = np.flatnonzero(paid | (cost >= cost[paid].max()))
        self._blocks.append(Block(cover[None], [1] * len(cover), int(paid.sum()) - 1))


def _triangles(n: int, first: Array, second: Array, values: Floats) -> list[Block]:
    """A triangle has 0 or 2 differing pairs. Where the objective wants 1 or 3, say so."""
    degree = np.bincount(np.append(first, second), minlength=n)
    if not first.size or np.minimum(degree[first], degree[second]).sum() > _MOST_WEDGES:
        return []
    # Pointing each edge at its better connected end keeps the rows short.
    upward = degree[first] < degree[second]
    tail, head = np.where(upward, first, second), np.where(upward, second, first)
    numbers = sp.csr_array((n + np.arange(tail.size), (tail, head)), shape=(n, n))
    from_tail, from_head = numbers[tail], numbers[head]
    one, other = (
        from_tail.multiply(from_head > 0).tocoo(),
        from_head.multiply(from_tail > 0).tocoo(),
    )
    triangles = np.column_stack([n + one.row, one.data, other.data])
    triangles = triangles[(values[triangles] > 0).sum(1) % 2 == 1]
    strongest = np.argsort(-np.abs(values[triangles]).min(1), kind="stable")
    triangles = triangles[strongest[: _TRIANGLES_PER_EDGE * tail.size]]
    triangles = np.take_along_axis(triangles, np.argsort(-values[triangles], axis=1), axis=1)
    all_three = values[triangles[:, 2]] > 0
    return [
        Block(triangles[all_three], [1, 1, 1], 2),
        Block(triangles[~all_three], [1, -1, -1], 0),
    ]
