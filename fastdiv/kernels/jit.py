"""How every kernel is compiled: on first use, without the GIL, cached where possible."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_F = TypeVar("_F", bound=Callable[..., Any])


def _compile(function: _F, **options: Any) -> _F:
    options.update(nogil=True, error_model="numpy")
    try:
        return cast(_F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Numba found no writable cache folder.
        return cast(_F, numba.njit(**options)(function))


def kernel(function: _F) -> _F:
    """A function that Python calls."""
    return _compile(function)


def helper(function: _F) -> _F:
    """A step of a kernel. It is inlined, which lets Numba drop its reference counting."""
    return _compile(function, forceinline=True)
