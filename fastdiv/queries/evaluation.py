"""The Result of a choice of nodes that no solver made."""

import math
import time
from dataclasses import replace

import numpy as np

from fastdiv.errors import InputError, examples
from fastdiv.graph.response import expected_diversity, flipped, interval
from fastdiv.kernels.arrays import Floats, Ints, frozen
from fastdiv.limits import NO_LIMITS, Limits
from fastdiv.network import Network, data_of
from fastdiv.objectives import objective_of
from fastdiv.objectives.objective import Objective
from fastdiv.queries.options import Options
from fastdiv.queries.solve import carry_out
from fastdiv.result import Result, Step


def _exposures_of(net: Network, indices: Ints, options: Options) -> Floats:
    """Return the exposures after changing these nodes.

    In continuous mode, which end is best for one node depends on the others, so that takes a solve.
    """
    if options.mode == "flip":
        exposure = net.exposure.copy()
        exposure[indices] = flipped(data_of(net))[indices]
        return exposure
    cost = np.full(net.n_nodes, np.inf)
    cost[indices] = 0
    options = options._replace(method="auto")
    objective = objective_of(data_of(net).with_cost(cost), options.mode)
    outcome = carry_out(objective, 0, options)
    if outcome.interrupted:
        raise KeyboardInterrupt
    return objective.exposure(outcome.chosen)


def objective_for(net: Network, options: Options, limits: Limits) -> Objective:
    """Return a network's moves, with the caller's start turned into exposures that they reach."""
    data = data_of(net)
    if limits.start is not None:
        nodes = np.setdiff1d(limits.start[net.cost[limits.start] < np.inf], limits.exclude)
        if options.mode == "flip" or limits.start_exposure is None:
            exposure = _exposures_of(net, nodes, options._replace(backend=None, iterations=None))
        else:
            exposure = net.exposure.copy()
            exposure[nodes] = np.clip(limits.start_exposure, *interval(data))[nodes]
        limits = replace(limits, start_exposure=exposure)
    return objective_of(data, options.mode, limits)


def result_of(
    net: Network,
    indices: Ints,
    options: Options,
    began: float,
    budget: float | None = None,
    limits: Limits = NO_LIMITS,
) -> Result:
    """Return the Result of changing these nodes. Each is paid for, even if its exposure stays."""
    if (barred := net.nodes[indices[net.cost[indices] == np.inf]]).size:
        raise InputError(f"the nodes {examples(barred)} cost inf, so they must not change")
    exposure = _exposures_of(net, indices, options)
    value, seconds = expected_diversity(data_of(net), frozen(exposure)), time.perf_counter() - began
    return Result(
        _network=net,
        _limits=limits,
        exposure=exposure,
        indices=frozen(indices),
        diversity=value,
        upper_bound=None,
        optimal=False,
        budget=math.fsum(net.cost[indices]) if budget is None else budget,
        method=options.method,
        mode=options.mode,
        seconds=seconds,
        history=[Step(seconds, value, None)],
        seed=options.seed,
    )
