"""Partitioning deletes its own earlier files, and nothing else, on any file system."""

import secrets
import shutil
from pathlib import Path

import fsspec
import pytest

import fastdiv as fd
from fastdiv.partitioned import writing
from tests.parts import assert_same, in_parts


class Store:
    """An empty folder on one file system."""

    def __init__(self, root, options):
        self.root, self.options = root, options
        self.fs, self.path = fsspec.core.url_to_fs(root, use_listings_cache=False, **options)

    def partition(self, net, name):
        return in_parts(net, f"{self.root}/{name}", 40, storage_options=self.options)

    def put(self, name, data=b"mine"):
        if not self.fs.async_impl:
            self.fs.makedirs(f"{self.path}/{name}".rpartition("/")[0], exist_ok=True)
        self.fs.pipe_file(f"{self.path}/{name}", data)

    def files(self, name):
        """Return the content of each file in a folder, by its path there."""
        folder = f"{self.path}/{name}"
        return {path[len(folder) + 1 :]: self.fs.cat_file(path) for path in self.fs.find(folder)}

    def entries(self, name):
        paths = self.fs.ls(f"{self.path}/{name}", detail=False)
        return sorted(path.rpartition("/")[2] for path in paths)


@pytest.fixture(params=["disk", "memory", "s3"])
def store(request, tmp_path):
    if request.param == "s3":
        return Store(f"s3://graphs/{secrets.token_hex(4)}", request.getfixturevalue("s3"))
    return Store(str(tmp_path) if request.param == "disk" else f"memory://{tmp_path.name}", {})


@pytest.mark.parametrize("name", ["run[2]", "run?", "r*"])
def test_the_name_of_a_folder_is_no_pattern(store, karate, name, monkeypatch):
    store.partition(karate, "run2")
    store.put("run2/fastdiv-parts-1/scratch/writable")
    store.put("run2/fastdiv-parts-3/part-00000.bin")
    other = store.files("run2")
    store.partition(karate, name)
    assert_same(store.partition(karate, name), karate)
    monkeypatch.setattr(writing, "_write_nodes", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        store.partition(karate, name)
    assert store.files("run2") == other
    assert store.entries(name) == ["fastdiv-parts-2", "manifest.json"]
    assert "scratch" not in store.entries(f"{name}/fastdiv-parts-2")


def test_a_users_files_among_the_parts_stay(store, karate):
    store.partition(karate, "graph")
    own = ["fastdiv-parts-1/edges.csv", "fastdiv-parts-1/notes/sums.bin", "fastdiv-parts-2", ".env"]
    left_by_a_kill = ["fastdiv-parts-3/scratch/0-0.ids", "fastdiv-parts-3/.sums.bin.0a1b2c3d.tmp"]
    for name in own + left_by_a_kill:
        store.put(f"graph/{name}")
    assert_same(store.partition(karate, "graph"), karate)
    kept = {name for name in store.files("graph") if not name.startswith("fastdiv-parts-4/")}
    assert kept == {*own, "manifest.json"}


def test_the_manifest_of_another_program_stays(store, karate):
    store.put("app/manifest.json", b'{"name": "my app"}')
    store.put("app/fastdiv-parts-1/sums.bin")
    with pytest.raises(fd.InputError, match=r"holds other files \('manifest\.json'\)"):
        store.partition(karate, "app")
    assert store.files("app")["manifest.json"] == b'{"name": "my app"}'


@pytest.mark.parametrize("size", [0, 5, 100])
def test_a_truncated_manifest_is_replaced(tmp_path, karate, size):
    in_parts(karate, tmp_path, 40)
    (tmp_path / "manifest.json").write_bytes((tmp_path / "manifest.json").read_bytes()[:size])
    assert_same(in_parts(karate, tmp_path, 40), karate)


def test_the_files_of_a_later_run_stay(tmp_path, karate, monkeypatch):
    def start_another(*args, write=writing._write_nodes):
        later.parent.mkdir()
        later.write_bytes(b"new")
        return write(*args)

    later = tmp_path / "fastdiv-parts-2/part-00000.bin"
    monkeypatch.setattr(writing, "_write_nodes", start_another)
    in_parts(karate, tmp_path, 40)
    assert later.read_bytes() == b"new"


@pytest.mark.parametrize("prefix", ["", "local://"])
@pytest.mark.parametrize("linked", ["files", "folders"])
def test_a_copy_made_of_links_is_replaced_without_its_original(tmp_path, karate, linked, prefix):
    original, copy = tmp_path / "original", tmp_path / "copy"
    in_parts(karate, original, 40)
    if linked == "files":
        shutil.copytree(original, copy, copy_function=lambda old, new: Path(new).symlink_to(old))
    else:
        copy.mkdir()
        for path in original.iterdir():
            (copy / path.name).symlink_to(path)
    assert in_parts(karate.replace(cost=2), f"{prefix}{copy}", 40).cost[0] == 2
    assert_same(fd.load(original), karate)
    assert sorted(path.name for path in copy.iterdir()) == ["fastdiv-parts-2", "manifest.json"]


def test_two_dots_after_a_link_lead_where_the_system_takes_them(tmp_path, karate):
    (tmp_path / "disk/data").mkdir(parents=True)
    (tmp_path / "link").symlink_to("disk/data")
    in_parts(karate, tmp_path / "graph", 40)
    in_parts(karate.replace(cost=2), tmp_path / "link/../graph", 40)
    assert [fd.load(tmp_path / name).cost[0] for name in ("graph", "disk/graph")] == [1, 2]


@pytest.mark.parametrize("url", ["file://", "memory://"])
def test_a_url_without_a_path_is_refused(tmp_path, karate, monkeypatch, url):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(fd.InputError, match="must be a path"):
        in_parts(karate, url, 40)
    assert not list(tmp_path.iterdir())


def test_a_folder_made_in_the_console_of_s3_is_empty(s3, karate):
    store = Store("s3://graphs/console", s3)
    store.fs.call_s3("put_object", Bucket="graphs", Key="console/graph/", Body=b"")
    for _ in range(2):
        assert_same(store.partition(karate, "graph"), karate)
