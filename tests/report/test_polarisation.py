import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.network import data_of
from fastdiv.report.polarisation import mixing
from tests import balance_cases
from tests.cases import make_case
from tests.sided import parties


def by_networkx(weights, exposure):
    """Whole weights become parallel edges, since networkx's assortativity takes no weights."""
    graph = nx.from_numpy_array(weights.astype(int), True, nx.MultiGraph)
    nx.set_node_attributes(graph, dict(enumerate(exposure)), "s")
    sides = [set(np.flatnonzero(np.sign(exposure) == sign)) for sign in (-1, 0, 1)]
    across = nx.cut_size(graph, sides[0], sides[2])
    within = sum(graph.subgraph(side).size() for side in sides)
    return {
        "diversity": exposure @ nx.laplacian_matrix(graph) @ exposure,
        "across": across / graph.size(),
        "e_i_index": (across - within) / (across + within),
        "assortativity": nx.numeric_assortativity_coefficient(graph, "s"),
        "modularity": nx.community.modularity(graph, sides),
        "no_tie_across": np.mean(
            [
                all(exposure[i] * exposure[j] >= 0 for j in graph[i])
                for i in graph
                if graph[i] and exposure[i]
            ]
        ),
        "balance": balance_cases.balances(weights, exposure).mean(),
        "lopsided": balance_cases.lopsided(weights, exposure).mean(),
    }


@pytest.mark.parametrize("weights", ["unit", "whole"])
@pytest.mark.parametrize("exposures", ["sides", "steps", "real"])
def test_measures_agree_with_networkx(weights, exposures):
    case = make_case(np.random.default_rng(3), 40, "flip", 0.1, weights, exposures, "unit", 0.2)
    result = fd.solve(case.network(), case.budget, method="s-greedy")
    table = result.measures()
    assert list(table) == ["before", "after"]
    assert list(table.index) == list(by_networkx(case.weights, case.exposure))
    assert table.before.to_dict() == case.network().measures().to_dict()
    assert table.before.to_dict() == pytest.approx(by_networkx(case.weights, case.exposure))
    assert table.after.to_dict() == pytest.approx(by_networkx(case.weights, result.exposure))


@pytest.mark.parametrize("scale", [1e-100, 1e99])
def test_the_scale_of_the_weights_does_not_matter(karate, scale):
    scaled = fd.Network(karate.to_scipy() * scale, karate.exposure)
    assert scaled.measures().tolist()[1:] == pytest.approx(karate.measures().tolist()[1:])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("weight", "exposure", "undefined"),
    [
        ([1, -1], [1, -1, 1, 1], {"e_i_index", "assortativity", "modularity"}),
        (
            [0, 0],
            [1, -1, 1, 1],
            {"e_i_index", "assortativity", "modularity", "no_tie_across", "balance", "lopsided"},
        ),
        ([1, 3], [0.1, 0.1, 0.1, -1], {"assortativity"}),
        ([1, 1], [1, 0, -1, 1], {"e_i_index"}),
    ],
)
def test_what_is_undefined_is_nan(weight, exposure, undefined):
    found = fd.Network.from_edges([0, 1], [1, 2], exposure, weight=weight).measures()
    assert set(found.index[found.isna()]) == undefined


@given(st.integers(0, 2**32))
def test_views_agree_with_a_loop_over_the_readers_in_all_and_by_group(seed):
    case = balance_cases.seeded(seed)
    result = fd.solve(case.network(), case.budget, method="random", **case.limits)
    group, readers = np.arange(case.exposure.size) % 2, case.reads.any(1)
    groups = result.by_group(group)
    for state, prefix, exposure in (
        ("before", "initial_", case.exposure),
        ("after", "", result.exposure),
    ):
        each = balance_cases.balances(case.reads, exposure, case.sides)
        lopsided = balance_cases.lopsided(case.reads, exposure, case.sides)
        expected = [each.mean(), lopsided.mean()] if readers.any() else [np.nan] * 2
        found = result.measures()[state][["balance", "lopsided"]].tolist()
        assert found == pytest.approx(expected, abs=1e-12, nan_ok=True)
        apart = exposure[:, None] != exposure if case.sides else np.outer(exposure, exposure) < 0
        weights = (
            case.reads / np.where(readers, case.reads.sum(1), 1)[:, None]
            if case.feed
            else case.reads
        )
        if case.feed and not case.sides:
            weights = weights * (exposure != 0)[:, None]
        for label in 0, 1:
            rows, own = weights[group == label], each[group[readers] == label]
            share = (rows * apart[group == label]).sum() / (rows.sum() or np.nan)
            expected = [share, own.sum() / (own.size or np.nan)]
            found = groups.loc[label, [f"{prefix}across", f"{prefix}balance"]].tolist()
            assert found == pytest.approx(expected, abs=1e-12, nan_ok=True)


