"""The files that the command writes. Each replaces its old copy atomically."""

import csv
import io
import os
from argparse import Namespace
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from fastdiv.atomic import check_target, replacing
from fastdiv.errors import InputError

_PICTURES = (".png", ".svg", ".pdf")


def check(args: Namespace) -> None:
    """Find what would stop the writing before the solving, not after it."""
    taken = [Path(os.path.realpath(path)) for path in (args.input, args.nodes) if path]
    for path in (vars(args).get("output"), vars(args).get("plot")):
        if path is not None:
            target = check_target(path)
            if target in taken:
                raise InputError(f"cannot write {path}: this command already uses that file")
            if not os.access(target.parent, os.W_OK):
                raise InputError(f"cannot write {path}: its folder is read-only")
            taken.append(target)
    if vars(args).get("plot") is not None:
        if Path(args.plot).suffix.lower() not in _PICTURES:
            raise InputError(f"--plot {args.plot} must end in one of {', '.join(_PICTURES)}")
        import_module("fastdiv.plot")
        import_module("matplotlib").use("Agg")


def _cell(value: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, str) and (
        value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r")
    ):
        return "'" + value
    return value


def write_table(path: str, header: Iterable[str], rows: Iterable[Sequence[Any]]) -> None:
    text = io.StringIO()
    # Quoting all text keeps it in one cell where a spreadsheet splits at semicolons too.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    csv.writer(text).writerow(header)
    writer.writerows([_cell(value) for value in row] for row in rows)
    with replacing(path) as file:
        file.write(text.getvalue().encode(errors="backslashreplace"))


def write_picture(path: str, ax: Any) -> None:
    with replacing(path) as file:
        ax.figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=130)
