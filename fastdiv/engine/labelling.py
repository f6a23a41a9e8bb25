"""The arithmetic of a problem in which each node is on one of several sides."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from fastdiv.engine.adjacency import InMemory
from fastdiv.engine.bounds.relaxations import Fixing
from fastdiv.engine.core import CoreProblem
from fastdiv.engine.presolve.postsolve import Choice, Selection, push
from fastdiv.engine.settings import WorkingSetSettings
from fastdiv.kernels import side_scores as kernels
from fastdiv.kernels.arrays import Floats, Ints, Mask, frozen
from fastdiv.kernels.side_scores import BEST, NOW, OPEN, Side, Sides, Terms
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

_TABLE_BYTES = 24  # A table of scores and its temporary copies take this much for each entry.


class _Ranges:
    """The best case of each node's gain. No node is taken as made, since its side is not known."""

    def __init__(self, problem: "LabellingProblem", open_nodes: Mask) -> None:
        self._problem, self.open, self.made = problem, open_nodes, np.zeros(problem.size, bool)

    def close(self, moves: Ints, made: bool) -> None:
        self.open[moves] = False

    def gains(self, moves: Ints) -> Floats:
        return np.zeros(moves.size)  # The core takes its terms from a table instead.

    def of(self, moves: Ints) -> tuple[Floats, Floats, Floats]:
        found = self._problem.scan(self._problem.opened(self.open), moves)
        return found[:, BEST], found[:, BEST] + found[:, OPEN], np.full(moves.size, -np.inf)


