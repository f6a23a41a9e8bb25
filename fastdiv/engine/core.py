"""What the stages that all models share need of a problem whose terms are at hand."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from fastdiv.engine.adjacency import InMemory, require_copy
from fastdiv.engine.bounds.low_rank.vectors import VectorRelaxation
from fastdiv.engine.bounds.relaxations import Fixing, LinearRelaxation, Ranges
from fastdiv.engine.budget import Budget, PriceRange
from fastdiv.engine.presolve.postsolve import Choice, Selection, push
from fastdiv.engine.problem import Problem
from fastdiv.engine.proof.integer_program import IntegerProgram, Precision
from fastdiv.engine.settings import Settings, WorkingSetSettings
from fastdiv.kernels import csr, team
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.ordering import greedy_colours, permuted
from fastdiv.runtime.clock import Clock

SHARED_FROM = 400_000
"""With fewer entries, passing the moves' state between cores outweighs the work on it."""

_MOST_DENSE = 200  # Enumeration keeps dense tables, so it takes at most so many moves.


class Forgiveness(NamedTuple):
    """What the moves that a screening keeps need not pay for their edges to the `screened` ones."""

    screened: Mask
    level: Floats
    """The most that each kept move pays for those edges."""
    slack: Floats
    """The most that this adds to its best case."""


class Peeled(NamedTuple):
    """The outcome of the peel. A move that is neither `open` nor `made` is left out."""

    prices: PriceRange
    open: Mask
    made: Mask
    slack: Floats
    """What a choice's priced value loses at least by going against each move's decision. These
    losses add up."""
    gain: Floats
    """What each open or made move gains beside the made ones, in the order of the moves."""
    forgiveness: Forgiveness | None
    placeholders: Ints
    """The made moves that stand for any move of their node; see `CoreProblem.placeholders`."""
    rounds: list[Ints]
    """The moves that each round decided. The screening decided the others that are not open."""


class Screening(NamedTuple):
    """The moves that stay open before the peel's first round, and the others' best cases."""

    open: Mask
    worth: Floats
    forgiveness: Forgiveness | None = None


class Cooling(NamedTuple):
    """The schedule of one run of annealing. Under a time limit, it may take fewer sweeps."""

    hot: float
    cold: float
    sweeps: int
    seed: np.random.SeedSequence


