"""Max-cut, tiny graphs, the paper's relaxations, and how promptly every method stops."""

import os
import signal
import threading
import time
import warnings
from contextlib import suppress

import numpy as np
import pytest

import fastdiv as fd
from benchmarks.reference import MAXCUT, PAPER, row_id
from benchmarks.timing import seconds

BOOKS = [row for row in PAPER if row.dataset == "books"]


@pytest.mark.parametrize("row", MAXCUT, ids=row_id)
def test_max_cut(solve, note, dataset, row):
    net = dataset(row.dataset)
    note("cut", solve(net, net.n_nodes, time_limit=5).cut, at_least=row.least)


def test_a_thousand_small_graphs(benchmark, note):
    """Synthetic graphs of 12 nodes, against NumPy on all 4,096 choices at once."""
    rng, cases = np.random.default_rng(0), []
    for _ in range(1000):
        upper = np.triu(rng.random((12, 12)) < 0.35, 1) * 1.0
        cases.append((upper + upper.T, rng.choice([-1.0, 1.0], 12), int(rng.integers(1, 7))))
    chosen = np.arange(4096)[:, None] >> np.arange(12) & 1
    signs, sizes = 1.0 - 2 * chosen, chosen.sum(1)

    def brute_force(weights, sides, k):
        laplacian = (np.diag(weights.sum(1)) - weights) * np.outer(sides, sides)
        return np.einsum("ij,ij->i", signs @ laplacian, signs)[sizes <= k].max()

    units, nets = [], [(fd.Network(weights, sides), k) for weights, sides, k in cases]
    values = benchmark.pedantic(
        lambda: [fd.solve(net, k).diversity for net, k in nets],
        setup=lambda: units.append(seconds(lambda: [brute_force(*case) for case in cases])),
        rounds=3,
    )
    assert values == [brute_force(*case) for case in cases]
    note("seconds", benchmark.stats["min"])
    note("times brute force", benchmark.stats["min"] / min(units), at_most=3)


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
    "cp-sat": ("gun_control", 1092, {"method": "exact", "backend": "cp-sat"}),
    "branching": ("gun_control", 1092, {"method": "exact", "backend": "sdp"}),
    "mip": ("gun_control", 1092, {"method": "exact", "backend": "mip"}),
    "mip on a small core": ("blogs", 61, {"method": "exact", "backend": "mip"}),
}


@pytest.fixture(params=LONG)
def long_solve(request, dataset):
    name, budget, options = LONG[request.param]
    net = dataset(name) if name else fd.datasets.synthetic(n_nodes=400, n_edges=4000)
    return net, budget, options


@pytest.mark.parametrize("limit", [0.1, 2])
def test_time_limit(solve, long_solve, limit):
    net, budget, options = long_solve
    solve(net, budget, time_limit=limit, **options)


@pytest.mark.parametrize("limit", [3, 5])
def test_time_limit_among_many_triangles(solve, dataset, limit):
    solve(dataset("facebook"), "100%", time_limit=limit)


def test_ctrl_c(benchmark, note, long_solve):
    net, budget, options = long_solve

    def interrupted():
        threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()
        with suppress(KeyboardInterrupt), warnings.catch_warnings(action="ignore"):
            if not fd.solve(net, budget, **options).seconds > 2:
                time.sleep(3)  # It ended by itself; the signal must not reach pytest.

    # A shell's background job starts with Ctrl-C ignored, and would never end here.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        benchmark.pedantic(interrupted)
    finally:
        signal.signal(signal.SIGINT, inherited)
    note("seconds after the key", benchmark.stats["min"] - 2, at_most=1.5)
