"""The two kinds of exposure: scores from -1 to 1, and labels of sides that have no order.

A network holds either as floats. Its scale says what they mean, so measures and tables ask it.
"""

import math
from collections.abc import Hashable
from functools import partial

import numpy as np

from fastdiv.errors import InputError, examples
from fastdiv.graph.labels import SideNames, matches
from fastdiv.graph.numbers import Where, as_floats, refuse
from fastdiv.graph.passes import Edges
from fastdiv.kernels.arrays import Array, Floats, frozen
from fastdiv.kernels.side_scores import Side, Sides, view_shares, weight_within

ACROSS = 4.0
"""What an edge of weight 1 between two sides adds to the index."""


def _seen(reads: Edges, values: Floats) -> Floats:
    """Return the mean of the values in each node's view, in which it counts as one more friend."""
    if not np.ptp(values):
        return values
    count, total = np.diff(reads.indptr), reads.absolute_strength()
    feed = reads.multiply(values.copy(), absolute=True) / np.where(total > 0, total, 1)
    return (values + feed * count) / (count + 1)


class Scores:
    """Exposures from -1 to 1, whose sign is the side. `names` has the score of each label."""

    is_nominal = False

    def __init__(self, names: SideNames = None) -> None:
        self.names = names
        self.groups: list[Hashable] = [-1, 0, 1]
        """What stands for each side in `quota` and in tables."""

    def side(self, exposure: Floats) -> Sides:
        """Return each node's side, as its place in `groups`."""
        return np.sign(exposure).astype(Side) + Side(1)

    def labels_of(self, side: int) -> list[Hashable]:
        """Return the user's labels for one side."""
        names = self.names if isinstance(self.names, dict) else {}
        return [label for label, score in names.items() if np.sign(score) == side - 1]

    def name_of(self, side: int) -> str | None:
        """Return the user's name for one side, if there is one."""
        return " / ".join(map(str, self.labels_of(side))) or None

    def named(self, exposure: Floats) -> Array:
        """Return each exposure's own label as text, or else the name of its side, or else None."""
        names = np.array([self.name_of(side) for side in range(len(self.groups))], object)
        found = names[self.side(exposure)]
        scores = self.names if isinstance(self.names, dict) else {}
        for score in set(scores.values()):
            found[exposure == score] = " / ".join(str(x) for x in scores if scores[x] == score)
        return found

    def shown(self, exposure: Floats) -> Array:
        """Return the exposures as the user gets them."""
        return exposure

    def labels(self, exposure: Floats) -> Array | None:
        """Return each node's label, or None if several labels share one of these exposures.

        Numbers that never had labels are their own.
        """
        if not isinstance(self.names, dict):
            return self.shown(exposure)
        scores, places = np.unique(exposure, return_inverse=True)
        found = [[x for x, own in self.names.items() if own == score] for score in scores]
        if any(len(labels) != 1 for labels in found):
            return None
        return np.fromiter((label for (label,) in found), object, scores.size)[places]

    def parse(self, values: Array, name: str, where: Where) -> Floats:
        """Undo `shown`, for the argument `name`."""
        scores = as_floats(values, name, where)
        refuse(name, scores, ~(np.abs(scores) <= 1), where, "it must be a number in [-1, 1]")
        return scores

    def index(self, edges: Edges, exposure: Floats) -> float:
        """Return the diversity index."""
        return edges.diversity_index(exposure)

    def around(self, edges: Edges, exposure: Floats) -> Floats:
        """Return the weighted sum of each node's neighbours' exposures, if that has a meaning."""
        return edges.multiply(exposure.copy())

    def within(self, edges: Edges, exposure: Floats) -> Floats:
        """Return each node's absolute weight to its own side."""
        side, found = self.side(exposure), np.zeros(exposure.size)
        for own in (side == each for each in np.unique(side)):
            found[own] = edges.multiply(own * 1.0, absolute=True)[own]
        return found

    def across(self, edges: Edges, exposure: Floats) -> Floats:
        """Return each node's absolute weight to another side. Neutral nodes are on none."""
        low, high = exposure < 0, exposure > 0
        to_low, to_high = (edges.multiply(side.astype(float), True) for side in (low, high))
        return np.where(low, to_high, np.where(high, to_low, 0.0))

    def balance(self, reads: Edges, exposure: Floats) -> Floats:
        """Return the variance of the exposures that each node sees."""
        return np.maximum(_seen(reads, exposure**2) - _seen(reads, exposure) ** 2, 0)

    def largest_share(self, reads: Edges, exposure: Floats) -> Floats:
        """Return the largest share that one side has of what each node sees."""
        sign = np.sign(exposure)
        return (_seen(reads, np.abs(sign)) + np.abs(_seen(reads, sign))) / 2

    def assortativity(self, edges: Edges, exposure: Floats, within: float, chance: float) -> float:
        """Return the weighted correlation of the exposures at an edge's ends, or else NaN.

        The index is the weighted variance less the weighted covariance, so it needs no other sum.
        """
        strength = edges.strength()
        if not np.ptp(exposure[strength > 0]):
            return math.nan
        mean = np.average(exposure, weights=strength)
        variance = float((strength * (exposure - mean) ** 2).sum())
        index = self.index(edges, frozen(exposure.copy()))
        return max(1 - index / variance, -1.0) if variance else math.nan


