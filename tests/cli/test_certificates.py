"""Writing a certificate with `--output`, and checking it with `verify`."""

import json
import os
import signal
from pathlib import Path

import pytest

import fastdiv as fd
from fastdiv.engine.multipliers.relaxing import Relaxer

FILES = "edges.csv --nodes nodes.csv --sides R=1,D=-1,I=0"


@pytest.mark.parametrize(
    "line",
    ["solve karate --budget 4", "solve karate --target 180", "evaluate karate --select 0,1,32,33"],
)
def test_the_other_outputs_state_the_check(fastdiv, line):
    code, out, _ = fastdiv(f"{line} --output a.html --output a.json --output plan.NPZ")
    assert (code, "checked      184 (proved optimal)" in out) == (0, True)
    assert "has checked a certificate" in Path("a.html").read_text()
    checked = json.loads(Path("a.json").read_text())["checked"]
    assert checked == {"upper_bound": 184, "optimal": True, "risk": 0}
    assert fastdiv("verify plan.NPZ") == (0, f"{fd.verify('plan.NPZ')}\n", "")


def test_verify_compares_the_network(fastdiv):
    assert fastdiv(f"solve {FILES} --budget inf --threads 1 --output plan.npz")[0] == 0
    for line in "verify plan.npz --json", f"verify plan.npz --json {FILES}":
        code, out, _ = fastdiv(line)
        data = json.loads(out)
        assert (code, data["optimal"], data["budget"], data["upper_bound"]) == (0, True, None, 17)
        assert (data["input"] or {}).get("n_nodes") == (7 if "csv" in line else None)
    for other in "karate", f"{FILES} --feed both", f"{FILES} --acceptance 0.5":
        code, out, err = fastdiv(f"verify plan.npz {other}")
        assert (code, out, "another network" in err) == (2, "", True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("verify edges.csv", "cannot be read as an .npz file"),
        ("verify missing.npz", "No such file"),
        ("verify plan.npz --nodes nodes.csv", "need a network"),
        ("verify plan.npz karate books", "unrecognized arguments: books"),
        ("verify plan.npz --other", "unrecognized arguments: --other"),
        ("solve karate --budget 4 --mode continuous --output plan.npz", "mode='continuous'"),
        ("solve parts --budget 1 --output plan.npz", "this network is in parts"),
        ("solve karate --budget 4 --output plan.npz.gz", "end the name in .npz"),
        ("sweep karate --budgets 4 --output plan.npz", "a sweep has many"),
    ],
)
def test_refusals_come_before_any_solve(fastdiv, monkeypatch, line, message):
    if " parts " in line:
        assert fastdiv("partition edges.csv parts --exposure 1")[0] == 0
    monkeypatch.setattr(fd, "solve", lambda *_, **__: pytest.fail("it solved"))
    code, out, err = fastdiv(line)
    assert (code, out, message in err, list(Path().glob("plan*"))) == (2, "", True, [])


@pytest.mark.skipif(os.name != "posix", reason="this system has no such signals")
def test_a_signal_cuts_the_search_for_multipliers_short(fastdiv, hard, monkeypatch):
    def root(self, original=Relaxer.root):
        os.kill(os.getpid(), signal.SIGTERM)
        while not self._clock.expired:
            os.sched_yield()
        return original(self)

    hard.save("hard.fdv")
    monkeypatch.setattr(Relaxer, "root", root)
    code, out, _ = fastdiv("solve hard.fdv --budget 150 --output plan.npz --json")
    data = json.loads(out)
    assert (code, fd.verify("plan.npz", hard).upper_bound) == (0, data["checked"]["upper_bound"])
    assert data["checked"]["upper_bound"] > 1.01 * data["upper_bound"]
