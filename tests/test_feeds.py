"""Networks with feeds agree with a plain loop over readers, and their plans with brute force."""

import itertools
import pickle
from pathlib import Path

import igraph
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.graph import feeds
from fastdiv.network import data_of
from fastdiv.runtime.cores import local_team
from fastdiv.storage import network_file
from tests.feed_cases import FOLLOWS, Case, assert_follows, cases, few, from_edges, heard

FILES = Path(__file__).parent / "files"


@few(60)
@given(cases(), st.booleans())
def test_from_edges(monkeypatch, case, compiled):
    monkeypatch.setattr(feeds, "FEW_ENTRIES", 0 if compiled else 10**6)
    assert_follows(from_edges(case), case)


@few(20)
@given(cases())
def test_graph_objects(case):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(case.side)
    graph.add_weighted_edges_from(case.arcs)
    for given_as in graph, igraph.Graph.from_networkx(graph):
        assert_follows(fd.Network(given_as, case.side, **case.options), case)
    if case.feed == "both":
        undirected = nx.MultiGraph()
        undirected.add_nodes_from(case.side)
        undirected.add_weighted_edges_from(case.arcs)
        assert_follows(fd.Network(undirected, case.side, **case.options), case)


@few(25)
@given(cases(), st.booleans())
def test_the_row_of_a_matrix_is_the_source(case, symmetric):
    dense = np.zeros((len(case.side),) * 2)
    for source, target, weight in case.arcs:
        dense[source, target] += weight
    dense = np.triu(dense, 1) + np.triu(dense, 1).T if symmetric else dense
    case = case._replace(arcs=[(*pair, dense[pair]) for pair in np.ndindex(dense.shape)])
    for form in np.array, sp.csr_array, sp.csc_array, sp.coo_array, sp.csc_matrix:
        assert_follows(fd.Network(form(dense), case.side, **case.options), case)


@pytest.mark.parametrize("feed", ["target", "both"])
def test_the_kernels_on_two_threads_give_what_numpy_does(monkeypatch, feed):
    rng = np.random.default_rng(0)
    source, target = (3000 * rng.random((2, 250_000)) ** 2).astype(int)
    options = {"weight": rng.random(source.size), "duplicates": "sum", "feed": feed}
    with local_team(2):
        compiled = data_of(fd.Network.from_edges(source, target, 1, **options))
    monkeypatch.setattr(feeds, "FEW_ENTRIES", 10**7)
    plain = data_of(fd.Network.from_edges(source, target, 1, **options))
    for own, other in (compiled.graph, plain.graph), (compiled.feeds.graph, plain.feeds.graph):
        assert all(map(np.array_equal, own, other))


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("feed", ["source", "both"])
def test_extreme_weights_keep_their_edges(monkeypatch, feed, compiled):
    monkeypatch.setattr(feeds, "FEW_ENTRIES", 0 if compiled else 10**6)
    weights = [1e100, 1e-300, 5e-324]
    net = fd.Network.from_edges([0, 0, 3], [1, 2, 4], [1, 1, -1, 1, -1], weight=weights, feed=feed)
    assert (net.to_scipy().data > 0).all()
    assert net.to_scipy()[3, 4] == pytest.approx(1 + (feed == "both"))


@few(20)
@given(cases(), st.integers(1, 3), st.sampled_from(["auto", "exact"]))
def test_a_plan_has_the_best_mean_share(case, budget, method):
    shares, best = case.shares(), 0
    for chosen in itertools.combinations(case.side, min(budget, len(case.side))):
        for sides in itertools.product(case.options["sides"], repeat=len(chosen)):
            new = case.side | dict(zip(chosen, sides, strict=True))
            best = max(best, np.mean(heard(shares, new)))
    result = fd.solve(from_edges(case), budget, method=method)
    own = heard(shares, dict(zip(case.side, result.exposure, strict=True)))
    assert result.optimal
    assert (result.across, np.mean(own)) == pytest.approx((best, best))
    assert result.upper_bound == pytest.approx(4 * best * len(shares))
    assert result.measures().after.no_tie_across == np.mean(np.equal(own, 0))
    for row in result.explain().itertuples():
        undone = dict(zip(case.side, result.exposure, strict=True)) | {row.node: row.old_exposure}
        loss = sum(own) - sum(heard(shares, undone))
        assert row.contribution == pytest.approx(4 * loss, abs=1e-9)