class TwoLabels(Scores):
    """Two labels, which are held as -1 and +1 so that everything for two sides serves them."""

    is_nominal = True

    def __init__(self, names: list[Hashable]) -> None:
        self.names, self.groups = names, names
        whole = all(type(name) is int and abs(name) < 2**63 for name in names)
        self._labels = np.fromiter(names, np.int64 if whole else object, len(names))

    def exposure_of(self, side: Array) -> Floats:
        """Undo `side`."""
        return 2.0 * side - 1

    def side(self, exposure: Floats) -> Sides:
        return (exposure > 0).astype(Side)

    def labels_of(self, side: int) -> list[Hashable]:
        return [self.groups[side]]

    def shown(self, exposure: Floats) -> Array:
        return frozen(self._labels[self.side(exposure)])

    def parse(self, values: Array, name: str, where: Where) -> Floats:
        side = matches(values, self.groups)
        if (unknown := side < 0).any():
            raise InputError(
                f"{name} has {examples(dict.fromkeys(values[unknown].tolist()))}, first at "
                f"{where(int(unknown.argmax()))}, but the sides are {examples(self.groups, 20)}"
            )
        return self.exposure_of(side)


class ManyLabels(TwoLabels):
    """Three or more labels, which are held as their places in `names`. No weight is negative."""

    def exposure_of(self, side: Array) -> Floats:
        return side.astype(float)

    def side(self, exposure: Floats) -> Sides:
        return exposure.astype(Side)

    def index(self, edges: Edges, exposure: Floats) -> float:
        return ACROSS / 2 * float(self.across(edges, exposure).sum())

    def around(self, edges: Edges, exposure: Floats) -> Floats:
        return np.zeros(exposure.size)

    def within(self, edges: Edges, exposure: Floats) -> Floats:
        return edges.by_rows(partial(weight_within, self.side(exposure), True))

    def across(self, edges: Edges, exposure: Floats) -> Floats:
        return edges.by_rows(partial(weight_within, self.side(exposure), False))

    def balance(self, reads: Edges, exposure: Floats) -> Floats:
        squares = reads.by_rows(partial(view_shares, self.side(exposure)))[:, 0]
        return np.maximum(1 - squares, 0) * len(self.groups) / (len(self.groups) - 1)

    def largest_share(self, reads: Edges, exposure: Floats) -> Floats:
        return reads.by_rows(partial(view_shares, self.side(exposure)))[:, 1]

    def assortativity(self, edges: Edges, exposure: Floats, within: float, chance: float) -> float:
        """Return Newman's coefficient, from the share within sides and what chance would give."""
        return (within - chance) / (1 - chance) if chance < 1 else math.nan


def scale_of(names: SideNames) -> Scores:
    """Return the scale of a network whose `sides` are these."""
    if not isinstance(names, list):
        return Scores(names)
    return TwoLabels(names) if len(names) == 2 else ManyLabels(names)
