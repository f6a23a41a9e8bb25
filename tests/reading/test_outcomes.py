"""What was read is checked against what the files hold."""

import json

import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from tests.reading.advice import answers
from tests.reading.views import edges, exposures

EDGES = "from,to\n0,1\n1,2\n2,3\n"
SPLIT = {0: -1, 1: 1, 2: 1, 3: -1}
NAMED = "from,to\nann,bob\nbob,cy\n"
SIDES = {"ann": -1, "bob": 1, "cy": 1}


@pytest.mark.parametrize(
    ("text", "cause", "counts"),
    [
        ("wer,wen\n1,1\n2,2\n3,3\n4,5\n", "equal in most rows", [1]),
        ("from,to,strength\n1,2,5\n2,3,2\n", "'strength' is not used", [7, 2]),
        ("from,to,Tie Weight\n1,2,5\n2,3,2\n", "'Tie Weight' is not used", [7, 2]),
        ("1 2 {'value': 5}\n2 3 {'value': 2}\n", "'value' is not used", [7, 2]),
        ("from,to,is_friend\n1,2,1\n2,3,0\n", "'is_friend' is not used", [1, 2]),
        ("id,party\n" + "".join(f"{i + 2},{i % 2}\n" for i in range(8)), "a table of nodes", [8]),
        ("id,friend1,friend2\n1,2,3\n2,3,\n3,4,\n4,1,\nTotal,10,3\n", "line 6: 'Total'", [5, 7]),
        ("id,friend1,friend2\n1,2,3\n2,3,\n3,4,\n4,about 1,\n", "'about 1' may be no", [4, 5]),
        (NAMED + "Total,cy\n", "line 4: 'Total' may be no node", [2, 3]),
    ],
)
def test_an_outcome_that_does_not_fit_its_input_is_questioned(asks, text, cause, counts):
    assert [sum(found.values()) for found in asks(cause, text)] == counts


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to\n1,1\n2,2\n", "self-loops"),
        ("from,to,weight\n1,2,0\n", "weight 0"),
        ("*Vertices 2\n*Edges\n", "none is listed"),
    ],
)
def test_a_graph_without_edges_is_pointed_out(read, text, cause):
    with pytest.warns(UserWarning, match=f"no edges.*{cause}"):
        assert read(text).n_edges == 0


def test_a_matrix_is_no_edge_list_even_on_request(read):
    with pytest.raises(fd.InputError, match="may be a two-mode matrix"):
        read("a,b,c,d\n0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n", format="edges")


@pytest.mark.parametrize("footer", ["Total,,5", ",Sum,5", "Total,,5\nMean,,2.5"])
def test_a_totals_row_is_no_edge(read, footer):
    net = read(f"from,to,weight\nann,bob,2\nbob,cy,3\n{footer}\n")
    assert (net.n_nodes, edges(net)) == (3, {("ann", "bob"): 2, ("bob", "cy"): 3})


def test_a_totals_row_is_no_node_unless_it_has_edges(read):
    net, kept = answers("line 6: 'Total'", read, EDGES, "id,x\n0,-1\n1,1\n2,1\n3,-1\nTotal,0\n")
    assert (exposures(net), kept.n_nodes) == (SPLIT, 5)
    net = read("from,to\nShell,BP\nTotal,BP\n", "id,x\nShell,-1\nBP,1\nTotal,1\n")
    assert (net.n_nodes, net.n_edges) == (3, 2)


def test_a_weight_of_zero_is_no_edge(read):
    net = read("from,to,weight\n1,2,0\n2,3,-2\n3,2,0\n")
    assert (net.n_nodes, edges(net)) == (3, {(2, 3): -2})


@pytest.mark.parametrize(
    "number",
    ["np.float64(0.5)", "NP.FLOAT32(0.5)", "0x1p-1", "0X1.0P-1", "5.0D-01", "tensor(0.5000)"],
)
def test_numbers_as_programs_write_them(read, number):
    net = read(f"1,2,{number}\n2,3,np.int64(2)\n", f"1,{number}\n2,-1\n3,1\n")
    assert (edges(net), exposures(net)) == ({(1, 2): 0.5, (2, 3): 2}, {1: 0.5, 2: -1, 3: 1})


