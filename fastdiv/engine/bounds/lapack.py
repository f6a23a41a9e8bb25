"""Dense factorisations that release the GIL, on no more threads than we would use ourselves.

OpenBLAS's threads wait for each other by spinning. Beside other busy threads, that makes a small
factorisation a hundred times slower.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numba.extending import get_cython_function_address

from fastdiv.kernels import team
from fastdiv.kernels.arrays import Floats

_SHARED_FROM = 2000  # Rows from which a factorisation uses the team's threads, and not one.


@cache
def _routine(name: str, arguments: int) -> Callable[..., None]:
    """Return one of SciPy's LAPACK routines as a ctypes function, which releases the GIL."""
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)


@cache
def _libraries() -> Any:
    """Return threadpoolctl's controller of the BLAS libraries that are loaded."""
    import threadpoolctl

    return threadpoolctl.ThreadpoolController().select(user_api="blas")


class _Limit:
    """A context that limits the threads of BLAS.

    BLAS has one setting for the whole process. The first thread to enter sets it, and the last to
    leave restores it.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limiter: Any = None

    @contextmanager
    def __call__(self, threads: int) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limiter = _libraries().limit(limits=threads)
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limiter.restore_original_limits()


_limit = _Limit()


def _call(name: str, flags: bytes, matrix: Floats) -> bool:
    """Call a LAPACK routine with (flags..., n, matrix, n, info), and return whether it worked."""
    assert matrix.flags.f_contiguous
    routine, size, info = _routine(name, len(flags) + 4), ctypes.c_int(len(matrix)), ctypes.c_int()
    letters = [bytes([flag]) for flag in flags]
    threads = team.size() if len(matrix) >= _SHARED_FROM else 1
    with _limit(threads):
        rows = ctypes.byref(size)
        routine(*letters, rows, matrix.ctypes.data, rows, ctypes.byref(info))
    return info.value == 0


def cholesky(matrix: Floats) -> bool:
    """Overwrite the lower triangle with its Cholesky factor. False if not positive definite."""
    return _call("dpotrf", b"L", matrix)


def invert_lower(matrix: Floats) -> bool:
    """Overwrite a lower triangular matrix with its inverse. False if it is singular."""
    return _call("dtrtri", b"LN", matrix)