def test_four_of_five_is_lopsided_and_negative_weights_count_by_their_size():
    for weight in [0.1] * 4, [-3, 3, -3, 3]:
        net = fd.Network.from_edges([0] * 4, [1, 2, 3, 4], [1, 1, 1, 1, -1], weight=weight)
        assert net.measures().lopsided == 4 / 5  # Only node 4 sees both sides in equal shares.
        assert net.measures().balance == pytest.approx((0.64 + 1) / 5)


@pytest.mark.parametrize("labels", [None, "abc"])
def test_parts_have_the_same_measures(karate, tmp_path, labels):
    net = karate.replace(exposure=np.arange(34) % 3, sides="all") if labels else karate
    edges = nx.to_pandas_edgelist(net.to_networkx())
    parts = fd.partition(
        edges, tmp_path / "p", exposure=net.exposure, sides=net.sides, part_size=30
    )
    whole = net.measures(opinions=True).to_dict()
    assert parts.measures(opinions=True).to_dict() == pytest.approx(whole, nan_ok=True)


@given(st.integers(0, 2**32))
def test_opinions_agree_with_a_dense_solve(seed):
    case = balance_cases.seeded(seed)
    case.reads = case.reads / (case.reads.max() or 1) * 10.0 ** (seed % 7 - 2)
    net = case.network()
    result, weights = fd.solve(net, case.budget, method="random"), net.to_scipy().toarray()
    table, laplacian = result.measures(opinions=True).tail(2), np.diag(weights.sum(1)) - weights
    assert list(table.index) == ["opinion_polarisation", "opinion_disagreement"]
    for state, exposure in ("before", net.exposure), ("after", result.exposure):
        z = np.linalg.solve(np.eye(exposure.size) + laplacian, exposure)
        expected = [np.nan] * 2 if case.sides else [z.var() * z.size, z @ laplacian @ z]
        assert table[state].tolist() == pytest.approx(expected, rel=1e-6, abs=1e-9, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "expected"), [("karate", [12.0786, 7.38196]), ("blogs", [146.473, 231.157])]
)
def test_opinions_on_public_graphs(data, name, expected):
    found = fd.datasets.load(name).measures(opinions=True).tolist()[-2:]
    assert found == pytest.approx(expected, rel=4e-6)


@pytest.mark.parametrize("scale", [1e-100, 1e9, 1e15, 1e99])
def test_opinions_at_extreme_weights(scale):
    """Two pairs, one on each side, keep their opinions at any weight. A mixed pair meets."""
    net = fd.Network.from_edges([0, 2, 4], [1, 3, 5], [1, 1, -1, -1, 1, -1], weight=[scale] * 3)
    found = net.measures(opinions=True).opinion_polarisation
    assert found == pytest.approx(4 + 2 / (1 + 2 * scale) ** 2)


def test_opinions_that_rounding_hides_are_refused():
    net = fd.Network.from_edges([0, 1, 2], [1, 2, 3], [1, 1, -1, -1], weight=[1e17, 1, 1e17])
    with pytest.raises(fd.SolverError, match="weights are too large"):
        net.measures(opinions=True)


def test_with_acceptance_only_the_index_is_an_expected_value(karate):
    sure, unsure = (fd.evaluate(karate.replace(acceptance=p), [0]).measures() for p in (1, 0.5))
    assert unsure.after.diversity == sure.loc["diversity"].mean()
    assert unsure.after.tolist()[1:] == sure.after.tolist()[1:]


