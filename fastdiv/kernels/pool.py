"""A thread pool that still works after the main thread has ended.

The standard `ThreadPoolExecutor` refuses all tasks from that moment on, even though the program
lives for as long as any other non-daemon thread does.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from functools import partial
from queue import SimpleQueue
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")


def run_into(future: Future[_T], task: Callable[[], _T]) -> None:
    """Run a task and store its result or its exception in `future`, unless that is cancelled."""
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(task())
        except BaseException as error:  # SCS turns Ctrl-C into a KeyboardInterrupt on any thread.
            future.set_exception(error)


class ThreadPool(Executor):
    """An executor of up to `threads` threads, which are started as tasks need them.

    Its owner must call `shutdown` or use it in a `with` block: nothing waits for it at exit.
    """

    def __init__(self, threads: int) -> None:
        self._most_threads = threads
        self._threads: list[threading.Thread] = []
        self._tasks: SimpleQueue[Callable[[], None] | None] = SimpleQueue()  # None ends a thread.
        self._lock = threading.Lock()  # Guards `_threads` and the fields below.
        self._unfinished = 0  # Tasks that are queued or running.
        self._closed = False
        self._cancelling = False

    def submit(self, fn: Callable[_P, _T], /, *args: _P.args, **kwargs: _P.kwargs) -> Future[_T]:
        """Queue fn(*args, **kwargs), and return its future."""
        future: Future[_T] = Future()
        with self._lock:
            if self._closed:
                raise RuntimeError("cannot submit a task to a thread pool that is shut down")
            if len(self._threads) < min(self._unfinished + 1, self._most_threads):
                thread = threading.Thread(target=self._serve, name="fastdiv", daemon=True)
                thread.start()
                self._threads.append(thread)
            self._unfinished += 1
            self._tasks.put(partial(self._run, future, partial(fn, *args, **kwargs)))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the threads after the queued tasks, or with `cancel_futures` the running ones."""
        with self._lock:
            self._closed, self._cancelling = True, cancel_futures
            for _ in self._threads:
                self._tasks.put(None)
        if wait:
            for thread in self._threads:
                thread.join()

    def _serve(self) -> None:
        while task := self._tasks.get():
            task()
            del task  # An idle thread must not keep the task's arrays alive.

    def _run(self, future: Future[_T], task: Callable[[], _T]) -> None:
        if self._cancelling:
            future.cancel()
        run_into(future, task)
        with self._lock:
            self._unfinished -= 1
