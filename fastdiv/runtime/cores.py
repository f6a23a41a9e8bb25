"""Count the cores that this process can use, and those that it is asked to use.

joblib and Dask have such counters too. Neither reads the environment variables below, or a quota
on an enclosing control group, which is where batch systems and systemd may set it.
"""

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from fastdiv.kernels import team
from fastdiv.kernels.pool import ThreadPool
from fastdiv.runtime import cgroups

# joblib sets the first two in its workers, Dask sets the first, and Slurm sets the last.
_VARIABLES = "OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "SLURM_CPUS_PER_TASK"


def usable_cores() -> int:
    """Return how many threads can run at once, given the affinity mask and any CPU quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_quotas(int(time.monotonic()))])


def available_cores() -> int:
    """Return the default number of threads: the usable cores, or fewer if a variable says so."""
    return min([usable_cores(), *_requested_threads()])


@contextmanager
def local_team(threads: int | None = None) -> Iterator[None]:
    """Let the calling thread share its passes with other threads, unless it has a team already."""
    threads = min(threads, usable_cores()) if threads else available_cores()
    with ThreadPool(threads) as pool, team.team_of(*team.current() or (pool, threads)):
        yield


@lru_cache(maxsize=1)
def _quotas(second: int) -> list[int]:
    """Return the CPU quotas of our control groups, each rounded up to whole cores.

    Reading them takes about as long as a small solve, so they are read once in each `second`.
    """
    limits = (
        # Version 2 has the quota and its period in one file, and version 1 in two.
        cgroups.numbers(group / "cpu.max", group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us")
        for group in cgroups.folders("cpu")
    )
    return [math.ceil(limit[0] / limit[1]) for limit in limits if len(limit) == 2 and all(limit)]


def _requested_threads() -> Iterator[int]:
    """Yield the thread counts that the environment sets. Other values than counts are ignored."""
    for name in _VARIABLES:
        # OpenMP allows a list such as "4,2", whose first count is for the outermost level.
        count = os.environ.get(name, "").partition(",")[0].strip()
        if count.isdecimal() and int(count):
            yield int(count)
