"""Tools for code that must keep working in a forked child. `fork_guard` delays the fork itself."""

import os
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from fastdiv.kernels.fork_guard import critical, load

__all__ = ["cached", "critical", "in_child", "load"]

_T = TypeVar("_T")


def in_child(function: Callable[[], object]) -> None:
    """Register a function that every forked child calls right after the fork."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=function)


class cached(Generic[_T]):
    """A property that is computed on first use and then stored, without taking a lock.

    In Python 3.11, `functools.cached_property` has one lock for all instances, which a forked
    child could inherit in the locked state.
    """

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
