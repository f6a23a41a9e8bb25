"""The flag --feed."""

import json
from pathlib import Path

import networkx as nx
import pytest

from fastdiv.cli import main

READ = ["follows.csv", "--nodes", "users.csv"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("follows.csv").write_text("follower,followee\nann,cy\nbob,cy\nbob,ann\ndi,cy\n")
    Path("users.csv").write_text("id,party\nann,L\nbob,L\ncy,L\ndi,R\n")


def test_a_plan_for_feeds_from_a_file_and_from_what_was_saved(capsys):
    assert main(["convert", *READ, "--feed", "source", "saved.fdv"]) == 0
    assert main(["partition", *READ, "--feed", "source", "parts"]) == 0
    assert capsys.readouterr().out.count("each edge's source reads its target") == 2
    for given in [*READ, "--feed", "source"], ["saved.fdv"], ["parts"]:
        assert main(["solve", *given, "--budget", "1", "--json"]) == 0
        answer = json.loads(capsys.readouterr().out)
        assert (answer["feed"], answer["input"]["feed"]) == ("source", "source")
        assert (answer["selected"], answer["across"]) == (["ann"], pytest.approx(5 / 6))
    for name in "saved.fdv", "parts", "karate":
        assert main(["solve", name, "--feed", "target", "--budget", "1"]) == 2
        assert "feed= does not apply" in capsys.readouterr().err


def test_the_summary_names_the_flag(capsys):
    assert main(["info", *READ, "--strict"]) == 0
    assert "(--feed) keeps who reads whom" in capsys.readouterr().out


def test_an_exported_graph_is_directed():
    assert main(["solve", *READ, "--feed", "source", "--budget", "1", "--output", "a.gexf"]) == 0
    assert nx.read_gexf("a.gexf").out_degree(weight="weight")["bob"] == 1
