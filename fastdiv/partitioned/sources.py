"""Let the readers open inputs both on this machine and at URLs."""

import glob
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from io import BufferedReader, RawIOBase
from itertools import takewhile
from typing import IO, Any

from fastdiv.errors import InputError
from fastdiv.reading.folders import LOCAL, FileSystem
from fastdiv.storage import urls
from fastdiv.storage.locations import Location, as_os_errors, cause_of
from fastdiv.storage.urls import ByProtocol, for_display, is_url

_BLOCK = 2**23  # A request fetches this much ahead. Parquet is read in jumps, so more is wasted.


@contextmanager
def _reading(name: str, verb: str = "open") -> Iterator[None]:
    """Raise an InputError for a fault of the store, which a reader would blame on the file."""
    try:
        with as_os_errors():
            yield
    except OSError as error:
        raise InputError(f"cannot {verb} {name}: {cause_of(error)}") from error


class _RemoteFile(RawIOBase):
    """A file at a URL, with random access. If its server has none, it is downloaded."""

    def __init__(self, name: str, place: Location, size: int) -> None:
        self._file: IO[bytes] | None = None
        self._name, self._size, self._position = name, size, 0
        self._is_web = urls.protocols(place.url)[0] in urls.WEB
        # The file system of an archive closes its members when it is dropped, so it is kept.
        filesystem, path = place.resolve()
        self._open = partial(filesystem.open, path, "rb")

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        with _reading(self._name, "read"):
            file = self._file = self._file or self._open(block_size=_BLOCK)
            try:
                file.seek(self._position)
                data = file.read(len(buffer))
            except ValueError:  # So fsspec says that a web server takes no range requests.
                if not self._is_web:
                    raise
                data = self._download().read(len(buffer))
            if len(buffer) and not data and self._position < self._size:
                raise EOFError(f"it ends after {self._position:,} of {self._size:,} bytes")
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def _download(self) -> IO[bytes]:
        assert self._file is not None
        self._file.close()
        self._file = tempfile.TemporaryFile()  # noqa: SIM115  # `close` closes it.
        with self._open(block_size=0) as stream:
            shutil.copyfileobj(stream, self._file, _BLOCK)
        self._file.seek(self._position)
        return self._file

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        super().close()


class AnyFiles(FileSystem):
    """The readers' file system. It sends each URL to fsspec, and other paths to the disk.

    The readers know a URL only by a name that `named` gives it. That name has no secret, and ends
    with the file's path, so they can show it, store it and take it apart like any other.
    Relative paths start from the caller's folder, also on a worker that has another.
    """

    def __init__(self, options: ByProtocol) -> None:
        self._options, self._folder = options, os.getcwd()
        self._urls: dict[str, str] = {}
        # For the start of a name, what stands before and after the rest of it in its URL.
        self._roots: dict[str, tuple[str, str]] = {}
        self._sizes: dict[str, int] = {}  # These save a request for each file of a listing.

    def named(self, data: Any) -> Any:
        """Return an input of the readers with a name in place of each URL."""
        if isinstance(data, list | tuple):
            return [self.named(item) for item in data]
        if not is_url(data):
            return data
        path, archive = urls.split_chain(url := urls.without_caches(data))
        if archive:  # A member is named as if its archive were a folder.
            before = path[: path.index("://") + 3]
            root = f"{before}{for_display(archive[2:]).rpartition('://')[2]}/"
            name, after = root + path[len(before) :].lstrip("/"), archive
        else:
            before = re.split("(?<!:)(?<!:/)/", path)[0] + "/"
            root, name, after = for_display(before), for_display(path), urls.query_of(path)
        self._roots.setdefault(root, (before, after))
        shown, count = name, 1
        while self._urls.setdefault(name, url) != url:  # Two URLs may differ only in their query.
            name = f"{shown} ({(count := count + 1)})"
        return name

    def _place(self, name: str) -> Location:
        """Return where a name leads. It may be that of a file near one that was `named`."""
        url = self._urls.get(name, name)
        if name not in self._urls and (roots := list(filter(name.startswith, self._roots))):
            before, after = self._roots[root := max(roots, key=len)]
            url = before + name.removeprefix(root) + after
        return Location(url, self._options)

    def _local(self, path: str, pattern: bool = False) -> str:
        folder = glob.escape(self._folder) if pattern else self._folder
        return path if os.getcwd() == self._folder else os.path.join(folder, path)

    def _ask(self, method: str, name: str, **options: object) -> Any:
        with _reading(name):
            return self._place(name).ask(method, **options)

    def _list(self, method: str, name: str) -> list[str]:
        """Return the names that `glob` or `find` gives, and note the sizes of remote files."""
        if not is_url(name):
            return getattr(LOCAL, method)(self._local(name, pattern=method == "glob"))
        # The name ends as the file system's path does. What comes before differs.
        own, path = name.rstrip("/"), f"/{self._place(name).resolve()[1].lstrip('/')}".rstrip("/")
        shared = len(list(takewhile(bool, map(str.__eq__, own[::-1], path[::-1]))))
        found = {
            own[: len(own) - shared] + f"/{each.lstrip('/')}"[len(path) - shared :]: facts
            for each, facts in self._ask(method, name, detail=True).items()
        }
        self._sizes |= {
            each: facts["size"]
            for each, facts in found.items()
            if facts["type"] == "file" and facts["size"] is not None
        }
        return list(found)

    def open(self, path: str, mode: str) -> AbstractContextManager[IO[bytes]]:
        if not is_url(path):
            return LOCAL.open(self._local(path), mode)
        # The readers need `readline` with a limit, which fsspec's own buffering lacks.
        return BufferedReader(_RemoteFile(path, self._place(path), self.size(path)), _BLOCK // 8)

    def size(self, path: str) -> int:
        if not is_url(path):
            return LOCAL.size(self._local(path))
        if path not in self._sizes:
            self._sizes[path] = self._ask("size", path) or 0  # A web server need not tell.
        return self._sizes[path]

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
