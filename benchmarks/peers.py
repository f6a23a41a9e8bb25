"""Other solvers on unweighted or integer-weighted graphs with exposures ±1, on two cores each."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

import numpy as np
import scipy.sparse as sp

import fastdiv as fd
from fastdiv.clock import Clock
from fastdiv.instance import Instance
from fastdiv.search.local import LocalSearch, marginal_price

CORES = 2


def _anneal(model, sweeps, seed):
    from dwave.samplers import SimulatedAnnealingSampler

    began = time.perf_counter()
    sample = SimulatedAnnealingSampler().sample(model, num_sweeps=sweeps, seed=seed).first.sample
    return np.array([sample[i] for i in range(len(sample))]), time.perf_counter() - began


@contextmanager
def dwave(net, k):
    """Yields run(seconds, seed) -> (seconds taken, cut): the better of one run on each core.

    A quadratic penalty would join every pair of nodes, so a budget is a linear one. The peer is
    handed the price that our best answer implies, and our greedy rule trims it to the budget.
    """
    import dimod

    problem, upper = Instance(net, "flip").problem(k), sp.triu(net.to_scipy()).tocoo()
    price = 0.0
    if k < net.n_nodes:
        price = marginal_price(problem, fd.solve(net, k).exposure != net.exposure)
    # With spins y for the new exposures: η = const - 2 Σ w y y, and the cost is Σ (1 - s y) / 2.
    terms = -price * net.exposure / 2, (upper.row, upper.col, 2 * upper.data)
    model = dimod.BinaryQuadraticModel.from_numpy_vectors(*terms, 0, "SPIN")

    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:

        def both(sweeps, seed):
            seeds = range(CORES * seed, CORES * (seed + 1))
            spins, taken = zip(
                *pool.map(_anneal, [model] * CORES, [sweeps] * CORES, seeds), strict=True
            )
            return spins, max(taken)

        both(1, 0)
        probe = 10**8 // problem.entries
        overhead = min(both(1, 0)[1] for _ in range(3))
        each = (both(probe, 0)[1] - overhead) / probe

        def run(seconds, seed):
            # It takes sweeps, not seconds, so a run that misses its time is done again.
            sweeps = (seconds - overhead) / each
            for _ in range(3):
                spins, taken = both(max(int(sweeps), 10), seed)
                if sweeps < 10 or abs(taken - seconds) < 0.1 * seconds:
                    break
                sweeps *= (seconds - overhead) / max(taken - overhead, 0.1 * taken)
            if k >= net.n_nodes:
                return taken, max(fd.diversity(net, y) for y in spins) / 4
            trimmed = (
                LocalSearch(problem, y != net.exposure).settle(Clock()).chosen for y in spins
            )
            return taken, max(map(problem.value, trimmed)) / 4

        yield run


def cp_sat(net, k):
    """Returns run(seconds, seed) for the textbook model, whose building is not timed."""
    from ortools.sat.python import cp_model

    matrix = Instance(net, "flip").problem(k).matrix() / 4
    upper, model = sp.triu(matrix, 1).tocoo(), cp_model.CpModel()
    x = [model.new_bool_var("") for _ in range(net.n_nodes)]
    products = [model.new_bool_var("") for _ in upper.data]
    for i, j, both in zip(upper.row, upper.col, products, strict=True):
        model.add_bool_and(x[i], x[j]).only_enforce_if(both)
        model.add_bool_or(~x[i], ~x[j], both)
    model.add(cp_model.LinearExpr.sum(x) <= k)
    gains = np.append(matrix.diagonal(), 2 * upper.data).astype(int).tolist()
    model.maximize(cp_model.LinearExpr.weighted_sum(x + products, gains))

    def run(seconds, seed):
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = CORES
        solver.parameters.catch_sigint_signal = False  # Or it leaves Ctrl-C fatal afterwards.
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.random_seed = seed
        found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        return solver.wall_time, fd.diversity(net) / 4 + (solver.objective_value if found else 0)

    return run
