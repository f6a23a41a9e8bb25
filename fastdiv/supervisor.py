"""Work runs on its own thread, while the caller's thread waits for Ctrl-C and the time limit.

So neither depends on how long a kernel, an import or an external solver takes to return.
"""

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from fastdiv.clock import Clock

_T = TypeVar("_T")
_POLL = 0.02
_NAME = "fastdiv-supervised"


def _finish(future: Future[_T], work: Callable[[], _T]) -> None:
    try:
        future.set_result(work())
    except BaseException as error:  # SCS catches Ctrl-C itself, so that too can arrive here.
        future.set_exception(error)


def supervise(
    work: Callable[[], _T], clock: Clock, give_up: Callable[[], bool] = lambda: False
) -> Future[_T]:
    """Wait until the work ends or `give_up` says so, then stop the clock. Errors are raised."""
    future: Future[_T] = Future()
    thread = threading.Thread(target=_finish, args=(future, work), name=_NAME, daemon=True)
    try:
        thread.start()
        while not future.done() and not give_up():
            thread.join(_POLL)
        if future.done():
            future.result()
    finally:
        clock.cancel()
    return future


def interruptible(work: Callable[[Clock], _T]) -> _T:
    """The result of work that has no time limit."""
    clock = Clock()
    return supervise(lambda: work(clock), clock).result()


@atexit.register
def _wait_for_stragglers() -> None:
    """Native code that still runs while Python shuts down can crash it."""
    for thread in threading.enumerate():
        if thread.name == _NAME:
            thread.join(1.0)
