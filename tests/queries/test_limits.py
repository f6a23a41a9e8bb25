"""Quotas, include, exclude and start in every method, against brute force and the band oracle."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastdiv as fd
from benchmarks.reference import QUOTAS, graph, row_id
from fastdiv.queries.options import BASELINES
from tests import band, naive, tuned
from tests.cases import as_quota, cases, responding_case
from tests.queries.test_working_set import assert_sound, forcing
from tests.tuned import ALWAYS_PEELED, NO_SHORTCUTS, SPARSE

MODES = ["flip", "continuous"]


@dataclass
class Limited:
    case: naive.Case
    by: np.ndarray
    quota: dict
    include: list
    exclude: list

    @property
    def options(self):
        limits = {"quota": self.quota, "include": self.include, "exclude": self.exclude}
        return {"mode": self.case.mode, "by": dict(enumerate(self.by)), **limits}

    def allows(self, chosen, budget):
        """For each row of chosen nodes, whether it is within all limits."""
        cost = np.where(chosen, self.case.cost, 0)
        fine = naive.fits(cost.sum(-1), budget) & np.isfinite(cost.sum(-1))
        for group, quota in self.quota.items():
            most = float(quota[:-1]) / 100 * budget if isinstance(quota, str) else quota
            fine &= naive.fits(cost[..., self.by == group].sum(-1), most)
        return fine & chosen[..., self.include].all(-1) & ~chosen[..., self.exclude].any(-1)

    def table(self):
        """The nodes that each offer pays for, and its expected index."""
        case, (vectors, _) = self.case, naive.offers(self.case)
        if case.mode == "flip":
            vectors = vectors[(vectors[:, self.include] == vectors[-1, self.include]).all(1)]
        chosen = vectors != case.exposure
        chosen[:, self.include] = True
        return chosen, naive.expected(case, vectors)

    def optimum(self):
        chosen, values = self.table()
        return values[self.allows(chosen, self.case.budget)].max()


def limited(case, seed, shares=True):
    rng, n = np.random.default_rng(seed), case.exposure.size
    by, role = rng.integers(3, size=n), rng.choice(3, n, p=[0.7, 0.15, 0.15])
    include = np.flatnonzero((role == 1) & np.isfinite(case.cost))
    paid = np.bincount(by[include], case.cost[include], 3)
    free, case.budget = case.budget, case.budget + float(paid.sum())
    quota = {}
    for group in np.unique(by[rng.random(n) < 0.6]).tolist():
        quota[group] = as_quota(
            paid[group] + rng.choice([0, 0.25, 0.5, 0.5, 0.7]) * free, case.cost
        )
        if shares and not paid[group] and rng.random() < 0.3:
            quota[group] = f"{rng.choice([25, 50])}%"
    return Limited(case, by, quota, include.tolist(), np.flatnonzero(role == 2).tolist())


def any_limited(mode, shares=True):
    plain = cases(mode).filter(lambda case: mode == "flip" or case.exposure.size < 7)
    responding = st.builds(responding_case, st.integers(0, 10**6), st.just(mode))
    return st.builds(limited, st.one_of(plain, responding), st.integers(0, 10**6), st.just(shares))


def check(problem, result, proves):
    case, best = problem.case, problem.optimum()
    chosen = np.isin(np.arange(case.exposure.size), result.indices)
    assert problem.allows(chosen, case.budget)
    assert (result.exposure == case.exposure)[~chosen].all()
    assert abs(result.diversity - naive.expected(case, result.exposure)) <= case.tolerance
    assert result.diversity <= best + case.tolerance
    assert result.upper_bound is None or result.upper_bound >= best - case.tolerance
    assert result.optimal or not proves
    assert not result.optimal or result.diversity >= best - case.tolerance


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("method", ["auto", "s-greedy", "i-greedy", "degree", "random"])
@given(data=st.data())
def test_against_brute_force(mode, method, data):
    problem = data.draw(any_limited(mode))
    net, budget = problem.case.network(), problem.case.budget
    check(problem, fd.solve(net, budget, method=method, **problem.options), method == "auto")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("way", ["auto", "sparse", "peeled", "sdp", "cp-sat", "mip"])
@settings(max_examples=settings().max_examples // 2)
@given(data=st.data(), prices=st.tuples(st.floats(0, 2), st.floats(0, 2)))
def test_the_stages_of_larger_problems(monkeypatch, mode, way, data, prices):
    tuning = {"sparse": SPARSE, "peeled": ALWAYS_PEELED}.get(way, NO_SHORTCUTS)
    if way == "peeled":
        forcing(monkeypatch, *prices)
    problem = data.draw(any_limited(mode))
    method = {} if way in ("auto", "sparse", "peeled") else {"method": "exact", "backend": way}
    result = tuned.solve(
        problem.case.network(), problem.case.budget, tuning, **method, **problem.options
    )
    check(problem, result, proves=True)


@pytest.mark.parametrize("way", tuned.PRICED)
@given(data=st.data(), prices=st.tuples(st.floats(0, 2), st.floats(0, 2)), exact=st.booleans())
def test_the_stages_on_a_priced_core(monkeypatch, way, data, prices, exact):
    forcing(monkeypatch, *prices)
    problem = data.draw(st.sampled_from(MODES).flatmap(any_limited))
    options = {"method": "exact" if exact else "auto", **problem.options}
    result = tuned.solve(problem.case.network(), problem.case.budget, tuned.PRICED[way], **options)
    check(problem, result, proves=exact)


@pytest.mark.parametrize("mode", MODES)
@given(data=st.data())
def test_every_bound_holds(mode, data):
    problem = data.draw(any_limited(mode))
    case, best = problem.case, problem.optimum()
    for method in "gerschgorin", "eigenvalue", "rows", "lagrangian", "low-rank":
        bound = fd.upper_bound(case.network(), case.budget, method=method, **problem.options)
        assert bound >= best - case.tolerance


@pytest.mark.parametrize(
    ("method", "mode"), [("sdp", "flip"), ("sdp", "continuous"), ("glover", "flip")]
)
def test_the_papers_relaxations_refuse_quotas_and_honour_the_rest(karate, method, mode):
    for call in fd.solve, fd.upper_bound:
        with pytest.raises(fd.InputError, match=f"'{method}' does not take quota="):
            call(karate, 4, method=method, mode=mode, quota=2)
    for seed in range(16):
        problem = limited(responding_case(seed, mode), seed)
        problem.quota, case = {}, problem.case
        options = {**problem.options, "quota": None, "method": method, "iterations": 5}
        check(problem, fd.solve(case.network(), case.budget, **options), proves=False)


def test_quotas_tighten_the_bounds(karate):
    for method in "auto", "gerschgorin", "eigenvalue", "rows", "lagrangian", "low-rank":
        limited = fd.upper_bound(karate, 6, method=method, quota=1)
        assert limited < fd.upper_bound(karate, 6, method=method)


@pytest.mark.parametrize("mode", MODES)
@settings(max_examples=settings().max_examples // 2)
@given(data=st.data())
def test_sweep(mode, data):
    problem = data.draw(any_limited(mode))
    budgets = [problem.case.budget + more for more in (2, 0, 0.5, 50)]
    for budget, result in zip(
        budgets, fd.sweep(problem.case.network(), budgets, **problem.options), strict=True
    ):
        problem.case.budget = budget
        check(problem, result, proves=False)
        assert result.gap < 1e-9 or result.upper_bound - result.diversity <= problem.case.tolerance


@pytest.mark.parametrize("mode", MODES)
@given(data=st.data(), fraction=st.sampled_from([0.5, 0.9, 0.1]))
def test_cheapest(mode, data, fraction):
    problem = data.draw(any_limited(mode, shares=False))
    case, (chosen, values) = problem.case, problem.table()
    allowed = problem.allows(chosen, np.inf)
    target = fraction * values[allowed].max() + (1 - fraction) * values[allowed].min()
    if np.abs(values[allowed] - target).min() > case.tolerance:
        result = fd.cheapest(case.network(), target, **problem.options)
        least = np.where(chosen, case.cost, 0).sum(1)[allowed & (values >= target)].min()
        assert result.diversity >= target
        assert result.cost_bound <= least * (1 + 1e-9)
        assert result.cost == pytest.approx(least)
        assert problem.allows(np.isin(np.arange(case.cost.size), result.indices), np.inf)


@pytest.mark.parametrize("method", ["auto", "i-greedy", "degree"])
def test_cheapest_finds_the_least_budget_of_which_each_side_takes_its_share(hard, method):
    target = fd.solve(hard, 40, quota="50%", method=method).diversity
    result = fd.cheapest(hard, target, quota="50%", method=method)
    assert result.diversity >= target
    assert result.cost_bound <= result.budget <= 40
    assert (
        max((hard.exposure[result.indices] == side).sum() for side in (-1, 1)) <= result.budget / 2
    )


@pytest.mark.parametrize("method", BASELINES)
def test_a_baseline_passes_over_a_full_group(karate, method):
    free = fd.solve(karate, 34, method=method, quota={1: 2, -1: 3}, include=[16], exclude=[0, 33])
    assert [(karate.exposure[free.indices] == side).sum() for side in (1, -1)] == [2, 3]
    assert 16 in free.selected
    assert not {0, 33} & {*free.selected}
    with pytest.raises(fd.InputError, match="does not take start="):
        fd.solve(karate, 4, method=method, start=[0])


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "options", [{"method": "s-greedy"}, {"method": "i-greedy"}, {"time_limit": 1e-4}], ids=str
)
def test_the_answer_is_no_worse_than_the_start(hard, mode, options):
    net = fd.Network(hard.to_scipy(), hard.exposure * 0.8)
    good = fd.solve(net, 150, mode=mode)
    assert fd.solve(net, 150, mode=mode, **options).diversity < good.diversity
    by_ids = fd.evaluate(net, good.selected, mode=mode)
    for start, value in (good, good.diversity), (good.selected, by_ids.diversity):
        assert fd.solve(net, 150, mode=mode, start=start, **options).diversity >= value - 1e-9
    assert fd.solve(net, 20, mode=mode, start=good, quota=10, **options).cost <= 20


def test_a_budget_may_be_a_share(karate):
    assert fd.solve(karate, "50%").budget == fd.sweep(karate, ["50%"])[0].budget == 17
    assert fd.upper_bound(karate, "12%") == 184


def test_limits_that_contradict_the_budget_are_named(karate):
    for call, budget in (fd.solve, 1), (fd.upper_bound, 1), (fd.sweep, [5, 1]):
        with pytest.raises(fd.InputError, match=r"include= \(3, 4\) cost 2.* budget of 1"):
            call(karate, budget, include=[3, 4])
    with pytest.raises(fd.InputError, match="more than their quota of 1"):
        fd.cheapest(karate, 100, include=[3, 4], quota=1)


@cache
def band_in_two_groups(mode, weights, costs):
    rng = np.random.default_rng(1)
    net = band.random_band(rng, 2500, 3, weights, "fractions", costs)
    fame = abs(net.to_scipy()).sum(1) * rng.lognormal(0, 0.5, net.n_nodes)
    favoured = fame > np.median(fame)
    return net, favoured, band.optimum(net, 50, mode, (np.where(favoured, net.cost, 0), 20))


@pytest.mark.parametrize(
    "kind",
    [("flip", "signed", "unit"), ("flip", "uneven", "mixed"), ("continuous", "uneven", "unit")],
    ids=str,
)
def test_two_groups_of_thousands_of_nodes_against_the_band_oracle(kind):
    net, favoured, best = band_in_two_groups(*kind)
    options = {"mode": kind[0], "by": favoured, "quota": {True: 20}}
    result = fd.solve(net, 50, **options)
    assert_sound(result, best)
    assert result.diversity >= 0.999 * best
    assert result.upper_bound < fd.solve(net, 50, mode=kind[0]).diversity
    assert net.cost[result.indices][favoured[result.indices]].sum() <= 20
    for limit in 0.002, 0.01, 0.05:
        assert_sound(fd.solve(net, 50, time_limit=limit, **options), best)
    for method in "lagrangian", "low-rank":
        assert fd.upper_bound(net, 50, method=method, **options) >= best * (1 - 1e-12)


@pytest.mark.parametrize("row", QUOTAS, ids=row_id)
def test_half_the_budget_for_each_side_on_real_graphs(data, row):
    result = fd.solve(graph(row.dataset), row.k, quota="50%")
    assert 0.9998 * row.best <= result.cut <= row.bound
    assert row.best <= result.upper_bound / 4
    assert result.gap <= 0.001


def test_the_prices_of_groups_of_like_nodes_do_not_swing(data):
    """In a group of nodes of one degree, a slight change of price turns most of them at once."""
    net = graph("facebook")
    rank = np.argsort(np.argsort(net.to_scipy().sum(1), kind="stable"))
    assert fd.solve(net, 800, quota="2%", by=rank * 50 // net.n_nodes).gap < 0.001
