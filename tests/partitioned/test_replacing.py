"""Partitioning deletes its own earlier files, and nothing else, on any file system."""

import json
import random
import re
import secrets
import shutil
import threading
from functools import partial
from pathlib import Path

import fsspec
import numpy as np
import pytest

import fastdiv as fd
from fastdiv.partitioned import writing
from fastdiv.storage.locations import Location
from tests.parts import assert_same, files_of, in_parts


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

    def generation(self, name):
        return json.loads(self.fs.cat_file(f"{self.path}/{name}/manifest.json"))["generation"]

    def load(self, name):
        return fd.load(f"{self.root}/{name}", storage_options=self.options)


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
    assert store.entries(name) == [store.generation(name), "manifest.json"]
    assert "scratch" not in store.entries(f"{name}/{store.generation(name)}")


def test_a_users_files_among_the_parts_stay(store, karate):
    store.partition(karate, "graph")
    first = store.generation("graph")
    own = [f"{first}/edges.csv", f"{first}/notes/sums.bin", "fastdiv-parts-2", ".env"]
    left_by_a_kill = [f"fastdiv-parts-3/{x}" for x in ("running", "scratch/0", ".sums.bin.0a.tmp")]
    for name in own + left_by_a_kill:
        store.put(f"graph/{name}")
    assert_same(store.partition(karate, "graph"), karate)
    kept = {name for name in store.files("graph") if not name.startswith(store.generation("graph"))}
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


class Turns:
    """Lets one thread at a time make one change to a folder or take one look at it."""

    def __init__(self, monkeypatch):
        self.waiting, self.changed = {}, threading.Condition()
        for name in "sizes", "read", "write", "open", "remove", "remove_files":
            monkeypatch.setattr(Location, name, self.in_turn(getattr(Location, name)))

    def in_turn(self, method):
        def call(place, *args, **options):
            name = threading.current_thread().name
            if name.startswith("job") and not re.search(r"scratch/|\.bin$", place.url):
                with self.changed:
                    self.waiting[name] = turn = threading.Event()
                    self.changed.notify()
                assert turn.wait(60)
            return method(place, *args, **options)

        return call

    def run(self, jobs, rng, between):
        """Run the jobs in bursts of random length, and return their results or their errors."""
        outcomes = {}

        def work(name, job):
            try:
                outcome = job()
            except Exception as error:
                outcome = error
            with self.changed:
                outcomes[name] = outcome
                self.changed.notify()

        for name, job in (named := {f"job{i}": job for i, job in enumerate(jobs)}).items():
            threading.Thread(target=work, args=(name, job), name=name, daemon=True).start()
        name = None
        with self.changed:
            while self.changed.wait_for(lambda: len(self.waiting) + len(outcomes) == len(jobs), 60):
                between()
                if not self.waiting:
                    break
                if name not in self.waiting or rng.random() < 0.25:
                    name = rng.choice(sorted(self.waiting))
                self.waiting.pop(name).set()
        return [outcomes[name] for name in named]


def test_runs_into_one_folder_leave_it_whole_at_every_step(store, monkeypatch):
    """Three runs and a reader take turns in seeded orders. Each network has its own cost."""
    nets = [fd.Network(np.tri(4 + cost), 1, cost=cost) for cost in range(4)]
    turns, refused = Turns(monkeypatch), 0
    # A run visits the subfolders in the order of their names, so those are seeded too.
    draws = {name: random.Random(name) for name in ("job0", "job1", "job2")}
    other = random.Random(0)
    monkeypatch.setattr(
        secrets,
        "randbelow",
        lambda n: draws.get(threading.current_thread().name, other).randrange(n),
    )

    def check():
        net = store.load("graph")
        assert_same(net, nets[int(net.cost[0])])

    for seed in range(3 if store.fs.async_impl else 25):
        store.partition(nets[0], "graph")
        jobs = [partial(store.partition, net, "graph") for net in nets[1:]]
        *made, seen = turns.run([*jobs, partial(store.load, "graph")], random.Random(seed), check)
        assert seen.n_nodes == 4 + seen.cost[0]
        for net, outcome in zip(nets[1:], made, strict=True):
            if isinstance(outcome, Exception):
                assert (type(outcome), "another run" in str(outcome)) == (fd.InputError, True)
                refused += 1
            else:
                assert (outcome.n_edges, outcome.cost[0]) == (net.n_edges, net.cost[0])
        assert store.load("graph").cost[0] > 0
        store.partition(nets[0], "graph")
        assert {name.partition("/")[0] for name in store.files("graph")} == {
            store.generation("graph"),
            "manifest.json",
        }
    assert refused


def test_a_run_that_a_later_one_overtakes_says_so(store, karate, monkeypatch):
    later, write = karate.replace(cost=2), writing._write_nodes

    def overtaken(*args):
        monkeypatch.setattr(writing, "_write_nodes", write)
        store.partition(later, "graph")
        return write(*args)

    monkeypatch.setattr(writing, "_write_nodes", overtaken)
    with pytest.raises(fd.InputError, match="another run of partition began later"):
        store.partition(karate, "graph")
    assert_same(store.load("graph"), later)
    assert store.entries("graph") == [store.generation("graph"), "manifest.json"]


def test_a_network_that_has_been_replaced_says_so(store, karate):
    first = store.partition(karate, "graph")
    store.partition(karate.replace(cost=2), "graph")
    with pytest.raises(fd.InputError, match="replaced the network, load it again"):
        fd.solve(first, 4)


@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_kill_as_the_manifest_is_replaced_leaves_nothing_for_long(
    python, tmp_path, karate, moment
):
    in_parts(karate, tmp_path / "graph", 40)
    python(f"""
        import os, pandas as pd, fastdiv as fd

        def dying(draft, target, replace=os.replace):
            if os.path.basename(target) != "manifest.json" or {moment == "after"}:
                replace(draft, target)
            if os.path.basename(target) == "manifest.json":
                os._exit(0)

        os.replace = dying
        fd.partition(pd.DataFrame({{"source": [1], "target": [2]}}), "graph", exposure=1)
        raise SystemExit("the run was not cut short")
    """)
    assert fd.load(tmp_path / "graph").to_network().n_edges == (1 if moment == "after" else 78)
    in_parts(karate, folder := tmp_path / "graph", 40)
    assert sorted(folder.iterdir()) == [files_of(folder), folder / "manifest.json"]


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
    assert sorted(path.name for path in copy.iterdir()) == [files_of(copy).name, "manifest.json"]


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
