"""Other solvers on graphs with whole weights and exposures ±1 or labels, on two cores each."""

import copy
import math
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager

import numpy as np
import scipy.sparse as sp
from ortools.sat.python import cp_model

import fastdiv as fd
from fastdiv.engine.proof.cp_sat import COST_BITS, OBJECTIVE_BITS, translate
from fastdiv.engine.proof.integer_program import Precision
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


def _spins(net, problem, price):
    """Return the terms for two sides, their kind of variable, and the way back to a choice.

    With spins y for the new exposures, η = const - 2 Σ w y y, and the cost is Σ (1 - s y) / 2.
    """
    upper = sp.triu(net.to_scipy()).tocoo()
    terms = -price * net.exposure / 2, (upper.row, upper.col, 2 * upper.data)
    return terms, "SPIN", lambda spins: spins != net.exposure


def _one_hot(net, problem, price):
    """Return the same for several sides, with a variable for each node and side.

    The penalty for a node on no side exceeds what its best side loses, which is at most the mean.
    """
    n, sides, home = net.n_nodes, problem.sides, problem.home
    penalty = problem.strength / sides + price + problem.scale
    linear = np.repeat(price - penalty, sides).reshape(n, sides)
    linear[np.arange(n), home] -= price
    edges = sp.kron(sp.triu(net.to_scipy()), problem.scale * sp.eye(sides))
    pairs = (edges + sp.kron(sp.diags(2 * penalty), np.triu(np.ones((sides, sides)), 1))).tocoo()
    pairs.eliminate_zeros()

    def choice(bits):
        bits = bits.reshape(n, sides)
        return problem.choice_of(np.where(bits.any(1), bits.argmax(1), home))

    return (linear.ravel(), (pairs.row, pairs.col, pairs.data)), "BINARY", choice


@contextmanager
def dwave(net, k):
    """Yields run(seconds, seed) -> (seconds taken, cut): the better of one run on each core.

    A quadratic penalty would join every pair of nodes, so a budget is a linear one. The peer is
    handed the price that our best answer implies, and our greedy rule trims it to the budget.
    """
    import dimod

    objective = objective_of(data_of(net), "flip")
    problem, price = objective.problem(k), 0.0
    if k < net.n_nodes:
        after = dict(zip(net.nodes, fd.solve(net, k).exposure, strict=True))
        chosen = objective.choice(data_of(net.replace(exposure=after)).exposure)
        price = problem.gains(chosen)[chosen != 0].min()
    terms, kind, choice = (_one_hot if problem.ways > 1 else _spins)(net, problem, price)
    model = dimod.BinaryQuadraticModel.from_numpy_vectors(*terms, 0, kind)

    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:

        def both(sweeps, seed):
            seeds = range(CORES * seed, CORES * (seed + 1))
            spins, taken = zip(
                *pool.map(_anneal, [model] * CORES, [sweeps] * CORES, seeds), strict=True
            )
            return spins, max(taken)

        both(1, 0)
        probe = max(10**8 // (2 * terms[1][0].size + terms[0].size), 1)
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
            if k >= net.n_nodes and kind == "SPIN":
                return taken, max(fd.diversity(net, y) for y in spins) / 4
            trimmed = (problem.polish(choice(y), Clock()) for y in spins)
            return taken, max(map(problem.value, trimmed)) / 4

        yield run


def cp_sat(net, k):
    """Returns run(seconds, seed) for our own integer model, with the greedy answer as a hint.

    Building it is not timed, and CP-SAT is credited with the hint if it finds nothing.
    """
    problem, clock = objective_of(data_of(net), "flip").problem(k).unbudgeted(), Clock()
    problem = problem.explicit()
    hint = problem.polish(problem.no_moves(), clock)
    ours = problem.program(Precision(OBJECTIVE_BITS, COST_BITS), DEFAULT, math.inf)
    model, variables = translate(ours, ours.assignment(hint), clock)

    def run(seconds, seed):
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = CORES
        solver.parameters.catch_sigint_signal = False  # Or it leaves Ctrl-C fatal afterwards.
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.random_seed = seed
        found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
        answer = np.array([solver.value(v) for v in variables], bool) if found else None
        value = problem.value(copy.copy(ours).choice(answer)[0]) if found else 0
        return solver.wall_time, max(value, problem.value(hint)) / 4

    return run
