import networkx as nx
import pandas as pd
import pytest

import fastdiv as fd

NODES = """id,party,name,zip,age,score,account
c,R,NA,01234,30,0.5,1234567890123456789
a,D,=1+1,98765,,1.25,
b,D,,11111,NA,2,7
lonely,,Lee,22222,41,3,8
"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\na,b\nb,c\n")
    (tmp_path / "nodes.csv").write_text(NODES)
    options = {"nodes": tmp_path / "nodes.csv", "exposure": "party", "missing": "drop"}
    return lambda **more: fd.read(tmp_path / "edges.csv", **options, **more)


def test_columns_follow_the_kept_nodes_and_lose_nothing(files):
    table = files(attributes=True).attributes
    assert table.index.tolist() == ["c", "a", "b"]
    assert list(table) == ["party", "name", "zip", "age", "score", "account"]
    cells = table.astype(object).where(table.notna(), None).to_dict("list")
    assert cells["name"] == ["NA", "=1+1", None]
    assert cells["zip"] == ["01234", "98765", "11111"]
    assert cells["age"] == [30, None, None]
    assert cells["score"] == [0.5, 1.25, 2]
    assert cells["account"] == [1234567890123456789, None, 7]


def test_columns_are_named_in_any_case_and_an_unknown_one_is_an_error(files):
    assert files().attributes.empty
    assert files(attributes=["Party"]).attributes.Party.tolist() == ["R", "D", "D"]
    assert fd.solve(files(attributes="party"), 1, quota={"D": 0}, by="party").selected == []
    with pytest.raises(fd.InputError, match=r"names 'town', but the nodes have 'party', 'name'"):
        files(attributes=["town"])


def test_a_graph_file_a_frame_and_a_saved_network_give_attributes(files, tmp_path):
    graph = nx.path_graph(["x", "y", "z"])
    nx.set_node_attributes(graph, {"x": "L", "y": "R", "z": "R"}, "side")
    nx.set_node_attributes(graph, {"x": 3, "z": 5}, "posts")
    nx.write_graphml(graph, tmp_path / "net.graphml")
    net = fd.read(tmp_path / "net.graphml", exposure="side", attributes=True)
    assert net.attributes.posts.tolist() == [3, pd.NA, 5]
    net.save(tmp_path / "net.fdv")
    assert list(fd.read(tmp_path / "net.fdv", attributes=["posts"]).attributes) == ["posts"]
    assert list(fd.read(tmp_path / "net.fdv", attributes=True).attributes) == ["side", "posts"]
    own = pd.DataFrame({"rank": [1, 2, 3]}, index=["a", "b", "c"])
    assert files(attributes=own).attributes["rank"].tolist() == [3, 1, 2]


@pytest.mark.parametrize("form", ["frame", "filtered", "csv", "csv twice", "parquet"])
def test_row_numbers_are_no_attribute(tmp_path, form):
    people = pd.DataFrame({"id": list("xabc"), "party": list("RRDD"), "age": [1, 2, 3, 4]})
    nodes = people if form == "frame" else people.iloc[[1, 3, 2]]
    if form.startswith("csv"):
        nodes.to_csv(nodes := tmp_path / "people.csv")
    if form == "csv twice":
        pd.read_csv(nodes).to_csv(nodes)
    if form == "parquet":
        nodes.to_parquet(nodes := tmp_path / "people.parquet")
    edges = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    net = fd.read(edges, nodes=nodes, exposure="party", attributes=True)
    assert list(net.attributes) == ["party", "age"]
