"""Files and folders on this machine, or at a URL that fsspec can open, such as s3://bucket/key.

A location is never a pattern. fsspec expands `*`, `?` and `[` in `rm`, `cat`, `copy`, `mv`, `get`,
`put` and `fsspec.open`, even in a list of paths, so this module calls none of those.
"""

import errno
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from fastdiv.errors import InputError, show
from fastdiv.kernels.pool import ThreadPool
from fastdiv.storage import urls
from fastdiv.storage.atomic import replacing
from fastdiv.storage.urls import ByProtocol, StorageOptions, for_display, is_url

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

_LOCAL_PROTOCOL = re.compile("^(?:file|local)://")
_REQUESTS = 16  # This many files of an object store are deleted at once.


def _absolute(path: str) -> str:
    """Return the absolute path that the system would open.

    After a link, ".." leads to the parent of its target, which `os.path.abspath` gets wrong.
    """
    path = os.path.expanduser(path)
    return os.path.realpath(path) if os.pardir in PurePath(path).parts else os.path.abspath(path)


@contextmanager
def as_os_errors() -> Iterator[None]:
    """Raise OSError for the faults of a remote store, for which its library has its own types.

    The library's own error is left out of the traceback, since it may quote a whole URL.
    """
    try:
        yield
    except (ImportError, MemoryError, InputError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror and not is_url(str(error)):
            raise
        # fsspec takes any failure of a web server for a missing file, and keeps the true cause.
        cause = error.__cause__ if is_url(str(error)) and error.__cause__ else error
        if isinstance(cause, FileNotFoundError):
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT)) from None
        raise OSError(errno.EIO, for_display(f"{type(cause).__name__}: {cause}")) from None


def cause_of(error: OSError) -> str:
    """Return the words of an OSError that say what went wrong, without its path."""
    return error.strerror or str(error)


@dataclass(frozen=True, repr=False)
class Location:
    """An absolute path or a URL, which means the same to every worker. Its `str` has no secret."""

    url: str
    options: ByProtocol = field(default_factory=dict)

    @classmethod
    def of(
        cls, path: object, options: StorageOptions | None, name: str, others: Iterable[object] = ()
    ) -> "Location":
        """Check the argument `name`, and the `storage_options` for it and for `others`."""
        text = str(os.fspath(path)) if isinstance(path, str | os.PathLike) else ""
        if not (text := _LOCAL_PROTOCOL.sub("", text)) or text.endswith("://"):
            raise InputError(
                f"{name}={show(path)} must be a path, or a URL such as s3://bucket/key"
            )
        keywords = urls.by_protocol(options, [text, *others])
        if not is_url(text):
            return cls(_absolute(text), keywords)
        return cls(text if urls.query_of(text) else text.rstrip("/"), keywords)

    def __truediv__(self, name: str) -> "Location":
        path, archive = urls.split_chain(self.url) if is_url(self.url) else (self.url, "")
        return Location(f"{path}/{name}{archive}", self.options)

    def __repr__(self) -> str:
        return for_display(self.url)

    def resolve(self, cached: bool = False) -> tuple["AbstractFileSystem", str]:
        """Return the file system, and the path in it.

        A cache in the URL, such as "simplecache::", may hold a file that has been replaced. It is
        passed over unless `cached` says that the caller can tell.
        """
        import fsspec

        if not is_url(self.url):
            return fsspec.filesystem("file"), self.url
        url = self.url if cached else urls.without_caches(self.url)
        *outer, store = urls.protocols(url)
        # Other processes write to the same folders, so a listing must not be remembered.
        options: dict[str, Any] = {"use_listings_cache": False, **self.options.get(store, {})}
        if outer:
            options = {name: dict(self.options.get(name, {})) for name in outer} | {store: options}
        try:
            with as_os_errors():
                return fsspec.core.url_to_fs(url, **options)
        except ImportError as error:
            extra = ": pip install 'fastdiv[s3]'" if store.startswith("s3") else f": {error}"
            raise ImportError(f"{self} needs another package{extra}") from error
        except OSError as error:
            raise InputError(f"cannot open {self}: {cause_of(error)}") from error

    def ask(self, method: str, *args: object, **options: object) -> Any:
        """Call a method of the file system on this path."""
        filesystem, path = self.resolve()
        with as_os_errors():
            return getattr(filesystem, method)(path, *args, **options)

    @property
    def is_link(self) -> bool:
        """Whether this is a symbolic link on this machine."""
        return not is_url(self.url) and os.path.islink(self.url)

    def read(self, cached: bool = False) -> memoryview:
        if not is_url(self.url):  # NumPy asks for huge pages, which are far quicker to fill.
            return np.fromfile(self.url, np.uint8).data.toreadonly()
        filesystem, path = self.resolve(cached)
        with as_os_errors():
            return memoryview(filesystem.cat_file(path))

    def write(self, *blocks: bytes | memoryview) -> None:
        """Write a file that is either whole or not there, and that outlasts a crash.

        A link is replaced, since the file that it points to may belong to another folder.
        """
        if is_url(self.url):
            self.ask("pipe_file", b"".join(blocks))
            return
        with replacing(self.url, follow_link=False) as file:
            file.writelines(blocks)

    def open(self, mode: str) -> IO[bytes]:
        return self.ask("open", mode)

    def make_folder(self) -> None:
        """Create a folder and its parents. Object stores have none, and a bucket must exist."""
        if not self.resolve()[0].async_impl:
            self.ask("makedirs", exist_ok=True)

    def sizes(self) -> dict[str, int]:
        """Return the size of each entry of a folder by its name. A missing folder has none."""
        if not is_url(self.url):
            return _local_sizes(self.url)
        try:
            entries = self.ask("ls", detail=True)
        except FileNotFoundError:
            return {}
        # An object store may list the empty object "folder/", which stands for the folder itself.
        entries = [e for e in entries if e["size"] or not _is_marker(e["name"], self.url)]
        return {entry["name"].rstrip("/").rpartition("/")[2]: entry["size"] for entry in entries}

    def remove_files(self, names: Iterable[str]) -> None:
        """Delete those of a folder's files with these names that are there."""
        filesystem, path = self.resolve()
        _remove_files(filesystem, [f"{path}/{name}" for name in names])

    def remove_if_empty(self) -> None:
        """Delete a folder that holds nothing. In an object store, it is gone with its last file."""
        with suppress(OSError):
            if not self.sizes():
                self.ask("rmdir")

    def remove(self) -> None:
        """Delete a file, or a folder with all that it holds, if it is there.

        Links are deleted, and not followed.
        """
        with suppress(FileNotFoundError), as_os_errors():
            if not is_url(self.url):
                is_folder = os.path.isdir(self.url) and not self.is_link
                (shutil.rmtree if is_folder else os.unlink)(self.url)
                return
            filesystem, path = self.resolve()
            found = filesystem.find(path, withdirs=True, detail=True)
            folders = {name for name, facts in found.items() if facts.get("type") == "directory"}
            _remove_files(filesystem, [name for name in found if name not in folders])
            for name in sorted(folders, reverse=True):
                with suppress(OSError):  # An object store has no folders to delete.
                    filesystem.rmdir(name)


def _local_sizes(folder: str) -> dict[str, int]:
    """List a folder, from which another process may be deleting. A broken link has the size 0."""
    try:
        names = os.listdir(folder)
    except (FileNotFoundError, NotADirectoryError):
        return {}
    sizes = dict.fromkeys(names, 0)
    for name in names:
        with suppress(FileNotFoundError):
            sizes[name] = os.path.getsize(f"{folder}/{name}")
    return sizes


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
