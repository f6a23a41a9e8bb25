"""Small made-up files, each after a kind that users publish, with the outcome that is right."""

import ast
import csv
from pathlib import Path

import pandas as pd
import pytest

import fastdiv as fd
from tests.reading.advice import attempt, outcomes

INPUTS = Path(__file__).parent.parent / "files/inputs"
CASES = list(csv.DictReader((INPUTS / "cases.csv").read_text().splitlines()))
# The advice for these is to save the file again, which no option can stand in for.
TO_BE_CONVERTED = {"computed_a.xlsx", "edge_index.txt", "tuple.edgelist"}


def keywords(text):
    call = ast.parse(f"read({text})", mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}


def call(case):
    nodes = {"nodes": INPUTS / case["nodes"]} if case["nodes"] else {}
    return INPUTS / case["file"], keywords(case["options"]) | nodes


def sizes(net):
    return [net.n_nodes, net.n_edges, fd.diversity(net)]


@pytest.mark.parametrize("case", CASES, ids=lambda case: " ".join([*case.values()][:3]))
def test_the_right_graph_or_a_message_whose_advice_gives_it(case):
    net, said = attempt(*call(case))
    right, cause = [*map(float, case["right"].split())], case["or_message_naming"]
    if not said:
        assert sizes(net) == right
        return
    # A file's name must not stand in for the cause.
    for name in filter(None, (case["file"], case["nodes"])):
        said = [message.replace(str(INPUTS / name), "") for message in said]
    assert cause, said
    if net is None or sizes(net) != right:
        assert any(cause in message for message in said), said
        if right and case["file"] not in TO_BE_CONVERTED:
            assert right in map(sizes, outcomes(*call(case))), said


@pytest.mark.filterwarnings("error")
def test_a_stated_encoding_holds_for_bytes_that_are_also_utf8():
    assert fd.read(INPUTS / "gbk.csv", exposure=1, encoding="gbk").nodes.tolist() == [*"谢陆a"]


@pytest.mark.filterwarnings("error")
def test_a_frame_as_nodes():
    net = fd.read(INPUTS / "ties.csv", nodes=pd.read_csv(INPUTS / "people.csv"))
    assert fd.diversity(net) == 48
