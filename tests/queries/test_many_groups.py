"""Thousands of sides or of quota groups keep a solve within its time and its memory."""

import tracemalloc

import numpy as np
import pytest

import fastdiv as fd
from fastdiv.engine.search.local import LocalSearch
from fastdiv.kernels.greedy import WORK
from fastdiv.limits import parse_limits
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.runtime.clock import Clock


def with_groups(size, groups, seed, budget, quota):
    rng, net = np.random.default_rng(seed), fd.datasets.synthetic(n_nodes=size, n_edges=4 * size)
    net = data_of(net.replace(cost=rng.uniform(0.5, 2, size)))
    limits = parse_limits(net, quota=quota, by=rng.integers(0, groups, size))
    return objective_of(net, "flip", limits).problem(budget)


def test_a_greedy_step_visits_few_of_many_groups():
    problem = with_groups(20_000, 5000, 0, 2000, 2)
    search = LocalSearch(problem, problem.no_moves()).descend(Clock())
    assert search._state.counts[WORK] < 1500 * search.chosen.sum()


@pytest.mark.parametrize("groups", [1, 2, 7, 8, 9, 60])
@pytest.mark.parametrize("seed", range(3))
def test_the_greedy_steps_are_those_of_a_plain_loop(groups, seed):
    problem = with_groups(150, groups, seed, 40, 50 / groups + 1)
    budget, chosen = problem.budget, problem.no_moves()
    while True:
        key = np.where(chosen, -1, 1) * problem.gains(chosen) / budget.cost
        fits = [not chosen[i] and budget.fits(chosen | (np.arange(150) == i)) for i in range(150)]
        if not (key := key * (chosen if (key[chosen] > 0).any() else fits)).max() > 0:
            break
        chosen[key.argmax()] ^= True
    assert problem.polish(problem.no_moves(), Clock()).tolist() == chosen.tolist()


def test_no_table_of_nodes_and_sides_is_built_without_the_time_for_it():
    rng, n = np.random.default_rng(0), 100_000
    net = fd.datasets.synthetic(n_nodes=n, n_edges=5 * n)
    sides = np.where(rng.random(n) < 0.8, net.exposure > 0, rng.integers(0, 1000, n))
    net = net.replace(exposure=sides, sides="all")
    greedy = fd.solve(net, "10%", method="i-greedy", iterations=1)
    tracemalloc.start()
    try:
        result = fd.solve(net, "10%", time_limit=1)
        assert tracemalloc.get_traced_memory()[1] < 250e6  # One table has 300 MB.
    finally:
        tracemalloc.stop()
    assert result.initial_diversity < result.diversity <= result.upper_bound >= greedy.diversity
