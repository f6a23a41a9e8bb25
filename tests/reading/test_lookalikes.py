"""Inputs that resemble something else give the right graph, or an error that names the cause."""

import io
import json
import re
import uuid

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse as sp

import fastdiv as fd
from tests.reading.advice import answers
from tests.reading.test_accounting import HEADER, ROWS, TIES, text
from tests.reading.test_sources import save
from tests.reading.views import edges, exposures

FRAME = pd.DataFrame(ROWS, columns=["source", "target", "weight"])
SIDES = {"ann": -1, "bob": -1, "cy": 1, "dee": 1, "eve": -1}
DICTS = {
    "JSON": lambda w: json.dumps({"kind": "a, b", "weight": w}),
    "Python": lambda w: str({"Weight": np.float64(w), "tags": ["x", "y"]}),
    "text": lambda w: json.dumps({"weight": str(w)}),
    "nested": lambda w: json.dumps({"user": {"weight": 80}, "weight": w}),
    "wrapped": lambda w: json.dumps({"data": {"weight": w}}),
    "pairs": lambda w: f"kind=reply|weight={w}",
}


@pytest.mark.parametrize("form", DICTS)
@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("header", [True, False])
def test_weights_within_a_column(read, form, delimiter, header):
    frame = FRAME.assign(day=1_600_000_000, data=FRAME.weight.map(DICTS[form])).drop(
        columns="weight"
    )
    content = frame.to_csv(sep=delimiter, index=False, header=header)
    assert edges(read(content)) == TIES
    assert edges(read(content, weight=None)) == dict.fromkeys(TIES, 1)


@pytest.mark.parametrize("delimiter", ",;\t ")
def test_the_dicts_of_networkx_under_any_delimiter(read, delimiter):
    graph = nx.Graph([(a, b, {"kind": "reply", "weight": w, "day": 3}) for a, b, w in ROWS])
    nx.write_edgelist(graph, content := io.BytesIO(), delimiter=delimiter)
    assert edges(read(content.getvalue())) == TIES


def test_weights_within_a_typed_column(read):
    frame = FRAME.assign(weight=[{"kind": "x", "weight": w} for w in FRAME.weight])
    frame = frame.rename(columns={"weight": "extra"})
    pairs = pa.array([[("weight", w)] for w in FRAME.weight], pa.map_(pa.string(), pa.int64()))
    mapped = pa.table({"source": FRAME.source, "target": FRAME.target, "extra": pairs})
    for table in (frame, frame.set_axis(range(3), axis=1), pl.from_pandas(frame), mapped):
        assert edges(fd.read(table, exposure=1)) == TIES
    for content in (frame.to_parquet(), frame.to_json(orient="records", lines=True)):
        assert edges(read(content)) == TIES


@pytest.mark.parametrize("key", ["count", "calls"])
def test_another_key_is_reported_like_an_unused_column(read, asks, key):
    content = "from,to,data\n" + text((a, b, f'{{"{key}":{w}}}') for a, b, w in ROWS)
    assert asks(f"'{key}' is not used", content) == [TIES, dict.fromkeys(TIES, 1)]
    with pytest.raises(fd.InputError, match="names no column"):
        read(content, weight="size")


def test_a_damaged_dict_is_a_blank_weight(asks):
    content = 'from,to,data\na,b,oops\nb,c,{"weight":5}\nc,d,{"weight":2}\n'
    assert [[*x.values()] for x in asks("line 2: .* blank", content)] == [[5, 2], [1, 5, 2]]


def test_a_column_of_weights_is_no_end(asks):
    assert asks("named as weights", "source,weight\n1,2\n4,3\n") == [{(1, 2): 1, (3, 4): 1}]


def test_a_column_of_weights_goes_before_a_key(read):
    assert edges(read('from,to,weight,data\na,b,2,{"weight":5}\n')) == {("a", "b"): 2}


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("width", [2, 3])
def test_a_header_that_numbers_the_columns(read, delimiter, width):
    frame = pd.DataFrame(ROWS).iloc[:, :width]
    right = TIES if width == 3 else dict.fromkeys(TIES, 1)
    assert edges(read(frame.to_csv(sep=delimiter, index=False))) == right
    assert edges(read(frame.to_csv())) == right
    assert edges(read(frame.assign(**{str(width): "x"}).to_csv(index=False))) == right
    assert edges(read(frame.to_csv(index=False).replace("\n", ",\n"))) == right
    people = pd.DataFrame(SIDES.items()).to_csv(index=False)
    assert exposures(read(HEADER + text(ROWS), people)) == SIDES


