"""Where a table can be: in memory, in several files, in JSON Lines, or in Neo4j's export."""

import doctest
import gzip
import json

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastdiv as fd
from fastdiv.cli import main
from tests.reading.views import edges, exposures

BIG = 2**62
EDGES = pa.table({"src": [BIG + 1, BIG + 2, 7], "dst": [BIG + 2, 7, None], "weight": [2, 0.5, 1]})
NODES = pa.table({"party": list("LRR"), "id": [BIG + 1, BIG + 2, 7]})
TIES, SIDES = {(BIG + 1, BIG + 2): 2, (7, BIG + 2): 0.5}, {BIG + 1: -1, BIG + 2: 1, 7: 1}

LIBRARIES = {
    "pyarrow": lambda table: table,
    "a reader of batches": lambda table: table.to_reader(max_chunksize=1),
    "pandas": lambda table: table.to_pandas(integer_object_nulls=True),
    "pandas on Arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_arrow,
    "DuckDB": duckdb.from_arrow,
}


def test_the_example_in_the_docstring():
    (example,) = doctest.DocTestFinder().find(fd.read, "read")
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed  # noqa: PT018


@pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)
def test_tables_in_memory_keep_long_ids(convert):
    net = fd.read(convert(EDGES), nodes=convert(NODES))
    assert (edges(net), exposures(net)) == (TIES, SIDES)


@pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)
@pytest.mark.parametrize(
    "columns",
    [
        {"who": list("abc"), "a": [0, 1, 0], "b": [1, 0, 1], "c": [0, 1, 0]},
        {"id": list("abc"), "friend1": ["b", "c", None], "friend2": [None, "a", None]},
        {"user": list("abc"), "follows": [["b"], ["a", "c"], []]},
        {
            "ego": list("aaabbbccc"),
            "alter": list("abc" * 3),
            "tie": [bool(i % 2) for i in range(9)],
        },
        {"from": pa.array(list("ab")).dictionary_encode(), "to": ["b", " c"], "x": [{"k": 1}] * 2},
    ],
    ids=["matrix", "nominations", "lists", "pairs", "edges"],
)
def test_tables_in_memory_have_any_shape(convert, columns):
    assert edges(fd.read(convert(pa.table(columns)), exposure=1)) == {("a", "b"): 1, ("b", "c"): 1}


def test_the_types_of_polars_and_duckdb():
    frame = pl.DataFrame({"from": ["é", "b"], "to": ["b", "e\u0301x"]}).cast(
        {"from": pl.Categorical}
    )
    assert set(edges(fd.read(frame, exposure=1))) == {("b", "é"), ("b", "éx")}
    query = f"select {BIG + 1}::hugeint src, {2**63 + 1}::ubigint dst, 1.25::decimal(5, 2) weight"
    assert edges(fd.read(duckdb.sql(query), exposure=1)) == {(str(BIG + 1), str(2**63 + 1)): 1.25}


def test_the_index_and_the_columns_of_a_pandas_frame():
    path, matrix = {(0, 1): 1, (1, 2): 1}, np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    listed = pd.DataFrame({"wer": [0, 5, 1], "wen": [1, 5, 2]})
    for frame in (
        pd.DataFrame(matrix),
        pd.DataFrame([[0, 1], [1, 2], [2, 1]]),
        listed[listed.wer < 5],
        listed[listed.wer < 5].groupby(["wer", "wen"]).size().rename("weight"),
        pd.Series({0: [1], 1: [2]}),
    ):
        assert edges(fd.read(frame, exposure=1)) == path
    for labels in (list("abc"), [7, 5, 9]):
        net = fd.read(pd.DataFrame(matrix, labels, labels).iloc[:, ::-1], exposure=1)
        assert (net.nodes.tolist(), net.to_scipy().toarray().tolist()) == (labels, matrix.tolist())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pa.table({"from": [{"a": 1}], "to": [1]}), {}, "'from' holds struct"),
        (pa.table({"from": [1], "to": [2]}).slice(0, 0), {}, "no edges"),
        (pd.DataFrame(), {}, "no columns"),
        (pa.chunked_array([[1]]), {}, "gives no table"),
        (EDGES, {"header": True}, "header= does not apply"),
        (EDGES, {"format": "gml"}, "format= does not apply"),
        ({"from": [1], "to": [2]}, {}, "must be a path"),
        ([], {}, "must be a path"),
    ],
)
def test_faults_in_memory(data, options, message):
    with pytest.raises(fd.InputError, match=message):
        fd.read(data, exposure=1, **options)


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pa.Table):
            pq.write_table(content, folder / name)
        else:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


