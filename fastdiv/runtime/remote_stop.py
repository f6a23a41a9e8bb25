"""Stop tasks that run in other processes, where they have only a copy of the caller's clock.

A Dask worker is told through `Client.run`. A standard executor has no such channel, so its tasks
poll for a flag file. That reaches every worker that shares the caller's temporary folder.
"""

import os
import secrets
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from fastdiv.runtime.clock import Clock

_T = TypeVar("_T")
_POLL = 0.05  # Seconds between two checks for a request to stop.

# The names of stopped tasks. Only recent ones matter, so a long-lived worker forgets the rest.
_called_off: deque[str] = deque(maxlen=1000)


def _watched(stopped: Callable[[], bool], function: Callable[..., _T], *args: object) -> _T:
    """Return function(*args). Clocks among the arguments are cancelled once `stopped` is true."""
    clocks, ended = [arg for arg in args if isinstance(arg, Clock)], threading.Event()

    def watch() -> None:
        while not stopped():
            if ended.wait(_POLL):
                return
        for clock in clocks:
            clock.cancel()

    watcher = threading.Thread(target=watch, name="fastdiv", daemon=True)
    watcher.start()
    try:
        return function(*args)
    finally:
        ended.set()
        watcher.join()


def new_name() -> str:
    """Return a name for a group of tasks. Its 96 random bits make it unique."""
    return f"fastdiv-{secrets.token_hex(12)}"


def named(name: str, function: Callable[..., _T], *args: object) -> _T:
    """Return function(*args), as a task that `call_off(name)` can stop."""
    return _watched(lambda: name in _called_off, function, *args)


def call_off(name: str) -> None:
    """Stop the tasks of this name that run in this process."""
    _called_off.append(name)


def new_flag() -> str:
    """Return the path for a flag file that does not exist yet, or "" if there is no folder."""
    try:
        return os.path.join(tempfile.gettempdir(), new_name())
    except OSError:  # With no writable folder, tasks just cannot be stopped.
        return ""


def flagged(flag: str, function: Callable[..., _T], *args: object) -> _T:
    """Return function(*args), as a task that `raise_flag(flag, ...)` can stop."""
    return _watched(lambda: os.path.exists(flag), function, *args)


def raise_flag(flag: str, running: Sequence[Future[_T]]) -> None:
    """Create the flag file, and delete it when the last of the running tasks has ended."""

    def lower(_: object) -> None:
        if all(future.done() for future in running):
            with suppress(OSError):
                os.unlink(flag)

    with suppress(OSError):
        Path(flag).touch(exist_ok=False)
    for future in running:
        future.add_done_callback(lower)
