"""Files whose labels stay labels."""

import networkx as nx
import pandas as pd
import pytest

import fastdiv as fd
from tests.reading.advice import answers

EDGES = pd.DataFrame({"source": list("abcd"), "target": list("bcde")})


@pytest.fixture(params=["read", "partition"])
def read(request, tmp_path):
    def read(cells, **options):
        rows = [f"{node},{cell}\n" for node, cell in zip("abcde", cells, strict=True)]
        (path := tmp_path / "nodes.csv").write_text("".join(["id,party\n", *rows]))
        if request.param == "read":
            return fd.read(EDGES, nodes=path, **options)
        fd.partition(EDGES, tmp_path / "graph", nodes=path, **options)
        return fd.load(tmp_path / "graph")

    return read


@pytest.mark.parametrize(
    ("cells", "sides", "expected"),
    [
        ("xxyzy", "all", ["x", "y", "z"]),
        (["10", "10", "9", "2", "9"], "all", [2, 9, 10]),
        (["01", "01", "1", "2", "1"], "all", ["01", "1", "2"]),
        ("11232", [3, 2, 1, 0], [3, 2, 1, 0]),
        (["NA", "NA", "EU", "AS", "EU"], ["NA", "EU", "AS"], ["NA", "EU", "AS"]),
    ],
)
def test_a_column_gives_the_sides(read, cells, sides, expected):
    net = read(cells, sides=sides)
    assert (net.sides, list(map(str, net.exposure))) == (expected, list(cells))
    assert fd.diversity(net) == 12


def test_a_blank_and_a_label_outside_the_list_are_missing(read):
    for cells, sides in (["x", "y", "z", "z", ""], "all"), ("xyzzq", list("xyz")):
        with pytest.raises(fd.InputError, match="missing="):
            read(cells, sides=sides)
        net = read(cells, sides=sides, missing="drop")
        assert (net.sides, net.exposure.tolist()) == (list("xyz"), list("xyzz"))
    with pytest.raises(fd.InputError, match="no side is neutral"):
        read("xyzzq", sides="all", missing="neutral")


def test_an_empty_side_beside_dropped_labels_may_be_a_misspelling(read):
    (net,) = answers("lists 'w', which no node has", read, "xyzzq", sides=[*"xyzw"], missing="drop")
    assert (net.sides, net.n_nodes) == (list("xyzw"), 4)


def test_three_labels_without_sides_advise_it(read):
    with pytest.raises(fd.InputError, match="sides='all'"):
        read("xyzzz")
    with pytest.raises(fd.InputError, match="no max_shift"):
        read("xyzzz", sides="all", max_shift=1)


def test_two_labels_are_remembered(read):
    assert read("RRDDD").sides == {"D": -1, "R": 1}
    assert read("00111").sides == {0: -1, 1: 1}
    assert read("12345", rescale=(1, 5)).sides is None


def test_graph_files_and_typed_tables(tmp_path):
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": 7, "b": 8, "c": 9}, "year")
    nx.write_graphml(graph, tmp_path / "net.graphml")
    assert fd.read(tmp_path / "net.graphml", exposure="year", sides="all").sides == [7, 8, 9]
    people = pd.DataFrame({"id": list("abcde"), "year": [7.0, 8, 9, 9, None]})
    for given in {"nodes": people}, {"exposure": people.set_index("id").year}:
        net = fd.read(EDGES, sides="all", missing="drop", **given)
        assert repr(net.exposure.tolist()) == "[7, 8, 9, 9]"
