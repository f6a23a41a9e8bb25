"""Quotas: the values, the gaps, and the time beside that of the solve without them."""

import numpy as np
import pytest

import fastdiv as fd
from benchmarks.reference import QUOTAS, row_id
from benchmarks.timing import seconds


@pytest.fixture
def beside_free(benchmark, note):
    """Solve with and without limits in turns, and note the ratio of the best times."""

    def solve(net, k, at_most, gap=0.1, rounds=3, **limits):
        free = []
        result = benchmark.pedantic(
            lambda: fd.solve(net, k, **limits),
            setup=lambda: free.append(seconds(lambda: fd.solve(net, k))),
            rounds=rounds,
        )
        note("seconds", benchmark.stats["min"])
        note("times the free solve", benchmark.stats["min"] / min(free), at_most=at_most)
        note("gap %", 100 * result.gap, at_most=gap)
        note("proved", result.optimal)
        return result

    return solve


@pytest.mark.parametrize("row", QUOTAS, ids=row_id)
def test_half_for_each_side(beside_free, note, dataset, row):
    result = beside_free(dataset(row.dataset), row.k, 3, quota="50%")
    note("of best known", result.cut / row.best, at_least=0.9998)


@pytest.mark.parametrize("groups", ["random", "by degree", "by position"])
def test_fifty_groups_on_facebook(beside_free, dataset, groups):
    """Synthetic groups. By degree, most of them would get nothing without their quota."""
    net = dataset("facebook")
    rank = np.arange(net.n_nodes)
    if groups == "random":
        rank = np.random.default_rng(0).permutation(rank)
    elif groups == "by degree":
        rank = np.argsort(np.argsort(net.to_scipy().sum(1), kind="stable"))
    beside_free(net, 800, 5, quota="2%", by=rank * 50 // net.n_nodes)


@pytest.mark.parametrize(("budget", "quota"), [("1%", 3), ("10%", 3), ("10%", 30)])
def test_ten_thousand_groups(beside_free, budget, quota):
    """Synthetic. With the largest quota it is the budget that binds, in all groups at once."""
    rng, net = np.random.default_rng(0), fd.datasets.synthetic(n_nodes=200_000, n_edges=10**6)
    net = net.replace(cost=rng.uniform(0.5, 2, net.n_nodes))
    groups = rng.integers(0, 10_000, net.n_nodes)
    beside_free(net, budget, np.inf, gap=np.inf, rounds=1, quota=quota, by=groups)
