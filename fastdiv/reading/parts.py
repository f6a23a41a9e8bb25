"""Open the files that a path, a folder, a glob or a list names, and join their tables into one."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from io import BytesIO
from itertools import takewhile
from pathlib import Path, PurePath
from typing import NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from fastdiv.errors import InputError, examples, show
from fastdiv.reading import files
from fastdiv.reading.files import File, Opener
from fastdiv.reading.folders import LOCAL, FileSystem, Passed, files_in, versioned_table
from fastdiv.reading.frames import composed
from fastdiv.reading.names import PANDAS_INDEX, ROLE, has_word
from fastdiv.reading.table import TEXT, Table, located
from fastdiv.storage.urls import for_display, is_url

_NO_KEY = ("__HIVE_DEFAULT_PARTITION__", "NULL")


class Part(NamedTuple):
    """One file of a table."""

    path: str
    keys: dict[str, str | None]  # the columns that its `key=value` folders stand for


def open_file(path: str, filesystem: FileSystem) -> File:
    """Open a file or a pipe, and read its first block."""
    opener: Opener = partial(filesystem.open, path, "rb")
    try:
        size = filesystem.size(path)
        with opener() as stream:
            if not size:  # A pipe can be read only once.
                size, opener = len(data := stream.read()), partial(BytesIO, data)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or type(error).__name__
        raise InputError(f"cannot open {path}: {cause}") from error
    room = max(files.FREE_BYTES, files.MAX_EXPANSION * size)
    return File(path, room=room, opener=opener, size=size).start(opener)


def split_member(path: str) -> tuple[str, str | None]:
    """Split a path that leads through a local file, like "study.xlsx/People", at that file."""
    outer = next(filter(os.path.isfile, (whole := Path(os.path.expanduser(path))).parents), None)
    return (path, None) if outer is None else (str(outer), whole.relative_to(outer).as_posix())


def _part(path: str) -> Part:
    folders = takewhile(lambda name: "=" in name, reversed(PurePath(path).parent.parts))
    pairs = [map(unquote, folder.split("=", 1)) for folder in folders][::-1]
    return Part(path, {key: None if value in _NO_KEY else composed(value) for key, value in pairs})


def list_parts(data: object, option: str, system: FileSystem, passed: Passed) -> list[Part]:
    """List the files that the argument `option` names. Those without rows are added to `passed`."""
    parts = list[Part]()
    for item in data if isinstance(data, list | tuple) and data else [data]:
        if not isinstance(item, str | os.PathLike):
            raise InputError(f"{option}={show(item)} must be a path, a list of paths or a table")
        if system is LOCAL and is_url(path := os.fspath(item)):
            mend = "only partition and load take a URL; download the file, and pass its path"
            raise InputError(f"cannot open {for_display(path)}: {mend}")
        found = files_in(path := os.path.expanduser(item), system, passed)
        parts += [Part(path, {})] if found == [path] and item is data else map(_part, found)
    return list({part.path: part for part in parts}.values())


def open_parts(data: object, name: str, system: FileSystem, sure: bool) -> tuple[list[Part], File]:
    """List an argument's files, and make one that stands for all. Unless `sure`, odd ones ask."""
    parts = list_parts(data, name, system, passed := Passed())
    paths, several = [part.path for part in parts], isinstance(data, list | tuple)
    whole = File("the parts" if several else str(data).rstrip("/"))
    if len(parts) > 1:
        whole.note(f"one table in {len(parts):,} files")
    suffixes = {PurePath(path).suffix for path in paths} - {""}
    for reason, names in passed.items():
        whole.note(f"files passed over as {reason}: {len(names):,}, such as {examples(names, 3)}")
        for path in map(PurePath, () if sure or reason == "empty" else names):
            if path.suffix in suffixes and re.match(r"(?i)_|readme[^.]|licen[cs]e[^.]", path.name):
                mend = "If it is one, rename it; to pass over it, pass as_written=True"
                raise whole.error(f"{str(path)!r} is named like no part of a table. {mend}")
    picked = several or paths == [whole.name]  # by the user, who may know which are current
    if picked and not sure and (table := versioned_table(paths, system)):
        raise InputError(f"{table}. If these hold just its current rows, pass as_written=True")
    return parts, whole


