"""Let the readers open inputs both on this machine and at URLs."""

import os
from contextlib import AbstractContextManager
from typing import IO, Any

from fastdiv.errors import InputError
from fastdiv.io.containers.parts import LOCAL
from fastdiv.storage.locations import Location, StorageOptions, as_os_errors, cause_of, is_url


class AnyFiles:
    """The readers' file system. It sends each URL to fsspec, and other paths to the disk.

    Relative paths start from the caller's folder, also on a worker that has another.
    """

    def __init__(self, options: StorageOptions) -> None:
        self._options, self._folder = options, os.getcwd()

    def _local(self, path: str) -> str:
        return path if os.getcwd() == self._folder else os.path.join(self._folder, path)

    def _ask(self, method: str, path: str) -> Any:
        """Call a method of the path's file system. Paths in the answer keep their protocol."""
        if not is_url(path):
            return getattr(LOCAL, method)(self._local(path))
        filesystem = Location(path, self._options).filesystem
        try:
            with as_os_errors():
                answer = getattr(filesystem, method)(path)
        except OSError as error:
            raise InputError(f"cannot open {path}: {cause_of(error)}") from error
        return [*map(filesystem.unstrip_protocol, answer)] if isinstance(answer, list) else answer

    def open(self, path: str, mode: str) -> AbstractContextManager[IO[bytes]]:
        if is_url(path):
            return Location(path, self._options).open(mode)
        return LOCAL.open(self._local(path), mode)

    def size(self, path: str) -> int:
        return self._ask("size", path)

    def exists(self, path: str) -> bool:
        return self._ask("exists", path)

    def isdir(self, path: str) -> bool:
        return self._ask("isdir", path)

    def glob(self, path: str) -> list[str]:
        return self._ask("glob", path)

    def find(self, path: str) -> list[str]:
        return self._ask("find", path)
