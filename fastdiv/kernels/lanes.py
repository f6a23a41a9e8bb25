"""Vectors of WIDTH float32 values that stay in SIMD registers.

LLVM's loop vectoriser keeps a running sum of rows in memory and guards it with alias checks.
These functions emit vector instructions directly. Their Python bodies say what they mean, and run
when the JIT is off. The operators +, - and * work on two vectors.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 32

Lanes = NDArray[Any]
"""One float32 vector, or a C-contiguous matrix with one vector a row."""


def load(matrix: Lanes, i: Any) -> Lanes:
    return matrix[i].copy()


def store(matrix: Lanes, i: Any, vector: Lanes) -> None:
    matrix[i] = vector


def spread(value: float) -> Lanes:
    return np.full(WIDTH, value, np.float32)


def total(vector: Lanes) -> float:
    return float(vector.sum())


def above(left: Lanes, right: Lanes) -> np.uint32:
    """A word whose bit r tells whether `left` is the greater in lane r."""
    return np.packbits(left > right, bitorder="little").view("<u4")[0]


def pick(bits: np.uint32, where_set: Lanes, where_clear: Lanes) -> Lanes:
    return np.where(bits >> np.arange(WIDTH) & 1, where_set, where_clear)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_WORD = ir.IntType(WIDTH)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _emits(function: Any, result: Any, *kinds: Any) -> Callable[[Any], Any]:
    """Declare a function's Numba type, and register the code generator that follows."""

    def typed(*given: Any) -> Any:
        return result if all(map(isinstance, given, kinds)) else None

    typers: list[Any] = [
        lambda a: typed(a),
        lambda a, b: typed(a, b),
        lambda a, b, c: typed(a, b, c),
    ]
    type_callable(function)(lambda context: typers[len(kinds) - 1])
    return lower_builtin(function, *kinds)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    start = builder.gep(data, [builder.mul(index, index.type(WIDTH))])
    return builder.bitcast(start, _VECTOR.as_pointer())


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


@_emits(load, _LANES, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args), align=4)


@_emits(store, types.none, types.Array, types.Integer, _LanesType)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _address(context, builder, signature, args), align=4)
    return context.get_dummy_value()


@_emits(spread, _LANES, types.Number)
def _spread(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    value = context.cast(builder, args[0], signature.args[0], types.float32)
    return _shuffle(builder, builder.insert_element(_VECTOR(None), value, _WORD(0)), [0] * WIDTH)


@_emits(total, types.float32, _LanesType)
def _total(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Add the upper half onto the lower until one value is left: a fixed order of rounding."""
    vector, lanes = args[0], list(range(WIDTH))
    while half := len(lanes) // 2:
        lanes, upper = lanes[:half], lanes[half:]
        vector = builder.fadd(_shuffle(builder, vector, lanes), _shuffle(builder, vector, upper))
    return builder.extract_element(vector, _WORD(0))


@_emits(above, types.uint32, _LanesType, _LanesType)
def _above(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(builder.fcmp_ordered(">", *args), _WORD)


@_emits(pick, _LANES, types.Integer, _LanesType, _LanesType)
def _pick(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    bits = context.cast(builder, args[0], signature.args[0], types.uint32)
    return builder.select(builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH)), *args[1:])


def _arithmetic(function: Any, instruction: str) -> None:
    @_emits(function, _LANES, _LanesType, _LanesType)
    def _lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
