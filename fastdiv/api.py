"""The public functions, which check their arguments and hand over to `queries`."""

import math
import os
import time
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from fastdiv.engine.state import Backend
from fastdiv.errors import InputError, check_choice, show
from fastdiv.graph.argument_types import NodeIds, NodeValues
from fastdiv.graph.node_ids import at_node, by_node
from fastdiv.graph.numbers import finite
from fastdiv.kernels.arrays import frozen
from fastdiv.limits import (
    BudgetLike,
    GroupsLike,
    Limits,
    QuotaLike,
    StartLike,
    parse_budget,
    parse_changes,
    parse_limits,
)
from fastdiv.network import Network, data_of
from fastdiv.objectives import Mode, ObjectiveName, objective_of
from fastdiv.partitioned.network import passes_on
from fastdiv.queries import baselines, evaluation, named_bounds, targets
from fastdiv.queries.named_bounds import Bound
from fastdiv.queries.options import (
    BASELINES,
    Method,
    check_executor,
    check_network,
    check_options,
    check_size,
    check_takes,
    require_edges,
)
from fastdiv.queries.progress import budget_counter
from fastdiv.queries.solve import carry_out, to_result
from fastdiv.queries.sweep import solve_all
from fastdiv.result import Result
from fastdiv.runtime.executors import ExecutorLike

if TYPE_CHECKING:
    from fastdiv.checker import Verdict


def _limits(
    net: Network,
    method: str,
    *,
    quota: QuotaLike | None,
    by: GroupsLike | None,
    include: NodeIds | None,
    exclude: NodeIds | None,
    start: StartLike | None = None,
    to: Iterable[Hashable] | None = None,
) -> Limits:
    """Check the limits, and that the method can honour them."""
    check_takes(method, quota=quota, start=start)
    data = data_of(net)
    return parse_limits(
        data, quota=quota, by=by, include=include, exclude=exclude, start=start, to=to
    )


def _budget(net: Network, budget: BudgetLike, limits: Limits, name: str = "budget") -> float:
    """Return a budget as an amount of cost, and check that it pays for the included nodes."""
    amount = parse_budget(data_of(net), budget, name)
    limits.check(data_of(net), amount)
    return amount


def diversity(
    net: Network, exposure: NodeValues | None = None, *, executor: ExecutorLike | None = None
) -> float:
    """Compute the diversity index η, the sum of w (s_i - s_j)² over the edges.

    Parameters
    ----------
    net : Network
        The graph, with the weights w and the exposures s.
    exposure : array, mapping or Series, optional
        Exposures to use in place of the network's own, in node order or by node id. They are
        labels if `Network.sides` is a list.
    executor : distributed.Client or concurrent.futures.Executor, optional
        Where the parts of a partitioned network are read.

    Returns
    -------
    float
        The index. It is high where friends see different content.

    Raises
    ------
    InputError
        If an exposure is missing, lies outside [-1, 1], or is none of the sides.

    Examples
    --------
    >>> import fastdiv as fd
    >>> net = fd.datasets.load("karate")
    >>> fd.diversity(net)
    40.0
    """
    check_network(net)
    check_executor(executor)
    if exposure is None:
        return data_of(net).diversity
    scale, given = data_of(net).scale, by_node(exposure, "exposure", net.nodes)
    values = frozen(scale.parse(given, "exposure", at_node(net.nodes)))
    with passes_on(net, executor) as (net, _):
        return scale.index(data_of(net).adjacency, values)


