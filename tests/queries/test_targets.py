import numpy as np
import pytest

import fastdiv as fd
from fastdiv.queries import targets
from tests import naive
from tests.cases import responding_case


def targets_of(seed, mode):
    """Values that some choice has exactly, and values between those, with their least costs."""
    case, rng = responding_case(seed, mode), np.random.default_rng(seed)
    vectors, spent = naive.offers(case)
    values, spent = naive.expected(case, vectors[spent < np.inf]), spent[spent < np.inf]
    for target in values.max(), rng.choice(values), rng.uniform(values[0], values.max()):
        yield case, target, spent[values >= target - 1e-5 * case.tolerance].min()


@pytest.mark.parametrize("mode", ["flip", "continuous"])
def test_against_brute_force(mode):
    for seed in range(200):
        for case, target, least in targets_of(seed, mode):
            result = fd.cheapest(case.network(), target, mode=mode)
            assert naive.expected(case, result.exposure) >= target - case.tolerance, seed
            assert result.cost == pytest.approx(least), seed
            assert least * (1 - 1e-8) <= result.cost_bound <= least * (1 + 1e-12), seed
            assert result.optimal, seed


@pytest.mark.parametrize("method", ["i-greedy", "s-greedy", "glover", "degree", "random"])
def test_other_methods_reach_the_target_or_say_so_and_their_bound_holds(method):
    reached = 0
    for seed in range(30):
        for case, target, least in targets_of(seed, "flip"):
            try:
                result = fd.cheapest(case.network(), target, method=method)
            except fd.InputError as error:
                assert "was not reached" in str(error)  # noqa: PT017
                continue
            assert result.diversity >= target - case.tolerance
            assert result.cost_bound <= least * (1 + 1e-12) <= result.cost * (1 + 1e-9)
            reached += least > 0
    assert reached > 10


def test_a_target_out_of_reach_gives_the_most_that_can_be_reached(karate):
    with pytest.raises(fd.InputError, match="cannot be reached: the most at any cost is 244"):
        fd.cheapest(karate, 245)
    for bad in (np.nan, np.inf, "100", True):
        with pytest.raises(fd.InputError, match="finite number"):
            fd.cheapest(karate, bad)


def test_a_target_that_is_met_costs_nothing(karate):
    result = fd.cheapest(karate, 40)
    assert (result.selected, result.cost_bound, result.optimal) == ([], 0, True)


def test_without_proofs_it_takes_few_solves_and_brackets_the_cost(hard, monkeypatch):
    known, budgets = fd.solve(hard, 150), []

    def carry_out(encoding, budget, *args, solve=targets.carry_out, **options):
        budgets.append(budget)
        return solve(encoding, budget, *args, **options)

    monkeypatch.setattr(targets, "carry_out", carry_out)
    result = fd.cheapest(hard, known.diversity)
    assert result.upper_bound >= result.diversity >= known.diversity
    assert 130 <= result.cost_bound < result.cost <= 151
    assert not result.optimal
    assert len(budgets) <= 8
    assert f"at least {result.cost_bound:g}" in repr(result)
    assert fd.cheapest(hard, known.diversity - 100, time_limit=0.3).cost < 150


def test_a_quota_that_is_a_share_may_need_a_budget_between_whole_costs(karate):
    result = fd.cheapest(karate, 60, quota="60%")
    assert (result.cost, result.optimal) == (1, True)
    assert result.cost_bound == result.budget == pytest.approx(1 / 0.6)
    assert fd.solve(karate, result.budget, quota="60%").diversity == result.diversity


@pytest.mark.parametrize("method", ["auto", "i-greedy", "degree"])
def test_shares_against_brute_force(method):
    for seed in range(60):
        case, rng = responding_case(seed, "flip"), np.random.default_rng(seed)
        case.cost = np.where(case.exposure == 0, np.inf, case.cost)
        vectors, spent = naive.offers(case)
        vectors, spent = vectors[spent < np.inf], spent[spent < np.inf]
        group, shares = np.arange(case.cost.size) % 2, rng.choice([30, 45, 60, 70, 100], 2)
        paid = np.where(vectors != case.exposure, case.cost, 0)
        needs = np.max([spent, *(paid[:, group == g].sum(1) * 100 / shares[g] for g in (0, 1))], 0)
        values = naive.expected(case, vectors)
        least = needs[values >= (target := rng.choice(values)) - 1e-5 * case.tolerance].min()
        quota = {g: f"{shares[g]}%" for g in np.unique(group).tolist()}
        try:
            result = fd.cheapest(case.network(), target, method=method, quota=quota, by=group)
        except fd.InputError as error:
            assert (method != "auto", "was not reached" in str(error)) == (True, True)  # noqa: PT017
            continue
        assert result.cost_bound <= least * (1 + 1e-12) <= result.budget * (1 + 1e-9), seed
        if method == "auto":
            assert (result.cost_bound, result.budget) == pytest.approx((least, least)), seed
            assert result.optimal, seed
