"""Find the files of a folder or a glob, and tell those with a table's rows from the others."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path, PurePath
from typing import IO, Protocol

from fastdiv.errors import InputError, examples

# Markers, checksums and unfinished output of Spark, Hadoop and their like.
_MARKER = re.compile(r"\..*|_[^=]*|.*\.crc|.*_\$folder\$|manifest", re.IGNORECASE)
_DESCRIPTION = re.compile(
    r"(?i:readme(?![a-z]).*|licen[cs]e(?:\..*)?|.*\.(?:md|rst|pdf|html))|LICEN[CS]E[-_ ].*"
)
TABLE_NAME = re.compile(r".*\.(?:[ct]sv|parquet|pq|jsonl?|ndjson|xlsx)(?:\.\w+)?", re.IGNORECASE)
_GENERATION = re.compile("(?:.*/)?fastdiv-parts-[0-9]+/.*")  # a file of a partitioned network
_OURS = "a network that fastdiv wrote"
# Formats that keep old files beside the current ones: a folder in each one's root, and its reader.
_VERSIONED = {
    "_delta_log": ("a Delta table", "polars.read_delta"),
    ".hoodie": ("a Hudi table", "Spark or hudi-rs"),
    "metadata": ("an Iceberg table", "polars.scan_iceberg"),
}

Passed = dict[str, list[str]]
"""The names of the files that were passed over, by the reason."""


class FileSystem(Protocol):
    """The methods of an fsspec file system that reading needs."""

    def open(self, path: str, mode: str, /) -> AbstractContextManager[IO[bytes]]: ...
    def size(self, path: str, /) -> int: ...
    def exists(self, path: str, /) -> bool: ...
    def isdir(self, path: str, /) -> bool: ...
    def glob(self, path: str, /) -> Iterable[str]: ...
    def find(self, path: str, /) -> Iterable[str]: ...


class LocalFiles:
    """The file system of this machine."""

    size = staticmethod(os.path.getsize)
    exists = staticmethod(os.path.exists)
    isdir = staticmethod(os.path.isdir)

    def open(self, path: str, mode: str) -> IO[bytes]:
        if Path(path).is_char_device() or Path(path).is_block_device():
            raise OSError(0, "it is a device; name a file")
        return open(path, mode)

    def glob(self, path: str) -> list[str]:
        return glob.glob(path, recursive=True)

    def find(self, path: str) -> list[str]:
        pattern = os.path.join(glob.escape(path), "**")
        found = glob.glob(pattern, recursive=True, include_hidden=True)
        return [name for name in found if not os.path.isdir(name)]


def _folders_above(paths: Iterable[str]) -> Iterator[str]:
    """Yield each folder that holds one of the files at any depth, up to the root or the bucket."""
    seen = set()
    for folder in dict.fromkeys(map(os.path.dirname, paths)):
        folder = folder if "://" in folder else os.path.realpath(folder)
        while folder not in seen and not folder.endswith((":", "/")):
            seen.add(folder)
            yield folder
            folder = os.path.dirname(folder)


def versioned_table(paths: Iterable[str], filesystem: FileSystem) -> str | None:
    """Describe the Delta, Hudi or Iceberg table that holds one of the files, if there is one."""
    # An export as text may lie in such a folder, but is not one of the table's files.
    stored = (p for p in paths if not re.match(r"https?://|.*\.(?:[ct]sv|txt|jsonl?)\b[^/]*$", p))
    for number, folder in enumerate(_folders_above(stored)):
        if number > 20 and "=" in os.path.basename(folder):
            continue  # A store would be asked about each of thousands of partitions.
        for marker, (kind, tool) in _VERSIONED.items():
            with suppress(InputError, OSError):  # The folders above may be closed to this user.
                if filesystem.exists(inner := f"{folder}/{marker}") and (
                    marker != "metadata"
                    or any(filesystem.glob(f"{glob.escape(inner)}/*.metadata.json*"))
                ):
                    return (
                        f"{folder} is {kind}, whose files may hold deleted and outdated rows; "
                        f"load its current rows with {tool}, and pass those"
                    )
    return None


def _matches(pattern: str, filesystem: FileSystem) -> tuple[str, list[str]]:
    """Return the folder in which a glob starts, and what it matches. That folder is no pattern."""
    start = 0
    for magic in re.finditer(r"[^/]*[*?\[][^/]*", pattern):
        start = magic.start()
        if re.search("[*?]", magic[0]) or not filesystem.isdir(pattern[: magic.end()]):
            break
    root, rest = glob.escape(pattern[:start]), pattern[start:]
    found = list(filesystem.glob(root + rest))
    if not found and "[" in rest:  # Further down, brackets may be part of a name too.
        found = list(filesystem.glob(root + rest.replace("[", "[[]")))
    return pattern[:start], found


def _reason(path: str, below: PurePath, filesystem: FileSystem) -> str | None:
    """Return why a file is no part of a table. `below` is its path within the folder."""
    generations = f"{glob.escape(path.removesuffix(below.name))}fastdiv-parts-*"
    if (
        _GENERATION.fullmatch(below.as_posix())
        or below.suffix == ".fdv"
        or (below.name == "manifest.json" and any(filesystem.glob(generations)))
    ):
        return _OURS
    if any(map(_MARKER.fullmatch, below.parts)):
        return "hidden files or markers"
    if _DESCRIPTION.fullmatch(below.name) and not TABLE_NAME.fullmatch(below.name):
        return "descriptions"
    return None if filesystem.size(path) else "empty"


def files_in(path: str, filesystem: FileSystem, passed: Passed) -> list[str]:
    """Return the data files of a folder or a glob, in natural order, or else the path itself.

    The other files are added to `passed`.
    """
    if filesystem.isdir(path):
        root, found = path, list(filesystem.find(path))
    elif not filesystem.exists(path) and re.search(r"[*?\[]", path):
        root, matched = _matches(path, filesystem)
        found = [f for m in matched for f in (filesystem.find(m) if filesystem.isdir(m) else [m])]
    else:
        return [path]
    # fsspec returns paths without their protocol, and absolute.
    root, kept = root.rpartition("://")[2].strip("/"), []
    for name in sorted(set(found), key=lambda name: (_padded(name), name)):
        below = PurePath(name.partition(root)[2].lstrip("/") if root else name)
        if reason := _reason(name, below, filesystem):
            passed.setdefault(reason, []).append(below.as_posix())
        else:
            kept.append(name)
    if table := versioned_table(kept, filesystem):
        raise InputError(table)
    if not kept and _OURS in passed:
        raise InputError(f"{path} holds a saved or partitioned network; open it with fastdiv.load")
    if not kept:
        others = "".join(f". Passed over as {why}: {examples(passed[why], 3)}" for why in passed)
        raise InputError(f"cannot open {path}: there is no file with data there{others}")
    return kept


def _padded(name: str) -> str:
    return re.sub("[0-9]+", lambda number: number[0].zfill(20), name)
