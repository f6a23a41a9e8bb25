"""Files and folders on this machine, or at a URL that fsspec can open, such as s3://bucket/key.

A location is never a pattern. fsspec expands `*`, `?` and `[` in `rm`, `cat`, `copy`, `mv`, `get`,
`put` and `fsspec.open`, even in a list of paths, so this module calls none of those.
"""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import IO, TYPE_CHECKING

import numpy as np

from fastdiv.errors import InputError, show
from fastdiv.io.storage.atomic import replacing
from fastdiv.kernels.fork_guard import load
from fastdiv.kernels.pool import ThreadPool

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

StorageOptions = Mapping[str, object]
"""Keywords for the file system of a URL, such as its credentials or its endpoint."""

_LOCAL_PROTOCOL = re.compile("^(?:file|local)://")
_REQUESTS = 16  # This many files of an object store are deleted at once.


def is_url(path: object) -> bool:
    return isinstance(path, str) and "://" in path


def _absolute(path: str) -> str:
    """Return the absolute path that the system would open.

    After a link, ".." leads to the parent of its target, which `os.path.abspath` gets wrong.
    """
    path = os.path.expanduser(path)
    return os.path.realpath(path) if os.pardir in PurePath(path).parts else os.path.abspath(path)


@contextmanager
def as_os_errors() -> Iterator[None]:
    """Raise OSError for the faults of a remote store, for which its library has its own types."""
    try:
        yield
    except (OSError, ImportError, MemoryError, InputError):
        raise
    except Exception as error:
        raise OSError(0, f"{type(error).__name__}: {error}") from error


def cause_of(error: OSError) -> str:
    """Return the words of an OSError that say what went wrong, without its path."""
    missing = "No such file or directory" if isinstance(error, FileNotFoundError) else ""
    return error.strerror or missing or str(error)


@dataclass(frozen=True)
class Location:
    """An absolute path or a URL, which means the same to every worker."""

    url: str
    options: StorageOptions = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, path: object, options: StorageOptions | None, name: str) -> "Location":
        """Check the argument `name`, and the `storage_options` that go with it."""
        text = str(os.fspath(path)) if isinstance(path, str | os.PathLike) else ""
        if not (text := _LOCAL_PROTOCOL.sub("", text)) or text.endswith("://"):
            raise InputError(
                f"{name}={show(path)} must be a path, or a URL such as s3://bucket/key"
            )
        if not isinstance(options, Mapping | None):
            raise InputError("storage_options must be a mapping of keywords for fsspec")
        return cls(text.rstrip("/") if is_url(text) else _absolute(text), dict(options or {}))

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.url}/{name}", self.options)

    def __str__(self) -> str:
        return self.url

    @property
    def filesystem(self) -> "AbstractFileSystem":
        if not is_url(self.url):
            return load("fsspec").filesystem("file")
        # Other processes write to the same folders, so a listing must not be remembered.
        options = {"use_listings_cache": False, **self.options}
        try:
            return load("fsspec").core.url_to_fs(self.url, **options)[0]
        except ImportError as error:
            extra = ": pip install 'fastdiv[s3]'" if self.url.startswith("s3") else f": {error}"
            raise ImportError(f"{self.url} needs another package{extra}") from error
        except (TypeError, ValueError) as error:
            raise InputError(f"cannot open {self.url}: {error}") from error

    @property
    def is_link(self) -> bool:
        """Whether this is a symbolic link on this machine."""
        return not is_url(self.url) and os.path.islink(self.url)

    def read(self) -> memoryview:
        if not is_url(self.url):  # NumPy asks for huge pages, which are far quicker to fill.
            return np.fromfile(self.url, np.uint8).data.toreadonly()
        with as_os_errors():
            return memoryview(self.filesystem.cat_file(self.url))

    def write(self, *blocks: bytes | memoryview) -> None:
        """Write a file that is either whole or not there, and that outlasts a crash.

        A link is replaced, since the file that it points to may belong to another folder.
        """
        if is_url(self.url):
            with as_os_errors():
                self.filesystem.pipe_file(self.url, b"".join(blocks))
            return
        with replacing(self.url, follow_link=False) as file:
            file.writelines(blocks)

    def open(self, mode: str) -> AbstractContextManager[IO[bytes]]:
        with as_os_errors():
            return self.filesystem.open(self.url, mode)

    def make_folder(self) -> None:
        """Create a folder and its parents. Object stores have none, and a bucket must exist."""
        if not is_url(self.url) or not getattr(self.filesystem, "async_impl", False):
            self.filesystem.makedirs(self.url, exist_ok=True)

    def sizes(self) -> dict[str, int]:
        """Return the size of each entry of a folder by its name. A missing folder has none."""
        try:
            with as_os_errors():
                entries = self.filesystem.ls(self.url, detail=True)
        except FileNotFoundError:
            return {}
        # An object store may list the empty object "folder/", which stands for the folder itself.
        entries = [e for e in entries if e["size"] or not _is_marker(e["name"], self.url)]
        return {entry["name"].rstrip("/").rpartition("/")[2]: entry["size"] for entry in entries}

    def remove_files(self, names: Iterable[str]) -> None:
        """Delete those of a folder's files with these names that are there."""
        _remove_files(self.filesystem, [(self / name).url for name in names])

    def remove_if_empty(self) -> None:
        """Delete a folder that holds nothing. In an object store, it is gone with its last file."""
        with suppress(OSError), as_os_errors():
            if not self.sizes():
                self.filesystem.rmdir(self.url)

    def remove(self) -> None:
        """Delete a file, or a folder with all that it holds, if it is there.

        Links are deleted, and not followed.
        """
        with suppress(FileNotFoundError), as_os_errors():
            if not is_url(self.url):
                is_folder = os.path.isdir(self.url) and not self.is_link
                (shutil.rmtree if is_folder else os.unlink)(self.url)
                return
            filesystem = self.filesystem
            found = filesystem.find(self.url, withdirs=True, detail=True)
            folders = {name for name, facts in found.items() if facts.get("type") == "directory"}
            _remove_files(filesystem, [name for name in found if name not in folders])
            for name in sorted(folders, reverse=True):
                with suppress(OSError):  # An object store has no folders to delete.
                    filesystem.rmdir(name)


def _is_marker(name: str, folder: str) -> bool:
    """Whether an entry in the listing of a folder's URL is that folder."""
    return name.endswith("/") and f"{folder}/".endswith(f"/{name.lstrip('/')}")


def _remove_files(filesystem: "AbstractFileSystem", paths: list[str]) -> None:
    """Delete exactly these files, side by side where each takes a request to an object store."""

    def remove(path: str) -> None:
        with suppress(FileNotFoundError), as_os_errors():
            filesystem.rm_file(path)

    with ThreadPool(_REQUESTS if filesystem.async_impl else 1) as pool:
        for future in [pool.submit(remove, path) for path in paths]:
            future.result()
