"""The array types that modules pass to each other, and two small operations on arrays."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

_A = TypeVar("_A", bound=Array)


def frozen(array: _A) -> _A:
    """Make an array that we own read-only, and return it.

    Numba compiles a kernel separately for read-only and for writable arguments. Freezing whatever a
    kernel only reads lets one compiled version serve both built and memory-mapped networks.
    """
    array.flags.writeable = False
    return array


def dot(left: Array, right: Array) -> float:
    """Return the inner product without calling BLAS, whose threads would compete with ours."""
    return float(np.einsum("i,i", left.ravel(), right.ravel()))
