"""How much work each stage may do without a time limit.

Work is counted in entries of the graph that are read, never in seconds. That keeps one seed's
answer the same on every machine.
"""

from typing import NamedTuple

from fastdiv.engine.problem import Problem
from fastdiv.engine.settings import EffortSettings


class Effort(NamedTuple):
    """The work for a `core`; see `State.whole_work` and `State.share`."""

    core: Problem
    whole_work: float
    share: float
    tuned: EffortSettings

    @property
    def _size(self) -> float:
        """The work of a pass over all parts. Each part gets the passes that they would together."""
        return self.core.pass_work / self.share

    def _passes(self, work: float, length: float = 0) -> float:
        """Return a number of passes over `work` entries. It is lower the longer one pass takes."""
        tuned, work = self.tuned, max(work, 1)
        by_size = tuned.passes * min(tuned.small_work / max(work, length), 1) ** tuned.decay
        return min(max(by_size, tuned.min_passes, tuned.min_work / work), tuned.max_passes)

    def fraction(self) -> float:
        """Return the core's fraction of the entries that a solve of the whole would read."""
        return min(self._size / self.whole_work, 1.0) if self.whole_work else 1.0

    def low_rank(self) -> float:
        """Return the work for the low-rank bound. A small core may use what its size has saved."""
        size, tuned = self._size, self.tuned
        whole = size / (self.fraction() or 1)
        saved = min(self._passes(whole) * whole, tuned.saved_work, tuned.max_passes * size)
        return self.share * max(self._passes(size) * size, saved)

    def presolve(self) -> float:
        """Return the work for the Lagrangian bound, once it is known not to end the solve."""
        return self.tuned.presolve * self.low_rank()

    def sweeps(self) -> float:
        """Return the sweeps of an annealing restart. On a sparse graph, the moves set the pace."""
        core, tuned = self.core, self.tuned
        passes = self._passes(self._size, tuned.move_work * core.size / self.share)
        slowness = min(core.sweep_slowness, max(self._size / tuned.patient_work, 1))
        return tuned.annealing * passes / slowness

    def branching(self) -> float:
        return self.tuned.branching
