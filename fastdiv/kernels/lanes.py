"""Short vectors of floats that stay in SIMD registers. Each element of a vector is a lane.

LLVM's loop vectoriser keeps a running sum of rows in memory, and guards it with alias checks. These
functions emit vector instructions directly, which LLVM splits to fit the processor's registers. The
operators +, - and * work on two vectors, or on a vector and a number. No operation is fused or
reordered, so every processor rounds alike.

Each operation is written twice: in Python, which defines it, and as a code generator below.
"""

import operator
from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import models, register_model
from numpy.typing import DTypeLike

from fastdiv.kernels.arrays import Array
from fastdiv.kernels.intrinsics import address, emits

Lanes = Array
"""One vector, or a C-contiguous matrix with one vector in each row."""

_Row = int | np.integer
_CACHE_LINE = 64  # Bytes.
_ALIGNMENT = 4  # Bytes that LLVM may assume of a row's address: only those of a float32.


def aligned(rows: int, width: int, dtype: DTypeLike) -> Lanes:
    """Return a matrix of zeros that starts on a cache line, so that rows span the fewest lines."""
    size = rows * width * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(rows, width)


def load(matrix: Lanes, i: _Row, width: int) -> Lanes:
    """Return row i as a vector. `width` must be the matrix's width, as a compile-time constant."""
    return matrix[i].copy()


def zeros(matrix: Lanes, width: int) -> Lanes:
    """Return a vector of zeros, of the type that `load` returns for this matrix."""
    return np.zeros(width, matrix.dtype)


def store(matrix: Lanes, i: _Row, vector: Lanes) -> None:
    """Write a vector to row i."""
    matrix[i] = vector


def prefetch(matrix: Lanes, i: _Row, width: int) -> None:
    """Ask the processor to start loading row i into its cache."""


def head(vector: Lanes) -> np.float32:
    """Return the first lane."""
    return vector[0]


def total(vector: Lanes) -> np.float32:
    """Return the sum of the lanes."""
    return vector.sum()


def positive(vector: Lanes) -> Lanes:
    """Return the vector with its negative lanes set to 0."""
    return np.maximum(vector, 0)


class LanesType(types.Type):
    """Numba's type for a vector of `width` elements."""

    def __init__(self, element: types.Type, width: int) -> None:
        self.element, self.width = element, width
        super().__init__(f"Lanes({element}, {width})")


def _model(manager: DataModelManager, kind: LanesType) -> models.PrimitiveModel:
    """Tell Numba to represent a `LanesType` as an LLVM vector."""
    element = manager.lookup(kind.element).get_value_type()
    return models.PrimitiveModel(manager, kind, ir.VectorType(element, kind.width))


register_model(LanesType)(_model)


def shuffle(
    builder: IRBuilder, vector: Value, lanes: list[int], other: Value | None = None
) -> Value:
    """Emit a vector of the given lanes. The lanes of `other` are numbered after `vector`'s."""
    order = ir.VectorType(ir.IntType(32), len(lanes))(lanes)
    return builder.shuffle_vector(vector, vector if other is None else other, order)


def splat(builder: IRBuilder, value: Value, width: int) -> Value:
    """Emit a vector that has `value` in every lane."""
    vector = builder.insert_element(
        ir.VectorType(value.type, width)(None), value, ir.IntType(32)(0)
    )
    return shuffle(builder, vector, [0] * width)


def _row(
    context: BaseContext,
    builder: IRBuilder,
    signature: Signature,
    args: Sequence[Value],
    kind: LanesType,
) -> Value:
    """Emit a pointer to row args[1] of the matrix args[0]."""
    start = address(context, builder, signature, args, kind.width)
    return builder.bitcast(start, context.get_value_type(kind).as_pointer())


def _row_type(matrix: types.Array, *rest: types.IntegerLiteral) -> LanesType:
    """Return the vector type of a matrix's row. The last argument is the width."""
    return LanesType(matrix.dtype, rest[-1].literal_value)


@emits(load, _row_type, types.Array, types.Integer, types.IntegerLiteral)
def _load(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    return builder.load(
        _row(context, builder, signature, args, signature.return_type), align=_ALIGNMENT
    )


@emits(zeros, _row_type, types.Array, types.IntegerLiteral)
def _zeros(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    return context.get_value_type(signature.return_type)(None)


@emits(store, types.none, types.Array, types.Integer, LanesType)
def _store(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    builder.store(
        args[2], _row(context, builder, signature, args, signature.args[2]), align=_ALIGNMENT
    )
    return context.get_dummy_value()


@emits(prefetch, types.none, types.Array, types.Integer, types.IntegerLiteral)
def _prefetch(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    start = address(context, builder, signature, args, signature.args[2].literal_value)
    byte_pointer, number = ir.IntType(8).as_pointer(), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [byte_pointer, number, number, number])
    function = builder.module.declare_intrinsic("llvm.prefetch", [byte_pointer], kind)
    start, size = builder.bitcast(start, byte_pointer), signature.args[0].dtype.bitwidth // 8
    for offset in range(0, size * signature.args[2].literal_value, _CACHE_LINE):
        line = builder.gep(start, [number(offset)])
        # The flags mean: for reading (0), keep in all cache levels (3), data and not code (1).
        builder.call(function, [line, number(0), number(3), number(1)])
    return context.get_dummy_value()


@emits(head, lambda vector: vector.element, LanesType)
def _head(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    return builder.extract_element(args[0], ir.IntType(32)(0))


@emits(total, lambda vector: vector.element, LanesType)
def _total(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    """Add the upper half to the lower until one value is left, which fixes the rounding order."""
    vector, lanes = args[0], list(range(signature.args[0].width))
    while half := len(lanes) // 2:
        lanes, upper = lanes[:half], lanes[half:]
        vector = builder.fadd(shuffle(builder, vector, lanes), shuffle(builder, vector, upper))
    return builder.extract_element(vector, ir.IntType(32)(0))


@emits(positive, lambda vector: vector, LanesType)
def _positive(
    context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
) -> Value:
    zero = args[0].type(None)
    return builder.select(builder.fcmp_ordered(">", args[0], zero), args[0], zero)


def _arithmetic(function: Callable[..., object], instruction: str) -> None:
    """Register an operator for two vectors, and for a vector and a number in either order."""

    def lower(
        context: BaseContext, builder: IRBuilder, signature: Signature, args: Sequence[Value]
    ) -> Value:
        kind = signature.return_type
        vectors = [
            value
            if given == kind
            else splat(builder, context.cast(builder, value, given, kind.element), kind.width)
            for value, given in zip(args, signature.args, strict=True)
        ]
        return getattr(builder, instruction)(*vectors)

    emits(function, lambda a, b: a if a == b else None, LanesType, LanesType)(lower)
    emits(function, lambda a, b: a, LanesType, types.Number)(lower)
    emits(function, lambda a, b: b, types.Number, LanesType)(lower)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
