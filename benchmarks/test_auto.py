"""The default solver: its gaps, its values and its time, at every budget."""

import math
import time
from statistics import median

import numpy as np
import pytest
import scipy.sparse as sp

import fastdiv as fd
from benchmarks.reference import MIDDLE, SMALLER, for_mode
from fastdiv.kernels import team

UNITS = {**dict.fromkeys(SMALLER, 10_000), "github": 4000, "facebook": 1500, "twitter": 1500}
PERCENTS = (0.1, 1, 3, 5, 10, 20, 100)
BEST = {(row.dataset, row.mode, row.k): row.best for row in MIDDLE}
GAPS = {("facebook", 793): 0.1, ("facebook", 7938): 0.8, ("twitter", 20_007): 1}
flip_gaps = []


def check(note, result, name, mode, k):
    best, target = BEST.get((name, mode, k)), GAPS.get((name, k), math.inf)
    if best:
        note("of best known", result.cut / best, at_least=0.9998)
    if best and name in SMALLER:
        target = 0.4
        flip_gaps.extend([100 * result.gap] * (mode == "flip"))
    note("gap %", 100 * result.gap, at_most=target if mode == "flip" or best else math.inf)
    note("proved", result.optimal)


@pytest.mark.parametrize("percent", PERCENTS)
@pytest.mark.parametrize("name", UNITS)
def test_budgets(solve, note, dataset, name, percent):
    net = dataset(name)
    k = max(int(net.n_nodes * percent / 100), 1)
    result = solve(net, k, units=UNITS[name])
    check(note, result, name, "flip", k)


def test_median_gap_at_5_to_20_percent(benchmark, note):
    if len(flip_gaps) < sum(row.mode == "flip" and row.dataset in SMALLER for row in MIDDLE):
        pytest.skip("needs the runs of test_budgets")
    note("gap %", benchmark.pedantic(median, (flip_gaps,)), at_most=0.1)


@pytest.mark.parametrize("percent", PERCENTS)
@pytest.mark.parametrize("name", UNITS)
def test_continuous(solve, note, dataset, name, percent):
    net = for_mode(dataset(name), "continuous")
    k = max(int(net.n_nodes * percent / 100), 1)
    check(note, solve(net, k, units=4 * UNITS[name], mode="continuous"), name, "continuous", k)


@pytest.mark.parametrize("percent", [3, 10])
@pytest.mark.parametrize(("name", "target"), [("facebook", 1.5), ("twitter", 2)])
def test_continuous_beside_flip(benchmark, note, dataset, name, target, percent):
    """Flip mode runs on the exposures of ±1, and on the fractional ones of continuous mode."""
    whole, net = dataset(name), for_mode(dataset(name), "continuous")
    k = int(net.n_nodes * percent / 100)
    result = benchmark.pedantic(fd.solve, (net, k), {"mode": "continuous"})
    note("gap %", 100 * result.gap)
    note("times flip mode", result.seconds / fd.solve(whole, k).seconds, at_most=target)
    note("and on the same exposures", result.seconds / fd.solve(net, k).seconds, at_most=target)


@pytest.mark.parametrize("name", SMALLER[:3])
def test_budget_n_in_a_minute(solve, note, dataset, name):
    net = dataset(name)
    note("gap %", 100 * solve(net, net.n_nodes, time_limit=60).gap, at_most=0.25)


def test_twitter_proof(in_units, note, dataset):
    net = dataset("twitter")
    note("proved", in_units(net, lambda: fd.solve(net, 200), 9, at_most=5).optimal, at_least=1)


def test_twitter_to_a_gap(solve, note, dataset):
    note("gap %", 100 * solve(dataset("twitter"), 20_000, units=500, gap=0.02).gap, at_most=2)


def test_twitter_on_two_threads(benchmark, note, dataset, monkeypatch):
    """The best of three turns each. Amdahl's law gives the share that two threads do not divide.

    That share includes what the cores lose to each other in cache and memory. So the time outside
    shared passes is measured too: that is what more cores cannot shorten.
    """
    net, results, inside, spans = dataset("twitter"), {1: [], 2: []}, [], []

    def watch(name):
        call = getattr(team, name)

        def timed(*args, **options):
            inside.append(name)
            began = time.perf_counter()
            try:
                return call(*args, **options)
            finally:
                inside.pop()
                spans.extend([] if inside else [time.perf_counter() - began])

        monkeypatch.setattr(team, name, timed)

    def run(threads):
        results[threads].append(fd.solve(net, 20_000, threads=threads))

    benchmark.pedantic(run, (2,), setup=lambda: run(1), rounds=3)
    assert len({(tuple(r.selected), r.upper_bound) for r in results[1] + results[2]}) == 1
    one, two = (min(result.seconds for result in results[threads]) for threads in (1, 2))
    note("gap %", 100 * results[2][0].gap, at_most=1)
    note("speed-up", one / two, at_least=1.6)
    note("serial share by Amdahl", 2 * two / one - 1)

    for name in ("share", "over_rows"):
        watch(name)
    # One thread takes the path of two, with no helper.
    monkeypatch.setattr(team, "_worthwhile", lambda work: 1 + (work >= 2 * team._WORTH_A_THREAD))
    monkeypatch.setattr(team, "_start", lambda task, count: [])
    run(1)
    note("share outside shared passes", 1 - sum(spans) / results[1][-1].seconds)


@pytest.mark.parametrize(("percent", "target"), [(1, 0.1), (10, 0.3)])
def test_log_normal_weights_and_costs(benchmark, note, dataset, percent, target):
    def gap(plain):
        rng, (source, end) = np.random.default_rng(0), sp.triu(plain.to_scipy()).nonzero()
        weight, cost = rng.lognormal(size=source.size), rng.lognormal(size=plain.n_nodes)
        net = fd.Network.from_edges(source, end, plain.exposure, weight=weight, cost=cost)
        return 100 * fd.solve(net, cost.sum() * percent / 100).gap

    gaps = benchmark.pedantic(lambda: [gap(dataset(name)) for name in SMALLER])
    note("median gap %", median(gaps), at_most=target)
    note("largest", max(gaps))
