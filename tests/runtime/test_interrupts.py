"""Time limits, Ctrl-C and progress. How promptly they act is measured in benchmarks/."""

import _thread
import os
import subprocess
import threading
from functools import partial

import psutil
import pytest

import fastdiv as fd
from fastdiv.engine.proof import mip
from fastdiv.engine.search import local, restarts
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.paper import conic, sdp_models
from fastdiv.runtime import isolation
from fastdiv.runtime.clock import Clock
from tests import tuned
from tests.tuned import NO_SHORTCUTS


@pytest.mark.parametrize("limit", [1e-4, 0.4])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"threads": 1},
        {"method": "glover"},
        {"method": "exact"},
        {"method": "exact", "backend": "mip"},
    ],
)
def test_a_time_limit_gives_an_answer_and_a_valid_bound(hard, options, limit):
    result = fd.solve(hard, 150, time_limit=limit, **options)
    assert result.cost <= 150
    assert result.initial_diversity < result.diversity
    assert result.upper_bound >= fd.solve(hard, 150, method="i-greedy").diversity
    assert not result.optimal


def test_a_time_limit_ends_endless_iterations(hard):
    assert fd.solve(hard, 150, method="i-greedy", iterations=10**12, time_limit=0.2).cost > 0


def test_a_time_limit_ends_a_solver_that_cannot_be_stopped(monkeypatch):
    net = fd.datasets.synthetic(n_nodes=200, n_edges=600)
    monkeypatch.setattr(isolation, "_START", "import time; time.sleep(600)")
    others = psutil.Process().children()
    result = fd.solve(net, 4, method="sdp", time_limit=0.2)
    assert result.diversity == fd.solve(net, 4, method="i-greedy", iterations=0).diversity
    assert result.upper_bound == fd.upper_bound(net, 4, method="rows")
    assert psutil.Process().children() == others


@pytest.mark.parametrize("backend", ["cp-sat", "mip"])
def test_a_time_limit_ends_a_large_integer_program_that_hangs(hard, monkeypatch, tmp_path, backend):
    began = tmp_path / "began"
    settings = NO_SHORTCUTS.but(program={"isolate_from": 0, "isolate_mip_from": 0})
    monkeypatch.setattr(
        isolation, "_START", f"import time; open({str(began)!r}, 'w'); time.sleep(600)"
    )
    fd.solve(hard, 150)  # Compiling must not use up the limit.
    others = psutil.Process().children()
    result = tuned.solve(hard, 150, settings, method="exact", backend=backend, time_limit=3)
    assert began.exists()
    assert result.initial_diversity < result.diversity < result.upper_bound
    assert psutil.Process().children() == others


@pytest.mark.parametrize("backend", ["cp-sat", "mip"])
def test_an_integer_program_in_its_own_process_proves_the_same(karate, monkeypatch, backend):
    settings = NO_SHORTCUTS.but(program={"isolate_from": 0, "isolate_mip_from": 0})
    result = tuned.solve(karate, 33, settings, method="exact", backend=backend)
    assert (result.cut, result.optimal) == (61, True)
    monkeypatch.setattr(isolation, "_START", "import os; os._exit(9)")
    with pytest.raises(fd.SolverError, match="ended with code 9"):
        tuned.solve(karate, 33, settings, method="exact", backend=backend)


