"""The baselines, which take nodes in the order of a score, whether they help or harm."""

import time

import numpy as np

from fastdiv.limits import Limits
from fastdiv.network import Network, data_of
from fastdiv.queries.evaluation import result_of
from fastdiv.queries.options import Options
from fastdiv.report.rankings import first_that_fit, ranking
from fastdiv.result import Result


def solve(
    net: Network, budgets: list[float], options: Options, limits: Limits, began: float
) -> list[Result]:
    """Return the baseline's Result for each budget."""
    order, results = ranking(data_of(net), options.method, options.seed), []
    for budget in budgets:
        taken = np.sort(first_that_fit(data_of(net), order, budget, limits))
        results.append(result_of(net, taken, options, began, budget, limits))
        began = time.perf_counter()
    return results