@pytest.mark.parametrize("name", ["Weight", "weight:double", "Weight (float)", "edge_weight"])
def test_weights_under_another_spelling(read, name):
    assert edges(read(f"from,to,{name}\n1,2,5\n")) == {(1, 2): 5}
    assert edges(read(f"1 2 {{'{name}': 5}}\n")) == {(1, 2): 5}


def test_two_columns_of_weights(read, asks):
    found = asks("different weights under", "from,to,weight,Weight\n1,2,1,5\n")
    assert found == [{(1, 2): 1}, {(1, 2): 5}]
    assert edges(read("from,to,weight,Weight\n1,2,5,5.0\n")) == {(1, 2): 5}


@pytest.mark.parametrize(
    ("graph", "nodes", "cause"),
    [
        (EDGES, "id,x\n1,a\n2,b\n3,b\n4,a\n", "nodes from 0 and the values from 1"),
        ("from,to\n1,2\n2,3\n", "id,x\n0,a\n1,b\n2,a\n", "nodes from 1 and the values from 0"),
        (NAMED, "id,x\nann,a\nbob,b\nCy,a\n", "writes 'cy' where the values have 'Cy'"),
    ],
)
def test_ids_that_disagree_are_not_to_be_dropped(read, graph, nodes, cause):
    with pytest.raises(fd.InputError, match=cause) as caught:
        read(graph, nodes)
    assert "missing=" not in str(caught.value)
    for missing in ("drop", "neutral"):
        (net,) = answers(cause, read, graph, nodes, missing=missing)
        assert (0 in net.exposure) == (missing == "neutral")


def test_two_columns_of_ids(read):
    table = "index,id,x\n0,{},a\n1,{},b\n2,{},b\n3,{},a\n"
    with pytest.raises(fd.InputError, match=r"'id', 'index' may hold.*node_id="):
        read(EDGES, table.format(1, 2, 3, 4), missing="drop")
    by_id, by_index = answers("may hold the ids", read, EDGES, table.format(1, 0, 3, 2))
    assert exposures(by_index) == SPLIT == {i: -x for i, x in exposures(by_id).items()}
    assert exposures(read(EDGES, "# " + table.format(1, 0, 3, 2))) == SPLIT


def test_two_kinds_of_id_in_a_graph_file(read):
    nodes = "".join(f'node [ id {i} name "{(i + 1) % 4}" ]' for i in range(4))
    graph = f"graph [ {nodes} edge [ source 0 target 1 ] ]"
    with pytest.raises(fd.InputError, match="node_id='name' or node_id='id'"):
        read(graph, exposure=SPLIT)
    table = "{},x\n0,a\n1,b\n2,b\n3,a\n"
    assert edges(read(graph, table.format("name"))) == {(1, 2): 1}
    assert edges(read(graph, table.format("id"), node_id="name")) == {(1, 2): 1}
    assert edges(read(graph, table.format("id"), node_id="id")) == {(0, 1): 1}


@pytest.mark.parametrize(
    ("nodes", "options"),
    [
        ("-1\n1\n1\n-1\n", {}),
        ("party\nL\nR\nR\nL\n", {}),
        ("party\nL\nR\nR\nL\n", {"exposure": "party"}),
        ("L\nR\nR\nL\n\n", {}),
        ("I\nR\nR\nL\n", {"sides": {"I": -1, "L": -1, "R": 1}}),
        ("Mr. Hi\nOfficer\nOfficer\nMr. Hi\n", {}),
        ("-1,0\n1,0\n1,0\n-1,0\n", {"decimal": ","}),
        ("# by node\n1\n7\n7\n1\n", {"rescale": (1, 7)}),
        ("*Vertices 4\n1\n2\n2\n1\n", {}),
        ('["L", "R", "R", "L"]', {}),
    ],
)
def test_one_value_a_line(read, nodes, options):
    assert exposures(read(EDGES, nodes, **options)) == SPLIT
    assert exposures(read("1 2\n2 3\n3 4\n", nodes, **options)) == {1: -1, 2: 1, 3: 1, 4: -1}


