"""Run one function on many files: on this machine's threads, or on the caller's executor."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TypeVar

from fastdiv.runtime.clock import Clock, OutOfTime
from fastdiv.runtime.executors import ExecutorLike, Workers, available_cores, is_dask

_S = TypeVar("_S")
_T = TypeVar("_T")

_WAVE = 16  # Tasks for each lane at one time. More hold more results, and fewer leave lanes idle.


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
    return None if clock.expired else function(item)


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
        return self._workers().lanes

    def _workers(self) -> Workers:
        return Workers(self.threads or available_cores(), self.executor)

    def finish(self) -> None:
        """End the call. What its Result computes later uses its Dask client while that runs."""
        self.progress = False
        client = weakref.ref(self.executor) if is_dask(self.executor) else lambda: None
        self._executor = lambda: client() if getattr(client(), "status", "") == "running" else None

    def map(
        self, function: Callable[[_S], _T], items: Sequence[_S], label: str, keep_bar: bool = True
    ) -> Iterator[_T]:
        """Yield function(item) for each item, in order. Raises OutOfTime if the clock expires.

        The function is sent to each Dask worker only once, so it may hold large arrays.
        """
        clock = Clock(parent=self.clock)
        with (
            closing(self._workers()) as workers,
            counter(label, len(items), self.progress, keep_bar) as tick,
        ):
            try:
                size = _WAVE * workers.lanes
                for start in range(0, len(items), size):
                    wave = [(item, clock) for item in items[start : start + size]]
                    results = workers.map(_call, function, wave, clock)
                    tick(len(results))
                    if len(results) < len(wave) or any(result is None for result in results):
                        raise OutOfTime
                    while results:
                        yield results.pop(0)  # type: ignore[misc]
            finally:
                clock.cancel()
