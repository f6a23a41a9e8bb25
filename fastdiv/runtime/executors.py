"""Run independent tasks on local threads, on a user's executor, or on a Dask cluster."""

import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import AbstractContextManager, suppress
from functools import partial
from itertools import cycle
from typing import Any, Protocol, TypeGuard, TypeVar

from fastdiv.errors import SolverError, warn
from fastdiv.kernels.pool import ThreadPool, run_into
from fastdiv.kernels.team import team_of
from fastdiv.runtime import remote_stop
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.cores import available_cores, usable_cores

__all__ = ["DaskClient", "ExecutorLike", "Workers", "available_cores", "is_dask"]

_T = TypeVar("_T")
_POLL = 0.05  # Seconds between two checks of the clock while remote tasks run.
_RESENDS = 3  # How often Dask gets lost data or tasks again before the cluster counts as broken.
_LONG_WAIT = 30.0  # Seconds without a Dask worker after which the user is told of the wait.
_SENDING_WAIT = 1  # Seconds that Dask waits for a worker to take data, before we look at the clock.
_CALLING_OFF = 1.0  # Seconds that Dask's workers get to confirm that they were told to stop.
_WINDING_DOWN = 3.0  # Seconds that remote tasks get to end after they were told to stop.


class DaskClient(Protocol):
    """The methods of `distributed.Client` that fastdiv calls. Dask need not be installed."""

    @property
    def submit(self) -> Callable[..., Any]: ...
    @property
    def scatter(self) -> Callable[..., Any]: ...
    @property
    def cancel(self) -> Callable[..., object]: ...
    @property
    def run(self) -> Callable[..., object]: ...
    def as_current(self) -> AbstractContextManager[object]: ...
    def nthreads(self) -> Mapping[str, int]: ...


ExecutorLike = Executor | DaskClient
"""What the `executor` argument of a public function may be, apart from None."""


def is_dask(executor: object) -> TypeGuard[DaskClient]:
    """Return whether `executor` is a Dask client, without importing Dask."""
    return isinstance(executor, getattr(sys.modules.get("distributed"), "Client", ()))


def _release(futures: Iterable[Any]) -> None:
    """Let Dask forget these futures, of which some may be None.

    The garbage collector may take long to do so, and until then an adaptive cluster cannot shrink.
    """
    for future in futures:
        if future is not None:
            future.release()


def _detached(request: Callable[[], _T]) -> Future[_T]:
    """Make a request of Dask on a thread of its own, so that the caller can stop waiting for it.

    A request to a worker that has just died takes Dask's whole timeout for connecting.
    """
    future: Future[_T] = Future()
    threading.Thread(target=run_into, args=(future, request), name="fastdiv", daemon=True).start()
    return future


def _scatter(client: DaskClient, shared: object, clock: Clock) -> object:
    """Send data to one worker, from which the others fetch it. Return its future there.

    It is not broadcast, because Dask retries that for ever if a worker dies meanwhile.
    """
    if not (workers := list(client.nthreads())):
        raise TimeoutError
    worker = secrets.choice(workers)
    sending = _detached(
        partial(client.scatter, [shared], workers=[worker], hash=False, timeout=_SENDING_WAIT)
    )
    while wait([sending], _POLL).not_done:
        if clock.expired:
            raise TimeoutError
        if worker not in client.nthreads():
            raise ConnectionError(f"the worker {worker} has gone")
    return sending.result()[0]


def _in_turn(client: DaskClient) -> Iterator[dict[str, object]]:
    """Yield the keywords of `submit` that offer one task to each thread of the cluster in turn.

    Dask would otherwise queue them all at the one worker that has their data.
    """
    threads = client.nthreads()
    slots = sorted((slot, worker) for worker, count in threads.items() for slot in range(count))
    offers = [{"workers": [worker], "allow_other_workers": True} for _, worker in slots]
    return cycle(offers or [{}])


