"""How many threads a call uses, and from where it can be made. benchmarks/ has the timings."""

import os
from contextlib import closing

import numpy as np
import pytest
import scipy.sparse as sp

import fastdiv as fd
from fastdiv.engine.core import SHARED_FROM
from fastdiv.runtime.executors import Workers, available_cores


@pytest.fixture
def eight_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(8), raising=False)
    monkeypatch.setattr("fastdiv.runtime.cores._quotas", lambda second: [])
    for name in "OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "SLURM_CPUS_PER_TASK":
        monkeypatch.delenv(name, raising=False)


@pytest.mark.usefixtures("eight_cores")
@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, 8),
        ({"OMP_NUM_THREADS": "3"}, 3),
        ({"OMP_NUM_THREADS": " 4,2"}, 4),
        ({"OMP_NUM_THREADS": "3", "NUMBA_NUM_THREADS": "2"}, 2),
        ({"SLURM_CPUS_PER_TASK": "5"}, 5),
        ({"OMP_NUM_THREADS": "100"}, 8),
        *(({"OMP_NUM_THREADS": text}, 8) for text in ("", "0", "-1", "many")),
    ],
    ids=str,
)
def test_the_default_follows_the_environment(monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert available_cores() == expected


@pytest.mark.usefixtures("eight_cores")
@pytest.mark.parametrize(("asked", "used"), [(4, 4), (16, 8)])
def test_an_explicit_count_overrides_the_environment_but_not_the_cores(monkeypatch, asked, used):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    with closing(Workers(asked)) as workers:
        assert workers.threads == workers.lanes == used


@pytest.mark.usefixtures("eight_cores")
def test_one_seed_gives_one_answer_on_more_threads_than_this_machine_has_cores(hard):
    one, eight = (fd.solve(hard, 150, threads=threads) for threads in (1, 8))
    assert (one.selected, one.upper_bound) == (eight.selected, eight.upper_bound)


@pytest.mark.usefixtures("eight_cores")
@pytest.mark.parametrize("copies", [1, 3])
def test_shared_sweeps_and_components_side_by_side_change_no_answer(copies):
    """Synthetic. One graph is large enough for shared sweeps, and three fall apart at one price."""
    parts = [fd.datasets.synthetic(n_edges=750_000 // copies, seed=seed) for seed in range(copies)]
    exposure = np.concatenate([part.exposure for part in parts])
    net = fd.Network(sp.block_diag([part.to_scipy() for part in parts]), exposure)
    one, eight = (fd.solve(net, "6%", threads=threads) for threads in (1, 8))
    assert (one.selected, one.upper_bound) == (eight.selected, eight.upper_bound)
    names = {stage.name: stage for stage in eight.stages}
    assert ("parts" in names) if copies > 1 else 2 * names["certificate"].edges > SHARED_FROM


def test_a_thread_that_outlives_the_main_thread_can_solve(python, hard, tmp_path):
    """All libraries are first imported after the main thread has ended."""
    hard.save(tmp_path / "net.fdv")
    printed = python("""
        import threading, fastdiv as fd

        def work():
            threading.main_thread().join()
            result = fd.solve(fd.load("net.fdv"), 150, threads=2)
            proved = fd.solve(fd.datasets.load("karate"), 9, method="exact", backend="cp-sat")
            print(result.diversity, proved.cut, len(proved.explain()))

        threading.Thread(target=work).start()
    """)
    assert printed == f"{fd.solve(hard, 150).diversity} 56.0 9"
