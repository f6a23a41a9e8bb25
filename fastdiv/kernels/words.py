"""Convert between a 32-bit word and a vector of 32 lanes, where bit r belongs to lane r.

Only AVX-512 has registers for such bit masks. The code generators here need only comparisons within
lanes, so they compile just as directly for AVX2, SSE2 and NEON.
"""

from collections.abc import Sequence

import numpy as np
from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Signature

from fastdiv.kernels.intrinsics import emits
from fastdiv.kernels.lanes import Lanes, LanesType, shuffle, splat

WIDTH = 32
"""The number of bits in a word, and of lanes in a vector."""

MOST_TALLIED = 255
"""How many words a tally can count before one of its bytes may overflow."""


def above(left: Lanes, right: Lanes) -> np.uint32:
    """Return a word whose bit r is set if `left` is greater than `right` in lane r."""
    return np.packbits(left > right, bitorder="little").view("<u4")[0]


def where_above(left: Lanes, right: Lanes, vector: Lanes) -> Lanes:
    """Return `vector` in the lanes where `left` is greater than `right`, and 0 in the others."""
    return np.where(left > right, vector, np.float32(0))


def where_set(word: np.uint32, value: float | np.floating) -> Lanes:
    """Return `value` in the lanes whose bit is set, and 0 in the others."""
    return (word >> np.arange(WIDTH) & 1).astype(np.float32) * np.float32(value)


def begin_tally(word: np.uint32) -> Lanes:
    """Start a tally, which counts the set bits of each lane in a byte, with one word.

    The compiled form orders the bytes differently, so read a tally only through `tallied`.
    """
    return (word >> np.arange(WIDTH) & 1).astype(np.uint8)


def tally(counts: Lanes, word: np.uint32) -> Lanes:
    """Return the tally with one more word counted."""
    return counts + begin_tally(word)


def tallied(counts: Lanes) -> Lanes:
    """Return a tally's counts as floats, in the order of the lanes."""
    return counts.astype(np.float32)


_FLOATS, _COUNTS = LanesType(types.float32, WIDTH), LanesType(types.uint8, WIDTH)
_WORD = ir.IntType(WIDTH)
_BYTES, _EIGHT_WORDS = ir.VectorType(ir.IntType(8), WIDTH), ir.VectorType(_WORD, 8)


@emits(above, types.uint32, LanesType, LanesType)
def _above(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    return builder.bitcast(builder.fcmp_ordered(">", *args), _WORD)


@emits(where_above, _FLOATS, LanesType, LanesType, LanesType)
def _where_above(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    return builder.select(builder.fcmp_ordered(">", *args[:2]), args[2], args[2].type(None))


@emits(where_set, _FLOATS, types.Integer, types.Number)
def _where_set(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    word = splat(builder, context.cast(builder, args[0], signature.args[0], types.uint32), WIDTH)
    value = splat(builder, context.cast(builder, args[1], signature.args[1], types.float32), WIDTH)
    bits = builder.and_(word, word.type([1 << lane for lane in range(WIDTH)]))
    return builder.select(
        builder.icmp_unsigned("==", bits, word.type(None)), value.type(None), value
    )


def _count(
    context: BaseContext, builder: IRBuilder, counts: Value, word: Value, kind: types.Type
) -> Value:
    """Emit the addition of a word's bits to a tally.

    The word is copied 8 times, which gives 32 bytes. Byte k of copy d tests bit 8k + d, which lies
    in that same byte, so no data moves between bytes. A true comparison is -1, hence the
    subtraction.
    """
    copies = splat(builder, context.cast(builder, word, kind, types.uint32), 8)
    masks = _BYTES([1 << place // 4 for place in range(WIDTH)])
    bits = builder.and_(builder.bitcast(copies, _BYTES), masks)
    return builder.sub(counts, builder.sext(builder.icmp_unsigned("==", bits, masks), _BYTES))


@emits(begin_tally, _COUNTS, types.Integer)
def _begin_tally(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    return _count(context, builder, _BYTES(None), args[0], signature.args[0])


@emits(tally, _COUNTS, LanesType, types.Integer)
def _tally(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    return _count(context, builder, args[0], args[1], signature.args[1])


@emits(tallied, _FLOATS, LanesType)
def _tallied(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    """Undo the byte order of `_count`: byte k of each of the 8 copies gives lanes 8k to 8k + 7."""
    packed = builder.bitcast(args[0], _EIGHT_WORDS)
    parts = [
        builder.and_(builder.lshr(packed, _EIGHT_WORDS([8 * k] * 8)), _EIGHT_WORDS([255] * 8))
        for k in range(4)
    ]
    low, high = (shuffle(builder, parts[k], list(range(16)), parts[k + 1]) for k in (0, 2))
    whole = shuffle(builder, low, list(range(WIDTH)), high)
    return builder.sitofp(whole, context.get_value_type(_FLOATS))
