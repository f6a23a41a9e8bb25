"""Every format and shape keeps who reads whom, and what a file says of its direction counts."""

import gzip
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given

import fastdiv as fd
from fastdiv.graph.direction import DROPPED
from tests.feed_cases import FOLLOWS, Case, assert_follows, cases, few, from_edges

ARCS = [(1, 2), (1, 3), (2, 1), (4, 1), (4, 3), (5, 2), (5, 6), (5, 4), (6, 3)]
SIDE = dict(zip(range(1, 7), "aabbab", strict=True))
GRAPH = nx.DiGraph(ARCS)
FRAME = nx.to_pandas_adjacency(GRAPH, list(SIDE), dtype=int)
EDGES = pd.DataFrame(ARCS, columns=["source", "target"])


def lines(form, rows=ARCS):
    return "".join(form.format(*row) + "\n" for row in rows)


def text(content):
    return lambda path: path.write_text(content)


def node_link(graph):
    links = [{"source": i, "target": j} for i, j in graph.edges]
    nodes = [{"id": node} for node in graph]
    return text(json.dumps({"directed": graph.is_directed(), "nodes": nodes, "links": links}))


NAMED = [(i, *[*GRAPH[i], "", "", ""][:3]) for i in SIDE]
ALL_PAIRS = [(i, j, int((i, j) in ARCS)) for i in SIDE for j in SIDE]
DIRECTED = {
    "plain.txt": text(lines("{} {}")),
    "turned.csv": text("to,from\n" + lines("{1},{0}")),
    "roles.csv": text("kind,followee,follower\n" + lines("x,{1},{0}")),
    "gephi.csv": text("Source,Target,Type\n" + lines("{},{},Directed")),
    "out.konect": text("% asym unweighted\n" + lines("{} {}")),
    "edges.parquet": lambda path: EDGES[["target", "source"]].to_parquet(path),
    "edges.jsonl": lambda path: EDGES.to_json(path, orient="records", lines=True),
    "edges.xlsx": lambda path: EDGES.to_excel(path, index=False),
    "pairs.csv": text("from,to,tie\n" + lines("{},{},{}", ALL_PAIRS)),
    "matrix.csv": FRAME.to_csv,
    "columns_in_another_order.csv": FRAME.iloc[:, ::-1].to_csv,
    "lists.adjlist": lambda path: nx.write_adjlist(GRAPH, path),
    "survey.csv": text("id,friend1,friend2,friend3\n" + lines("{},{},{},{}", NAMED)),
    "cells.csv": text("id,friends\n" + lines('{},"{}"', [(i, list(GRAPH[i])) for i in SIDE])),
    "sparse.mtx": lambda path: scipy.io.mmwrite(path, sp.coo_array(FRAME.values)),
    "dense.mtx": lambda path: scipy.io.mmwrite(path, FRAME.values),
    "columns.npz": lambda path: sp.save_npz(path, sp.csc_array(FRAME.values)),
    "dense.npy": lambda path: np.save(path, np.asfortranarray(FRAME.values)),
    "a.mat": lambda path: scipy.io.savemat(path, {"A": sp.csc_matrix(FRAME.values * 1.0)}),
    "a.gml": lambda path: nx.write_gml(GRAPH, path),
    "a.graphml": lambda path: nx.write_graphml(GRAPH, path),
    "a.gexf": lambda path: nx.write_gexf(GRAPH, path),
    "a.json": node_link(GRAPH),
    "arcs.net": text("*Vertices 6\n*Arcs\n" + lines("{} {}")),
    "matrix.net": text("*Vertices 6\n*Matrix\n" + lines("{} " * 6, FRAME.values)),
}
PATH = nx.path_graph([1, 2, 3])
UNDIRECTED = {
    "a.gml": lambda path: nx.write_gml(PATH, path),
    "a.graphml": lambda path: nx.write_graphml(PATH, path),
    "a.gexf": lambda path: nx.write_gexf(PATH, path),
    "a.json": node_link(PATH),
    "a.net": text("*Vertices 3\n*Edges\n1 2\n2 1\n2 3\n"),
    "a.mtx": text("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n"),
    "gset.txt": text("3 2\n1 2 1\n2 3 1\n"),
    "out.konect": text("% sym unweighted\n1 2\n2 1\n2 3\n"),
    "snap.txt": text("# Undirected graph: a.txt\n1 2\n2 1\n2 3\n"),
    "gephi.csv": text("Source,Target,Type\n1,2,Undirected\n2,1,Undirected\n2,3,Undirected\n"),
    "triangle.csv": text(",1,2,3\n1,0,,\n2,1,0,\n3,0,1,0\n"),
}
XML_NODES = '<node id="1"/><node id="2"/><node id="3"/>'
MIXED = {  # An arc from 1 to 2, and an edge without direction between 2 and 3.
    "a.net": "*Vertices 3\n*Arcs\n1 2 1\n*Edges\n3 2 4\n",
    "a.csv": "Source,Target,Type,Weight\n1,2,Directed,1\n3,2,Undirected,4\n",
    "a.graphml": f'<graphml><graph edgedefault="undirected">{XML_NODES}<edge source="1" target="2" '
    'directed="true"/><edge source="3" target="2"/></graph></graphml>',
    "a.gexf": f'<gexf><graph defaultedgetype="directed"><nodes>{XML_NODES}</nodes><edges><edge '
    'source="1" target="2"/><edge source="3" target="2" type="mutual"/></edges></graph></gexf>',
    "a.json": '{"options": {"type": "mixed"}, "nodes": [{"key": 1}, {"key": 2}, {"key": 3}], "edges'
    '": [{"source": 1, "target": 2}, {"source": 3, "target": 2, "undirected": true}]}',
}


