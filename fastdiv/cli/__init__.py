"""The `fastdiv` command. Nothing heavy is imported until the arguments are parsed."""

import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from fastdiv.cli.arguments import flag_hints, parse
from fastdiv.errors import InputError, SolverError, TooLargeError
from fastdiv.views.summary import printable


def _say(kind: str, message: object, code: int = 0) -> int:
    """Print an error or a warning to standard error, and return the exit code `code`."""
    text = str(message)
    print(f"fastdiv: {kind}: {printable(text + flag_hints(text))}", file=sys.stderr)
    return code


@contextmanager
def _stage_log(shown: bool) -> Iterator[None]:
    """Print the library's line for each stage to standard error, if `shown`."""
    logger, handler = logging.getLogger("fastdiv"), logging.StreamHandler()
    level = logger.level
    if shown:
        handler.setFormatter(logging.Formatter("fastdiv: %(message)s"))
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. Returns 0, or 2 for bad input, 1 for another failure or 130 after Ctrl-C."""
    args = parse(argv)
    try:
        from fastdiv.cli.commands import run

        with warnings.catch_warnings(), _stage_log(getattr(args, "verbose", False)):
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)  # type: ignore[assignment]
            run(args)
        sys.stdout.flush()
    except TooLargeError as error:
        return _say("error", error, 1)
    except (InputError, ImportError) as error:
        return _say("error", error, 2)
    except BrokenPipeError:  # The reader has gone; keep Python from flushing to it at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (SolverError, OSError) as error:
        return _say("error", error, 1)
    except MemoryError:
        return _say("error", "out of memory", 1)
    except KeyboardInterrupt:
        return _say("error", "interrupted", 130)
    return 0