@few(15)
@given(cases(), st.sampled_from(["flip", "continuous"]), st.randoms())
def test_a_plan_for_scores_has_the_best_sum_over_readers(case, mode, random):
    shares = case.shares()
    old = {node: random.choice([-1, -0.5, 0, 0.25, 1]) for node in case.side}

    def index(s):
        return sum(x * (s[i] - s[j]) ** 2 for i in shares for j, x in shares[i].items())

    def reach(node):
        return [old[node], -1, 1] if mode == "continuous" else [old[node], -old[node]]

    pairs = itertools.combinations(old, 2)
    best = max(index(old | {i: x, j: y}) for i, j in pairs for x in reach(i) for y in reach(j))
    net = from_edges(case._replace(side=old), sides={x: x for x in old.values()})
    result = fd.solve(net, 2, mode=mode)
    assert (result.diversity, result.upper_bound) == pytest.approx((best, best))
    across = [sum(x for j, x in shares[i].items() if old[i] * old[j] < 0) for i in shares if old[i]]
    assert result.initial_across == pytest.approx(np.mean(across or 0))


def test_the_directed_blogs_graph(data):
    file = data / "blogs/polblogs.gml"
    net, plain = (fd.read(file, exposure="value", feed=feed) for feed in ("source", None))
    assert (net.n_nodes, net.to_networkx().number_of_edges()) == (1490, 19_022)
    for budget, expected in (14, [10.2, 29.1, 30.8]), (44, [10.2, 41.7, 46.5]):
        result, usual = fd.solve(net, budget), fd.evaluate(net, fd.solve(plain, budget).selected)
        shares = result.initial_across, usual.across, result.across
        assert [round(100 * share, 1) for share in shares] == expected


@few(15)
@given(cases())
def test_feeds_are_saved_and_pickled(tmp_path, case):
    net = from_edges(case, acceptance=0.5)
    net.save(tmp_path / "net.fdv")
    for copy in fd.load(tmp_path / "net.fdv"), pickle.loads(pickle.dumps(net)):
        assert_follows(copy, case)
        assert repr(copy) == repr(net)
    assert data_of(net).feeds.entries == pickle.loads(pickle.dumps(data_of(net))).feeds.entries


def test_a_file_with_feeds_has_a_version_that_older_releases_refuse(tmp_path):
    from_edges(FOLLOWS._replace(side=dict.fromkeys(range(6), 1)), sides=None).save(tmp_path / "a")
    assert (tmp_path / "a").read_bytes()[8] == 4
    assert (fd.load(tmp_path / "a").sides, fd.load(tmp_path / "a").feed) == (None, "source")


def test_the_first_file_with_feeds_still_opens():
    net = fd.load(FILES / "version4_feeds.fdv")
    assert_follows(net, FOLLOWS)
    assert net.attributes.name.tolist() == list("uvwxyz")
    assert fd.load(FILES / "release120_labels.fdv").feed is None


@pytest.mark.parametrize(
    "fault",
    [
        {"indices": np.array([1, 2, 0, 0, 2, 6], np.uint32)},
        {"indptr": np.array([0, 6, 6, 6, 6, 6, 6])},
        {"weights": np.array([1.0, 1, 1, 1, 1, -1])},
    ],
)
def test_damaged_feeds_are_refused(tmp_path, fault):
    stored = data_of(from_edges(FOLLOWS)).stored()
    network_file.write(tmp_path / "a", stored._replace(feeds=stored.feeds._replace(**fault)))
    with pytest.raises(fd.InputError, match="damaged: its feeds do not fit"):
        fd.load(tmp_path / "a")