@pytest.mark.parametrize("labels", ["ab", "abc", "abcdefg"])
@pytest.mark.parametrize("weighted", [False, True])
def test_measures_of_labels_agree_with_networkx(labels, weighted):
    net = parties(labels=labels, weighted=weighted)
    result = fd.solve(net, 3, method="s-greedy")
    graph = nx.from_numpy_array(net.to_scipy().toarray().astype(int), True, nx.MultiGraph)
    for state, side in ("before", net.exposure), ("after", result.exposure):
        nx.set_node_attributes(graph, dict(enumerate(side)), "s")
        across = sum(side[i] != side[j] for i, j in graph.edges())
        members = [set(np.flatnonzero(side == label)) for label in labels]
        alone = [all(side[j] == side[i] for j in graph[i]) for i in graph if graph[i]]
        seen = net.to_scipy().toarray(), np.array([labels.index(x) for x in side]), len(labels)
        assert result.measures()[state].to_dict() == pytest.approx(
            {
                "diversity": 4 * across,
                "across": across / graph.size(),
                "e_i_index": 2 * across / graph.size() - 1,
                "assortativity": nx.attribute_assortativity_coefficient(graph, "s"),
                "modularity": nx.community.modularity(graph, members),
                "no_tie_across": np.mean(alone),
                "balance": balance_cases.balances(*seen).mean(),
                "lopsided": balance_cases.lopsided(*seen).mean(),
            }
        )


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_one_side_in_use_has_no_assortativity():
    found = parties().replace(exposure=["Lab"] * 30).measures()
    assert (list(found.index[found.isna()]), found.no_tie_across) == (["assortativity"], 1)


@pytest.mark.parametrize("sides", [None, "all", list("abc")])
def test_the_histogram_counts_friends_by_weight(sides):
    net = fd.Network.from_edges([0, 0], [1, 2], list("aaba"), weight=[9, 1], sides=sides)
    data = data_of(net)
    assert (3 * mixing(data, data.exposure)).tolist() == [1, 1, *[0] * 8, 1]


@pytest.mark.parametrize("feed", [None, "source"])
def test_neutral_readers_are_left_out_of_the_shares_and_counted(feed, tmp_path):
    """n reads both sides, and the other two read each other."""
    ends = list("nnlr"), list("lrrl")
    net = fd.Network.from_edges(*ends, {"n": 0, "l": -1, "r": 1}, feed=feed)
    assert net.measures().no_tie_across == 0
    assert net.measures().across == (1 if feed else 1 / 3)
    assert mixing(data_of(net), net.exposure)[0] == 0
    result, counted = fd.evaluate(net, []), f"1 neutral {'reader' if feed else 'user'}"
    result.to_html(tmp_path / "report.html")
    assert counted in (tmp_path / "report.html").read_text()
    assert counted in fd.plot.mixing(result).get_xlabel()
    assert not feed or counted in repr(result)
    halfway = fd.evaluate(net.replace(max_shift=1), ["l", "r"])
    assert np.isnan(halfway.measures().after.no_tie_across)
    halfway.to_html(tmp_path / "report.html")
    assert f"{counted} before the change and 3 after it" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("kind", ["scores", "two labels", "three labels", "feeds"])
@pytest.mark.parametrize("seed", range(5))
def test_the_expected_share_across_is_the_mean_over_who_accepts(kind, seed):
    rng = np.random.default_rng(seed)
    values = {"scores": [-1, -0.5, 0, 1], "two labels": ["a", "b"], "feeds": [-1, 0.5, 1]}
    values = values.get(kind, ["a", "b", "c"])
    options = {"sides": values} if "labels" in kind else {"max_shift": 1.25}
    net = fd.Network(
        np.tri(7) * rng.integers(1, 4, (7, 7)),
        rng.permutation((values * 4)[:7]),
        acceptance=rng.random(7),
        feed="source" if kind == "feeds" else None,
        **options,
    )
    result, expected = fd.evaluate(net, [0, 3, 5]), 0
    for accepts in itertools.product([False, True], repeat=3):
        p, exposure = net.acceptance[result.indices], net.exposure.copy()
        exposure[result.indices[list(accepts)]] = result.exposure[result.indices[list(accepts)]]
        expected += (
            np.where(accepts, p, 1 - p).prod() * net.replace(exposure=exposure).measures().across
        )
    assert f"-> {expected:.1%} expected ({result.across:.1%} if all accept)" in repr(result)
