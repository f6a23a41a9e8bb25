"""Refuse an output that would destroy a file which the user did not mean to replace."""

import os
from argparse import Namespace
from pathlib import Path

from fastdiv.cli.open_network import files_read
from fastdiv.errors import InputError
from fastdiv.storage.atomic import check_target
from fastdiv.storage.network_file import MAGIC

_STREAMS = {1: "standard output", 2: "standard error"}


def _identity(file: str | Path | int) -> tuple[int, int] | str | None:
    """Return what all the names of a file share, or None if there is no such file.

    Unlike a path, it is the same through links, mounts and letter case that the system ignores.
    """
    try:
        facts = os.stat(file)
    except (OSError, ValueError):
        return None
    if facts.st_ino or isinstance(file, int):
        return facts.st_dev, facts.st_ino
    return os.path.normcase(os.path.realpath(file))  # Some network drives number no files.


def check(args: Namespace) -> None:
    """Raise InputError if an output cannot be written, or would replace what must be kept."""
    existing: dict[object, str] = {}
    taken: list[object] = []
    for path in args.output + args.plot:
        target = check_target(path)
        if not os.access(target.parent, os.W_OK):
            raise InputError(f"cannot write {path}: its folder is read-only")
        if (identity := _identity(target)) is not None:
            existing[identity] = path
            _check_streams(path, target)
        if (identity or target) in taken:
            raise InputError(f"cannot write {path}: this command already uses that file")
        taken.append(identity or target)
    for file in files_read(args) if existing else ():
        if (path := existing.get(_identity(file))) is not None:
            raise InputError(
                f"cannot write {path}: this command already uses that file, as the input {file}"
            )
    if args.command == "convert" and existing:
        _check_replaces_network(*args.output)


def _check_streams(path: str, target: Path) -> None:
    """Refuse to replace a log that the shell appends to, as `--output /dev/stdout >> log` would."""
    for number, name in _STREAMS.items():
        if _identity(number) == _identity(target) and target.stat().st_size:
            raise InputError(
                f"cannot write {path}: {name} goes to that file, whose content would be lost"
            )


def _check_replaces_network(path: str) -> None:
    """Refuse to let `convert` replace anything but a saved network or an empty file.

    No flag marks its output, so the shell can put an input there by expanding a glob.
    """
    try:
        with open(check_target(path), "rb") as file:
            start = file.read(len(MAGIC))
    except OSError as error:
        raise InputError(f"cannot tell what {path} holds: {error.strerror}") from error
    if not MAGIC.startswith(start):
        raise InputError(
            f"cannot write {path}: it exists and is not a saved network; delete it, or name "
            "another output. To convert several files as one, put their glob in quotes"
        )