PATH = {("a", "b"): 2, ("b", "c"): 3}
FIRST, SECOND = "from,to,weight\na,b,2\n", "weight,TO,from\n3,c,b\n"
MARKERS = {"_SUCCESS": "", ".part-0.crc": "x", "_committed_1": "{}", "_temporary/0/p": "z,y\n1,2\n"}


@pytest.mark.parametrize(
    "files",
    [
        {"part-0.csv": FIRST, "part-1.csv": SECOND, "part-2.csv": "", "README.md": "x", **MARKERS},
        {"0.csv": "from,to,weight\n", "1.csv.gz": gzip.compress(FIRST.encode()), "2.csv": SECOND},
        {"a.tsv": "a\tb\t2\n", "b.tsv": "b\tc\t3\n"},
        {
            "weight=2/k=x/data_0.csv": "from,to\na,b\n",
            "weight=3/k=NULL/data_0.csv": "to,from\nc,b\n",
        },
        {"p0": pa.table({"from": ["a"], "to": ["b"], "weight": [2]}), "p1": SECOND},
        {
            "0.json": '{"from":"a","to":"b","weight":2}',
            "1.json": '{"to":"c","from":"b","weight":3}',
        },
    ],
    ids=["Spark", "packed", "no header", "keys", "two formats", "JSON Lines"],
)
def test_one_table_in_several_files(tmp_path, files):
    folder = save(tmp_path / "_out/my [edges]", files)
    listed = [
        folder / name for name in files if name not in (*MARKERS, "README.md") and files[name]
    ]
    for path in (folder, f"{folder}/", listed, f"{tmp_path}/_out/my*/**/*"):
        assert edges(fd.read(path, exposure=1)) == PATH


@pytest.mark.parametrize("form", ["parquet", "csv", "json"])
def test_the_folders_that_duckdb_writes(tmp_path, form):
    base = duckdb.connect()
    for name, table, key in (("edges", EDGES, "src"), ("nodes", NODES, "party")):
        base.register(name, table)
        copy = f"copy {name} to '{tmp_path / name}' (format {form}, "
        base.sql(copy + ("per_thread_output)" if form == "json" else f"partition_by ({key}))"))
    net = fd.read(tmp_path / "edges", nodes=tmp_path / "nodes", exposure="party")
    assert (edges(net), exposures(net)) == (TIES, SIDES)


def test_parts_come_in_natural_order_and_may_differ_in_type(tmp_path):
    parts = {"e10": {"u": ["007"], "v": ["7"]}, "e2": {"u": [7], "v": [BIG + 1]}}
    save(tmp_path, {name: pa.table(columns) for name, columns in parts.items()})
    assert fd.read(tmp_path, exposure=1).nodes.tolist() == ["7", str(BIG + 1), "007"]


def test_an_unknown_header_in_every_part(tmp_path):
    save(tmp_path, {"e1": "wer,wen\na,b\n", "e2": "wen,wer\nc,b\n"})
    save(tmp_path, {"n1": "konto,lager\na,L\n", "n2": "konto,lager\nb,R\nc,R\n"})
    net = fd.read(f"{tmp_path}/e?", nodes=f"{tmp_path}/n?")
    assert (set(edges(net)), exposures(net)) == (set(PATH), {"a": -1, "b": 1, "c": 1})


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("from,to\nb,c\n", r"p1: this part has the columns 'from', 'to', but .*p0 has"),
        ("from,to,weight,x\nb,c,3,1\n", "p1: this part has the columns"),
        ("b,c,3,4\n", "p1: this part has the columns 'column1'"),
        ("from,to,weight\nb,c,3\nc,d,heavy\n", "'heavy' at .*p1, line 3"),
        ("graph [ node [ id 1 ] ]", "p1: this is gml, not a part"),
        (b"PAR1\0\0\0", "p1: this is not a whole Parquet file"),
    ],
)
def test_a_faulty_part_is_named(tmp_path, second, message):
    with pytest.raises(fd.InputError, match=message):
        fd.read(save(tmp_path, {"p0": FIRST, "p1": second}), exposure=1)