@pytest.mark.parametrize(("first", "weight"), [(100, None), (1, 3), (0, 3.0)])
def test_a_numbered_header_above_numbers(asks, first, weight):
    rows = [(first + i, first + i + 2, weight)[: 3 if weight else 2] for i in range(6)]
    content = pd.DataFrame(rows).to_csv(index=False)
    as_header, as_edge = asks("may number the columns", content)
    assert as_header == {row[:2]: weight or 1 for row in rows}
    assert (0, 1) in as_edge


def test_an_edge_from_0_to_1_is_no_header(read):
    assert read('0,1\n1,2\n0,1\n"2", 3\n', header=True).n_edges == 3
    assert read(text((i, i + 1) for i in range(9))).n_edges == 9
    assert read(text((i, (i + 1) % 9, 2) for i in range(9))).n_edges == 9


@pytest.mark.parametrize(
    "codes",
    [[9, 10, 11], [7, 8, 9], [97, 98, 99], [-9, -8, -7], [-9, -1], [66, 77, 88, 99], [7, 8]],
)
def test_several_codes_in_a_matrix(asks, codes):
    ring = np.roll(np.eye(8, dtype=int), 1, 1)
    matrix = ring + ring.T
    matrix[0, 2 : 2 + len(codes)] = codes
    found = asks(re.escape(f"na_values={codes}"), text(matrix, " "))
    assert [*map(len, found)] == [8, 8 + len(codes)]


@pytest.mark.parametrize("weights", [range(1, 12), [1, 5, 10], [1, 2, 3, 50, 99], [1, 2, 10, 11]])
def test_weights_that_are_no_codes(read, weights):
    matrix = np.roll(np.diag([*weights] * 2), 1, 1)
    assert set(edges(read(text(matrix + matrix.T))).values()) == set(weights)


LISTS = {"heads": [[1, 2], [2], []], "tails": [[], [0], [0, 1]]}


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(LISTS),
        json.dumps([{"id": "g", **LISTS}]),
        json.dumps([{"name": "g", "year": 3, **LISTS}]),
        json.dumps([{"source": [0, 1, 2], "target": [1, 2, 3]}]),
        "".join(json.dumps({"src": [*range(n)], "dst": [n] * n}) + "\n" for n in range(2, 9)),
        pd.DataFrame({"from": [[0, 1, 2]], "to": [[1, 2, 3]]}).to_parquet(),
    ],
    ids=range(6),
)
def test_lists_side_by_side_are_no_edge(read, content):
    with pytest.raises(fd.InputError, match=" lists "):
        read(content)


def test_tuples_as_ids_are_no_lists(read):
    links = [{"source": a, "target": b} for a, b in nx.grid_2d_graph(3, 3).edges]
    assert read(json.dumps(links)).n_edges == 12


@pytest.mark.parametrize("blank", ["", "NA"])
@pytest.mark.parametrize("header", [HEADER, "wer,wen,weight\n", ""])
@pytest.mark.parametrize(("count", "first"), [(3, False), (5, False), (400, False), (400, True)])
def test_many_rows_without_a_target(read, blank, header, count, first):
    lone = text((f"user{i}", blank, 1) for i in range(count))
    body = lone + text(ROWS) if first else text(ROWS) + lone
    assert edges(read(header + body, na_values=["NA"])) == TIES


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("extra", [[7294, 5104, 2, 813], [0.3, 0.1, 0.7, 0.2], list("wxyz")])
def test_a_nodes_table_with_distinct_values_but_no_ids(read, first, extra):
    graph = text((first + i, first + i + 1) for i in range(3))
    people = pd.DataFrame({"loan": extra, "group": list("LLRL")}).to_csv(index=False)
    (net,) = answers("no column of ids", read, graph, people, exposure="group")
    assert net.exposure.tolist() == [-1, -1, 1, -1]


def test_ids_that_are_spelled_otherwise_are_not_taken_in_order(read):
    with pytest.raises(fd.InputError, match="check the ids"):
        read("0,1\n1,2\n", "konto,group\nu2,L\nu0,R\nu1,R\n", exposure="group")


IDS = {name: uuid.uuid5(uuid.NAMESPACE_DNS, name) for name in SIDES} | {"ann": uuid.UUID(int=1)}


@pytest.mark.parametrize("kind", ["extension", "fixed", "binary", "dictionary", "objects"])
def test_uuids(kind):
    def column(names):
        raw = pa.array([IDS[name].bytes for name in names], pa.binary(16))
        if kind == "extension" and hasattr(pa, "uuid"):
            return raw.cast(pa.uuid())
        return {"binary": raw.cast(pa.binary()), "dictionary": raw.dictionary_encode()}.get(
            kind, raw
        )

    table = pa.table({"from": column(FRAME.source), "to": column(FRAME.target)})
    table = FRAME[["source", "target"]].map(IDS.get) if kind == "objects" else table
    net = fd.read(table, exposure={str(IDS[name]): side for name, side in SIDES.items()})
    assert (net.n_edges, fd.diversity(net)) == (5, 12)