def read(path, case, **options):
    nodes = pd.DataFrame({"id": list(case.side), "side": list(case.side.values())})
    return fd.read(path, nodes=nodes, exposure="side", **case.options | options)


def unweighted(arcs, feed):
    side = {node: SIDE[node] for node in sorted({*np.ravel(arcs).tolist()})}
    return Case([(*arc, 1) for arc in arcs], side, feed, "max", False)


@pytest.mark.parametrize("name", DIRECTED)
def test_the_direction_survives(tmp_path, name):
    DIRECTED[name](path := tmp_path / name)
    case = unweighted(ARCS, "source")
    assert_follows(net := read(path, case), case)
    assert DROPPED not in repr(net)
    assert DROPPED in repr(read(path, case, feed=None))


@pytest.mark.parametrize("name", UNDIRECTED)
def test_an_undirected_file_takes_only_both(tmp_path, name):
    UNDIRECTED[name](path := tmp_path / name)
    case = unweighted(list(PATH.edges), "both")
    assert_follows(read(path, case), case)
    assert DROPPED not in repr(read(path, case, feed=None))
    with pytest.raises(fd.InputError, match=f"{name} is undirected; pass feed='both'"):
        read(path, case, feed="target")


@pytest.mark.parametrize("name", MIXED)
def test_in_a_mixed_file_both_ends_of_an_undirected_edge_read(tmp_path, name):
    (path := tmp_path / name).write_text(MIXED[name])
    weight = 4 if name in ("a.net", "a.csv") else 1
    case = unweighted([(1, 2), (2, 3)], "target")
    case = case._replace(arcs=[(1, 2, 1), (2, 3, weight), (3, 2, weight)])
    assert_follows(read(path, case), case)
    if name == "a.csv":
        big = fd.partition(path, tmp_path / "parts", exposure=case.side, **case.options)
        assert_follows(big, case)


@pytest.mark.parametrize(
    ("head", "noted"),
    [
        ("follower,followee", True),
        ("user_id,follower_id", True),
        ("sender,receiver", True),
        ("# Directed graph: a.txt\n# FromNodeId,ToNodeId", True),
        ("source,target", False),
        ("from,to", False),
        ("follower1,follower2", False),
    ],
)
def test_names_or_a_comment_may_show_a_direction(tmp_path, head, noted):
    (tmp_path / "a.csv").write_text(f"{head}\n1,2\n3,2\n")
    assert (DROPPED in repr(fd.read(tmp_path / "a.csv", exposure=1))) == noted


def test_public_undirected_files_get_no_note(data):
    for name in "CA-GrQc.txt", "gephi_edges.csv", "out.moreno_train_train", "soc-dolphins.mtx":
        assert DROPPED not in repr(fd.read(data / "formats" / name, exposure=1))


@few(30)
@given(cases(dropping=True))
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_dropped_nodes_leave_the_feeds_before_scaling(case):
    edges = pd.DataFrame(case.arcs, columns=["source", "target", "weight"])
    edges = edges if case.weighted else edges.drop(columns="weight")
    assert_follows(read(edges, case, missing="drop", format="edges"), case)


def test_a_negative_weight_is_named_by_its_line(tmp_path):
    (tmp_path / "a.csv").write_text("from,to,weight\n1,2,1\n2,3,-4\n")
    with pytest.raises(fd.InputError, match="line 3; feed= takes no negative weights"):
        fd.read(tmp_path / "a.csv", exposure=1, feed="both")


def test_a_saved_network_takes_no_feed(tmp_path):
    from_edges(FOLLOWS).save(path := tmp_path / "a.fdv")
    assert_follows(fd.read(path, acceptance=0.5), FOLLOWS)
    (tmp_path / "a.fdv.gz").write_bytes(gzip.compress(path.read_bytes()))
    fd.partition(EDGES, tmp_path / "parts", exposure=1)
    for saved in path, [path], tmp_path / "a.fdv.gz", tmp_path / "parts":
        with pytest.raises(fd.InputError, match=r"saved|partition|fastdiv"):
            fd.read(saved, feed="target")
