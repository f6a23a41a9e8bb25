import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastdiv as fd

FILES = "edges.csv --nodes nodes.csv --exposure party --sides R=1,D=-1,I=0"


def test_as_a_module():
    command = [sys.executable, "-m", "fastdiv", "solve", "karate", "--budget", "12%", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (json.loads(done.stdout)["cut"], done.stderr) == (46, "")


def test_solve_writes_a_table_whose_ids_cannot_run(fastdiv):
    code, out, _ = fastdiv(f"solve {FILES} --budget 2 --output out.csv --plot out.png")
    assert (code, "proved optimal" in out) == (0, True)
    with open("out.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["node"], row["new_exposure"]) for row in rows] == [
        ("'=1+1", "-1.0"),
        ("'@x;=2", "1.0"),
    ]
    assert '"\'@x;=2"' in Path("out.csv").read_text()
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("line", ["solve --budget 1", "bound --budget 1", "sweep --budgets 1"])
def test_what_was_read_goes_to_standard_error(fastdiv, line):
    code, out, err = fastdiv(f"{line} --json {FILES}")
    assert (code, bool(json.loads(out))) == (0, True)
    assert err == fastdiv(f"info {FILES}")[1]
    assert "7 nodes, 5 edges" in err


def test_what_was_read_is_shown_before_solving(fastdiv):
    code, _, err = fastdiv(f"solve {FILES} --budget 1 --method magic")
    assert code == 2
    assert err.index("edges from 'from' to 'to'") < err.index("error:")


def test_one_network_of_several(fastdiv):
    Path("two.paj").write_text("*Vertices 2\n*Edges\n1 2\n*Vertices 3\n*Edges\n1 3\n")
    assert "--network NAME" in fastdiv("info two.paj --exposure 1")[2]
    assert "3 nodes" in fastdiv("info two.paj --exposure 1 --network 2")[1]


def test_bound_sweep_info_and_convert(fastdiv):
    assert float(fastdiv("bound karate --budget 4 --method rows")[1]) == pytest.approx(228)
    out = fastdiv("sweep karate --budgets 4,9 100% --json --output s.csv --plot s.svg")[1]
    assert [result["cut"] for result in json.loads(out)] == [46, 56, 61]
    assert len(Path("s.csv").read_text().splitlines()) == 4
    assert "184" in fastdiv("sweep karate --budgets 4 --method s-greedy")[1]
    assert fastdiv(f"convert {FILES} net.fdv")[0] == 0
    assert fastdiv("info net.fdv") == fastdiv(f"info {FILES}")
    assert json.loads(fastdiv("info net.fdv --json")[1])["n_edges"] == 5


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve nowhere.csv --budget 1", "neither a file nor"),
        ("solve karate --budget -1", "at least 0"),
        ("solve karate --budget lots", "no budget"),
        ("solve karate --budget 1 --method magic", "choose from"),
        ("solve karate --budget 1 --exposure club", "does not apply"),
        ("solve karate --budget 1 --output no/such.csv", "folder does not exist"),
        ("solve karate --budget 1 --plot out.txt", ".png"),
        (f"solve {FILES} --budget 1 --output nodes.csv", "already uses"),
        ("info edges.csv --nodes nodes.csv", "--sides all|LABEL,...|LABEL=X"),
        ("info edges.csv --sides R", "R=1,D=-1"),
        ("info . --exposure 1", "name the parts with a glob"),
        ("solve karate", "needs --budget"),
        ("solve karate --budget 1 --target 100", "pass one"),
        ("solve karate --target 999", "the most at any cost is 244"),
        ("solve karate --budget 1 --acceptance 60", "probability"),
        ("evaluate karate --select 3,99", "not in the network"),
        ("sweep karate --budgets 1 --output out.gexf", "a sweep has many"),
        ("solve karate --budget 1 --quota half", "one limit, such as 50%"),
        ("solve karate --budget 1 --quota 1=2,1=3", "one for each group"),
        ("solve karate --budget 1 --quota 1=2,+1=3", "one group twice"),
        ("solve karate --budget 1 --quota R=2", "do not exist: 'R'"),
        ("solve karate --budget 1 --by party", "not an attribute"),
        ("solve karate --budget 1 --include 0,1", "more than the budget"),
        ("solve karate --budget 1 --include 3 --exclude 3", "--exclude ID"),
        ("bound karate --budget 1 --exclude 99", "not in the network: '99'"),
        ("solve karate --budget 1 --start-from nodes.csv --output nodes.csv", "already uses"),
    ],
)
def test_bad_input_gives_one_message_and_code_2(fastdiv, line, cause):
    code, out, err = fastdiv(line)
    assert (code, out, err.count("error:")) == (2, "", 1)
    assert cause in err
    assert sorted(os.listdir()) == ["edges.csv", "nodes.csv"]