@pytest.mark.parametrize("first", [pa.int64(), pa.float64(), pa.string()])
@pytest.mark.parametrize(("kind", "large"), [(np.float32, 2**24 + 1), (np.float16, 2049)])
def test_a_later_part_whose_ids_a_narrow_float_has_rounded(tmp_path, first, kind, large):
    top = pa.table({"from": pa.array([1]).cast(first), "to": pa.array([large]).cast(first)})
    save(tmp_path, {"0": top, "1": pa.table({"TO": np.array([2, large], kind), "from": [1, 2]})})
    with pytest.raises(fd.InputError, match=r"1, row 2: a float .*has rounded"):
        fd.read(tmp_path, exposure=1)


def test_narrow_floats_as_other_ids_and_as_weights(tmp_path):
    large = np.array([1, 2**24 + 1], np.float32)
    for frame in (
        pd.DataFrame({"id": [5, 1], "friend1": large, "friend2": [None, 5]}),
        pd.DataFrame({"id": [5, 1], "friends": [large[:1], large]}),
    ):
        with pytest.raises(fd.InputError, match="has rounded"):
            fd.read(frame, exposure=1)
    with pytest.raises(fd.InputError, match="floats cannot hold ids"):
        fd.Network.from_edges(large, [2, 3], 1)
    parts = [{"u": [1], "v": [2], "weight": [3]}, {"u": [2], "v": [3], "weight": large[1:]}]
    save(tmp_path, {str(i): pa.table(part) for i, part in enumerate(parts)})
    assert edges(fd.read(tmp_path, exposure=1)) == {(1, 2): 3, (2, 3): 2**24}


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "bsr"])
@pytest.mark.parametrize(
    ("kind", "value", "count"),
    [("i1", 1, 200), ("u1", 1, 256), ("i2", 300, 200), ("i8", 2**62, 4), ("f4", 2.0**127, 4)],
)
def test_repeated_entries_of_a_matrix_add_up_in_a_wide_type(tmp_path, form, kind, value, count):
    data, ones = np.full(count, value, kind), np.ones(count, int)
    if form == "coo":
        matrix = sp.coo_array((data, (0 * ones, ones)), shape=(2, 2))
    else:
        stored = data.reshape(-1, 1, 1) if form == "bsr" else data
        matrix = getattr(sp, f"{form}_array")((stored, ones, [0, count, count]), shape=(2, 2))
    sp.save_npz(tmp_path / "m.npz", matrix)
    for net in (fd.Network(matrix, 1), fd.read(tmp_path / "m.npz", exposure=1)):
        assert edges(net) == {(0, 1): float(value) * count}
    assert (matrix.data.size, matrix.dtype) == (count, kind)


GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>2.5</default></key>
<key id="s" for="node" attr.name="side" attr.type="string"><default>L</default></key>
<key id="c" for="node" attr.name="fee" attr.type="int"><default>3</default></key>
<graph edgedefault="undirected"><node id="a"/><node id="b"><data key="s">R</data></node>
<node id="c"/><edge source="a" target="b"/><edge source="b" target="c">{}</edge></graph></graphml>
"""


@pytest.mark.parametrize("own", ["", '<data key="w">4</data>'])
@pytest.mark.parametrize("multigraph", [False, True])
def test_the_defaults_that_networkx_keeps_from_graphml(read, own, multigraph):
    graph = nx.parse_graphml(GRAPHML.format(own), force_multigraph=multigraph)
    options = {"exposure": "side", "cost": "fee"}
    net, direct = fd.Network(graph, **options), read(GRAPHML.format(own), **options)
    assert edges(net) == edges(direct) == {("a", "b"): 2.5, ("b", "c"): 4 if own else 2.5}
    assert (exposures(net), net.cost.tolist()) == (exposures(direct), [3, 3, 3])


@pytest.mark.parametrize(
    "twin", ["K2 x", "k2 x\u200b", "k\u00ad2 x", "k2\u00a0x", "k2  x", "ｋ2 x"]
)
def test_ids_that_nearly_agree(read, asks, twin):
    content = f"from,to\nk1,k2 x\nk1,k3\n{twin},k3\n"
    assert [*map(len, asks("line 4: .* and 'k2 x' differ only", content))] == [3]
    people = "id,side\nk1,L\nk2 x,R\nk3,R\n"
    if twin != "K2 x":  # Beside a node that has a value, another case may be another user.
        assert [*map(len, asks("the values have 'k2 x'", content, people, missing="drop"))] == [2]
    assert read(content, f"{people}{twin},L\n").n_nodes == 4


def test_ids_that_use_both_cases_throughout(read):
    ids = [a + b for a in "abcdABCD" for b in "abcdABCD"]
    assert read("from,to\n" + text(zip(ids, ids[1:], strict=False))).n_nodes == 64  # noqa: RUF007


@pytest.mark.parametrize("comment", ["// made by a script", "# x", "/* a, b */"])
@pytest.mark.parametrize(
    ("content", "line"),
    [
        ('@\n{"nodes": [1, 2], "links": [[1, 2]]}', 1),
        ('{\n@\n"nodes": [1, 2], "links": [[1, 2]]}', 2),
        ('[\n{"u": 1, "v": 2},\n@\n{"u": 2, "v": 3}]', 3),
        ('@\n{"u": 1, "v": 2}\n{"u": 2, "v": 3}\n', 1),
        ('{"u": 1, "v": 2}\n{"u": 2, "v": 3}\n@\n', 3),
    ],
)
def test_a_comment_in_json_is_named(read, comment, content, line):
    for files in ([content.replace("@", comment)], ["1,2\n2,3\n", content.replace("@", comment)]):
        with pytest.raises(fd.InputError, match=f"line {line}: JSON cannot have comments"):
            read(*files)


@pytest.mark.parametrize("pieces", [1, 2, 5])
def test_a_dask_frame(pieces):
    def lazy(frame):
        return dd.from_pandas(frame, pieces, sort=False)

    people, table = pd.Series(SIDES, name="side"), lazy(FRAME)
    for graph in (
        table,
        table.set_index("source"),
        table.groupby(["source", "target"]).weight.sum(),
    ):
        net = fd.read(graph, nodes=lazy(people.rename_axis("id").reset_index()))
        assert (edges(net), exposures(net)) == (TIES, SIDES)
    assert exposures(fd.read(table[table.weight > 1], exposure=lazy(people))) == SIDES
    matrix = pd.DataFrame([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [7, 5, 9], [7, 5, 9]).iloc[:, ::-1]
    assert edges(fd.read(lazy(matrix), exposure=1)) == {(5, 7): 1, (5, 9): 1}
    with pytest.raises(fd.InputError, match="row 4"):
        fd.read(lazy(FRAME.assign(weight=[1, 1, 1, 1, np.inf])), exposure=1)


def advised_nodes(error, **names):
    """Evaluate the expression that a message gives for `nodes`."""
    return eval(re.search(r"nodes=(pd\..*\))", str(error.value))[1], {"pd": pd, **names})


@pytest.mark.parametrize(
    "names", [("source_party", "target_party"), ("party1", "party2"), ("partyFrom", "partyTo")]
)
@pytest.mark.parametrize("exposure", [None, "party", 0])
def test_advice_for_sides_on_the_rows_of_the_edges(tmp_path, names, exposure):
    frame = FRAME.assign(**{names[0]: FRAME.source.map(SIDES), names[1]: FRAME.target.map(SIDES)})
    frame.to_csv(path := tmp_path / "e.csv", index=False)
    with pytest.raises(fd.InputError, match=f"{names[0]}' and '{names[1]}") as error:
        fd.read(path, exposure=names[0] if exposure == 0 else exposure)
    nodes = advised_nodes(error, edges=pd.read_csv(path))
    assert exposures(fd.read(path, nodes=nodes, exposure="side")) == SIDES


@pytest.mark.parametrize(
    "lists",
    [
        {"left.txt": "ann\nbob\neve\n", "right.txt": "cy\ndee\n"},
        {"left.csv": "id\nann\nbob\neve\n", "right.csv": "id\ncy\ndee\n"},
        {"left.txt": "ann\nbob\neve\n"},
        {"sides.json": '{"left": ["ann", "bob", "eve"], "right": ["cy", "dee"]}'},
        {"sides.csv": "left,right\nann,cy\nbob,dee\neve,\n"},
        {"sides.txt": "left ann bob eve\nright cy dee\n"},
        {"sides.txt": "cy\tdee\nann\tbob\teve\n"},
    ],
    ids=range(7),
)
def test_advice_for_a_list_of_members_for_each_side(tmp_path, lists):
    with pytest.raises(fd.InputError, match="list of its members") as error:
        fd.read(FRAME, nodes=save(tmp_path, lists))
    nodes = advised_nodes(error, left=["ann", "bob", "eve"], right=["cy", "dee"])
    assert exposures(fd.read(FRAME, nodes=nodes, exposure="side")) == SIDES
