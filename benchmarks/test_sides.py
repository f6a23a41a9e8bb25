"""Three or more sides: the answers, the speed, and how the cost grows with sides and edges."""

import numpy as np
import pytest

import fastdiv as fd
from benchmarks.reference import SIDES, THREE_CUTS, row_id
from benchmarks.test_working_set import median_units, ten_times
from benchmarks.timing import peak_bytes

ENOUGH_GAP = 1e-4


@pytest.mark.parametrize("row", SIDES, ids=row_id)
def test_answer(solve, note, dataset, row):
    result = solve(dataset(row.dataset), row.k)
    note("cut", result.cut, at_least=0.9998 * row.best)
    allowed = max(1 - row.best / row.bound, ENOUGH_GAP)
    note("gap %", round(100 * result.gap, 4), at_most=round(100 * allowed, 4))
    note("proved", result.optimal, at_least=row.proved)


def test_exact_on_facebook(solve, note, dataset):
    note("proved", solve(dataset("facebook-5"), 79, method="exact").optimal, at_least=1)


@pytest.mark.parametrize(
    ("k", "units", "gap"), [(79, 20, 0.003), (794, 200, 0.06), (2382, 800, 0.3)]
)
def test_five_and_fifty_sides(benchmark, note, dataset, k, units, gap):
    five, fifty = dataset("facebook-5"), dataset("facebook-50")
    note("gap %", round(100 * benchmark.pedantic(fd.solve, (five, k)).gap, 3), at_most=gap)
    note("units", taken := median_units(five, lambda: fd.solve(five, k), 3), at_most=units)
    peak = peak_bytes(lambda: fd.solve(five, k))
    note("bytes an edge", peak / five.n_edges, at_most=40 if k == 794 else np.inf)
    note("gap % with fifty", 100 * fd.solve(fifty, k).gap)
    note("times the time", median_units(fifty, lambda: fd.solve(fifty, k), 3) / taken, at_most=3)
    note("times the memory", peak_bytes(lambda: fd.solve(fifty, k)) / peak, at_most=3)


@pytest.mark.parametrize("k", [794, 2382])
@pytest.mark.parametrize("sides", [10, 20, 30, 40])
def test_between_five_and_fifty_sides(benchmark, note, dataset, sides, k):
    result = benchmark.pedantic(fd.solve, (dataset(f"facebook-{sides}"), k))
    note("gap %", 100 * result.gap)
    note("times the time", result.seconds / fd.solve(dataset("facebook-5"), k).seconds, at_most=3)


def test_ten_times_the_edges(benchmark, note, dataset):
    usual = dataset("facebook-5")
    large = ten_times("facebook-5", usual)
    seconds = min(fd.solve(usual, "1%").seconds for _ in range(3))
    result = benchmark.pedantic(fd.solve, (large, "1%"))
    note("gap %", 100 * result.gap)
    note("times the time", result.seconds / seconds, at_most=12)


@pytest.mark.parametrize("name", THREE_CUTS)
def test_max_three_cut(solve, note, dataset, name):
    plain = dataset(name)
    net = plain.replace(exposure=np.zeros(plain.n_nodes, int), sides=[0, 1, 2])
    result = solve(net, net.n_nodes, time_limit=10)
    note("cut", result.cut, at_least=0.998 * THREE_CUTS[name])
    note("gap %", 100 * result.gap)


@pytest.mark.parametrize("limit", [1, 5, 20])
def test_a_thousand_sides_under_a_time_limit(solve, note, limit):
    """Synthetic: a fifth of the users are spread over the sides, and the rest are on two."""
    rng, n = np.random.default_rng(0), 200_000
    net = fd.datasets.synthetic(n_nodes=n, n_edges=10**6)
    sides = np.where(rng.random(n) < 0.8, net.exposure > 0, rng.integers(0, 1000, n))
    net = net.replace(exposure=sides, sides="all")
    note("gap %", 100 * solve(net, "10%", time_limit=limit).gap)
    note("peak MB", peak_bytes(lambda: fd.solve(net, "10%", time_limit=limit)) / 1e6)
