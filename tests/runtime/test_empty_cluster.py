"""Calls on a Dask cluster that has no worker when they begin."""

import gc
import time

import pytest
from distributed import Client, LocalCluster

import fastdiv as fd
from fastdiv.partitioned.runner import Runner
from fastdiv.runtime import executors
from tests.parts import assert_same, in_parts


@pytest.fixture
def empty():
    """A client of a cluster on the loopback address that has no worker, and starts none."""
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    options |= {"processes": False, "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def adaptive(empty):
    """That client, whose cluster starts a worker when it has tasks."""
    empty.cluster.adapt(minimum=0, maximum=1, interval="100ms", wait_count=10_000)
    return empty


CALLS = {
    "sweep": lambda net, **options: fd.sweep(net, [5, 150], **options)[1],
    "timed sweep": lambda net, **options: fd.sweep(net, [1, 2], time_limit=600, **options)[1],
    "auto": lambda net, **options: fd.solve(net, 150, **options),
    "i-greedy": lambda net, **options: fd.solve(net, 150, method="i-greedy", **options),
}


@pytest.mark.parametrize("call", CALLS)
def test_a_call_wakes_an_adaptive_cluster(hard, adaptive, call):
    assert CALLS[call](hard, executor=adaptive).selected == CALLS[call](hard).selected
    assert adaptive.nthreads()


@pytest.mark.parametrize("step", ["partition", "solve"])
def test_a_graph_in_parts_wakes_it(karate, adaptive, tmp_path, step):
    net = in_parts(karate, tmp_path, 40, executor=adaptive if step == "partition" else None)
    assert_same(net, karate)
    assert fd.solve(net, 4, executor=adaptive).diversity == 184
    assert adaptive.nthreads()


def test_a_call_leaves_nothing_that_keeps_the_cluster_awake(hard, adaptive, tmp_path):
    gc.disable()
    try:
        fd.sweep(hard, [5, 150], executor=adaptive)
        fd.solve(hard, 150, executor=adaptive)
        big = in_parts(hard, tmp_path, 2000, executor=adaptive)
        fd.solve(big, 2, executor=adaptive, progress=True)
        for _ in range(1200):  # The scheduler hears of released tasks a moment later.
            if not adaptive.cluster.scheduler.tasks:
                break
            time.sleep(0.05)
        assert not adaptive.cluster.scheduler.tasks
    finally:
        gc.enable()


def test_a_timed_sweep_goes_on_without_a_worker(karate, empty, monkeypatch):
    expected = [result.diversity for result in fd.sweep(karate, [1, 2, 4])]
    limits = []

    def carry_out(encoding, budget, options, solve=fd.queries.sweep.carry_out, **others):
        limits.append(options.time_limit)
        return solve(encoding, budget, options._replace(time_limit=600), **others)

    monkeypatch.setattr(fd.queries.sweep, "carry_out", carry_out)
    with pytest.warns(UserWarning, match="no Dask worker came.*run here") as caught:
        results = fd.sweep(karate, [1, 2, 4], time_limit=1, executor=empty)
    assert [result.diversity for result in results] == expected
    assert sum("no Dask worker" in str(each.message) for each in caught) == 1
    assert limits[0] <= 0.5  # The wait counts towards the limit of the first budget.


@pytest.mark.filterwarnings("ignore:no Dask worker")
def test_a_timed_solve_ends_without_a_worker(hard, karate, empty, tmp_path):
    big = in_parts(karate, tmp_path, 40)
    for net, options in (hard, {}), (hard, {"method": "i-greedy"}), (big, {}):
        result = fd.solve(net, 20, time_limit=0.5, executor=empty, **options)
        assert result.diversity >= result.initial_diversity
    assert (result.selected, result.optimal) == ([], False)
    assert result.upper_bound >= fd.solve(karate, 20).diversity


def test_a_long_wait_is_reported_and_goes_on(karate, empty, monkeypatch):
    said = []
    monkeypatch.setattr(executors, "_LONG_WAIT", 0)
    monkeypatch.setattr(
        executors, "warn", lambda text, _: (said.append(text), empty.cluster.scale(1))
    )
    assert fd.sweep(karate, [4], executor=empty)[0].diversity == 184
    assert ["still waiting" in text for text in said] == [True]


def test_the_waves_of_a_pass_grow_with_the_cluster(empty, monkeypatch):
    sizes = []

    def run_here(self, function, shared, tasks, clock):
        sizes.append(len(tasks))
        monkeypatch.setattr(empty, "nthreads", lambda: {"worker": 3})
        return [function(shared, *task) for task in tasks]

    monkeypatch.setattr(executors.Workers, "map", run_here)
    assert list(Runner(empty).map(abs, range(10), "", wave=2)) == list(range(10))
    assert sizes == [2, 6, 2]
