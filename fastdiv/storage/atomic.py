"""Replace a file atomically, so that a crash or a full disk leaves the old copy intact."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fastdiv.errors import InputError, show
from fastdiv.storage.urls import for_display, is_url


def as_path(path: object, name: str = "path") -> Path:
    """Check that an argument is a path, and return it with `~` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{name}={show(path)} must be a file's path")
    if is_url(path):
        raise InputError(f"{for_display(path)} is a URL, but a path on this machine is needed here")
    # `Path.expanduser` would also expand "./~", and raise for a file such as "~draft.csv".
    return Path(os.path.expanduser(path))


def check_target(path: str | os.PathLike[str]) -> Path:
    """Return the file that writing to `path` would replace, following symbolic links.

    Raises InputError if that is not a regular file, or if its folder does not exist.
    """
    target = Path(os.path.realpath(as_path(path)))
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file; name a file")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist; create it first")
    return target


@contextmanager
def replacing(path: str | os.PathLike[str], follow_link: bool = True) -> Iterator[BinaryIO]:
    """Open a temporary file beside `path`, which replaces `path` when the block succeeds.

    The data is flushed to the disk first. After an error, the temporary file is deleted. If
    `path` is a symbolic link, `follow_link` says whether its target is replaced or the link itself.
    """
    target = check_target(path) if follow_link else as_path(path)
    # 40 characters of up to 4 bytes each keep the name within the usual limit of 255 bytes.
    draft = target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        move(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def move(draft: Path, target: Path) -> None:
    """Put a file in the place of another, atomically and so that it outlasts a crash."""
    os.replace(draft, target)
    with suppress(OSError):  # Not every system can sync a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
