"""Hash tables with open addressing, which number integers or strings as they first appear.

A slot holds the id itself, so that finding it takes one access to memory. Its first word is 0 if it
is free, and else ends with the id's number + 1. An integer is in the second word. For a string, the
first word begins with its length, and three more hold its bytes. If they do not fit, those words
hold a hash of them, 0, and their offset in the table's own bytes. The hash only saves comparisons:
two strings are equal if all their bytes are.

Each kernel writes the numbers of some ids, and returns how many ids the table then holds. If `add`
is true, an unknown id is appended to the table's own and gets the next number; the caller makes
sure that all would fit. Otherwise it gets -1 and the table is only read, so threads can share it.
`scratch` has a slot's words for each of AHEAD ids.
"""

from collections.abc import Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numpy.typing import NDArray

from fastdiv.kernels.arrays import Ints
from fastdiv.kernels.build import mix
from fastdiv.kernels.csr import Index
from fastdiv.kernels.intrinsics import address, emits
from fastdiv.kernels.jit import helper, kernel
from fastdiv.kernels.lanes import prefetch

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]
Numbers = NDArray[np.int32]
Key = tuple[np.uint64, np.uint64, np.uint64]

AHEAD = 64  # An id's slot is fetched this many ids before its turn, so that cache misses overlap.
SEEDS = 4  # the random words of a table's hash function
INTEGER_WORDS, STRING_WORDS = 2, 4  # the size of a slot
_INLINE = 8 * (STRING_WORDS - 1)  # the bytes that fit in a slot
_KEPT = (255 * np.tri(_INLINE + 1, _INLINE, -1, np.uint8)).view("<u8")  # a mask for each length
_HALF, _LOW_HALF, _ONE = np.uint64(32), np.uint64(2**32 - 1), np.uint64(1)


def _load(data: Bytes, start: Index) -> np.uint64:
    """Return the 8 bytes from `start` on as a little-endian word."""
    return data[start : start + 8].view("<u8")[0]


@emits(_load, types.uint64, types.Array, types.Integer)
def _emit_load(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
) -> ir.Value:
    start = address(context, builder, signature, args)
    return builder.load(builder.bitcast(start, ir.IntType(64).as_pointer()), align=1)


@kernel
def number_integers(
    slots: Words,
    seeds: Words,
    own: Words,
    ids: Words,
    numbers: Numbers,
    count: int,
    add: bool,
    scratch: Words,
) -> int:
    """Number integers, in an expected O(1) each whatever they are, if the seeds are random.

    An id is always found by walking on from the slot that its hash names, before any free slot.
    """
    last, seed, homes = np.uint64(slots.shape[0] - 1), seeds[0], scratch[:, 0]
    for ahead in range(ids.size + AHEAD):
        k = np.uint64(ahead % AHEAD)
        if ahead >= AHEAD:
            slot, key = homes[k], ids[np.uint64(ahead - AHEAD)]
            while slots[slot, 1] != key and slots[slot, 0]:
                slot = (slot + _ONE) & last
            if add and not slots[slot, 0]:
                own[count] = slots[slot, 1] = key
                slots[slot, 0] = count = count + 1
            numbers[np.uint64(ahead - AHEAD)] = np.int64(slots[slot, 0]) - 1
        if ahead < ids.size:
            homes[k] = mix(ids[np.uint64(ahead)] ^ seed) >> _HALF & last
            prefetch(slots, homes[k], INTEGER_WORDS)
            prefetch(slots, homes[k] + _ONE, INTEGER_WORDS)
    return count