def test_derived_networks_keep_their_feeds():
    net, other = from_edges(FOLLOWS), FOLLOWS._replace(side=dict(enumerate("abbbaa")))
    assert_follows(net.replace(cost=2), FOLLOWS)
    assert_follows(net.replace(exposure=other.side), other)
    assert_follows(net.largest_component(), FOLLOWS._replace(side=dict(enumerate("aabb"))))


@pytest.mark.parametrize("feed", ["source", "target", "both"])
def test_an_exported_graph_has_each_share_in_the_given_direction(feed):
    case = FOLLOWS._replace(feed=feed)
    expected = {(i, j): x for i, own in case.shares().items() for j, x in own.items()}
    for subject in (net := from_edges(case)), fd.solve(net, 1):
        graph = subject.to_networkx()
        graph = graph.reverse() if feed == "target" else graph
        assert nx.get_edge_attributes(graph, "weight") == pytest.approx(expected)


def test_the_summary_the_report_and_the_histogram_speak_of_feeds(tmp_path):
    result = fd.evaluate(net := from_edges(FOLLOWS), [1])
    for text in repr(net), repr(result):
        assert "each edge's source reads its target; 4 of 6 nodes read somebody" in text
        assert "4 times the share of their feed that comes from another side" in text
    assert "43.8% -> 87.5% of a reader's feed on average" in repr(result)
    assert "squared difference" in repr(from_edges(FOLLOWS, sides={"a": 0.5, "b": -1}))
    assert result.to_dict()["feed"] == "source"

    ax = fd.plot.mixing(result)
    before = [bar.get_height() for bar in ax.containers[0]]
    assert (np.flatnonzero(before).tolist(), max(before)) == ([0, 3, 5, 10], 0.25)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("feed from another side (%)", "share of readers")
    plt.close(ax.figure)

    result.to_html(tmp_path / "report.html")
    page = " ".join((tmp_path / "report.html").read_text().split())
    assert "from a reader (its source) to the user whom they read" in page
    assert "feed that comes from the other side goes from 43.8% to 87.5%" in page
    assert "readers who read nobody on the other side goes from 25.0% to 0.0%" in page
    assert "friends across" not in page.lower()
    assert "Ties across" not in page


def test_a_network_in_which_nobody_reads(tmp_path):
    net = from_edges(Case([(0, 0, 1)], dict(enumerate("ab")), "source", "max", False))
    net.save(tmp_path / "a")
    result = fd.solve(fd.load(tmp_path / "a"), 1)
    assert (result.across, net.n_edges, "0 of 2 nodes read" in repr(result)) == (0, 0, True)
    assert np.isnan(net.measures().no_tie_across)


@pytest.mark.parametrize(
    ("graph", "feed", "message"),
    [
        (nx.path_graph(2), "source", "this graph is undirected; pass feed='both'"),
        (igraph.Graph.Ring(3), "target", "this graph is undirected"),
        ([[0, -1], [-1, 0]], "both", r"-1.0 at graph entry \(0, 1\).*feed= takes no negative"),
        (sp.csc_array([[0, -1], [2, 0]]), "source", r"at graph entry \(0, 1\); feed= takes no"),
        (np.eye(2), "reader", "feed='reader' is unknown; choose from source, target, both"),
        (np.eye(2), True, "feed=True is unknown"),
    ],
)
def test_refusals(graph, feed, message):
    with pytest.raises(fd.InputError, match=message):
        fd.Network(graph, 1, feed=feed)


def test_a_negative_weight_is_refused_even_if_a_repeat_outweighs_it():
    with pytest.raises(fd.InputError, match="at edge 1; feed= takes no negative weights"):
        fd.Network.from_edges([0, 0], [1, 1], 1, weight=[2, -1], duplicates="sum", feed="source")
