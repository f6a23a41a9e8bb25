"""What studies compare with: nodes in the order of a score, whether they help or harm."""

import time

import numpy as np

from fastdiv.kernels.arrays import Ints
from fastdiv.measures.explanation import SCORES
from fastdiv.model.budget import Budget
from fastdiv.network import Network, data_of
from fastdiv.queries.evaluation import result_of
from fastdiv.queries.options import Options
from fastdiv.result import Result


def ranking(net: Network, options: Options) -> Ints:
    """The nodes that may change, the highest score first. Equal scores go by position."""
    if options.method == "random":
        order = np.random.default_rng(options.seed).permutation(net.n_nodes)
    else:
        scores = SCORES[options.method.replace("-", "_")](data_of(net))
        # PageRank sums in the order of the rows, which parts equal scores in their last digits.
        order = np.argsort(-np.round(scores / (scores.max() or 1), 12), kind="stable")
    return order[net.cost[order] < np.inf]


def solve(net: Network, budgets: list[float], options: Options, began: float) -> list[Result]:
    """A node that no longer fits is passed over."""
    order, results = ranking(net, options), []
    for budget in budgets:
        limit = Budget.in_whole_units(net.cost, data_of(net).scales.cost_unit, budget)
        taken = np.sort(limit.first_fit(order))
        results.append(result_of(net, taken, options, began, budget))
        began = time.perf_counter()
    return results
