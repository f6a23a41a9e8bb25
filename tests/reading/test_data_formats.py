"""Node-link JSON, NumPy and MATLAB arrays, Pajek projects, and the formats that are refused."""

import io
import json
import pickle
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import fastdiv as fd
from tests.reading.views import edges, exposures

PATH = np.array([[0, 2, 0], [2, 0, 3], [0, 3, 0]])


def saved(save, *arrays, **options):
    save(buffer := io.BytesIO(), *arrays, **options)
    return buffer.getvalue()


def people(key):
    return [{key: "b", "side": "L"}, {key: "a", "side": "R"}, {key: "é", "side": "R"}]


@pytest.mark.parametrize(
    "data",
    [
        {"nodes": people("id"), "links": [{"source": "b", "target": "é", "weight": 2}]},
        {"nodes": people("name"), "links": [{"source": 0, "target": 2, "weight": 2}]},
        {"nodes": people("id"), "links": [{"source": 0, "target": 2, "weight": 2}]},
        {"nodes": people("id"), "edges": [{"from": "b", "to": "e\u0301", "Weight": 2.0}]},
        {"graph": {"nodes": people("id"), "edges": [{"source": "b", "target": "é", "weight": 2}]}},
        {
            "nodes": [{"key": x["id"], "attributes": {"side": x["side"]}} for x in people("id")],
            "edges": [{"source": "b", "target": "é", "attributes": {"weight": 2}}],
        },
        [{"data": x} for x in [*people("id"), {"source": "b", "target": "é", "weight": 2}]],
    ],
)
def test_node_link_json(read, data):
    net = read(json.dumps(data), exposure="side")
    assert (exposures(net), edges(net)) == ({"b": -1, "a": 1, "é": 1}, {("b", "é"): 2})


def test_json_keeps_long_ids_and_tuples(read):
    for ids, expected in (
        ([2**62 + 1, 5], (5, 2**62 + 1)),
        ([[0, 1], [1, 1]], ("(0, 1)", "(1, 1)")),
    ):
        data = {"nodes": [{"id": i} for i in ids], "links": [{"source": ids[0], "target": ids[1]}]}
        assert edges(read(json.dumps(data))) == {expected: 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"nodes": [{"id": "a"}],\n"links": [{"source": "a", "tar', "line 2.*truncated"),
        ('{"nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}', "edge 1 .*'b'"),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": []}', "node 2 is already"),
        ('{"nodes": [{"id": 1}], "links": [{"a": 1, "b": 1}]}', "source= and target="),
        ('{"a": ["b"], "b": []}', "not node-link"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_faults_in_json(read, text, message):
    with pytest.raises(fd.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    "kind", [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.dia_array, sp.bsr_array]
)
def test_what_save_npz_writes(read, kind):
    assert edges(read(saved(sp.save_npz, kind(PATH)))) == {(0, 1): 2, (1, 2): 3}


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    "variables",
    [
        {"A": PATH, "n": 3, "names": np.array(["a", "b", "c"], object), "title": "x"},
        {"Problem": {"name": "x", "A": sp.csc_array(PATH), "id": 7}},
    ],
)
def test_what_savemat_writes(read, variables, compressed):
    content = saved(scipy.io.savemat, variables, do_compression=compressed)
    assert edges(read(content)) == {(1, 2): 2, (2, 3): 3}
    assert edges(read(content, "id,x\n0,a\n1,b\n2,a\n", weight=None)) == {(0, 1): 1, (1, 2): 1}


@pytest.mark.parametrize("save", [lambda file, v: np.savez(file, **v), scipy.io.savemat])
def test_arrays_beside_the_matrix(read, save):
    info = np.array([[1, 5], [2, 6], [2, 7]])
    content = saved(save, {"A": PATH, "B": PATH > 2, "side": info[:, 0], "info": info})
    with pytest.raises(fd.InputError, match=r"network=.*'A', 'B'"):
        read(content)
    net = read(content, network="B", exposure="side", cost="info2")
    assert (net.n_edges, net.exposure.tolist(), net.cost.tolist()) == (1, [-1, 1, 1], [5, 6, 7])


def sparse_parts(**changes):
    parts = {"format": b"csr", "shape": (3, 3), "data": [1], "indices": [1], "indptr": [0, 1, 1, 1]}
    return saved(np.savez, **parts | changes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, PATH[:2]), r"square matrix.*\(2, 3\)"),
        (saved(np.save, PATH * 1j), "real weights"),
        (saved(np.save, PATH * np.nan), r"nan at .*entry \(0, 0\)"),
        (saved(np.save, PATH).replace(b"(3, 3), }      ", b"(99999, 99999)}"), "is declared in"),
        (sparse_parts(indices=[7]), "damaged"),
        (sparse_parts(indptr=[0, 9, 0, 1]), "damaged"),
        (sparse_parts(format=b"coo", shape=(10**9, 10**9), row=[0], col=[1]), "nodes are declared"),
        (saved(scipy.io.savemat, {"A": PATH})[:-9], "not a whole MATLAB file"),
        (
            saved(scipy.io.savemat, {"A": PATH}).replace(b"\x0c\0\0\0H", b"\x08\0\0\0H"),
            "wrong parts",
        ),
    ],
    ids=range(9),
)
def test_faults_in_arrays(read, content, message):
    with pytest.raises(fd.InputError, match=message):
        read(content)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_nothing_is_unpickled(read, tmp_path):
    trap = Trap(tmp_path / "sprung")
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("model/data.pkl", pickle.dumps(trap))
    objects = np.array([[trap] * 2] * 2)
    contents = [pickle.dumps({"a": trap}, protocol) for protocol in (0, 2, 5)]
    for content in (
        *contents,
        saved(np.save, objects),
        saved(np.savez, objects),
        buffer.getvalue(),
    ):
        with pytest.raises(fd.InputError, match="pickle"):
            read(content)
    with pytest.raises(fd.InputError, match="pickle"):
        read("1 2\n", contents[1])
    assert not trap.path.exists()


