"""Whole solves on a working set, against brute force and against the band oracle."""

import logging
import tracemalloc
from functools import cache

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from benchmarks.reference import for_mode
from fastdiv.cli import main
from fastdiv.engine.budget import PriceRange
from fastdiv.engine.settings import DEFAULT
from fastdiv.engine.stages import pricing
from tests import band, naive, tuned
from tests.cases import cases, responding_case
from tests.engine.presolve.test_peel import any_price
from tests.engine.problems import prices_for
from tests.objectives import test_responses
from tests.queries.test_conformance import check
from tests.tuned import ALWAYS_PEELED, PRICED


def forcing(monkeypatch, low, high):
    """Peel every problem, at these multiples of a usual gain per cost."""
    monkeypatch.setattr(pricing, "first_prices", lambda core, *_: prices_for(core, low, high))


@pytest.mark.parametrize("mode", ["flip", "continuous"])
@pytest.mark.parametrize("options", [{}, {"backend": "sdp"}, {"backend": "cp-sat"}], ids=str)
@given(data=st.data(), low=any_price, high=any_price)
def test_any_prices_lead_to_the_optimum(monkeypatch, mode, options, data, low, high):
    forcing(monkeypatch, low, high)
    check(
        data.draw(cases(mode)),
        {
            "method": "exact" if options else "auto",
            "mode": mode,
            "settings": ALWAYS_PEELED,
            **options,
        },
    )


@pytest.mark.parametrize("way", PRICED)
@given(data=st.data(), low=any_price, high=any_price)
def test_each_priced_stage_leads_to_the_optimum(monkeypatch, way, data, low, high):
    forcing(monkeypatch, low, high)
    mode = data.draw(st.sampled_from(["flip", "continuous"]))
    check(data.draw(cases(mode)), {"method": "exact", "mode": mode, "settings": PRICED[way]})


@pytest.mark.parametrize("mode", ["flip", "continuous"])
def test_with_acceptance_and_max_shift(monkeypatch, mode):
    for seed in range(64):
        forcing(monkeypatch, *np.random.default_rng(seed).uniform(0, 2, 2))
        test_responses.check(responding_case(seed, mode), {"settings": ALWAYS_PEELED})


@pytest.mark.parametrize("mode", ["flip", "continuous"])
def test_the_oracle_agrees_with_brute_force(mode):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        weights = "signed" if mode == "flip" else "uneven"
        net = band.random_band(rng, 8, 3, weights, "fractions", "mixed")
        case = naive.Case(net.to_scipy().toarray(), net.exposure, net.cost, seed % 7, mode)
        assert band.optimum(net, case.budget, mode) == pytest.approx(naive.optimum(case))


BANDS = [
    ("flip", "uneven", "sides", "unit", 40),
    ("flip", "whole", "sides", "unit", 200),
    ("flip", "signed", "fractions", "unit", 120),
    ("flip", "signed", "sides", "mixed", 150),
    ("flip", "whole", "sides", "mixed", 60),
    ("continuous", "uneven", "fractions", "unit", 80),
    ("continuous", "uneven", "fractions", "mixed", 120),
]


@cache
def solved_band(mode, weights, exposures, costs, budget):
    width = 5 if mode == "flip" else 4
    net = band.random_band(np.random.default_rng(budget), 4000, width, weights, exposures, costs)
    return net, band.optimum(net, budget, mode)


def assert_sound(result, best):
    rounding = 1e-9 * abs(best)
    assert result.cost <= result.budget
    assert result.diversity - rounding <= best <= result.upper_bound + rounding
    assert not result.optimal or result.diversity >= best - rounding
    assert all(step.bound is None or step.bound >= best - rounding for step in result.history)
    assert all(stage.bound is None or stage.bound >= best - rounding for stage in result.stages)


@pytest.mark.parametrize("kind", BANDS, ids=str)
def test_true_optima_of_thousands_of_nodes(kind):
    (net, best), mode, budget = solved_band(*kind), kind[0], kind[-1]
    result = fd.solve(net, budget, mode=mode)
    assert_sound(result, best)
    assert result.diversity >= best - 1e-4 * abs(best)
    assert result.gap < 1e-3
    assert (
        next(stage for stage in result.stages if stage.name == "presolve").edges < net.n_edges / 2
    )
    for limit in (0.001, 0.004, 0.015, 0.05):
        assert_sound(fd.solve(net, budget, mode=mode, time_limit=limit), best)
    for method in ("lagrangian", "low-rank"):
        assert best <= fd.upper_bound(net, budget, method=method, mode=mode) <= 1.03 * best


@pytest.mark.parametrize("kind", BANDS[1::2], ids=str)
@pytest.mark.parametrize(("low", "high"), [(3, 3), (0.05, 0.1), (100, 100)])
def test_a_wrong_range_moves(monkeypatch, kind, low, high):
    (net, best), true_prices = solved_band(*kind), pricing.first_prices

    def wrong(problem, good, settings):
        prices = true_prices(problem, good, settings)
        return prices and PriceRange(low * prices.low, high * prices.high)

    monkeypatch.setattr(pricing, "first_prices", wrong)
    result = fd.solve(net, kind[-1], mode=kind[0])
    assert_sound(result, best)
    assert result.gap < 2e-3