@helper
def _key(data: Bytes, start: int, length: int, seed: np.uint64) -> Key:
    """Return a string's bytes, padded with zeros, or their hash and zeros if there are too many."""
    a = b = c = np.uint64(0)
    if length > _INLINE:
        a = seed
        for at in range(0, length, 8):  # The last word may overlap the one before it.
            a = mix(a ^ _load(data, start + min(at, length - 8)))
    elif start + _INLINE <= data.size:
        kept = _KEPT[np.uint64(length)]
        a, b = _load(data, start) & kept[0], _load(data, start + 8) & kept[1]
        c = _load(data, start + 16) & kept[2]
    else:
        while length:
            length -= 1
            byte, up, down = np.uint64(data[start + length]), np.uint64(8), np.uint64(56)
            a, b, c = a << up | byte, b << up | a >> down, c << up | b >> down
    return a, b, c


@helper
def _product(word: np.uint64, seed: np.uint64) -> np.uint64:
    """Return one term of the universal hash function NH, of Black and others."""
    return ((word + seed) & _LOW_HALF) * ((word >> _HALF) + (seed >> _HALF) & _LOW_HALF)


@helper
def _same(left: Bytes, start: np.int64, right: Bytes, other: int, length: int) -> bool:
    """Compare two strings of at least 8 bytes."""
    differs = np.uint64(0)
    while length > 0 and not differs:  # The first word may overlap the one after it.
        length = max(length - 8, 0)
        differs = _load(left, start + length) ^ _load(right, other + length)
    return not differs


@kernel
def number_strings(
    slots: Words,
    seeds: Words,
    ends: Ints,
    own: Bytes,
    offsets: Ints,
    data: Bytes,
    numbers: Numbers,
    count: int,
    add: bool,
    scratch: Words,
) -> int:
    """Number the strings data[offsets[i]:offsets[i + 1]], in an expected O(1) for each word.

    The table's own strings are in `ends` and `own`, in that same form. The invariant is that of
    `number_integers`.
    """
    last, mixer = np.uint64(slots.shape[0] - 1), seeds[3]
    seed_a, seed_b, seed_c = seeds[0], seeds[1], seeds[2]
    has_long = False
    for ahead in range(numbers.size + AHEAD):
        k = np.uint64(ahead % AHEAD)
        if ahead >= AHEAD:
            if has_long:  # Whatever the slot's last word is, this never faults.
                prefetch(own, slots[scratch[k ^ np.uint64(AHEAD // 2), 0] & last, 3], 1)
            start = offsets[np.uint64(ahead - AHEAD)]
            length = offsets[np.uint64(ahead - AHEAD + 1)] - start
            slot, a, b, c = scratch[k, 0], scratch[k, 1], scratch[k, 2], scratch[k, 3]
            while slots[slot, 0]:
                differs = slots[slot, 0] >> _HALF ^ np.uint64(length)
                differs |= (slots[slot, 1] ^ a) | (slots[slot, 2] ^ b)
                if length <= _INLINE:
                    if not differs | (slots[slot, 3] ^ c):
                        break
                elif not differs and _same(own, np.int64(slots[slot, 3]), data, start, length):
                    break
                slot = (slot + _ONE) & last
            head = slots[slot, 0]
            if add and not head:
                end, count = ends[count], count + 1
                for at in range(length):
                    own[np.uint64(end + at)] = data[np.uint64(start + at)]
                ends[count], head = end + length, np.uint64(length << 32 | count)
                slots[slot, 0], slots[slot, 1], slots[slot, 2] = head, a, b
                slots[slot, 3] = c if length <= _INLINE else np.uint64(end)
            numbers[np.uint64(ahead - AHEAD)] = np.int64(head & _LOW_HALF) - 1
        if ahead < numbers.size:
            start = offsets[np.uint64(ahead)]
            length = offsets[np.uint64(ahead + 1)] - start
            a, b, c = _key(data, start, length, mixer)
            code = _product(a, seed_a) + _product(b, seed_b) + _product(c, seed_c)
            home = mix(code + np.uint64(length) * mixer) >> _HALF & last
            prefetch(slots, home, STRING_WORDS)
            prefetch(slots, home + _ONE, STRING_WORDS)
            scratch[k, 0], scratch[k, 1], scratch[k, 2], scratch[k, 3] = home, a, b, c
            has_long |= length > _INLINE
    return count
