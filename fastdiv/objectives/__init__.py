"""The models. Each turns a network into a problem for the engine, and a choice into exposures."""

from typing import Literal

import numpy as np

from fastdiv.errors import InputError
from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.scales import ManyLabels
from fastdiv.limits import NO_LIMITS, Limits
from fastdiv.objectives.continuous import Continuous
from fastdiv.objectives.flip import Flip
from fastdiv.objectives.objective import Objective
from fastdiv.objectives.sides import Sides

Mode = Literal["flip", "continuous"]


def objective_of(net: NetworkData, mode: str, limits: Limits = NO_LIMITS) -> Objective:
    """Return the model that suits a network and a mode."""
    if isinstance(net.scale, ManyLabels):
        return Sides(net, limits)
    if mode == "flip":
        return Flip(net, limits, forced=limits.include)
    if net.adjacency.weight_sample.min(initial=0) < 0:
        raise InputError("mode='continuous' needs weights of at least 0; use mode='flip'")
    if (np.abs(net.exposure) == 1).all():  # The only other end of each range is the flip.
        return Flip(net, limits, forced=limits.include[:0])
    return Continuous(net, limits)
