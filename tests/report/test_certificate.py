"""A certificate is written for any result, states the user's problem, and confirms the solver."""

import pickle
from contextlib import nullcontext
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv import checker
from fastdiv.engine.multipliers.relaxing import Relaxer
from fastdiv.queries import targets
from fastdiv.queries.solve import carry_out
from fastdiv.runtime import memory
from fastdiv.runtime.interrupts import stopping_when
from tests import band, side_cases
from tests.certificates import WAYS, solved, stated, written
from tests.feed_cases import few

seeds = st.integers(0, 2**32)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("certificate") / "plan.npz"


def assert_agrees(result, verdict, arrays):
    """The solver is exact on so few nodes, so the file must state a problem with its optimum."""
    value, optimum, tolerance = stated(arrays)
    assert result.diversity == pytest.approx(value, abs=tolerance)
    assert result.diversity == pytest.approx(optimum, abs=100 * tolerance)
    assert verdict.diversity == pytest.approx(value, abs=tolerance)
    assert (verdict.budget, verdict.cost) == (result.budget, result.cost)
    assert verdict.upper_bound >= optimum - tolerance
    return tolerance


@pytest.mark.parametrize("way", WAYS)
@given(seed=seeds)
def test_two_sides_are_checked_to_the_optimum(path, way, seed):
    verdict, arrays = written(result := solved(seed), path, way)
    tolerance = assert_agrees(result, verdict, arrays)
    assert verdict.upper_bound <= result.diversity + 1e5 * tolerance
    assert verdict.optimal or not arrays["units"][0] > 1e6 * tolerance or way != "default"
    assert fd.verify(path, result._network) == verdict


@pytest.mark.parametrize("way", ["default", "peeled", "screened"])
@given(seed=seeds)
def test_several_sides_get_a_true_bound(path, way, seed):
    verdict, arrays = written(result := solved(seed, labels=True), path, way)
    assert_agrees(result, verdict, arrays)
    assert fd.verify(path, result._network) == verdict


@pytest.mark.parametrize("option", ["plain", "weights", "acceptance", "feeds", "limits"])
def test_the_checker_confirms_the_bound_of_a_screened_core(path, monkeypatch, option):
    rng, roots = np.random.default_rng(0), []
    graph = fd.datasets.synthetic(n_nodes=3000, n_edges=30_000).to_scipy()
    if option == "weights":
        graph = (upper := sp.triu(graph)).multiply(rng.lognormal(size=upper.shape[0]))
    net = fd.Network(
        graph,
        rng.integers(12, size=3000),
        sides="all",
        acceptance=rng.random(3000) if option == "acceptance" else None,
        feed="both" if option == "feeds" else None,
    )
    limits = {"include": [5], "exclude": list(range(9, 3000, 7)), "to": [0, 1, 2, 3, 4]}
    result, root = fd.solve(net, 30, **limits if option == "limits" else {}), Relaxer.root
    monkeypatch.setattr(Relaxer, "root", lambda self: roots.append(root(self)) or roots[-1])
    verdict, arrays = written(result, path, "screened")
    assert np.max(arrays.get("0.rank", 0)) == (option == "limits")  # Only exclusion gives a rank.
    assert arrays["0.share"].shape[0] > net.n_edges / 2
    gain = result.diversity - result.initial_diversity
    assert verdict.upper_bound - 1e-3 * gain <= roots[0].bound <= result.diversity + 0.05 * gain


@few(40)
@given(seed=seeds)
def test_a_core_that_is_not_factorised_gets_a_true_bound(path, seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checker, "DENSE", 1)
        verdict, arrays = written(result := solved(seed), path, "one price")
    assert_agrees(result, verdict, arrays)
    assert verdict.risk < 1e-9
    assert not (verdict.risk and verdict.optimal)


@few(60)
@given(seed=seeds, labels=st.booleans(), method=st.sampled_from(["random", "degree", "s-greedy"]))
def test_a_poor_plan_gets_a_true_bound(path, seed, labels, method):
    verdict, arrays = written(result := solved(seed, labels, method=method), path)
    value, optimum, tolerance = stated(arrays)
    assert (verdict.diversity, result.diversity) == pytest.approx((value, value), abs=tolerance)
    assert verdict.upper_bound >= optimum - tolerance
    assert not verdict.optimal or value >= optimum - 100 * tolerance


