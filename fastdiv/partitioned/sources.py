"""Let the readers open inputs both on this machine and at URLs."""

import glob
import os
from contextlib import AbstractContextManager
from io import BufferedReader
from typing import IO, Any

from fastdiv.errors import InputError
from fastdiv.io.containers.table_files import LOCAL
from fastdiv.io.storage.locations import Location, StorageOptions, as_os_errors, cause_of, is_url

_BLOCK = 2**23  # A request fetches this much ahead. Parquet is read in jumps, so more is wasted.


class AnyFiles:
    """The readers' file system. It sends each URL to fsspec, and other paths to the disk.

    Relative paths start from the caller's folder, also on a worker that has another.
    """

    def __init__(self, options: StorageOptions) -> None:
        self._options, self._folder = options, os.getcwd()
        self._sizes: dict[str, int] = {}  # These save a request for each file of a listing.

    def _local(self, path: str, pattern: bool = False) -> str:
        folder = glob.escape(self._folder) if pattern else self._folder
        return path if os.getcwd() == self._folder else os.path.join(folder, path)

    def _ask(self, method: str, path: str, **options: object) -> Any:
        """Call a method of a URL's file system."""
        try:
            with as_os_errors():
                return getattr(Location(path, self._options).filesystem, method)(path, **options)
        except OSError as error:
            raise InputError(f"cannot open {path}: {cause_of(error)}") from error

    def _list(self, method: str, path: str) -> list[str]:
        """Return the paths that `glob` or `find` gives, and note the sizes of remote files."""
        if not is_url(path):
            return getattr(LOCAL, method)(self._local(path, pattern=method == "glob"))
        with_protocol = Location(path, self._options).filesystem.unstrip_protocol
        found = {
            with_protocol(name): facts
            for name, facts in self._ask(method, path, detail=True).items()
        }
        self._sizes |= {
            url: facts["size"] for url, facts in found.items() if facts["type"] == "file"
        }
        return list(found)

    def open(self, path: str, mode: str) -> AbstractContextManager[IO[bytes]]:
        if not is_url(path):
            return LOCAL.open(self._local(path), mode)
        # The readers need `readline` with a limit, which fsspec's own buffering lacks.
        return BufferedReader(self._ask("open", path, mode=mode, block_size=_BLOCK), _BLOCK // 8)

    def size(self, path: str) -> int:
        if not is_url(path):
            return LOCAL.size(self._local(path))
        return self._sizes[path] if path in self._sizes else self._ask("size", path)

    def exists(self, path: str) -> bool:
        return self._ask("exists", path) if is_url(path) else LOCAL.exists(self._local(path))

    def isdir(self, path: str) -> bool:
        if not is_url(path):
            return LOCAL.isdir(self._local(path))
        return path not in self._sizes and self._ask("isdir", path)

    def glob(self, path: str) -> list[str]:
        return self._list("glob", path)

    def find(self, path: str) -> list[str]:
        return self._list("find", path)
