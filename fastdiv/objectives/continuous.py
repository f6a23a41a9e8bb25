"""Continuous mode: each node has two twin moves, one to each end of its range.

With weights of at least 0 the index is convex, so some optimum has each chosen node at an end.
Twins need no constraint between them: making both leaves the node within its range, which is a
legal change at twice the cost.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from fastdiv.engine.budget import Budget
from fastdiv.engine.plan import Allowance, Stage
from fastdiv.engine.presolve.postsolve import Translation
from fastdiv.engine.problem import Problem
from fastdiv.engine.problems.binary import BinaryProblem
from fastdiv.engine.problems.max_cut import MaxCutProblem
from fastdiv.engine.problems.twins import TwinProblem
from fastdiv.engine.task import Task
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.passes import Edges
from fastdiv.graph.response import interval, mean_exposure
from fastdiv.kernels.arrays import Floats, Ints, Mask
from fastdiv.limits import Limits
from fastdiv.objectives.changes import Changes, ScoreChanges
from fastdiv.objectives.flip import Flip
from fastdiv.objectives.objective import (
    BYTES_PER_MOVE,
    LEAST_PROBABILITY,
    Objective,
    move_terms,
    node_budget,
    step_unit,
)
from fastdiv.runtime import memory


class Continuous(Objective):
    """The moves 2i and 2i + 1 to the ends of each node i's range. An included node's are free."""

    def __init__(self, net: NetworkData, limits: Limits) -> None:
        memory.require(2 * BYTES_PER_MOVE * net.size, "solving")
        self._strength = net.adjacency.strength()
        self._target = np.column_stack(interval(net)).ravel()
        by_node = net.probability, net.exposure, self._strength, net.neighbour_exposure
        probability, old, strength, around = (np.repeat(values, 2) for values in by_node)
        self._step, self._linear = move_terms(probability, old, self._target, strength, around)
        # Twins are accepted together, so their interaction has one probability and not two.
        self._bond = self._strength / np.maximum(net.probability, LEAST_PROBABILITY)
        super().__init__(net, limits, 1.0, step_unit(net, self._target))

    def terms(self, amount: float) -> "ContinuousProblem":
        budget = node_budget(self.net, self.limits, amount, included_cost=0)
        return ContinuousProblem(
            step=self._step,
            linear=self._linear,
            bond=self._bond,
            budget=budget.select(np.arange(self._step.size) >> 1),
            objective=self,
            amount=amount,
            buys_every_node=not budget.binds,
            **self._fields(),
        )

    def end_to_end(self, movable: Mask) -> BinaryProblem:
        """Return a problem with one move for each node, for a budget that buys all the `movable`.

        Some optimum then has each of them at an end of its range. So they start at an end, and move
        to the other. That takes a quarter of the twins' edges, and gives tighter bounds.
        """
        net, (low, high) = self.net, interval(self.net)
        start = net.exposure.copy()
        self._send_to_ends(start, np.flatnonzero(movable))
        target = np.where(start == low, high, low)
        around = net.adjacency.multiply(mean_exposure(net, start))
        step, linear = move_terms(net.probability, start, target, self._strength, around)
        back = Translation(
            lambda chosen: self.choice(np.where(chosen, target, start)),
            lambda chosen: movable & (self.exposure(chosen) == target),
        )
        fields = self._fields()
        fields.update(step=step, linear=linear, budget=Budget.unlimited(movable), steps=(back,))
        fields.update(base=self.value(start))
        if net.is_plain and movable.all():
            fields.update(grid=self._grid(4 * self.net.units.weight_unit))
            return MaxCutProblem(**fields)
        return BinaryProblem(**fields)

    def changes(self, exposure: Floats) -> Changes:
        return ScoreChanges(self.net, exposure, *interval(self.net))

    def keeps_value(self, chosen: Mask) -> bool:
        return not (chosen[::2] & chosen[1::2]).any()

    def exposure(self, chosen: Mask) -> Floats:
        """Return the exposures. A node with both twins goes on to its better end."""
        exposure, made = self.net.exposure.copy(), np.flatnonzero(chosen)
        exposure[made >> 1] = self._target[made]
        if (both := np.flatnonzero(chosen[::2] & chosen[1::2])).size:
            exposure[both] = self._target[2 * both] + self._target[2 * both + 1]
            exposure[both] -= self.net.exposure[both]
            self._send_to_ends(exposure, both)
        return exposure

    def choice(self, exposure: Floats) -> Mask:
        ends, changed = exposure.copy(), np.flatnonzero(exposure != self.net.exposure)
        if not ((ends == self._target[::2]) | (ends == self._target[1::2]))[changed].all():
            self._send_to_ends(ends, changed)
        return np.repeat(np.where(ends != self.net.exposure, ends, np.nan), 2) == self._target

    def _send_to_ends(self, exposure: Floats, nodes: Ints) -> None:
        """Move each of these nodes in turn to its better end, in place. The index never falls."""
        net = self.net
        ends, probability = self._target.reshape(-1, 2)[nodes], net.probability[nodes, None]
        means = net.exposure[nodes, None] * (1 - probability) + probability * ends
        middles = self._strength[nodes] * ends.sum(1) / 2
        upper = net.adjacency.send_to_ends(mean_exposure(net, exposure), nodes, middles, means)
        exposure[nodes] = np.where(upper, ends[:, 1], ends[:, 0])


def _end_to_end(task: Task[Problem], allowance: Allowance) -> None:
    """Replace each node's twins by one move from one end of its range to the other."""
    assert isinstance(task.core, ContinuousProblem)
    task.descend(task.core.model().end_to_end(task.core.budget.affordable[::2]))


@dataclass(frozen=True, eq=False, kw_only=True)
class ContinuousProblem(TwinProblem):
    """The twins' problem, with the two shortcuts that need to know what the moves mean."""

    plan = TwinProblem.plan._replace(
        core=(
            Stage("end to end", _end_to_end, lambda task: task.core.buys_every_node),
            *TwinProblem.plan.core,
        )
    )

    objective: Continuous
    amount: float
    buys_every_node: bool

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle without the network. A worker only searches."""
        return TwinProblem.like(self).__reduce__()

    def model(self) -> Continuous:
        """Return the objective on this problem's graph, which may have been loaded from files."""
        net, graph = self.objective.net, cast(Edges, self.adjacency)
        if graph is net.adjacency:
            return self.objective
        return Continuous(replace(net, adjacency=graph), self.objective.limits)

    def rival(self) -> Problem:
        """Return the problem of flipping, so that continuous mode is never the worse one."""
        model = self.model()
        flips = Flip(model.net, model.limits, forced=model.limits.include)
        back = Translation(
            lambda chosen: model.choice(flips.exposure(chosen)),
            lambda chosen: flips.choice(model.exposure(chosen)),
        )
        return replace(flips.terms(self.amount), steps=(back,))
