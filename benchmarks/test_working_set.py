"""The working set: its gaps, its time and its memory, and how its cost grows with the graph."""

from statistics import median

import numpy as np
import pytest
import scipy.sparse as sp

import fastdiv as fd
from benchmarks.reference import for_mode
from benchmarks.timing import matvec, peak_bytes, seconds


def median_units(net, call, rounds):
    """Return a call's median time in units, with the unit timed around each round."""
    product, ratios = matvec(net), []
    for _ in range(rounds):
        before = [seconds(product) for _ in range(3)]
        taken = seconds(call)
        ratios.append(taken / median(before + [seconds(product) for _ in range(3)]))
    return median(ratios)


@pytest.mark.parametrize(
    ("mode", "k", "gap", "units"),
    [
        ("flip", 793, 0.01, 100),
        ("flip", 2381, 0.05, 300),
        ("continuous", 793, 0.02, 200),
        ("continuous", 2381, 0.05, 600),
    ],
)
def test_facebook(benchmark, note, dataset, mode, k, gap, units):
    net = for_mode(dataset("facebook"), mode)
    result = benchmark.pedantic(fd.solve, (net, k), {"mode": mode})
    note("cut", result.cut, at_least=834_239 if (mode, k) == ("flip", 793) else -np.inf)
    note("gap %", 100 * result.gap, at_most=gap)
    note("units", median_units(net, lambda: fd.solve(net, k, mode=mode), 3), at_most=units)
    core = next(stage for stage in result.stages if stage.name == "presolve")
    note("% of the edges in the core", 100 * core.edges / net.n_edges / (1 + 3 * (mode != "flip")))


def test_exact_on_facebook(solve, note, dataset):
    result = solve(dataset("facebook"), 793, within=30, method="exact")
    note("proved", result.optimal, at_least=1)
    note("cut", result.cut)


@pytest.mark.parametrize("name", ["facebook", "twitter"])
def test_memory_of_continuous_mode_at_1_percent(benchmark, note, dataset, name):
    net = for_mode(dataset(name), "continuous")
    peak = benchmark.pedantic(peak_bytes, (lambda: fd.solve(net, "1%", mode="continuous"),))
    note("bytes an edge", peak / net.n_edges, at_most=30)


def ten_times(name, net):
    """Return a synthetic graph of ten times the size. For facebook, it is ten copies in which a
    random twentieth of the edges is left out, so that no two are alike."""
    if name == "twitter":
        return fd.datasets.synthetic(n_edges=10 * net.n_edges)
    rng, upper = np.random.default_rng(0), sp.triu(net.to_scipy()).tocoo()
    kept = [rng.random(upper.nnz) < 0.95 for _ in range(10)]
    source, target = (
        np.concatenate([ends[keep] + copy * net.n_nodes for copy, keep in enumerate(kept)])
        for ends in (upper.row, upper.col)
    )
    sides = net.sides if isinstance(net.sides, list) else None
    return fd.Network.from_edges(source, target, np.tile(net.exposure, 10), sides=sides)


@pytest.mark.parametrize("name", ["facebook", "twitter"])
def test_the_cost_at_1_percent_grows_no_faster_than_the_graph(benchmark, note, dataset, name):
    usual = dataset(name)
    large = ten_times(name, usual)
    note("gap %", 100 * benchmark.pedantic(fd.solve, (large, "1%")).gap)
    note("units", units := median_units(usual, lambda: fd.solve(usual, "1%"), 5))
    note(
        "at ten times the edges",
        median_units(large, lambda: fd.solve(large, "1%"), 3),
        at_most=units,
    )
