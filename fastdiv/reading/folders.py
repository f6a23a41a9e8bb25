"""Find the files of a folder or a glob, and tell those with a table's rows from the others."""

import glob
import os
import re
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from itertools import product
from pathlib import Path, PurePath
from typing import IO

from fastdiv.errors import InputError, examples

Passed = dict[str, list[str]]  # the names of the files that were passed over, by the reason
_OURS = "a network that fastdiv wrote"
_REASONS = {  # by the path within the folder
    _OURS: r"(?:.*/)?fastdiv-parts-[0-9]+/.*|.*\.fdv",
    "hidden files or markers": r"(?i)(.*/)?(\..*|_[^=/]*(/.*)?|.*\.crc|.*_\$folder\$|manifest)",
    "descriptions": r"(?!.*\.(?i:[ct]sv|parquet|pq|jsonl?|ndjson|xlsx)(?:\.\w+)?$)(?:.*/)?"
    r"(?:(?i:readme(?![a-z])|licen[cs]e(?=\.|$)|.*\.(?:md|rst|pdf|html)$)|LICEN[CS]E[-_ ])[^/]*",
}
_VERSIONED = {  # Tables that keep old files beside current ones: a folder in the root, and a tool.
    "_delta_log": ("a Delta table", "polars.read_delta"),
    ".hoodie": ("a Hudi table", "Spark or hudi-rs"),
    "metadata": ("an Iceberg table", "polars.scan_iceberg"),
}


class FileSystem:
    """The files of this machine, with the methods of fsspec that reading needs."""

    size: Callable[..., int] = staticmethod(os.path.getsize)
    exists: Callable[..., bool] = staticmethod(os.path.exists)
    isdir: Callable[..., bool] = staticmethod(os.path.isdir)

    def open(self, path: str, mode: str) -> AbstractContextManager[IO[bytes]]:
        if Path(path).is_char_device() or Path(path).is_block_device():
            raise OSError(0, "it is a device; name a file")
        return open(path, mode)

    def glob(self, path: str) -> list[str]:
        return glob.glob(path, recursive=True)

    def find(self, path: str) -> list[str]:
        found = glob.glob(f"{glob.escape(path)}/**", recursive=True, include_hidden=True)
        return [name for name in found if not os.path.isdir(name)]


LOCAL = FileSystem()


def versioned_table(paths: Iterable[str], filesystem: FileSystem) -> str | None:
    """Describe the Delta, Hudi or Iceberg table that holds one of the files, if there is one."""
    # An export as text may lie in such a folder, but is not one of the table's files.
    stored = (p for p in paths if not re.match(r"https?://|.*\.(?:[ct]sv|txt|jsonl?)\b[^/]*$", p))
    folders = dict[str, None]()
    for folder in dict.fromkeys(map(os.path.dirname, stored)):
        folder = folder if "://" in folder else os.path.realpath(folder)
        while not folder.endswith((":", "/", os.sep)):
            if len(folders) < 20 or "=" not in os.path.basename(folder):  # There may be thousands.
                folders[folder] = None
            folder = os.path.dirname(folder)
    for folder, (marker, (kind, tool)) in product(folders, _VERSIONED.items()):
        with suppress(InputError, OSError):  # The folders above may be closed to this user.
            logs = f"{glob.escape(inner := f'{folder}/{marker}')}/*.metadata.json*"
            if filesystem.exists(inner) and (marker != "metadata" or any(filesystem.glob(logs))):
                return f"{folder} is {kind}, whose files may hold deleted rows; load it with {tool}"
    return None


def _matches(pattern: str, filesystem: FileSystem) -> tuple[str, list[str]]:
    """Return the folder in which a glob starts, and what it matches. That folder is no pattern."""
    start = 0
    for magic in re.finditer(r"[^/]*[*?\[][^/]*", pattern):
        start = magic.start()
        if re.search("[*?]", magic[0]) or not filesystem.isdir(pattern[: magic.end()]):
            break
    root, rest = glob.escape(pattern[:start]), pattern[start:]
    # Further down, brackets may be part of a name too.
    found = filesystem.glob(root + rest) or filesystem.glob(root + rest.replace("[", "[[]"))
    files = (filesystem.find(match) if filesystem.isdir(match) else [match] for match in found)
    return pattern[:start], [name for names in files for name in names]


def files_in(path: str, filesystem: FileSystem, passed: Passed) -> list[str]:
    """Return the data files of a folder or a glob in natural order. Add the others to `passed`."""
    root, kept = path.replace(os.sep, "/"), []  # Windows takes either slash.
    if filesystem.isdir(path):
        found = filesystem.find(path)
    elif not filesystem.exists(path) and re.search(r"[*?\[]", path):
        root, found = _matches(root, filesystem)
    else:
        return [path]
    root = root.rpartition("://")[2].strip("/")  # fsspec's paths are absolute, without a protocol.
    names = sorted({name.replace(os.sep, "/") for name in found})
    ours = {f"{x.rpartition('fastdiv-parts-')[0]}manifest.json" for x in names if "-parts-" in x}
    for name in sorted(names, key=lambda name: re.sub("[0-9]+", lambda n: n[0].zfill(20), name)):
        below = PurePath(name.partition(root)[2].lstrip("/") if root else name).as_posix()
        reasons = [why for why, form in _REASONS.items() if re.fullmatch(form, below)]
        if reasons := [_OURS] * (name in ours) + reasons or ["empty"] * (not filesystem.size(name)):
            passed.setdefault(reasons[0], []).append(below)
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