@pytest.mark.parametrize("seed", range(4))
def test_band_graphs_of_thousands_of_nodes_get_true_bounds(path, seed):
    """Dynamic programming knows their optima. The plans are poor, so they hold no bound up."""
    net = band.random_band(np.random.default_rng(seed), 3000, 3)
    options = {"chances": ["sure", "real"][seed % 2], "costs": seed > 1, "include": [7]}
    case = side_cases.band_case(seed, 2000, 2, 3, 40, **options)
    for result, best in [
        (fd.solve(net, 60, method="random"), band.optimum(net, 60)),
        (fd.solve(case.network(), 40, method="random", include=[7]), side_cases.band_optimum(case)),
    ]:
        assert -1e-11 <= result.certify(path).upper_bound / best - 1 <= 0.01


def test_threads_change_no_byte(hard, tmp_path):
    result, paths = fd.solve(hard, 150), [tmp_path / f"{threads}.npz" for threads in (1, 3)]
    assert result.certify(paths[0], threads=1) == result.certify(paths[1], threads=3)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    with pytest.raises(fd.InputError, match="threads"):
        result.certify(paths[0], threads=0)


@pytest.mark.filterwarnings("ignore:no node can be chosen")
@pytest.mark.parametrize(
    "change",
    [
        *({"exposure": x} for x in (0, 1e-40)),
        *({"cost": x} for x in (0, 5e-324, np.pi, 1e100, np.inf)),
        *({"acceptance": x} for x in (0, 1e-200, 1e-8)),
        *({"max_shift": x} for x in (0, 1e-9)),
    ],
    ids=str,
)
@pytest.mark.parametrize("weight", [1, -0.1, 1e100])
def test_extreme_numbers_are_checked_to_the_optimum(karate, path, change, weight):
    net = fd.Network(karate.to_scipy() * weight, karate.exposure).replace(**change)
    result = fd.solve(net, 9 * net.cost[0])
    verdict = result.certify(path)
    assert verdict.optimal
    assert verdict.upper_bound == pytest.approx(result.diversity, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("name", "best"), [("scores", 108), ("feeds", 31.5619247), ("labels", 243)]
)
def test_files_of_version_1_are_verified(name, best):
    """Between them, these files have every array. They are never written again."""
    found = fd.verify(Path(__file__).parents[1] / f"files/certificate1_{name}.npz")
    assert (found.diversity, found.upper_bound, found.optimal) == pytest.approx((best, best, True))


@pytest.mark.parametrize("method", ["exact", "i-greedy", "s-greedy", "sdp", "glover", "pagerank"])
def test_every_method_gets_the_tight_bound(karate, path, method):
    verdict = (result := fd.solve(karate, 9, method=method)).certify(path)
    assert (verdict.diversity, verdict.upper_bound) == (result.diversity, 224)
    assert (verdict.optimal, verdict.solver_gap) == (result.diversity == 224, result.gap)
    assert verdict.gap == pytest.approx(1 - result.diversity / 224)


def test_every_kind_of_result_is_certified(karate, path):
    results = [fd.evaluate(karate, [0, 5]), fd.cheapest(karate, 180, quota="60%")]
    results += [pickle.loads(pickle.dumps(r)) for r in fd.sweep(karate, [0, 3, 34, np.inf])]
    for result in results:
        limits = {"quota": "60%"} if result.cost_bound else {}
        verdict, best = result.certify(path), fd.solve(karate, result.budget, **limits)
        assert (verdict.diversity, verdict.upper_bound) == (result.diversity, best.diversity)
        assert verdict.budget == result.budget


def test_the_file_has_no_ids_labels_or_attributes(path):
    graph = nx.relabel_nodes(nx.karate_club_graph(), "member{}".format)
    net = fd.Network(graph, "club", attributes=["club"])
    verdict = fd.solve(net, 4, quota={"Officer": 1}, by="club", exclude=["member0"]).certify(path)
    assert verdict.problem == "34 nodes, 78 edges, 1 quotas, 0 included, 1 excluded, 0 sides barred"
    with np.load(path) as file:
        assert {file[name].dtype.kind for name in file} <= set("biuf")
    assert not any(word in path.read_bytes() for word in (b"member", b"Officer", b"club"))


