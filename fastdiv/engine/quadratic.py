"""The arithmetic of a problem that is quadratic in binary moves.

The files in `problems` add a plan to it, and whatever is special about their kind.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from fastdiv.engine.adjacency import InMemory
from fastdiv.engine.budget import Budget, Price
from fastdiv.engine.core import CoreProblem, Peeled, Screening
from fastdiv.engine.gain_ranges import GainRanges
from fastdiv.engine.presolve.postsolve import Selection, Translation, push
from fastdiv.engine.settings import WorkingSetSettings
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask, frozen
from fastdiv.kernels.moves import Moves, drop_idle, make_moves, total_gain
from fastdiv.kernels.row_sums import top_sums
from fastdiv.runtime.clock import Clock


class Part(NamedTuple):
    """Some moves, in rising order, whose best choice does not depend on the other moves."""

    moves: Ints
    shared: int | None = None
    """The place among them of a move that an earlier part may have set already."""


@dataclass(frozen=True, eq=False, kw_only=True)
class QuadraticProblem(CoreProblem):
    """Choose moves within the budget so that `base` plus their total gain is largest.

    Move i gains `linear[i]` alone. If it is joined to move j by an edge of weight w, making both
    adds the interaction q_ij = -2 w step[i] step[j].
    """

    separator: ClassVar[int] = 2
    """What a part adds at best is again quadratic, if it hangs on at most so many moves."""

    step: Floats
    linear: Floats

    def __post_init__(self) -> None:
        frozen(self.step)
        frozen(self.linear)

    @property
    def usable(self) -> Mask:
        return self.budget.affordable & (self.step != 0)

    @cached_property
    def moves(self) -> Moves:
        """The problem as the kernels take it."""
        budget = self.budget
        limits = budget.cost, float(budget.capacity), budget.group, budget.quota
        return Moves(self.graph, self.step, self.linear, *limits, csr.narrowed(self.step))

    def value(self, chosen: Mask) -> float:
        if self.adjacency.in_memory:
            return self.base + total_gain(self.moves, chosen)
        return self.value_from(chosen, self.gains(chosen)[chosen])

    def value_from(self, chosen: Mask, gains: Floats) -> float:
        """Return the value of a choice, given the gain of each of its moves beside the others."""
        # Half of each move's interactions are its own, so the mean of its two gains is its part.
        return self.base + float((gains + self.linear[chosen]).sum()) / 2

    def gains(self, chosen: Mask) -> Floats:
        """Return what each move adds, given the other chosen moves."""
        if self.adjacency.in_memory:  # This reads only the rows of the chosen moves.
            gain = self.linear.copy()
            make_moves(self.moves, np.flatnonzero(chosen), self.no_moves(), gain)
            return gain
        gain = self.interact(chosen)
        return np.add(gain, self.linear, out=gain)

    def interact(self, vector: Floats | Mask) -> Floats:
        """Return Q @ vector, where Q is the matrix of the interactions."""
        product = self.adjacency.multiply(self.step * vector)
        product *= self.step
        product *= -2
        return product

    @cached_property
    def common_interaction(self) -> float:
        """The absolute value of every interaction if they all have the same, or else 0."""
        length = np.abs(self.step)
        alike = self.size and not self.adjacency.weight_sample.size and length.min() == length.max()
        return 2 * float(length[0]) ** 2 if alike else 0.0

    @property
    def sweep_slowness(self) -> float:
        return 1 if self.common_interaction else 3

    @cached_property
    def interaction_sums(self) -> Floats:
        """The row sums of Q."""
        return frozen(self.interact(np.ones(self.size)))

    @cached_property
    def interaction_sizes(self) -> Floats:
        """The row sums of |Q|."""
        if self.common_interaction:
            return frozen(np.multiply(self.degrees(), self.common_interaction))
        length = np.abs(self.step)
        return frozen(2 * length * self.adjacency.multiply(length, absolute=True))

    @cached_property
    def total_size(self) -> float:
        """The sum of the absolute values of all terms."""
        return float(np.abs(self.linear).sum() + self.interaction_sizes.sum() / 2)

    def ranges(self, open_moves: Mask) -> GainRanges:
        return GainRanges(self.adjacency, self.step, self.linear, open_moves)

    @property
    def _has_rows(self) -> bool:
        """Whether a kernel can read each move's interactions from a row of the graph."""
        return self.adjacency.in_memory

    def extreme_gains(self, sign: float) -> Floats:
        """Return each move's best case if `sign` is 1, or its worst case if it is -1.

        That is its linear term plus its interactions of that sign, or as many of them as can fit.
        """
        others = max(self.budget.max_moves - 1, 0)
        if each := self.common_interaction:  # The row sums then tell how many have that sign.
            count = self.interaction_sums / (sign * 2 * each)
            count += self.degrees() / 2  # The steps work in place, since n may be huge.
            np.minimum(np.rint(count, out=count), others, out=count)
            return np.add(self.linear, np.multiply(count, sign * each, out=count), out=count)
        if self._has_rows:
            return self.linear + sign * top_sums(self.moves, sign, False, others)
        return self.ranges(~self.no_moves()).of(np.arange(self.size))[1 if sign > 0 else 2]

    def row_bound(self) -> float:
        """Return the paper's third bound. O(m).

        If ℓ moves fit, it is the sum of the ℓ largest rows of Diag(linear) + Q / 2, each counted by
        its ℓ largest positive entries.
        """
        if not (count := self.budget.max_moves):
            return self.base
        if self._has_rows:
            rows = top_sums(self.moves, 0.5, True, count)
        else:
            rows = np.maximum(self.linear, 0) + (self.extreme_gains(1.0) - self.linear) / 2
        return self.pad(self.base + float(np.partition(rows, -count)[-count:].sum()))

    def screen(self, threshold: Floats, tuned: WorkingSetSettings, clock: Clock) -> Screening:
        if not self.common_interaction:
            return Screening(self.budget.affordable, np.zeros(self.size))
        best = np.where(self.budget.affordable, self.extreme_gains(1.0), 0)  # This takes O(n).
        return Screening(self.budget.affordable & (best > threshold), best)

    def edge_strengths(self) -> Floats:
        return self.interaction_sizes

    def in_turn(self, order: Ints) -> tuple[Mask, Floats]:
        chosen = self.no_moves()
        return chosen, make_moves(self.moves, order, chosen, self.linear.copy())

    def without_waste(self, chosen: Mask) -> Mask:
        while drop_idle(self.moves, chosen):
            pass
        return chosen

    def equally_good(self, chosen: Mask, gain: Floats) -> Iterator[tuple[Mask, Floats]]:
        """Yield a choice with its gains, and each other one that symmetry makes just as good."""
        yield chosen, gain

    def redundant_move(self, preference: Floats | Ints) -> int | None:
        """Return the most preferred move that symmetry lets an optimum leave out, if any does."""
        return None

    def parts(self) -> list[Part]:
        """Return the parts that can be solved apart. Every move must be free."""
        label = csr.labels(self.graph)
        return [Part(moves) for moves in by_label(label, label.max(initial=-1) + 1)]

    def part(self, moves: Ints) -> "QuadraticProblem":
        """Return a part as a problem of its own. The parts' values add up to the total gain."""
        budget = self.budget.select(moves)
        return self.among(moves, linear=self.linear[moves], budget=budget, base=0, steps=())

    def among(self, moves: Ints, **changes: Any) -> "QuadraticProblem":
        """Return a problem with these moves, which must be in rising order, and their edges.

        The caller gives the new `linear`, `budget`, `base` and `steps`.
        """
        graph = InMemory(self.adjacency.subgraph(moves))
        colours = None if self.colours is None else np.searchsorted(moves, self.colours)
        return replace(self, adjacency=graph, step=self.step[moves], colours=colours, **changes)

    def restrict(self, free: Mask, made: Mask | None = None) -> "QuadraticProblem":
        """Return the problem over the `free` moves, with those in `made` made and no others."""
        kept = np.flatnonzero(free)
        made = self.no_moves() if made is None else made.copy()
        budget = self._budget_for(kept, made)
        gain = self.gains(made)
        linear, base = gain[kept], self.value_from(made, gain[made])
        del gain
        steps = push(self.steps, Selection(kept, made))
        return self.among(kept, linear=linear, budget=budget, base=base, steps=steps)

    def priced_core(self, peeled: Peeled) -> "QuadraticProblem":
        kept, is_made = np.flatnonzero(peeled.open), peeled.made[peeled.open | peeled.made]
        return self.among(
            kept,
            linear=peeled.gain[~is_made],
            budget=self._priced_budget(peeled),
            base=self.value_from(peeled.made, peeled.gain[is_made]),
            steps=push(self.steps, Selection(kept, peeled.made)),
        ).general()

    def at_price(self, price: Price) -> "QuadraticProblem":
        """Return the problem of the priced value, which has no budget. Costs must be finite.

        Its values are never below those of the same choices here, if they fit.
        """
        charges, grid = self.budget.charges(price.by_group), self.grid
        if grid and np.abs(charges - grid * np.rint(charges / grid)).sum() > self.rounding_error:
            grid = 0.0
        free, base = Budget.unlimited(self.budget.affordable), self.base + self.budget.worth(price)
        changes = dict[str, Any](budget=free, base=base, grid=grid, ceiling=np.inf)
        return replace(self.general(), linear=self.linear - charges, **changes)

    def with_terms(
        self, step: Translation, linear: Floats, pairs: tuple[Ints, Ints, Floats], **changes: Any
    ) -> Self:
        """Return the problem over new moves to which `step` leads. Its values keep the grid.

        `pairs` holds the two moves and the value of each interaction. Repeated pairs add up.
        """
        first, second, interaction = pairs
        ends = np.minimum(first, second), np.maximum(first, second)
        upper = sp.csr_array((interaction / -2, ends), (linear.size,) * 2)
        matrix = sp.csr_array(upper + upper.T)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        arrays = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data
        changes |= {"adjacency": InMemory(csr.Graph(*arrays)), "steps": push(self.steps, step)}
        return replace(self, step=np.ones(linear.size), linear=linear, colours=None, **changes)

    def _terms_of(self, order: Ints) -> dict[str, Any]:
        return {"step": self.step[order], "linear": self.linear[order]}

    def general(self) -> "QuadraticProblem":
        """Return the problem as one of a kind that stays true when its terms are changed."""
        return self

    def explicit(self) -> "QuadraticProblem":
        """Return the problem with one row of the graph for each move, as most kernels need."""
        return self

    def affordable(self) -> "QuadraticProblem":
        return self if self.is_presolved else self.restrict(self.budget.affordable)


def by_label(label: Ints, count: int) -> list[Ints]:
    """Return the moves that have each label from 0 up to `count`."""
    order = np.argsort(label, kind="stable")
    return np.split(order, np.searchsorted(label[order], np.arange(count)))[1:]