PROJECT = """*Network talk.net
*Vertices 3
*Edges
1 2
*Partition camp.clu
*Vertices 3
1
2
2
*Network help.net
*Vertices 3
*Arcs :1 "gives"
2 3
*Arcs :2 "asks"
1 3
*Partition camp.clu
*Vertices 3
2
2
1
*Vector size
*Vertices 2
0.5
1.5
*Cluster first
1
"""


def test_a_pajek_project_with_several_networks(read):
    for network in (None, "gossip", 3):
        with pytest.raises(fd.InputError, match=r"network=.*'talk.net', 'help.net', 'gives'"):
            read(PROJECT, network=network)
    net = read(PROJECT, network="talk", exposure="camp")
    assert (edges(net), net.exposure.tolist()) == ({(1, 2): 1}, [-1, 1, 1])
    net = read(PROJECT, network="asks", exposure=None)
    assert (edges(net), net.exposure.tolist()) == ({(1, 3): 1}, [1, 1, -1])
    assert read(PROJECT, network=2).n_edges == 2


def test_pajek_relations_are_not_merged_in_silence(asks):
    found = asks("'likes', 'hates'", '*Vertices 3\n*Arcs :1 "likes"\n1 2\n*Arcs :2 "hates"\n2 3\n')
    assert found == [{(2, 3): 1}, {(1, 2): 1, (2, 3): 1}]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("nodedef>name VARCHAR\na\nb\nedgedef>node1 VARCHAR,node2 VARCHAR\na,b\n", "GDF"),
        ("1 Ann\n2 Bob\n3 Cy\n#\n1 2\n2 3 likes\n", "TGF"),
        ("1\n2\n#\n1 2\n", "TGF"),
        ("# a\nb\nc\n# b\nc\n", "LGL"),
        ("# 0\n1 5\n2 1\n# 1\n2 7\n", "LGL"),
        ("DL n=2\nformat = fullmatrix\ndata:\n0 1\n1 0\n", "UCINET DL"),
        ("dl nr = 2, nc = 3\ndata:\n0 1 1\n1 0 0\n", "UCINET DL"),
        ("% a ring\n4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS"),
        ("4 2 1\n2 7\n1 7 3 5\n2 5\n\n", "METIS"),
        ("3 2 011\n9 2 7\n8 1 7 3 5\n9 2 5\n", "METIS"),
        ("digraph G {\n a -> b;\n}\n", "DOT"),
        ("c x\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("*node data\nid x\na 1\n*tie data\nfrom to\na a\n", "VNA"),
        ("(0, 0),(0, 1)\n(0, 1),(1, 1)\n", "tuples"),
        (b"RDX3\nX\n\0\0\0\3", "R data"),
        (b"MATLAB 7.3 MAT-file" + bytes(200), "MATLAB 7.3"),
        (b"\xd0\xcf\x11\xe0" + bytes(200), "Excel"),
    ],
)
@pytest.mark.parametrize("options", [{}, {"header": True}, {"weight": None}])
def test_other_formats_are_refused_by_name(read, content, name, options):
    with pytest.raises(fd.InputError, match=rf"this is .*{name}.*, which is not read; \w+"):
        read(content, name="graph.txt", **options)
