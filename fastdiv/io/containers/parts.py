"""Find the files that a path, a folder, a glob or a list names, and join their tables into one."""

import glob
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from io import BytesIO
from itertools import takewhile
from pathlib import Path, PurePath
from typing import IO, NamedTuple, Protocol
from urllib.parse import unquote

import pyarrow as pa

from fastdiv.errors import InputError, examples, show
from fastdiv.io import files
from fastdiv.io.files import File, Opener
from fastdiv.io.tables.frames import PANDAS_INDEX, composed
from fastdiv.io.tables.table import Table, located

# Markers, checksums and unfinished output of Spark, Hadoop and their like, and descriptions.
_NO_PART = re.compile(r"\..*|_[^=]*|.*\.crc|.*_\$folder\$|manifest|readme.*|licen[cs]e.*", re.I)
_NO_KEY = ("__HIVE_DEFAULT_PARTITION__", "NULL")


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
        found = glob.glob(os.path.join(glob.escape(path), "**"), recursive=True)
        return [name for name in found if not os.path.isdir(name)]


LOCAL = LocalFiles()


class Part(NamedTuple):
    """One file of a table."""

    path: str
    keys: dict[str, str | None]  # the columns that its `key=value` folders stand for


def open_file(path: str, filesystem: FileSystem) -> File:
    """Open a file or a pipe, and read its first block."""
    opener: Opener = partial(filesystem.open, path, "rb")
    try:
        if not (size := filesystem.size(path)):  # A pipe can be read only once.
            with opener() as stream:
                size, opener = len(data := stream.read()), partial(BytesIO, data)
        with opener():
            room = max(files.FREE_BYTES, files.MAX_EXPANSION * size)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or type(error).__name__
        raise InputError(f"cannot open {path}: {cause}") from error
    return File(path, room=room, opener=opener, size=size).start(opener)


def _part(path: str) -> Part:
    folders = takewhile(lambda name: "=" in name, reversed(PurePath(path).parent.parts))
    pairs = [map(unquote, folder.split("=", 1)) for folder in folders][::-1]
    return Part(path, {key: None if value in _NO_KEY else composed(value) for key, value in pairs})


def _files_in(path: str, filesystem: FileSystem) -> list[str]:
    """Return the data files of a folder or a glob, in natural order, or else the path itself."""
    if filesystem.isdir(path):
        if filesystem.exists(f"{path}/_delta_log"):
            raise InputError(
                f"{path} is a Delta table, whose files may hold deleted rows; open it with "
                "deltalake, polars or DuckDB, and pass the table"
            )
        root, found = path, list(filesystem.find(path))
        if any(PurePath(name).parent.name.startswith("fastdiv-parts-") for name in found):
            raise InputError(f"{path} holds a partitioned network; open it with fastdiv.load")
    elif not filesystem.exists(path) and (magic := re.search(r"[^/]*[*?\[]", path)):
        matched, root = list(filesystem.glob(path)), path[: magic.start()]
        found = [f for m in matched for f in (filesystem.find(m) if filesystem.isdir(m) else [m])]
    else:
        return [path]
    # fsspec returns paths without their protocol, and absolute.
    root = root.rpartition("://")[2].strip("/")
    below = {name: PurePath(name.partition(root)[2] if root else name).parts for name in found}
    found = [name for name in below if not any(map(_NO_PART.fullmatch, below[name]))]
    if not (found := [name for name in found if filesystem.size(name)]):
        raise InputError(f"cannot open {path}: there is no file with data there")
    return sorted(found, key=lambda name: re.sub("[0-9]+", lambda n: n[0].zfill(20), name))


def list_parts(data: object, option: str, filesystem: FileSystem) -> list[Part]:
    """List the files that an argument names. `option` is what messages call the argument."""
    several, parts = isinstance(data, list | tuple), []
    for item in data if isinstance(data, list | tuple) and data else [data]:
        if isinstance(item, Part):
            parts.append(item)
        elif isinstance(item, str | os.PathLike):
            found = _files_in(path := os.path.expanduser(item), filesystem)
            parts += [Part(path, {})] if found == [path] and not several else map(_part, found)
        else:
            raise InputError(
                f"{option}={show(item)} must be a path, a list of paths, a pandas DataFrame, or a "
                "table with the Arrow stream interface"
            )
    return list({part.path: part for part in parts}.values())


def _with_keys(table: Table, part: Part) -> Table:
    for key, value in part.keys.items():
        if table.named and key not in table.names:
            table = table.with_column(key, pa.repeat(pa.scalar(value, pa.string()), len(table)))
    return table


def _aligned(table: Table, first: Table) -> Table:
    """Put a part's columns in the order of the first part's, or raise if they differ."""
    if table.names == first.names:
        return table
    own, wanted = ([name.casefold() for name in t.names] for t in (table, first))
    if set(own) ^ set(wanted) <= {PANDAS_INDEX} and len(set(own)) == len(own):
        columns, nulls = dict(zip(own, table.columns, strict=True)), pa.nulls(len(table))
        return replace(table, names=first.names, columns=[columns.get(n, nulls) for n in wanted])
    raise table.file.error(
        f"this part has the columns {examples(table.names, 12)}, but {first.file.name} has "
        f"{examples(first.names, 12)}. The parts of a table need the same columns; if the "
        "directory holds other files too, name the parts with a glob or a list"
    )


def join_parts(
    whole: File,
    parts: Iterable[tuple[Part, Iterable[Table]]],
    settle_header: Callable[[Table], Table],
    first: Table | None = None,
) -> Iterator[Table]:
    """Yield the pieces of all the parts as those of one table, whose file is `whole`.

    Where a first row may be a header, `settle_header` decides for the first part, and so for all.
    `first` has the columns of that part, if it is not among these.
    """
    empty = None
    for part, pieces in parts:
        header = None
        for table in pieces:
            if not table:
                empty = table
                continue
            if header is None and table.doubtful and (first is None or first.named):
                table = settle_header(table) if first is None else table.with_header()
            header = header or (table.names, table.named)
            names = header[0] + table.names[len(header[0]) :]
            table = _with_keys(replace(table, names=names, named=header[1]), part)
            if first is None:
                first, own = table.first_rows(0), table.file
                whole.data, whole.typed, whole.delimiter = own.data, own.typed, own.delimiter
            place = located("/".join(PurePath(part.path).parts[-1 - len(part.keys) :]), table.place)
            yield replace(_aligned(table, first), file=whole, place=place, doubtful=False)
    if first is None and empty is not None:
        yield replace(empty, file=whole)
