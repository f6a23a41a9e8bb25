"""Matrix Market, Gset, GML, GraphML, GEXF and Pajek."""

import io

import igraph
import networkx as nx
import pytest
import scipy.io

import fastdiv as fd
from tests.reading.views import edges, exposures

WRITERS = [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek]
WEIGHTS = {("007", "Ann & Lee"): 2, ("007", "Zoë"): 0.5}
SIDES = {"Zoë": -1, "007": 1, "Ann & Lee": 1, "alone": -1}
BANNER = "%%MatrixMarket matrix coordinate "


@pytest.fixture
def graph():
    graph = nx.Graph()
    graph.add_nodes_from((node, {"party": "DR"[side > 0]}) for node, side in SIDES.items())
    graph.add_weighted_edges_from((*pair, weight) for pair, weight in WEIGHTS.items())
    return graph


def saved(write, graph):
    write(graph, buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("write", WRITERS)
def test_what_networkx_writes(read, graph, write):
    net = read(saved(write, graph), name="graph", exposure="Party")
    assert (exposures(net), edges(net)) == (SIDES, WEIGHTS)


@pytest.mark.parametrize("form", ["gml", "graphml", "pajek"])
def test_what_igraph_writes_joins_a_table_by_name(read, tmp_path, form):
    graph = igraph.Graph.TupleList([("a", "b", 2), ("b", "c", 0.5)], weights=True)
    graph.vs["id"] = graph.vs["name"] if form == "pajek" else [0, 1, 2]
    graph.write(str(tmp_path / "saved"), form)
    net = read((tmp_path / "saved").read_bytes(), "name,x\nc,R\nb,D\na,R\n", name="graph")
    assert exposures(net) == {"c": 1, "b": -1, "a": 1}
    assert edges(net) == {("a", "b"): 2, ("b", "c"): 0.5}


@pytest.mark.parametrize("write", WRITERS[:3])
def test_truncated_files_are_refused(read, graph, write):
    whole = saved(write, graph).rstrip()
    for size in range(60, len(whole), 23):
        with pytest.raises(fd.InputError):
            read(whole[:size], name="graph")


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("form", [nx.to_scipy_sparse_array, nx.to_numpy_array])
def test_what_scipy_writes(read, graph, form, symmetry):
    scipy.io.mmwrite(buffer := io.BytesIO(), form(graph), symmetry=symmetry)
    net = read(buffer.getvalue(), name="graph")
    assert (net.nodes.tolist(), edges(net)) == ([1, 2, 3, 4], {(1, 2): 0.5, (2, 3): 2})


YED = """<?xml version="1.0" encoding="ISO-8859-1"?>
<graphml xmlns:y="http://www.yworks.com/xml/graphml">
<key id="g" for="node" yfiles.type="nodegraphics"/>
<key id="s" for="node" attr.name="side"><default>left</default></key>
<key id="w" for="edge" attr.name="weight"><default>3</default></key>
<graph><edge source="n0" target="n1"/>
<node id="n0"><data key="g"><y:ShapeNode><y:NodeLabel>Zoë<y:LabelModel/></y:NodeLabel>
</y:ShapeNode></data></node>
<node id="n1"><data key="g"><y:NodeLabel>group</y:NodeLabel></data>
<graph><node id="n1::n0"><data key="g"><y:NodeLabel>Bob</y:NodeLabel></data></node></graph>
<data key="s"><![CDATA[right]]></data></node>
<edge source="n0" target="n1::n0"><data key="w">0.5</data></edge>
</graph></graphml>"""

GEXF = """<gexf><graph><attributes class="node">
<attribute id="0" title="side"><default>left</default></attribute></attributes>
<nodes><node id="1" label="a"/><node id="3" label="c"/>
<node id="2" label="b"><attvalues><attvalue for="0" value="right"/></attvalues></node></nodes>
<edges><edge source="1" target="2" weight="2.5"/><edge source="2" target="3"/></edges>
</graph></gexf>"""


def test_graphml_defaults_groups_and_labels(read):
    net = read(YED.encode("latin-1"), exposure=None, node_id="label")
    assert exposures(net) == {"Zoë": -1, "group": 1, "Bob": -1}
    assert edges(net) == {("Zoë", "group"): 3, ("Bob", "Zoë"): 0.5}


def test_gexf_defaults(read):
    net = read(GEXF, exposure=None)
    assert (exposures(net), edges(net)) == ({1: -1, 3: -1, 2: 1}, {(1, 2): 2.5, (2, 3): 1})


PATH = {(1, 2): 1, (2, 3): 1}
WEIGHTED = {(1, 2): 4, (2, 3): -1}


@pytest.mark.parametrize(
    ("text", "n", "expected"),
    [
        ("5 2\n1 2 4\n2 3 -1\n", 5, WEIGHTED),
        ("# by hand\n5\t2 x\n1\t2\t4\n\n2\t3\t-1\n", 5, WEIGHTED),
        ("3 4\n1 2\n2 3\n2 1\n3 2\n", 3, PATH),
        ("5 5 2\n1 2\n2 3\n", 5, PATH),
        ("3 2 -1\n1 2 4\n", 3, WEIGHTED),
        (BANNER + "integer general\n%\n4 4 3\n1 2 4\n3 2 -1\n1 4 0\n", 4, WEIGHTED),
        ("*vertices 4\n*edgeslist\n2 1 3\n", 4, PATH),
        ("*Vertices 3\n*Matrix\n0 4 0\n4 0 -1\n0 -1 0.0\n", 3, WEIGHTED),
        ("*Vertices 3 1\n*Matrix\n1 1\n", 3, {(1, 2): 1, (1, 3): 1}),
        ('*Vertices 3\n1 "a"\n2 "a"\n*Arcs :1 "x"\n1 2 4 c Red\n*Edges\n3 2 -1\n', 3, WEIGHTED),
        (
            '# x\ngraph [ node [ id 1 label "a" graphics [ id 7 ] ] node [ id 2 label "a" ]\n'
            'node [ id 3 label "[#" ] edge [ source 1 target 2 ] edge [ source 2 target 1 ]\n'
            "edge [ source 3 target 2 ] ]",
            3,
            PATH,
        ),
    ],
)
def test_formats_are_told_by_content(read, text, n, expected):
    net = read(text, name="graph.txt")
    assert (net.n_nodes, edges(net)) == (n, expected)


def test_counts_that_may_be_an_edge(read):
    text = "3 2\n1 2\n1 3\n"
    with pytest.raises(fd.InputError, match=r"line 1.*format='edges' or format='gset'"):
        read(text)
    assert (read(text, format="edges").n_edges, read(text, format="gset").n_edges) == (3, 2)


def test_pajek_partitions(read):
    network, partition = '*Vertices 2\n1 "2"\n2 "1"\n*Edges\n1 2\n', "*Vertices 2\n1\n2\n"
    assert exposures(read(network, partition, nodes_name="a.clu")) == {2: -1, 1: 1}
    project = f"*Network n\n{network}*Partition camp\n{partition}"
    assert exposures(read(project, exposure="camp")) == {2: -1, 1: 1}
    with pytest.raises(fd.InputError, match="3 values for the 2 nodes"):
        read(network, "*Vertices 3\n1\n2\n1\n")
    with pytest.raises(fd.InputError, match="2 values are due, but 1 follow"):
        read(network, "*Vertices 2\n1\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5 3\n1 2 1\n2 3 1\n", "line 1: 3 entries are declared, but 2 follow"),
        ("5 3\n1 2 1\n2 3 1\n3 4", "line 4: this entry has no value"),
        ("5 2\n1 2 1\n2 6 1\n", "line 3: '2 6'"),
        ("99999999999 1\n1 2 1\n", "99,999,999,999 nodes"),
        ("*Vertices 99999999999\n*Edges\n", "99,999,999,999 nodes"),
        (BANNER + "pattern general\n3 3 2\n1 2\n", "2 entries are declared"),
        (BANNER + "pattern general\n3 4 1\n1 2\n", "3 by 4"),
        (BANNER + "complex general\n3 3 1\n1 2 1 1\n", "complex"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: '3' is not a vertex"),
        ("*Vertices 2\n1 a\n", "truncated"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "id 1 at .*line 3.*line 2"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 3 has the end 2"),
        ("graph [ node [ id 1 ] ]\ngraph [ ]", "line 2: a second graph"),
        ('<!DOCTYPE gexf [<!ENTITY a "b">]>\n' + GEXF, "entity 'a' is not expanded"),
        (GEXF.replace('"2.5"', '"heavy"'), "'heavy' at .*line 5"),
        (GEXF.replace('source="2" ', ""), "line 5.*no source"),
    ],
)
def test_faults_are_located(read, text, message):
    with pytest.raises(fd.InputError, match=message):
        read(text, name="graph")
