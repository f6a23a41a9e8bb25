"""Vectors of RANK float32 values that stay in SIMD registers.

LLVM's loop vectoriser keeps a running sum of matrix rows in memory and guards it with alias
checks. These functions emit vector instructions directly. Their Python bodies say what they mean,
and run when the JIT is off.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

RANK = 32

Lanes = NDArray[np.float32]
"""One vector, or a C-contiguous matrix with one vector a row."""


def load(matrix: Lanes, i: int) -> Lanes:
    return matrix[i].copy()


def store(matrix: Lanes, i: int, vector: Lanes) -> None:
    matrix[i] = vector


def times(factor: float, vector: Lanes) -> Lanes:
    return np.float32(factor) * vector


def plus_times(total: Lanes, factor: float, vector: Lanes) -> Lanes:
    return total + np.float32(factor) * vector


def inner(left: Lanes, right: Lanes) -> float:
    return float(left @ right)


_VECTOR = ir.VectorType(ir.FloatType(), RANK)
_INT = ir.IntType(32)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _emits(function: Any, result: Any, *arguments: Any) -> Callable[[Any], Any]:
    """Declare a function's Numba type, and register the code generator that follows."""
    typers: dict[int, Any] = {2: lambda a, b: result, 3: lambda a, b, c: result}
    type_callable(function)(lambda context: typers[len(arguments)])
    return lower_builtin(function, *arguments)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.bitcast(
        builder.gep(data, [builder.mul(index, index.type(RANK))]), _VECTOR.as_pointer()
    )


def _scaled(context: Any, builder: Any, kind: Any, factor: Any, vector: Any) -> Any:
    factor = context.cast(builder, factor, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), factor, _INT(0))
    spread = builder.shuffle_vector(first, first, ir.VectorType(_INT, RANK)([0] * RANK))
    return builder.fmul(spread, vector, flags=["contract"])


@_emits(load, _LANES, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args), align=4)


@_emits(store, types.none, types.Array, types.Integer, _LanesType)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _address(context, builder, signature, args), align=4)
    return context.get_dummy_value()


@_emits(times, _LANES, types.Number, _LanesType)
def _times(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _scaled(context, builder, signature.args[0], *args)


@_emits(plus_times, _LANES, _LanesType, types.Number, _LanesType)
def _plus_times(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    product = _scaled(context, builder, signature.args[1], *args[1:])
    return builder.fadd(args[0], product, flags=["contract"])


@_emits(inner, types.float32, _LanesType, _LanesType)
def _inner(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Add the upper half onto the lower until one value is left: a fixed order of rounding."""
    total, width = builder.fmul(*args), RANK
    while width > 1:
        width //= 2
        lower, upper = (
            builder.shuffle_vector(
                total, total, ir.VectorType(_INT, width)(list(range(s, s + width)))
            )
            for s in (0, width)
        )
        total = builder.fadd(lower, upper)
    return builder.extract_element(total, _INT(0))
