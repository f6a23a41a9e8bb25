import pickle
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from tests.reading.advice import answers

PATH = np.array([[0, 2, 0], [2, 0, 3], [0, 3, 0]])
SIDES = [1, -1, 0.5]


def dense(net):
    return net.to_scipy().toarray()


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.triu,
        np.float16,
        np.asfortranarray,
        sp.csr_matrix,
        sp.csc_array,
        sp.coo_array,
        sp.lil_array,
        sp.dok_array,
        pd.DataFrame,
        nx.Graph,
        nx.DiGraph,
        nx.MultiGraph,
        lambda matrix: matrix + np.eye(3),
        lambda matrix: igraph.Graph.Weighted_Adjacency(matrix.tolist()),
    ],
)
def test_every_kind_of_graph_gives_the_same_network(convert):
    net = fd.Network(convert(PATH), SIDES)
    assert (net.n_nodes, net.n_edges, net.nodes.tolist()) == (3, 2, [0, 1, 2])
    assert (dense(net) == PATH).all()
    assert fd.diversity(net) == 2 * 4 + 3 * 2.25
    assert (dense(fd.Network(convert(PATH), SIDES, weight=None)) == (PATH > 0)).all()


@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5), st.integers(-2, 3)), max_size=25),
    st.sampled_from(["max", "sum"]),
)
def test_pairs_merge_as_a_dictionary_would(edges, duplicates):
    listed = {}
    for i, j, w in edges:
        if i != j and w != 0:
            listed.setdefault((min(i, j), max(i, j)), []).append(w)
    expected = np.zeros((6, 6))
    for (i, j), weights in listed.items():
        expected[i, j] = expected[j, i] = {"max": max, "sum": sum}[duplicates](weights)
    source, target, weight = np.array(edges, int).reshape(-1, 3).T
    net = fd.Network.from_edges(source, target, np.ones(6), weight=weight, duplicates=duplicates)
    assert net.n_edges == np.count_nonzero(expected) / 2
    assert (dense(net) == expected).all()
    assert net.to_scipy().has_canonical_format


def test_different_weights_of_one_pair_need_a_rule():
    found = answers(r"different weights.* entry \(1, 0\)", fd.Network, [[0, 1], [5, 0]], 1)
    assert [dense(net)[0, 1] for net in found] == [6, 5]
    assert dense(fd.Network([[0, 0.1 + 0.2], [0.3, 0]], 1))[0, 1] == pytest.approx(0.3)


@pytest.mark.parametrize("absent", [None, np.nan])
def test_an_edge_without_a_weight_beside_others_needs_a_default(absent):
    graph = igraph.Graph([(0, 1), (1, 2)], edge_attrs={"weight": [5, absent]})
    for own in (graph, graph.to_networkx()):
        found = answers("1 of 2 edges have no weight", fd.Network, own, 1)
        assert [dense(net)[[0, 1], [1, 2]].tolist() for net in found] == [[5, 1], [5, 0], [1, 1]]
    graph.es["weight"] = absent
    assert dense(fd.Network(graph, 1)).sum() == 4


def test_a_sparse_matrix_means_what_scipy_says():
    untidy = sp.csr_array(([1.0, 0.0, 2.0, 3.0], [1, 2, 1, 0], [0, 3, 4, 4]), shape=(3, 3))
    before = untidy.indices.copy()
    net = fd.Network(untidy, 1)
    assert net.n_edges == 1
    assert (untidy.indices == before).all()
    assert (dense(net) == untidy.toarray()).all()


def test_values_by_node():
    graph = nx.Graph([("b", ("a", 1)), (("a", 1), 7)])
    nx.set_node_attributes(graph, {"b": "Left", ("a", 1): "right", 7: " left"}, "side")
    by_name = fd.Network(graph, "side", cost={7: 3, "b": 1, ("a", 1): np.inf})
    assert by_name.nodes.tolist() == ["b", ("a", 1), 7]
    assert by_name.exposure.tolist() == [-1, 1, -1]
    assert by_name.cost.tolist() == [1, np.inf, 3]
    shuffled = pd.Series([0.5, 1, -1], index=[2, 0, 1])
    assert fd.Network(PATH, shuffled).exposure.tolist() == SIDES


