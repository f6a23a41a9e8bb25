"""Alternate reductions and the Lagrangian bound, until only the hard core of a problem is left."""

import math

import numpy as np

from fastdiv.bounds.lagrangian import PASSES, Iterate, Lagrangian
from fastdiv.kernels.arrays import Mask
from fastdiv.model import effort
from fastdiv.model.problem import BinaryProblem
from fastdiv.model.reductions import best_case, by_surplus, dominance
from fastdiv.model.state import RunState
from fastdiv.runtime.clock import Clock
from fastdiv.search.local import polish

_WORTH_A_COPY = 0.97  # restrict only if at most this share of the moves stays open
_CONVERGED = 0.15  # of the least gap that the bound can reach: what it may still be above that
_FEW = 0.05  # a share of the moves that is not worth more passes to fix
_SMALL = 20_000  # entries, below which a pass costs less than starting again


class Shrinker:
    """Each run of the Lagrangian bound goes on from the last, and all share one allowance."""

    def __init__(self, run: RunState) -> None:
        self._run = run
        self._iterate: Iterate | None = None
        self._left = effort.shrinking(run.problem)

    def shrink(self, core: BinaryProblem, clock: Clock) -> BinaryProblem:
        """A smaller problem that holds an optimum, unless the run's answer is one already."""
        run, core = self._run, core.affordable()
        while core.size and not (run.over or clock.expired):
            best = best_case(core)
            free, take = dominance(core, best)
            if free.mean() > 0.75:
                start = polish(core, core.project(run.best.chosen), clock)
                run.offer(core, start)
                priced = self._relax(core, Lagrangian(core, start, best, self._iterate), clock)
                if priced[0].sum() < free.sum():
                    free, take = priced
            if run.over or free.mean() > _WORTH_A_COPY:
                break
            if not core.fits(take):  # Whatever beats the answer would be over budget.
                run.tighten(-math.inf)
                break
            core = core.restrict(free, take).affordable()
        if not core.size:
            run.offer(core, core.nothing())
            run.tighten(core.base)
        return core

    def _relax(self, core: BinaryProblem, relaxed: Lagrangian, clock: Clock) -> tuple[Mask, Mask]:
        """Iterate while that promises a proof or a smaller problem; return what the bound fixes."""
        run, rounding = self._run, 2 * PASSES
        while True:
            if relaxed.passes >= rounding:
                rounding *= 2
                run.offer(core, polish(core, relaxed.x > 0.5, clock))
            run.tighten(core.round_down(relaxed.bound))
            target = run.best.value + max(core.grid - 4 * core.noise, 0)
            free, take = by_surplus(core, relaxed.bound, relaxed.surplus, target)
            # However far the bound falls, it fixes no move whose surplus is under this.
            least_gap = relaxed.attained - target
            converged = relaxed.bound - relaxed.attained <= _CONVERGED * least_gap
            shrunk = relaxed.entries > _SMALL and free.sum() < 0.5 * relaxed.active.sum()
            futile = least_gap > 0 and np.mean(np.abs(relaxed.surplus) > least_gap) < _FEW
            spent = relaxed.exhausted or (least_gap > 0 and self._left < 0)
            if run.over or clock.expired or converged or shrunk or futile or spent:
                self._iterate = relaxed.iterate
                return free, take
            relaxed.advance(clock)
            self._left -= PASSES * relaxed.entries
