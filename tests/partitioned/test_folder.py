"""A folder opens whole or not at all, and nothing of the user's is lost."""

import json
import shutil
import zlib
from pathlib import Path

import pandas as pd
import pytest

import fastdiv as fd
from fastdiv.partitioned import manifest, part_file, shuffle, writing
from tests.parts import assert_same, files_of, in_parts
from tests.stored import unpickle_from_pandas_3

FILES = Path(__file__).parent.parent / "files"


@pytest.fixture
def folder(big, social_folder, tmp_path):
    return Path(shutil.copytree(social_folder, tmp_path / "copy"))


def flip_a_bit(path, place=-5):
    data = bytearray(path.read_bytes())
    data[place] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "is missing": Path.unlink,
    "bytes, and should have": lambda path: path.write_bytes(path.read_bytes()[:-4]),
    "checksum does not match": lambda path: flip_a_bit(path, -4),
}


@pytest.mark.parametrize("cause", DAMAGE)
@pytest.mark.parametrize("name", ["part-00003.bin", "nodes.fdv", "sums.bin"])
def test_a_damaged_file_is_named(folder, name, cause):
    opened = fd.load(folder)
    DAMAGE[cause](files_of(folder) / name)
    calls = [lambda: fd.solve(fd.load(folder), 4)]
    if name.startswith("part"):
        calls += [opened.to_network, lambda: fd.diversity(opened, -opened.exposure)]
        calls += [lambda: fd.evaluate(opened, [1]), lambda: fd.solve(opened, 40, time_limit=60)]
    for call in calls:
        with pytest.raises(fd.InputError, match=f"{name} .*{cause}"):
            call()


def rewrite(folder, change, checksum=True):
    fields = json.loads((folder / "manifest.json").read_text())
    old = fields.pop("crc32")
    change(fields)
    new = manifest._checksum(fields) if checksum else old
    (folder / "manifest.json").write_text(json.dumps({**fields, "crc32": new}))


@pytest.mark.parametrize(
    ("change", "checksum", "message"),
    [
        (lambda m: m.update(diversity=1.0), False, "manifest.json is damaged: its checksum"),
        (lambda m: m.update(version=3), False, "format version 3.*upgrade fastdiv"),
        (lambda m: m["parts"].pop(), True, "its parts do not cover the nodes"),
        (lambda m: m["parts"].reverse(), True, "its parts do not cover the nodes"),
        (lambda m: m.pop("sums"), True, "not the manifest of a partitioned network"),
        (lambda m: m["nodes"].update(name="../other"), True, "a file outside its folder"),
    ],
)
def test_a_changed_manifest_is_refused(folder, change, checksum, message):
    rewrite(folder, change, checksum)
    with pytest.raises(fd.InputError, match=message):
        fd.load(folder)


def test_a_right_checksum_does_not_let_a_kernel_out_of_its_arrays(folder):
    flip_a_bit(part := files_of(folder) / "part-00000.bin", -1)
    rewrite(folder, lambda m: m["parts"][0]["file"].update(crc32=zlib.crc32(part.read_bytes())))
    with pytest.raises(fd.InputError, match=r"part-00000\.bin is damaged"):
        fd.solve(fd.load(folder), 4)


def test_a_half_written_folder_never_opens_and_can_be_written_again(folder, karate):
    (folder / "manifest.json").unlink()
    with pytest.raises(fd.InputError, match="half written"):
        fd.load(folder)
    assert_same(in_parts(karate, folder, 10), karate)
    assert sorted(path.name for path in folder.iterdir()) == [
        files_of(folder).name,
        "manifest.json",
    ]
    assert not list(folder.glob("*/scratch"))


@pytest.mark.parametrize(
    ("module", "step", "error"),
    [(part_file, "write_part", OSError), (writing, "_write_nodes", KeyboardInterrupt)],
)
def test_the_old_network_outlasts_a_failed_run(
    folder, social, karate, monkeypatch, module, step, error
):
    def fail(*_):
        assert fd.load(folder).n_nodes == social.n_nodes  # as it would after a kill at this point
        raise error

    monkeypatch.setattr(module, step, fail)
    with pytest.raises(error):
        in_parts(karate, folder, 10)
    assert_same(fd.load(folder), social)
    assert sorted(path.name for path in folder.iterdir()) == [
        files_of(folder).name,
        "manifest.json",
    ]


@pytest.mark.parametrize("name", ["thesis.tex", "manifest.json"])
def test_other_files_are_never_touched(tmp_path, karate, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(fd.InputError, match=f"holds other files.*{name}"):
        in_parts(karate, tmp_path, 10)
    with pytest.raises(fd.InputError, match="is a file; name a folder"):
        in_parts(karate, tmp_path / name, 10)
    with pytest.raises(fd.InputError, match=r"not (a|the manifest of a) partitioned network"):
        fd.load(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "{}")]


def test_a_shuffle_that_loses_entries_leaves_no_network(karate, tmp_path, monkeypatch):
    joined = shuffle._joined
    monkeypatch.setattr(shuffle, "_joined", lambda *args: [array[1:] for array in joined(*args)])
    with pytest.raises(fd.SolverError, match="the shuffle delivered"):
        in_parts(karate, tmp_path, 10)
    assert not list(tmp_path.iterdir())


def test_read_points_to_load(folder):
    with pytest.raises(fd.InputError, match=r"partitioned network; open it with fastdiv\.load"):
        fd.read(folder, exposure=1)


def test_a_folder_and_a_pickle_of_version_1_open(tmp_path):
    net = fd.load(FILES / "version1_parts")
    assert isinstance(net, fd.PartitionedNetwork)
    edges = pd.DataFrame({"from": list("aabcd"), "to": list("bccde"), "weight": [1, 1, 2.5, -1, 1]})
    people = pd.DataFrame(
        {"id": list("abcdef"), "side": [1, 1, 0.5, -1, -1, 0], "town": list("xxyyzz")}
    )
    assert_same(
        net, fd.read(edges, nodes=people, exposure="side", acceptance=0.5, attributes=["town"])
    )
    # The result names a folder on S3. A failed assert would print it, and so look for that folder.
    stored = unpickle_from_pandas_3(FILES / "release120_result_in_parts.pickle").to_frame()
    assert stored.equals(fd.solve(net, 2).to_frame())
