"""Small made-up files, each after a kind that users publish, with the outcome that is right."""

import ast
import csv
import io
from pathlib import Path

import pandas as pd
import pytest

import fastdiv as fd
from tests.reading.advice import answers, attempt, outcomes

INPUTS, DOUBTFUL = (Path(__file__).parent.parent / "files" / x for x in ("inputs", "doubtful"))
CASES = [
    case | {"folder": folder}
    for folder in (INPUTS, DOUBTFUL)
    for case in csv.DictReader((folder / "cases.csv").read_text().splitlines())
]
# The advice for these is to save the file again, which no option can stand in for.
TO_BE_CONVERTED = {"computed_a.xlsx", "edge_index.txt", "tuple.edgelist"}


def keywords(text):
    call = ast.parse(f"read({text})", mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}


def call(case):
    nodes = {"nodes": case["folder"] / case["nodes"]} if case["nodes"] else {}
    return case["folder"] / case["file"], keywords(case["options"]) | nodes


def sizes(net):
    return [net.n_nodes, net.n_edges, fd.diversity(net)]


def describe(case):
    return " ".join([*case.values()][:3])


@pytest.mark.parametrize("case", CASES, ids=describe)
def test_the_right_graph_or_an_error_whose_advice_gives_it(case):
    net, said = attempt(*call(case))
    right, cause = [*map(float, case["right"].split())], case["or_error_naming"]
    if net is not None:
        assert sizes(net) == right
        return
    # A file's name must not stand in for the cause.
    for name in filter(None, (case["file"], case["nodes"])):
        said = said.replace(str(case["folder"] / name), "")
    assert cause, said
    assert cause in said
    if right and case["file"] not in TO_BE_CONVERTED:
        assert right in map(sizes, outcomes(*call(case), depth=2)), said


def written(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


SPELLINGS = {
    "semicolons": lambda rows: written(rows, delimiter=";"),
    "tabs": lambda rows: written(rows, delimiter="\t", lineterminator="\n"),
    "quotes": lambda rows: written(rows, quoting=csv.QUOTE_ALL),
    "capitals": lambda rows: written([[name.upper() for name in rows[0]], *rows[1:]]),
    "title": lambda rows: written([["Our study"], [], *rows, [], []]),
    "spaces": lambda rows: written([[row[0], *(f" {x}" for x in row[1:])] for row in rows]),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    "case", [c for c in CASES if c["folder"] == DOUBTFUL and "csv" in str(c)], ids=describe
)
def test_in_another_spelling(tmp_path, case, spelling):
    for name in filter(None, (case["file"], case["nodes"])):
        content = (DOUBTFUL / name).read_bytes()
        if name.endswith(".csv"):  # Latin-1 keeps the bytes of any encoding.
            rows = [*csv.reader(content.decode("latin-1").splitlines())]
            content = SPELLINGS[spelling](rows).encode("latin-1")
        (tmp_path / name).write_bytes(content)
    test_the_right_graph_or_an_error_whose_advice_gives_it(case | {"folder": tmp_path})


def test_all_advice_on_a_blank_label_works():
    files = {"path": DOUBTFUL / "ties_a.csv", "nodes": DOUBTFUL / "no_party_a_nodes.csv"}
    (net,) = answers("no exposure for 1 of 6", fd.read, **files, sides="all")
    assert net.n_nodes == 5


def test_a_stated_encoding_holds_for_bytes_that_are_also_utf8():
    assert fd.read(INPUTS / "gbk.csv", exposure=1, encoding="gbk").nodes.tolist() == [*"谢陆a"]


def test_a_frame_as_nodes():
    net = fd.read(INPUTS / "ties.csv", nodes=pd.read_csv(INPUTS / "people.csv"))
    assert fd.diversity(net) == 48
