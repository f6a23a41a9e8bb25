"""The max-cut problem, and all that its symmetry allows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from fastdiv.engine.problems.binary import BinaryProblem
from fastdiv.engine.quadratic import Part, QuadraticProblem, by_label
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask, frozen
from fastdiv.kernels.biconnected import find_blocks


class MaxCutProblem(BinaryProblem):
    """A problem in which toggling all moves of a connected component leaves the value as it is."""

    separator = 3  # A symmetric function of three moves is quadratic.

    @property
    def interaction_sums(self) -> Floats:
        return frozen(-2 * self.linear)

    def general(self) -> BinaryProblem:
        return BinaryProblem.like(self)

    def restrict(self, free: Mask, made: Mask | None = None) -> QuadraticProblem:
        """Return the restricted problem. Fixing a move that interacts breaks the symmetry."""
        restricted = super().restrict(free, made)
        broken = ((self.degrees() > 0) & (self.step != 0) & ~free).any()
        return restricted.general() if broken else restricted

    def unbudgeted(self) -> Self:
        """Return the problem with every move free if half of their cost fits; see `fitted`."""
        return self._freed_within(2 * self.budget.capacity)

    def _cheaper_sides(self, chosen: Mask) -> Mask | None:
        """Return the choice that makes the cheaper side of each component's cut, if that fits."""
        label = csr.labels(self.graph)
        saving = np.bincount(label, np.where(chosen, self.budget.cost, -self.budget.cost))
        return super().fitted(chosen ^ (saving > 0)[label])

    def fitted(self, chosen: Mask) -> Mask | None:
        return chosen if self.budget.fits(chosen) else self._cheaper_sides(chosen)

    def without_waste(self, chosen: Mask) -> Mask:
        # Finding components reads the whole graph, which a handful of changes does not repay.
        cheaper = self._cheaper_sides(chosen) if 50 * chosen.sum() > self.size else None
        return super().without_waste(chosen if cheaper is None else cheaper)

    def equally_good(self, chosen: Mask, gain: Floats) -> Iterator[tuple[Mask, Floats]]:
        yield chosen, gain
        if not self.budget.capacity:
            yield ~chosen, -gain

    def redundant_move(self, preference: Floats | Ints) -> int | None:
        return None if self.budget.capacity else int(preference.argmax())

    def parts(self) -> list[Part]:
        """Return the biconnected blocks. An isolated move gains nothing, and is in none.

        A block shares at most one move, its head, with the blocks before it. Toggling the whole
        block makes them agree on that at no loss.
        """
        label, head = np.zeros((2, self.size), np.int64)
        blocks = by_label(label, find_blocks(self.graph, label, head))
        places = [int(np.searchsorted(moves, head[b])) for b, moves in enumerate(blocks)]
        return [Part(np.insert(blocks[b], at, head[b]), at) for b, at in enumerate(places)]

    def part(self, moves: Ints) -> QuadraticProblem:
        """Return a block as a problem. A shared move's linear term is divided among its blocks."""
        block = super().part(moves)
        return replace(block, linear=block.interact(np.ones(moves.size)) / -2)
