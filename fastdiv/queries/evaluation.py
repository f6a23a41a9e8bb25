"""The Result of a choice of nodes that no solver made."""

import math
import time

import numpy as np

from fastdiv.errors import InputError, examples
from fastdiv.kernels.arrays import Floats, Ints, frozen
from fastdiv.measures.response import expected_diversity, flipped
from fastdiv.model.encoding import MoveEncoding
from fastdiv.network import Network, data_of
from fastdiv.queries.options import Options
from fastdiv.queries.solve import carry_out
from fastdiv.result import Result, Step


def _best_exposures(net: Network, indices: Ints, options: Options) -> Floats:
    """Which end is best for one node depends on the others, so this is a solve of its own."""
    cost = np.full(net.n_nodes, np.inf)
    cost[indices] = 0
    options = options._replace(method="auto")
    encoding = MoveEncoding(data_of(net).with_cost(cost), options.mode)
    outcome = carry_out(encoding, 0, options)
    if outcome.interrupted:
        raise KeyboardInterrupt
    return encoding.exposure(outcome.chosen)


def result_of(
    net: Network, indices: Ints, options: Options, began: float, budget: float | None = None
) -> Result:
    """Every listed node counts as chosen and is paid for, even if its exposure stays."""
    if (barred := net.nodes[indices[net.cost[indices] == np.inf]]).size:
        raise InputError(f"the nodes {examples(barred)} cost inf, so they must not change")
    if options.mode == "flip":
        exposure = net.exposure.copy()
        exposure[indices] = flipped(data_of(net))[indices]
    else:
        exposure = _best_exposures(net, indices, options)
    value, seconds = expected_diversity(data_of(net), frozen(exposure)), time.perf_counter() - began
    return Result(
        _network=net,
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
    )
