"""The models. Each turns a network into a problem for the engine, and a choice into exposures."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.errors import InputError
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import flipped
from fastdiv.graph.scales import ManyLabels
from fastdiv.kernels.arrays import Floats, Ints
from fastdiv.limits import NO_LIMITS, Limits
from fastdiv.objectives.balance import FlipBalance, SidesBalance
from fastdiv.objectives.continuous import Continuous
from fastdiv.objectives.flip import Flip
from fastdiv.objectives.objective import Objective
from fastdiv.objectives.sides import Sides

Mode = Literal["flip", "continuous"]
ObjectiveName = Literal["diversity", "balance"]

MODELS: dict[str, tuple[type[Flip], type[Sides]]] = {
    "diversity": (Flip, Sides),
    "balance": (FlipBalance, SidesBalance),
}
"""Each objective's model for two sides, and for more."""


def objective_of(
    net: NetworkData, mode: str, limits: Limits = NO_LIMITS, name: str = "diversity"
) -> Objective:
    """Return the model of an objective that suits a network and a mode."""
    flip, sides = MODELS[name]
    if isinstance(net.scale, ManyLabels):
        return sides(net, limits)
    if mode == "flip":
        return flip(net, limits, limits.include)
    if net.adjacency.weight_sample.min(initial=0) < 0:
        raise InputError("mode='continuous' needs weights of at least 0; use mode='flip'")
    if (np.abs(net.exposure) == 1).all():  # The only other end of each range is the flip.
        return Flip(net, limits, forced=limits.include[:0])
    return Continuous(net, limits)


def exposures_after(
    net: NetworkData,
    nodes: Ints,
    search: Callable[[Objective], Choice],
    mode: str,
    name: str,
    to: Ints | None,
    start: Floats | None = None,
) -> Floats:
    """Return the exposures after changing these nodes.

    Where a node has several to go to, `search` picks them in a model in which only those are open.
    """
    if mode == "flip" and not isinstance(net.scale, ManyLabels):
        exposure = net.exposure.copy()
        exposure[nodes] = flipped(net)[nodes]
        return exposure
    cost = np.full(net.size, np.inf)
    cost[nodes] = 0
    limits = Limits(include=nodes, start_exposure=start, to=to) if mode == "flip" else NO_LIMITS
    model = objective_of(net.with_cost(cost), mode, limits, name)
    return model.exposure(search(model))
