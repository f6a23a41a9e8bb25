"""Warnings, --strict, and the facts of a run in the JSON."""

import json
import os
import warnings
from pathlib import Path

import pytest

import fastdiv as fd
from fastdiv.engine.search import local
from fastdiv.errors import TooLargeError

DOUBTFUL = "doubtful.csv --exposure 1"
LINES = [
    "solve --budget 1 --output out.csv",
    "solve --target 0 --output out.csv",
    "evaluate --select a --output out.csv",
    "sweep --budgets 1,2 --output out.csv",
    "bound --budget 1",
    "info",
    "convert out.csv",
]


@pytest.fixture(autouse=True)
def _doubtful(fastdiv):
    """Write an edge list that gives a warning, as it has no edges."""
    Path("doubtful.csv").write_text("source,target,weight\na,b,0\nb,c,0\n")


def on_doubtful(line):
    command, _, flags = line.partition(" ")
    return f"{command} {DOUBTFUL} {flags}"


@pytest.mark.parametrize("line", LINES)
def test_the_json_has_the_facts_of_the_run(fastdiv, line):
    code, out, err = fastdiv(f"{on_doubtful(line)} --json")
    data = json.loads(out)
    assert (code, isinstance(data, list)) == (0, line.startswith("sweep"))
    for record in data if isinstance(data, list) else [data]:
        assert (record["interrupted"], record["version"]) == (False, fd.__version__)
        assert record["seed"] == (0 if "--output" in line else None)
        assert len(record["warnings"]) == err.count("warning:") >= 1
        assert all(text in err for text in record["warnings"])
        read = record["input"]
        assert (read["path"], read["n_nodes"], read["n_edges"]) == ("doubtful.csv", 3, 0)
        assert "edges from 'source' to 'target'" in " ".join(read["notes"])


def test_the_json_keeps_every_key_of_to_dict(fastdiv, karate):
    data = json.loads(fastdiv("solve karate --budget 1 --seed 5 --json --strict")[1])
    assert list(data) == [*fd.solve(karate, 1).to_dict(), "warnings", "input"]
    assert (data["seed"], data["warnings"], data["input"]["notes"]) == (5, [], [])


@pytest.mark.parametrize("line", LINES)
def test_strict_lists_each_warning_of_reading_as_an_error(fastdiv, line):
    fastdiv("convert karate out.csv")  # Every command may replace a saved network.
    old = Path("out.csv").read_bytes()
    code, out, err = fastdiv(f"{on_doubtful(line)} --json --strict")
    assert (code, out, Path("out.csv").read_bytes()) == (2, "", old)
    assert (err.count("error:"), err.count("warning:")) == (2, 0)


@pytest.mark.parametrize(
    "line", ["solve --budget 2", "solve --target 44", "sweep --budgets 2", "bound --budget 2"]
)
def test_strict_refuses_a_doubtful_limit_before_solving(fastdiv, line):
    code, out, err = fastdiv(f"{line} --quota 0.5 --strict --verbose karate")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "error: a quota of 0.5 is a cost" in err


@pytest.mark.parametrize(
    "line",
    [
        "solve --budget 1% --output out.csv",
        "solve --budget 1 --quota 60% --output out.csv",
        "sweep --budgets 4,1% --output out.csv",
        "bound --budget 1%",
    ],
)
def test_strict_refuses_a_budget_that_buys_no_node(fastdiv, line):
    code, out, err = fastdiv(f"{line} --strict --verbose karate")
    assert (code, out, err.count("\n"), os.path.exists("out.csv")) == (2, "", 1, False)
    code, out, err = fastdiv(f"{line} --json karate")
    assert (code, "no node can be chosen" in out, err.count("warning:")) == (0, True, 1)


def test_a_filter_hides_no_warning_from_strict_or_from_the_json(fastdiv):
    with warnings.catch_warnings(action="ignore"):
        assert fastdiv(f"info {DOUBTFUL}")[::2] == (0, "")
        assert fastdiv(f"info {DOUBTFUL} --strict")[0] == 2
        assert len(json.loads(fastdiv(f"info {DOUBTFUL} --json")[1])["warnings"]) == 1


@pytest.mark.parametrize("category", [DeprecationWarning, UserWarning])
def test_strict_lets_the_warnings_of_other_libraries_pass(fastdiv, monkeypatch, category):
    def read(*args, real=fd.read, **options):
        warnings.warn("this is old", category, stacklevel=1)
        return real(*args, **options)

    monkeypatch.setattr(fd, "read", read)
    assert fastdiv("solve edges.csv --exposure 1 --budget 1 --strict")[0] == 0


def test_strict_lets_a_lack_of_memory_pass(fastdiv, monkeypatch):
    def greedy(state):
        raise TooLargeError("this needs more memory")

    monkeypatch.setattr(local, "greedy", greedy)
    code, out, _ = fastdiv("solve karate --budget 9 --strict --json --output out.csv")
    assert (code, os.path.exists("out.csv")) == (0, True)
    assert "needs more memory" in json.loads(out)["warnings"][0]
