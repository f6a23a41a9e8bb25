"""Flip mode: each node has one move, which negates its exposure as far as `max_shift` allows."""

import math
from dataclasses import replace

import numpy as np

from fastdiv.engine.problems.binary import BinaryProblem
from fastdiv.engine.problems.max_cut import MaxCutProblem
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import flipped
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.limits import Limits
from fastdiv.objectives.changes import Changes, ScoreChanges
from fastdiv.objectives.objective import (
    BYTES_PER_MOVE,
    Objective,
    move_terms,
    node_budget,
    step_unit,
)
from fastdiv.runtime import memory


class Flip(Objective):
    """The flips of a network. The `forced` ones are always made; other included ones are free."""

    def __init__(self, net: NetworkData, limits: Limits, forced: Ints) -> None:
        memory.require(BYTES_PER_MOVE * net.size, "solving")
        self._forced, old, around = forced, net.exposure, net.neighbour_exposure
        if net.is_plain:
            self._step, self._linear = -2 * old, 4 * old * around
            unit = 2 * net.units.exposure_unit
        else:
            new, strength = flipped(net), net.adjacency.strength()
            self._step, self._linear = move_terms(net.probability, old, new, strength, around)
            unit = step_unit(net, new)
        super().__init__(net, limits, max(old.max(), -old.min()), unit)

    def terms(self, amount: float) -> BinaryProblem:
        budget = node_budget(self.net, self.limits, amount, math.inf if self._forced.size else 0)
        kind = MaxCutProblem if self.net.is_plain and budget.affordable.all() else BinaryProblem
        problem = kind(step=self._step, linear=self._linear, budget=budget, **self._fields())
        if not self._forced.size:
            return problem
        made = problem.no_moves()
        made[self._forced] = True
        gain = problem.gains(made)
        return replace(problem, linear=gain, base=problem.value_from(made, gain[made]))

    def exposure(self, chosen: Mask) -> Floats:
        exposure, made = self.net.exposure.copy(), np.append(np.flatnonzero(chosen), self._forced)
        exposure[made] = flipped(self.net)[made]
        return exposure

    def choice(self, exposure: Floats) -> Mask:
        chosen = exposure != self.net.exposure
        chosen[self._forced] = False
        return chosen

    def changes(self, exposure: Floats) -> Changes:
        return ScoreChanges(self.net, exposure, flipped(self.net))
