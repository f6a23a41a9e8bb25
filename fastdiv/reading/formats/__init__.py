"""List the file formats, and tell which one a file has: by its content, or else by its suffix.

Each module here that sets `FORMAT` is found and used; nothing lists them.
"""

import pkgutil
import re
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from typing import NamedTuple, get_args

from fastdiv.errors import check_choice
from fastdiv.reading.decoding import decode
from fastdiv.reading.files import File
from fastdiv.reading.formats._counted import by_counts
from fastdiv.reading.listing import Listing
from fastdiv.reading.read_options import Options, Shape
from fastdiv.reading.refusals import refuse_binary, refuse_text
from fastdiv.reading.shapes.adjacency_list import is_marked
from fastdiv.reading.shapes.edge_list import EdgeList
from fastdiv.reading.tables.table import Table

_FOR_SOME_FORMATS = ("header", "source", "target", "weight", "network")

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


def named_format(name: str) -> Format:
    known = {name: form for form in formats() for name in form.names}
    check_choice("format", name, known)
    return known[name]


def _text_format(file: File, options: Options, part: bool) -> Format:
    if file.delimiter is not None:  # a sheet
        return named_format("edges")
    if form := next((form for form in formats() if not form.binary and form.matches(file)), None):
        return form
    refuse_text(file)
    if form := next((form for form in formats() if file.suffix in form.suffixes), None):
        return form
    may_count = options.header is None and options.source is None and not (part or is_marked(file))
    return named_format(by_counts(file, options) if may_count else "edges")


def detect(file: File, options: Options, part: bool = False) -> Format:
    """Return a file's format, after decoding it if it is text. Raises for options that do not fit.

    A `part` of a table is not taken for a whole graph because its first row could be the counts.
    """
    asked = None if options.format is None else named_format(options.format)
    is_shape = options.format in get_args(Shape)
    form = next((form for form in formats() if form.binary and form.matches(file)), None)
    if form is None:
        refuse_binary(file)
        if asked is None or not asked.binary:
            decode(file, options.encoding)
        records = is_shape and (json := named_format("json")).matches(file)
        form = json if records else asked or _text_format(file, options, part)
    elif asked not in (None, form) and not (is_shape and form.pieces):
        raise file.error(f"this is {form.names[0]}, not {options.format}; leave format= out")
    # Any format can do without its weights.
    takes = {*(asked or form).takes, *["weight"] * (options.weight is None)}
    unused = (name for name in _FOR_SOME_FORMATS if name not in takes)
    options.refuse(unused, f"{file.name} is read as {form.names[0]}")
    return form
