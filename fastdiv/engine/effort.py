"""How much work each stage may do without a time limit.

Work is counted in entries of the graph that are read, never in seconds. That keeps one seed's
answer the same on every machine.
"""

from typing import NamedTuple

from fastdiv.engine.problem import Problem
from fastdiv.engine.settings import EffortSettings


class Effort(NamedTuple):
    """The work for a `core`, which the working set has taken from the problem `whole`."""

    core: Problem
    whole: Problem
    tuned: EffortSettings

    def _passes(self, work: float, length: int = 0) -> float:
        """Return a number of passes over `work` entries. It is lower the longer one pass takes."""
        tuned, work = self.tuned, max(work, 1)
        by_size = tuned.passes * min(tuned.small_work / max(work, length), 1) ** tuned.decay
        return min(max(by_size, tuned.min_passes, tuned.min_work / work), tuned.max_passes)

    def fraction(self) -> float:
        """Return the core's fraction of the entries that a solve of the whole would read."""
        return min(self.core.pass_work / (self.whole.work_among() + self.whole.size or 1), 1.0)

    def low_rank(self) -> float:
        """Return the work for the low-rank bound. A small core may use what its size has saved."""
        size, tuned = self.core.pass_work, self.tuned
        whole = size / (self.fraction() or 1)
        saved = min(self._passes(whole) * whole, tuned.saved_work, tuned.max_passes * size)
        return max(self._passes(size) * size, saved)

    def presolve(self) -> float:
        """Return the work for the Lagrangian bound, once it is known not to end the solve."""
        return self.tuned.presolve * self.low_rank()

    def sweeps(self) -> float:
        """Return the sweeps of an annealing restart. On a sparse graph, the moves set the pace."""
        core, tuned = self.core, self.tuned
        passes = self._passes(core.pass_work, tuned.move_work * core.size)
        slowness = min(core.sweep_slowness, max(core.pass_work / tuned.patient_work, 1))
        return tuned.annealing * passes / slowness

    def branching(self) -> float:
        return self.tuned.branching