def test_folders_and_globs_without_a_table(tmp_path):
    for path in (save(tmp_path, MARKERS), tmp_path / "*.csv"):
        with pytest.raises(fd.InputError, match="no file with data"):
            fd.read(path, exposure=1)
    with pytest.raises(fd.InputError, match="Delta table"):
        fd.read(save(tmp_path, {"p0": FIRST, "_delta_log/0.json": "{}"}), exposure=1)


def test_the_command_takes_folders_globs_and_na_values(tmp_path, capsys):
    save(tmp_path, {"p0.csv": FIRST, "p1.csv": SECOND + "1,?,c\n"})
    for path in (str(tmp_path), f"{tmp_path}/p*.csv"):
        flags = [path, "--exposure", "1", "--na-values", "?,-9"]
        assert main(["info", *flags, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["n_edges"] == 2
        assert main(["convert", *flags, str(tmp_path / "p0.csv")]) == 2
        assert (tmp_path / "p0.csv").read_text() == FIRST


def lines(*items):
    return "".join(json.dumps(item) + "\n" for item in items)


@pytest.mark.parametrize(
    "ids", [(BIG + 1, 7, 8), (2**64 - 1, 2**64 - 2, 8), ("2020-01-01", "2020-01-02", "2021-01-01")]
)
@pytest.mark.parametrize("extra", [{}, {"meta": {"k": "x"}}])
def test_json_lines_keep_every_id(read, ids, extra):
    a, b, c = ids
    text = lines({"from": a, "to": b, **extra}, {"to": c, "from": b}, {"from": c, "to": None})
    net = read(text, lines(*({"id": node, "side": node == a} for node in ids)))
    assert ([*map(str, net.nodes)], net.exposure.tolist()) == ([*map(str, ids)], [1, -1, -1])
    assert net.n_edges == 2


def test_a_fault_in_json_lines_is_located(read):
    with pytest.raises(fd.InputError, match=r"line 3.*truncated"):
        read(lines({"u": 1, "v": 2}, {"u": 2, "v": 3}) + '{"u": 3, "v')
    with pytest.raises(fd.InputError, match=r"'heavy' at .*line 3"):
        read(
            lines({"u": 1, "v": 2, "weight": 1}) + "\n" + lines({"u": 2, "v": 3, "weight": "heavy"})
        )


LINKS = [{"source": "a", "target": "b", "weight": 2}, {"source": "b", "target": "c", "weight": 3}]
DOCUMENT = {"nodes": [{"id": node} for node in "abc"], "links": LINKS}


@pytest.mark.parametrize(
    "data",
    [
        [DOCUMENT],
        {"status": "ok", "data": {"network": DOCUMENT}},
        {"graphs": [DOCUMENT], "meta": {"nodes": 3, "edges": 2}},
        {"count": 2, "edges": LINKS},
    ],
)
def test_json_under_a_wrapping_key(read, data):
    assert edges(read(json.dumps(data))) == PATH


def test_one_of_several_json_documents_must_be_named(read):
    text = json.dumps({"talk": DOCUMENT, "help": {**DOCUMENT, "links": LINKS[:1]}})
    with pytest.raises(fd.InputError, match=r"network=.*'talk', 'help'"):
        read(text)
    assert read(text, network="help").n_edges == 1


def neo4j_node(key, **properties):
    return {"type": "node", "id": key, "labels": ["User"], "properties": properties}


NEO4J = [
    '"_id","_labels","party","weight","_start","_end","_type","weight"\n'
    '"0",":User","L","70",,,,\n"1",":User","R","80",,,,\n"2",":User","R","60",,,,\n'
    ',,,,"0","1","KNOWS","2"\n',
    lines(
        *(neo4j_node(str(i), party=side, id=f"u{i}") for i, side in enumerate("LRR")),
        {
            **{"type": "relationship", "id": "0", "label": "KNOWS", "properties": {"weight": 2}},
            **{"start": neo4j_node("0"), "end": neo4j_node("1")},
        },
    ),
]


@pytest.mark.parametrize("text", NEO4J, ids=["CSV", "JSON"])
def test_neo4j_nodes_and_edges_in_one_file(read, text):
    net = read(text, exposure="party")
    assert (edges(net), exposures(net)) == ({(0, 1): 2}, {0: -1, 1: 1, 2: 1})


def test_a_first_part_with_one_filled_column_gives_a_message(tmp_path):
    folder = save(tmp_path, {"0.csv": "who,whom\nann,\n", "1.csv": "who,whom\nbob,cy\n"})
    with pytest.raises(fd.InputError, match="header=True"):
        fd.read(folder, exposure=1)
