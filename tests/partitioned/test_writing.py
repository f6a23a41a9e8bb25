"""`partition` gives the network, the notes and the errors that `read` gives."""

import itertools
import re
import threading
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.graph import id_table
from fastdiv.network import data_of
from fastdiv.partitioned import scratch, shuffle, staging
from fastdiv.partitioned.edge_files import EdgeFiles
from fastdiv.partitioned.runner import Runner
from fastdiv.reading import frames, table
from tests.parts import assert_same, described, in_parts

IDS = {
    "small": lambda n: np.arange(n),
    "long": lambda n: 2**62 + 7919 * np.arange(n)[::-1] ** 2 + 1,
    "text": lambda n: np.array([f"usér {i}" for i in range(n)], object),
}


def caught(call):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        return call(), sorted(
            {str(w.message) for w in found if issubclass(w.category, UserWarning)}
        )


def assert_as_read(edges, into, part_size=3, **options):
    net, expected = caught(lambda: fd.read(edges, **options))
    big, messages = caught(lambda: fd.partition(edges, into, part_size=part_size, **options))
    assert_same(big, net)
    assert_same(fd.load(into), net)
    assert messages == expected
    assert data_of(big).units == pytest.approx(data_of(net).units)
    # The examples of nodes that the nodes table lacks may come in another order.
    notes = [sorted(re.sub(r" \(.*\)$", "", note) for note in data_of(x).notes) for x in (big, net)]
    # A pair of weight 0 at a node that is dropped counts under either heading.
    assert notes[0] == notes[1] or all(
        word in str(notes[0]) for word in ("weight 0", "dropped with")
    )
    return big


