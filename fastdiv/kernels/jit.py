"""The decorators that compile kernels: on first use, without the GIL, and cached if possible."""

import gc
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import is_jitted, overload

from fastdiv.kernels import fork_guard
from fastdiv.kernels.compiler import LeanCompiler

_F = TypeVar("_F", bound=Callable[..., object])

# Division by zero gives inf or NaN, as in NumPy, which saves a test in each division. No kernel is
# called from C, and the wrapper for that takes longer to compile than most of our loops. The
# rewrites serve array expressions, which no kernel has.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
    "pipeline_class": LeanCompiler,
}

# A digest of all kernel sources. 12 hex digits tell versions apart and keep file names short.
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:12]


def _is_kernel(happening: event.Event) -> bool:
    return _SOURCES in getattr(happening.data["dispatcher"].py_func, "__qualname__", "")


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


class _CompilerSection(event.Listener):
    """Makes each use of Numba's compiler lock a critical section, which a fork waits for."""

    def on_start(self, happening: event.Event) -> None:
        fork_guard.enter("in Numba's compiler")

    def on_end(self, happening: event.Event) -> None:
        fork_guard.leave()


event.register("numba:compile", _CompileNotice())
event.register("numba:compile", _CollectorPause())
event.register("numba:compiler_lock", _CompilerSection())


def _for_python(function: _F, **options: Any) -> _F:
    """Let Python call a function without the GIL, and cache its code if a folder is writable.

    Numba invalidates its cache only when the function's own file changes, so it would miss a change
    to a callee in another file. It names the cache files after the function. We therefore add a
    digest of all kernel sources to that name.
    """
    function.__qualname__ += f"_{_SOURCES}"
    options |= {"nogil": True, **_OPTIONS}
    try:
        return cast(_F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Numba found no writable cache folder.
        return cast(_F, numba.njit(**options)(function))


def kernel(function: _F) -> _F:
    """Compile a function that is called from Python. It must not allocate arrays.

    It counts no references, so it is compiled and called sooner than an `allocating_kernel`.
    """
    return _for_python(function, _nrt=False)


def allocating_kernel(function: _F) -> _F:
    """Compile a function that is called from Python, and that allocates arrays."""
    return _for_python(function)


def _for_kernels(function: _F, **options: Any) -> _F:
    """Let kernels call a function, which stays a plain one for Python.

    `register_jitable` would compile it again for each set of options among its callers.
    """
    options |= {"_nrt": False, "no_cpython_wrapper": True, **_OPTIONS}
    if is_jitted(compiled := numba.njit(**options)(function)):
        vars(function).update(compiled=compiled, _numba_type_=numba.typeof(compiled))
    return function


def routine(function: _F) -> _F:
    """Compile a function that only kernels call. It must not allocate arrays.

    Reference counting is switched off in it. Numba can remove the counts from simple loops only,
    and where it fails they cost 30 times as much as the loop itself.
    """
    return _for_kernels(function)


def helper(function: _F) -> _F:
    """Compile a function like `routine`, and inline it. Use this for a step of an inner loop."""
    return _for_kernels(function, forceinline=True)


def by_type(function: _F) -> _F:
    """Compile a `helper` that can have another `version` for each named tuple as first argument."""
    versions: dict[type, Callable[..., object]] = {}

    def call(first: object, *rest: object) -> object:
        return versions.get(type(first), function)(first, *rest)

    def select(first: Any, *rest: object) -> Callable[..., object]:
        return versions.get(first.instance_class, function)

    options: Any = {"_nrt": False, "forceinline": True, **_OPTIONS}
    overload(call, jit_options=options, strict=False)(select)
    vars(call)["versions"] = versions
    return cast(_F, call)


def version(function: Callable[..., object], kind: type) -> Callable[[_F], _F]:
    """Return a decorator for what a `by_type` function does if its first argument is a `kind`."""

    def register(own: _F) -> _F:
        vars(function)["versions"][kind] = own
        return own

    return register


def cache_folder() -> str | None:
    """Return the folder that holds the compiled kernels, or None if no folder is writable."""
    return getattr(getattr(kernel(lambda: None), "stats", None), "cache_path", None)
