"""Three or more sides: each node has one move, to any side that it may go to."""

from dataclasses import replace

import numpy as np

from fastdiv.engine.budget import Budget
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.problems.sides import SidesProblem
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.scales import ACROSS
from fastdiv.graph.units import common_unit
from fastdiv.kernels.arrays import Floats
from fastdiv.limits import Limits
from fastdiv.objectives.changes import Changes, SideChanges
from fastdiv.objectives.objective import BYTES_PER_MOVE, Objective, node_budget
from fastdiv.runtime import memory


class Sides(Objective):
    """The changes of side in a network with three or more.

    An included node must leave its side. So its home is the best other one, and it moves for free.
    """

    _kind: type[SidesProblem] = SidesProblem

    def __init__(self, net: NetworkData, limits: Limits) -> None:
        memory.require(BYTES_PER_MOVE * net.size, "solving")
        super().__init__(net, limits, 1.0, 2 * common_unit(np.append(net.probability, 1)))
        origin, worth = net.scale.side(net.exposure), np.zeros((1, len(net.scale.groups)))
        if limits.to is not None:
            worth[0, np.setdiff1d(np.arange(worth.size), limits.to)] = -np.inf
        self._unmoved = problem = self._kind(
            budget=Budget.unlimited(np.ones(net.size, bool)),
            home=origin,
            origin=origin,
            chance=np.empty(0) if net.acceptance is None else net.acceptance,
            worth=worth,
            scale=ACROSS,
            **self._fields(),
        )
        if (nodes := limits.include).size:
            table, home = problem.scores(origin, nodes), origin.copy()
            table[np.arange(nodes.size), origin[nodes]] = -np.inf
            home[nodes] = table.argmax(1)
            problem = replace(problem, home=home, base=problem.value(problem.choice_of(home)))
        self._problem = problem

    def terms(self, amount: float) -> SidesProblem:
        budget = node_budget(self.net, self.limits, amount, included_cost=0)
        return replace(self._problem, budget=budget)

    def exposure(self, chosen: Choice) -> Floats:
        return self._problem.sides_of(chosen).astype(float)

    def choice(self, exposure: Floats) -> Choice:
        problem, side = self._problem, self.net.scale.side(exposure)
        allowed = (exposure != self.net.exposure) & (problem.worth[0, side] == 0)
        return problem.choice_of(side) * allowed

    def _expected(self, exposure: Floats) -> float:
        return self._unmoved.value(self._unmoved.choice_of(self.net.scale.side(exposure)))

    def changes(self, exposure: Floats) -> Changes:
        return SideChanges(self._unmoved, self.net.scale.side(exposure), self.net.probability)