def test_a_solver_in_its_own_process_gives_the_same_and_its_death_is_an_error(karate, monkeypatch):
    here = fd.upper_bound(karate, 4, method="sdp", mode="continuous")
    task = data_of(karate), objective_of(data_of(karate), "continuous").terms(4), 20_000
    assert conic.stoppable(sdp_models.relax_changes, task, True, Clock()).bound == pytest.approx(
        here
    )
    monkeypatch.setattr(isolation, "_START", "import os; os._exit(9)")
    with pytest.raises(fd.SolverError, match="ended with code 9"):
        fd.solve(fd.datasets.synthetic(n_nodes=200, n_edges=600), 4, method="sdp")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.parametrize(
    "options",
    [{}, {"method": "sdp"}, {"method": "glover"}, {"method": "exact", "backend": "cp-sat"}],
    ids=str,
)
def test_a_first_call_leaves_no_thread_and_a_child_forked_then_works(python, options):
    printed = python(f"""
        import os, signal, threading, fastdiv as fd
        net = fd.datasets.load("karate")
        fd.solve(net, 9, time_limit=0.1, **{options})
        print(threading.active_count(), flush=True)
        if not os.fork():
            signal.alarm(200)
            print(fd.solve(net, 9, **{options}).cut, flush=True)
            os._exit(0)
        os.wait()
    """)
    assert printed.split() == ["1", "56.0"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_fork_of_the_host_program_runs_none_of_our_code(python):
    printed = python("""
        import os, sys, fastdiv as fd
        fd.solve(fd.datasets.load("karate"), 9, method="glover").explain()
        ours = []
        sys.setprofile(lambda frame, *_: ours.append(frame.f_globals.get("__name__", "")))
        if not os.fork():
            os._exit(0)
        sys.setprofile(None)
        print([name for name in ours if name.startswith("fastdiv")])
    """)
    assert printed == "[]"


def test_ctrl_c_ends_scip_in_the_middle_of_a_linear_program(monkeypatch):
    """SCIP heeds no request to stop there, so it must be in a process that can be killed."""
    killed, others = [], psutil.Process().children()

    class Helper(subprocess.Popen):
        def __enter__(self):
            _thread.interrupt_main()
            return killed.append(self) or self

    monkeypatch.setattr(subprocess, "Popen", Helper)
    monkeypatch.setattr(mip, "_SETTINGS", None)  # A run of SCIP in this process would fail.
    with pytest.raises(KeyboardInterrupt):
        fd.solve(
            fd.datasets.synthetic(n_nodes=200, n_edges=2000), 100, method="exact", backend="mip"
        )
    assert ([each.returncode != 0 for each in killed], psutil.Process().children()) == (
        [True],
        others,
    )


def test_after_a_timed_out_glover_nothing_runs_and_ctrl_c_is_the_users(python):
    printed = python("""
        import os, signal, threading, time, psutil, fastdiv as fd
        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
        fd.solve(fd.datasets.load("karate"), 4, method="glover")
        fd.solve(fd.datasets.synthetic(n_nodes=20_000), 2000, method="glover", time_limit=0.3)
        print(threading.active_count(), psutil.Process().children())
        try:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(5)
        except KeyboardInterrupt:
            print("interrupted")
    """)
    assert printed == "1 []\ninterrupted"


def test_no_thread_outlives_a_call(hard):
    before = set(threading.enumerate())
    for call in [
        partial(fd.solve, hard, 150, time_limit=0.05),
        partial(fd.sweep, hard, [3, 9]),
    ] * 5:
        call()
        assert set(threading.enumerate()) <= before


def press_ctrl_c(*args):
    """Stands in for a stage of work, during which the user interrupts."""
    _thread.interrupt_main()
    while not (args[-1].run.clock if hasattr(args[-1], "run") else args[-1]).expired:
        threading.Event().wait(0.01)
    raise RuntimeError("nobody waits for this any more")


def test_ctrl_c_makes_auto_return_its_best(hard, monkeypatch):
    monkeypatch.setattr(restarts.Annealer, "_run_round", press_ctrl_c)
    with pytest.warns(UserWarning, match="interrupted"):
        result = fd.solve(hard, 150)
    assert result.interrupted is result.to_dict()["interrupted"] is True
    assert "interrupted" in repr(result)
    assert result.upper_bound > result.diversity >= fd.solve(hard, 150, method="i-greedy").diversity


def test_ctrl_c_ends_other_methods(hard, monkeypatch):
    monkeypatch.setattr(local, "greedy", press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        fd.solve(hard, 150, method="i-greedy")


def test_progress_goes_to_standard_error(karate, capsys):
    fd.solve(karate, 4)
    assert tuple(capsys.readouterr()) == ("", "")
    fd.solve(karate, 4, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "diversity 184, gap 0.000%" in err