def solve(
    net: Network,
    budget: BudgetLike,
    *,
    method: Method = "auto",
    mode: Mode = "flip",
    objective: ObjectiveName = "diversity",
    time_limit: float | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    progress: bool = False,
    iterations: int | None = None,
    backend: Backend | None = None,
    executor: ExecutorLike | None = None,
    gap: float | None = None,
    quota: QuotaLike | None = None,
    by: GroupsLike | None = None,
    include: NodeIds | None = None,
    exclude: NodeIds | None = None,
    start: StartLike | None = None,
    to: Iterable[Hashable] | None = None,
) -> Result:
    """Choose whose exposure to change, within a budget, to maximise diversity or balance.

    The index is η = Σ w (s_i - s_j)² over the edges, with the weights w and the exposures s.
    Where the sides are labels, it is 4 times the weight of the edges between different sides.

    Parameters
    ----------
    net : Network
        The graph, with each node's exposure and cost.
    budget : float or str
        An amount of cost, which by default is a number of nodes; or a share of the total finite
        cost, such as "1%". A number is never a fraction.
    method : str, default "auto"
        "auto" gives the best answer with a bound, and "exact" goes on until it has a proof.
        "s-greedy" and "i-greedy" give no bound. "sdp" and "glover" round the paper's relaxations.
        "degree", "strength", "pagerank", "echo-chamber" and "random" are baselines.
    mode : {"flip", "continuous"}, default "flip"
        Whether a chosen node's exposure is negated, or may take any value in [-1, 1].
    objective : {"diversity", "balance"}, default "diversity"
        The index rewards every tie across, so it can swap bubbles where it should mix them.
        The balance is the mean variance of the exposures that each reader sees, from 0 to 1.
    time_limit : float, optional
        Seconds, after which the best answer so far is returned with a valid bound.
    seed : int or None, default 0
        Without a time limit, one seed gives one answer. None draws a new seed.
    threads : int, optional
        How many threads share the work. The default is every core that the process may use.
    progress : bool, default False
        Whether to show a bar with the value and the gap on standard error.
    iterations : int, optional
        The local-search steps of "i-greedy" (1,000), or the roundings of "sdp" and "glover" (200).
    backend : {"sdp", "cp-sat", "mip"}, optional
        How "exact" proves. By default it picks one, and tries another if that stalls.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where "auto" and "i-greedy" run their independent restarts. For a partitioned network, it
        is where the parts are read, and the answer is the same without it.
    gap : float, optional
        Stop once `Result.gap` is at most this, as in 0.01 for 1%.
    quota : float, str or mapping, optional
        The most that each group may take: a cost, or a share of the budget such as "50%". A
        mapping gives one for each group, and sets no limit for those that it does not name.
    by : str, array, mapping or Series, optional
        Each node's group, or the attribute that holds it. The default is its side.
    include : iterable of node ids, optional
        Nodes that are changed and paid for, whether they help or not.
    exclude : iterable of node ids, optional
        Nodes that must stay as they are.
    start : iterable of node ids, or Result, optional
        A choice to start from. If it is within the limits, the answer is no worse.
    to : list of labels, optional
        The sides that a chosen node may go to, if `Network.sides` is a list. The default is all of
        them, which favours the smallest.

    Returns
    -------
    Result
        The chosen nodes, the new value, and a bound on what any choice within the limits reaches.

    Raises
    ------
    InputError
        If an argument cannot be used, the limits contradict each other, or the method cannot take
        an option or a graph of this size.
    SolverError
        If SCS, OR-Tools or a worker fails.

    Examples
    --------
    >>> import fastdiv as fd
    >>> net = fd.datasets.load("karate")
    >>> result = fd.solve(net, 4)
    >>> result.selected, result.diversity, result.optimal
    ([0, 1, 32, 33], 184.0, True)
    >>> fd.solve(net, 4, quota={1: 1}, include=[2], exclude=[0]).cost
    4.0
    """
    began = time.perf_counter()
    options = check_options(
        net, method, mode, time_limit, seed, threads, iterations, backend, gap, objective
    )
    limits = _limits(
        net, method, quota=quota, by=by, include=include, exclude=exclude, start=start, to=to
    )
    amount = _budget(net, budget, limits)
    check_executor(executor)
    with passes_on(net, executor, options.threads, progress) as (net, executor):
        check_takes(method, executor=executor)
        if method in BASELINES:
            return baselines.solve(net, [amount], options, limits, began)[0]
        model = evaluation.objective_for(net, options, limits)
        outcome = carry_out(
            model, amount, options, began=began, executor=executor, progress=progress
        )
        return to_result(net, model, amount, options, outcome)


def upper_bound(
    net: Network,
    budget: BudgetLike,
    *,
    method: Bound = "auto",
    mode: Mode = "flip",
    objective: ObjectiveName = "diversity",
    quota: QuotaLike | None = None,
    by: GroupsLike | None = None,
    include: NodeIds | None = None,
    exclude: NodeIds | None = None,
    executor: ExecutorLike | None = None,
    to: Iterable[Hashable] | None = None,
) -> float:
    """Compute a value of the objective that no choice within the budget exceeds.

    Parameters
    ----------
    net : Network
        The graph, with each node's exposure and cost.
    budget : float or str
        An amount of cost, or a share of the total finite cost such as "1%".
    method : str, default "auto"
        "auto" is the bound that `solve` reaches, and the tightest. "lagrangian" is tight at small
        budgets, and "low-rank" at any. "gerschgorin", "eigenvalue", "rows", "glover" and "sdp" are
        the paper's bounds; the last two take no quota.
    mode, objective, quota, by, include, exclude, to : optional
        As in `solve`.
    executor : distributed.Client or concurrent.futures.Executor, optional
        Where the parts of a partitioned network are read.

    Returns
    -------
    float
        The bound.

    Raises
    ------
    InputError
        If an argument cannot be used, or the method cannot take a limit or a graph of this size.
    SolverError
        If SCS fails.

    Examples
    --------
    >>> import fastdiv as fd
    >>> net = fd.datasets.load("karate")
    >>> fd.upper_bound(net, 4), round(fd.upper_bound(net, 4, method="rows"))
    (184.0, 228)
    """
    check_choice("method", method, get_args(Bound))
    check_size(net, method, mode, objective)
    check_executor(executor)
    given: dict[str, Any] = {"quota": quota, "by": by, "include": include, "exclude": exclude}
    if method == "auto":
        result = solve(
            net, budget, mode=mode, objective=objective, executor=executor, to=to, **given
        )
        assert result.upper_bound is not None
        return result.upper_bound
    solver = method if method in ("glover", "sdp") else "auto"
    limits = _limits(net, solver, to=to, **given)
    amount = _budget(net, budget, limits)
    with passes_on(net, executor) as (net, _):
        model = objective_of(data_of(net), mode, limits, objective)
        return named_bounds.compute(model, amount, method, mode, model.settings)


