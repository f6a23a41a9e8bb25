"""Work runs on its own thread, while the caller's thread waits for Ctrl-C and the time limit.

So neither depends on how long a kernel, an import or an external solver takes to return.
"""

import atexit
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

from fastdiv.clock import Clock
from fastdiv.run import Run
from fastdiv.summary import number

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


@contextmanager
def progress_bar(run: Run, time_limit: float, shown: bool) -> Iterator[Callable[[], None]]:
    """Yield a function that redraws the bar, on standard error."""
    if not shown:
        yield lambda: None
        return
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with tqdm(total=100, bar_format=layout, miniters=0) as bar:

        def redraw(done: float = 0.0) -> None:
            text, bound = f"diversity {number(run.best.value)}", run.bound
            if bound and bound < math.inf:
                text += f", gap {(bound - run.best.value) / abs(bound):.3%}"
            if time_limit < math.inf:
                done = max(done, (time.perf_counter() - run.began) / time_limit)
            else:
                done = max(done, run.done)
            bar.set_postfix_str(text, refresh=False)
            bar.update(min(int(100 * done), 100) - bar.n)

        yield redraw
        redraw(1.0)
