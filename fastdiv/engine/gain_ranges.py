"""The best and the worst case of each move's gain, in a quadratic problem."""

import numpy as np

from fastdiv.engine.adjacency import Adjacency
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.kernels.peel import FALL, MADE, RISE, no_shifts


class GainRanges:
    """The range of each move's gain, while some moves are made and others are still open."""

    def __init__(self, graph: Adjacency, step: Floats, linear: Floats, open_moves: Mask) -> None:
        self._graph, self._step, self._linear = graph, step, linear
        self.open, self.made = open_moves, np.zeros(step.size, bool)
        self._shifts = no_shifts(graph.indptr.size - 1)
        moves = np.flatnonzero(open_moves)
        for column, own in (RISE, moves[step[moves] > 0]), (FALL, moves[step[moves] < 0]):
            self._shifts[self._rows(own), column] = step[own]

    def _rows(self, moves: Ints) -> Ints:
        return moves

    def _sums(self, moves: Ints) -> Floats:
        return self._graph.neighbour_shifts(moves, self._shifts)

    def close(self, moves: Ints, made: bool) -> None:
        """Take open moves as made, or as left out."""
        step, rows = self._step[moves], self._rows(moves)
        self.open[moves], self.made[moves] = False, made
        self._shifts[rows[step > 0], RISE] = 0
        self._shifts[rows[step < 0], FALL] = 0
        if made:
            np.add.at(self._shifts[:, MADE], rows, step)

    def _terms(self, moves: Ints) -> tuple[Floats, Floats, Floats]:
        """Return the gains, and the sums of the positive and of the negative open interactions."""
        sums, factor = self._sums(moves), -2 * self._step[moves]
        rising, falling = factor * sums[:, RISE], factor * sums[:, FALL]
        gain = self._linear[moves] + factor * sums[:, MADE]
        return gain, np.maximum(rising, falling), np.minimum(rising, falling)

    def gains(self, moves: Ints) -> Floats:
        return self._terms(moves)[0]

    def of(self, moves: Ints) -> tuple[Floats, Floats, Floats]:
        """Return these moves' gains beside the made ones, their best cases and their worst.

        The best case adds a move's positive interactions with open moves, and the worst case its
        negative ones. `moves` must be in rising order. O(their degrees).
        """
        gain, helping, harming = self._terms(moves)
        return gain, gain + helping, gain + harming