def sweep(
    net: Network,
    budgets: Iterable[BudgetLike],
    *,
    executor: ExecutorLike | None = None,
    method: Method = "auto",
    mode: Mode = "flip",
    objective: ObjectiveName = "diversity",
    time_limit: float | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    progress: bool = False,
    iterations: int | None = None,
    backend: Backend | None = None,
    gap: float | None = None,
    quota: QuotaLike | None = None,
    by: GroupsLike | None = None,
    include: NodeIds | None = None,
    exclude: NodeIds | None = None,
    start: StartLike | None = None,
    to: Iterable[Hashable] | None = None,
) -> list[Result]:
    """Solve for several budgets, and let each answer and bound serve the others.

    Except for the baselines, the value never falls as the budget grows.

    Parameters
    ----------
    net : Network
        The graph, with each node's exposure and cost.
    budgets : iterable of float or str
        Amounts of cost, or shares of the total finite cost such as "1%".
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to solve the budgets side by side, or to read the parts of a partitioned network.
    method, mode, time_limit, seed, threads, progress, iterations, backend, gap : optional
        As in `solve`. The time limit applies to each budget.
    objective, quota, by, include, exclude, start, to : optional
        As in `solve`. A quota that is a share grows with the budget.

    Returns
    -------
    list of Result
        One for each budget, in the order given.

    Raises
    ------
    InputError
        If an argument cannot be used, or the limits contradict one of the budgets.
    SolverError
        If SCS, OR-Tools or a worker fails.

    Examples
    --------
    >>> import fastdiv as fd
    >>> net = fd.datasets.load("karate")
    >>> [result.diversity for result in fd.sweep(net, [0, 4, 9])]
    [40.0, 184.0, 224.0]
    """
    options = check_options(
        net, method, mode, time_limit, seed, threads, iterations, backend, gap, objective
    )
    limits = _limits(
        net, method, quota=quota, by=by, include=include, exclude=exclude, start=start, to=to
    )
    check_executor(executor)
    if isinstance(budgets, str | bytes) or not np.iterable(budgets):
        raise InputError(f"budgets={show(budgets)} must be a list of budgets; use solve for one")
    amounts = [_budget(net, budget, limits, f"budgets[{i}]") for i, budget in enumerate(budgets)]
    if not amounts:
        return []
    with passes_on(net, executor, options.threads, progress) as (net, executor):
        if method in BASELINES:
            return baselines.solve(net, amounts, options, limits, time.perf_counter())
        model = evaluation.objective_for(net, options, limits)
        with budget_counter(len(set(amounts)), progress) as tick:
            outcomes = solve_all(model, amounts, options, executor, tick)
        return [to_result(net, model, amount, options, outcomes[amount]) for amount in amounts]


