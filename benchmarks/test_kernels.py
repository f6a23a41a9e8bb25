"""Every kernel on the real graphs, the stand-ins, and synthetic graphs up to ten times twitter."""

import math
import os
import platform
from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp

import fastdiv as fd
from benchmarks.reference import SMALLER
from benchmarks.timing import in_new_process
from fastdiv.engine.bounds.lagrangian import Lagrangian
from fastdiv.engine.bounds.low_rank.relaxation import LowRank
from fastdiv.engine.bounds.spectrum import Lanczos
from fastdiv.engine.presolve import fixing
from fastdiv.engine.presolve.peel import peel
from fastdiv.engine.presolve.working_set import first_prices
from fastdiv.engine.search.annealing import _Population
from fastdiv.engine.search.position import Position
from fastdiv.engine.settings import DEFAULT
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.runtime.clock import Clock

SCALED = {"twitter/100": 0.01, "twitter/10": 0.1, "twitter*10": 10}
GRAPHS = [*SMALLER, "elections", "facebook", "twitter", *SCALED]
TARGETS = {
    "s-greedy": 1.5,
    "gerschgorin": 1.5,
    "rows": 4,
    "i-greedy": 4,
    "from matrix": 25,
}
KERNELS = [
    *TARGETS,
    "from edges",
    "index",
    "dominance",
    "peel",
    "ten lagrangian passes",
    "mixing pass",
    "round with edge cuts",
    "lanczos step",
    "annealing sweep",
]
COLOURED = KERNELS[-4:]  # `auto` runs these on a core that it has put in order
twitter_units = {}


@pytest.fixture(scope="module", params=GRAPHS)
def named(request, dataset):
    name = request.param
    if name in SCALED:
        return name, fd.datasets.synthetic(n_edges=round(SCALED[name] * 4_009_548))
    return name, dataset(name)


def prepare(kernel, net, k):
    problem, clock, rng = (
        objective_of(data_of(net), "flip").problem(k),
        Clock(),
        np.random.default_rng(0),
    )
    if kernel in COLOURED:
        problem = problem.coloured()
    start = problem.polish(problem.no_moves(), clock)
    match kernel:
        case "s-greedy" | "i-greedy":
            return lambda: fd.solve(net, k, method=kernel)
        case "gerschgorin" | "rows":
            return lambda: fd.upper_bound(net, k, method=kernel)
        case "from matrix":
            matrix = net.to_scipy()
            return lambda: fd.Network(matrix, net.exposure)
        case "from edges":
            ends = rng.permutation(np.column_stack(sp.triu(net.to_scipy()).nonzero())).T.copy()
            return lambda: fd.Network.from_edges(*ends, net.exposure)
        case "index":
            return lambda: fd.diversity(net, net.exposure)
        case "dominance":
            return lambda: fixing.dominance(problem)
        case "peel":
            return lambda: peel(
                problem,
                first_prices(problem, start, DEFAULT.working_set),
                DEFAULT.working_set,
                clock,
            )
        case "ten lagrangian passes":
            relaxed = Lagrangian(problem, start)
            return lambda: relaxed.advance(10, clock)
        case "mixing pass":
            return partial(LowRank(problem, start, DEFAULT, rng).turn, 1, clock)
        case "round with edge cuts":
            return partial(LowRank(problem, start, DEFAULT, rng).cut, 1, clock)
        case "lanczos step":
            dual = LowRank(problem, start, DEFAULT, rng).fix_multipliers().after(1, clock)
            return partial(Lanczos(dual.operator, rng).advance, 1, clock)
        case "annealing sweep":
            population = _Population(Position.at(problem, start), [], 4.0, 2.0, rng)
            return lambda: population.cool(np.full(1, 4.0), np.zeros(1, bool))


@pytest.mark.parametrize("kernel", KERNELS)
def test_kernel(benchmark, in_units, note, named, kernel):
    name, net = named
    k = 200 if name.startswith("twitter") else net.n_nodes // 100
    target = TARGETS.get(kernel, math.inf) if name == "twitter" else math.inf
    if kernel == "annealing sweep" and net.n_edges > 250_000:
        target = 2
    in_units(net, prepare(kernel, net, k), 3 if name == "twitter*10" else 9, target)
    if name == "twitter":
        twitter_units[kernel] = benchmark.extra_info["units"]
    if name == "twitter*10" and kernel in twitter_units:
        growth = benchmark.extra_info["units"] / twitter_units[kernel]
        note("times twitter's units", growth, at_most=1.5 if kernel in TARGETS else math.inf)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="elsewhere, this is the usual target")
def test_annealing_with_128_bit_vectors(benchmark, note, dataset):
    names = ["github", "elections", "facebook", "twitter"]
    for name in names:
        dataset(name)
    code = f"""
        from benchmarks.reference import graph
        from benchmarks.test_kernels import prepare
        from benchmarks.timing import matvec, seconds
        for net in map(graph, {names}):
            calls = prepare("annealing sweep", net, net.n_nodes // 100), matvec(net)
            sweep, unit = map(min, zip(*[[*map(seconds, calls)] for _ in range(9)]))
            print(sweep / unit)
    """
    printed = benchmark.pedantic(in_new_process, (code, os.environ | {"NUMBA_CPU_NAME": "generic"}))
    for name, units in zip(names, printed.split(), strict=True):
        note(f"units on {name}", float(units), at_most=4)


def test_size_of_a_network(benchmark, note, dataset):
    net = dataset("twitter")
    arrays = [
        *data_of(net).graph,
        *(value for value in vars(data_of(net)).values() if isinstance(value, np.ndarray)),
    ]
    held = benchmark.pedantic(lambda: sum(array.nbytes for array in arrays))
    note(
        "share of 10 B an edge + 64 a node", held / (10 * net.n_edges + 64 * net.n_nodes), at_most=1
    )
