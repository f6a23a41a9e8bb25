"""Other solvers on unweighted or integer-weighted graphs with exposures ±1, on two cores each."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

import numpy as np
import scipy.sparse as sp
from ortools.sat.python import cp_model

import fastdiv as fd
from fastdiv.engine.proof.cp_sat import COST_BITS, OBJECTIVE_BITS, translate
from fastdiv.engine.proof.integer_model import Model
from fastdiv.engine.search.local import LocalSearch
from fastdiv.engine.settings import DEFAULT
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.runtime.clock import Clock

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

    problem, upper = objective_of(data_of(net), "flip").problem(k), sp.triu(net.to_scipy()).tocoo()
    price = 0.0
    if k < net.n_nodes:
        chosen = fd.solve(net, k).exposure != net.exposure
        price = problem.gains(chosen)[chosen].min()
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
        probe = 10**8 // problem.pass_work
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
                LocalSearch(problem, y != net.exposure).descend(Clock()).chosen for y in spins
            )
            return taken, max(map(problem.value, trimmed)) / 4

        yield run


def cp_sat(net, k):
    """Returns run(seconds, seed) for our own integer model, with the greedy answer as a hint.

    Building it is not timed, and CP-SAT is credited with the hint if it finds nothing.
    """
    problem, clock = objective_of(data_of(net), "flip").problem(k).unbudgeted(), Clock()
    hint, ours = (
        problem.polish(problem.no_moves(), clock),
        Model(problem, OBJECTIVE_BITS, COST_BITS, DEFAULT.program),
    )
    model, _ = translate(ours, ours.assignment(hint), clock)

    def run(seconds, seed):
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = CORES
        solver.parameters.catch_sigint_signal = False  # Or it leaves Ctrl-C fatal afterwards.
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.random_seed = seed
        found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        value = problem.base + ours.unit * solver.objective_value if found else 0
        return solver.wall_time, max(value, problem.value(hint)) / 4

    return run
