"""Run a function in a process of its own, which unlike a thread can be stopped at any point."""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from fastdiv.errors import SolverError
from fastdiv.runtime.clock import Clock

_T = TypeVar("_T")
_POLL = 0.02  # Seconds between two checks of the clock by the parent.
_PARENT_POLL = 0.2  # Seconds between the helper's checks that its parent is still alive.
_STARTING = 1.0  # About the seconds that a helper needs to start, before its own clock runs.
_LEAST_FRACTION = 0.25  # Of the time that is left: the helper's clock gets at least this much.
# The helper's program. It sets its path before it imports anything from a file.
_START = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    f"from {__name__} import _serve; _serve(sys.argv[1], int(sys.argv[2]))"
)


def _import_path() -> list[str]:
    """Return the helper's `sys.path`: ours without the current folder, unless fastdiv is there.

    The helper imports every module anew, so a user's `struct.py` would replace the standard one.
    """
    path = [entry for entry in sys.path if isinstance(entry, str) and not _is_same(entry, "")]
    home = str(Path(__file__).parents[2])
    return path if any(_is_same(entry, home) for entry in path) else [home, *path]


def _is_same(first: str, second: str) -> bool:
    """Return whether two entries of `sys.path` name one folder. "" is the current folder."""
    try:
        return os.path.samefile(first or os.curdir, second or os.curdir)
    except OSError:
        return False


def _exit_with(parent: int) -> None:
    """End this process once the process `parent` has ended, even if that was killed.

    This polls. A thread that waits on standard input instead hangs the import of NumPy and SciPy
    on Windows (https://github.com/numpy/numpy/issues/24290).
    """
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_PARENT_POLL)
    os._exit(1)


def _serve(folder: str, parent: int) -> None:
    """In the helper, run the pickled task in `folder`, and write its result or exception there."""
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    outcome: tuple[object, Exception | None]
    try:
        function, args = pickle.loads(Path(folder, "task").read_bytes())
        outcome = function(*args), None
    except Exception as error:
        outcome = None, error
    Path(folder, "outcome").write_bytes(pickle.dumps(outcome))
    os._exit(0)


def isolated(function: Callable[..., _T], args: tuple[object, ...], clock: Clock) -> _T | None:
    """Return function(*args, clock) from a helper process, or None if the clock expires first.

    The function, its arguments and its result must be picklable. Its exception is raised here, and
    SolverError if the helper dies. The helper has ended when this returns.
    """
    own = Clock(max(clock.remaining - _STARTING, _LEAST_FRACTION * clock.remaining))
    with tempfile.TemporaryDirectory(prefix="fastdiv-") as folder:
        Path(folder, "task").write_bytes(pickle.dumps((function, (*args, own))))
        # -P keeps Python from putting the current folder on the path.
        command = [sys.executable, "-P", "-c", _START, folder, str(os.getpid()), *_import_path()]
        # In a session of its own, the helper does not get the terminal's Ctrl-C. We handle that.
        with subprocess.Popen(command, stdin=subprocess.DEVNULL, start_new_session=True) as child:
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
