"""What each back end of `exact` proves in two minutes."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import pytest
from fastdiv.search.rounds import Rounds

import fastdiv as fd
from benchmarks.reference import PAPER, for_mode, graph
from fastdiv.exact.program import solve_program
from fastdiv.model.encoding import MoveEncoding
from fastdiv.model.state import SolveState
from fastdiv.network import data_of
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import Workers
from fastdiv.solvers.auto import prepare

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


def program_alone(name, k, backend):
    """With a time limit, `exact` would run the low-rank bound beside it."""
    began = time.perf_counter()
    run = SolveState(
        MoveEncoding(data_of(graph(name)), "flip"), k, Clock(LIMIT), Workers(1), backend=backend
    )
    core = prepare(run)
    Rounds(run, core, 2).warm_up(run.run.clock)
    solve_program(run, core, run.run.clock)
    return time.perf_counter() - began, 100 * (1 - run.incumbent.value / run.bound)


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
