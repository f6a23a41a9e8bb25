import numpy as np
import pytest

import fastdiv as fd
from fastdiv.bounds import low_rank
from fastdiv.clock import Clock
from fastdiv.instance import Instance
from fastdiv.relaxations.low_rank import Certificate
from fastdiv.search.annealing import Recipe, anneal, temperatures
from fastdiv.search.crossover import cross
from tests import naive
from tests.cases import seeded_case


@pytest.fixture(scope="module")
def rich(hard):
    """The hard graph with real weights, costs and exposures."""
    rng, edges = np.random.default_rng(0), hard.to_scipy().tocoo()
    return fd.Network.from_edges(
        edges.row,
        edges.col,
        hard.exposure * rng.random(hard.n_nodes),
        weight=rng.random(edges.nnz),
        cost=rng.uniform(0, 2, hard.n_nodes),
        duplicates="sum",
    )


@pytest.mark.parametrize("budget", [150, 600])
def test_one_seed_gives_one_answer_on_any_threads(hard, rich, budget):
    for net in (hard, rich):
        results = [fd.solve(net, budget, seed=5, threads=threads) for threads in (1, 2, 3)]
        assert len({(tuple(r.selected), r.upper_bound, r.optimal) for r in results}) == 1
        assert results[0].cost <= budget
        assert results[0].diversity >= fd.solve(net, budget, seed=5, method="i-greedy").diversity
        assert 0 < results[0].gap < 0.1


@pytest.mark.parametrize("budget", [3, 100])
def test_continuous_is_never_worse_than_flipping(hard, rich, budget):
    assert fd.solve(rich, budget, mode="continuous").diversity > fd.solve(rich, budget).diversity
    assert fd.solve(hard, budget, mode="continuous").selected == fd.solve(hard, budget).selected


def test_a_bound_from_an_iterative_eigenvalue_never_sets_optimal(hard, monkeypatch):
    assert not next(low_rank.certificates(*relaxed(hard), Clock())).proof
    monkeypatch.setattr(low_rank, "certificates", lambda *_: [Certificate(0.0, 0.0, False)])
    result = fd.solve(hard, 150)
    assert (result.gap, result.optimal) == (0, False)


def relaxed(net):
    problem = Instance(net, "flip").problem(150)
    return low_rank.LowRank(problem, problem.nothing(), np.random.default_rng(0)), problem


def test_no_budget_goes_on_changes_that_add_nothing(hard):
    result = fd.solve(hard, 600)
    assert result.cost <= 300
    assert (result.explain().contribution > 0).all()


def test_annealing_and_crossover_alone_fit_and_find_optima():
    found = total = 0
    for seed in range(300):
        case = seeded_case(seed, (6, 12))
        problem = Instance(case.network(), "flip").problem(case.budget).affordable()
        if problem.size:
            recipe = Recipe(*temperatures(problem), 200, np.random.SeedSequence(seed))
            chosen = anneal(problem, [problem.nothing()], recipe, Clock())
            masks, values = naive.choices(problem)
            other = masks[seed % len(masks)]
            blend = cross(problem, chosen, other, Clock())
            assert problem.fits(chosen)
            assert problem.fits(blend)
            assert problem.value(blend) >= max(problem.value(chosen), problem.value(other))
            found, total = (
                found + (problem.value(chosen) >= values.max() - case.tolerance),
                total + 1,
            )
    assert found >= 0.95 * total
