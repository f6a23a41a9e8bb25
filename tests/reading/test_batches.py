"""An edge list gives the same graph and the same errors however it is cut into batches."""

import gzip
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastdiv as fd
from fastdiv.graph import id_table
from fastdiv.partitioned.edge_files import EdgeFiles
from fastdiv.reading import edge_list, files, frames, table
from fastdiv.reading.folders import LOCAL
from fastdiv.reading.options import Options
from fastdiv.reading.parts import list_parts
from fastdiv.reading.reader import open_inputs
from tests.reading.advice import attempt
from tests.reading.views import edges

RNG = np.random.default_rng(0)
U, V = RNG.integers(0, 300, (2, 900))


@pytest.fixture
def shrink(monkeypatch):
    """A function that makes blocks and batches a few dozen rows long."""

    def shrink():
        for module, name, size in (
            (files, "FIRST_BYTES", 700),
            (files, "BLOCK_BYTES", 500),
            (table, "BATCH_BYTES", 1000),
            (frames, "BATCH_ROWS", 50),
            (edge_list, "SAMPLE_ROWS", 60),
            (id_table, "FEW_IDS", 150),
            (id_table, "STEP", 16),
        ):
            monkeypatch.setattr(module, name, size)

    return shrink


def rows(form, header="from,to\n"):
    return header + "".join(
        form.format(u=u, v=v, w=(u + v) % 7 + 1) for u, v in zip(U, V, strict=True)
    )


FRAME = pd.DataFrame({"note": "x", "to": V + 2**60, "from": U + 2**60, "weight": U + V + 0.1})
CONTENTS = {
    "integers": rows("{u},{v}\n"),
    "spaces": rows("{u}  {v} {w}\n", "# Nodes: 300 Edges: 900\n"),
    "text": rows("n{u},n{v}\r\n"),
    "late text": rows("{u},{v}\n") + "007,7\n",
    "padded": rows("n{u}, n{v}\n") + ' n1 ,="n400"\n',
    "quoted": rows('"n{u}","n,{v}"\n', '"from","to"\n'),
    "late long integers": rows("{u},{v}\n") + f"-5,{2**62 + 1}\n",
    "late word": rows("n{u},n{v}\n") + "n1,None\n,n2\n",
    "late short row": rows("n{u},n{v}\n") + "n1\n",
    "late rounded id": rows("n{u},n{v}\n") + "n1,1.23457E+18\n",
    "late decimal among names": rows("n{u},n{v}\n") + "n1,1.0\n",
    "late floats": rows("{u},{v}\n") + "1e+05,7.0\n",
    "late nobody": rows("{u},{v}\n") + "5,NA\n6,\n",
    "late comments": rows("{u},{v}\n") + "# more\n\nfrom,to\n1,400\nTotal,\n",
    "late code page": (rows("n{u},n{v}\n") + "Zoë,n1\n").encode("cp1252"),
    "late stray byte": rows("é{u},é{v}\n").encode() + b"Zo\xeb,n1\n",
    "late fault": rows("{u},{v},{w}\n", "from,to,weight\n") + "\n1,2,heavy\n",
    "late blank weight": rows("{u},{v},{w}\n", "from,to,weight\n") + "1,400,\n",
    "late thousands": rows("{u}\t{v}\t{w},5\n", "from\tto\tweight\n") + "1\t400\t1.250\n" * 99,
    "late dict": rows("{u} {v} {{}}\n", "") + "1 400 {'weight': 5}\n",
    "late first row": "ann,bob\n" + rows("n{u},n{v}\n", "") + "bob,n1\n",
    "line breaks": rows('{u},{v},{w},"a\n\n""b"",\nc"\n', "from,to,weight,text\n") + "1,2,inf,\n",
    "stray quotes": rows('{u},{v},5" disk,"a\nb"\n', "from,to,item,text\n"),
    "truncated": rows("{u} {v}\n", "% sym unweighted\n% 999 300 300\n"),
    "utf-16": rows("n{u},n{v}\n").encode("utf-16"),
    "gzip": gzip.compress(rows("{u},{v}\n").encode()),
    "parquet": FRAME.to_parquet(row_group_size=200),
    "json lines": FRAME.to_json(orient="records", lines=True),
    "neo4j": "".join(f'{{"type":"node","id":"{i}"}}\n' for i in range(300))
    + rows('{{"type":"relationship","id":"0","start":{{"id":"{u}"}},"end":{{"id":"{v}"}}}}\n', ""),
    "all pairs": "i,j,tie\n"
    + "".join(f"{i},{j},{i * j % 2}\n" for i in range(30) for j in range(30)),
    "lists": "user,met\n" + "".join(f"{i},{U[i]};{V[i]}\n" for i in range(300)),
    "nominations": "id,friend1,friend2\n" + "".join(f"{i},{U[i]},\n" for i in range(300)),
    "adjacency list": "".join(f"{i} {' '.join(map(str, U[i : i + i % 5]))}\n" for i in range(300)),
    "matrix": pd.DataFrame(1 - np.eye(40, dtype=int)).to_csv(),
    "gset": rows("{u} {v} 1\n", "300 900\n"),
    "graphml": "<graphml><graph>\n"
    + "".join(f'<node id="{i}"/><edge source="{i}" target="0"/>\n' for i in range(99))
    + "</graph></graphml>",
}


