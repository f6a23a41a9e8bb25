"""Share a kernel's work among the threads of a call. No result depends on how many there are."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fastdiv.kernels.arrays import Ints, frozen
from fastdiv.kernels.jobs import COUNTERS, DONE, PEERS, TOTAL, Queue

SERIAL = np.array([0, 0])
"""The blocks of a phase that is one job."""

ROW_WORK = 8  # what a row costs beside its entries, in entries
_BLOCK = 16_384  # entries in a job: fewer balance better, more spend less on claiming
_WORTH_A_THREAD = 200_000  # entries in a pass that repay waking one, and moving data to its core
_RUNS = 4  # for each thread, so that one that starts late does less
_NAP = 5e-5

_T = TypeVar("_T")
_team: ContextVar[tuple[Executor, int] | None] = ContextVar("team", default=None)


class Plan(NamedTuple):
    """The jobs of one round, and about how many entries they read."""

    jobs: Ints
    work: int


def blocks(indptr: Ints, entries: int = _BLOCK) -> Ints:
    """The borders of runs of rows with about `entries` each."""
    rows = indptr.size - 1
    count = (indptr[-1] - indptr[0] + ROW_WORK * rows) // entries
    if count < 2:
        return np.array([0, rows])
    stride = max(rows // (16 * count), 1)  # A sample of the offsets places the borders well enough.
    sample = np.arange(0, rows, stride)
    work = indptr[::stride][: sample.size] - indptr[0] + ROW_WORK * sample
    return np.append(sample[np.diff(work // entries, prepend=-1) > 0], rows)


def plan(phases: Sequence[Ints | None], work: int) -> Plan:
    """Each phase is given by the borders of its blocks. None keeps its number, but has no job."""
    parts, before = [], 0
    for phase, borders in enumerate(phases):
        if borders is not None:
            part = np.empty((borders.size - 1, 5), np.int64)
            part[:, 0], part[:, 1], part[:, 2:] = (
                borders[:-1],
                borders[1:],
                (phase, before, len(part)),
            )
            parts.append(part)
            before += len(part)
    return Plan(frozen(np.concatenate(parts)), work)


@contextmanager
def team_of(pool: Executor, threads: int) -> Iterator[None]:
    """Let this thread, and no other, share work with the pool: the pool's own tasks work alone."""
    token = _team.set((pool, threads))
    try:
        yield
    finally:
        _team.reset(token)


def size() -> int:
    """How many threads this one may keep busy, itself included."""
    team = _team.get()
    return team[1] if team else 1


def _worthwhile(work: int) -> int:
    return max(min(size(), work // _WORTH_A_THREAD), 1)


def _start(task: Callable[[], None], count: int) -> list[Future[None]]:
    team = _team.get()
    return [team[0].submit(task) for _ in range(count)] if team else []


def each(tasks: Sequence[Callable[[], _T]], work: int) -> list[_T]:
    """The result of each task, in order. `work` is about the entries that all read."""
    waiting, results = iter(list(enumerate(tasks))), dict[int, _T]()

    def go() -> None:
        for number, task in waiting:
            results[number] = task()

    helpers = _start(go, min(_worthwhile(work), len(tasks)) - 1)
    go()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[number] for number in range(len(tasks))]


def over_rows(kernel: Callable[..., None], indptr: Ints, *args: Any) -> None:
    """Run kernel(first, last, *args) on runs of rows. A row's result must not depend on its run."""
    rows = indptr.size - 1
    work = int(indptr[-1] - indptr[0]) + ROW_WORK * rows
    threads = _worthwhile(work)
    if threads == 1:
        kernel(0, rows, *args)
        return
    runs = pairwise(blocks(indptr, work // (_RUNS * threads)).tolist())
    each([partial(kernel, *run, *args) for run in runs], work)


def share(kernel: Callable[..., None], plan: Plan, *args: Any, rounds: int = 1) -> None:
    """Run kernel(queue, *args) until all jobs of all rounds are done; see `jobs`."""
    queue = Queue(plan.jobs, np.zeros(COUNTERS, np.int64))
    total = queue.counters[TOTAL] = rounds * len(plan.jobs)

    def task() -> None:
        try:
            kernel(queue, *args)
            while queue.counters[DONE] < queue.counters[TOTAL]:
                time.sleep(_NAP)
                kernel(queue, *args)
        except BaseException:
            queue.counters[TOTAL] = 0  # The others would wait for its job for ever.
            raise

    helpers = _start(task, min(_worthwhile(plan.work), int(plan.jobs[:, PEERS].max())) - 1)
    task()
    for helper in helpers:
        if not helper.cancel() and queue.counters[TOTAL] != total:
            helper.result()
