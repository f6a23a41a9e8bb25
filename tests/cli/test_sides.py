"""The command on networks whose sides are labels."""

import json
import re
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

FILES = "edges.csv --nodes nodes.csv"
ODD = ["=1+1", "@x", r"$\no$<b>"]


def relabel(labels):
    table = pd.read_csv("nodes.csv")
    table.party = table.party.map(dict(zip("RDI", labels, strict=True)))
    table.to_csv("nodes.csv", index=False)


def record(fastdiv, line):
    code, out, err = fastdiv(f"{line} --json")
    assert code == 0, err
    return json.loads(out)


def test_all_a_list_and_to(fastdiv):
    assert record(fastdiv, f"info {FILES} --sides all")["input"]["sides"] == ["D", "I", "R"]
    found = record(fastdiv, f"solve {FILES} --sides R,D,I,G --budget 2 --to G --quota R=0")
    assert (found["sides"], found["selected"]) == (["R", "D", "I", "G"], ["@x;=2"])
    assert (found["exposure"][1], found["diversity"]) == ("G", 12)
    assert record(fastdiv, f"bound {FILES} --sides all --budget 1 --to D")["upper_bound"] == 12
    swept = record(fastdiv, f"sweep {FILES} --sides all --budgets 1,2 --to I")
    assert [each["diversity"] for each in swept] == [12, 20]
    assert record(fastdiv, f"solve {FILES} --sides all --target 20 --to I")["cost"] == 2


def test_saved_networks_and_parts_keep_whole_numbers_as_labels(fastdiv):
    relabel([-5, 7, 30])
    for line, name in ("convert edges.csv net.fdv", "net.fdv"), ("partition edges.csv g", "g"):
        assert fastdiv(f"{line} --nodes nodes.csv --sides all")[0] == 0
        found = record(fastdiv, f"solve {name} --budget 2 --to -5,30 --quota -5=0")
        assert (found["sides"], found["diversity"]) == ([-5, 7, 30], 12)


def test_a_label_with_a_comma_stands_in_quotes(fastdiv):
    relabel(["a,b", "c", "d"])
    found = record(fastdiv, f'solve {FILES} --sides "a,b",c,d --budget 2 --to "a,b"')
    assert (found["sides"], found["exposure"][1]) == (["a,b", "c", "d"], "a,b")


def test_two_sides_go_by_name(fastdiv):
    code, out, err = fastdiv(f"solve {FILES} --sides R=1,D=-1,I=0 --budget 2 --quota R=0")
    assert code == 0
    assert "D -> R: 1" in out
    assert "positive (R)" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "sides"),
        ("--sides R", "or be the word all"),
        ("--sides R,D", "no entry for the exposure labels 'I'"),
        ("--sides all --to X", "the sides are 'D', 'I', 'R'"),
        ("--sides all --mode continuous", "continuous"),
        ("--sides all --max-shift 1", "no max.shift"),
    ],
)
def test_refusals(fastdiv, flags, message):
    code, out, err = fastdiv(f"solve {FILES} --budget 1 {flags}")
    assert (code, out) == (2, "")
    assert re.search(message, err)


@pytest.mark.parametrize(
    ("sides", "column"), [("all", "old_exposure"), (r"=1+1=1,@x=-1,$\no$<b>=0", "old_side")]
)
def test_labels_stay_text_in_every_output(fastdiv, sides, column):
    import openpyxl

    relabel(ODD)
    line = f"evaluate {FILES} --sides={sides} --select a,c,e --output"
    for name in "a.csv --plot a.svg", "a.xlsx", "a.parquet", "a.graphml", "a.gexf":
        code, _, err = fastdiv(f"{line} {name}")
        assert code == 0, err
    assert set(pd.read_csv("a.csv")[column]) == {"'=1+1", "'@x", ODD[2]}
    assert set(pd.read_parquet("a.parquet")[column]) == set(ODD)
    cells = [cell for row in openpyxl.load_workbook("a.xlsx").active for cell in row]
    assert {cell.value for cell in cells if cell.data_type == "s"} >= set(ODD)
    assert "f" not in {cell.data_type for cell in cells}
    for graph in nx.read_graphml("a.graphml"), nx.read_gexf("a.gexf"):
        assert set(nx.get_node_attributes(graph, column).values()) == set(ODD)
    assert "<b>" not in Path("a.svg").read_text()


def test_a_label_that_a_format_cannot_hold_is_refused_before_solving(fastdiv):
    for label, name, message in ("a\x01", "a.gexf", "XML cannot"), ("a" * 40_000, "a.xlsx", "32,7"):
        Path("nodes.csv").write_text(f"id,party\na,x\nb,y\nc,{label}\n")
        Path("edges.csv").write_text("from,to\na,b\nb,c\n")
        code, out, err = fastdiv(f"solve {FILES} --sides all --budget 1 --output {name}")
        assert (code, out, message in err) == (2, "", True)


def test_parquet_types_do_not_depend_on_who_is_chosen(fastdiv):
    import pyarrow.parquet as pq

    for sides in "all", "R=1,D=-1,I=0":
        for budget in 0, 2:
            fastdiv(f"solve {FILES} --sides {sides} --budget {budget} --output {budget}.parquet")
        assert pq.read_schema("0.parquet").types == pq.read_schema("2.parquet").types
