"""Compare a plan with choosing by degree and at random, within the same limits."""

from typing import NamedTuple

import numpy as np

from fastdiv.graph.network_data import NetworkData
from fastdiv.graph.response import Choice, flipped
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.objectives import exposures_after
from fastdiv.objectives.objective import Objective
from fastdiv.report.polarisation import count_lopsided
from fastdiv.report.rankings import first_that_fit, ranking
from fastdiv.runtime.clock import Clock

_DRAW_WORK, _MOST_DRAWS = 3e7, 500  # The draws of who accepts read about so many entries in all.


class Compared(NamedTuple):
    """What one plan does. With `acceptance`, both figures are expected ones."""

    users: int
    value: float
    lopsided: float


def _lopsided(net: NetworkData, exposure: Floats) -> float:
    """Return how many readers are lopsided: with `acceptance`, on average over seeded draws."""
    if net.acceptance is None:
        return count_lopsided(net, exposure)
    rng, draws = np.random.default_rng(0), _DRAW_WORK // (net.reads.entries + net.size)
    taken = (
        rng.random(net.size) < net.acceptance for _ in range(int(np.clip(draws, 1, _MOST_DRAWS)))
    )
    return float(np.mean([count_lopsided(net, np.where(x, exposure, net.exposure)) for x in taken]))


def compare(
    objective: Objective, net: NetworkData, choice: Choice, value: float, seed: int
) -> dict[str, Compared]:
    """Return what no change, the plan, "degree" and "random" do.

    Where a node has several exposures to go to, the last two get them by local search.
    """

    def polish(model: Objective) -> Array:
        problem = model.problem(0)
        start = problem.no_moves()
        if choice.mode != "flip":  # A graph in parts has no local search, so this must be a plan.
            start = model.choice(np.where(model.net.cost == 0, flipped(net), net.exposure))
        return problem.polish(start, Clock())

    limits = objective.limits
    found = {
        "before": Compared(0, objective.net.diversity, count_lopsided(net, net.exposure)),
        "plan": Compared(choice.indices.size, value, _lopsided(net, choice.exposure)),
    }
    for method in "degree", "random":
        order = ranking(net, method, seed)
        nodes = np.sort(first_that_fit(net, order, choice.budget, limits))
        exposure = exposures_after(net, nodes, polish, choice.mode, choice.objective, limits.to)
        found[method] = Compared(nodes.size, objective.value(exposure), _lopsided(net, exposure))
    return found