def test_another_network_is_refused(karate, path):
    fd.solve(karate, 4).certify(path)
    matrix, side = karate.to_scipy(), karate.exposure
    others = {
        "exposure": karate.replace(exposure=-side),
        "cost": karate.replace(cost=2),
        "acceptance": karate.replace(acceptance=0.5),
        "max_shift": karate.replace(max_shift=1),
        "weight": fd.Network(2 * matrix, side),
        "degree": fd.Network(matrix[::-1, ::-1], side),
        "feeds": fd.Network(matrix, side, feed="both"),
        "sides": fd.Network(matrix, side, sides=[-1, 1, 2]),
    }
    for name, net in others.items():
        with pytest.raises(fd.InputError, match=f"another network, as '{name}' differs"):
            fd.verify(path, net)
    with pytest.raises(fd.InputError, match=r"must be a fastdiv\.Network"):
        fd.verify(path, matrix)


def test_what_is_not_covered_is_refused_by_name(karate, tmp_path, monkeypatch):
    import pandas as pd

    (path := tmp_path / "plan.npz").write_text("older")
    with pytest.raises(fd.InputError, match="mode='continuous'"):
        fd.solve(karate, 4, mode="continuous").certify(path)
    edges = pd.DataFrame(np.transpose(karate.to_scipy().nonzero()), columns=["source", "target"])
    parts = fd.partition(edges, tmp_path / "parts", exposure=karate.exposure)
    for call in fd.solve(parts, 4).certify, lambda path: fd.verify(path, parts):
        with pytest.raises(fd.InputError, match=r"a certificate needs .* in parts; use to_network"):
            call(path)
    with pytest.raises(fd.InputError, match="folder does not exist"):
        fd.solve(karate, 4).certify(tmp_path / "missing" / "plan.npz")
    result = fd.solve(karate, 4)
    monkeypatch.setattr(memory, "fits", lambda need: False)
    with pytest.raises(MemoryError, match="a certificate needs about"):
        result.certify(path)
    assert path.read_text() == "older"


def test_a_large_core_needs_more_memory(hard, path, monkeypatch):
    verdict = fd.solve(hard, 150).certify(path)
    monkeypatch.setattr(memory, "fits", lambda need: need < 150 * (hard.n_edges + hard.n_nodes))
    with pytest.raises(MemoryError, match="checking a certificate needs about"):
        fd.verify(path)
    np.savez(path, **{name: x for name, x in checker.read(path).items() if name[0] != "0"})
    assert fd.verify(path).upper_bound > verdict.upper_bound


def test_a_plan_that_fails_its_check_leaves_no_file(karate, tmp_path):
    vars(result := fd.solve(karate, 4))["budget"] = 3.0
    with pytest.raises(fd.SolverError, match="passes the budget"):
        result.certify(tmp_path / "plan.npz")
    assert not list(tmp_path.iterdir())


def test_a_false_claim_of_the_solver_is_not_confirmed(karate, path):
    result = fd.solve(karate, 9, method="degree")
    vars(result).update(method="auto", optimal=True, upper_bound=result.diversity)
    verdict = result.certify(path)
    assert (verdict.optimal, verdict.solver_gap, verdict.upper_bound) == (False, 0, 224)


@pytest.mark.parametrize("heavy", [1e12, 1e15, 1e17])
def test_a_heavy_edge_hides_no_better_plan(path, heavy):
    net = fd.Network.from_edges([0, 2, 2], [1, 3, 4], [1, -1, 1, 1, 1], weight=[heavy, 1, 1])
    verdict = fd.evaluate(net, [3]).certify(path)
    assert (verdict.optimal, verdict.upper_bound >= 4 * heavy + 8) == (False, True)


def test_a_stop_request_gives_a_looser_bound(hard, path):
    result = fd.solve(hard, 150)
    for context, tight in (nullcontext(), True), (stopping_when(lambda: True), False):
        with context:
            verdict = result.certify(path)
        assert verdict.upper_bound >= result.diversity
        assert verdict.gap <= 1.5 * result.gap or not tight