@dataclass(frozen=True, eq=False, kw_only=True)
class LabellingProblem(CoreProblem):
    """Send nodes from home to other sides, for their worth there less the edges within a side.

    Such an edge loses `scale` times its weight, which must not be negative. A node's entry in a
    choice is 0 if it stays at home, and else its side plus 1.

    An explicit problem has a row of `worth` for each node, and neither `origin` nor `chance`. Any
    other holds nothing for each node and side, and reads its edges only by whole passes. There, a
    node that may be sent nowhere must be free or cost infinity, so that no peel keeps it as a move.
    """

    home: Sides
    worth: Floats
    """What each side adds to a node, or -inf if it may not be sent there. Home adds nothing."""
    scale: float
    origin: Sides | None = None
    """Where a node stays if it declines. If that is not its home, it may not be sent there."""
    chance: Floats = field(default_factory=lambda: np.empty(0))
    """The probability that each node goes where it is sent. It is empty if all are 1."""

    @cached_property
    def terms(self) -> Terms:
        """The problem as the kernels take it."""
        origin = self.home if self.origin is None else self.origin
        return kernels.sealed(Terms(self.home, origin, self.chance, self.worth, self.scale))

    @property
    def sides(self) -> int:
        return self.worth.shape[1]

    @property
    def ways(self) -> int:
        return self.sides - 1

    @property
    def is_presolved(self) -> bool:
        return self.origin is None and super().is_presolved

    def has_time_for(self, moves: float, tuned: WorkingSetSettings, clock: Clock) -> bool:
        return clock.overall > tuned.cell_seconds * moves * self.sides

    def no_moves(self) -> Choice:
        return np.zeros(self.size, Side)

    def sides_of(self, chosen: Choice) -> Sides:
        """Return each node's side under a choice, as a new array."""
        return np.where(chosen, chosen - Side(1), self.home).astype(Side, copy=False)

    def choice_of(self, side: Sides | Ints) -> Choice:
        return np.where(side == self.home, 0, side + 1).astype(Side, copy=False)

    def opened(self, nodes: Mask, chosen: Choice | None = None) -> Sides:
        """Return the sides under a choice, or at home, with these nodes marked as open."""
        side = self.home.copy() if chosen is None else self.sides_of(chosen)
        side[nodes] = self.sides
        return side

    def scan(self, side: Sides, nodes: Ints | None = None) -> Floats:
        """Return the table of `kernels.side_scores.gains`, for nodes in rising order or for all."""
        return self.adjacency.by_rows(partial(kernels.gains, self.terms, side), nodes)

    def scores(self, side: Sides, nodes: Ints) -> Floats:
        """Return what each side gains over home for these nodes, beside the others' sides."""
        memory.require(_TABLE_BYTES * nodes.size * self.sides, "a table of nodes and sides")
        return self.adjacency.by_rows(partial(kernels.scores, self.terms, side), nodes)

    def value(self, chosen: Choice) -> float:
        work = partial(kernels.shares, self.terms, self.sides_of(chosen))
        return self.base + float(self.adjacency.by_rows(work, np.flatnonzero(chosen)).sum())

    def gains(self, chosen: Choice) -> Floats:
        found = self.scan(self.sides_of(chosen))
        return np.where(chosen, found[:, NOW], found[:, BEST])

    def in_turn(self, order: Ints) -> tuple[Choice, Floats]:
        side = self.home.copy()
        added = kernels.send_in_turn(self.graph, self.terms, side, order)
        return self.choice_of(side), added

    @cached_property
    def strength(self) -> Floats:
        """The most that each node's edges can lose."""
        weighted = self.adjacency.weight_sample.size
        weight = self.adjacency.multiply(np.ones(self.size)) if weighted else self.degrees()
        return frozen(self.scale * weight * (self.chance if self.chance.size else 1.0))

    def quick_best_cases(self) -> Floats:
        """Return the most that each move can add, without reading the edges."""
        return self.strength + self.worth.max(1, initial=0)

    def round_up(self, gains: Floats) -> Floats:
        """Raise gains to the grid, so that values which are made of them stay on it."""
        return self.grid * np.ceil(gains / self.grid) if self.grid else gains

    def edge_strengths(self) -> Floats:
        return self.strength

    def row_bound(self) -> float:
        """Return the fractional knapsack of the nodes' best cases."""
        usable = self.budget.affordable
        best = self.ranges(usable).of(nodes := np.flatnonzero(usable))[1]
        return self.pad(self.base + self.budget.select(nodes).knapsack(best).total)

    def ranges(self, open_moves: Mask) -> _Ranges:
        return _Ranges(self, open_moves)

    def dominance(self) -> Fixing:
        """Keep at home each node that can never gain."""
        best = self.ranges(np.ones(self.size, bool)).of(np.arange(self.size))[1]
        return Fixing(best > 0, self.no_moves())

    def among(self, nodes: Ints, worth: Floats, **changes: Any) -> "LabellingProblem":
        """Return an explicit problem with these nodes, in rising order, and their edges.

        An edge keeps the part of its weight for which both ends go where they are sent.
        """
        whole = nodes.size == self.size
        graph = self.adjacency.load().graph if whole else self.adjacency.subgraph(nodes)
        if self.chance.size:
            chance = self.chance[nodes]
            both = np.repeat(chance, np.diff(graph.indptr)) * chance[graph.indices]
            graph = graph._replace(weights=both * graph.weights if graph.weights.size else both)
        colours = None if self.colours is None else np.searchsorted(nodes, self.colours)
        changes |= {"home": self.home[nodes], "origin": None, "chance": np.empty(0)}
        return replace(self, adjacency=InMemory(graph), worth=worth, colours=colours, **changes)

    def restrict(self, free: Mask, made: Choice | None = None) -> "LabellingProblem":
        kept, made = np.flatnonzero(free), self.no_moves() if made is None else made.copy()
        return self.among(
            kept,
            self.scores(self.opened(free, made), kept),
            budget=self._budget_for(kept, made),
            base=self.value(made),
            steps=push(self.steps, Selection(kept, made)),
        )

    def explicit(self) -> "LabellingProblem":
        return self if self.origin is None else self.restrict(self.budget.affordable)

    def _terms_of(self, order: Ints) -> dict[str, Any]:
        return {"home": self.home[order], "worth": self.worth[order]}

    @cached_property
    def lost_at_home(self) -> float:
        """What the edges of an explicit problem lose if no node moves."""
        within = partial(kernels.weight_within, self.home, True)
        return self.scale * float(self.adjacency.by_rows(within).sum()) / 2

    def optimum(self) -> Choice:
        best, budget = self.home.copy(), self.budget
        table = self.scores(best, np.arange(self.size))
        limits = budget.cost, budget.group, budget.limits.copy()
        depth = budget.max_moves
        kernels.best_of_all(
            self.graph, self.terms, table, *limits, depth, self.rounding_error, best
        )
        return self.choice_of(best)

    def without_waste(self, chosen: Choice) -> Choice:
        side = self.sides_of(chosen)
        while kernels.drop_idle(self.graph, self.terms, side):
            pass
        return self.choice_of(side)
