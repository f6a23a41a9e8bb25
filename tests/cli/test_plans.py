"""A plan that is read back keeps the new sides and exposures that its file holds."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastdiv as fd

FORMATS = ["csv", "tsv", "parquet", "xlsx", "json", "csv.gz"]


def record(fastdiv, line):
    code, out, err = fastdiv(f"{line} --json")
    assert code == 0, err
    return json.loads(out)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("labels", [["=a", "b", "c"], [-5, 7, 30], [("a", 1), 2.5, "z"]], ids=str)
def test_sides_come_back(fastdiv, karate, labels, suffix):
    exposure = {node: labels[int(side > 0)] for node, side in enumerate(karate.exposure)}
    karate.replace(exposure=exposure, sides=labels).save("net.fdv")
    Path("plan").write_text("0\n33\n")
    best = record(fastdiv, "evaluate net.fdv --select-from plan")
    pd.DataFrame({"node": [0, 33], "new_side": map(str, labels[1::-1])}).to_csv("own.csv", sep=";")
    own = record(fastdiv, f"evaluate net.fdv --select-from own.csv --output plan.{suffix}")
    again = record(fastdiv, f"evaluate net.fdv --select-from plan.{suffix}")
    assert again["exposure"] == own["exposure"]
    assert own["diversity"] == fd.evaluate(karate, [0, 33]).diversity < best["diversity"]


@pytest.mark.parametrize("suffix", FORMATS)
def test_exposures_come_back_or_are_refused(fastdiv, karate, suffix):
    karate.replace(exposure=karate.exposure * np.linspace(0.3, 0.9, 34)).save("net.fdv")
    solve = f"solve net.fdv --budget 3 --max-shift 0.4 --mode continuous --output plan.{suffix}"
    solved, line = record(fastdiv, solve), f"evaluate net.fdv --select-from plan.{suffix}"
    code, _, err = fastdiv(line)
    assert (code, "--mode" in err) == (2, True)
    again = record(fastdiv, f"{line} --mode continuous")
    assert again["exposure"] == pytest.approx(solved["exposure"], abs=1e-14)
    code, _, err = fastdiv(f"{line} --mode continuous --max-shift 0.1")
    assert (code, "max_shift allows" in err) == (2, True)


def test_a_flip_stays_a_flip_under_another_model(fastdiv, karate):
    record(fastdiv, "solve karate --budget 2 --output plan.csv")
    found = record(fastdiv, "evaluate karate --select-from plan.csv --select 5 --max-shift 1")
    assert found["diversity"] == fd.evaluate(karate.replace(max_shift=1), [0, 5, 33]).diversity


def test_a_start_keeps_its_sides(fastdiv, karate, monkeypatch):
    karate.replace(exposure=np.where(karate.exposure > 0, "b", "a"), sides=list("abc")).save(
        "n.fdv"
    )
    Path("plan.csv").write_text("node,new_exposure\n0,b\n33,a\n")
    starts = []
    monkeypatch.setattr(
        fd, "solve", lambda *x, solve=fd.solve, **y: starts.append(y["start"]) or solve(*x, **y)
    )
    record(fastdiv, "solve n.fdv --budget 2 --start-from plan.csv")
    assert starts == [{0: "b", 33: "a"}]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("a,X\n", "'X' is not one of"), ("a,D\na,I\n", "both to"), ("a,D\nb,\n", "no new side")],
)
def test_sides_that_cannot_be_used_are_named(fastdiv, rows, cause):
    Path("plan.csv").write_text(f"node,new_exposure\n{rows}")
    code, _, err = fastdiv(
        "evaluate edges.csv --nodes nodes.csv --sides all --select-from plan.csv"
    )
    assert (code, cause in err) == (2, True)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
@pytest.mark.parametrize("names", [["node", "New_Exposure"], ["NODE ", " New Exposure"]], ids=str)
def test_case_spaces_and_blank_rows_change_no_plan(fastdiv, names, suffix):
    table = pd.DataFrame([["0", "0.25"], ["  ", None], ["33", "0.5"]], columns=names)
    getattr(table, f"to_{suffix.replace('xlsx', 'excel')}")(f"plan.{suffix}", index=False)
    found = record(fastdiv, f"evaluate karate --mode continuous --select-from plan.{suffix}")
    assert (found["selected"], found["exposure"][::33]) == ([0, 33], [0.25, 0.5])


@pytest.mark.parametrize("top", ["sep=,\r\n", "Our plan, as of May\n\n"])
def test_lines_above_the_header_change_no_plan(fastdiv, top):
    Path("plan.csv").write_text(top + "node,new exposure\n0,0.25\n33,0.5\n")
    found = record(fastdiv, "evaluate karate --mode continuous --select-from plan.csv")
    assert (found["selected"], found["exposure"][::33]) == ([0, 33], [0.25, 0.5])


def test_an_attribute_does_not_displace_a_column_of_the_plan(fastdiv):
    Path("plan.csv").write_text("Node,node,NODE\n1,0,2\n")
    assert record(fastdiv, "evaluate karate --select-from plan.csv")["selected"] == [0]


@pytest.mark.parametrize(("other", "chosen"), [("b", ["a"]), ("node", ["a", "node"])])
def test_a_lone_column_has_a_header_unless_that_is_an_id(fastdiv, other, chosen):
    Path("pair.csv").write_text(f"source,target\na,{other}\n")
    Path("plan.csv").write_text("node\na\n")
    found = record(fastdiv, "evaluate pair.csv --exposure 1 --select-from plan.csv")
    assert found["selected"] == chosen


def test_a_first_id_with_spaces_is_no_header(fastdiv):
    Path("pair.csv").write_text("source,target\na,Node\n")
    Path("ids").write_text("Node \na\n")
    found = record(fastdiv, "evaluate pair.csv --exposure 1 --select-from ids")
    assert sorted(found["selected"]) == ["Node", "a"]


def test_a_mapping_gives_exposures_in_python_too(karate):
    assert fd.evaluate(karate, {0: 0.25}, mode="continuous").exposure[0] == 0.25
    with pytest.raises(fd.InputError, match="not a flip"):
        fd.evaluate(karate, {0: 0.25})
