import _thread
import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import dask
import numpy as np
import pytest

import fastdiv as fd
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import Workers

BUDGETS = [5, 60, 100, 150, 200, 600]


def answers(net, **options):
    results = [
        *fd.sweep(net, BUDGETS, **options),
        fd.solve(net, 150, **options),
        fd.solve(net, 150, method="i-greedy", **options),
        fd.solve(net, 150, method="i-greedy", iterations=25_000, **options),
    ]
    return [(result.selected, result.upper_bound, result.optimal) for result in results]


@pytest.fixture(scope="module")
def local(hard):
    return answers(hard)


def test_threads_give_the_local_answers(hard, local):
    with ThreadPoolExecutor(3) as executor:
        assert answers(hard, executor=executor) == local
        with pytest.raises(fd.InputError, match="does not take executor="):
            fd.solve(hard, 5, method="exact", executor=executor)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_processes_give_the_local_answers(hard, local, start):
    """The fork comes after the parent has solved on several threads."""
    if start not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {start}")
    with ProcessPoolExecutor(2, multiprocessing.get_context(start)) as executor:
        assert answers(hard, executor=executor) == local
        assert fd.solve(hard, 150, time_limit=0.5, executor=executor).cost <= 150


def test_several_threads_share_one_network(hard, local):
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: fd.solve(hard, 150).selected, range(4)))
    assert results == [local[len(BUDGETS)][0]] * 4


@pytest.fixture
def client():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


def test_dask_gives_the_local_answers_and_gets_the_graph_once(hard, local, client, monkeypatch):
    sent = []

    def scatter(data, send=client.scatter, **options):
        sent.append(data)
        return send(data, **options)

    monkeypatch.setattr(client, "scatter", scatter)
    assert answers(hard, executor=client) == local
    assert len(sent) == 4  # one for each call


@pytest.mark.parametrize("victims", [1, 2])
def test_dask_survives_killed_workers(hard, local, client, victims):
    """With both killed, the last copy of the graph is lost too."""
    processes = client.run(os.getpid)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(fd.sweep, hard, BUDGETS, executor=client)
        while not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            assert not running.done()
            time.sleep(0.005)
        for worker in busy[:1] if victims == 1 else processes:
            os.kill(processes[worker], signal.SIGKILL)
        assert not running.done()
        results = running.result(120)
    assert [(r.selected, r.upper_bound, r.optimal) for r in results] == local[: len(BUDGETS)]


def test_the_graph_is_sent_again_if_a_worker_dies_meanwhile(hard, local, client, monkeypatch):
    """Dask raises these errors, by the step of sending at which the worker is lost."""
    from distributed.comm import CommClosedError

    errors = [KeyError("a worker's address"), CommClosedError("Stream is closed")]

    def scatter(data, send=client.scatter, **options):
        if errors:
            raise errors.pop()
        return send(data, **options)

    monkeypatch.setattr(client, "scatter", scatter)
    results = fd.sweep(hard, BUDGETS, executor=client)
    assert [(r.selected, r.upper_bound, r.optimal) for r in results] == local[: len(BUDGETS)]
    errors += [CommClosedError("Stream is closed")] * 100
    with pytest.raises(fd.SolverError, match=r"could not be sent.*Stream is closed"):
        fd.sweep(hard, BUDGETS, executor=client)


def test_the_time_limit_holds_while_the_graph_is_being_sent(hard, client, monkeypatch):
    """A request to a worker that has just died goes unanswered for long."""
    released, waits = threading.Event(), []
    monkeypatch.setattr(client, "scatter", lambda *_, **__: waits.append(released.wait(60)))
    fd.solve(hard, 150)  # Compiling must not use up the limit.
    try:
        assert fd.solve(hard, 150, time_limit=1, executor=client).diversity > fd.diversity(hard)
        assert waits == []
    finally:
        released.set()


def test_long_tasks_on_large_data_are_spread_over_the_workers(client, tmp_path):
    """Each task waits for the other, so they must run at once."""

    def meet(data, own, other):
        (tmp_path / own).touch()
        for _ in range(3000):
            if (tmp_path / other).exists():
                return True
            time.sleep(0.01)
        return False

    with closing(Workers(1, client)) as workers:
        assert workers.map(meet, [np.zeros(10**7)], [("a", "b"), ("b", "a")], Clock()) == [True] * 2


def interrupt_an_endless_sweep(executor, started):
    def press():
        while not started():
            time.sleep(0.01)
        time.sleep(1)
        _thread.interrupt_main()

    net = fd.Network(np.random.default_rng(0).random((150, 150)) < 0.3, 1)
    threading.Thread(target=press, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        fd.sweep(net, [70], method="exact", executor=executor, threads=1)


def test_ctrl_c_frees_a_dask_worker(client):
    interrupt_an_endless_sweep(client, lambda: any(client.processing().values()))
    for worker in client.nthreads():
        assert client.submit(abs, -1, workers=[worker], pure=False).result(60) == 1


def test_ctrl_c_frees_a_process_pool(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    executor = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    worker = executor.submit(os.getpid).result()
    try:
        interrupt_an_endless_sweep(executor, lambda: executor._pending_work_items)
        assert executor.submit(abs, -1).result(60) == 1
        assert not os.listdir(tmp_path)
    finally:
        os.kill(worker, signal.SIGKILL)
        executor.shutdown()


def test_workers_that_die_of_a_task_are_a_solver_error():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
    ):
        for executor in client, pool:
            with pytest.raises(fd.SolverError, match="worker"):
                Workers(1, executor).map(os._exit, 1, [()], Clock())


def test_an_install_with_nowhere_to_write(tmp_path, python):
    """Files stand where the cache folders would go, which stops even the superuser."""
    package = tmp_path / "fastdiv"
    shutil.copytree(Path(fd.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (blocked := package / "kernels" / "__pycache__").touch()
    printed = python(
        """
        import fastdiv as fd
        print(fd.solve(fd.datasets.load("karate"), 4, method="s-greedy").cut, fd.__file__)
        """,
        **dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked / "none")),
    )
    assert printed == f"46.0 {package / '__init__.py'}"
    assert not list(tmp_path.rglob("*.nbi"))
