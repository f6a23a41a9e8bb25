"""The Result of a choice of nodes that no solver made."""

import math
import time
from dataclasses import replace

import numpy as np

from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.errors import InputError, examples, show
from fastdiv.graph.response import flipped, interval
from fastdiv.kernels.arrays import Floats, Ints, frozen
from fastdiv.limits import NO_LIMITS, Limits
from fastdiv.network import Network, data_of
from fastdiv.objectives import exposures_after, objective_of
from fastdiv.objectives.objective import Objective
from fastdiv.queries.options import Options
from fastdiv.queries.solve import carry_out, values_of
from fastdiv.result import Result, Step

_ROUNDING = 1e-12  # A spreadsheet keeps 15 digits of an exposure.


def best_exposures(
    net: Network, indices: Ints, options: Options, to: Ints | None, start: Floats | None = None
) -> Floats:
    """Return the exposures after changing these nodes, which are no worse than a `start`.

    Where a node has more than one exposure to go to, the best depends on the others, so that takes
    a solve.
    """

    def solve(model: Objective) -> Choice:
        outcome = carry_out(model, 0, options._replace(method="auto"))
        if outcome.interrupted:
            raise KeyboardInterrupt
        return outcome.chosen

    return exposures_after(data_of(net), indices, solve, options.mode, options.objective, to, start)


def reachable(net: Network, indices: Ints, given: Floats, mode: str) -> Floats:
    """Return the exposures that the caller gave these nodes, or raise if the mode has no such move.

    A whole flip stands for as much of one as `max_shift` allows.
    """
    data = data_of(net)
    if data.scale.is_nominal:
        return given
    exposure, wanted = data.exposure.copy(), given[indices]
    if mode == "flip":
        exposure[indices] = flipped(data)[indices]
        wanted = np.where(
            abs(wanted + data.exposure[indices]) <= _ROUNDING, exposure[indices], wanted
        )
        cause = "is not a flip of its exposure {:.15g}; pass mode='continuous' to take it as it is"
    else:
        exposure[indices] = np.clip(given, *interval(data))[indices]
        cause = "is further from its exposure {:.15g} than max_shift allows; raise that"
    if (wrong := indices[abs(wanted - exposure[indices]) > _ROUNDING]).size:
        raise InputError(
            f"the new exposure {given[wrong[0]]:.15g} of node {show(data.nodes[wrong[0]])} "
            f"{cause.format(data.exposure[wrong[0]])}, or give the ids alone"
        )
    return exposure


def objective_for(net: Network, options: Options, limits: Limits) -> Objective:
    """Return a network's moves, with the caller's start turned into exposures that they reach."""
    data = data_of(net)
    if limits.start is not None:
        nodes = np.setdiff1d(limits.start[net.cost[limits.start] < np.inf], limits.barred(data))
        given, exposure = limits.start_exposure, data.exposure.copy()
        if given is not None and data.scale.is_nominal:
            exposure[nodes] = given[nodes]
        elif given is not None and options.mode == "continuous":
            exposure[nodes] = np.clip(given, *interval(data))[nodes]
        else:
            plain = options._replace(backend=None, iterations=None)
            exposure = best_exposures(net, nodes, plain, limits.to)
        limits = replace(limits, start_exposure=exposure)
    return objective_of(data, options.mode, limits, options.objective)


def result_of(
    net: Network,
    indices: Ints,
    options: Options,
    began: float,
    budget: float | None = None,
    limits: Limits = NO_LIMITS,
    exposure: Floats | None = None,
) -> Result:
    """Return the Result of changing these nodes. Each is paid for, even if its exposure stays.

    Unless the new `exposure` is given, they get the best ones.
    """
    if (barred := net.nodes[indices[net.cost[indices] == np.inf]]).size:
        raise InputError(f"the nodes {examples(barred)} cost inf, so they must not change")
    if exposure is None:
        exposure = best_exposures(net, indices, options, limits.to)
    objective = objective_of(data_of(net), "flip", name=options.objective)
    value, seconds = objective.value(exposure), time.perf_counter() - began
    return Result(
        _network=net,
        _limits=limits,
        exposure=data_of(net).scale.shown(frozen(exposure)),
        indices=frozen(indices),
        **values_of(net, objective, exposure, value),
        upper_bound=None,
        optimal=False,
        budget=math.fsum(net.cost[indices]) if budget is None else budget,
        method=options.method,
        mode=options.mode,
        seconds=seconds,
        history=[Step(seconds, value, None)],
        seed=options.seed,
    )
