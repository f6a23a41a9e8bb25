"""Find and read the Linux control groups that limit this process, as in a container or batch job.

The kernel's admin guide describes the files, in `cgroup-v2.rst` and under `cgroup-v1/`.
"""

from collections.abc import Iterator
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_MOUNT = Path("/sys/fs/cgroup")


def folders(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's group and its ancestors, whose limits all apply.

    `controller` is "cpu" or "memory". A folder may not exist: a container often has its own group
    mounted as the root, while the group is still listed by its path on the host.
    """
    for line in read(_MEMBERSHIP).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:  # Version 2 has one tree for all controllers.
            root = _MOUNT
        elif controller in controllers.split(","):
            root = _MOUNT / controller  # Where controllers share a tree, this is a link to it.
        else:
            continue
        own = Path(path.lstrip("/"))
        yield from (root / group for group in (own, *own.parents))


def read(file: Path) -> str:
    """Return a file's text, or "" if it cannot be read."""
    try:
        return file.read_text(errors="surrogateescape")
    except OSError:
        return ""


def numbers(*files: Path) -> list[int]:
    """Return the numbers in the files, leaving out "max" and -1, which both mean no limit."""
    return [int(word) for file in files for word in read(file).split() if word.isdecimal()]
