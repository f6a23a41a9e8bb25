"""Open the files that a path, a folder, a glob or a list names, and join their tables into one."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from io import BytesIO
from itertools import takewhile
from pathlib import PurePath
from typing import NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from fastdiv.errors import InputError, examples, show, warn
from fastdiv.reading import files
from fastdiv.reading.containers.folders import (
    FileSystem,
    LocalFiles,
    Passed,
    files_in,
    versioned_table,
)
from fastdiv.reading.files import File, Opener
from fastdiv.reading.tables.frames import PANDAS_INDEX, composed
from fastdiv.reading.tables.table import Table, located
from fastdiv.storage.urls import for_display, is_url

_NO_KEY = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_MAY_BE_PART = re.compile(r"(?:_|readme[^.]|licen[cs]e[^.]).*", re.IGNORECASE)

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
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or type(error).__name__
        raise InputError(f"cannot open {path}: {cause}") from error
    return File(path, room=room, opener=opener, size=size).start(opener)


def _part(path: str) -> Part:
    folders = takewhile(lambda name: "=" in name, reversed(PurePath(path).parent.parts))
    pairs = [map(unquote, folder.split("=", 1)) for folder in folders][::-1]
    return Part(path, {key: None if value in _NO_KEY else composed(value) for key, value in pairs})


def list_parts(
    data: object, option: str, filesystem: FileSystem, passed: Passed | None = None
) -> list[Part]:
    """List the files that an argument names. `option` is what messages call the argument.

    The files of a folder or a glob that hold no rows are added to `passed`.
    """
    several, parts = isinstance(data, list | tuple), []
    for item in data if isinstance(data, list | tuple) and data else [data]:
        if isinstance(item, Part):
            parts.append(item)
        elif isinstance(item, str | os.PathLike):
            path = os.path.expanduser(item)
            if filesystem is LOCAL and is_url(path):
                raise InputError(
                    f"cannot open {for_display(path)}: only partition and load take a URL; "
                    "download the file, and pass its path"
                )
            found = files_in(path, filesystem, {} if passed is None else passed)
            parts += [Part(path, {})] if found == [path] and not several else map(_part, found)
        else:
            raise InputError(
                f"{option}={show(item)} must be a path, a list of paths, a DataFrame of pandas or "
                "Dask, or a table with the Arrow stream interface"
            )
    return list({part.path: part for part in parts}.values())


def open_parts(data: object, option: str, filesystem: FileSystem) -> tuple[list[Part], File]:
    """List an argument's files, and make the file that stands for them all in messages.

    Its notes account for the files that are passed over.
    """
    parts = list_parts(data, option, filesystem, passed := Passed())
    several = isinstance(data, list | tuple)
    whole, paths = File("the parts" if several else str(data).rstrip("/")), [p.path for p in parts]
    if len(parts) > 1:
        whole.note(f"one table in {len(parts):,} files")
    for reason, names in passed.items():
        whole.note(f"files passed over as {reason}: {len(names):,}, such as {examples(names, 3)}")
    alike = {PurePath(path).suffix for path in paths} - {""}
    skipped = (PurePath(name) for why in passed if why != "empty" for name in passed[why])
    if odd := [str(x) for x in skipped if x.suffix in alike and _MAY_BE_PART.fullmatch(x.name)]:
        warn(
            f"{whole.name}: {examples(odd, 3)} is not read, because of its name. If it is a part "
            "of the table, rename it."
        )
    # Files that are named one by one may be just the current ones, so they are not refused.
    if (several or paths == [whole.name]) and (table := versioned_table(paths, filesystem)):
        warn(f"{table}, unless the files that you name hold just those rows.")
    return parts, whole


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
        spelled = dict(zip(wanted, first.names, strict=True))
        faults, rounded = (
            {spelled.get(name.casefold(), name): text for name, text in found.items()}
            for found in (table.faults, table.rounded)
        )
        table = replace(table, names=first.names, faults=faults, rounded=rounded)
        return replace(table, columns=[columns.get(name, nulls) for name in wanted])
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
