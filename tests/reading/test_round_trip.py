"""A random graph, as other libraries write it, comes back the same or is refused by name."""

import bz2
import json
import lzma
import tarfile
import warnings
import zipfile
from typing import NamedTuple

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.advice import attempt

NAMES = (
    "ann bob cy dee eve fay gus hal ida jo kim lee max ned oz pat quy rae sal tom una uma vi wes"
)
IDS = {
    "from 0": lambda n, rng: list(range(n)),
    "from 1": lambda n, rng: list(range(1, n + 1)),
    "shuffled": lambda n, rng: rng.permutation(n).tolist(),
    "sparse": lambda n, rng: rng.choice(10**5, n, replace=False).tolist(),
    "names": lambda n, rng: rng.permutation(NAMES.split())[:n].tolist(),
    "counted": lambda n, rng: [f"id{i + 1}" for i in range(n)],
}
WEIGHTS = {
    "none": lambda rng: 1,
    "whole": lambda rng: int(rng.integers(1, 9)),
    "fractions": lambda rng: float(rng.integers(1, 99) / 8),
    "signed": lambda rng: int(rng.choice([-2, -1, 1, 3])),
}


def random_graph(n, density, ids, weights, seed):
    rng = np.random.default_rng(seed)
    nodes = IDS[ids](n, rng)
    sides = ["L", "R", *rng.choice(["L", "R"], n - 2).tolist()]
    graph = nx.Graph()
    graph.add_nodes_from((node, {"party": side}) for node, side in zip(nodes, sides, strict=True))
    pairs = [(0, 1), *((i, j) for i in range(n) for j in range(i) if rng.random() < density)]
    for i, j in rng.permutation(pairs).tolist():
        data = {} if weights == "none" else {"weight": WEIGHTS[weights](rng)}
        graph.add_edge(nodes[i], nodes[j], **data)
    return graph


graphs = st.builds(
    random_graph,
    st.integers(3, 24),
    st.sampled_from([0.1, 0.3, 0.6, 1]),
    st.sampled_from(list(IDS)),
    st.sampled_from(list(WEIGHTS)),
    st.integers(0, 10**6),
)


class Way(NamedTuple):
    name: str  # of the file
    write: object
    nodes: str = "table"  # or "inside" the file, or one a "line" where the file has no ids
    weighted: bool = True
    settle: dict | None = None  # what an error may advise, which must then give the graph
    refused: str | None = None  # a word of the one right outcome


def people(graph):
    return pd.DataFrame(graph.nodes(data="party"), columns=["id", "party"])


def edge_frame(graph):
    return nx.to_pandas_edgelist(graph)


def all_pairs(graph):
    ties = nx.to_pandas_adjacency(graph).rename_axis(index="ego", columns="alter")
    return ties.stack().rename("advice_tie").reset_index()


def nominations(graph):
    frame = pd.DataFrame([list(graph[node]) for node in graph], list(graph), dtype=object)
    return frame.rename(columns=lambda i: f"friend{i + 1}").rename_axis("id")


def friend_lists(graph):
    return pd.DataFrame({"user": list(graph), "friends": [list(graph[node]) for node in graph]})


def as_igraph(graph):
    converted = igraph.Graph.from_networkx(graph)
    converted.vs["name"] = [str(name) for name in converted.vs["_nx_name"]]
    del converted.vs["_nx_name"]
    return converted


def by_igraph(form):
    return lambda graph, path: as_igraph(graph).write(str(path), form)


def workbook(frame, **options):
    def write(graph, path):
        with pd.ExcelWriter(path, engine="openpyxl") as book:
            people(graph).to_excel(book, sheet_name="Nodes", index=False)
            frame(graph).to_excel(book, sheet_name="Sheet2", **options)

    return write


