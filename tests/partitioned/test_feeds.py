"""A folder with feeds holds the network that `read` gives."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.graph import feeds
from fastdiv.graph.direction import DROPPED
from fastdiv.network import data_of
from fastdiv.partitioned import shuffle, staging
from tests.feed_cases import FOLLOWS, assert_follows, cases, few
from tests.parts import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def partition(case, folder, **options):
    edges = pd.DataFrame(case.arcs, columns=["source", "target", "weight"])
    edges = edges if case.weighted else edges.drop(columns="weight")
    stated = {"exposure": case.side, "missing": "drop", "format": "edges", "part_size": 3}
    return fd.partition(edges, folder, **stated, **case.options | options)


@few(20)
@given(cases(dropping=True), st.booleans())
def test_against_a_loop_over_readers(tmp_path, monkeypatch, case, compiled):
    monkeypatch.setattr(feeds, "FEW_ENTRIES", 0 if compiled else 10**6)
    monkeypatch.setattr(shuffle, "MOST_PILES", 2)
    assert_follows(partition(case, tmp_path), case)


@pytest.fixture
def follows(tmp_path):
    """A synthetic directed graph in three files, and the options that read it."""
    rng = np.random.default_rng(0)
    source, target = (400 * rng.random((2, 9000)) ** 2).astype(int)
    edges = pd.DataFrame({"source": source, "target": target, "weight": rng.random(source.size)})
    for number in range(3):
        edges[number::3].to_parquet(tmp_path / f"{number}.parquet", index=False)
    return str(tmp_path / "*.parquet"), {"exposure": rng.choice([-1, 1], 400), "duplicates": "sum"}


def test_a_cluster_gives_the_network_and_the_plan_that_memory_does(tmp_path, follows):
    files, options = follows
    net = fd.read(files, feed="target", **options)
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, **local) as client:
        stated = {"feed": "target", "part_size": 5000, "executor": client}
        big = fd.partition(files, tmp_path / "parts", **stated, **options)
        result = fd.solve(big, 4, executor=client)
        pd.testing.assert_frame_equal(result.measures(), fd.solve(net, 4).measures())
    assert_same(big, net)
    assert data_of(big).notes[-2:] == data_of(net).notes[-2:]


def test_the_note_on_direction_comes_from_all_chunks(tmp_path, follows, monkeypatch):
    monkeypatch.setattr(staging, "CHUNK_EDGES", 1000)
    files, options = follows
    assert DROPPED in repr(fd.partition(files, tmp_path / "parts", **options))
    both_ways = pd.DataFrame({"source": [1, 2, 2, 3], "target": [2, 1, 3, 2]})
    assert DROPPED not in repr(fd.partition(both_ways, tmp_path / "parts", exposure=1))


def test_feeds_outlast_loading_pickling_and_replacing(tmp_path):
    big = partition(FOLLOWS, tmp_path / "parts")
    big.to_network().save(tmp_path / "a.fdv")
    first = fd.load(Path(__file__).parent.parent / "files/version2_parts")
    for copy in (
        pickle.loads(pickle.dumps(big)),
        big.replace(cost=2),
        fd.load(tmp_path / "a.fdv"),
        first,
    ):
        assert_follows(copy, FOLLOWS)
    fd.evaluate(big, [1]).to_html(tmp_path / "report.html")
    assert "goes from 25.0% to 0.0%" in (tmp_path / "report.html").read_text()
    assert partition(FOLLOWS, tmp_path / "parts", feed=None).feed is None
    assert not list(tmp_path.glob("parts/*/feed*"))


def test_the_files_of_the_feeds_are_checked(tmp_path):
    big = partition(FOLLOWS, tmp_path)
    part = next(tmp_path.glob("*/feeds-00000.bin"))
    part.write_bytes(part.read_bytes()[::-1])
    with pytest.raises(fd.InputError, match=r"feeds-00000\.bin is damaged"):
        big.measures()
    part.unlink()
    with pytest.raises(fd.InputError, match=r"feeds-00000\.bin is missing"):
        fd.load(tmp_path)


def test_a_negative_weight_is_refused(tmp_path):
    with pytest.raises(fd.InputError, match="feed= takes no negative weights"):
        partition(FOLLOWS._replace(arcs=[(0, 1, 1), (1, 2, -1)]), tmp_path)
