"""Ctrl-C and SIGTERM at each moment of a command. Every signal waits for an event, not a delay."""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from signal import SIGINT, SIGTERM

import pandas as pd
import pytest

import fastdiv as fd
from fastdiv.cli import commands
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.search import local
from fastdiv.objectives.objective import Objective
from fastdiv.queries import solve, sweep, targets

pytestmark = pytest.mark.skipif(os.name != "posix", reason="this system has no such signals")
either_signal = pytest.mark.parametrize("number", [SIGINT, SIGTERM], ids=["Ctrl-C", "SIGTERM"])

ENDLESS = "hard.fdv --time-limit 600 --verbose --json --strict --output out.csv"
PAUSING = """
import atexit, os, runpy, sys

def pause():
    print("paused", file=sys.stderr, flush=True)
    sys.stdin.readline()

replace = os.replace
os.replace = lambda old, new: (str(new).endswith("out.csv") and pause(), replace(old, new))
atexit.register(pause)
runpy.run_module("fastdiv", run_name="__main__")
"""
"""The command, which waits for a line before it replaces its output, and again before it exits."""


@pytest.fixture(autouse=True)
def _setting(fastdiv, hard):
    """Save a hard network and an old output. Accept Ctrl-C, which a background job ignores."""
    hard.save("hard.fdv")
    Path("out.csv").write_text("old")
    previous = signal.signal(SIGINT, signal.default_int_handler)
    yield
    signal.signal(SIGINT, previous)


