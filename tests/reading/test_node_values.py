"""Joining a graph to its nodes' exposures and costs."""

import math

import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from tests.reading.advice import answers
from tests.reading.views import edges, exposures

EDGES = "from,to\n1,2\n2,3\n3,4\n"
SPLIT = {1: -1, 2: 1, 3: 1, 4: -1}


@pytest.mark.parametrize(
    ("nodes", "options"),
    [
        ('"1","a"\n"2","b"\n"3","b"\n"4","a"\n', {}),
        ("1 0\n2 1\n3 1\n4 0\n", {}),
        ("id,x\n1.0,FALSE\n2.0,TRUE\n3.0,true\n4.0,False\n", {}),
        ("id,x\n1,FALSE\n2,TRUE\n3,true\n4,False\n", {"sides": {True: 1, False: -1}}),
        ("id,x\n1,1\n2,2\n3,3\n4,1\n", {"sides": {1: -1, 2: 1, 3: 1}}),
        ("id,x\n1,1.0\n2,2.0\n3,3.0\n4,1.0\n", {"sides": {"1": -1, "2": 1, "3": 1}}),
        ("id,x\n1,NA\n2,EU\n3,EU\n4,NA\n", {"sides": {"NA": -1, "eu": 1}}),
        ("id,x\n1,1\n2,7\n3,7\n4,1\n", {"rescale": (1, 7)}),
        ("Id,Label,x\n1,ann,a\n2,bob,b\n3,cy,b\n4,dee,a\n", {}),
        ("Id,Label,x\n11,1,a\n12,2,b\n13,3,b\n14,4,a\n", {"exposure": "X"}),
        ("rank,konto,x\n4,1,a\n3,2,b\n1,3,b\n2,4,a\n", {"exposure": "x", "node_id": "konto"}),
        ("1,u,a\n2,v,b\n3,w,b\n4,x,a\n", {"exposure": "column3"}),
        ("1,user\n2,vendor\n3,vendor\n4,user\n", {}),
        ("Vertex,ID,x\n1,3,a\n2,4,b\n3,1,b\n4,2,a\n", {"exposure": "x"}),
        ("id,x\n1,a\n2,b\n3,b\n4,a\n1,A\n", {}),
        (pd.DataFrame({"x": list("abba")}, pd.RangeIndex(1, 5, name="id")).to_parquet(), {}),
        (pd.DataFrame({"id": [1.0, 2, 3, 4], "x": [False, True, True, False]}).to_parquet(), {}),
    ],
    ids=range(17),
)
def test_nodes_tables(read, nodes, options):
    net = read(EDGES, nodes, **options)
    assert exposures(net) == SPLIT
    assert net.nodes.dtype == np.int64


@pytest.mark.parametrize(
    ("nodes", "options", "message"),
    [
        ("id,x\n1,R\n2,D\n3,I\n4,R\n", {}, "nodes.csv, column 'x'.*'D', 'I', 'R'.*sides="),
        ("id,x\n1,R\n2,D\n3,I\n4,R\n", {"sides": {"R": 1, "D": -1}}, "no entry.*'I'"),
        ("id,x\n1,1\n2,4\n3,7\n4,2\n", {}, r"line 3.*rescale=\(1, 7\)"),
        ("id,x\n1,1\n2,4\n3,9\n4,2\n", {"rescale": (1, 7)}, "9.0 at .*line 4"),
        ("id,x\n1,.1\n2,-.4\n3,o.5\n4,1\n", {}, "'o.5' at .*line 4"),
        ("id,x\n1,a\n2,b\n3,b\n4,a\n2,a\n", {}, "line 6.*twice.*'a' here and 'b' at line 3"),
        ("id,x\n1,a\n2,b\n3,\n", {}, "2 of 4 nodes: 3, 4.*line 4.*missing='drop'"),
        ("id,x\n11,a\n12,b\n", {"missing": "neutral"}, "No node of the graph"),
        ("id,x,y\n1,a,b\n", {}, "exposure= .*'x', 'y'"),
        ("id,x,y\n1,a,b\n", {"exposure": "z"}, "'z' names no column.*'id', 'x', 'y'"),
        ("id,x,x\n1,a,b\n", {"exposure": "x"}, "2 columns are named 'x'"),
        ("rank,konto,x\n4,1,a\n3,2,b\n1,3,b\n2,4,a\n", {"exposure": "x"}, "node_id="),
        ("id,c\n1,1\n2,-1\n3,1\n4,1\n", {"exposure": 1, "cost": "c"}, "-1.0 at .*line 3"),
        ("id,c\n1,1\n2,\n3,1\n4,1\n", {"exposure": 1, "cost": "c"}, "no cost for 1 .*line 3"),
    ],
)
def test_faults_are_located(read, nodes, options, message):
    with pytest.raises(fd.InputError, match=message):
        read(EDGES, nodes, **options)


def test_missing_exposures_are_dropped_or_made_neutral(read):
    nodes = "id,x,cost\n2,1,3\n1,0,inf\n3,N/A,\n"
    net = read(EDGES, nodes, exposure="x", cost="Cost", missing="drop")
    assert (exposures(net), edges(net)) == ({2: 1, 1: -1}, {(1, 2): 1})
    assert net.cost.tolist() == [3, math.inf]
    assert "dropped: 2 (3, 4)" in repr(net)
    assert "edges dropped with them: 2" in repr(net)
    net = read(EDGES, nodes, exposure="x", missing="neutral")
    assert (exposures(net), net.n_edges) == ({2: 1, 1: -1, 3: 0, 4: 0}, 3)


def test_scores_of_one_sign_need_a_scale(read):
    found = answers("one half of the scale", read, EDGES, "id;x\n1;0,5\n2;1\n3;0,75\n4;0,5\n")
    assert [net.exposure.tolist() for net in found] == [[0, 1, 0.5, 0], [0.5, 1, 0.75, 0.5]]


def test_a_text_id_in_one_file_makes_all_ids_text(read):
    net = read("1,2\n", "id,x\n1,a\n2,b\n02,a\n")
    assert (net.nodes.tolist(), edges(net)) == (["1", "2", "02"], {("1", "2"): 1})


def test_a_first_node_with_no_edge_is_no_header(read):
    net = read("ann,bob\nbob,cy\n", "zed,R\nann,D\nbob,R\ncy,D\n")
    assert net.nodes.tolist() == ["zed", "ann", "bob", "cy"]


def test_values_from_the_caller(read):
    for given in (SPLIT, pd.Series(SPLIT), {str(node): side for node, side in SPLIT.items()}):
        assert exposures(read(EDGES, exposure=given)) == SPLIT
    net = read(EDGES, exposure=[0, -1, 1, 1, -1], cost={4: 5, 3: 4, 2: 3, 1: 2, 0: 1})
    assert (exposures(net), net.cost.tolist()) == ({0: 0, **SPLIT}, [1, 2, 3, 4, 5])
    assert read(EDGES, "id\n4\n3\n2\n1\n", exposure=[1, 0, 0, -1], cost=2).cost.sum() == 8
    assert exposures(read(EDGES, exposure={1: "a", 2: "b", 3: None}, missing="drop")) == {
        1: -1,
        2: 1,
    }
    with pytest.raises(fd.InputError, match=r"line 4: .* lacks the id 4.*mapping"):
        read(EDGES, exposure=[-1, 1, 1, -1])
    with pytest.raises(fd.InputError, match="pass nodes="):
        read(EDGES, exposure="party")