@pytest.mark.parametrize("name", CONTENTS)
def test_batches_change_nothing(tmp_path, shrink, name):
    content = CONTENTS[name]
    (path := tmp_path / "e").write_bytes(content.encode() if isinstance(content, str) else content)

    def outcome():
        net, said = attempt(path, {"exposure": 1, "duplicates": "max"})
        return said, net and (net.nodes.tolist(), edges(net))

    whole = outcome()
    shrink()
    assert outcome() == whole


def test_a_frame_in_batches(shrink):
    frame = FRAME.assign(to=FRAME["to"].astype(object).where(FRAME.index < 800, None))
    whole = edges(fd.read(frame, exposure=1, duplicates="sum"))
    shrink()
    assert edges(fd.read(frame, exposure=1, duplicates="sum")) == whole
    with pytest.raises(fd.InputError, match="row 700"):
        fd.read(frame.assign(weight=np.where(frame.index == 700, np.inf, 1)), exposure=1)


def test_a_weight_that_json_lines_first_gives_in_a_later_batch(read, shrink):
    shrink()
    text = rows('{{"from":{u},"to":{v}}}\n', "") + '{"from":1,"to":2,"weight":5}\n'
    with pytest.raises(fd.InputError, match="weight is first given far down"):
        read(text)
    assert read(text, weight=None).n_edges > 800


def test_only_the_columns_in_use_are_read(tmp_path, shrink, monkeypatch):
    shrink()
    FRAME.to_parquet(tmp_path / "e", row_group_size=100)
    asked, iter_batches = [], pq.ParquetFile.iter_batches

    def spy(self, size, groups, columns):
        asked.append(columns)
        return iter_batches(self, size, groups, columns)

    monkeypatch.setattr(pq.ParquetFile, "iter_batches", spy)
    fd.read(tmp_path / "e", exposure=1, weight=None)
    assert asked == [None, *[["to", "from"]] * 8]


def test_a_stream_is_read_only_as_far_as_its_batches_are_taken(shrink):
    shrink()
    stored, taken = pa.Table.from_pandas(FRAME), []
    pieces = (taken.append(1) or batch for batch in stored.to_batches(50))
    found = open_inputs(pa.RecordBatchReader.from_batches(stored.schema, pieces), Options(), LOCAL)[
        0
    ]
    batches = iter(found)
    assert next(batches).source.to_pylist() == FRAME["from"][:50].tolist()
    assert len(taken) == 1
    assert sum(len(batch.weights) for batch in batches) == 850


@pytest.mark.parametrize("prefix", ["", "user"])
def test_parts_on_another_file_system_can_be_read_apart(prefix):
    memory = pytest.importorskip("fsspec").filesystem("memory")
    root = f"memory://batches{prefix}"
    for day in range(3):
        text = "".join(
            f"{prefix}{u},{prefix}{v},{u}\n" for u, v in zip(U[day::3], V[day::3], strict=True)
        )
        memory.pipe(
            f"{root}/day={day}/part.csv.gz", gzip.compress(f"from,to,Weight\n{text}".encode())
        )
    memory.pipe(f"{root}/_SUCCESS", b"ok")

    def triples(found):
        columns = ((b.source.to_pylist(), b.target.to_pylist(), b.weights) for b in found)
        return [(str(u), str(v), w) for batch in columns for u, v, w in zip(*batch, strict=True)]

    found = open_inputs(root, Options(), memory)[0]
    apart, tally = (
        pickle.loads(pickle.dumps(EdgeFiles(found, Options(), memory))),
        edge_list.Tally(),
    )
    expected = sorted((f"{prefix}{u}", f"{prefix}{v}", u) for u, v in zip(U, V, strict=True))
    assert sorted(together := triples(found)) == expected
    parts = list_parts(f"{root}/*/*", "", memory, {})
    assert [
        row for part in parts for row in triples(apart.read(part, tally, apart.numbering()))
    ] == together
    assert tally.rows["edges"] == len(together)


def test_too_many_rows_for_the_memory_are_refused_after_the_first_batch(
    tmp_path, shrink, monkeypatch
):
    shrink()
    FRAME.to_parquet(tmp_path / "e")
    monkeypatch.setattr(files.memory, "_TRIFLE", 0)
    monkeypatch.setattr(files.memory, "free", lambda: 40 * len(FRAME))
    with pytest.raises(MemoryError, match=r"needs about .* of memory") as caught:
        fd.read(tmp_path / "e", exposure=1)
    assert isinstance(caught.value, fd.InputError)
    assert fd.read(tmp_path / "e", exposure=1, weight=None).n_nodes == np.unique([U, V]).size


def test_the_limit_on_expansion_holds_past_the_first_block(read, shrink, monkeypatch):
    shrink()
    monkeypatch.setattr(files, "FREE_BYTES", 1000)
    with pytest.raises(fd.InputError, match="unpacks to over"):
        read(gzip.compress(b"from,to\n" + b"1,2\n2,3\n3,4\n4,5\n" * 50_000))