def test_a_free_move_whose_worst_case_is_0_needs_no_second_peel():
    net, best = solved_band(*BANDS[4])
    result = fd.solve(net, 60)
    assert (result.diversity, result.optimal) == (best, True)
    assert [stage.name for stage in result.stages].count("working set") == 1


@pytest.mark.parametrize(("name", "k", "cut"), [("github", 1131, 176_243), ("blogs", 122, 9986)])
def test_one_price_proves_what_the_budget_leaves_open(data, name, k, cut):
    result = fd.solve(fd.datasets.load(name), k)
    assert (result.cut, result.optimal) == (cut, True)


def test_a_wrong_price_is_left_early_and_a_right_one_is_bounded_once(data):
    result = fd.solve(fd.datasets.load("github"), 1884, quota="50%")
    names = [stage.name for stage in result.stages]
    assert names.count("low-rank start") == 2
    assert names.count("certificate") == 1
    assert result.gap < 3e-4


@pytest.mark.parametrize("cost", [1, [1, 2, 3]], ids=["equal", "lumpy"])
def test_many_small_components_are_proved_at_any_costs(cost):
    """Synthetic: 600 random graphs of 10 nodes, whose relaxations are all loose."""
    rng = np.random.default_rng(0)
    graph = sp.block_diag([np.triu(rng.random((10, 10)) < 0.5, 1) for _ in range(600)])
    result = fd.solve(fd.Network(graph + graph.T, 1, cost=rng.choice(np.ravel(cost), 6000)), 201)
    assert result.optimal
    assert min(stage.moves for stage in result.stages) < 3000


def test_sweep_cheapest_and_exact_use_it():
    net, best = solved_band(*BANDS[0])
    proved, swept = fd.solve(net, 40, method="exact"), fd.sweep(net, [20, 40])[1]
    cheapest = fd.cheapest(net, best * (1 - 1e-12))
    assert (proved.optimal, cheapest.cost) == (True, 40)
    for result in proved, swept, cheapest:
        assert_sound(result, best)
        assert min(stage.edges for stage in result.stages) < net.n_edges / 4


def test_continuous_mode_never_holds_the_fourfold_graph():
    net = for_mode(fd.datasets.synthetic(n_nodes=20_000), "continuous")
    target = fd.solve(net, 200, mode="continuous").diversity
    tracemalloc.start()
    try:
        fd.sweep(net, [100, 200], mode="continuous")
        fd.cheapest(net, target, mode="continuous")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 48 * net.n_edges  # The fourfold graph alone takes 96 bytes an edge.


def test_the_stages_are_reported_and_logged(hard, caplog, capsys):
    fd.solve(hard, 150)
    assert not caplog.records
    with caplog.at_level(logging.INFO, "fastdiv"):
        result = fd.solve(hard, 150)
    assert result.stages[0]._fields == ("name", "seconds", "moves", "edges", "value", "bound")
    assert result.stages[0][2:4] == (hard.n_nodes, hard.n_edges)
    assert result.stages[-1][4:] == (result.diversity, result.upper_bound)
    assert 0 < sum(stage.seconds for stage in result.stages) <= result.seconds
    assert [stage.value for stage in result.stages] == sorted(s.value for s in result.stages)
    for stage, record in zip(result.stages, caplog.records, strict=True):
        assert (record.name, record.levelno) == ("fastdiv", logging.INFO)
        assert record.message.startswith(
            f"{stage.name}: {stage.moves:,} moves, {stage.edges:,} edges"
        )
        assert f"value {stage.value:,.0f}, bound {stage.bound:,.0f}" in record.message
    assert tuple(capsys.readouterr()) == ("", "")
    assert [stage.name for stage in fd.solve(hard, 9, method="i-greedy").stages] == ["i-greedy"]


def test_verbose_prints_the_stages_to_standard_error(capsys):
    for flags, count in (["--verbose"], 1), ([], 0), (["--verbose"], 1):
        assert main(["solve", "karate", "--budget", "9", *flags]) == 0
        out, err = capsys.readouterr()
        assert (err.count("greedy: 34 moves, 78 edges"), "greedy" in out) == (count, False)


def test_a_peel_of_what_dominance_leaves_keeps_the_optimum():
    net, budget = fd.datasets.synthetic(n_nodes=50_000), 80
    result = tuned.solve(net, budget, DEFAULT.but(working_set={"min_work": 500}))
    moves = {stage.name: stage.moves for stage in reversed(result.stages)}
    assert moves["presolve"] < moves["working set"] < net.n_nodes / 100
    plain = tuned.solve(net, budget, DEFAULT.but(skip=("dominance", "working set")))
    assert plain.optimal
    assert result.optimal
    assert_sound(result, plain.diversity)
