"""Partitioning and solving on worker processes, on S3, and from the command."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from operator import contains
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from fastdiv.cli import main
from fastdiv.partitioned import part_file
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import Workers
from tests.parts import assert_same, described, edge_table, files_of


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client of a scheduler on the loopback address, and a list for its worker processes."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(n_workers=0, **options) as scheduler,
        Client(scheduler, set_as_default=False) as connected,
    ):
        yield connected, (processes := []), tmp_path_factory.mktemp("workers")
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def client(cluster):
    """That client, with two workers that run in another folder. None is restarted if it dies."""
    connected, processes, folder = cluster
    processes[:] = [process for process in processes if process.poll() is None]
    command = [sys.executable, "-m", "distributed.cli.dask_worker", connected.scheduler.address]
    command += ["--no-nanny", "--nthreads=1", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
    processes += [subprocess.Popen(command, cwd=folder) for _ in range(2 - len(processes))]
    connected.wait_for_workers(2, timeout=120)
    return connected


@pytest.fixture
def weighted(social, tmp_path, monkeypatch):
    """Write five files of edges with repeats and uneven weights, and return their network."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    edges = edge_table(social).sample(50_000, replace=True, random_state=0)
    edges["weight"] = rng.lognormal(size=len(edges))
    Path("edges").mkdir()
    for number in range(5):
        edges[number::5].to_parquet(f"edges/{number}.parquet", index=False)
    pd.DataFrame({"id": social.nodes, "side": social.exposure}).to_csv("nodes.csv", index=False)
    return fd.read("edges", nodes="nodes.csv", duplicates="sum")


def partition(into, edges="edges", nodes="nodes.csv", **options):
    return fd.partition(edges, into, nodes=nodes, duplicates="sum", part_size=4000, **options)


def answers(net, **options):
    results = [
        fd.solve(net, "3%", quota="60%", **options),
        *fd.sweep(net, [4, 40], **options),
        fd.evaluate(net, [1, 2, 3], **options),
    ]
    found = [(r.selected, r.diversity, r.upper_bound, r.optimal, r.across) for r in results]
    return found, fd.upper_bound(net, 9, **options), fd.diversity(net, net.exposure / 3, **options)


def test_workers_give_the_local_files_and_answers_and_keep_the_parts(weighted, client, monkeypatch):
    local = answers(partition("local"))
    monkeypatch.setattr(part_file, "read_part", lambda *_: pytest.fail("the caller read a part"))
    net = partition("cluster", executor=client)
    assert described("cluster") == described("local")
    assert answers(net, executor=client) == local
    monkeypatch.undo()
    assert_same(net, weighted)


def test_a_pool_of_processes_gives_the_same(weighted):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        result = fd.solve(partition("parts", executor=pool), 40, executor=pool)
    assert result.selected == fd.solve(fd.load("parts"), 40).selected
    assert result.across == pytest.approx(fd.evaluate(weighted, result.selected).across, rel=1e-12)


def die_once(marker, module, name):
    """On a worker: make the first of all workers to call this function for a second time die."""
    module = sys.modules.get(module) or __import__(module, fromlist=["_"])
    function, calls = getattr(module, name), []

    def dying(*args):
        calls.append(1)
        if len(calls) == 2:
            setattr(module, name, function)
            try:
                os.mkdir(marker)
                os._exit(1)
            except FileExistsError:
                pass
        return function(*args)

    setattr(module, name, dying)


@pytest.mark.parametrize(
    "place",
    [
        "staging._write_chunk",
        "node_numbers.gathered",
        "shuffle.gathered",
        "part_file.write_part",
        "part_file.entries_into",
    ],
)
def test_a_killed_worker_changes_nothing(weighted, client, tmp_path, place):
    import cloudpickle

    expected = fd.solve(partition("local"), "3%")
    module, name = place.split(".")
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    arm = cloudpickle.dumps(
        partial(die_once, str(tmp_path / "died"), f"fastdiv.partitioned.{module}", name)
    )
    net = partition("cluster", executor=client) if name == "entries_into" else None
    client.run(lambda: cloudpickle.loads(arm)())
    result = fd.solve(net or partition("cluster", executor=client), "3%", executor=client)
    assert (tmp_path / "died").exists()
    assert described("cluster") == described("local")
    assert (result.selected, result.upper_bound) == (expected.selected, expected.upper_bound)


@pytest.mark.parametrize("nth", [1, 2])
def test_a_worker_may_die_while_the_data_is_sent(client, tmp_path, nth):
    """The first to take it dies, or the one that fetches it from there."""
    caller, count = os.getpid(), tmp_path / "count"

    class Deadly:
        def __setstate__(self, state):
            vars(self).update(state)
            if os.getpid() != caller:
                with count.open("a") as file:
                    file.write("x")
                if count.stat().st_size == nth:
                    os._exit(1)

    (deadly := Deadly()).size, clock = 1, Clock(60)
    data = {"deadly": deadly, "filler": 0}
    workers = Workers(1, client)
    with ThreadPoolExecutor(1) as pool, closing(workers):
        running = pool.submit(workers.map, contains, data, [("filler",)] * 4, clock)
        try:
            assert running.result(60) == [True] * 4
        finally:
            clock.cancel()
    assert count.stat().st_size >= nth


