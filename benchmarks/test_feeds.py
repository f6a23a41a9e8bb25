"""Feeds: what a plan for them gains on the directed blogs graph, and what building them costs."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import fastdiv as fd
from benchmarks.timing import seconds
from fastdiv.datasets.download import locate

ROUNDS = 7
MUTUAL = 0.15  # The share of the pairs that read each other, as in the blogs graph.


@pytest.mark.parametrize(("k", "share"), [(14, 30.8), (44, 46.5)])
def test_blogs(solve, note, dataset, k, share):
    dataset("blogs")  # This skips if the file is not at hand.
    read = partial(fd.read, locate("blogs/polblogs.gml"), exposure="value")
    net, plain = read(feed="source"), fd.solve(read(), k)
    result = solve(net, k)
    note("feed across % before", round(100 * result.initial_across, 1))
    note("after the plain plan", round(100 * fd.evaluate(net, plain.selected).across, 1))
    note("after the plan for feeds", round(100 * result.across, 1), at_least=share)
    note("gap %", 100 * result.gap)


@pytest.fixture(scope="module")
def builders(tmp_path_factory):
    """Ways to build the synthetic twitter graph, with a random direction for each edge."""
    net, rng = fd.datasets.synthetic(), np.random.default_rng(0)
    symmetric, exposure = net.to_scipy(), net.exposure
    pairs = rng.permuted(np.transpose(sp.triu(symmetric).nonzero()), axis=1)
    turned = pairs[rng.random(len(pairs)) < MUTUAL, ::-1]
    source, target = rng.permutation(np.concatenate([pairs, turned])).T.copy()
    weight = rng.integers(1, 9, source.size).astype(float)
    directed = sp.csr_array((np.ones(source.size), (source, target)), symmetric.shape)
    path = tmp_path_factory.mktemp("feeds") / "follows.csv"
    pd.DataFrame({"follower": source, "followee": target}).to_csv(path, index=False)
    from_edges = partial(fd.Network.from_edges, source, target, exposure)
    return {
        "from_edges": from_edges,
        "weighted": partial(from_edges, weight=weight, duplicates="sum"),
        "read": partial(fd.read, path, exposure=exposure),
        "matrix": partial(fd.Network, directed, exposure),
        "symmetric": partial(fd.Network, symmetric, exposure),
    }


@pytest.mark.parametrize("feed", ["source", "both"])
@pytest.mark.parametrize("way", ["from_edges", "weighted", "read", "matrix", "symmetric"])
def test_building(benchmark, note, builders, way, feed):
    build, plain = builders[way], []
    benchmark.pedantic(
        partial(build, feed=feed), setup=lambda: plain.append(seconds(build)), rounds=ROUNDS
    )
    note("seconds", benchmark.stats["min"])
    note("times a plain network", benchmark.stats["min"] / min(plain), at_most=1.5)
