"""The file formats. Each module here that sets `FORMAT` is found and used; nothing lists them."""

import pkgutil
import re
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from typing import NamedTuple

from fastdiv.io.files import File
from fastdiv.io.listing import Listing
from fastdiv.io.options import Options
from fastdiv.io.shapes.edge_list import EdgeList
from fastdiv.io.tables.table import Table

ReadPieces = Callable[[File, Options, set[str]], Iterator[Table]]
"""Yields the rows of a file that holds a table, as `Batches` takes them."""


class Format(NamedTuple):
    names: tuple[str, ...]  # what `format=` may call it
    read: Callable[[File, Options], Listing | EdgeList]
    signature: re.Pattern[bytes] | None = None  # matches at the start of such a file
    suffixes: tuple[str, ...] = ()  # used only if no signature matches
    takes: tuple[str, ...] = ("weight",)  # which of header, source, target, weight and network
    binary: bool = False  # whether it reads bytes, or decoded text
    pieces: ReadPieces | None = None  # set if such a file can be one of the parts of a table

    def matches(self, file: File) -> bool:
        return self.signature is not None and self.signature.match(file.data[: 2**16]) is not None


@cache
def formats() -> tuple[Format, ...]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    return tuple(import_module(f"{__name__}.{name}").FORMAT for name in names if name[0] != "_")