def test_evaluate_takes_ids_or_what_solve_wrote(fastdiv):
    solved = json.loads(fastdiv(f"solve {FILES} --budget 2 --json --output out.csv")[1])
    Path("ids.txt").write_text("\ufeff=1+1\r\n\r\n@x;=2\r\n")
    for choice in (
        "--select =1+1,@x;=2",
        "--select @x;=2 =1+1",
        "--select-from out.csv",
        "--select-from ids.txt",
    ):
        judged = json.loads(fastdiv(f"evaluate {FILES} --json {choice}")[1])
        assert (judged["selected"], judged["diversity"]) == (
            solved["selected"],
            solved["diversity"],
        )
    assert "40 -> 184" in fastdiv("evaluate karate --select 0,1,32,33")[1]


def test_target_is_an_index_in_place_of_a_budget_and_still_a_column_beside_source(fastdiv):
    assert json.loads(fastdiv("solve karate --target 184 --json")[1])["cost_bound"] == 4
    ends = f"solve {FILES} --json --source from"
    for flags in "--target to --budget 1", "--target to --target 8", "--target 8 --target to":
        assert json.loads(fastdiv(f"{ends} {flags}")[1])["cost"] == 1
    assert "needs --budget" in fastdiv(f"{ends} --target to")[2]


def test_acceptance_shift_and_gap_as_flags(fastdiv):
    out = fastdiv("solve karate --budget 1 --acceptance 0.5 --max-shift 1 --gap 1% --json")[1]
    assert json.loads(out)["exposure"].count(0) == 1
    assert "acceptance  0.5 each" in fastdiv(f"info {FILES} --acceptance 0.5")[1]


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_exported_graphs_keep_their_ids(fastdiv, suffix):
    ids = ["007", "<a&b>", "=1+1", 'é "x"']
    net = fd.Network.from_edges(ids[:3], ids[1:], 1, weight=[1, 2, 3], cost=[1, np.inf, 1, 1])
    net.save("net.fdv")
    assert fastdiv(f"solve net.fdv --budget 1 --output out.{suffix}")[0] == 0
    graph = getattr(nx, f"read_{suffix}")(f"out.{suffix}")
    assert list(graph) == [graph.nodes[i]["label"] for i in graph] == ids
    assert [graph.nodes[i]["chosen"] for i in ids] == [False, False, True, False]
    assert [graph.nodes["=1+1"][key] for key in ("old_exposure", "new_exposure")] == [1, -1]
    assert graph.size("weight") == 6
    assert fd.diversity(fd.read(f"out.{suffix}", exposure="new_exposure")) == 20
    if suffix == "graphml":
        other = igraph.Graph.Read_GraphML("out.graphml")
        assert other.vs["name"] == other.vs["label"] == ids


@pytest.mark.parametrize(
    ("ids", "cause"), [([(1,), "(1,)"], "several nodes"), (["a\0", "b"], "XML")]
)
def test_ids_that_xml_cannot_hold_are_refused_before_solving(fastdiv, ids, cause):
    fd.Network.from_edges(ids[:1], ids[1:], 1).save("net.fdv")
    code, out, err = fastdiv("solve net.fdv --budget 1 --output out.gexf")
    assert (code, out, cause in err) == (2, "", True)


def test_a_graph_too_large_to_lay_out_gets_the_mixing_plot(fastdiv):
    assert fastdiv("solve elections --budget 5 --plot out.svg")[::2] == (0, "")
    assert "friends on another side" in Path("out.svg").read_text()


def test_the_sweep_table_is_rounded_for_people(fastdiv):
    row = fastdiv("sweep karate --budgets 33 --gap 0.5")[1].splitlines()[1].split()
    assert re.fullmatch(r"\d\d?(\.\d)?%", row[4])
    assert re.fullmatch(r"<0\.01|\d+\.\d\d", row[6])


def test_compile_leaves_no_kernel_for_later(python):
    printed = python("""
        import importlib, pkgutil, fastdiv.kernels
        from fastdiv.kernels.cache import CachedKernel as Cached
        from fastdiv.cli import main
        main(["compile"])
        names = [found.name for found in pkgutil.iter_modules(fastdiv.kernels.__path__)]
        modules = [importlib.import_module(f"fastdiv.kernels.{name}") for name in names]
        kernels = {k for m in modules for k in vars(m).values() if isinstance(k, Cached)}
        print([k.__name__ for k in kernels if not k.signatures], len(kernels) > 30)
    """)
    assert printed.endswith("\n[] True")
    assert "cached in" in printed


