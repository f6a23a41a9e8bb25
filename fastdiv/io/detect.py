"""Tell a file's format by its content, and by its suffix where the content does not show it."""

from fastdiv.errors import check_choice
from fastdiv.io.decoding import decode
from fastdiv.io.files import File
from fastdiv.io.formats import Format, ReadPieces, formats, table
from fastdiv.io.formats._counted import by_counts
from fastdiv.io.options import Options
from fastdiv.io.refusals import refuse_binary, refuse_text
from fastdiv.io.shapes.adjacency_list import is_marked

_FOR_SOME_FORMATS = ("header", "source", "target", "weight", "network")


def named_format(name: str) -> Format:
    known = {name: form for form in formats() for name in form.names}
    check_choice("format", name, known)
    return known[name]


def _text_format(file: File, options: Options, part: bool) -> Format:
    if file.delimiter is not None:  # a sheet
        return table.FORMAT
    if form := next((form for form in formats() if not form.binary and form.matches(file)), None):
        return form
    refuse_text(file)
    if form := next((form for form in formats() if file.suffix in form.suffixes), None):
        return form
    if options.header is None and options.source is None and not (part or is_marked(file)):
        return named_format(by_counts(file, options))
    return table.FORMAT


def detect(file: File, options: Options, part: bool = False) -> Format:
    """Return a file's format, after decoding it if it is text. Raises for options that do not fit.

    A `part` of a table is not taken for a whole graph because its first row could be the counts.
    """
    asked = None if options.format is None else named_format(options.format)
    form = next((form for form in formats() if form.binary and form.matches(file)), None)
    if form is None:
        refuse_binary(file)
        if asked is None or not asked.binary:
            decode(file, options.encoding)
        records = asked is table.FORMAT and (json := named_format("json")).matches(file)
        form = json if records else asked or _text_format(file, options, part)
    elif asked not in (None, form) and not (asked is table.FORMAT and form.pieces):
        raise file.error(f"this is {form.names[0]}, not {options.format}; leave format= out")
    # Any format can do without its weights.
    takes = {*(asked or form).takes, *["weight"] * (options.weight is None)}
    unused = (name for name in _FOR_SOME_FORMATS if name not in takes)
    options.refuse(unused, f"{file.name} is read as {form.names[0]}")
    return form


def detect_table(file: File, options: Options) -> ReadPieces:
    """Return the function that reads one of the several files of a table."""
    if (form := detect(file, options, part=True)).pieces is None:
        raise file.error(f"this is {form.names[0]}, not a part of a table; read it on its own")
    return form.pieces
