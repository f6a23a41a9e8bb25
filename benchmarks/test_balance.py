"""The objective `balance`: its values, gaps, time and memory, and its report."""

import math

import numpy as np
import pytest

import fastdiv as fd
from benchmarks.reference import BALANCE, row_id
from benchmarks.timing import peak_bytes

UNITS = {("facebook", 79): 100, ("facebook", 794): 300, ("facebook", 7939): 2500}


@pytest.mark.parametrize("row", BALANCE, ids=row_id)
def test_reference(solve, note, dataset, row):
    units = UNITS.get(row[:2], math.inf)
    result = solve(dataset(row.dataset), row.k, units=units, objective="balance")
    note("% short", 100 * (1 - result.value / row.best), at_most=0.02)
    note("gap %", 100 * result.gap, at_most=min(100 * row.gap, 1))


@pytest.mark.parametrize("percent", [0.1, 1, 3, 10])
@pytest.mark.parametrize(
    "name", ["blogs", "retweets", "github", "facebook", "twitter", "facebook-5"]
)
def test_budgets(solve, note, dataset, name, percent):
    result = solve(dataset(name), f"{percent}%", objective="balance")
    note("gap %", 100 * result.gap)
    note("proved", result.optimal)


@pytest.mark.parametrize("budget", ["1%", "10%"])
def test_memory(benchmark, note, dataset, budget):
    net = dataset("facebook")
    peak = benchmark.pedantic(peak_bytes, (lambda: fd.solve(net, budget, objective="balance"),))
    note("bytes an edge", peak / net.n_edges)


@pytest.mark.parametrize(
    ("leaves", "feed"), [(10**6, "target"), (10**5, "source"), (10**5, None), (10**6, None)]
)
def test_star(solve, note, leaves, feed):
    """With feed="target" all read the hub, with "source" it reads all, and without one both."""
    others, rng = np.arange(1, leaves + 1), np.random.default_rng(0)
    net = fd.Network.from_edges(0 * others, others, rng.random(leaves + 1) < 0.8, feed=feed)
    note("gap %", 100 * solve(net, "1%", objective="balance").gap)
    note("bytes an edge", peak_bytes(lambda: fd.solve(net, "1%", objective="balance")) / leaves)


@pytest.mark.parametrize("budget", ["1%", "10%"])
@pytest.mark.parametrize("objective", ["diversity", "balance"])
def test_report(benchmark, note, dataset, tmp_path, objective, budget):
    result = fd.solve(dataset("facebook"), budget, objective=objective, gap=0.01)
    benchmark.pedantic(result.to_html, (tmp_path / "r.html",), rounds=2)
    note("seconds", benchmark.stats["min"], at_most=2)
