"""The decorators that compile kernels: on first use, without the GIL, and cached if possible."""

import gc
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core import event
from numba.extending import overload, register_jitable

from fastdiv.kernels import cache

_F = TypeVar("_F", bound=Callable[..., object])

# Division by zero gives inf or NaN, as in NumPy, which saves a test in each division.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True}
# The documentation of `register_jitable` gives this option, which switches reference counting off.
_NO_ALLOCATION: dict[str, Any] = {**_OPTIONS, "_nrt": False}


def _is_kernel(happening: event.Event) -> bool:
    return cache.DIGEST in getattr(happening.data["dispatcher"].py_func, "__qualname__", "")


class _CompileNotice(event.Listener):
    """Prints one line to a terminal when the first kernel is compiled, to explain the delay."""

    printed = False

    def on_start(self, happening: event.Event) -> None:
        if _is_kernel(happening) and not self.printed and getattr(sys.stderr, "isatty", bool)():
            self.printed = True
            print(
                "fastdiv: compiling for this processor, which takes some seconds and is done once; "
                "run `fastdiv compile` to compile everything in advance",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, happening: event.Event) -> None:
        pass


class _CollectorPause(event.Listener):
    """Pauses the garbage collector while a kernel is compiled, which saves a seventh of the time.

    One thread compiles at a time, but a kernel may begin to compile within another.
    """

    def __init__(self) -> None:
        self._was_enabled: list[bool] = []

    def on_start(self, happening: event.Event) -> None:
        if _is_kernel(happening):
            self._was_enabled.append(gc.isenabled())
            gc.disable()

    def on_end(self, happening: event.Event) -> None:
        if _is_kernel(happening) and self._was_enabled.pop():
            gc.enable()


event.register("numba:compile", _CompileNotice())
event.register("numba:compile", _CollectorPause())


def kernel(function: _F) -> _F:
    """Compile a function that is called from Python. It must not allocate arrays.

    It counts no references, so it is compiled and called sooner than an `allocating_kernel`.
    """
    return cast(_F, cache.CachedKernel(function, _NO_ALLOCATION))


def allocating_kernel(function: _F) -> _F:
    """Compile a function that is called from Python, and that allocates arrays."""
    return cast(_F, cache.CachedKernel(function, _OPTIONS))


def routine(function: _F) -> _F:
    """Compile a function that only kernels call. It must not allocate arrays.

    Reference counting is switched off in it. Numba can remove the counts from simple loops only,
    and where it fails they cost 30 times as much as the loop itself.
    """
    return register_jitable(**_NO_ALLOCATION)(function)


def helper(function: _F) -> _F:
    """Compile a function like `routine`, and inline it. Use this for a step of an inner loop."""
    return register_jitable(forceinline=True, **_NO_ALLOCATION)(function)


def by_type(function: _F) -> _F:
    """Compile a `helper` that can have another `version` for each named tuple as first argument."""
    versions: dict[type, Callable[..., object]] = {}

    def call(first: object, *rest: object) -> object:
        return versions.get(type(first), function)(first, *rest)

    def select(first: Any, *rest: object) -> Callable[..., object]:
        return versions.get(first.instance_class, function)

    options: Any = {"forceinline": True, **_NO_ALLOCATION}
    overload(call, jit_options=options, strict=False)(select)
    vars(call)["versions"] = versions
    return cast(_F, call)


def version(function: Callable[..., object], kind: type) -> Callable[[_F], _F]:
    """Return a decorator for what a `by_type` function does if its first argument is a `kind`."""

    def register(own: _F) -> _F:
        vars(function)["versions"][kind] = own
        return own

    return register
