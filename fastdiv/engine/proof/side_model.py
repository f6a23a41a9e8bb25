"""The integer program for several sides, with variables for nodes on sides and edges within one.

Sides that no neighbour is at home on are interchangeable for a node, and telling them apart would
stall the search. So a node that has several such sides among its best is *loose*: it goes to a side
of its own. That can only raise the value. If a solution's loose nodes cannot all be given real
sides at no loss, those that fail get their variables after all.
"""

import numpy as np

from fastdiv.engine.labelling import LabellingProblem
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.proof.integer_program import Block, IntegerProgram, Precision
from fastdiv.kernels import csr
from fastdiv.kernels import side_scores as kernels
from fastdiv.kernels.arrays import Array, Mask

_LOOSE_FROM = 2  # A node with so many interchangeable best sides is loose.


class SideModel(IntegerProgram):
    """The program of an explicit problem with finite costs."""

    def __init__(self, problem: LabellingProblem, precision: Precision) -> None:
        graph, n = problem.graph, problem.size
        self._problem, self._precision = problem, precision
        rows = csr.owners(graph)
        lower = graph.indices < rows
        self._ends = rows[lower], graph.indices[lower].astype(np.int64)
        weights = graph.weights[lower] if graph.weights.size else np.ones(lower.sum())
        self._loss, self._away = problem.scale * weights, problem.worth.copy()
        self._away[np.arange(n), problem.home] = -np.inf
        self._best = self._away.max(1)
        spare = (self._away == self._best[:, None]) & (self._away > -np.inf)
        spare[rows, problem.home[graph.indices]] = False
        self._loose = spare.sum(1) >= _LOOSE_FROM
        self._build()

    def _build(self) -> None:
        problem, (first, second), n = self._problem, self._ends, self._problem.size
        home, edges = problem.home, n + np.arange(first.size)
        self._options = np.nonzero((self._away > -np.inf) & ~self._loose[:, None])
        number = np.full(self._away.shape, -1)
        number[self._options] = n + first.size + np.arange(self._options[0].size)
        values = np.concatenate(
            [np.where(self._loose, self._best, 0), -self._loss, self._away[self._options]]
        )
        self.unit = (
            problem.grid or problem.typical(values) * values.size / 2.0**self._precision.objective
        )
        self.objective, self.offset = values / self.unit, problem.base + problem.lost_at_home

        def where(mask: Mask, *columns: Array) -> Array:
            return np.column_stack(columns)[mask]

        blocks = [Block(where(home[first] == home[second], first, second, edges), [-1, -1, -1], -1)]
        for one, other in (first, second), (second, first):
            joins = number[one, home[other]]
            blocks.append(Block(where(joins >= 0, joins, other, edges), [1, -1, -1], 0))
        for column in number.T:
            a, b = column[first], column[second]
            blocks.append(Block(where((a >= 0) & (b >= 0), a, b, edges), [1, 1, -1], 1))
        counts = (number >= 0).sum(1)
        for count in np.unique(counts[~self._loose]).tolist():  # A node that moves takes one side.
            nodes = np.flatnonzero((counts == count) & ~self._loose)
            own = number[nodes][number[nodes] >= 0].reshape(nodes.size, count)
            variables = np.column_stack([nodes, own])
            blocks += [Block(variables, [-sign] + [sign] * count, 0) for sign in (1, -1)]
        super().__init__(problem.budget, self._precision.cost, blocks)

    def _within(self, side: Array) -> Mask:
        """Mark the edges within a side, except at loose nodes that have moved."""
        first, second = self._ends
        apart = self._loose & (side != self._problem.home)
        return (side[first] == side[second]) & ~(apart[first] | apart[second])

    def assignment(self, chosen: Choice) -> Mask:
        side, (nodes, sides) = self._problem.sides_of(chosen), self._options
        return np.concatenate([chosen != 0, self._within(side), side[nodes] == sides])

    def choice(self, assignment: Mask) -> tuple[Choice, bool]:
        problem, (nodes, sides) = self._problem, self._options
        taken = assignment[assignment.size - nodes.size :]
        moved = self._loose & assignment[: problem.size]
        side = problem.opened(moved)
        side[nodes[taken]] = sides[taken]
        kernels.send_in_turn(problem.graph, problem.terms, side, np.flatnonzero(moved))
        chosen, (first, second) = problem.choice_of(side), self._ends
        failed = moved & (self._away[np.arange(problem.size), side] < self._best)
        clash = side[first] == side[second]
        failed[first[clash]] = failed[second[clash]] = True
        if not (failed := failed & moved).any():
            return chosen, True
        self._loose = self._loose & ~failed
        self._build()
        return chosen, False