def test_a_result_says_whether_its_bound_is_certain(karate, hard):
    chance, certain = fd.solve(hard, 150), fd.solve(karate, 9, method="glover")
    assert (chance.risk, chance.to_dict()["risk"], "risk 1e-09)" in str(chance)) == (
        1e-9,
        1e-9,
        True,
    )
    assert (certain.optimal, certain.risk, "certain)" in str(certain)) == (False, 0, True)
    assert (fd.solve(karate, 4).risk, fd.evaluate(karate, [0]).risk) == (0, None)
    assert [result.risk for result in fd.sweep(hard, [1, 150])] == [0, 1e-9]


def test_a_bound_by_chance_proves_no_budget_least(karate, monkeypatch):
    def by_chance(objective, budget, *rest, **options):
        outcome = carry_out(objective, budget, *rest, **options)
        return outcome._replace(proved=False, certain=False) if budget < 4 else outcome

    monkeypatch.setattr(targets, "carry_out", by_chance)
    result = fd.cheapest(karate, 180)
    assert (result.cost, result.cost_bound, result.optimal, result.risk) == (4, 4, False, 1e-9)


def test_the_report_says_what_was_checked(karate, hard, path):
    def text(result):
        result.to_html(page := path.with_suffix(".html"))
        return " ".join(page.read_text().split('id="sure"')[1].split("</section>")[0].split())

    best, chance, own = fd.solve(karate, 4), fd.solve(hard, 150), fd.evaluate(karate, [0, 33])
    assert "That is certain" in text(best)
    assert "That rests on a random test" in text(chance)
    for result in best, chance, own:
        assert "No certificate of this plan was checked" in text(result)
        verdict = result.certify(path)
        found = (
            "reaches a higher index" if verdict.optimal else f"passes {verdict.upper_bound:,.0f}"
        )
        assert f"It found that no plan within the budget {found}. That check is certain" in text(
            result
        )
        copy = pickle.loads(pickle.dumps(result))
        assert copy.to_dict()["checked"]["upper_bound"] == verdict.upper_bound
        assert "checked" in str(copy)


@pytest.mark.parametrize(
    ("name", "budget"),
    [
        *(("karate", k) for k in (4, 9)),
        *(("books", k) for k in (10, 20)),
        *(
            (name, k)
            for name in ("blogs", "debate", "retweets", "github")
            for k in ("0.1%", "1%", "3%")
        ),
        ("gun_control", "1%"),
        ("blogs", "10%"),
        ("facebook", "0.1%"),
        *(("lastfm", k) for k in ("1%", "3%")),
    ],
)
def test_the_checker_confirms_the_proofs_on_real_graphs(data, path, name, budget):
    result = fd.solve(fd.datasets.load(name), budget)
    verdict = result.certify(path)
    assert (result.optimal, verdict.optimal, verdict.upper_bound) == (True, True, result.diversity)


@pytest.mark.parametrize(
    ("name", "budget", "variant"),
    [
        ("facebook", "1%", "plain"),
        ("github", "5%", "plain"),
        ("gun_control", "5%", "quota"),
        ("github", "1%", "quota"),
        ("blogs", "1%", "costs"),
        ("retweets", "2%", "feeds"),
        ("debate", "3%", "responses"),
        ("blogs", "3%", "limits"),
        ("lastfm", "1%", "feeds"),
        ("lastfm", "1%", "limits"),
    ],
)
def test_the_checker_confirms_the_gaps_on_real_graphs(data, path, name, budget, variant):
    net, rng, options = fd.datasets.load(name), np.random.default_rng(0), {}
    if variant == "quota":
        options = {"quota": "50%"}
    elif variant == "costs":
        net = net.replace(cost=rng.lognormal(size=net.n_nodes))
    elif variant == "feeds":
        sides = net.sides if isinstance(net.sides, list) else None
        net = fd.Network(net.to_scipy(), net.exposure, sides=sides, feed="both")
    elif variant == "responses":
        net = net.replace(acceptance=rng.random(net.n_nodes), max_shift=0.5)
    elif variant == "limits":
        hubs = fd.solve(net, 8).selected
        options = {"include": [*hubs[:2], *np.setdiff1d(net.nodes, hubs)[:3]], "exclude": hubs[2:]}
    result = fd.solve(net, budget, **options)
    verdict = result.certify(path)
    assert verdict.diversity == pytest.approx(result.diversity, rel=1e-12)
    assert verdict.gap <= max(1.5 * result.gap, 1e-4)
