"""What each back end of `exact` proves in two minutes."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import pytest

import fastdiv as fd
from benchmarks import sparse
from benchmarks.reference import PAPER, for_mode, graph, row_id
from fastdiv.engine import loop
from fastdiv.engine.settings import DEFAULT
from fastdiv.engine.state import Run, State
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import Workers
from tests import band

LIMIT = 120
COMPARED = [
    ("pm1s_80.0", 80),
    ("g05_60.0", 60),
    ("pm1s_100.0", 100),
    ("blogs", 61),
    ("gun_control", 109),
    ("debate", 469),
]
FURTHER = [("g05_80.0", 80), ("blogs", 122), ("gun_control", 54)]
CONTINUOUS = [("blogs", 122), ("gun_control", 109), ("retweets", 1847)]


@pytest.mark.parametrize("backend", [None, "cp-sat", "mip"])
def test_the_papers_six_rows(benchmark, note, dataset, backend):
    rows = [(dataset(row.dataset), row.k) for row in PAPER]
    results = benchmark.pedantic(
        lambda: [fd.solve(*row, method="exact", backend=backend) for row in rows]
    )
    note("seconds", benchmark.stats["min"])
    note("proved", all(result.optimal for result in results), at_least=1)


@pytest.mark.parametrize(("name", "k"), COMPARED + FURTHER)
def test_default_back_end(solve, note, dataset, name, k):
    result = solve(dataset(name), k, method="exact", time_limit=LIMIT)
    note("proved", result.optimal, at_least=1)
    note("cut", result.cut)


@pytest.mark.parametrize(("name", "k"), CONTINUOUS)
def test_default_back_end_in_continuous_mode(solve, note, dataset, name, k):
    net = for_mode(dataset(name), "continuous")
    result = solve(net, k, method="exact", mode="continuous", time_limit=LIMIT)
    note("proved", result.optimal)
    note("cut", result.cut)
    note("gap %", 100 * result.gap)


@pytest.mark.parametrize("name", sparse.GRAPHS)
def test_sparse_graphs(solve, note, name):
    net = fd.Network(sparse.GRAPHS[name](), 1)
    result = solve(net, net.n_nodes, within=20, method="exact")
    note("proved", result.optimal, at_least=1)
    note("cut", result.cut)
    note("proved by auto", fd.solve(net, net.n_nodes).optimal)


@pytest.mark.parametrize("heavy", [1000, 30, 8])
def test_heavy_edges_beside_the_band_oracle(benchmark, note, heavy):
    net, budgets = sparse.heavy_band(3000, heavy), (150, 600, 1500)
    results = benchmark.pedantic(lambda: [fd.solve(net, k) for k in budgets])
    shortfall = max(1 - r.diversity / band.optimum(net, int(r.budget)) for r in results)
    note("largest shortfall %", 100 * shortfall, at_most=0.5)


@pytest.mark.parametrize("method", ["exact", "sdp", "glover", "i-greedy", "s-greedy"])
@pytest.mark.parametrize("row", PAPER, ids=row_id)
def test_the_papers_running_times(benchmark, note, dataset, row, method):
    benchmark.pedantic(fd.solve, (dataset(row.dataset), row.k), {"method": method}, rounds=3)
    note("seconds", benchmark.stats["min"])


def program_alone(name, k, backend):
    """Run `exact` without the low-rank bound and branching that it adds under a time limit."""
    began = time.perf_counter()
    skip = ("low-rank bound", "root node", "low-rank start", "Lagrangian bound", "annealing")
    clock = Clock(LIMIT / 0.85)  # The program gets that fraction of the time.
    run = Run(DEFAULT.but(skip=skip), clock, Workers(1), must_prove=True, backend=backend)
    loop.solve(state := State(run, objective_of(data_of(graph(name)), "flip").problem(k)))
    return time.perf_counter() - began, 100 * (1 - state.best_value / state.bound)


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(program_alone, ["karate"] * 2, [9] * 2, ["cp-sat", "mip"]))
        yield pool


@pytest.mark.parametrize(("name", "k"), COMPARED)
def test_or_tools(benchmark, note, dataset, pool, name, k):
    """Each takes one core, so the two run side by side."""
    dataset(name)
    backends = ["cp-sat", "mip"]
    found = benchmark.pedantic(lambda: list(pool.map(program_alone, [name] * 2, [k] * 2, backends)))
    for backend, (taken, gap) in zip(backends, found, strict=True):
        note(f"{backend} seconds", taken)
        note("gap %", gap)
