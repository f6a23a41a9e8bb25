import json
from pathlib import Path

import pandas as pd
import pytest

import fastdiv as fd

FLAG = "--objective balance"


def test_every_solving_command_takes_the_objective(fastdiv, karate):
    best = fd.solve(karate, 4, objective="balance")
    chosen = ",".join(map(str, best.selected))
    for line in (
        "solve karate --budget 4",
        f"solve karate --target {best.value - 1e-9}",
        f"evaluate karate --select {chosen}",
    ):
        data = json.loads(fastdiv(f"{line} {FLAG} --json")[1])
        assert (data["objective"], data["value"], data["cost"]) == ("balance", best.value, 4)
    assert float(fastdiv(f"bound karate --budget 4 {FLAG}")[1]) == best.upper_bound
    assert fastdiv(f"sweep karate --budgets 2,4 {FLAG} --output rows.csv")[0] == 0
    assert pd.read_csv("rows.csv").balance[1] == pytest.approx(best.value)


def test_the_report_gets_its_title_and_the_table_its_contributions(fastdiv):
    line = f"solve karate --budget 4 {FLAG} --title Spring --output r.html --output t.csv"
    assert fastdiv(line)[0] == 0
    assert "<h1>Spring</h1>" in Path("r.html").read_text()
    assert pd.read_csv("t.csv").contribution.between(0, 1).all()


def test_a_certificate_is_refused_before_the_solve(fastdiv):
    code, out, err = fastdiv(f"solve karate --budget 4 {FLAG} --output plan.npz")
    assert (code, out, "do not cover objective='balance'" in err) == (2, "", True)


def test_opinions_add_the_measures(fastdiv):
    found = json.loads(fastdiv("info karate --opinions --json")[1])["measures"]
    assert found["opinion_polarisation"] == pytest.approx(12.0786, abs=1e-4)
    assert "opinion_disagreement" in fastdiv("solve karate --budget 4 --opinions")[1]
    line = "evaluate edges.csv --nodes nodes.csv --exposure party --sides all --select a --opinions"
    assert (
        json.loads(fastdiv(f"{line} --json")[1])["measures"]["after"]["opinion_polarisation"]
        is None
    )
