"""Tell whether edges have a direction, by what their source declares and by how they are listed.

A source declares True if the order of an edge's ends has a meaning, False if it has none, and None
if it does not say. Direction is dropped if some pairs differ between their two directions, and the
order has a meaning. Without a declaration, it has one if other pairs are listed both ways: an
undirected list has every pair once, or every pair twice.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastdiv.errors import InputError
from fastdiv.graph.feeds import is_one_way
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.kernels.build import ROUNDING

DROPPED = "direction dropped; feed='source' or feed='target' (--feed) keeps who reads whom"

_STRAY = 0.01  # Up to this share of the pairs may be slips in an undirected list.
_SAMPLE = 4096  # Of more edges than this, about this many are looked at.
_BLOCK = 2**16  # The edges that are hashed at once, which stay in the cache.
_SPREAD = np.uint32(0x9E3779B1)  # 2³² over the golden ratio, as in Knuth's multiplicative hash


class Arcs(NamedTuple):
    """Distinct edges with their largest weights. A key is the source, followed by the target."""

    keys: Array
    weights: Floats


def require(feed: str | None, directed: bool | None, what: str) -> None:
    """Raise InputError if `feed` needs a direction that `what` is declared to lack."""
    if directed is False and is_one_way(feed):
        raise InputError(
            f"feed={feed!r} needs edges with a direction, but {what} is undirected; pass "
            "feed='both' if the two ends of an edge read each other"
        )


def of_matrix(rows: Array, columns: Array) -> bool | None:
    """Return what the entries of a matrix declare. One triangle may stand for an undirected one."""
    return bool((rows < columns).any() and (rows > columns).any()) or None


def _distinct(keys: Array, weights: Floats) -> Arcs:
    order = np.lexsort((-weights, keys))
    distinct, firsts = np.unique(keys[order], return_index=True)
    return Arcs(distinct, weights[order[firsts]])


def sample(source: Array, target: Array, weights: Floats, total: int) -> Arcs:
    """Return all the edges of some of the pairs, given a piece of a list of `total` edges.

    A hash of the pair decides, so every piece takes the same pairs, in both directions. The ends
    have 32 bits. Loops and negative positions are left out.
    """
    limit = np.uint32(min(2**32 * _SAMPLE // max(total, 1), 2**32 - 1))
    found = [np.empty(0, np.int64)]
    for start in range(0, source.size, _BLOCK):
        one, other = (ends[start : start + _BLOCK].view(np.uint32) for ends in (source, target))
        code = one * other
        code += one ^ other
        code *= _SPREAD
        found.append(start + np.flatnonzero(code <= limit))
    taken = np.concatenate(found)
    first, second = (ends[taken].astype(np.int64) for ends in (source, target))
    kept = (first != second) & (first >= 0) & (second >= 0)
    amounts = weights[taken] if weights.size else np.ones(taken.size)
    return _distinct((first << 32 | second)[kept], amounts[kept])


def may_show(directed: bool | None, pairs: int, repeats: int, clashes: int) -> bool:
    """Return whether a sample is worth taking, given the distinct pairs and the merges of pairs.

    It is not for a list that has every pair once, nor for a long one that has every pair twice.
    """
    if repeats == pairs > _SAMPLE and not clashes:
        return False
    return repeats > _STRAY * pairs if directed is None else directed


def notes(samples: Sequence[Arcs], directed: bool | None) -> list[str]:
    """Return the note that the direction was dropped, if the samples of a list show one."""
    if not sum(each.keys.size for each in samples):
        return []
    keys, weights = _distinct(*map(np.concatenate, zip(*samples, strict=True)))
    turned = (keys & (2**32 - 1)) << 32 | keys >> 32
    back = np.minimum(np.searchsorted(keys, turned), keys.size - 1)
    both_ways = keys[back] == turned
    mutual = np.count_nonzero(both_ways) / 2
    even = np.count_nonzero(both_ways & np.isclose(weights, weights[back], ROUNDING, 0)) / 2
    pairs = keys.size - mutual
    is_meant = mutual > _STRAY * pairs if directed is None else directed
    return [DROPPED] if is_meant and pairs - even > _STRAY * pairs else []