def in_zip(graph, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("study/edges.csv", edge_frame(graph).to_csv(index=False))
        archive.writestr("study/nodes.csv", people(graph).to_csv(index=False))


def in_tar(graph, path):
    nx.write_graphml(graph, inner := path.with_name("inner.graphml"))
    with tarfile.open(path, "w:xz") as archive:
        archive.add(inner, inner.name)


def packed(compress):
    return lambda g, path: path.write_bytes(compress(edge_frame(g).to_csv(index=False).encode()))


def as_json(data):
    return lambda graph, path: path.write_text(json.dumps(data(graph)))


def frame_csv(frame, **options):
    return lambda graph, path: frame(graph).to_csv(path, **options)


def dense(graph):
    return nx.to_pandas_adjacency(graph)


def upper(graph):
    return dense(graph).where(np.triu(np.ones((len(graph),) * 2, bool)), 0)


def sparse(graph):
    return nx.to_scipy_sparse_array(graph)


ENDS = {"source": "column1", "target": "column2", "header": False, "format": "edges"}
MATRIX, LISTS = {"format": "matrix"}, {"format": "adjlist"}
WAYS = {
    "networkx edgelist": Way("g.txt", nx.write_edgelist, settle=ENDS),
    "networkx weighted": Way("g.txt", nx.write_weighted_edgelist, settle=ENDS),
    "networkx adjlist": Way("g.txt", nx.write_adjlist, weighted=False),
    "networkx bare adjlist": Way(
        "g.txt",
        lambda g, path: path.write_text("\n".join(nx.generate_adjlist(g))),
        weighted=False,
        settle=LISTS,
    ),
    "networkx multiline": Way("g.txt", nx.write_multiline_adjlist, refused="multiline"),
    "networkx gml": Way("g.gml", nx.write_gml, "inside"),
    "networkx graphml": Way("g.graphml", nx.write_graphml, "inside"),
    "networkx gexf": Way("g.gexf", nx.write_gexf, "inside"),
    "networkx pajek": Way("g.net", nx.write_pajek),
    "networkx node-link": Way("g.json", as_json(nx.node_link_data), "inside"),
    "networkx cytoscape": Way("g.json", as_json(nx.cytoscape_data), "inside"),
    "networkx adjacency": Way("g.json", as_json(nx.adjacency_data), refused="node-link"),
    "networkx graph6": Way("g.txt", lambda g, p: nx.write_graph6(g, p), refused="graph6"),
    "igraph ncol": Way("g.txt", by_igraph("ncol"), settle=ENDS),
    "igraph edgelist": Way("g.txt", by_igraph("edgelist"), "line", False, {"format": "edges"}),
    "igraph adjacency": Way("g.txt", by_igraph("adjacency"), "line", False, MATRIX),
    "igraph gml": Way("g.gml", by_igraph("gml"), settle={"node_id": "name"}),
    "igraph graphml": Way("g.graphml", by_igraph("graphml")),
    "igraph pajek": Way("g.net", by_igraph("pajek"), "line"),
    "igraph lgl": Way("g.txt", by_igraph("lgl"), refused="LGL"),
    "igraph dot": Way("g.txt", by_igraph("dot"), refused="DOT"),
    "igraph leda": Way("g.txt", by_igraph("leda"), refused="LEDA"),
    "igraph pickle": Way("g.txt", by_igraph("picklez"), refused="pickle"),
    "pandas edges": Way("g.csv", frame_csv(edge_frame)),
    "pandas edges, no header": Way(
        "g.csv", frame_csv(edge_frame, header=False, index=False), settle=ENDS
    ),
    "pandas records": Way("g.json", lambda g, p: edge_frame(g).to_json(p, orient="records")),
    "pandas parquet": Way("g.parquet", lambda g, p: edge_frame(g).to_parquet(p)),
    "pandas matrix": Way("g.csv", frame_csv(dense), settle=MATRIX),
    "pandas matrix, spaces": Way("g.txt", frame_csv(dense, sep=" "), settle=MATRIX),
    "pandas matrix, upper": Way("g.csv", frame_csv(upper, sep=";", decimal=","), settle=MATRIX),
    "pandas matrix, no rows": Way("g.csv", frame_csv(dense, index=False), settle=MATRIX),
    "pandas matrix, no header": Way("g.csv", frame_csv(dense, header=False), settle=MATRIX),
    "pandas matrix, parquet": Way(
        "g.parquet", lambda g, p: dense(g).rename(columns=str).to_parquet(p), settle=MATRIX
    ),
    "pandas all pairs": Way(
        "g.csv", frame_csv(all_pairs, index=False), settle={"weight": "advice_tie"}
    ),
    "pandas nominations": Way("g.csv", frame_csv(nominations), weighted=False, settle=LISTS),
    "pandas lists": Way("g.csv", frame_csv(friend_lists, index=False), weighted=False),
    "pandas workbook": Way("g.xlsx", workbook(edge_frame, index=False), "inside"),
    "pandas workbook, matrix": Way("g.xlsx", workbook(dense), "inside", settle=MATRIX),
    "numpy text": Way("g.txt", lambda g, p: np.savetxt(p, dense(g)), "line", settle=MATRIX),
    "numpy npy": Way("g.npy", lambda g, p: np.save(p, dense(g)), "line"),
    "scipy npz": Way("g.npz", lambda g, p: sp.save_npz(p, sparse(g)), "line"),
    "scipy mat": Way("g.mat", lambda g, p: scipy.io.savemat(p, {"A": sparse(g)}), "line"),
    "scipy mtx": Way("g.mtx", lambda g, p: scipy.io.mmwrite(p, sparse(g)), "line"),
    "bz2": Way("g.csv.bz2", packed(bz2.compress)),
    "xz": Way("g.csv.xz", packed(lzma.compress)),
    "zip": Way("g.zip", in_zip, "inside"),
    "tar": Way("g.tar.xz", in_tar, "inside"),
}


def is_same(net, graph, way):
    names = [str(node) for node in graph]
    found = names if way.nodes == "line" else [str(node) for node in net.nodes]
    if net.n_nodes != len(names) or set(found) != set(names):
        return False
    order = [list(graph)[names.index(name)] for name in found]
    expected = nx.to_numpy_array(graph, order, weight="weight" if way.weighted else None)
    sides = [1 if graph.nodes[node]["party"] == "R" else -1 for node in order]
    return (net.to_scipy().toarray() == expected).all() and net.exposure.tolist() == sides


def check(way, graph, folder):
    with warnings.catch_warnings(action="ignore"):
        way.write(graph, path := folder / way.name)
    options = {"exposure": "party"}
    if way.nodes != "inside":
        columns = ["party"] if way.nodes == "line" else ["id", "party"]
        people(graph)[columns].to_csv(folder / "nodes.csv", index=False)
        options["nodes"] = folder / "nodes.csv"
    net, said = attempt(path, options)
    if way.refused:
        assert net is None
        assert way.refused in said
    elif net is not None:
        assert is_same(net, graph, way), said
    elif "0 or from 1" not in said:  # as where the first and the last node have no edge
        assert way.settle, said
        assert any(f"{name}=" in said for name in way.settle), said
        net, said = attempt(path, options | way.settle)
        assert net is not None, said
        assert is_same(net, graph, way), said


@pytest.mark.parametrize("way", WAYS)
@settings(max_examples=max(settings().max_examples // 8, 1))
@given(graph=graphs)
def test_the_same_graph_or_a_refusal_by_name(tmp_path_factory, way, graph):
    check(WAYS[way], graph, tmp_path_factory.mktemp("graph"))
