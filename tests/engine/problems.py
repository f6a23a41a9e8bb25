"""Build the engine's problems straight from arrays, with no Network and no objective."""

import networkx as nx
import numpy as np
import scipy.sparse as sp

from fastdiv.engine.adjacency import InMemory
from fastdiv.engine.budget import Budget, PriceRange
from fastdiv.engine.problems.binary import BinaryProblem
from fastdiv.engine.problems.max_cut import MaxCutProblem
from fastdiv.engine.problems.twins import TwinProblem
from fastdiv.engine.settings import DEFAULT
from fastdiv.engine.state import Run, State
from fastdiv.graph.units import common_unit, resolves
from fastdiv.kernels.csr import Graph
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import Workers
from tests.naive import Case


def adjacency_of(weights):
    matrix = sp.csr_array(weights, dtype=float, copy=True)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    data = matrix.data[:0] if (matrix.data == 1).all() else matrix.data
    return InMemory(Graph(matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), data))


def budget_of(cost, amount, group=(), quota=()):
    group, quota = np.array(group, np.int64), np.array(quota, float)
    return Budget.in_whole_units(cost, common_unit(cost), amount, group, quota)


def problem_of(case):
    """The problem whose values are the (expected) indices of a `Case`."""
    weights, s = sp.csr_array(case.weights, dtype=float), case.exposure
    chance = np.ones(s.size) if case.acceptance is None else case.acceptance
    shift = 2 if case.max_shift is None else case.max_shift
    low, high = np.maximum(s - shift, -1), np.minimum(s + shift, 1)
    twins = case.mode == "continuous" and (np.abs(s) != 1).any()
    new = np.column_stack([low, high] if twins else [np.clip(-s, low, high)])
    strength, around, size = weights.sum(1), weights @ s, abs(weights).sum()
    step = chance[:, None] * (new - s[:, None])
    linear = step * (strength[:, None] * (new + s[:, None]) - 2 * around[:, None])
    ceiling = float(2 * size * (1 if twins else np.abs(s).max() ** 2))
    plain = case.acceptance is None and case.max_shift is None
    unit = common_unit(np.append(s, new)) * common_unit(np.append(chance, 1))
    grid = (2 * unit if plain and not twins else unit) ** 2 * common_unit(weights.data)
    budget = budget_of(case.cost, case.budget).select(np.arange(step.size) // new.shape[1])
    fields = {
        "adjacency": adjacency_of(weights),
        "step": step.ravel(),
        "linear": linear.ravel(),
        "budget": budget,
        "base": float(s @ (strength * s - around)),
        "grid": grid if resolves(grid, ceiling) else 0.0,
        "rounding_error": 2.0**-48 * ceiling,
        "ceiling": ceiling,
    }
    if twins:
        return TwinProblem(bond=strength / np.maximum(chance, 1e-100), **fields)
    return (MaxCutProblem if plain and budget.affordable.all() else BinaryProblem)(**fields)


def prices_for(problem, *factors):
    """A range between two multiples of a usual gain per cost. Each group has another."""
    budget = problem.budget
    cost, gains = budget.cost[budget.affordable], problem.gains(problem.no_moves())
    usual = problem.typical(gains[np.isfinite(gains)]) / max(cost.mean() if cost.size else 1, 1)
    by_group = usual / np.arange(1, max(budget.quota.size, 1) + 1)
    return PriceRange(*np.outer(sorted(factors), by_group))


def cut_problem(graph, budget, exposure=1.0, **more):
    """The problem of a matrix or a networkx graph in which every move costs 1."""
    matrix = nx.to_scipy_sparse_array(graph) if isinstance(graph, nx.Graph) else graph
    ones = np.ones(matrix.shape[0])
    return problem_of(Case(matrix, ones * exposure, more.pop("cost", ones), budget, **more))


def start(problem, settings=DEFAULT, threads=1, **request):
    """The state of a solve before its first stage."""
    return State(Run(settings, Clock(), Workers(threads), **request), problem)


def hard_problem(budget):
    """A synthetic graph of two communities, on which middle budgets cannot be proved."""
    graph = nx.random_partition_graph([300, 300], 0.027, 0.007, seed=0)
    return cut_problem(graph, budget, np.repeat([1, -1], 300))