@contextmanager
def started(line, program=("-m", "fastdiv")):
    """Run the command in a process group of its own, which is killed if the test hangs or fails."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, *program, *line.split()]
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes) as process:
        watchdog = threading.Timer(300, process.kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            watchdog.join()
            process.kill()


def send_after(process, text, *numbers):
    """Signal the process group once standard error has shown `text`."""
    assert any(text in line for line in process.stderr)
    for number in numbers:
        os.killpg(process.pid, number)


def signal_before(monkeypatch, owner, name, *numbers):
    """Make each call of a function begin with these signals to this process."""
    real = getattr(owner, name)

    def wrapper(*args, **options):
        for number in numbers:
            signal.raise_signal(number)
        return real(*args, **options)

    monkeypatch.setattr(owner, name, wrapper)


@either_signal
def test_signals_while_solving_writing_and_exiting_spare_the_best_answer(hard, number):
    with started(f"solve {ENDLESS} --budget 150", ("-c", PAUSING)) as process:
        send_after(process, "greedy:", number)
        for later in number, SIGTERM:
            send_after(process, "paused", later)
            print(file=process.stdin, flush=True)
        data = json.load(process.stdout)
        assert process.wait() == 0
    assert (data["interrupted"], len(data["warnings"])) == (True, 1)
    assert sorted(pd.read_csv("out.csv").node) == data["selected"] != []
    assert fd.evaluate(hard, data["selected"]).diversity == data["diversity"] < data["upper_bound"]


def test_the_output_is_written_though_the_signal_also_ended_the_readers_of_the_pipes():
    with started(f"solve {ENDLESS} --budget 150") as process:
        send_after(process, "greedy:")
        process.stdout.close()
        process.stderr.close()
        os.killpg(process.pid, SIGTERM)
        assert process.wait() == 1
    assert len(pd.read_csv("out.csv")) > 0


def test_an_interrupted_sweep_has_a_true_row_for_each_budget(hard):
    with started(f"sweep {ENDLESS} --budgets 100,150,120") as process:
        send_after(process, "greedy:", SIGTERM, SIGTERM)
        records = json.loads(process.communicate()[0])
    assert (process.returncode, [data["budget"] for data in records]) == (0, [100, 150, 120])
    assert pd.read_csv("out.csv").interrupted.tolist() == [True] * 3
    for data in records:
        assert data["cost"] <= data["budget"]
        assert data["initial_diversity"] < fd.evaluate(hard, data["selected"]).diversity
        assert data["upper_bound"] >= fd.solve(hard, data["budget"], method="i-greedy").diversity


def test_an_interrupted_search_for_a_target_gives_a_choice_that_reaches_it(hard):
    known = fd.solve(hard, 150, method="i-greedy")
    with started(f"solve {ENDLESS} --target {known.diversity}") as process:
        send_after(process, "greedy:", SIGTERM)
        data = json.loads(process.communicate()[0])
    assert (process.returncode, data["interrupted"], data["optimal"]) == (0, True, False)
    assert fd.evaluate(hard, pd.read_csv("out.csv").node).diversity >= known.diversity
    assert data["cost_bound"] <= known.cost


@either_signal
def test_a_signal_while_reading_delivers_nothing(number):
    os.mkfifo("pipe")
    # Opening the pipe returns once the command has opened its other end.
    with started("solve pipe --budget 1 --json --output out.csv") as process, open("pipe", "w"):
        os.killpg(process.pid, number)
        out, err = process.communicate()
    assert (process.returncode, out, err) == (128 + number, "", "fastdiv: error: interrupted\n")
    assert Path("out.csv").read_text() == "old"


def test_sigterm_ends_another_method_with_its_own_code():
    with started(f"solve {ENDLESS} --budget 150 --method exact") as process:
        send_after(process, "greedy:", SIGTERM, SIGTERM)
        assert (process.communicate()[0], process.returncode) == ("", 143)
    assert Path("out.csv").read_text() == "old"


@either_signal
@pytest.mark.parametrize(
    ("owner", "name", "line"),
    [
        (QuadraticProblem, "without_waste", "solve karate --budget 4"),
        (Objective, "value", "solve karate --target 184"),
        (sweep, "_pass_on", "sweep karate --budgets 2,4"),
        (fd.Result, "explain", "solve karate --budget 4 --method s-greedy"),
        (os, "fsync", "evaluate karate --select 0,1,32,33"),
    ],
)
def test_a_signal_after_the_solve_changes_nothing(fastdiv, monkeypatch, owner, name, line, number):
    signal_before(monkeypatch, owner, name, number)
    code, out, err = fastdiv(f"{line} --output out.csv")
    assert (code, "184" in out, "interrupted" in out + err) == (0, True, False)
    assert len(pd.read_csv("out.csv")) > 1


def test_a_signal_while_converting_changes_nothing(fastdiv, monkeypatch):
    signal_before(monkeypatch, os, "fsync", SIGTERM)
    assert (fastdiv("convert karate net.fdv")[0], fd.load("net.fdv").n_nodes) == (0, 34)


def test_a_sweep_keeps_the_budgets_that_it_had_finished(fastdiv, monkeypatch):
    def carry_out(encoding, budget, options):
        if budget == 140:
            signal.raise_signal(SIGTERM)
        return solve.carry_out(encoding, budget, options)

    monkeypatch.setattr(sweep, "carry_out", carry_out)
    code, out, _ = fastdiv("sweep hard.fdv --budgets 1,140,150 --gap 0.2 --json")
    assert (code, [data["interrupted"] for data in json.loads(out)]) == (0, [False, True, False])


def test_a_target_that_is_not_reached_yet_is_not_called_unreachable(fastdiv, monkeypatch):
    signal_before(monkeypatch, targets, "carry_out", SIGTERM)
    code, out, err = fastdiv("solve hard.fdv --target 11000 --output out.csv")
    assert (code, out, "reach" in err, Path("out.csv").read_text()) == (143, "", False, "old")


def test_an_interrupted_bound_says_so(fastdiv, monkeypatch, hard):
    signal_before(monkeypatch, fd, "upper_bound", SIGTERM)
    data = json.loads(fastdiv("bound hard.fdv --budget 150 --json")[1])
    assert data["interrupted"]
    assert data["upper_bound"] >= fd.solve(hard, 150, method="i-greedy").diversity


def test_a_helper_process_that_the_signal_also_ended_is_no_failure(fastdiv, monkeypatch):
    def greedy(state, real=local.greedy):
        real(state)
        signal.raise_signal(SIGTERM)
        raise fd.SolverError("the solver's process ended with code -15")

    monkeypatch.setattr(local, "greedy", greedy)
    code, out, _ = fastdiv("solve hard.fdv --budget 150 --json")
    assert (code, json.loads(out)["interrupted"], json.loads(out)["cost"] > 0) == (0, True, True)


@pytest.mark.parametrize("error", [None, ImportError])
def test_a_signal_counts_though_a_library_caught_it(fastdiv, monkeypatch, karate, error):
    def open_network(args):
        try:
            signal.raise_signal(SIGTERM)
        except KeyboardInterrupt:
            if error:
                raise error from None
        return karate

    monkeypatch.setattr(commands, "open_network", open_network)
    assert fastdiv("solve karate --budget 1")[:2] == (143, "")


def test_a_third_ctrl_c_is_not_held(fastdiv, monkeypatch):
    signal_before(monkeypatch, os, "fsync", SIGINT, SIGINT, SIGINT)
    assert fastdiv("solve karate --budget 1 --output out.csv")[:2] == (130, "")
    assert (Path("out.csv").read_text(), len(os.listdir())) == ("old", 4)


@pytest.mark.parametrize("handler", [lambda *_: None, signal.SIG_DFL, signal.SIG_IGN])
def test_main_leaves_the_handlers_as_they_were(fastdiv, handler):
    previous = signal.signal(SIGTERM, handler)
    try:
        for line in "info karate", "info nowhere", "--help":
            fastdiv(line)
            assert signal.getsignal(SIGTERM) is handler
            assert signal.getsignal(SIGINT) is signal.default_int_handler
    finally:
        signal.signal(SIGTERM, previous)
    assert not logging.getLogger("fastdiv").handlers


def test_an_ignored_signal_stays_ignored(fastdiv, monkeypatch):
    signal.signal(SIGINT, signal.SIG_IGN)
    signal_before(monkeypatch, commands, "open_network", SIGINT)
    assert fastdiv("info karate")[0] == 0


def test_main_works_off_the_main_thread(fastdiv):
    codes = []
    thread = threading.Thread(target=lambda: codes.append(fastdiv("solve karate --budget 4")[0]))
    thread.start()
    thread.join()
    assert codes == [0]