class Workers:
    """The threads of one call, and the user's executor if there is one.

    The call must `close` it, so that none of our threads is alive when the user's program forks.
    `threads` is reduced to the number of usable cores, as more would only take turns on them.
    `on_done` is called on any thread when a task of `map` ends. `patience` is the seconds that a
    Dask cluster gets to start a worker, after which the tasks run here until it has one. The
    default is half of the time that the tasks have left.
    """

    def __init__(
        self,
        threads: int,
        executor: ExecutorLike | None = None,
        on_done: Callable[[object], object] | None = None,
        patience: float | None = None,
    ) -> None:
        self._on_done, self._patience, self._has_warned = on_done, patience, False
        self.threads = min(threads, usable_cores())
        self.remote = executor is not None
        self._local = ThreadPool(self.threads)
        self._executor = executor
        # The data that was last sent to the Dask workers, and the future that refers to it there.
        self._sent: tuple[object, object] | None = None
        # A task that does nothing but wait in Dask's queue, so that the cluster starts a worker.
        self._wake_up_call: Future[int] | None = None

    @property
    def lanes(self) -> int:
        """The number of tasks that `map` runs at once, or `threads` if the executor hides it."""
        if is_dask(self._executor):
            return max(sum(self._executor.nthreads().values()), 1)
        return int(getattr(self._executor, "_max_workers", self.threads))

    def close(self) -> None:
        """Cancel the local tasks that have not started, and wait for the threads to end."""
        self._local.shutdown(cancel_futures=True)
        _release([self._wake_up_call, self._sent and self._sent[1]])
        self._sent = self._wake_up_call = None

    def wake(self, clock: Clock) -> bool:
        """Wait until the executor has a worker, and return False if patience or time ends first.

        An adaptive Dask cluster starts workers only for tasks, and data cannot be sent to it before
        it has one. A task therefore stays in its queue until a worker comes or the call ends.
        """
        if not is_dask(client := self._executor):
            return True
        began, waiting = time.perf_counter(), self._waiting(clock)
        while not client.nthreads():
            if self._wake_up_call is None or self._wake_up_call.done():
                _release([self._wake_up_call])
                self._wake_up_call = client.submit(int, pure=False)
            waited = time.perf_counter() - began
            if waiting.expired:
                self._patience = 0
                outcome = "the wait has ended" if clock.expired else "its tasks run here for now"
                self._warn_once(f"no Dask worker came in {waited:.1f} s; {outcome}")
                return False
            if waited > _LONG_WAIT:
                self._warn_once(f"no Dask worker came in {waited:.0f} s; still waiting for one")
            time.sleep(_POLL)
        return True

    def _waiting(self, clock: Clock) -> Clock:
        """Return the clock for one wait for a Dask worker."""
        return clock.slice(0.5) if self._patience is None else Clock(self._patience, clock)

    def _warn_once(self, message: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(message, UserWarning)

    def team(self, threads: int | None = None) -> AbstractContextManager[None]:
        """Return a context in which the calling thread shares its passes with local threads."""
        return team_of(self._local, threads or self.threads)

    def background(self, function: Callable[..., _T], *args: object) -> Future[_T]:
        """Start a task on a local thread."""
        return self._local.submit(function, *args)

    def _watched(self, future: Future[_T]) -> Future[_T]:
        if self._on_done is not None:
            future.add_done_callback(self._on_done)
        return future

    def map(
        self,
        function: Callable[..., _T],
        shared: object,
        tasks: Sequence[tuple[object, ...]],
        clock: Clock,
    ) -> list[_T]:
        """Return function(shared, *task) for each task, in order, using the executor if any.

        Local tasks must check the clock themselves. Remote tasks that have not finished when the
        clock expires are stopped, and their results are left out.
        """
        if is_dask(self._executor):
            return self._map_dask(self._executor, function, shared, tasks, clock) if tasks else []
        if not isinstance(self._executor, Executor):
            futures = [self._watched(self.background(function, shared, *task)) for task in tasks]
            return [future.result() for future in futures]
        return self._map_executor(self._executor, function, shared, tasks, clock)

    def _map_executor(
        self,
        executor: Executor,
        function: Callable[..., _T],
        shared: object,
        tasks: Sequence[tuple[object, ...]],
        clock: Clock,
    ) -> list[_T]:
        """Do `map` on a standard executor, which is sent `shared` with every task."""
        flag, futures = remote_stop.new_flag(), []
        try:
            for task in tasks:
                futures.append(
                    self._watched(
                        executor.submit(remote_stop.flagged, flag, function, shared, *task)
                    )
                )
            # `wait` alone would never count a future that was cancelled in the queue.
            while not (all(future.done() for future in futures) or clock.expired):
                wait(futures, _POLL)
            return [future.result() for future in futures if future.done()]
        except BrokenExecutor as error:
            raise SolverError(f"a worker of the executor died ({error})") from error
        finally:
            if running := [
                future for future in futures if not future.cancel() and not future.done()
            ]:
                remote_stop.raise_flag(flag, running)
                wait(running, _WINDING_DOWN)

    def _send(self, client: DaskClient, shared: object, clock: Clock) -> object | None:
        """Return the future of `shared` on the Dask workers, or None if none came to take it."""
        waiting, failures = self._waiting(clock), 0
        while self._sent is None or self._sent[0] is not shared:
            if clock.expired or not self.wake(clock):
                return None
            try:
                sent = _scatter(client, shared, clock)
                _release([self._sent and self._sent[1]])
                self._sent = shared, sent
            except TimeoutError:  # The worker has paused, or the last one has left meanwhile.
                if waiting.expired:
                    return None
            except Exception as error:  # If a worker dies meanwhile, Dask raises one of many kinds.
                if (failures := failures + 1) > _RESENDS:
                    raise SolverError(
                        f"the graph could not be sent to the Dask workers ({error!r})"
                    ) from error
                time.sleep(_POLL)
        return self._sent[1]

    def _map_dask(
        self,
        client: DaskClient,
        function: Callable[..., _T],
        shared: object,
        tasks: Sequence[tuple[object, ...]],
        clock: Clock,
    ) -> list[_T]:
        """Do `map` on Dask, which is sent `shared` once for all tasks.

        Dask cannot recompute such data. If its last copy is lost, it is sent again, and the tasks
        that were cancelled are submitted again. While the cluster has no worker and the patience is
        used up, the calling thread does one task after another.
        """
        import distributed

        results: dict[int, _T] = {}
        # The tasks' own clock may end sooner, after which a worker would be of no use to them.
        own = next((arg for arg in tasks[0] if isinstance(arg, Clock)), clock)
        for _ in range(_RESENDS + 1):
            while (data := self._send(client, shared, own)) is None and not clock.expired:
                number = min(set(range(len(tasks))) - results.keys())
                result = function(shared, *tasks[number])
                if not clock.expired:
                    results[number] = result
                if len(results) == len(tasks):
                    break
            if data is None:
                break
            name, places = remote_stop.new_name(), _in_turn(client)
            submit = partial(client.submit, remote_stop.named, name, function, data, pure=False)
            futures: dict[int, Future[_T]] = {
                number: self._watched(submit(*task, **next(places)))
                for number, task in enumerate(tasks)
                if number not in results
            }
            try:
                while not clock.expired and not all(future.done() for future in futures.values()):
                    # `wait` looks for the current client, which the caller's need not be.
                    with client.as_current(), suppress(TimeoutError, CancelledError):
                        distributed.wait(list(futures.values()), _POLL)
                for number, future in futures.items():
                    try:
                        if future.done():
                            results[number] = future.result()
                    except CancelledError:
                        self._sent = None
            except distributed.KilledWorker as error:
                raise SolverError(
                    "a task kept killing its Dask workers, perhaps for lack of memory"
                ) from error
            finally:
                if running := [future for future in futures.values() if not future.done()]:
                    client.cancel(running)
                    stop = partial(client.run, remote_stop.call_off, name, on_error="ignore")
                    wait([_detached(stop)], _CALLING_OFF)
                _release(futures.values())
            if len(results) == len(tasks) or clock.expired:
                break
        else:
            raise SolverError("the Dask cluster kept losing the graph or cancelling tasks")
        return [results[number] for number in sorted(results)]
