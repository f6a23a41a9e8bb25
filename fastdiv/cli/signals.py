"""Decide what Ctrl-C and SIGTERM do at each moment of a command.

While there is no answer to save, the first signal raises KeyboardInterrupt. From then on, signals
are *held*: they are only noted, so that no exception can strike between an answer and its files.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_INSISTING = 3  # The Ctrl-C that is never held. A scheduler may send one signal twice.


class Aborted(BaseException):
    """The user pressed Ctrl-C again and again. No solve catches this, unlike KeyboardInterrupt."""


class Signals:
    """The signals that one run of the command has received, and its response to the next."""

    def __init__(self) -> None:
        self.received: int | None = None
        """The number of the first signal."""
        self._presses = 0
        self._working = self._held = False

    @property
    def exit_code(self) -> int:
        """The code of a command that a signal ended before it delivered anything."""
        return 128 + (self.received or signal.SIGINT)

    @contextmanager
    def handled(self, restore: bool) -> Iterator[None]:
        """Handle the signals in a block. Afterwards, restore their handlers or else ignore them.

        Only the main thread can set handlers. A signal that is ignored stays so, as Ctrl-C is in a
        shell's background job. So does a handler from outside Python, which cannot be restored.
        """
        previous = {}
        try:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    if signal.getsignal(number) not in (signal.SIG_IGN, None):
                        previous[number] = signal.signal(number, self._receive)
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler if restore else signal.SIG_IGN)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Let signals interrupt a block, until `hold` is called."""
        try:
            self._working = True
            self.check()
            yield
        except Exception:
            if not self._held:  # A library may have turned the interruption into its own error.
                self.check()
            raise
        finally:
            self._working = False

    def check(self) -> None:
        """Raise KeyboardInterrupt if a signal has come, since a library may have swallowed it."""
        if self.received is not None:
            raise KeyboardInterrupt

    def hold(self) -> None:
        """Only note the signals from now on."""
        self._held = True

    def _receive(self, number: int, frame: FrameType | None) -> None:
        is_first, self.received = self.received is None, self.received or number
        self._presses += number == signal.SIGINT
        if self._working and number == signal.SIGINT and self._presses >= _INSISTING:
            raise Aborted
        if self._working and is_first and not self._held:
            raise KeyboardInterrupt
