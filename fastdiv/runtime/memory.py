"""Refuse a stage that would not fit in memory, before it allocates and the system kills us."""

import math
from pathlib import Path

from fastdiv.errors import TooLargeError
from fastdiv.runtime import cgroups

_TRIFLE = 30e6  # A need of fewer bytes is granted unchecked, as small solves would feel the check.
_USABLE = 0.9  # The fraction of free memory to grant: needs are estimates, and others allocate too.


def _free_in_group(group: Path) -> float:
    """Return the bytes that can still be allocated under one control group's memory limit.

    The group's usage includes cached files, which the kernel drops before it kills a process. So
    active and inactive cache both count as free, as they do in the host's `MemAvailable`. The
    totals `file` and `cache` would not do: they include tmpfs and shared memory, which stay.
    """
    lines = map(str.split, cgroups.read(group / "memory.stat").splitlines())
    stat = {line[0]: int(line[1]) for line in lines if len(line) == 2}
    if usage := cgroups.numbers(group / "memory.current"):  # Version 2.
        # Above `memory.high`, a process is not killed, but is throttled until it barely runs.
        limits = cgroups.numbers(group / "memory.max", group / "memory.high")
        reclaimable = ["active_file", "inactive_file", "slab_reclaimable"]
    else:  # Version 1, where only the counts named "total_" include the subgroups, as usage does.
        usage = cgroups.numbers(group / "memory.usage_in_bytes")
        limits = cgroups.numbers(group / "memory.limit_in_bytes")
        if "hierarchical_memory_limit" in stat:  # Covers ancestors that a container cannot see.
            limits.append(stat["hierarchical_memory_limit"])
        reclaimable = ["total_active_file", "total_inactive_file"]
    used = sum(usage) - sum(stat.get(name, 0) for name in reclaimable)
    return min(limits, default=math.inf) - max(used, 0)


def free() -> float:
    """Return the bytes that can still be allocated, under control groups and `ulimit` too."""
    import psutil

    left = [psutil.virtual_memory().available, *map(_free_in_group, cgroups.folders("memory"))]
    process = psutil.Process()
    if hasattr(process, "rlimit"):
        used = process.memory_info()
        for kind, taken in (psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data):
            limit = process.rlimit(kind)[0]
            left.append(math.inf if limit == psutil.RLIM_INFINITY else limit - taken)
    return float(max(min(left), 0))


def fits(need: float) -> bool:
    """Return whether `need` more bytes can safely be allocated."""
    return need < _TRIFLE or need <= _USABLE * free()


def require(need: float, what: str) -> None:
    """Raise TooLargeError unless `need` more bytes fit. `what` names the stage in the message."""
    if not fits(need):
        raise TooLargeError(
            f"{what} needs about {_format_bytes(need / _USABLE)} of memory, "
            f"but {_format_bytes(free())} is free"
        )


def release_arrow() -> None:
    """Give the system what Arrow has freed. Its pool keeps that memory, and NumPy cannot use it."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()


def _format_bytes(size: float) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:,.0f} MB"
