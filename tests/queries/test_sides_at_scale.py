"""Three or more sides on thousands of nodes: band graphs, real graphs, seeds and interruptions."""

from functools import cache

import numpy as np
import pytest
from scipy.sparse import csgraph

import fastdiv as fd
from benchmarks.reference import graph
from fastdiv.engine.presolve import working_set
from fastdiv.engine.search import restarts
from tests.queries.test_sides import check, in_parts
from tests.runtime.test_interrupts import press_ctrl_c
from tests.side_cases import SideCase, band_case, band_optimum

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

_LIMITS = {"include": [5, 900, 901], "exclude": list(range(100, 400, 3))}
BANDS = {
    "unit": {"width": 3, "sides": 3, "budget": 700, "weights": "unit"},
    "real": {"width": 3, "sides": 4, "budget": 60},
    "costs": {"width": 3, "sides": 3, "budget": 150, "weights": "whole", "costs": True},
    "acceptance": {
        "width": 3,
        "sides": 4,
        "budget": 50,
        "chances": "real",
        "to": [0, 3],
        **_LIMITS,
    },
    "quota": {"width": 3, "sides": 3, "budget": 30, "chances": "halves", "quota": {1: 4}},
    "many sides": {"width": 2, "sides": 9, "budget": 40, "costs": True, **_LIMITS},
}


def widest_gap(kind):
    """The budget of "unit" moves over a quarter of the nodes, where both relaxations are looser."""
    return 0.02 if kind == "unit" else 0.005


@cache
def solved_band(kind):
    case = band_case(0, 2500, **BANDS[kind])
    return case, band_optimum(case)


@pytest.mark.parametrize("seed", range(6))
def test_dynamic_programming_agrees_with_enumeration(seed):
    limits = [{}, {"to": [0, 2], "include": [1], "exclude": [2]}, {"quota": {1: 1}}][seed % 3]
    case = band_case(seed, 7, 3, 3, 4, costs=seed > 2, chances=["sure", "real"][seed % 2], **limits)
    assert band_optimum(case) == pytest.approx(case.optimum())


@pytest.mark.parametrize("kind", BANDS)
def test_bands_in_memory(kind):
    case, best = solved_band(kind)
    net, budget = case.network(), case.budget
    result = fd.solve(net, budget, **case.options)
    check(case, result, best)
    assert result.diversity >= 0.9995 * best
    assert result.gap < widest_gap(kind)
    for options in (
        {"method": "i-greedy"},
        {"time_limit": 1e-4},
        {"time_limit": 0.03},
        {"gap": 0.01},
    ):
        check(case, fd.solve(net, budget, **options, **case.options), best)
    for method in "lagrangian", "low-rank":
        bound = fd.upper_bound(net, budget, method=method, **case.options)
        assert best - case.tolerance <= bound < (1 + 4 * widest_gap(kind)) * best


@pytest.mark.parametrize("kind", ["real", "acceptance", "quota", "many sides"])
def test_exact_proves_bands(kind):
    case, best = solved_band(kind)
    result = fd.solve(case.network(), case.budget, method="exact", **case.options)
    check(case, result, best, proves=True)


@pytest.mark.parametrize("kind", BANDS)
def test_bands_in_parts(kind, tmp_path, monkeypatch):
    case, best = solved_band(kind)
    net = in_parts(case, tmp_path, part_size=3000)
    result = fd.solve(net, case.budget, **case.options)
    check(case, result, best)
    assert result.diversity >= 0.9995 * best
    assert result.gap < widest_gap(kind)
    check(case, fd.solve(net, case.budget, time_limit=0.02, **case.options), best)
    monkeypatch.setattr(working_set, "_has_room", lambda problem, entries, moves: moves <= 20)
    with pytest.warns(UserWarning, match="only those that fit were searched"):
        narrowed = fd.solve(net, case.budget, **case.options)
    check(case, narrowed, best)
    assert narrowed.diversity >= 0.98 * best


def test_a_small_dense_core_gets_the_low_rank_bound(data):
    """On the third largest campus, the linear bound is near, but stalls at 0.04%."""
    five = graph("facebook-5")
    campus = csgraph.connected_components(five.to_scipy())[1]
    kept = np.flatnonzero(campus == np.argsort(-np.bincount(campus))[2])
    net = fd.Network(five.to_scipy()[kept][:, kept], five.exposure[kept].astype(int), sides="all")
    assert fd.solve(net, "1%").gap < 1e-4


@pytest.fixture(scope="module")
def three_sides(hard):
    """A synthetic graph on which a budget of 150 cannot be proved."""
    side = np.where(hard.exposure > 0, 2, np.arange(hard.n_nodes) % 2)
    return SideCase(hard.to_scipy(), side, 3, np.ones(hard.n_nodes), 150)


@pytest.fixture(scope="module")
def untimed(three_sides):
    return fd.solve(three_sides.network(), 150, seed=5)


def test_a_seed_gives_one_answer_on_any_threads(three_sides, untimed):
    assert not untimed.optimal
    for threads in 1, 3:
        again = fd.solve(three_sides.network(), 150, seed=5, threads=threads)
        assert (again.exposure == untimed.exposure).all()
        assert again.upper_bound == untimed.upper_bound


def assert_valid(case, result, other):
    assert case.allows(result.exposure)
    assert result.diversity == case.index(result.exposure) > result.initial_diversity
    assert result.upper_bound >= other.diversity
    assert other.upper_bound >= result.diversity
    assert not result.optimal


@pytest.mark.parametrize("limit", [1e-4, 0.3])
@pytest.mark.parametrize("options", [{}, {"threads": 1}, {"method": "exact"}], ids=str)
def test_a_time_limit_gives_an_answer_and_a_valid_bound(three_sides, untimed, options, limit):
    result = fd.solve(three_sides.network(), 150, time_limit=limit, **options)
    assert_valid(three_sides, result, untimed)


def test_ctrl_c_makes_auto_return_its_best(three_sides, untimed, monkeypatch):
    monkeypatch.setattr(restarts.Annealer, "_run_round", press_ctrl_c)
    with pytest.warns(UserWarning, match="interrupted"):
        result = fd.solve(three_sides.network(), 150)
    assert result.interrupted
    assert_valid(three_sides, result, untimed)


@pytest.mark.parametrize(
    ("name", "k", "optimum"),
    [
        ("books", 1, 94),
        ("books", 3, 136),
        ("books", 10, 246),
        ("mps", 6, 6727),
        ("lastfm", 76, 9001),
        ("lastfm", 229, 13634),
    ],
)
def test_optima_of_real_graphs_are_proved(data, name, k, optimum):
    if name == "books":  # The data set of that name gives the neutral books a side.
        net = fd.read(data / "books/polbooks.gml", exposure="value", sides="all", node_id="id")
    else:
        net = fd.datasets.load(name)
    result = fd.solve(net, k)
    assert (result.cut, result.optimal, result.cost) == (optimum, True, k)
