"""What more threads than cores cost, as a ratio to one thread in the same run."""

import os

import pytest

import fastdiv as fd
from benchmarks.timing import seconds
from fastdiv.runtime import executors


@pytest.fixture
def one_core():
    """Confine this thread, and so the threads that it starts, to one core."""
    if not hasattr(os, "sched_setaffinity"):
        pytest.skip("this system has no affinity masks")
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    yield
    os.sched_setaffinity(0, allowed)


@pytest.mark.usefixtures("one_core")
@pytest.mark.parametrize("limit", ["known", "hidden"])
def test_sixteen_threads_on_one_core(benchmark, note, monkeypatch, limit):
    """With the limit hidden, all 16 threads start, as when other processes occupy the cores."""
    if limit == "hidden":
        monkeypatch.setattr(executors, "usable_cores", lambda: 16)
    net, alone, results = fd.datasets.synthetic(n_nodes=15_000), [], []

    def run(threads):
        results.append(fd.solve(net, 1500, threads=threads, gap=0.02))

    benchmark.pedantic(run, (16,), setup=lambda: alone.append(seconds(lambda: run(1))), rounds=3)
    assert len({(tuple(result.selected), result.upper_bound) for result in results}) == 1
    note("seconds on one thread", min(alone))
    note("times as long on 16", benchmark.stats["min"] / min(alone), at_most=1.5)
