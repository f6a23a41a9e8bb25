"""`evaluate` and the baselines."""

import networkx as nx
import numpy as np
import pytest

import fastdiv as fd
from tests import naive
from tests.cases import responding_case

BASELINES = ["degree", "pagerank", "echo-chamber", "random"]


@pytest.mark.parametrize("mode", ["flip", "continuous"])
def test_evaluate_against_enumeration(mode):
    for seed in range(100):
        case = responding_case(seed, mode)
        mask = (np.random.default_rng(seed).random(case.cost.size) < 0.5) & (case.cost < np.inf)
        result = fd.evaluate(case.network(), np.flatnonzero(mask)[::-1], mode=mode)
        vectors = naive.offers(case)[0]
        if mode == "flip":
            best = naive.expected(case, np.where(mask, vectors[-1], case.exposure))
        else:
            best = naive.expected(case, vectors[(vectors == case.exposure)[:, ~mask].all(1)]).max()
        assert abs(result.diversity - best) <= case.tolerance
        assert result.selected == np.flatnonzero(mask).tolist()
        assert result.cost == result.budget == pytest.approx(case.cost[mask].sum())
        assert (result.upper_bound, result.optimal, result.cost_bound) == (None, False, None)


def test_evaluate_goes_by_id():
    net = fd.Network.from_edges(["007", ("a", 1)], [7, "007"], 1)
    assert fd.evaluate(net, {"007"}).diversity == 8
    assert fd.evaluate(net, [("a", 1)]).diversity == fd.evaluate(net, iter([7])).diversity == 4
    assert fd.evaluate(net, []).diversity == 0


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ([0, 9], "not in the network: 9"),
        (["0"], "not in the network: '0'"),
        ([np.nan], "not in the network"),
        ([0, 1, 0], "lists 0 more than once"),
        ([2], "cost inf"),
        (np.array([True, False, False]), "not a mask"),
        ("01", "list of node ids"),
        (1, "list of node ids"),
    ],
)
def test_evaluate_refuses(nodes, cause):
    with pytest.raises(fd.InputError, match=cause):
        fd.evaluate(fd.Network(np.ones((3, 3)), 1, cost=[1, 1, np.inf]), nodes)


def test_baselines_follow_their_scores(karate):
    graph, side = nx.from_scipy_sparse_array(karate.to_scipy()), karate.exposure
    for method, score in {
        "degree": dict(graph.degree),
        "pagerank": {
            i: round(rank, 8) for i, rank in nx.pagerank(graph, tol=1e-13, max_iter=500).items()
        },
        "echo-chamber": {i: sum(side[j] == side[i] for j in graph[i]) for i in graph},
    }.items():
        order = sorted(graph, key=lambda i, score=score: -score[i])
        for k in (0, 1, 7, 20):
            assert fd.solve(karate, k, method=method).selected == sorted(order[:k])


@pytest.mark.parametrize("method", BASELINES)
def test_baselines_take_harmful_nodes_too_and_have_no_bound(karate, method):
    few, half, everyone = fd.sweep(karate, [3, 17, 34], method=method)
    assert set(few.selected) < set(half.selected)
    assert everyone.diversity == everyone.initial_diversity < few.diversity
    assert few.diversity == fd.evaluate(karate, few.selected).diversity
    assert (few.upper_bound, few.gap, few.optimal, few.method) == (None, None, False, method)
    with pytest.raises(fd.InputError, match="does not take gap="):
        fd.solve(karate, 3, method=method, gap=0.1)


@pytest.mark.parametrize("mode", ["flip", "continuous"])
@pytest.mark.parametrize("method", BASELINES)
def test_baselines_fit_the_budget(method, mode):
    for seed in range(40):
        case = responding_case(seed, mode)
        result = fd.solve(case.network(), case.budget, method=method, mode=mode)
        assert naive.fits(result.cost, case.budget)
        assert not naive.fits(result.cost + np.delete(case.cost, result.indices), case.budget).any()
        assert abs(result.diversity - naive.expected(case, result.exposure)) <= case.tolerance


def test_the_random_baseline_follows_its_seed(karate):
    picks = [fd.solve(karate, 5, method="random", seed=seed).selected for seed in (0, 0, 1)]
    assert picks[0] == picks[1] != picks[2]


def test_the_random_baseline_is_independent_of_a_synthetic_graph_with_its_seed():
    net = fd.datasets.synthetic("elections")
    values = [fd.solve(net, 188, method="random", seed=seed).diversity for seed in range(4)]
    assert values[0] < 1.2 * max(values[1:])
