"""Lists, limits and outputs add up. Any other flag is given once."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

FILES = "edges.csv --nodes nodes.csv"


@pytest.fixture
def record(fastdiv):
    def run(line):
        code, out, err = fastdiv(f"{line} --json")
        assert code == 0, err
        return json.loads(out)

    return run


def test_lists_of_nodes_add_up_and_may_overlap(record):
    Path("a").write_text("0\n1\n")
    Path("b").write_text("33\n1\n")
    files = "--{0}-from a --{0}-from b --{0} 32 --{0} 0"
    four, solve = [0, 1, 32, 33], "solve karate --budget 4"
    assert not set(four) & set(record(f"{solve} {files.format('exclude')}")["selected"])
    assert record(f"{solve} --method random {files.format('include')}")["selected"] == four
    assert record(f"{solve} --method s-greedy {files.format('start')}")["diversity"] == 184
    assert record(f"evaluate karate {files.format('select')}")["selected"] == four


@pytest.mark.parametrize(
    ("quotas", "chosen"),
    [("-1=1 1=2", [1, 2]), ("3 1=1", [3, 1]), ("1=25% 2", [2, 1]), ("1=1 1=3 -1=0", [0, 1])],
)
def test_all_quotas_hold(record, karate, quotas, chosen):
    flags = " ".join(f"--quota {quota}" for quota in quotas.split())
    sides = karate.exposure[record(f"solve karate --budget 6 {flags}")["selected"]]
    assert [(sides < 0).sum(), (sides > 0).sum()] == chosen


def test_other_lists_add_up(record):
    assert [x["budget"] for x in record("sweep karate --budgets 1 --budgets 2,3")] == [1, 2, 3]
    sided = f"solve {FILES} --sides R,D --sides I,G --budget 2"
    assert record(f"{sided} --to R --to D")["exposure"] == record(f"{sided} --to R,D")["exposure"]
    assert record(f"info {FILES} --sides R=1 --sides D=-1,I=0")["input"]["sides"]["R"] == 1
    assert record("info edges.csv --exposure 1 --na-values a --na-values b")["n_edges"] == 3
    pd.read_csv("nodes.csv").assign(age=1, town="x").to_csv("nodes.csv", index=False)
    kept = record(f"info {FILES} --exposure 1 --attributes town --attributes age,town")
    assert kept["input"]["attributes"] == ["town", "age"]


def test_one_solve_writes_every_output(fastdiv):
    outputs = "--output a.csv --output b.html --output c.json --plot d.png --plot e.svg"
    assert fastdiv(f"solve karate --budget 4 {outputs}")[0] == 0
    assert sorted(pd.read_csv("a.csv").node) == json.loads(Path("c.json").read_text())["selected"]
    assert all(Path(name).stat().st_size for name in ("b.html", "d.png", "e.svg"))
    code, _, err = fastdiv("solve karate --budget 4 --output a.csv --output ./a.csv")
    assert (code, "already uses that file" in err) == (2, True)


def test_every_other_flag_is_refused_the_second_time(fastdiv):
    adding = "sides na-values attributes quota to include exclude start select budgets output plot"
    for command in "solve", "evaluate", "bound", "sweep", "info", "convert", "partition":
        usage = fastdiv(f"{command} --help")[1].split("\n\n")[0]
        flags = re.findall(r"--([a-z-]+)( LOW HIGH| [^\s\]-])?", " ".join(usage.split()))
        assert len(flags) > 20
        for name, value in flags:
            if name.removesuffix("-from") not in [*adding.split(), "target"]:
                flag = f"--{name}" + " 1" * (bool(value) + (value == " LOW HIGH"))
                code, _, err = fastdiv(f"{command} karate {flag} {flag}")
                assert (code, "already given" in err) == (2, True), (command, name)


@pytest.mark.parametrize(
    "line",
    [
        "solve karate --target 100 --target 200",
        "info edges.csv --source from --target to --target from",
        "info edges.csv --header --no-header",
        f"info {FILES} --sides all --sides R,D",
        f"info {FILES} --sides R=1,D=-1,I=0 --sides R=-1",
    ],
)
def test_two_values_for_one_meaning_are_refused(fastdiv, line):
    code, _, err = fastdiv(line)
    assert (code, "argument --" in err) == (2, True)
