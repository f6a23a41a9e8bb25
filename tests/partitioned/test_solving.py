"""Solves on tiny parts, against brute force, the band oracle and the solve in memory."""

import pickle
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastdiv as fd
from benchmarks.reference import for_mode
from fastdiv.engine.presolve import working_set
from fastdiv.engine.problems import in_files
from fastdiv.engine.settings import DEFAULT
from fastdiv.kernels.peel import no_shifts
from fastdiv.network import data_of
from fastdiv.partitioned import edges_in_files, part_file
from fastdiv.runtime import memory
from tests import tuned
from tests.engine.problems import prices_for
from tests.parts import in_parts
from tests.queries.test_limits import any_limited, check
from tests.queries.test_working_set import BANDS, assert_sound, solved_band

pytestmark = pytest.mark.filterwarnings("ignore:.*(no edges|need more memory)")
MODES = ["flip", "continuous"]


@pytest.mark.parametrize("mode", MODES)
@settings(max_examples=settings().max_examples // 3)
@given(data=st.data(), prices=st.tuples(st.floats(0, 2), st.floats(0, 2)), room=st.integers(0, 4))
def test_against_brute_force(mode, data, prices, room):
    """With all limits: as it comes, peeled at any prices, and with room for only a few moves."""
    problem = data.draw(any_limited(mode))
    case = problem.case
    with TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        net = in_parts(case.network(), folder, part_size=2)
        check(problem, fd.solve(net, case.budget, **problem.options), proves=True)
        for method in "lagrangian", "low-rank":
            bound = fd.upper_bound(net, case.budget, method=method, **problem.options)
            assert bound >= problem.optimum() - case.tolerance

        patch.setattr(in_files, "prices_beside", lambda whole, *_: prices_for(whole, *prices))
        peeled = DEFAULT.but(working_set=tuned.ANY_SIZE)
        check(
            problem,
            tuned.solve(net, case.budget, peeled, method="exact", **problem.options),
            proves=True,
        )
        patch.setattr(working_set, "_has_room", lambda _, entries, moves: moves <= room)
        check(problem, tuned.solve(net, case.budget, peeled, **problem.options), proves=False)


@pytest.mark.parametrize("kind", BANDS, ids=str)
def test_true_optima_of_thousands_of_nodes(kind, tmp_path, monkeypatch):
    (whole, best), mode, budget = solved_band(*kind), kind[0], kind[-1]
    net = in_parts(whole, tmp_path, part_size=1000)
    result = fd.solve(net, budget, mode=mode)
    assert_sound(result, best)
    assert result.diversity >= best - 1e-4 * abs(best)
    assert result.gap < 1e-3
    assert "loading" not in [stage.name for stage in result.stages]
    for limit in (0.001, 0.02, 0.1):
        assert_sound(fd.solve(net, budget, mode=mode, time_limit=limit), best)
    monkeypatch.setattr(working_set, "_has_room", lambda _, entries, moves: moves <= 20)
    with pytest.warns(UserWarning, match="only those that fit were searched"):
        narrowed = fd.solve(net, budget, mode=mode)
    assert_sound(narrowed, best)
    assert narrowed.diversity >= best - 0.02 * abs(best)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("limits", [{}, {"quota": "50%", "include": [7], "exclude": [9]}], ids=str)
def test_the_values_and_proofs_of_the_solve_in_memory(social, big, mode, limits):
    whole = for_mode(social, mode)
    net = big.replace(exposure=whole.exposure)
    swept = fd.sweep(net, [4, 40], mode=mode, **limits)
    for result in *swept, fd.solve(net, "1%", mode=mode, start=swept[0], **limits):
        expected = fd.solve(whole, result.budget, mode=mode, **limits)
        assert (result.diversity, result.optimal) == (expected.diversity, expected.optimal)
        assert result.diversity == fd.diversity(whole, result.exposure)
        assert "loading" not in [stage.name for stage in result.stages]
    assert fd.upper_bound(net, 40, mode=mode, **limits) == swept[1].upper_bound


def test_a_budget_that_leaves_most_nodes_open_loads_the_graph(social, big):
    result = fd.solve(big, "100%", gap=0.2)
    assert "loading" in [stage.name for stage in result.stages]
    assert result.diversity == fd.diversity(social, result.exposure)
    assert result.gap <= 0.2


@pytest.mark.parametrize("kinds", [3, 256, 300])
def test_a_round_gives_the_same_sums_with_a_byte_for_each_node(social, big, monkeypatch, kinds):
    rng, n = np.random.default_rng(0), social.n_nodes
    shifts, nodes = no_shifts(n), np.flatnonzero(rng.random(n) < 0.9)
    kind = np.arange(n) % kinds
    shifts[:, :3] = np.column_stack([kind % 16 - 1, kind // 16, -(kind % 2)])
    assert (edges_in_files._coded(shifts) is None) == (kinds > 256)
    monkeypatch.setattr(edges_in_files, "_FEW_ROWS", 0)
    sums = [data_of(net).adjacency.neighbour_shifts(nodes, shifts) for net in (social, big)]
    assert np.array_equal(*sums)


def test_a_budget_of_0_gathers_nothing(big):
    result = fd.solve(big, 0)
    assert (result.selected, result.optimal) == ([], True)
    assert "loading" not in [stage.name for stage in result.stages]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("budget", ["10%", "100%"])
def test_a_core_that_does_not_fit_gives_a_true_gap(social, big, monkeypatch, mode, budget):
    whole = for_mode(social, mode)
    net, best = big.replace(exposure=whole.exposure), fd.solve(whole, budget, mode=mode, gap=0.05)
    monkeypatch.setattr(memory, "_TRIFLE", 0)
    monkeypatch.setattr(memory, "free", lambda: 700e3 if mode == "flip" else 1400e3)
    with pytest.warns(UserWarning, match="so the gap is wider"):
        result = fd.solve(net, budget, mode=mode)
    assert not result.optimal
    assert result.cost <= result.budget
    assert 0.9 * best.diversity < result.diversity == fd.diversity(whole, result.exposure)
    assert result.upper_bound >= best.diversity
    for call in lambda: fd.solve(net, budget, mode=mode, method="exact"), net.to_network:
        monkeypatch.setattr(memory, "free", lambda: 300e3)
        with pytest.raises(MemoryError, match="needs about"):
            call()


@pytest.mark.parametrize("mode", MODES)
def test_evaluating_explaining_and_measuring(social, big, tmp_path, mode):
    changes = {"exposure": for_mode(social, mode).exposure, "acceptance": 0.5}
    whole, net = social.replace(**changes), big.replace(**changes)
    nodes = np.argsort(-np.diff(social.to_scipy().indptr))[:12].tolist()
    result, expected = fd.evaluate(net, nodes, mode=mode), fd.evaluate(whole, nodes, mode=mode)
    assert result.diversity == pytest.approx(expected.diversity, rel=1e-12)
    assert fd.diversity(net, result.exposure) == fd.diversity(whole, result.exposure)
    table, full = result.explain(), expected.explain()
    assert set(full) - set(table) == {"pagerank", "pagerank_rank", "substitute", "regret"}
    pd.testing.assert_frame_equal(table, full[list(table)])
    pd.testing.assert_frame_equal(result.measures(), expected.measures())
    pd.testing.assert_frame_equal(result.to_frame(), expected.to_frame())
    assert result.by_group().equals(expected.by_group())
    result.to_html(tmp_path / "report.html")
    assert "stand-in" not in (tmp_path / "report.html").read_text().lower()
    assert fd.plot.mixing(result).patches
    for method in "degree", "strength", "echo-chamber", "random":
        assert (
            fd.solve(net, 9, method=method).selected == fd.solve(whole, 9, method=method).selected
        )


def test_what_needs_all_the_edges_says_so(big, tmp_path):
    for call in (
        big.to_scipy,
        big.to_networkx,
        big.largest_component,
        lambda: big.save(tmp_path / "net.fdv"),
        lambda: fd.evaluate(big, [1]).to_networkx(),
        lambda: fd.plot.network(big),
        lambda: fd.cheapest(big, 1e5),
        lambda: fd.upper_bound(big, 5, method="eigenvalue"),
        *(
            lambda m=m: fd.solve(big, 5, method=m)
            for m in ("s-greedy", "i-greedy", "sdp", "glover")
        ),
    ):
        with pytest.raises(fd.InputError, match=r"needs all the edges in memory.*to_network\(\)"):
            call()


def test_a_result_pickles_without_the_edges(big):
    result = fd.solve(big, 40)
    stored = pickle.dumps(result)
    assert len(stored) < 80 * big.n_nodes
    again = pickle.loads(stored)
    assert again.explain().equals(result.explain())
    assert fd.solve(pickle.loads(pickle.dumps(big)), 40).selected == result.selected


def test_a_solve_takes_few_passes(big, monkeypatch):
    read, read_part = [], part_file.read_part
    monkeypatch.setattr(
        part_file, "read_part", lambda *args: read.append(args[1]) or read_part(*args)
    )
    assert fd.solve(big, "1%").optimal
    assert len(read) <= 10 * len(set(read))


def test_progress_shows_the_steps_and_the_rounds(social, tmp_path, capsys):
    net = in_parts(social, tmp_path, 4000, progress=True)
    assert "shuffling: 100%" in capsys.readouterr().err
    fd.solve(net, 40, progress=True).explain()
    assert "round 2" in capsys.readouterr().err
    fd.solve(net, 40)
    assert capsys.readouterr().err == ""
