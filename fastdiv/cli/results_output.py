"""Hand over what a subcommand found, on standard output and in files."""

import json
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from fastdiv import __version__
from fastdiv.cli import outputs
from fastdiv.cli.messages import WarningLog, discard, say

Record = dict[str, Any]
Writer = Callable[[str], object]


@dataclass(frozen=True)
class Answer:
    """What a subcommand found. The costly forms are functions, which are called only if needed."""

    summary: object
    """What people read."""
    data: Callable[[], Record | list[Record]]
    """Returns what `--json` prints."""
    output: Writer | None = None
    """Writes the file of `--output`, given its path, in any format but JSON."""
    plot: Writer | None = None
    """Writes the file of `--plot`, given its path."""


def deliver(answer: Answer, args: Namespace, what_was_read: Record | None, log: WarningLog) -> None:
    """Write the output files, print the answer and draw the pictures, in that order.

    The files come first, as a scheduler may soon kill the process, and standard output may block.
    Each step is tried even if an earlier one failed. The first failure is then raised.
    """
    as_json = cache(partial(_json, answer, what_was_read, log))

    def write_json(path: str) -> None:
        outputs.write_text(path, as_json())

    steps: list[Callable[[], object]] = []
    if answer.output is not None:
        # The other outputs state what the certificate's check has found.
        for path in sorted(args.output, key=outputs.is_certificate, reverse=True):
            write = write_json if outputs.is_json(path) else answer.output
            steps.append(partial(_write, partial(outputs.write_compressed, write=write), path))
    steps.append(lambda: _print(as_json() if args.json else str(answer.summary)))
    steps += [partial(_write, answer.plot, path) for path in args.plot if answer.plot]
    failures = []
    for step in steps:
        try:
            step()
        except Exception as error:
            failures.append(error)
    for failure in failures[1:]:
        say("error", failure)
    if failures:
        raise failures[0]


def _write(writer: Writer, path: str) -> None:
    """Write a file. The message of a failure names it."""
    try:
        writer(path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror or error}") from error


def _json(answer: Answer, what_was_read: Record | None, log: WarningLog) -> str:
    """Return the answer as JSON, with the facts of the run in each of its objects."""
    facts = {
        "interrupted": False,
        "seed": None,
        "version": __version__,
        "warnings": log.texts,
        "input": what_was_read,
    }

    def complete(record: Record) -> Record:
        return record | {key: value for key, value in facts.items() if key not in record}

    data = answer.data()
    whole = list(map(complete, data)) if isinstance(data, list) else complete(data)
    return json.dumps(whole, allow_nan=False)


def _print(text: str) -> None:
    """Print to standard output, with escapes for the characters that its encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except OSError:
        discard(sys.stdout)
        raise