@pytest.mark.parametrize(
    ("labels", "sides", "expected"),
    [
        ([0, 1, 0], None, [-1, 1, -1]),
        ([True, False, True], None, [1, -1, 1]),
        ([2, 1, 2], None, [1, -1, 1]),
        ([0, -1, 1], None, [0, -1, 1]),
        ([1, 1, 1], None, [1, 1, 1]),
        (["R", "D", "I"], {"R": 1, "D": -1, "I": 0}, [1, -1, 0]),
        ([0, 1, 0], {0: 0, 1: 1}, [0, 1, 0]),
    ],
)
def test_labels(labels, sides, expected):
    assert fd.Network(PATH, labels, sides=sides).exposure.tolist() == expected


def test_scores_on_one_side_of_zero_warn():
    with pytest.warns(UserWarning, match="rescale"):
        fd.Network(PATH, [0.1, 0.5, 0.9])


@pytest.mark.parametrize("ids", [["007", "NA", "x"], [2**62 + 1, 5, -3], [2**70, 1, 2]])
def test_edges_from_pandas_keep_their_ids(ids):
    edges = pd.DataFrame({"a": ids[:2], "b": ids[1:], "w": [2, 3]}, index=[9, 4])
    exposure = pd.Series([*SIDES, 0], index=[*ids, type(ids[0])(99)])
    net = fd.Network.from_edges(edges.a, edges.b, exposure, weight=edges.w)
    assert net.nodes.tolist() == exposure.index.tolist()
    assert (dense(net)[:3, :3] == PATH).all()
    assert set(fd.Network.from_edges(edges.a, edges.b, 1).nodes) == set(ids)


def stray_column():
    matrix = sp.csr_array(PATH)
    matrix.indices[-1] = 7
    return matrix


@pytest.mark.parametrize(
    ("graph", "exposure", "options", "cause"),
    [
        (np.ones((2, 3)), 1, {}, "square"),
        ([[0, 1], [1]], 1, {}, "square"),
        ("edges.csv", 1, {}, "fd.read"),
        (np.zeros((0, 0)), 1, {}, "no nodes"),
        (PATH * 1j, 1, {}, "real numbers"),
        (PATH * np.nan, 1, {}, r"weight is nan at graph entry \(0, 0\)"),
        (PATH * 1e200, 1, {}, "at most 1e.100"),
        (stray_column(), 1, {}, "outside 0 to 2"),
        (PATH, [1, np.nan, 1], {}, "nan at node 1"),
        (PATH, [1, None, -1], {}, "None at node 1"),
        (PATH, [1, -1, 2], {}, "out of range is 2 at node 2"),
        (PATH, 2, {}, "sides="),
        (PATH, [1, -1], {}, "2 values for 3 nodes"),
        (PATH, np.ones((3, 1)), {}, "one-dimensional"),
        (PATH, ["R", "D", "I"], {}, "'D', 'I', 'R'.*sides="),
        (PATH, ["R", "D", "I"], {"sides": {"R": 1, "D": -1}}, "no entry.*'I'"),
        (PATH, ["R", "D", "R"], {"sides": {"R": 2, "D": -1}}, "maps 'R' to 2"),
        (PATH, {0: 1, 1: 1}, {}, "no value for 1 of the nodes: 2"),
        (PATH, "party", {}, "attribute"),
        (nx.Graph(PATH), "party", {}, "no node attribute"),
        (nx.Graph(PATH), 1, {"weight": "w"}, "no edge attribute; the graph has 'weight'"),
        (PATH, 1, {"cost": [1, -1, 1]}, "cost is -1.0 at node 1"),
        (PATH, 1, {"cost": np.nan}, "cost is nan"),
        (PATH, 1, {"cost": [1, "2", 1]}, "cost is '2'"),
        (PATH, 1, {"duplicates": "min"}, "max, sum"),
    ],
)
def test_bad_input_names_its_cause(graph, exposure, options, cause):
    with pytest.raises(fd.InputError, match=cause):
        fd.Network(graph, exposure, **options)


