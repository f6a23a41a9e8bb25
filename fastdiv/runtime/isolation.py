"""Run a function in a process of its own, which unlike a thread can be stopped at any point."""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from fastdiv.errors import SolverError
from fastdiv.runtime.clock import Clock

_T = TypeVar("_T")
_POLL = 0.02
_STARTING = 1.0  # seconds before a new process has its task and its clock runs
_START = (
    "import pickle, sys; sys.path[:] = pickle.loads(bytes.fromhex(sys.argv[2])); "
    f"from {__name__} import _serve; _serve(sys.argv[1])"
)


def _serve(folder: str) -> None:
    def lifeline() -> None:
        os.read(0, 1)  # This returns when the parent is gone, however it went.
        os._exit(1)

    threading.Thread(target=lifeline, daemon=True).start()
    outcome: tuple[Any, Exception | None]
    try:
        function, args = pickle.loads(Path(folder, "task").read_bytes())
        outcome = function(*args), None
    except Exception as error:
        outcome = None, error
    Path(folder, "outcome").write_bytes(pickle.dumps(outcome))
    os._exit(0)


def isolated(function: Callable[..., _T], args: tuple[Any, ...], clock: Clock) -> _T | None:
    """function(*args, clock), or None if that ran out. The process is gone when this returns."""
    own = Clock(max(clock.remaining - _STARTING, clock.remaining / 4))
    with tempfile.TemporaryDirectory(prefix="fastdiv-") as folder:
        Path(folder, "task").write_bytes(pickle.dumps((function, (*args, own))))
        command = [sys.executable, "-c", _START, folder, pickle.dumps(sys.path).hex()]
        # In a session of its own, it leaves a terminal's Ctrl-C to us.
        with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as child:
            try:
                while child.poll() is None:
                    if clock.expired:
                        return None
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(_POLL)
            finally:
                child.kill()
        if child.returncode:
            raise SolverError(
                f"the solver's process ended with code {child.returncode}, perhaps for lack of "
                "memory; try method='auto'"
            )
        result, error = pickle.loads(Path(folder, "outcome").read_bytes())
    if error is not None:
        raise error
    return result
