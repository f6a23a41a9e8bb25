"""Share a kernel's work among the threads of a call. No result depends on how many there are.

The team is the calling thread and the pool threads that may help it. Work is counted in entries,
that is, in stored values of the sparse matrix that a pass reads.
"""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from fastdiv.kernels.arrays import Ints, frozen
from fastdiv.kernels.jobs import COUNTERS, DONE, PEERS, TOTAL, Queue
from fastdiv.kernels.pool import ThreadPool

SERIAL = np.array([0, 0])
"""The block borders of a phase that consists of a single job, which has no rows."""

ROW_WORK = 8  # The fixed cost of visiting a row, counted in entries.
_BLOCK = 16_384  # Entries in a job. Smaller jobs balance better; larger ones need fewer claims.
_WORTH_A_THREAD = 200_000  # Entries in a pass that repay waking a thread and filling its cache.
_RUNS = 4  # Blocks for each thread in `over_rows`, so that a thread that starts late takes fewer.
_NAP = 5e-5  # Seconds that a thread sleeps after polling in vain: the least that Linux grants.
_SAMPLES = 16  # Row offsets read for each block, which places a border to 1/16 of a block.

_T = TypeVar("_T")
_team: ContextVar[tuple[Executor, Callable[[], int]] | None] = ContextVar("team", default=None)


class Plan(NamedTuple):
    """The jobs of one round, as in `Queue.jobs`, and about how many entries they read in all."""

    jobs: Ints
    work: int


def blocks(indptr: Ints, entries: int = _BLOCK) -> Ints:
    """Split the rows into consecutive blocks of about `entries` each, and return the borders."""
    rows = indptr.size - 1
    count = (indptr[-1] - indptr[0] + ROW_WORK * rows) // entries
    if count < 2:
        return np.array([0, rows])
    stride = max(rows // (_SAMPLES * count), 1)
    sample = np.arange(0, rows, stride)
    work = indptr[::stride][: sample.size] - indptr[0] + ROW_WORK * sample
    return np.append(sample[np.diff(work // entries, prepend=-1) > 0], rows)


def plan(phases: Sequence[Ints | None], work: int) -> Plan:
    """Build the jobs of a round from the block borders of each phase.

    A phase that is None has no job, but still takes up its phase number.
    """
    parts, before = [], 0
    for phase, borders in enumerate(phases):
        if borders is not None:
            part = np.empty((borders.size - 1, PEERS + 1), np.int64)
            part[:, 0], part[:, 1], part[:, 2:] = (
                borders[:-1],
                borders[1:],
                (phase, before, len(part)),
            )
            parts.append(part)
            before += len(part)
    return Plan(frozen(np.concatenate(parts)), work)


@contextmanager
def team_of(pool: Executor, threads: int | Callable[[], int]) -> Iterator[None]:
    """Let the calling thread share its passes with `pool`, on `threads` threads in all.

    The setting applies to the calling thread only. A task that runs on the pool works alone, unless
    `apart` has started it.
    """
    token = _team.set((pool, threads if callable(threads) else lambda: threads))
    try:
        yield
    finally:
        _team.reset(token)


def current() -> tuple[Executor, Callable[[], int]] | None:
    """Return the pool of the calling thread's team and what gives its size, if it has one."""
    return _team.get()


def size() -> int:
    """Return how many threads the calling thread may keep busy, itself included."""
    team = _team.get()
    return team[1]() if team else 1


def _worthwhile(work: int) -> int:
    """Return how many threads a pass over `work` entries should use."""
    return max(min(size(), work // _WORTH_A_THREAD), 1)


def _start(task: Callable[[], None], count: int) -> list[Future[None]]:
    """Submit `count` copies of a task to the team's pool."""
    team = _team.get()
    return [team[0].submit(task) for _ in range(count)] if team else []


def each(tasks: Sequence[Callable[[], _T]], work: int) -> list[_T]:
    """Run the tasks on the team and return their results in order. They read `work` entries."""
    waiting, results = iter(list(enumerate(tasks))), dict[int, _T]()

    def run_waiting() -> None:
        for number, task in waiting:
            results[number] = task()

    helpers = _start(run_waiting, min(_worthwhile(work), len(tasks)) - 1)
    run_waiting()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[number] for number in range(len(tasks))]


def apart(tasks: Sequence[Callable[[], _T]]) -> list[_T]:
    """Run long tasks side by side, and return their results in order.

    The tasks that are running divide the team's threads among them, so the last one has them all.
    """
    if (team := _team.get()) is None:
        return [task() for task in tasks]
    (pool, threads), running = team, set()

    def run(number: int) -> _T:
        running.add(number)
        try:
            with team_of(pool, lambda: max(threads() // len(running), 1)):
                return tasks[number]()
        finally:
            running.remove(number)

    return each([partial(run, number) for number in range(len(tasks))], sys.maxsize)


def ahead(items: Iterator[_T]) -> Iterator[_T]:
    """Yield the items, none of which is None. A team makes the next while each one is used."""
    if size() == 1:
        yield from items
        return
    with ThreadPool(1) as pool:  # Each thread that allocates keeps some memory.
        item = next(items, None)
        while item is not None:
            later = pool.submit(next, items, None)
            yield item
            item = later.result()


def over_rows(kernel: Callable[..., None], indptr: Ints, *args: object) -> None:
    """Call kernel(first, last, *args) on blocks that cover all rows, sharing them among the team.

    These blocks depend on the number of threads, so a row's result must not depend on its block.
    """
    rows = indptr.size - 1
    work = int(indptr[-1] - indptr[0]) + ROW_WORK * rows
    threads = _worthwhile(work)
    if threads == 1:
        kernel(0, rows, *args)
        return
    runs = pairwise(blocks(indptr, work // (_RUNS * threads)).tolist())
    each([partial(kernel, *run, *args) for run in runs], work)


def share(kernel: Callable[..., None], plan: Plan, *args: object, rounds: int = 1) -> None:
    """Run kernel(queue, *args) on the team until the plan's jobs are done `rounds` times.

    The module `jobs` describes the form that the kernel must have.
    """
    queue = Queue(plan.jobs, np.zeros(COUNTERS, np.int64))
    total = queue.counters[TOTAL] = rounds * len(plan.jobs)

    def task() -> None:
        try:
            kernel(queue, *args)
            while queue.counters[DONE] < queue.counters[TOTAL]:
                time.sleep(_NAP)
                kernel(queue, *args)
        except BaseException:
            queue.counters[TOTAL] = 0  # Or the others would wait for the failed job for ever.
            raise

    helpers = _start(task, min(_worthwhile(plan.work), int(plan.jobs[:, PEERS].max())) - 1)
    task()
    # Helpers hold no job now and end by themselves. They are waited for only to raise an error.
    for helper in helpers:
        if not helper.cancel() and queue.counters[TOTAL] != total:
            helper.result()
