"""A graph in parts whose sides are labels gives what it gives in memory."""

import pickle

import numpy as np
import pytest

import fastdiv as fd
from tests.parts import assert_same, edge_table
from tests.sided import PARTIES, parties


@pytest.fixture(scope="module", params=[1, 0.5])
def pair(request, tmp_path_factory):
    net, folder = parties(60, weighted=True, acceptance=request.param), tmp_path_factory.mktemp("p")
    values = {"exposure": net.exposure, "sides": "all", "acceptance": request.param}
    fd.partition(edge_table(net), folder, part_size=100, **values)
    return fd.load(folder), net


def test_the_network_and_its_pickle_are_the_same(pair):
    big, net = pair
    for again in big, pickle.loads(pickle.dumps(big)), big.replace(exposure=net.exposure):
        assert_same(again, net)
        assert again.sides == again.to_network().sides == PARTIES
    labels = np.roll(net.exposure, 1)
    assert fd.diversity(big, labels) == fd.diversity(net, labels)


@pytest.mark.parametrize("limits", [{}, {"to": ["Lab", "Con"], "quota": 2, "include": [0]}])
@pytest.mark.parametrize("method", ["auto", "exact", "echo-chamber"])
def test_solves_agree(pair, method, limits):
    found, expected = (fd.solve(each, 4, method=method, **limits) for each in pair)
    assert found.diversity == pytest.approx(expected.diversity)
    assert found.optimal == expected.optimal


def test_sweeps_and_bounds_agree(pair):
    found, expected = ([r.diversity for r in fd.sweep(each, [1, 3])] for each in pair)
    assert found == pytest.approx(expected)
    for method in "auto", "lagrangian", "low-rank":
        assert fd.upper_bound(pair[0], 3, method=method) >= expected[1]


def test_results_agree(pair, tmp_path):
    found, expected = (fd.evaluate(each, {0: "Lab", 2: "SNP", 59: "Green"}) for each in pair)
    assert found.measures().to_numpy() == pytest.approx(expected.measures().to_numpy())
    table = found.explain()
    assert table.equals(expected.explain()[list(table)])
    found.to_html(tmp_path / "report.html")
    assert "Who goes where" in (tmp_path / "report.html").read_text()


def test_a_negative_weight_is_refused_and_leaves_no_files(tmp_path):
    edges = edge_table(net := parties(weighted=True))
    edges.loc[3, "weight"] = -1
    with pytest.raises(fd.InputError, match="no negative weights"):
        fd.partition(edges, tmp_path, exposure=net.exposure, sides="all")
    assert not list(tmp_path.iterdir())
