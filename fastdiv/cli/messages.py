"""What the command says on standard error: errors, warnings and the stages of a solve."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from fastdiv.cli.arguments import flag_hints
from fastdiv.errors import InputError, InputWarning
from fastdiv.report.summary import printable


def discard(stream: TextIO) -> None:
    """Send a broken stream to the null device, so that Python can flush it at exit."""
    with suppress(OSError), open(os.devnull, "wb") as null:
        os.dup2(null.fileno(), stream.fileno())


def to_stderr(text: str) -> None:
    """Print to standard error, or do nothing if that fails.

    A signal to the process group also ends a reader such as `tee`, which must not cost the answer.
    """
    try:
        if sys.stderr is not None:  # Or `print` would fall back on standard output.
            print(text, file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def say(kind: str, message: object, code: int = 0) -> int:
    """Print an error or a warning to standard error, and return the exit code `code`."""
    text = str(message)
    to_stderr(f"fastdiv: {kind}: {printable(text + flag_hints(text))}")
    return code


class _StageHandler(logging.Handler):
    """Prints each record through `to_stderr`."""

    def emit(self, record: logging.LogRecord) -> None:
        to_stderr(f"fastdiv: {record.getMessage()}")


@contextmanager
def stage_log(shown: bool) -> Iterator[None]:
    """Print the library's line for each stage to standard error, if `shown`."""
    logger, handler = logging.getLogger("fastdiv"), _StageHandler()
    level = logger.level
    if shown:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class WarningLog:
    """Prints each warning once and keeps its text. If `strict`, an InputWarning is an error."""

    def __init__(self, strict: bool) -> None:
        self.texts: list[str] = []
        self._strict = strict
        self._deferring = self._refused = False

    @contextmanager
    def capturing(self, complete: bool) -> Iterator[None]:
        """Take the warnings of a block. If `complete`, PYTHONWARNINGS hides none of fastdiv's."""
        with warnings.catch_warnings():
            if complete or self._strict:
                warnings.simplefilter("always", UserWarning)
            warnings.showwarning = self._show  # type: ignore[assignment]
            yield

    @contextmanager
    def deferring(self) -> Iterator[None]:
        """Put off a refusal until a block ends, so that one run lists all faults of a file."""
        self._deferring = True
        try:
            yield
        finally:
            self._deferring = False
        if self._refused:
            raise InputError("--strict accepts no warning about the input, so nothing was done")

    def _show(self, message: Warning | str, category: type[Warning], *_: object) -> None:
        text, is_error = str(message), self._strict and issubclass(category, InputWarning)
        if is_error and not self._deferring:
            raise InputError(f"{text} (--strict makes this an error)")
        self._refused |= is_error
        if text not in self.texts:
            self.texts.append(text)
            say("error" if is_error else "warning", text)
