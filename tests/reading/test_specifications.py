"""What the formats' and the libraries' own documents allow is read as they say."""

import json
import os

import igraph
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastdiv as fd
from fastdiv.reading import folders
from fastdiv.reading.options import Options
from fastdiv.reading.reader import open_inputs
from tests.reading.test_sources import save
from tests.reading.views import edges


def test_a_flipped_bit_in_a_parquet_page_is_noticed(tmp_path):
    table = pa.table({"source": [101, 102, 103], "target": [102, 103, 104]})
    plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    pq.write_table(table, path := tmp_path / "e.parquet", write_page_checksum=True, **plain)
    assert fd.read(path, exposure=1).n_edges == 3
    path.write_bytes(path.read_bytes().replace(b"\x66\0\0\0\0\0", b"\x67\0\0\0\0\0", 1))
    for call in (fd.read, lambda path, **options: fd.partition(path, tmp_path / "p", **options)):
        with pytest.raises(fd.InputError, match="checksum"):
            call(path, exposure=1)


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_ids_are_kept_with_offsets_of_64_bits(kind):
    """No step may narrow them, or over 2 GiB of ids would overflow."""
    table = pa.table({"from": ["ann", "bob"], "to": ["bob", "cy"]})
    table = table.cast(pa.schema([("from", kind), ("to", kind)]))
    found = open_inputs(table, Options(), folders.LOCAL)[0].listing()
    assert found.nodes.columns[0].type == pa.large_string()


@pytest.mark.parametrize("gap", ["", "\n", " \n\n"])
@pytest.mark.parametrize("nested", [{}, {"tags": ["x"]}])
def test_json_lines_spell_a_value_alike_whichever_parser_reads_it(tmp_path, gap, nested):
    lines = [json.dumps({"id": i, "side": i % 2, "paid": True}) + "\n" for i in range(4)]
    last = json.dumps({"id": 4, "side": 1, "paid": True, **nested})
    parts = {"0.jsonl": lines[0] + lines[1], "1.jsonl": lines[2] + gap + lines[3] + last}
    save(tmp_path, {"e.csv": "0,1\n1,2\n3,4\n", "n.jsonl": "".join(parts.values())})
    for nodes in [tmp_path / "n.jsonl", save(tmp_path / "n", parts)][: 1 if nested else 2]:
        net = fd.read(tmp_path / "e.csv", nodes=nodes, exposure="side", attributes="paid")
        assert set(net.attributes["paid"]) == {"true"}


def test_zstd(read):
    packed = pa.compress(b"from,to\n1,2\n2,3\n", "zstd", asbytes=True)
    assert edges(read(packed, name="e.csv.zst")) == {(1, 2): 1, (2, 3): 1}
    with pytest.raises(fd.InputError, match="damaged or truncated"):
        read(packed[:-4], name="e.csv.zst")


def test_a_glob_with_the_backslashes_of_windows(tmp_path, monkeypatch):
    save(tmp_path, {"run/a.csv": "1,2\n", "run/b.csv": "2,3\n"})
    monkeypatch.setattr(os, "sep", "\\")
    found = folders.files_in(f"{tmp_path}\\run\\*.csv", folders.LOCAL, {})
    monkeypatch.undo()
    assert found == [f"{tmp_path}/run/a.csv", f"{tmp_path}/run/b.csv"]


def test_a_two_mode_pajek_matrix_has_no_direction(read):
    text = "*Vertices 4 2\n*Matrix\n1 0\n1 1\n"
    assert "direction dropped" not in str(net := read(text))
    assert edges(net) == {(1, 3): 1, (2, 3): 1, (2, 4): 1}
    with pytest.raises(fd.InputError, match="feed='both'"):
        read(text, feed="source")


def test_pajek_ignores_the_sign_of_a_vertex(read):
    assert edges(read("*Vertices 3\n*Edgeslist\n1 -2 3\n")) == {(1, 2): 1, (1, 3): 1}


def test_a_dynamic_weight_in_gexf_takes_the_place_of_the_static_one(read):
    text = """<gexf><graph mode="dynamic">
    <attributes class="edge" mode="dynamic"><attribute id="weight" title="Weight"/></attributes>
    <nodes><node id="1"/><node id="2"/></nodes><edges><edge source="1" target="2" weight="1">
    <attvalues><attvalue for="weight" value="4" start="2001"/></attvalues></edge></edges>
    </graph></gexf>"""
    for title in ("Weight", "weight"):
        assert edges(read(text.replace("Weight", title))) == {(1, 2): 4}


def test_igraph_writes_nan_for_an_absent_weight(tmp_path, asks):
    graph = igraph.Graph([(0, 1), (1, 2)], edge_attrs={"weight": [5, None]})
    graph.write_gml(str(path := tmp_path / "g.gml"))
    assert asks("weight is blank", path.read_bytes()) == [{(0, 1): 5}, {(0, 1): 5, (1, 2): 1}]
