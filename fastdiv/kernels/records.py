"""Pass a named tuple of arrays between compiled functions as one value.

Numba splits such an argument into seven values for each array, and joins them again in the callee.
For our states of twenty arrays, compiling that takes an eighth of a first solve.
"""

from typing import Any, TypeVar

from llvmlite.ir import IRBuilder, Type, Value
from numba import types
from numba.extending import models, register_model, typeof_impl

_T = TypeVar("_T", bound=type)


class RecordType(types.NamedTuple):
    """The Numba type of a `record`. Other named tuples in the process are not affected."""


@register_model(RecordType)
class _WholeArgument(models.TupleModel):
    def get_argument_type(self) -> Type:
        return self.get_value_type()

    def as_argument(self, builder: IRBuilder, value: Value) -> Value:
        return value

    def from_argument(self, builder: IRBuilder, value: Value) -> Value:
        return value


def record(kind: _T) -> _T:
    """Register a named tuple class that kernels take, and never build."""

    @typeof_impl.register(kind)
    def _(value: tuple[object, ...], context: Any) -> RecordType | None:
        fields = [typeof_impl(field, context) for field in value]
        return None if None in fields else RecordType(fields, kind)

    return kind
