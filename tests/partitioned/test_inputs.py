"""`partition` takes awkward inputs just as `read` does."""

import re

import dask
import dask.dataframe as dd
import fsspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import fastdiv as fd
from fastdiv.partitioned import staging
from fastdiv.reading import table
from tests.partitioned.test_writing import assert_as_read, caught
from tests.reading.test_accounting import HEADER, LOGS, ROWS, TIES, parquet, text
from tests.reading.test_reported_inputs import CASES, call
from tests.reading.test_sources import save
from tests.reading.views import edges

SETTLED = {"exposure": 1, "quotes": False, "as_written": True, "default_weight": 1}


def refusal(function, *arguments, **options):
    try:
        caught(lambda: function(*arguments, **options))
    except fd.InputError as error:
        return str(error)
    return None


@pytest.mark.parametrize("case", CASES[-31:], ids=lambda case: case["file"])
def test_reported_inputs(tmp_path, case):
    path, options = call(case)
    if message := refusal(fd.partition, path, tmp_path, **options):
        # `partition` merges pairs long after it has read them, so it names no line for a clash.
        own = re.sub(r", as at .*?\)", ")", refusal(fd.read, path, **options) or "")
        assert "only an edge list" in message or message == own
    else:
        assert_as_read(path, tmp_path, **options)


@pytest.mark.parametrize(
    "files",
    [
        {"xaa": HEADER, "xab": text(ROWS[:2]), "xac": "# more\n" + text(ROWS[2:])},
        {"x0": "user,friend\nann,bob\n", "x1": "bob,cy\n\ncy,dee\n", "_SUCCESS": ""},
        {"0": "from,to,text\na,b,x\n", "1": 'from,to,text\nb,c,"so\nc,d,x\nd,e,no"\n'},
        {"0": "from,to\nk1,k2\n", "1": "from,to\nK2,k3\n"},
        {"0": "0,1,2\n" + text(ROWS[:3]), "1": "0,1,2\n" + text(ROWS[3:4])},
        {"0": "a,b,{'k': 1, 'weight': 2}\nb,c,{}\n", "1": "c,d,{'k': 1, 'weight': 3}\n"},
        {
            "0": pa.table({"u": [1], "v": [2], "weight": [3]}),
            "1": pa.table({"u": [2], "v": [3], "weight": np.array([0.1], np.float32)}),
        },
    ],
    ids=["pieces", "unknown header", "quotes", "twins", "numbered", "dicts", "float32"],
)
def test_several_files(tmp_path, files):
    big = assert_as_read(save(tmp_path / "edges", files), tmp_path / "parts", **SETTLED)
    assert big.n_edges > 1
    assert not {"0", "user", "source"} & set(big.nodes.tolist())


def test_rounded_ids_in_a_later_file(tmp_path):
    later = pa.table({"u": np.array([2**24 + 1], np.float32), "v": [2]})
    folder = save(tmp_path / "e", {"0": pa.table({"u": [1], "v": [2]}), "1": later})
    message = refusal(fd.partition, folder, tmp_path / "parts", exposure=1)
    assert "1, row 1: a float or a spreadsheet has rounded" in message
    assert message.partition(" of the id")[0] in refusal(fd.read, folder, exposure=1)


@pytest.mark.parametrize("given", ["days", "days/*", "days/**/*"])
def test_partitioning_into_a_subfolder_of_the_input(tmp_path, given):
    save(tmp_path / "days", {"a.csv": HEADER + text(ROWS[:2]), "b.csv": HEADER + text(ROWS[2:])})
    for _ in range(2):
        big = fd.partition(tmp_path / given, tmp_path / "days/graph", exposure=1)
        assert edges(big.to_network()) == edges(fd.read(tmp_path / given, exposure=1)) == TIES


def test_folders_at_a_url(tmp_path):
    memory, root = fsspec.filesystem("memory"), f"memory://{tmp_path.name}"
    memory.pipe_file(f"{root}/run[2]/a.parquet", parquet(ROWS))
    memory.pipe_file(f"{root}/run2/a.parquet", parquet(ROWS[:1]))
    assert fd.partition(f"{root}/run[2]/*.parquet", tmp_path, exposure=1).n_edges == 5
    for kind, log in LOGS.items():
        memory.pipe_file(f"{root}/{kind}/data/day=1/a.parquet", parquet(ROWS))
        memory.pipe_file(f"{root}/{kind}/{log}", b"{}")
        for path in ("", "/data/day=1", "/**/*.parquet"):
            with pytest.raises(fd.InputError, match=f"{kind} table"):
                fd.partition(f"{root}/{kind}{path}", tmp_path, exposure=1)


def test_a_dask_frame_is_taken_piece_by_piece(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "BATCH_BYTES", 1000)
    monkeypatch.setattr(staging, "CHUNK_EDGES", 1)
    events, write_chunk = [], staging._write_chunk

    def piece(number):
        events.append("computed")
        ids = np.arange(100 * number, 100 * number + 100)
        return pd.DataFrame({"source": ids, "target": ids + 1})

    def writing(*arguments):
        events.append("written")
        return write_chunk(*arguments)

    monkeypatch.setattr(staging, "_write_chunk", writing)
    meta = {"source": "int64", "target": "int64"}
    frame = dd.from_delayed([dask.delayed(piece)(i) for i in range(4)], meta=meta)
    assert fd.partition(frame, tmp_path, exposure=1).n_edges == 400
    assert events == ["computed", "written"] * 4
    assert_as_read(frame, tmp_path, part_size=200, exposure=1)
