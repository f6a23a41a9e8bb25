"""The peel, the priced core and the return to the budget, at any prices, against every choice."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from fastdiv.engine.bounds import lagrangian
from fastdiv.engine.bounds.low_rank.standalone import low_rank_bound
from fastdiv.engine.budget import Price
from fastdiv.engine.presolve.one_price import free_core
from fastdiv.engine.presolve.peel import peel
from fastdiv.engine.presolve.working_set import WorkingSet
from fastdiv.engine.settings import DEFAULT
from fastdiv.kernels.peel import FALL, MADE, RISE, neighbour_shifts, no_shifts
from fastdiv.runtime.clock import Clock
from tests.cases import cases, responding_case, seeded_case
from tests.engine.problems import adjacency_of, budget_of, prices_for, problem_of, start
from tests.tuned import ALWAYS_PEELED

any_case = st.one_of(
    cases(),
    cases("continuous").filter(lambda case: case.exposure.size < 6),
    st.builds(responding_case, st.integers(0, 10**6), st.sampled_from(["flip", "continuous"])),
)
any_price = st.sampled_from([0.5, 1, 0.2, 2, 0, 0.05, 1e3])  # Multiples of a usual gain per cost.
seeds = st.integers(0, 10**6)


def with_quotas(case, seed):
    """The case's problem. For every other seed, it has two groups with quotas."""
    problem, rng = problem_of(case), np.random.default_rng(seed)
    if seed % 2:
        return problem
    group, quota = rng.integers(2, size=case.cost.size), rng.choice([0.3, 0.6], 2) * case.budget
    budget = budget_of(case.cost, case.budget, group, quota)
    nodes = np.arange(problem.size) * case.cost.size // problem.size
    return replace(problem.general(), budget=budget.select(nodes))


def peeled_at(problem, low, high):
    return peel(problem, prices_for(problem, low, high), DEFAULT.working_set, Clock())


def any_allowed(budget, seed):
    """A random price that the budget allows."""
    rng, top = np.random.default_rng(seed), budget.prices.high.max()
    price = budget.allowed(Price(rng.uniform(0, top), rng.uniform(0, top, budget.quota.size)))
    assert min(price.overall, price.extra.min(initial=0)) >= 0
    assert np.allclose(price.by_group, price.by_group.clip(*budget.prices), atol=0)
    return price


def optimum(problem):
    return max(map(problem.value, every_choice(problem)))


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


def check_priced(case, problem, peeled, seed=0):
    core = problem.priced_core(peeled)
    bound = optimum(core.at_price(any_allowed(core.budget, seed)))
    for chosen in every_choice(problem):
        against = ~peeled.open & (chosen != peeled.made)
        against[peeled.placeholders] &= ~chosen[peeled.placeholders + 1]
        value = problem.value(chosen)
        assert value + peeled.slack[against].sum() <= bound + case.tolerance + 1e-12 * abs(bound)
        if core.keeps_value(chosen):
            assert core.value(core.project(chosen)) == pytest.approx(value, abs=case.tolerance)
            assert core.budget.fits(core.project(chosen))
            assert np.array_equal(core.expand(core.project(chosen)), chosen)
    if problem.budget.fits(peeled.made):
        assert all(problem.budget.fits(core.expand(chosen)) for chosen in every_choice(core))
    return core


@given(any_case, any_price, any_price, seeds)
def test_no_choice_is_worth_more_than_the_priced_core_less_its_slack(case, low, high, seed):
    problem = with_quotas(case, seed)
    check_priced(case, problem, peeled_at(problem, low, high), seed)


@given(any_case, any_price, any_price, seeds)
def test_both_bounds_on_a_priced_core_hold_for_the_whole(case, low, high, seed):
    problem = with_quotas(case, seed)
    core = problem.priced_core(peeled_at(problem, low, high))
    assume(core.size)
    for bound in lagrangian.bound, low_rank_bound:
        assert optimum(problem) - case.tolerance <= bound(core, DEFAULT, Clock()) < np.inf


@given(any_case, any_price, any_price, seeds)
def test_the_peel_at_one_price_is_exact(case, low, high, seed):
    problem = with_quotas(case, seed)
    core = replace(problem.priced_core(peeled_at(problem, low, high)), steps=())
    assume(core.size)
    price = any_allowed(core.budget, seed)
    free, best = free_core(start(core), core, price, Clock()), optimum(core.at_price(price))
    assert optimum(free) == pytest.approx(best, abs=case.tolerance, rel=1e-12)
    assert free.round_down(best) >= best - case.tolerance - 1e-12 * abs(best)
    assert all(core.budget.fits(free.expand(chosen)) for chosen in every_choice(free)[-8:])


def reopened(problem, low, high, seed):
    """Return a state with one of the best choices, and the core that a priced bound leaves."""
    state, choices = start(problem, ALWAYS_PEELED), sorted(every_choice(problem), key=problem.value)
    state.offer(problem, choices[-1 - seed % min(len(choices), 4)])
    working_set = WorkingSet(state, problem, prices_for(problem, low, high))
    priced = working_set.enter(Clock(), must_copy=False)
    core = priced.problem
    priced.add_bound(optimum(core.at_price(any_allowed(core.budget, seed))), proved=True)
    priced.add_bound(priced.best_value, proved=False)  # A bound by chance must not count.
    if core.size:
        relaxed = core.linear_relaxation(core.no_moves())
        relaxed.advance(30, Clock())
        if core.budget.fits((fixing := relaxed.fixing(priced.prune_threshold)).made):
            core = core.restrict(*fixing)
    return state, working_set.exact_core(core)


@given(any_case, any_price, any_price, seeds)
def test_the_reopened_core_holds_an_optimum_unless_the_incumbent_is_one(case, low, high, seed):
    problem = with_quotas(case, seed)
    state, core = reopened(problem, low, high, seed)
    assert core.budget.prices is None
    best = max(optimum(core), state.best_value)
    assert best == pytest.approx(optimum(problem), abs=case.tolerance + state.tolerance)


def test_reopening_takes_some_peeled_moves_and_not_all():
    again = stay = 0
    for seed in range(40):
        problem = problem_of(seeded_case(seed, (8, 10), "flip"))
        peeled, core = peeled_at(problem, 0.8, 1), reopened(problem, 0.8, 1, seed)[1]
        again += (~peeled.open[core.numbers()]).sum()
        stay += problem.budget.affordable.sum() - core.size
    assert min(again, stay) > 20


@pytest.mark.parametrize("responding", [False, True])
def test_placeholders_keep_the_bound_and_the_budget(responding):
    found = 0
    for seed in range(150):
        case = responding_case(seed, "continuous")
        case = case if responding else seeded_case(seed, (3, 6), "continuous")
        problem = problem_of(case)
        peeled = peeled_at(problem, 0, (0, 0.1, 0.5)[seed % 3])
        if peeled.placeholders.size:
            check_priced(case, problem, peeled)
            found += 1
    assert found >= 15


@pytest.mark.parametrize("mode", ["flip", "continuous"])
def test_sensible_prices_decide_moves_both_ways(mode):
    counts = np.zeros(3)
    for seed in range(60):
        peeled = peeled_at(problem_of(seeded_case(seed, (8, 30), mode)), 0.5, 0.8)
        counts += peeled.open.sum(), peeled.made.sum(), (~peeled.open & ~peeled.made).sum()
    assert counts.min() > 20