@pytest.mark.parametrize(
    ("graph", "nodes", "message"),
    [
        (NAMED, "1\n-1\n1\n", "have no numbers"),
        (EDGES, "1\n-1\n1\n", "3 values.*run from 0 to 3"),
        ("1 2\n2 3\n", "1\n-1\n1\n1\n", "from 0 or from 1"),
        (EDGES, "0\n1\n-1\n1\n1\n", "5 values"),
        (EDGES, "1\n\n-1\n1\n1\n", "line 2: an empty line"),
        (EDGES, 'x\n1\n""\n-1\n1\n1\n', "line 3: an empty line"),
        (NAMED, '{"L": ["ann"], "R": ["bob", "cy"]}', "must map each id"),
        (NAMED, '{"ann": 1, "bob": 1, "ann": -1}', "'ann' two values"),
    ],
)
def test_values_that_cannot_be_placed(read, graph, nodes, message):
    with pytest.raises(fd.InputError, match=message):
        read(graph, nodes)


def test_more_values_than_nodes_with_edges(read):
    (net,) = answers("5 values may not fit", read, EDGES, "-1\n1\n1\n-1\n1\n")
    assert exposures(net) == {**SPLIT, 4: 1}


def test_values_in_the_order_of_a_graph_file(read):
    graph = "graph [ node [ id 1 ] node [ id 0 ] edge [ source 0 target 1 ] ]"
    (net,) = answers("may not fit the nodes 1, 0", read, graph, "1\n-1\n")
    assert exposures(net) == {1: 1, 0: -1}
    with pytest.raises(fd.InputError, match="node order, 1, 0"):
        read(graph, exposure=[1, -1])
    assert exposures(read(graph, exposure=[1, -1], node_id="row_order")) == {1: 1, 0: -1}


PEOPLE = pd.DataFrame({"id": list(SIDES), "party": list("LRR"), "price": [1, 2.5, np.inf]})


@pytest.mark.parametrize(
    "nodes",
    [
        PEOPLE,
        PEOPLE.set_index("id"),
        PEOPLE.set_index("id").rename_axis(None),
        PEOPLE.set_axis([7, 3, 9]).astype({"party": "string", "price": "Float64"}),
        PEOPLE.astype({"party": "category", "id": object}),
        PEOPLE.assign(party=[False, True, True], extra=[[1], "a", 2**70]),
    ],
)
def test_a_frame_as_nodes(tmp_path, nodes):
    (tmp_path / "e.csv").write_text(NAMED)
    net = fd.read(tmp_path / "e.csv", nodes=nodes, exposure="party", cost="price")
    assert (exposures(net), net.cost.tolist()) == (SIDES, [1, 2.5, np.inf])


def test_frames_without_a_column_of_ids(tmp_path):
    (path := tmp_path / "e.csv").write_text(EDGES)
    for nodes in (pd.DataFrame({"x": [0, 1, 1, 0]}), pd.Series(SPLIT)):
        assert exposures(fd.read(path, nodes=nodes)) == SPLIT
    with pytest.raises(fd.InputError, match=r"no exposure for 1 .*row 2"):
        fd.read(path, nodes=pd.DataFrame({"x": ["a", "b", None, "a"]}))


@pytest.mark.parametrize(
    ("nodes", "exposure"),
    [
        (json.dumps(SIDES), None),
        (json.dumps(SIDES), "party"),
        *(
            (frame.to_json(orient=orient), "party")
            for frame in (PEOPLE, PEOPLE.set_index("id"))
            for orient in ("columns", "index")
        ),
        (PEOPLE.to_json(orient="records"), "party"),
    ],
)
def test_json_as_nodes(read, nodes, exposure):
    assert exposures(read(NAMED, nodes, exposure=exposure)) == SIDES
