"""Run work on its own thread, while the caller's thread watches for Ctrl-C and the time limit.

Either event cancels the clock, which every stage checks. The caller then waits for the thread, so
nothing outlives the call. Only a second Ctrl-C returns without waiting.

Ctrl-C is an exception, which can also strike between two solves and lose their answers. The command
therefore handles signals itself, and turns them into a *stop request* that the solves poll.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from fastdiv.kernels.pool import run_into
from fastdiv.runtime.clock import Clock

_T = TypeVar("_T")
_POLL = 0.02  # Seconds between two checks, which is too short a delay for a person to notice.
_stop: ContextVar[Callable[[], bool]] = ContextVar("stop", default=lambda: False)


@contextmanager
def stopping_when(requested: Callable[[], bool]) -> Iterator[None]:
    """Make this thread's solves return their best answers so far, once `requested` returns true."""
    token = _stop.set(requested)
    try:
        yield
    finally:
        _stop.reset(token)


def stop_requested() -> bool:
    """Return whether the condition of an enclosing `stopping_when` holds."""
    return _stop.get()()


def supervise(
    work: Callable[[], _T], clock: Clock, give_up: Callable[[], bool] = lambda: False
) -> _T:
    """Run `work` on a new thread, and return its result or raise its exception.

    `give_up` is polled meanwhile. The clock is cancelled when that returns true, on Ctrl-C, on a
    stop request, and when the work ends.
    """
    future: Future[_T] = Future()
    thread = threading.Thread(target=run_into, args=(future, work), name="fastdiv", daemon=True)
    thread.start()
    try:
        # `thread.join` will not do here: if interrupted, it marks a running thread as stopped.
        while wait([future], _POLL).not_done and not (give_up() or stop_requested()):
            pass
    finally:
        clock.cancel()
        while wait([future], _POLL).not_done:
            clock.cancel()  # An external solver that was still starting missed the first cancel.
        thread.join()
    return future.result()


def interruptible(work: Callable[[Clock], _T]) -> _T:
    """Return work(clock), for a clock that has no time limit but is cancelled by Ctrl-C."""
    clock = Clock()
    return supervise(lambda: work(clock), clock)