def evaluate(
    net: Network,
    nodes: NodeIds | Mapping[Any, Hashable],
    *,
    mode: Mode = "flip",
    objective: ObjectiveName = "diversity",
    executor: ExecutorLike | None = None,
) -> Result:
    """Compute the Result of changing the nodes that you name.

    Parameters
    ----------
    net : Network
        The graph, with each node's exposure and cost.
    nodes : iterable of node ids, or mapping
        The nodes to change. Each is paid for, whether it helps or not. A mapping gives each its
        new exposure or side. Nodes in a list get the best ones that the mode allows.
    mode : {"flip", "continuous"}, default "flip"
        Whether their exposures are negated, or get the best values that `solve` finds for them.
    objective : {"diversity", "balance"}, default "diversity"
        What the result's `value` measures, and what the best exposures are best for.
    executor : distributed.Client or concurrent.futures.Executor, optional
        Where the parts of a partitioned network are read.

    Returns
    -------
    Result
        The new exposures and value. It has no bound.

    Raises
    ------
    InputError
        If an id is unknown or repeated, if its node has an infinite cost, or if the mode
        does not allow a new exposure.

    Examples
    --------
    >>> import fastdiv as fd
    >>> net = fd.datasets.load("karate")
    >>> fd.evaluate(net, [0, 33]).diversity
    132.0
    """
    began = time.perf_counter()
    options = check_options(net, "auto", mode, None, 0, None, None, None, None, objective)
    indices, exposure = parse_changes(data_of(net), nodes, "nodes")
    if exposure is not None:
        exposure = evaluation.reachable(net, indices, exposure, mode)
    check_executor(executor)
    with passes_on(net, executor) as (net, _):
        return evaluation.result_of(
            net, indices, options._replace(method="evaluate"), began, exposure=exposure
        )


def cheapest(
    net: Network,
    diversity: float,
    *,
    method: Method = "auto",
    mode: Mode = "flip",
    objective: ObjectiveName = "diversity",
    time_limit: float | None = None,
    seed: int | None = 0,
    threads: int | None = None,
    progress: bool = False,
    iterations: int | None = None,
    backend: Backend | None = None,
    executor: ExecutorLike | None = None,
    gap: float | None = None,
    quota: QuotaLike | None = None,
    by: GroupsLike | None = None,
    include: NodeIds | None = None,
    exclude: NodeIds | None = None,
    start: StartLike | None = None,
    to: Iterable[Hashable] | None = None,
) -> Result:
    """Find a choice of least cost that reaches a value, in a handful of solves.

    Parameters
    ----------
    net : Network
        The graph, with each node's exposure and cost.
    diversity : float
        The value of the objective to reach.
    objective : {"diversity", "balance"}, default "diversity"
        What that value measures.
    method, mode, time_limit, seed, threads, progress, iterations, backend, executor, gap : optional
        As in `solve`. The time limit applies to the whole search, and the others to each solve.
    quota, by, include, exclude, start, to : optional
        As in `solve`. With a quota that is a share, it finds the least budget of which no group
        takes more than its share. The choice may then cost less than that budget.

    Returns
    -------
    Result
        The choice. No budget under its `cost_bound` reaches the value. It is `optimal` if its
        budget is proved to be the least, and no choice within that budget does better.

    Raises
    ------
    InputError
        If an argument cannot be used, or the value is out of reach. The message then gives the
        most that can be reached.
    SolverError
        If SCS, OR-Tools or a worker fails.

    Examples
    --------
    >>> import fastdiv as fd
    >>> net = fd.datasets.load("karate")
    >>> result = fd.cheapest(net, 180)
    >>> result.cost, result.diversity, result.optimal
    (4.0, 184.0, True)
    """
    began = time.perf_counter()
    options = check_options(
        net, method, mode, time_limit, seed, threads, iterations, backend, gap, objective
    )
    limits = _limits(
        net, method, quota=quota, by=by, include=include, exclude=exclude, start=start, to=to
    )
    require_edges(net, "cheapest")
    limits.check(data_of(net), math.inf)
    target = finite("diversity", diversity)
    check_executor(executor)
    check_takes(method, executor=executor)
    return targets.cheapest(net, target, options, limits, began, executor, progress)


def verify(path: str | os.PathLike[str], net: Network | None = None) -> "Verdict":
    """Recompute a plan's index, its cost and a bound from the file that `Result.certify` wrote.

    Parameters
    ----------
    path : str or path
        The certificate.
    net : Network, optional
        The network that it must be about, with its nodes in the same order.

    Returns
    -------
    Verdict
        It has the plan's `diversity` and `cost`, the `budget`, the `upper_bound` with its `gap`
        and its `risk`, and whether the plan is `optimal`. `problem` counts the nodes, edges and
        limits that the file states, and `solver_gap` is the solver's own claim.

    Raises
    ------
    InputError
        If the file is damaged, its plan passes a limit, or it is about another network.

    Examples
    --------
    >>> import fastdiv as fd
    >>> net = fd.datasets.load("karate")
    >>> _ = fd.solve(net, 4).certify("plan.npz")
    >>> verdict = fd.verify("plan.npz", net)
    >>> verdict.diversity, verdict.optimal, verdict.risk
    (184.0, True, 0.0)
    """
    from fastdiv.report import certificate

    if net is not None:
        check_network(net)
    return certificate.verify(path, None if net is None else data_of(net))
