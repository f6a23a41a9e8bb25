import errno
import os
import pickle
import struct
import zlib
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from fastdiv.network import data_of
from fastdiv.storage.network_file import VERSION
from tests.stored import unpickle_from_pandas_3

FILES = Path(__file__).parents[1] / "files"


def contents(net):
    edges = net.to_scipy().toarray().tolist()
    return net.nodes.tolist(), net.exposure.tolist(), net.cost.tolist(), edges


def test_version_1_files_open_whole():
    """These two files stand for what users have stored. Never write them again."""
    assert contents(fd.load(FILES / "version1_text_ids.fdv")) == (
        ["ann", "bob", ("é", 7), 2**70],
        [1, -0.5, 0, -1],
        [1, 0, np.inf, 0.1],
        [[0, 2.5, 0, 0], [2.5, 0, -1, 0], [0, -1, 0, 0], [0, 0, 0, 0]],
    )
    net = fd.read(FILES / "version1_integer_ids.fdv")
    assert contents(net) == ([30, 10, 20], [1, -1, 1], [1, 1, 1], [[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    assert "'R' is +1" in repr(net)


def test_round_trips(tmp_path, karate):
    path = tmp_path / "net.fdv"
    for net in (fd.load(FILES / "version1_text_ids.fdv"), fd.Network([[0]], 1), karate):
        net.save(path)
        again = fd.load(path)
        assert (contents(again), repr(again)) == (contents(net), repr(net))
    again.save(path)  # over the file that it maps
    assert fd.solve(again, 4).cut == fd.solve(fd.load(path), 4).cut == 46
    assert not data_of(again).graph.indices.flags.owndata
    assert os.listdir(tmp_path) == ["net.fdv"]


@pytest.fixture(params=sorted(path.name for path in FILES.glob("version*.fdv")))
def stored(request):
    return (FILES / request.param).read_bytes()


def open_bytes(folder, data):
    path = folder / "changed.fdv"
    path.unlink(missing_ok=True)
    path.write_bytes(data)
    return fd.load(path)


def places(stored, first):
    """Every byte's position, but only a sample of the long Arrow stream that attributes add."""
    return [at for at in range(first, len(stored)) if at < 800 or at % 11 == 0]


def test_every_truncation_and_changed_byte_is_refused(tmp_path, stored):
    for at in places(stored, 0):
        with pytest.raises(fd.InputError, match=r"truncated|not a saved"):
            open_bytes(tmp_path, stored[:at])
        with pytest.raises(fd.InputError, match=r"changed\.fdv"):
            open_bytes(tmp_path, stored[:at] + bytes([stored[at] ^ 0x41]) + stored[at + 1 :])
    with pytest.raises(fd.InputError, match="longer"):
        open_bytes(tmp_path, stored + b"\0")


def test_damage_under_a_matching_checksum_never_gives_a_broken_network(tmp_path, stored):
    refused = 0
    for at in places(stored, 16):
        for flip in (0x01, 0x80):
            data = bytearray(stored)
            data[at] ^= flip
            data[12:16] = struct.pack("<I", zlib.crc32(data[16:]))
            try:
                net = open_bytes(tmp_path, data)
            except fd.InputError:
                refused += 1
                continue
            matrix = net.to_scipy()
            matrix.check_format(full_check=True)
            assert (matrix != matrix.T).nnz == 0
            if isinstance(net.sides, list):
                assert set(net.exposure) <= set(net.sides)
            else:
                assert (np.abs(net.exposure) <= 1).all()
            assert (net.cost >= 0).all()
            assert len(net.attributes) == net.n_nodes
    assert refused > 200


def test_a_newer_version_asks_for_an_upgrade(tmp_path, stored):
    with pytest.raises(fd.InputError, match=r"version 5.*upgrade"):
        open_bytes(tmp_path, stored[:8] + struct.pack("<I", 5) + stored[13:])


def test_a_full_disk_leaves_the_old_copy(tmp_path, karate, stored, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "net.fdv").write_bytes(stored)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        karate.save(path)
    assert (path.read_bytes(), os.listdir(tmp_path)) == (stored, ["net.fdv"])


def test_a_kill_leaves_the_old_copy(tmp_path, python):
    (path := tmp_path / "net.fdv").write_bytes(b"old")
    python("""
        import os, zlib, fastdiv as fd
        net = fd.datasets.load("karate")
        zlib.crc32 = lambda block, so_far=0: os._exit(0) if so_far else 1
        net.save("net.fdv")
        raise SystemExit("the save was not cut short")
    """)
    assert path.read_bytes() == b"old"


def test_paths_and_ids_that_cannot_work(tmp_path, karate):
    with pytest.raises(fd.InputError, match="cannot open"):
        fd.load(tmp_path / "absent.fdv")
    with pytest.raises(fd.InputError, match="folder does not exist"):
        karate.save(tmp_path / "absent" / "net.fdv")
    with pytest.raises(fd.InputError, match="node id frozenset"):
        fd.Network.from_edges([frozenset()], ["a"], 1).save(tmp_path / "net.fdv")
    assert not os.listdir(tmp_path)


def test_version_2_files_open_whole():
    """This file stands for what users have stored. Never write it again."""
    net = fd.load(FILES / "version2_acceptance_and_shift.fdv")
    assert contents(net) == (
        list("abc"),
        [1, 0.5, -1],
        [1, 1, 1],
        [[0, 2, 0], [2, 0, 1], [0, 1, 0]],
    )
    assert (net.acceptance.tolist(), net.max_shift.tolist()) == ([1, 0.25, 0], [2, 0.5, 0])


def test_only_the_current_version_is_written(tmp_path, stored):
    (net := open_bytes(tmp_path, stored)).save(tmp_path / "again.fdv")
    assert (tmp_path / "again.fdv").read_bytes()[8] == VERSION
    assert repr(fd.load(tmp_path / "again.fdv")) == repr(net)


@pytest.mark.parametrize("given", [{"acceptance": 0.5}, {"max_shift": 0.25}])
def test_either_is_saved_and_pickled(tmp_path, given):
    net = fd.Network([[0, 1], [1, 0]], 1, **given)
    net.save(tmp_path / "net.fdv")
    for again in fd.load(tmp_path / "net.fdv"), pickle.loads(pickle.dumps(net)):
        assert repr(again) == repr(net)
        assert fd.solve(again, 1).diversity == fd.solve(net, 1).diversity < 4


def test_pickles_of_release_1_0_0_open_whole():
    """This file stands for what users have stored. Never write it again."""
    net, result = pickle.loads((FILES / "version1_network_and_result.pickle").read_bytes())
    assert contents(net)[:3] == (["ann", "bob", ("é", 7), "cy"], [1, 0.5, 1, -1], [1, 2, np.inf, 1])
    assert (net.n_edges, net.acceptance.tolist()) == (3, [1] * 4)
    assert (result.selected, result.diversity, result.optimal) == (["bob"], 11.5, True)
    assert (result.history[-1].bound, result.cost_bound, result.across) == (11.5, None, 5 / 6)
    assert result.to_dict()["cost"] == result.explain().cost.sum() == 2
    assert "proved optimal" in repr(result)
    assert fd.solve(net, 2).selected == ["bob"]


def test_pickles_of_release_1_1_0_open_whole():
    """This file stands for what users have stored. Never write it again."""
    net, result = pickle.loads((FILES / "release110_network_and_result.pickle").read_bytes())
    assert contents(net)[:3] == (list("abc"), [1, 0.5, -1], [1, 2, 1])
    assert (net.acceptance.tolist(), net.max_shift.tolist()) == ([0.5, 1, 1], [2, 2, 0.5])
    assert net.attributes.shape == (3, 0)
    assert (result.selected, result.diversity, result.cost_bound) == (["a"], 4.75, 1)
    assert (result.stages, result.by_group().chosen.tolist()) == ([], [0, 1])
    assert result.explain().regret.tolist() == [2]
    assert (result.interrupted, result.seed, result.to_dict()["seed"]) == (False, None, None)
    assert "proved optimal" in repr(result)


def test_version_3_files_open_whole():
    """This file stands for what users have stored. Never write it again."""
    net = fd.load(FILES / "version3_attributes.fdv")
    assert contents(net)[:3] == (list("abc"), [1, 0.5, -1], [1, 1, 1])
    assert net.acceptance.tolist() == [1, 0.25, 0]
    table = net.attributes
    assert list(table) == ["year", "town", "mixed"]
    assert (table.year.dtype, table.year.tolist()) == ("Int64", [2008, pd.NA, 2010])
    assert (table.town.dtype, table.town.tolist()) == ("category", ["é", "x", "é"])
    assert table.mixed.tolist() == [("t", 1), date(2020, 2, 29), None]


def test_files_folders_and_pickles_of_release_1_2_0_open_whole():
    """These files stand for what users have stored. Never write them again."""

    def check(net):
        assert contents(net)[:3] == (list("abcde"), [1, 1, 1, -1, -1], [1, 2, 1, 1, 1])
        assert net.to_scipy().data.tolist() == [1, 1, 1, 2.5, 1, 2.5, 3, 3, 1, 1]
        assert (net.acceptance.tolist(), net.attributes.town.tolist()) == ([0.5] * 5, [*"xxyyz"])
        assert (net.sides, fd.diversity(net)) == (None, 12)
        assert "'Lab' is +1, 'Con' is -1" in repr(net)

    in_parts = fd.load(FILES / "release120_parts")
    check(fd.load(FILES / "release120_labels.fdv"))
    check(in_parts.to_network())
    pickled, result = unpickle_from_pandas_3(FILES / "release120_network_and_result.pickle")
    check(pickled)
    for net in in_parts, pickled:
        again = fd.solve(net, 2, quota={1: 1}, exclude=["e"], start=result)
        assert again.to_frame().equals(result.to_frame())
    assert (result.selected, result.diversity, result.seed) == (["a"], 16, 7)
    assert result.by_group().quota.to_dict() == {-1: np.inf, 1: 1}
    assert result.explain()[["substitute", "regret", "town"]].values.tolist() == [["c", 3, "x"]]
    assert result.transitions().loc[1, -1] == 1
    assert result.to_dict()["stages"][0]["name"] == "enumeration"
    assert "-1: 0; 1: 1 of 1" in repr(result)


def test_version_4_files_open_whole():
    """These two files stand for what users have stored. Never write them again."""
    net = fd.load(FILES / "version4_sides.fdv")
    assert (net.sides, fd.diversity(net)) == ([7, "é", "nobody", ("t", 1)], 24)
    assert contents(net)[:2] == (list("abc"), ["é", 7, ("t", 1)])
    net = fd.read(FILES / "version4_scores.fdv")
    assert (net.sides, net.exposure.tolist()) == ({"R": 1, "D": -1, "I": 0.25}, [1, -1, 0.25])


@pytest.mark.parametrize(
    ("exposure", "sides"),
    [
        (list("abc"), "all"),
        (list("abb"), ["b", "a"]),
        ([3, 2**70, 0.5], "all"),
        (list("abb"), None),
        ([True, False, True], None),
        (np.array([1, 2, 2]), {np.int64(1): np.float32(0.5), 2: -1}),
    ],
)
def test_the_names_of_sides_are_saved_and_pickled(tmp_path, exposure, sides):
    own = {"acceptance": 0.5, "attributes": pd.DataFrame({"town": list("xyz")})}
    net = fd.Network.from_edges([0, 1], [1, 2], exposure, sides=sides, **own)
    net.save(path := tmp_path / "net.fdv")
    assert path.read_bytes()[8] == 4
    for again in fd.load(path), fd.read(path, max_shift=2), pickle.loads(pickle.dumps(net)):
        assert (again.sides, contents(again), repr(again)) == (net.sides, contents(net), repr(net))


def test_a_label_that_cannot_be_saved_is_refused_only_where_it_is_a_side(tmp_path):
    days = [date(2020, 1, 1), date(2020, 1, 2)]
    with pytest.raises(fd.InputError, match="cannot save the label"):
        fd.Network.from_edges([0], [1], days, sides="all").save(tmp_path / "net.fdv")
    fd.Network.from_edges([0], [1], days).save(tmp_path / "net.fdv")
    assert fd.load(tmp_path / "net.fdv").sides == {"2020-01-01": -1, "2020-01-02": 1}


def on_a_path(table):
    return fd.Network.from_edges([0, 1], [1, 2], 1, attributes=table)


TYPED = {
    "text": ["=1", None, "é"],
    "string": pd.array(["a", None, ""], "string"),
    "small": np.array([1, 2, 3], np.int8),
    "large": np.array([1, 2, 2**64 - 1], np.uint64),
    "gaps": pd.array([2**62 + 1, None, 3], "Int64"),
    "real": np.array([0.5, np.nan, np.inf], np.float32),
    "flag": [True, False, True],
    "maybe": pd.array([True, None, False], "boolean"),
    "ordered": pd.Categorical(["low", None, "high"], ["low", "unused", "high"], ordered=True),
    "kinds": pd.Categorical([1, ("a", 2), None]),
    "bins": pd.cut([1, 5, 9], [0, 4, 10]),
    "when": pd.to_datetime(["2020-01-01", None, "2021-06-01"]).tz_localize("Europe/Helsinki"),
    "span": pd.to_timedelta([1, 2, None], "D"),
    "month": pd.period_range("2020-01", periods=3, freq="M"),
}
OBJECTS = {
    "mixed": pd.Series([1, "1", 2**70], dtype=object),
    "words": pd.Series(["a", None, "\ud800"], dtype=object),
    "nested": [("a", [1, (2,)]), {1: {"tuple": 2}}, {3}],
    "points": [np.array([0.5, 1]), np.array([[1], [2]]), None],
    "times": [date(2020, 1, 2), datetime(2020, 1, 2, 3), time(4, 5)],
    "": [Decimal("1.10"), b"\0\xff", True],
}


@pytest.mark.parametrize("columns", [TYPED, OBJECTS, OBJECTS | TYPED])
def test_attributes_keep_their_values_and_types(tmp_path, columns):
    table = pd.DataFrame(columns).rename_axis("node")
    on_a_path(table).save(tmp_path / "net.fdv")
    for again in fd.load(tmp_path / "net.fdv"), pickle.loads(pickle.dumps(on_a_path(table))):
        pd.testing.assert_frame_equal(again.attributes, table)
        assert repr(again.attributes.values.tolist()) == repr(table.values.tolist())


@pytest.mark.parametrize(
    "values", [[1, "a", len], [1j, 2j, 3j], pd.Categorical(pd.PeriodIndex(["2020"] * 3, freq="Y"))]
)
def test_an_attribute_that_cannot_be_saved_is_named(tmp_path, values):
    net = on_a_path(pd.DataFrame({"fine": 1, "odd": values}))
    with pytest.raises(fd.InputError, match="cannot save the attribute 'odd'"):
        net.save(tmp_path / "net.fdv")
    assert not os.listdir(tmp_path)
    net.replace(attributes=[]).save(tmp_path / "net.fdv")
    assert fd.load(tmp_path / "net.fdv").attributes.shape[1] == 0