def test_errors_come_home_from_the_workers(weighted, client):
    net = partition("parts")
    (files_of("parts") / "part-00002.bin").write_bytes(b"")
    with pytest.raises(fd.InputError, match=r"part-00002\.bin is damaged"):
        fd.solve(net, 4, executor=client)
    Path("a.csv").write_text("from,to\n" + "ann,bob\nbob,cy\n" * 5)
    Path("b.csv").write_text("from,to\nann,cy\n")
    Path("c.csv").write_text("from,to\nann,None\n")
    with pytest.raises(fd.InputError, match=r"c\.csv, line 2: 'None' may be no node"):
        fd.partition("?.csv", "names", exposure=1, executor=client)


@pytest.mark.parametrize("on_cluster", [False, True])
def test_s3_holds_the_input_and_the_folder(weighted, s3, request, on_cluster):
    import pickle

    import fsspec

    store, root = fsspec.filesystem("s3", **s3), f"s3://graphs/{on_cluster}"
    executor = request.getfixturevalue("client") if on_cluster else None
    for path in *Path("edges").iterdir(), Path("nodes.csv"):
        store.pipe_file(f"{root}/{path.as_posix()}", path.read_bytes())
    store.pipe_file(f"{root}/edges/_SUCCESS", b"")
    edges = f"{root}/edges/*.parquet" if on_cluster else f"{root}/edges/"
    nodes = "nodes.csv" if on_cluster else f"{root}/nodes.csv"
    for _ in range(2 - on_cluster):  # The second run replaces the first.
        partition(f"{root}/parts", edges, nodes, storage_options=s3, executor=executor)
    net = fd.load(f"{root}/parts/", storage_options=s3)
    assert_same(net, weighted)
    result = fd.solve(net, 40, executor=executor)
    assert result.selected == fd.solve(partition("local"), 40).selected
    store.invalidate_cache()
    stored = store.find(f"{root}/parts")
    assert len(stored) == len([path for path in Path("local").rglob("*") if path.is_file()])
    assert (
        b"not-a-secret"
        not in pickle.dumps(result) + store.cat_file(stored[-1]) + repr(net).encode()
    )
    store.rm_file(stored[3])
    with pytest.raises(fd.InputError, match=f"{stored[3]} is missing"):
        fd.solve(net, 40, executor=executor)


def test_faults_of_the_store_are_input_errors(weighted, s3):
    for call, message in (
        (lambda: fd.load("s3://graphs/nothing", storage_options=s3), "nothing: it is not there"),
        (
            lambda: partition("s3://no-bucket/parts", storage_options=s3),
            "cannot write to s3://no-b",
        ),
        (
            lambda: partition("parts", "s3://graphs/none/", storage_options=s3),
            "cannot open s3://gr",
        ),
        (lambda: fd.load("nowhere://graph"), "cannot open nowhere://graph"),
    ):
        with pytest.raises(fd.InputError, match=message):
            call()


def test_the_command_partitions_and_solves_on_a_scheduler(weighted, client, capsys):
    def run(line, code=0):
        assert main(line.split()) == code
        out, err = capsys.readouterr()
        return json.loads(out) if code == 0 else err

    there = f"--json --scheduler {client.scheduler.address}"
    reading = "--nodes nodes.csv --attributes side"
    assert "different weights" in run(f"partition edges parts {reading}", 2)
    assert not list(Path("parts").iterdir())
    made = run(f"partition edges parts {reading} --duplicates sum --part-size 4000 {there}")
    assert made["n_edges"] == run("info parts --json")["n_edges"] == weighted.n_edges
    expected = fd.solve(fd.load("parts"), 40, quota="50%")
    found = run(f"solve parts --budget 1% --quota 50% --by side --output out.parquet {there}")
    assert found["selected"] == sorted(pd.read_parquet("out.parquet").node) == expected.selected
    assert (
        run(f"evaluate parts --select-from out.parquet {there}")["diversity"] == found["diversity"]
    )
    assert (
        run(f"sweep parts --budgets 4 {there}")[0]["diversity"]
        == run(f"bound parts --budget 4 {there}")["upper_bound"]
    )
    assert run(f"sweep karate --budgets 4,9 {there}")[1]["diversity"] == 224
    run("convert parts net.fdv --json")
    assert (fd.load("net.fdv").to_scipy() != weighted.to_scipy()).nnz == 0
    assert "weight= does not apply" in run("solve parts --budget 4 --unweighted", 2)
    assert "needs all the edges" in run("solve parts --budget 4 --output net.gexf", 2)
    assert "is no address" in run("solve parts --budget 4 --scheduler nonsense://127.0.0.1", 2)


@pytest.mark.skipif(os.name != "posix", reason="this system has no such signals")
@pytest.mark.parametrize("calls", [1, 15, 35])
def test_ctrl_c_within_a_round_gives_a_true_answer(social, big, monkeypatch, calls):
    read, read_part, previous = (
        [],
        part_file.read_part,
        signal.signal(signal.SIGINT, signal.default_int_handler),
    )

    def interrupting(*args):
        read.append(1)
        if len(read) == calls:
            os.kill(os.getpid(), signal.SIGINT)
            stopped.wait(60)
        return read_part(*args)

    stopped, cancel = threading.Event(), Clock.cancel
    monkeypatch.setattr(part_file, "read_part", interrupting)
    monkeypatch.setattr(
        Clock, "cancel", lambda self: (cancel(self), len(read) >= calls and stopped.set())
    )
    try:
        with pytest.warns(UserWarning, match="interrupted"):
            result = fd.solve(big, 120, threads=1)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (len(read), result.interrupted) == (calls, True)
    assert result.diversity == fd.diversity(social, result.exposure)
    assert result.upper_bound >= fd.solve(social, 120).diversity
