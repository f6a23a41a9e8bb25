"""The baselines, which take nodes in the order of a score, whether they help or harm."""

import math
import time

import numpy as np

from fastdiv.kernels.arrays import Ints
from fastdiv.limits import Limits
from fastdiv.network import Network, data_of
from fastdiv.objectives.objective import node_budget
from fastdiv.queries.evaluation import result_of
from fastdiv.queries.options import Options
from fastdiv.report.explanation import SCORES
from fastdiv.result import Result


def ranking(net: Network, options: Options) -> Ints:
    """Return the nodes that may change, the highest score first. Equal scores go by position."""
    if options.method == "random":
        # The second word keeps this stream apart from that of a synthetic graph with this seed.
        order = np.random.default_rng([options.seed, 1]).permutation(net.n_nodes)
    else:
        scores = SCORES[options.method.replace("-", "_")](data_of(net))
        # PageRank sums in the order of the rows, which parts equal scores in their last digits.
        order = np.argsort(-np.round(scores / (scores.max() or 1), 12), kind="stable")
    return order[net.cost[order] < np.inf]


def choice(net: Network, order: Ints, budget: float, limits: Limits) -> Ints:
    """Return the included nodes, and then each node of `order` that still fits in its turn."""
    left = node_budget(data_of(net), limits, budget, included_cost=math.inf)
    return np.append(limits.include, left.first_fit(order))


def solve(
    net: Network, budgets: list[float], options: Options, limits: Limits, began: float
) -> list[Result]:
    """Return the baseline's Result for each budget."""
    order, results = ranking(net, options), []
    for budget in budgets:
        taken = np.sort(choice(net, order, budget, limits))
        results.append(result_of(net, taken, options, began, budget, limits))
        began = time.perf_counter()
    return results