def _aligned(table: Table, first: Table) -> Table:
    """Put a part's columns in the order of the first part's, or raise if they differ."""
    own, wanted = ([name.casefold() for name in t.names] for t in (table, first))
    if own == wanted or (set(own) ^ set(wanted) <= {PANDAS_INDEX} and len(set(own)) == len(own)):
        spelled = dict(zip(wanted, first.names, strict=True))
        faults = {spelled.get(name.casefold(), name): x for name, x in table.faults.items()}
        found, nulls = dict(zip(own, table.columns, strict=True)), pa.nulls(len(table))
        columns = table.columns if own == wanted else [found.get(name, nulls) for name in wanted]
        return replace(table, names=first.names, columns=columns, faults=faults)
    raise table.file.error(
        f"this part has the columns {examples(table.names, 12)}, but {first.file.name} has "
        f"{examples(first.names, 12)}. If it is another table, name the parts with a glob or a list"
    )


def _headed(table: Table, part: Part, first: Table, whole: File, header: bool | None) -> Table:
    """Give the top of a later part, in which no header was found, the first part's names."""
    names, top = [name for name in first.names if name not in part.keys], table.row(0)
    if first.named and {*map(str.casefold, top)} == {*map(str.casefold, names)}:
        return table.with_header()
    if table.file.titles and part.path != whole.first_part:
        raise table.file.error("its first row is incomplete; join files cut within a line by cat")
    if not first.named or len(top) != len(names) or all(has_word(cell, ROLE) for cell in top):
        return table
    # The names of a file's pieces differ little, like xaa and xab.
    a, b = (re.sub(r"[\W\d_]+", "", PurePath(name).name) for name in (whole.first_part, part.path))
    if whole.first_part and not header and (len(a) != len(b) or sum(map(str.__ne__, a, b)) > 2):
        mend = "If it goes on with those rows, pass header=True; else name the parts with a glob"
        raise table.file.error(f"this part has no header, unlike {whole.first_part}. {mend}")
    table.file.note("no header, so it has the columns of the first part")
    return replace(table, names=names, named=True)


def join_parts(
    whole: File,
    parts: Iterable[tuple[Part, Iterable[Table]]],
    settle_header: Callable[[Table], Table],
    header: bool | None,
    first: Table | None = None,
) -> Iterator[Table]:
    """Yield the pieces of all the parts as those of one table, whose file is `whole`.

    Where a first row may be a header, `settle_header` decides for the first part, and so for all.
    `first` has the columns of that part, if it is not among these.
    """
    empty = None
    for part, pieces in parts:
        top = table = None
        for table in pieces:
            if not table:
                empty = table
                continue
            if top is None and not table.named:  # The header may have a file of its own.
                first = empty if first is None and empty is not None and empty.named else first
                table = table if first is None else _headed(table, part, first, whole, header)
                table = settle_header(table) if first is None and table.doubtful else table
            top = top or (table.names, table.named)
            table = replace(table, names=top[0] + table.names[len(top[0]) :], named=top[1])
            for key in (key for key in part.keys if top[1] and key not in top[0]):
                value = pa.scalar(part.keys[key], TEXT)
                table = table.with_column(key, pa.repeat(value, len(table)))
            if first is None:
                first, whole.first_part = table.first_rows(0), part.path
            whole.data, whole.typed = whole.data or table.file.data, table.file.typed
            whole.from_sheet |= table.file.from_sheet
            place = located("/".join(PurePath(part.path).parts[-1 - len(part.keys) :]), table.place)
            yield replace(_aligned(table, first), file=whole, place=place, doubtful=False)
        if table is not None:
            whole.lines += table.file.lines
            whole.add_notes(table.file.notes)
    if first is None and empty is not None:
        yield replace(empty, file=whole)
