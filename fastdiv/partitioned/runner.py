"""Run one function on many files: on this machine's threads, or on the caller's executor."""

import math
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

from fastdiv.runtime.clock import Clock, OutOfTime
from fastdiv.runtime.executors import ExecutorLike, Workers, available_cores, is_dask

_S = TypeVar("_S")
_T = TypeVar("_T")

WAVE = 16  # Tasks for each lane at one time. More hold more results, and fewer leave lanes idle.
_task_clock: ContextVar[Clock | None] = ContextVar("task_clock", default=None)


@contextmanager
def counter(
    label: str, total: int | None, shown: bool, keep: bool = True
) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished tasks on a progress bar, if that is to be `shown`."""
    if not shown:
        yield lambda count: None
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=total, unit="file", leave=keep) as bar:
        yield bar.update


def _call(function: Callable[[_S], _T], item: _S, clock: Clock) -> _T | None:
    """Return function(item), or None if the clock has stopped it."""
    token = _task_clock.set(clock)
    try:
        check_clock()
        return function(item)
    except OutOfTime:
        return None
    finally:
        _task_clock.reset(token)


def check_clock() -> None:
    """End the current task if its call has been stopped. A long task calls this now and then."""
    if (clock := _task_clock.get()) is not None and clock.expired:
        raise OutOfTime


class Runner:
    """Where the tasks of one call run, whether they show progress, and when they must stop."""

    def __init__(
        self,
        executor: ExecutorLike | None = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> None:
        self._executor: Callable[[], ExecutorLike | None] = lambda: executor
        self.threads, self.progress = threads, progress
        self.clock = Clock()

    @property
    def executor(self) -> ExecutorLike | None:
        return self._executor()

    @property
    def lanes(self) -> int:
        """The number of tasks that run at once."""
        return Workers(self.threads or available_cores(), self.executor).lanes

    def finish(self) -> None:
        """End the call. What its Result computes later uses its Dask client while that runs."""
        self.progress = False
        client = weakref.ref(self.executor) if is_dask(self.executor) else lambda: None
        self._executor = lambda: client() if getattr(client(), "status", "") == "running" else None

    def map(
        self,
        function: Callable[[_S], _T],
        items: Sequence[_S],
        label: str,
        keep_bar: bool = True,
        wave: int = WAVE,
    ) -> Iterator[_T]:
        """Yield function(item) for each item, in order. Raises OutOfTime if the clock expires.

        The function is sent to each Dask worker only once, so it may hold large arrays. The
        results of `wave` tasks for each lane are in memory at once.
        """
        clock = Clock(parent=self.clock)
        with ExitStack() as stack:
            tick = stack.enter_context(counter(label, len(items), self.progress, keep_bar))
            on_done = (lambda _: tick(1)) if self.progress else None
            # The edges must not pass through the caller, so only the clock ends a wait for workers.
            workers = Workers(self.threads or available_cores(), self.executor, on_done, math.inf)
            stack.callback(workers.close)
            stack.callback(clock.cancel)  # After an error, this stops the tasks that still run.
            waiting = iter(items)
            # The lanes are counted for each wave, since an adaptive cluster grows with its tasks.
            while tasks := [(item, clock) for item in islice(waiting, wave * workers.lanes)]:
                results = [r for r in workers.map(_call, function, tasks, clock) if r is not None]
                if len(results) < len(tasks):
                    raise OutOfTime
                while results:
                    yield results.pop(0)
