"""Find frustrated cycles: those on which no choice gives every edge its better state."""

import numpy as np

from fastdiv.engine.settings import ProgramSettings
from fastdiv.kernels.arrays import Array, Floats

_PATHS_A_SECOND = 400_000  # Listing this many for each second of a limit leaves most for solving.


def _runs(keys: Array, reach: int) -> tuple[Array, Array]:
    """Return all pairs of places, at most `reach` apart, at which the sorted keys are equal."""
    places = np.arange(keys.size)
    later = np.minimum(np.searchsorted(keys, keys, "right") - places - 1, reach)
    left = np.repeat(places, later)
    return left, left + 1 + np.arange(left.size) - np.repeat(np.cumsum(later) - later, later)


def frustrated_cycles(
    n: int,
    first: Array,
    second: Array,
    worth: Floats,
    tuned: ProgramSettings,
    seconds: float = np.inf,
) -> tuple[Array, Array]:
    """Return triangles and squares, as rows of edge numbers, with an odd number of `worth` > 0.

    The edges must be sorted by (first, second), with first > second. If `seconds` are few, only a
    part of the cycles is found.
    """
    ends, others = np.append(first, second), np.append(second, first)
    order = np.lexsort((others, ends))
    others, edges = others[order], order % max(first.size, 1)
    most = int(min(tuned.max_paths, _PATHS_A_SECOND * seconds))
    left, right = _runs(ends[order], most // max(ends.size, 1))
    # Each path of two edges, by its two far ends.
    keys, paths = others[right] * n + others[left], np.column_stack([edges[left], edges[right]])
    middle, edge_keys = ends[order][left], first * n + second

    def strongest(cycles: Array, count: int) -> Array:
        """Return the frustrated cycles whose lightest edge is heaviest."""
        cycles = cycles[(worth[cycles] > 0).sum(1) % 2 == 1]
        return cycles[np.argsort(-np.abs(worth[cycles]).min(1), kind="stable")[: max(count, 0)]]

    closing = np.searchsorted(edge_keys, keys).clip(max=first.size - 1)
    closed = edge_keys[closing] == keys
    once = closed & (middle < others[left])
    triangles = strongest(
        np.column_stack([paths[once], closing[once]]), tuned.triangles_per_edge * first.size
    )

    unclosed = np.flatnonzero(~closed)
    unclosed = unclosed[np.argsort(keys[unclosed], kind="stable")]
    one, other = (unclosed[places] for places in _runs(keys[unclosed], tuned.squares_per_path))
    once = others[left][one] < middle[one].clip(max=middle[other])
    squares = np.column_stack([paths[one[once]], paths[other[once]]])
    return triangles, strongest(squares, tuned.cycles_per_edge * first.size - len(triangles))
