"""Delay a fork while another thread is in a state that the child could not recover from.

A forked child has only the thread that forked. If another thread was importing a module, compiling
or inside LAPACK, the child inherits a lock that nobody will release, and hangs when it needs it.

A fork therefore waits until no other thread is in such a *critical section*, and threads wait to
enter one while a fork is pending. No lock is taken, and both waits have a time limit, so this
cannot deadlock with any lock of the program. If the child inherits an unfinished section after all,
entering the same section there raises an error instead of hanging.

This module is imported with the package, so it imports nothing slow.
"""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from types import FrameType, ModuleType

_LONGEST_WAIT = 30.0  # Seconds that a fork waits: several times the slowest compilation or import.
_LONGEST_PAUSE = 1.0  # Seconds that a thread waits for a pending fork, which takes milliseconds.
_POLL = 0.002  # Seconds between two checks in either wait.

_sections: dict[int, list[str]] = {}  # For each thread in critical sections, their names.
_forking: set[int] = set()  # The threads that are about to fork.
_abandoned: set[str] = set()  # In a child, the sections that other threads were in at the fork.


def enter(name: str) -> None:
    """Begin a critical section on this thread. `name` completes "another thread was ..."."""
    if name in _abandoned:
        raise RuntimeError(
            f"this process was forked while another thread was {name}, so it would hang here. "
            "Start processes with multiprocessing's 'spawn' or 'forkserver' method instead"
        )
    me = threading.get_ident()
    # A thread that the fork is already waiting for must go on, so that it can finish.
    if _forking and me not in _forking and not _is_busy(me, sys._getframe()):
        deadline = time.monotonic() + _LONGEST_PAUSE
        while _forking and time.monotonic() < deadline:
            time.sleep(_POLL)
    _sections.setdefault(me, []).append(name)
    try:
        _take_precedence()
    except BaseException:  # Such as Ctrl-C. The caller will not call `leave`.
        leave()
        raise


def leave() -> None:
    """End this thread's innermost critical section, if it is in one."""
    me = threading.get_ident()
    if len(_sections.get(me, ())) > 1:
        _sections[me].pop()
    else:
        _sections.pop(me, None)


@contextmanager
def critical(name: str) -> Iterator[None]:
    """Make a `with` block a critical section. `name` is as in `enter`."""
    enter(name)
    try:
        yield
    finally:
        leave()


def load(name: str) -> ModuleType:
    """Import a module in a critical section."""
    with critical(f"importing {name}"):
        module = import_module(name)
        if name == "pandas":
            _set_up_text(module)
        return module


@cache
def _set_up_text(pandas: ModuleType) -> None:
    """Make pandas' first text array, for which pyarrow sets itself up under a lock."""
    pandas.Index([""])


@cache
def _take_precedence() -> None:
    """Make our fork handler run before those of `logging` and of the standard thread pool.

    Their handlers take locks that a thread may need to finish its section. Handlers run in reverse
    order of registration, so ours is registered again after theirs. This is put off until the
    first section, because `fastdiv --help` would feel the imports.
    """
    import_module("logging")
    _import_standard_pool()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=_before_fork)


def _import_standard_pool() -> None:
    """Import `concurrent.futures.thread`, even if the main thread has ended.

    The module registers an exit handler, which Python refuses from that moment on. pandas and
    OR-Tools import it, so a thread that outlives the main thread could not load them. The handler
    is overdue in that case, and is called at once instead.
    """
    try:
        import_module("concurrent.futures.thread")
    except RuntimeError:
        register = vars(threading)["_register_atexit"]
        vars(threading)["_register_atexit"] = lambda handler: handler()
        try:
            import_module("concurrent.futures.thread")
        finally:
            vars(threading)["_register_atexit"] = register


def _is_busy(thread: int, frame: FrameType | None) -> bool:
    """Return whether a thread is in a critical section, or in an import that fastdiv set off.

    Such an import is found on the thread's stack, because libraries that we call also import
    modules on first use, without going through `load`.
    """
    if thread in _sections:
        return True
    importing = False
    while frame is not None:  # From the innermost frame to its callers.
        importing = importing or frame.f_code.co_filename.startswith("<frozen importlib")
        if importing and str(frame.f_globals.get("__name__")).partition(".")[0] == "fastdiv":
            return True
        frame = frame.f_back
    return False


def _before_fork() -> None:
    me, deadline = threading.get_ident(), time.monotonic() + _LONGEST_WAIT
    if me in _forking:  # This handler is registered twice, and has waited already.
        return
    _forking.add(me)
    while time.monotonic() < deadline and any(
        thread != me and _is_busy(thread, frame) for thread, frame in sys._current_frames().items()
    ):
        time.sleep(_POLL)


def _after_fork_in_parent() -> None:
    _forking.discard(threading.get_ident())


def _after_fork_in_child() -> None:
    _forking.clear()
    for thread in _sections.keys() - {threading.get_ident()}:
        _abandoned.update(_sections.pop(thread))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork,
        after_in_parent=_after_fork_in_parent,
        after_in_child=_after_fork_in_child,
    )
