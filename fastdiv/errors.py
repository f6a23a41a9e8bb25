"""The exceptions, and the helpers that write messages."""

import os
import sys
import warnings
from collections.abc import Collection, Iterable
from itertools import islice
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep


class InputError(ValueError):
    """An argument or a file cannot be used. The message names the cause and what to do."""


class TooLargeError(InputError, MemoryError):
    """A stage would need more memory than is free."""


class SolverError(RuntimeError):
    """An external solver failed, so there is no result to report."""


class InputWarning(UserWarning):
    """An argument or a file can be used, but may not mean what the user intends."""


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """Warn at the first caller outside the package.

    `--strict` makes an error of an InputWarning, so a warning about anything else names a category.
    """
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def show(value: object) -> str:
    """Return a short repr, with NumPy scalars written as plain values."""
    if type(value).__module__ == "numpy" and getattr(value, "ndim", None) == 0:
        value = value.item()  # type: ignore[attr-defined]
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def examples(values: Iterable[object], limit: int = 8) -> str:
    """Return the first few values as text, for a message."""
    first = [show(value) for value in islice(values, limit + 1)]
    return ", ".join(first if len(first) <= limit else [*first[:limit], "..."])


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of the named choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name}={show(value)} is unknown; choose from {', '.join(choices)}")
