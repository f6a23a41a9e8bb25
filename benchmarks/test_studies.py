"""Partial acceptance, limited shifts, targets, pictures, and the tables and report of a plan."""

import io
from statistics import median

import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from benchmarks.reference import SMALLER
from benchmarks.timing import seconds
from fastdiv.graph.response import Choice
from fastdiv.limits import parse_limits
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.report.substitutes import substitutes


@pytest.mark.parametrize(("percent", "summary", "target"), [(1, max, 0.1), (10, median, 0.5)])
def test_random_acceptance_and_half_a_shift(benchmark, note, dataset, percent, summary, target):
    def gap(plain):
        acceptance = np.random.default_rng(0).random(plain.n_nodes)
        net = fd.Network(plain.to_scipy(), plain.exposure, acceptance=acceptance, max_shift=0.5)
        return 100 * fd.solve(net, net.n_nodes * percent // 100).gap

    gaps = benchmark.pedantic(lambda: [gap(dataset(name)) for name in (*SMALLER, "facebook")])
    note(f"{summary.__name__} gap %", summary(gaps), at_most=target)
    note("largest", max(gaps))


@pytest.mark.parametrize("k", [79, 793, 7938])
def test_cheapest(benchmark, note, dataset, k):
    """The target is what a budget of k buys."""
    net = dataset("facebook")
    solved = fd.solve(net, k)
    result = benchmark.pedantic(fd.cheapest, (net, solved.diversity))
    note("solves", benchmark.stats["min"] / solved.seconds, at_most=10)
    note("cost", result.cost)
    note("at least", result.cost_bound)


@pytest.mark.parametrize(
    ("plot", "name", "k"), [("before_after", "blogs", 122), ("mixing", "twitter", 200)]
)
def test_drawing(benchmark, note, dataset, plot, name, k):
    import matplotlib

    matplotlib.use("Agg")
    draw, result = getattr(fd.plot, plot), fd.solve(dataset(name), k)
    drawn = benchmark.pedantic(draw, (result,))
    saving = seconds(lambda: np.ravel(drawn)[0].figure.savefig(io.BytesIO()))
    note("seconds", benchmark.stats["min"] + saving, at_most=5)


@pytest.mark.parametrize("limited", [False, True], ids=["plain", "costs-and-50-groups"])
@pytest.mark.parametrize("budget", ["1%", "10%"])
def test_substitutes(benchmark, note, in_units, dataset, budget, limited):
    """They should add less to `explain` than its other columns take."""
    net, options, rng = dataset("facebook"), {}, np.random.default_rng(0)
    if limited:
        net = net.replace(cost=rng.lognormal(0, 1, net.n_nodes))
        options = {"quota": "2%", "by": rng.integers(0, 50, net.n_nodes)}
    result, data = fd.solve(net, budget, method="s-greedy", **options), data_of(net)
    choice = Choice(result.indices, result.exposure, result.budget, result.mode)
    limits = parse_limits(data, **options)
    changes = objective_of(data, "flip", limits).changes(choice.exposure)
    in_units(net, lambda: substitutes(data, choice, limits, changes))
    whole = min(seconds(result.explain) for _ in range(3))
    note("share of explain", benchmark.stats["min"] / whole, at_most=0.5)


def test_measures(in_units, dataset):
    net = dataset("facebook")
    in_units(net, fd.solve(net, "1%", method="s-greedy").measures, at_most=20)


@pytest.mark.parametrize("name", ["facebook", "twitter", "github"])
def test_opinions(in_units, dataset, name):
    net = dataset(name)
    in_units(net, lambda: net.measures(opinions=True), at_most=100)


def test_replace(in_units, dataset):
    """Its peak memory shows that the graph, of 27 MB, is not copied."""
    net = dataset("facebook")
    in_units(net, lambda: net.replace(exposure=net.exposure / 2, acceptance=0.5), at_most=5)


@pytest.mark.parametrize("name", ["karate", "blogs", "facebook"])
def test_report(benchmark, note, dataset, tmp_path, name):
    net = dataset(name)
    net = net.replace(attributes=pd.DataFrame({"name": net.nodes.astype(str)}, index=net.nodes))
    result, path = fd.solve(net, max(4, net.n_nodes // 100), method="s-greedy"), tmp_path / "r.html"
    benchmark.pedantic(result.to_html, (path,), rounds=2)
    note("seconds", benchmark.stats["min"], at_most=5)
    note("times explain", benchmark.stats["min"] / seconds(result.explain))
    note("MB", path.stat().st_size / 1e6, at_most=5)
