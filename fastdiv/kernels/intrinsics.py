"""Implement a Python function in LLVM instructions, for operations that Numba does not offer.

The function's Python body defines what it means, and runs when the JIT is switched off.
"""

from collections.abc import Callable, Sequence

from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import lower_builtin, type_callable

CodeGenerator = Callable[[BaseContext, IRBuilder, Signature, Sequence[Value]], Value]
"""Emits the instructions for one call, given its arguments, and returns the call's result."""


def emits(
    function: Callable[..., object],
    result: types.Type | Callable[..., types.Type | None],
    *kinds: type[types.Type],
) -> Callable[[CodeGenerator], CodeGenerator]:
    """Return a decorator that registers a code generator as the compiled form of `function`.

    `kinds` holds the class of each argument's Numba type, for up to three arguments. `result` is
    the Numba type of the result, or a function that derives it from the arguments' types and
    returns None to reject them.
    """

    def typed(*given: types.Type) -> types.Type | None:
        if not all(map(isinstance, given, kinds)):
            return None
        return result if isinstance(result, types.Type) else result(*given)

    # Numba reads the number of arguments from the typer's signature, so `*given` will not do.
    typers: list[Callable[..., types.Type | None]] = [
        lambda: typed(),
        lambda a: typed(a),
        lambda a, b: typed(a, b),
        lambda a, b, c: typed(a, b, c),
    ]
    type_callable(function)(lambda context: typers[len(kinds)])
    return lower_builtin(function, *kinds)


def address(
    context: BaseContext,
    builder: IRBuilder,
    signature: Signature,
    args: Sequence[Value],
    stride: int = 1,
) -> Value:
    """Emit a pointer to element args[1] * stride of the C-contiguous array args[0]."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    index = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.gep(data, [builder.mul(index, index.type(stride))])