@pytest.mark.parametrize(
    ("source", "target", "exposure", "weight", "cause"),
    [
        ([0], [1, 2], 1, None, "1 ids but target has 2"),
        ([0], [3], SIDES, None, "the id 3"),
        ([-1], [1], SIDES, None, "the id -1"),
        (["a"], ["b"], [1, -1], None, "mapping"),
        (["a"], ["b"], {"a": 1}, None, "'b'"),
        (["a"], [None], 1, None, "missing id"),
        (np.array([np.nan]), [1], 1, None, "source is nan"),
        ([0], [1], 1, [1, 2], "2 values for 1 edges"),
    ],
)
def test_bad_edges_name_their_cause(source, target, exposure, weight, cause):
    with pytest.raises(fd.InputError, match=cause):
        fd.Network.from_edges(source, target, exposure, weight=weight)


def test_immutable_and_apart_from_the_callers_arrays():
    matrix, exposure, cost = sp.csr_array(PATH * 1.0), np.array(SIDES), np.ones(3)
    built = fd.Network(matrix, exposure, cost=cost)
    matrix.data[:], matrix.indices[:], exposure[:], cost[:] = 9, 0, 0, 9
    built.to_scipy().data[:] = 9
    for net in (built, pickle.loads(pickle.dumps(built))):
        assert (dense(net) == PATH).all()
        assert (net.exposure.tolist(), net.cost.tolist()) == (SIDES, [1, 1, 1])
        for array in (net.nodes, net.exposure, net.cost):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0
        with pytest.raises(AttributeError, match="immutable"):
            net.exposure = exposure


def test_largest_component():
    exposure = dict(zip("abcdef", [1, 1, -1, 0.5, 1, 1], strict=True))
    net = fd.Network.from_edges(list("acd"), list("bde"), exposure, weight=[1, 2, 3], cost=range(6))
    part = net.largest_component()
    assert part.nodes.tolist() == list("cde")
    assert (part.exposure.tolist(), part.cost.tolist()) == ([-1, 0.5, 1], [2, 3, 4])
    assert (dense(part) == PATH).all()


def test_summaries_keep_labels_as_text():
    net = fd.Network(PATH, ["<script>", "\x1b[2J", "<script>"])
    assert "3 nodes, 2 edges" in repr(net)
    assert "\x1b" not in repr(net)
    assert "&lt;script&gt;" in net._repr_html_()


INPUTS = Path(__file__).parent / "files/inputs"
BY_ID = [-1, -1, 1, 1, -1, 1]
quiet = pytest.mark.filterwarnings("error")


def graph_of(name):
    edges = pd.read_csv(INPUTS / name)
    return nx.from_pandas_edgelist(edges, *edges.columns[:2], edge_attr=True)


@quiet
def test_a_mapping_finds_the_ids_that_igraph_kept_from_networkx():
    graph = igraph.Graph.from_networkx(graph_of("ties0_reversed.csv"))
    net = fd.Network(graph, dict(enumerate(BY_ID)))
    assert (fd.diversity(net), net.nodes.tolist()) == (48, graph.vs["_nx_name"])


@quiet
def test_igraph_indices_still_serve_beside_ids_from_networkx():
    graph = igraph.Graph.from_networkx(graph_of("ties.csv"))
    for exposure in (BY_ID, dict(enumerate(BY_ID))):
        net = fd.Network(graph, exposure)
        assert (fd.diversity(net), net.nodes.tolist()) == (48, list(range(6)))


def test_an_array_for_shuffled_numbers_is_an_error():
    graph = graph_of("ties0_reversed.csv")
    with pytest.raises(fd.InputError, match=r"order, 1, 5, 4.*dict\(enumerate\(exposure\)\)"):
        fd.Network(graph, BY_ID)
    assert fd.diversity(fd.Network(graph, dict(zip(graph, BY_ID, strict=True)))) == 44
    with pytest.raises(fd.InputError, match="cost may go by id"):
        fd.Network(graph, 1, cost=range(6))


