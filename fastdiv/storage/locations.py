"""Files and folders on this machine, or at a URL that fsspec can open, such as s3://bucket/key."""

import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field
from typing import IO, TYPE_CHECKING

import numpy as np

from fastdiv.errors import InputError, show
from fastdiv.fork_guard import load
from fastdiv.storage.atomic import replacing

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

StorageOptions = Mapping[str, object]
"""Keywords for the file system of a URL, such as its credentials or its endpoint."""


def is_url(path: object) -> bool:
    return isinstance(path, str) and "://" in path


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
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(
                f"{name}={show(path)} must be a path, or a URL such as s3://bucket/key"
            )
        if not isinstance(options, Mapping | None):
            raise InputError("storage_options must be a mapping of keywords for fsspec")
        text = str(os.fspath(path)).removeprefix("file://")
        url = text.rstrip("/") if is_url(text) else os.path.abspath(os.path.expanduser(text))
        return cls(url, dict(options or {}))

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

    def read(self) -> memoryview:
        if not is_url(self.url):  # NumPy asks for huge pages, which are far quicker to fill.
            return np.fromfile(self.url, np.uint8).data.toreadonly()
        with as_os_errors():
            return memoryview(self.filesystem.cat_file(self.url))

    def write(self, *blocks: bytes | memoryview) -> None:
        """Write a file that is either whole or not there, and that outlasts a crash."""
        if is_url(self.url):
            with as_os_errors():
                self.filesystem.pipe_file(self.url, b"".join(blocks))
            return
        with replacing(self.url) as file:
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
        return {entry["name"].rstrip("/").rpartition("/")[2]: entry["size"] for entry in entries}

    def remove(self) -> None:
        """Delete a file, or a folder with all that it holds, if it is there."""
        with suppress(FileNotFoundError), as_os_errors():
            self.filesystem.rm(self.url, recursive=True)
