"""The clock that tells work when to stop: at a deadline, or when it is cancelled."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

POLL_WORK = 4_000_000
"""The entries that a kernel reads between two looks at the clock, in about 10 ms."""

SHARED_POLL_WORK = 30_000_000
"""The same for a kernel that threads share. It is larger since each look stops and wakes them."""


class OutOfTime(Exception):
    """The clock expired in the middle of work that has no partial result."""


class Clock:
    """Expires after `seconds`, when it is cancelled, or when its `parent` expires."""

    def __init__(
        self, seconds: float = math.inf, parent: "Clock | None" = None, is_slice: bool = False
    ) -> None:
        self._deadline = time.perf_counter() + seconds
        self._parent, self._is_slice = parent, is_slice
        self._cancelled = False
        self.hooks: list[tuple[Clock, Callable[[], object]]] = parent.hooks if parent else []

    def __reduce__(self) -> tuple[type["Clock"], tuple[float]]:
        """Pickle the time that is left, since another machine's clock has another origin."""
        return Clock, (self.remaining,)

    @property
    def timed(self) -> bool:
        """Whether there is a deadline, or the clock has been cancelled."""
        return self.remaining < math.inf

    @property
    def remaining(self) -> float:
        """The seconds that are left, which are infinite without a deadline."""
        own = 0.0 if self._cancelled else max(self._deadline - time.perf_counter(), 0.0)
        return min(own, self._parent.remaining) if self._parent else own

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    @property
    def overall(self) -> float:
        """The seconds that are left on the clock of which this is a slice, or else on this one."""
        return self._parent.overall if self._parent and self._is_slice else self.remaining

    def slice(self, fraction: float) -> "Clock":
        """Return a clock with a fraction of the time that is left. It stops when this one does."""
        return Clock(self.remaining * fraction, self, is_slice=True)

    def batches(self, rounds: int, work: int) -> Iterator[int]:
        """Yield how many shared rounds of that `work` to run between looks at this clock."""
        while rounds > 0 and not self.expired:
            yield (some := min(SHARED_POLL_WORK // work + 1, rounds))
            rounds -= some

    def cancel(self) -> None:
        """Stop this clock and all of its slices."""
        self._cancelled = True
        for clock, hook in list(self.hooks):
            if clock.expired:
                hook()

    @contextmanager
    def on_cancel(self, hook: Callable[[], object]) -> Iterator[None]:
        """Call `hook` if the clock is cancelled meanwhile, to stop a solver that cannot poll it."""
        self.hooks.append((self, hook))
        try:
            yield
        finally:
            self.hooks.remove((self, hook))