@settings(max_examples=settings().max_examples // 3)
@given(
    seed=st.integers(0, 10**6),
    ids=st.sampled_from(list(IDS)),
    suffix=st.sampled_from(["parquet", "csv", "csv.gz"]),
    weights=st.sampled_from([None, [1], [1, 1, 1, 1, 2], [-0.1, 0, 0.1, 0.7]]),
    duplicates=st.sampled_from(["max", "sum"]),
    missing=st.sampled_from([None, "error", "drop"]),
    files=st.integers(1, 4),
)
def test_the_network_of_read(
    tmp_path_factory, monkeypatch, seed, ids, suffix, weights, duplicates, missing, files
):
    """With repeats, loops, zeros, empty files, isolated nodes and nodes without an exposure."""
    monkeypatch.setattr(staging, "CHUNK_EDGES", 1)
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("input")
    names = IDS[ids](14)
    edges = pd.DataFrame({end: rng.choice(names[:12], 60) for end in ("source", "target")})
    if weights:
        edges["weight"] = rng.choice(weights, 60)
    (folder / "edges").mkdir()
    cuts = [0, *np.sort(rng.choice([20, 21, 40, 60], files - 1)), 60]
    for number in range(files):
        piece, path = edges[cuts[number] : cuts[number + 1]], folder / f"edges/{number}.{suffix}"
        (piece.to_parquet if suffix == "parquet" else piece.to_csv)(path, index=False)
    options = {"exposure": 1}
    if missing:
        nodes = pd.DataFrame({"id": names, "side": rng.uniform(-1, 1, 14), "fee": np.arange(14)})
        nodes = nodes.sample(14 if missing == "error" else 11, random_state=seed)
        options = {
            "nodes": nodes,
            "exposure": "side",
            "cost": "fee",
            "attributes": True,
            "missing": missing,
        }
    assert_as_read(folder / "edges", folder / "parts", duplicates=duplicates, **options)


def test_integers_in_one_file_and_text_in_another_are_the_same_ids(tmp_path):
    (tmp_path / "a.csv").write_text("from,to\n1,2\n2,3\n")
    (tmp_path / "b.csv").write_text("to,from\n3,bot\nbot,007\n7,1\n")
    big = assert_as_read(str(tmp_path / "*.csv"), tmp_path / "parts", exposure=1, as_written=True)
    assert big.nodes.tolist() == ["1", "2", "3", "bot", "007", "7"]
    (tmp_path / "a.csv").write_text("from,to\n1,2\n2,3\n3,4\n4,oops\n")
    with pytest.raises(fd.InputError, match=r"^[^,]*a\.csv, line 5: 'oops' may be no node"):
        fd.partition(tmp_path / "a.csv", tmp_path / "parts", exposure=1)


def test_every_file_is_judged_by_the_evidence_of_the_first(tmp_path, monkeypatch):
    """Alone, the second file would give no reason to think that NA names nobody."""
    monkeypatch.chdir(tmp_path)
    for day, text in enumerate(["1,2,\n2,3,5\n", "NA,NA,1\n", "3,NA,2\n4,1,\n"]):
        Path(f"edges/day={day}").mkdir(parents=True)
        Path(f"edges/day={day}/part.csv").write_text(f"from,to,weight\n{text}")
    big = assert_as_read("edges", "parts", exposure=1, default_weight=1)
    assert big.nodes.tolist() == [1, 2, 3, 4]
    assert "edges: rows skipped because an end names nobody: 2" in data_of(big).notes


def test_a_file_whose_weights_are_all_zero_still_names_nodes(tmp_path):
    (tmp_path / "a.csv").write_text("from,to,weight\n1,2,1\n2,3,5\n")
    (tmp_path / "b.csv").write_text("from,to,weight\n8,9,0\n")
    big = assert_as_read(str(tmp_path / "*.csv"), tmp_path / "parts", exposure=1)
    assert (big.nodes.tolist(), big.n_edges) == ([1, 2, 3, 8, 9], 2)


@pytest.mark.parametrize("ids", IDS)
@pytest.mark.parametrize("chunk_edges", [1, 150])
def test_a_stream_of_many_chunks(tmp_path, monkeypatch, ids, chunk_edges):
    """The chunks share one numbering if they are large enough."""
    monkeypatch.setattr(staging, "CHUNK_EDGES", chunk_edges)
    monkeypatch.setattr(table, "BATCH_BYTES", 1)
    monkeypatch.setattr(frames, "BATCH_ROWS", 50)
    monkeypatch.setattr(id_table, "FEW_IDS", 0)
    ends = np.random.default_rng(0).choice(IDS[ids](70), (500, 2))
    assert_as_read(pd.DataFrame(ends, columns=["from", "to"]), tmp_path, 200, exposure=1)


def test_tables_in_memory_and_streams(tmp_path):
    edges = pa.table({"from": ["a", "b", "c"], "to": ["b", "c", None]})
    assert_as_read(edges, tmp_path / "table", exposure={"a": 1, "c": -1, "b": 0.5, "d": 0})
    assert fd.partition(edges.to_reader(), tmp_path / "stream", exposure=1).n_edges == 2
    assert_as_read(edges.to_pandas()[:0], tmp_path / "empty", exposure={"a": 1, "b": -1})


@pytest.mark.parametrize("ids", IDS)
def test_many_rounds_of_the_shuffle_and_of_merging_ids(tmp_path, monkeypatch, ids):
    rng, names = np.random.default_rng(0), IDS[ids](60)
    (tmp_path / "edges").mkdir()
    for number in range(7):
        edges = pd.DataFrame({end: rng.choice(names, 40) for end in ("source", "target")})
        edges.assign(weight=rng.random(40)).to_parquet(tmp_path / f"edges/{number}.parquet")
    options = {"exposure": 1, "duplicates": "sum", "part_size": 15}
    fd.partition(tmp_path / "edges", tmp_path / "once", **options)
    monkeypatch.setattr(shuffle, "MOST_PILES", 3)
    monkeypatch.setattr(shuffle, "TASK_ENTRIES", 50)
    monkeypatch.setattr(scratch, "BATCH_ROWS", 7)
    monkeypatch.setattr(Runner, "lanes", 6)
    big = assert_as_read(tmp_path / "edges", tmp_path / "often", **options)
    assert len(data_of(big).adjacency.manifest.parts) > 9
    assert described(tmp_path / "once") == described(tmp_path / "often")


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        ("from,friend\n1,2\n", {}, r"b\.csv: this part has the columns 'from', 'friend'"),
        ("from,to,weight\n1,2,1\n2,3,heavy\n", {}, r"weight is 'heavy' at .*b\.csv, line 3"),
        ("from,to,weight\n1,2,1e200\n", {}, r"b\.csv, line 2; weights must be finite"),
        (
            "from,to,weight\n1,9,1\n",
            {"exposure": "side", "nodes": pd.DataFrame({"id": [1, 2, 3], "side": 1})},
            r"no exposure for 1 .*b\.csv, line 2",
        ),
        ("from,to,weight\n1,2,1\n", {"duplicates": "mean"}, "duplicates='mean' is unknown"),
        ("from,to,weight\n1,2,1\n", {"part_size": 0}, "part_size=0"),
        ("from,to,weight\n1,2,1\n", {"executor": "dask"}, "executor='dask' must be"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(tmp_path, second, options, message):
    (tmp_path / "a.csv").write_text("from,to,weight\n1,2,1\n2,3,1\n")
    (tmp_path / "b.csv").write_text(second)
    with pytest.raises(fd.InputError, match=message):
        fd.partition(str(tmp_path / "*.csv"), tmp_path / "parts", **{"exposure": 1, **options})
    assert not list(tmp_path.glob("parts/*"))


def test_partitioning_needs_no_dask(python):
    code = """
        import sys
        sys.modules["dask"] = sys.modules["distributed"] = None
        import fastdiv as fd
        open("edges.csv", "w").write("from,to\\n1,2\\n2,3\\n")
        print(fd.partition("edges.csv", "parts", exposure=1).n_edges)
    """
    assert python(code) == "2"


def test_an_error_in_one_file_stops_the_reading_of_another(tmp_path, monkeypatch):
    """The second file has no end, so only the failure of the first can stop it."""
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text("from,to\n1,2\n2,3\n")
    read, started = EdgeFiles.read, threading.Event()

    def reading(self, part, *counters):
        if part.path.endswith("a.csv"):
            started.wait(1)
            raise fd.InputError("a.csv is faulty")
        started.set()
        batch = next(read(self, part, *counters))
        yield from itertools.repeat(batch._replace(source=batch.source[:0]))

    monkeypatch.setattr(EdgeFiles, "read", reading)
    with pytest.raises(fd.InputError, match="faulty"):
        fd.partition(str(tmp_path / "*.csv"), tmp_path / "parts", exposure=1, threads=2)


def test_only_an_edge_list_is_taken(tmp_path):
    with pytest.raises(fd.InputError, match="only an edge list can be partitioned"):
        fd.partition(pd.DataFrame(1 - np.eye(5)), tmp_path, exposure=1)


def test_parts_are_even_although_there_are_hubs(social, big):
    entries = [part.entries + part.rows for part in data_of(big).adjacency.manifest.parts]
    largest_row = np.diff(social.to_scipy().indptr).max()
    assert len(entries) > 8
    assert all(abs(size - 8000) <= largest_row for size in entries[:-1])


def test_the_files_do_not_depend_on_the_threads(social, big, social_folder, tmp_path):
    in_parts(social, tmp_path, 4000, threads=1)
    assert described(tmp_path) == described(social_folder)