def test_the_limits_reach_every_solving_command(fastdiv, karate):
    Path("refused.txt").write_text("33\n")
    flags = "--quota -1=1,+1=75% --include 9 --exclude 0 --exclude 1,2 --exclude-from refused.txt"
    limits = {"quota": {-1: 1, 1: "75%"}, "include": [9], "exclude": [0, 1, 2, 33]}

    def run(line):
        return json.loads(fastdiv(f"{line} {flags} --json")[1])

    expected = fd.solve(karate, 4, **limits)
    assert expected.diversity < 184
    assert run("solve karate --budget 4")["selected"] == expected.selected
    assert run("sweep karate --budgets 4")[0]["diversity"] == expected.diversity
    assert run("bound karate --budget 4")["upper_bound"] == expected.diversity
    assert run("solve karate --target 80")["selected"] == fd.cheapest(karate, 80, **limits).selected


def test_a_start_can_be_what_solve_wrote(fastdiv):
    best = json.loads(fastdiv("solve karate --budget 16 --output best.csv --json")[1])
    greedy = "solve karate --budget 16 --method s-greedy --json"
    assert json.loads(fastdiv(greedy)[1])["diversity"] < best["diversity"]
    for start in "--start-from best.csv", f"--start {','.join(map(str, best['selected']))}":
        assert json.loads(fastdiv(f"{greedy} {start}")[1])["diversity"] == best["diversity"]


@pytest.fixture
def people(fastdiv):
    """Save a network of two pairs whose attributes a spreadsheet or a graph file could misread."""
    columns = {
        "name": ["=cmd()", "-x", None, "<b>"],
        "start": pd.to_datetime(["2020-01-01"] * 4),
        'x;="y"': pd.array([-1, 2, None, 4], "Int64"),
        "=town": ["a,b", "c", 1.5, "c"],
    }
    table = pd.DataFrame(columns, index=["p", "@q", "r", "s"])
    net = fd.Network.from_edges(["p", "r"], ["@q", "s"], 1, attributes=table)
    net.save("net.fdv")
    return net


def test_attributes_stay_text_in_a_table(fastdiv, people):
    line = "solve net.fdv --budget 2 --by =town --quota c=0,a,b=1,1.50=1 --output out.csv"
    assert fastdiv(line)[0] == 0
    with open("out.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[-4:] == ["name", "start", 'x;="y"', "'=town"]
    assert ',"x;=""y""",' in Path("out.csv").read_text()
    assert [[row[0], *row[-4:]] for row in rows] == [
        ["p", "'=cmd()", "2020-01-01 00:00:00", "-1", "a,b"],
        ["r", "", "2020-01-01 00:00:00", "", "1.5"],
    ]
    fastdiv("evaluate net.fdv --select p --output out.csv")
    assert pd.read_csv("out.csv").substitute.tolist() == ["'@q"]


@pytest.mark.parametrize("suffix", ["graphml", "gexf"])
def test_attributes_go_into_exported_graphs(fastdiv, people, suffix):
    assert fastdiv(f"solve net.fdv --budget 1 --output out.{suffix}")[0] == 0
    nodes = getattr(nx, f"read_{suffix}")(f"out.{suffix}").nodes
    names = ["name", "attribute_name", "attribute_start", 'x;="y"', "=town"]
    assert [nodes["p"][name] for name in names] == ["p", "=cmd()", "2020-01-01 00:00:00", -1, "a,b"]
    assert (nodes["r"]["=town"], "attribute_name" in nodes["r"]) == ("1.5", False)
    people.replace(attributes=people.attributes.assign(note="\0")).save("net.fdv")
    code, out, err = fastdiv(f"solve net.fdv --budget 1 --output out.{suffix}")
    assert (code, out, "of 'note'" in err) == (2, "", True)


def test_the_report_as_output(fastdiv, people):
    line = "solve net.fdv --budget 1 --include s --output out.html"
    assert fastdiv(f"{line} --attributes")[0] == 0
    assert "<td>s</td><td>&lt;b&gt;</td>" in Path("out.html").read_text()
    assert fastdiv(line)[0] == 0
    assert "&lt;b&gt;" not in Path("out.html").read_text()