@dataclass(frozen=True, eq=False, kw_only=True)
class CoreProblem(Problem):
    """A problem that can be peeled, restricted, searched, relaxed and enumerated.

    Only an `explicit` one need support the methods from `optimum` on.
    """

    colours: Ints | None = None
    """The borders of runs of moves that share no edge, once `coloured` has made them."""

    @property
    def graph(self) -> csr.Graph:
        return self.adjacency.graph

    @property
    def usable(self) -> Mask:
        """The moves that fit on their own, and may change the value."""
        return self.budget.affordable

    @property
    def ways(self) -> int:
        """The most ways in which one move can be made."""
        return 1

    @abstractmethod
    def gains(self, chosen: Choice) -> Floats:
        """Return what each move adds beside the other chosen ones: as it is made, or at best."""

    @abstractmethod
    def in_turn(self, order: Ints) -> tuple[Choice, Floats]:
        """Make these moves one after another. Return the choice, and what each added."""

    @abstractmethod
    def reach(self, start: Choice, value: float, clock: Clock) -> Choice:
        """Add moves to a start until it is worth `value`, then undo those that it can spare."""

    @abstractmethod
    def screen(self, threshold: Floats, tuned: WorkingSetSettings, clock: Clock) -> Screening:
        """Set aside the moves that plainly cannot gain more than their threshold."""

    @abstractmethod
    def ranges(self, open_moves: Mask) -> Ranges:
        """Return the ranges of the gains, for the peel."""

    @abstractmethod
    def priced_core(self, peeled: Peeled) -> "CoreProblem":
        """Return the explicit problem that the peel leaves; see `presolve.working_set`."""

    @abstractmethod
    def restrict(self, free: Mask, made: Choice | None = None) -> "CoreProblem":
        """Return the explicit problem over the `free` moves, with the others as in `made`."""

    @abstractmethod
    def explicit(self) -> "CoreProblem":
        """Return the problem with the terms of each move written out, as most kernels need."""

    @abstractmethod
    def optimum(self) -> Choice:
        """Return the best choice that fits, by trying them all."""

    @abstractmethod
    def dominance(self) -> Fixing:
        """Fix the moves that their best and worst cases decide."""

    @abstractmethod
    def linear_relaxation(self, start: Choice, before: Any = None) -> LinearRelaxation:
        """Set up the linear relaxation near a good choice, or at an `iterate` from `before`."""

    @abstractmethod
    def vector_relaxation(
        self, start: Choice, settings: Settings, rng: np.random.Generator
    ) -> VectorRelaxation:
        """Set up the low-rank relaxation near a good choice."""

    @abstractmethod
    def bound_bytes(self, entries: float, moves: int) -> float:
        """Return the peak memory of the bound on a core of this kind and of that size."""

    @abstractmethod
    def edge_strengths(self) -> Floats:
        """Return the sum of the sizes of each move's interactions, which sets the temperatures."""

    @abstractmethod
    def anneal(
        self, starts: Sequence[Choice], cooling: Cooling, settings: Settings, clock: Clock
    ) -> Choice:
        """Cool from the starts, and return the best outcome, repaired so that it fits."""

    @abstractmethod
    def merged(self, best: Choice, others: Sequence[Choice], clock: Clock) -> Choice:
        """Return a choice that is at least as good as all of these."""

    @abstractmethod
    def program(self, precision: Precision, settings: Settings, seconds: float) -> IntegerProgram:
        """Return the integer program."""

    @abstractmethod
    def _terms_of(self, order: Ints) -> dict[str, Any]:
        """Return the fields that hold something for each move, in another order."""

    def has_time_for(self, moves: float, tuned: WorkingSetSettings, clock: Clock) -> bool:
        """Whether there is time to write out the terms of so many moves, beyond their edges."""
        return True

    def core_size(self, peeled: Peeled, tuned: WorkingSetSettings) -> float:
        """Return the open moves, as a multiple of the most that repay losing the budget's term."""
        linked = np.count_nonzero(self.budget.affordable & (self.degrees() > 0))
        most = tuned.most_open * (tuned.with_placeholders if peeled.placeholders.size else 1)
        return int(peeled.open.sum()) / (most * max(int(linked), 1))

    def placeholders(self, open_moves: Mask, price: Floats) -> tuple[Ints, Floats]:
        """Return the first of each pair of moves of which the better surely pays, and by how much.

        The peel takes them as made, and `priced_core` leaves open which of the two is.
        """
        return np.empty(0, np.int64), np.empty(0)

    @property
    def is_presolved(self) -> bool:
        """Whether it is explicit, and has finite costs only."""
        return bool(self.budget.affordable.all())

    def affordable(self) -> "CoreProblem":
        """Return the explicit problem with finite costs only."""
        return self if self.is_presolved else self.restrict(self.budget.affordable)

    def is_tiny(self, settings: Settings) -> bool:
        if self.size > _MOST_DENSE or self.budget.prices:
            return False
        choices = of_this_size = 1
        for size in range(1, self.budget.max_moves + 1):
            of_this_size = of_this_size * (self.size - size + 1) * self.ways // size
            choices += of_this_size
        return choices <= settings.branching.most_choices

    def coloured(self) -> Self:
        """Return the same problem with its moves sorted by colour, and then by falling degree.

        Moves of one colour share no edge, so threads can update them at once. Rows of like length
        follow each other, which lets the processor predict where each loop ends.
        """
        require_copy(self.adjacency, self.pass_work, self.size)
        order = np.argsort(-self.degrees(), kind="stable")
        colour = greedy_colours(self.graph, order)
        order = order[np.argsort(colour[order], kind="stable")]
        return replace(
            self,
            adjacency=InMemory(permuted(self.graph, order)),
            budget=self.budget.select(order),
            steps=push(self.steps, Selection(order, self.no_moves())),
            colours=np.cumsum(np.bincount(colour)),
            **self._terms_of(order),
        )

    def phases(self, block: int) -> list[Ints]:
        """Return the borders of each colour's jobs, or of one job if threads would not pay."""
        if self.colours is None or self.pass_work < SHARED_FROM:
            return [np.array([0, self.size])]
        indptr, runs = self.adjacency.indptr, pairwise(np.unique(self.colours))
        return [first + team.blocks(indptr[first : last + 1], block) for first, last in runs]

    def unbudgeted(self) -> Self:
        return self._freed_within(self.budget.capacity)

    def _freed_within(self, cost: float) -> Self:
        """Return the problem with every move free if all cost at most this, or else itself."""
        if self.budget.has_quotas or self.budget.prices or self.budget.cost.sum() > cost:
            return self
        return replace(self, budget=Budget.unlimited(np.ones(self.size, bool)))

    def _budget_for(self, kept: Ints, made: Choice) -> Budget:
        """Return what is left for the kept moves. If they all fit, they are free."""
        budget, every = self.budget.remaining(kept, made), np.ones(kept.size, bool)
        return Budget.unlimited(every) if budget.fits(every) and not budget.prices else budget

    def _priced_budget(self, peeled: Peeled) -> Budget:
        """Return what is left for the open moves, with the prices of the peel."""
        priced = replace(self.budget, prices=peeled.prices)
        return priced.remaining(np.flatnonzero(peeled.open), peeled.made)
