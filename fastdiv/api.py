"""The public functions: check the arguments, pick a method, build the Result."""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np

from fastdiv.checks.nodes import at_node, by_node, positions_of
from fastdiv.checks.numbers import amount, as_floats, finite, refuse
from fastdiv.errors import InputError, check_choice, show
from fastdiv.kernels.arrays import frozen
from fastdiv.kernels.csr import diversity_index
from fastdiv.model.encoding import Mode, MoveEncoding
from fastdiv.network import Network, data_of
from fastdiv.queries import baselines, bounds, evaluation, targets
from fastdiv.queries.options import (
    BASELINES,
    check_executor,
    check_limits,
    check_network,
    check_options,
    check_takes,
)
from fastdiv.queries.progress import budget_counter
from fastdiv.queries.solve import carry_out, to_result
from fastdiv.queries.sweep import solve_all
from fastdiv.result import Result


def diversity(net: Network, exposure: Any = None) -> float:
    """The diversity index: the sum over edges of w (s_i - s_j)².

    `exposure` replaces the network's own: numbers in [-1, 1], in node order or by node.
    """
    check_network(net)
    if exposure is None:
        return data_of(net).diversity
    where = at_node(net.nodes)
    values = as_floats(by_node(exposure, "exposure", net.nodes), "exposure", where)
    refuse("exposure", values, ~(np.abs(values) <= 1), where, "it must be a number in [-1, 1]")
    return diversity_index(data_of(net).graph, frozen(values))


def solve(
    net: Network,
    budget: float,
    *,
    method: str = "auto",
    mode: Mode = "flip",
    time_limit: float | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    progress: bool = False,
    iterations: int | None = None,
    backend: str | None = None,
    executor: Any = None,
    gap: float | None = None,
) -> Result:
    """Choose whose exposure to change, within the budget, to maximise the diversity index.

    Parameters
    ----------
    budget
        An amount of cost, which by default is a number of nodes. Never a fraction.
    method
        "auto", "s-greedy", "i-greedy", "sdp", "glover" or "exact"; or a baseline, "degree",
        "pagerank", "echo-chamber" or "random".
    mode
        "flip" negates a chosen node's exposure; "continuous" gives it any value in [-1, 1].
    time_limit
        Seconds, after which the best answer so far is returned with a valid bound.
    seed
        Without a time limit, one seed gives one answer. None draws a new one.
    threads
        How many threads search and bound side by side. The default is every available core.
    progress
        Show a bar with the value and the gap on standard error.
    iterations
        Local-search steps of "i-greedy" (1,000), or roundings of "sdp" and "glover" (200).
    backend
        For "exact": "sdp", "cp-sat" or "mip". By default it picks by what the reductions leave.
    executor
        For "auto" and "i-greedy": a `concurrent.futures.Executor` or a Dask `Client` that runs
        the independent restarts.
    gap
        Stop once `Result.gap` is at most this, as in 0.01 for 1%.
    """
    began = time.perf_counter()
    options = check_options(net, method, mode, time_limit, seed, threads, iterations, backend, gap)
    budget = amount("budget", budget)
    check_executor(executor)
    check_takes(method, executor=executor)
    if method in BASELINES:
        return baselines.solve(net, [budget], options, began)[0]
    encoding = MoveEncoding(data_of(net), options.mode)
    outcome = carry_out(
        encoding, budget, options, began=began, executor=executor, progress=progress
    )
    return to_result(net, encoding, budget, options, outcome)


def upper_bound(net: Network, budget: float, *, method: str = "auto", mode: Mode = "flip") -> float:
    """A diversity index that no choice within the budget exceeds.

    `method` is "auto" (the bound that `solve` reaches), "gerschgorin", "eigenvalue", "rows",
    "glover", "sdp", "lagrangian" or "low-rank".
    """
    check_choice("method", method, ("auto", *bounds.METHODS))
    check_limits(net, method, mode)
    budget = amount("budget", budget)
    if method == "auto":
        bound = solve(net, budget, mode=mode).upper_bound
        assert bound is not None
        return bound
    return bounds.compute(MoveEncoding(data_of(net), mode), budget, method)


def sweep(
    net: Network,
    budgets: Iterable[float],
    *,
    executor: Any = None,
    method: str = "auto",
    mode: Mode = "flip",
    time_limit: float | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    progress: bool = False,
    iterations: int | None = None,
    backend: str | None = None,
    gap: float | None = None,
) -> list[Result]:
    """One Result for each budget, in the order given.

    Except for the baselines, values never fall as the budget grows.
    The options are those of `solve`; `time_limit` applies to each budget. `executor`, a
    `concurrent.futures.Executor` or a Dask `Client`, solves the budgets in parallel.
    """
    options = check_options(net, method, mode, time_limit, seed, threads, iterations, backend, gap)
    check_executor(executor)
    if isinstance(budgets, str | bytes) or not np.iterable(budgets):
        raise InputError(f"budgets={show(budgets)} must be a list of budgets; use solve for one")
    amounts = [amount(f"budgets[{i}]", budget) for i, budget in enumerate(budgets)]
    if not amounts:
        return []
    if method in BASELINES:
        return baselines.solve(net, amounts, options, time.perf_counter())
    encoding = MoveEncoding(data_of(net), options.mode)
    with budget_counter(len(set(amounts)), progress) as tick:
        outcomes = solve_all(encoding, amounts, options, executor, tick)
    return [to_result(net, encoding, budget, options, outcomes[budget]) for budget in amounts]


def evaluate(net: Network, nodes: Iterable[Any], *, mode: Mode = "flip") -> Result:
    """The Result of changing the nodes with these ids.

    In continuous mode they get the best exposures that `solve` finds for them.
    """
    began = time.perf_counter()
    options = check_options(net, "auto", mode, None, 0, None, None, None, None)
    indices = positions_of(nodes, net.nodes)
    return evaluation.result_of(net, indices, options._replace(method="evaluate"), began)


def cheapest(
    net: Network,
    diversity: float,
    *,
    method: str = "auto",
    mode: Mode = "flip",
    time_limit: float | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    progress: bool = False,
    iterations: int | None = None,
    backend: str | None = None,
    executor: Any = None,
    gap: float | None = None,
) -> Result:
    """The choice of least cost found that reaches a diversity index.

    No choice that costs less than its `cost_bound` does. The options are those of `solve`;
    `time_limit` applies to the whole search, and the others to each solve in it.
    """
    began = time.perf_counter()
    options = check_options(net, method, mode, time_limit, seed, threads, iterations, backend, gap)
    target = finite("diversity", diversity)
    check_executor(executor)
    check_takes(method, executor=executor)
    return targets.cheapest(net, target, options, began, executor, progress)
