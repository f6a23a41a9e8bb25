"""Quotas: the values, the gaps, and the time beside that of the solve without them."""

import numpy as np
import pytest

import fastdiv as fd
from benchmarks.reference import QUOTAS, row_id
from benchmarks.timing import seconds


@pytest.fixture
def beside_free(benchmark, note):
    """Solve with and without limits in turns, and note the ratio of the best times."""

    def solve(net, k, at_most, **limits):
        free = []
        result = benchmark.pedantic(
            lambda: fd.solve(net, k, **limits),
            setup=lambda: free.append(seconds(lambda: fd.solve(net, k))),
            rounds=3,
        )
        note("seconds", benchmark.stats["min"])
        note("times the free solve", benchmark.stats["min"] / min(free), at_most=at_most)
        note("gap %", 100 * result.gap, at_most=0.1)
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