@quiet
def test_an_array_that_reads_the_same_either_way_is_quiet():
    assert fd.diversity(fd.Network(graph_of("ties0.csv"), BY_ID)) == 48
    assert fd.diversity(fd.Network(graph_of("ties0_reversed.csv"), [1] * 6)) == 0


@quiet
def test_a_series_goes_by_its_index():
    edges, people = (pd.read_csv(INPUTS / name) for name in ("ties0.csv", "people_shuffled.csv"))
    for party, expected in ((people.party, 44), (people.set_index("id").party, 48)):
        net = fd.Network.from_edges(edges.source, edges.target, party, weight=edges.weight)
        assert fd.diversity(net) == expected


@quiet
@pytest.mark.parametrize("convert", [nx.Graph, igraph.Graph.from_networkx])
def test_weights_under_another_spelling(convert):
    party = pd.read_csv(INPUTS / "people.csv", index_col="id").party
    graph = convert(graph_of("gephi_ties.csv"))
    assert fd.diversity(net := fd.Network(graph, party)) == 48
    assert "weights from 'Weight'" in repr(net)
    assert fd.diversity(fd.Network(graph, party, weight=None)) == 20


@pytest.mark.parametrize(
    ("attributes", "cause", "weights"),
    [
        ({"weight": 1, "Weight": 5}, "different weights under 'weight', 'Weight'", [1, 5]),
        ({"Weight": "5"}, "no numbers under 'weight'.*'Weight'", [1]),
        ({"tie_weight": 5}, "no numbers under 'weight'.*'tie_weight'", [5, 1]),
    ],
)
def test_weights_that_would_not_be_used_are_an_error(attributes, cause, weights):
    found = answers(cause, fd.Network, nx.Graph([(0, 1, attributes)]), 1)
    assert [dense(net)[0, 1] for net in found] == weights


@quiet
def test_a_weight_of_zero_is_no_edge():
    graph = nx.Graph([("a", "b", {"weight": 0}), ("b", "c", {"weight": 2})])
    net = fd.Network(graph, 1)
    assert (net.n_nodes, net.n_edges, net.largest_component().n_nodes) == (3, 1, 2)
    assert dense(fd.Network.from_edges([0, 1], [1, 0], 1, weight=[0, -2]))[0, 1] == -2
    assert fd.Network([[0, 2], [-2, 0]], 1, duplicates="sum").n_edges == 0


@pytest.mark.parametrize("exposure", [1, dict(enumerate(BY_ID))])
def test_ids_as_numbers_and_as_text_are_refused(exposure):
    edges = pd.read_csv(INPUTS / "ties0.csv", dtype={"target": str})
    with pytest.raises(fd.InputError, match='the number 1 and the text "1"'):
        fd.Network.from_edges(edges.source, edges.target, exposure)


@quiet
@pytest.mark.parametrize("index_col", [0, None])
@pytest.mark.parametrize("change", [pd.DataFrame, pd.DataFrame.convert_dtypes])
@pytest.mark.parametrize(
    ("name", "first", "diversity"),
    [("numbered", 1, 48), ("names_norows", "ann", 20), ("names", "ann", 20)],
)
def test_matrices_as_pandas_reads_them(name, first, diversity, change, index_col):
    frame = change(pd.read_csv(INPUTS / f"matrix_{name}.csv", index_col=index_col))
    net = fd.Network(frame, BY_ID)
    assert (net.n_edges, net.nodes[0], fd.diversity(net)) == (7, first, diversity)


def test_columns_are_matched_to_rows_by_label():
    frame = pd.DataFrame(PATH, list("abc"), list("abc"))
    assert (dense(fd.Network(frame[list("cab")], 1)) == PATH).all()


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(PATH, columns=["source", "target", "weight"]),
        pd.DataFrame([[0, 1, 5], [1, 2, 3], [2, 0, 1]], columns=list("abw")),
        pd.DataFrame(PATH, list("abc"), list("xyz")),
        pd.read_csv(INPUTS / "twomode.csv", index_col=0),
    ],
)
def test_other_tables_are_no_matrices(frame):
    with pytest.raises(fd.InputError, match="not the same distinct nodes"):
        fd.Network(frame, 1)
