"""Quality, proofs and time of whole solves."""

import math
import os
import signal
import threading
import time
import warnings
from contextlib import suppress

import numpy as np
import pytest
import scipy.sparse as sp

import fastdiv as fd
from benchmarks.reference import MAXCUT, PAPER, REAL, row_id

BOOKS = [row for row in PAPER if row.dataset == "books"]


@pytest.fixture
def solve(benchmark, note):
    def solve(net, budget, within=math.inf, **options):
        result = benchmark.pedantic(fd.solve, (net, budget), options)
        if limit := options.get("time_limit"):
            within = 1.1 * limit + 0.2
        note("seconds", benchmark.stats["min"], at_most=within)
        return result

    return solve


@pytest.mark.parametrize("row", [row for row in REAL if not row.sdp_bound], ids=row_id)
def test_small_budgets(solve, note, dataset, row):
    note("proved", solve(dataset(row.dataset), row.k, within=2).optimal, at_least=1)


@pytest.mark.parametrize(("limit", "value", "bound"), [(None, 0.997, 1.02), (10, 0.9995, 1.005)])
@pytest.mark.parametrize("row", [row for row in REAL if row.sdp_bound], ids=row_id)
def test_large_budgets(solve, note, dataset, row, limit, value, bound):
    result = solve(dataset(row.dataset), row.k, within=10, time_limit=limit)
    note("of best known", result.cut / row.best, at_least=value)
    note("of SDP bound", result.upper_bound / 4 / row.sdp_bound, at_most=bound)
    note("gap %", 100 * result.gap)


def test_twitter_proof(in_units, note, dataset):
    net = dataset("twitter")
    note("proved", in_units(net, lambda: fd.solve(net, 200), at_most=20).optimal, at_least=1)


@pytest.mark.parametrize(
    ("k", "limit", "within", "gap"),
    [
        (2000, None, 5, 0.1),
        (20_000, 60, 60, 5),
        *((k, None, 60, math.inf) for k in (8000, 20_000, 60_000, 200_073)),
    ],
)
def test_twitter(solve, note, dataset, k, limit, within, gap):
    note("gap %", 100 * solve(dataset("twitter"), k, within, time_limit=limit).gap, at_most=gap)


@pytest.mark.parametrize("row", MAXCUT, ids=row_id)
def test_max_cut(solve, note, dataset, row):
    net = dataset(row.dataset)
    note("cut", solve(net, net.n_nodes, time_limit=5).cut, at_least=row.peer)


@pytest.mark.parametrize("name", dict.fromkeys(row.dataset for row in REAL))
def test_random_weights_and_costs(solve, note, dataset, name):
    plain, rng = dataset(name), np.random.default_rng(0)
    source, target = sp.triu(plain.to_scipy()).nonzero()
    weight, cost = rng.lognormal(size=source.size), rng.lognormal(size=plain.n_nodes)
    net = fd.Network.from_edges(source, target, plain.exposure, weight=weight, cost=cost)
    note("gap %", 100 * solve(net, cost.sum() / 100).gap, at_most=1)


@pytest.mark.parametrize("percent", [1, 10])
def test_continuous(solve, note, dataset, percent):
    plain = dataset("github")
    exposure = plain.exposure * np.random.default_rng(0).random(plain.n_nodes)
    net = fd.Network(plain.to_scipy(), exposure)
    note("gap %", 100 * solve(net, net.n_nodes * percent // 100, mode="continuous").gap)


@pytest.mark.parametrize(("backend", "within"), [("cp-sat", 10), ("mip", math.inf)])
def test_exact_on_the_books_rows(benchmark, note, dataset, backend, within):
    net = dataset("books")
    results = benchmark.pedantic(
        lambda: [fd.solve(net, row.k, method="exact", backend=backend) for row in BOOKS]
    )
    note("seconds", benchmark.stats["min"], at_most=within)
    note("proved", all(result.optimal for result in results), at_least=1)


@pytest.mark.parametrize("backend", ["cp-sat", "mip"])
def test_exact_on_pm1s(solve, note, dataset, backend):
    result = solve(dataset("pm1s_80.0"), 80, method="exact", backend=backend)
    note("proved cut", result.cut * result.optimal, at_least=79)


@pytest.mark.parametrize("row", BOOKS, ids=row_id)
def test_sdp(solve, dataset, row):
    solve(dataset("books"), row.k, within=3, method="sdp")


def test_glover(solve, note, dataset):
    note("bound", solve(dataset("blogs"), 122, within=5, method="glover").upper_bound / 4)


LONG = {
    "auto": ("twitter", 20_000, {}),
    "i-greedy": ("twitter", 20_000, {"method": "i-greedy", "iterations": 10**9}),
    "sdp": (None, 40, {"method": "sdp"}),
    "glover": ("debate", 469, {"method": "glover"}),
    "cp-sat": ("blogs", 122, {"method": "exact"}),
    "mip": ("blogs", 122, {"method": "exact", "backend": "mip"}),
}


@pytest.fixture(params=LONG)
def long_solve(request, dataset):
    name, budget, options = LONG[request.param]
    yield (
        dataset(name) if name else fd.datasets.synthetic(n_nodes=400, n_edges=4000),
        budget,
        options,
    )
    for thread in threading.enumerate():  # A solver that is winding down would slow the next.
        if thread.name.startswith("fastdiv"):
            thread.join()


@pytest.mark.parametrize("limit", [0.1, 2])
def test_time_limit(solve, long_solve, limit):
    net, budget, options = long_solve
    solve(net, budget, time_limit=limit, **options)


def test_ctrl_c(benchmark, note, long_solve):
    net, budget, options = long_solve

    def interrupted():
        threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()
        with suppress(KeyboardInterrupt), warnings.catch_warnings(action="ignore"):
            if not fd.solve(net, budget, **options).seconds > 2:
                time.sleep(3)  # It ended by itself; the signal must not reach pytest.

    benchmark.pedantic(interrupted)
    note("seconds after the key", benchmark.stats["min"] - 2, at_most=1.5)
