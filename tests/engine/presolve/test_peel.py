"""The peel and the relaxed problem, at any prices, against every choice."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastdiv.engine.presolve.peel import Prices, peel
from fastdiv.engine.presolve.relaxed_problem import _covering_moves
from fastdiv.engine.settings import DEFAULT
from fastdiv.kernels.peel import FALL, MADE, RISE, neighbour_shifts, no_shifts
from fastdiv.runtime.clock import Clock
from tests import naive
from tests.cases import cases, responding_case, seeded_case
from tests.engine.problems import adjacency_of, problem_of

any_case = st.one_of(
    cases(),
    cases("continuous").filter(lambda case: case.exposure.size < 6),
    st.builds(responding_case, st.integers(0, 10**6), st.sampled_from(["flip", "continuous"])),
)
# Multiples of a usual gain per cost. They may be negative, huge, or in the wrong order.
any_price = st.sampled_from([0.5, 1, 0.2, 2, 0, -1, 1e6, -1e6])


def peeled_at(problem, low, high):
    cost = problem.budget.cost[problem.budget.affordable]
    usual = problem.typical(problem.linear) / max(cost.mean() if cost.size else 1, 1)
    return peel(
        problem,
        Prices(*np.outer([low, high], np.full(problem.size, usual))),
        DEFAULT.working_set,
        Clock(),
    )


def every_choice(problem):
    masks = np.array(list(product([False, True], repeat=problem.size)), bool)
    return [mask for mask in masks.reshape(2**problem.size, -1) if problem.budget.fits(mask)]


@given(case=cases(), seed=st.integers(0, 100))
def test_the_kernel_sums_positive_and_negative_terms_apart(case, seed):
    n, rng = case.exposure.size, np.random.default_rng(seed)
    shifts, nodes = no_shifts(n), np.flatnonzero(rng.random(n) < 0.7)
    shifts[:, :3] = rng.normal(size=n)[:, None] * [1, 0, 0] + rng.random((n, 3)) * [0, 1, -1]
    sums = neighbour_shifts(adjacency_of(case.weights).graph, nodes, shifts)
    terms = case.weights[nodes, :, None] * shifts[:, [RISE, FALL]]
    expected = case.weights[nodes] @ shifts[:, MADE], terms.clip(0).sum((1, 2))
    assert np.allclose(sums[:, [MADE, RISE]].T, expected, rtol=0, atol=case.tolerance)
    assert np.allclose(sums[:, FALL], terms.clip(max=0).sum((1, 2)), rtol=0, atol=case.tolerance)


def check_relaxed(case, problem, peeled):
    relaxed = problem.relaxed(peeled, DEFAULT.working_set)
    gain_of_outsiders = np.where(peeled.open | peeled.made, 0, peeled.worth)
    best = -np.inf
    for chosen in every_choice(problem):
        inside, value = relaxed.project(chosen), problem.value(chosen)
        best = max(best, value)
        if relaxed.keeps_value(chosen):
            assert relaxed.value(inside) == pytest.approx(value, abs=case.tolerance)
            assert relaxed.budget.fits(inside)
            assert np.array_equal(relaxed.expand(inside), chosen)
        elif not peeled.placeholders.size:  # Else the value is reached only at the better ends.
            left_out = chosen & ~relaxed.expand(inside)
            most = relaxed.value(inside) + gain_of_outsiders[left_out].sum()
            assert most >= value - case.tolerance
    assert naive.relaxed_optimum(relaxed) >= best - case.tolerance
    assert relaxed.round_down(naive.relaxed_optimum(relaxed)) >= best - case.tolerance
    return relaxed


@given(any_case, any_price, any_price)
def test_the_relaxed_problem_is_never_below_the_true_one(case, low, high):
    problem = problem_of(case)
    check_relaxed(case, problem, peeled_at(problem, low, high))


@pytest.mark.parametrize("responding", [False, True])
def test_placeholders_keep_the_bound_and_the_budget(responding):
    found = 0
    for seed in range(150):
        case = responding_case(seed, "continuous")
        case = case if responding else seeded_case(seed, (3, 6), "continuous")
        problem = problem_of(case)
        peeled = peeled_at(problem, 0, (0, 0.1, 0.5)[seed % 3])
        if peeled.placeholders.size:
            relaxed, found = check_relaxed(case, problem, peeled), found + 1
            linked = np.diff(relaxed.graph.indptr) > 0
            assert linked.sum() <= peeled.open.sum()
            if relaxed.size <= 10:
                assert all(problem.budget.fits(relaxed.expand(c)) for c in every_choice(relaxed))
    assert found >= 15


@pytest.mark.parametrize("mode", ["flip", "continuous"])
def test_sensible_prices_decide_moves_both_ways(mode):
    counts = np.zeros(3)
    for seed in range(60):
        peeled = peeled_at(problem_of(seeded_case(seed, (8, 30), mode)), 0.5, 0.8)
        counts += peeled.open.sum(), peeled.made.sum(), (~peeled.open & ~peeled.made).sum()
    assert counts.min() > 20


@pytest.mark.parametrize("unit", [1, 2**40])
def test_one_covering_move_is_as_good_as_any_set_that_it_stands_for(unit):
    rng, case = np.random.default_rng(0), seeded_case(1, (5, 6))
    case.weights = np.abs(np.sign(case.weights))
    case.exposure, case.cost, case.budget = (
        np.ones(5),
        np.array([1, *[40.0 * unit] * 4]),
        100 * unit,
    )
    problem = problem_of(case)
    cost = np.ceil(rng.uniform(0.5, 30, 10) * unit)
    worth = problem.grid * np.ceil(rng.uniform(0.5, 1, 10) * cost / unit)
    costs, worths = _covering_moves(cost, worth, problem.budget.capacity, problem.grid, 1.1)
    for subset in map(np.array, product([False, True], repeat=10)):
        if 0 < cost[subset].sum() <= problem.budget.capacity:
            assert worths[costs <= cost[subset].sum()].max() >= worth[subset].sum()
    assert (worths / costs).max() <= 1.15 * (worth / cost).max() + problem.grid / costs.min()
