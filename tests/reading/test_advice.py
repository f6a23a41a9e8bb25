"""Errors that name an option, each with the graphs that its pieces of advice give in turn."""

import json

import pandas as pd
import pytest

import fastdiv as fd
from tests.reading.advice import answers
from tests.reading.test_cells import workbook
from tests.reading.test_containers import zipped
from tests.reading.views import edges, exposures

PATH = {(1, 2): 1, (2, 3): 1}
NAMED = {("ann", "bob"): 1, ("bob", "cy"): 1}
TRIANGLE = {("a", "b"): 1, ("a", "c"): 1, ("b", "c"): 1}
STAR = {("ann", "x"): 1, ("ann", "y"): 2}
LISTS = {"format": "adjlist"}
PEOPLE = [["id", "side"], [1, "L"], [2, "R"], [3, "R"]]
SIDES = {1: -1, 2: 1, 3: 1}
TWO_GRAPHS = {x: {"nodes": [1, 2, 3], "links": [[1, y]]} for x, y in (("a", 2), ("b", 3))}


@pytest.mark.parametrize(
    ("content", "options", "cause", "expected"),
    [
        ("wer,weight,wen\nann,1,x\nann,2,y\n", {}, "share no id", [STAR]),
        ("note,from,to\nhi,1,2\nTotal,2,3\n", {}, "line 3: 'Total' may head a row", [PATH]),
        ("% sym dynamic\n1 2 1 5\n2 3 -1 6\n", {}, "over time", [PATH]),
        ("from,to,weight\n1,2,2\n2,1,3\n", {}, "line 3", [{(1, 2): 5}, {(1, 2): 3}]),
        (
            "a,b;c\nb,c;a\n",
            {"header": False},
            "two marks",
            [TRIANGLE, {("a,b", "c"): 1, ("a", "b,c"): 1}],
        ),
        ("t,day,x\n.5,.5,.25\n.25,.5,.75\n", {}, "no two of", [{(".25", ".5"): 1}]),
        (
            "id,1,2\n1,3,1\n2,1,0\n",
            {},
            "matrix or edge list",
            [{(1, 2): 1}, {(0, 1): 1, (1, 3): 1}],
        ),
        ("bob ann cy\nNA cy\n", LISTS, "'NA' may be no", [NAMED, NAMED | {("NA", "cy"): 1}]),
        (
            "user,friend\n" + "ann,bob\nbob,cy\n" * 3 + "cy,van dam\n",
            LISTS,
            "one id or several",
            [NAMED | {("cy", "van dam"): 1}],
        ),
        ("1 2\n2 3\n", {"format": "mtx"}, "does not begin with 3 counts", [PATH]),
        (json.dumps(TWO_GRAPHS), {}, "another of 'a', 'b'", [{(1, 2): 1}]),
        (zipped({"a.csv": "1,2\n2,3\n", "b.csv": "4,5\n"}), {}, "'a.csv', 'b.csv'", [PATH]),
        (
            workbook(Edges=[["from", "to", "weight"], [1, 2, 1], [2, 3, 1], [1, 3, "#DIV/0!"]]),
            {},
            "line 4: the formula of this weight failed",
            [PATH],
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_advice_on_the_graph(asks, content, options, cause, expected):
    assert asks(cause, content, **options) == expected


def test_a_sheet_of_nodes_among_several_is_named_by_its_path(tmp_path, read):
    book = workbook(Spring=PEOPLE, Autumn=[*PEOPLE[:3], [3, "L"]])
    (tmp_path / "ties.csv").write_text("1,2\n2,3\n")
    (path := tmp_path / "people.xlsx").write_bytes(book)
    (net,) = answers(
        "'Spring', 'Autumn' holds the nodes", fd.read, tmp_path / "ties.csv", nodes=path
    )
    assert exposures(net) == SIDES
    assert exposures(fd.read(tmp_path / "ties.csv", nodes=f"{path}/autumn"))[3] == -1
    with pytest.raises(fd.InputError, match="does not hold 'Spring'"):
        fd.read(tmp_path / "ties.csv", nodes=f"{tmp_path}/ties.csv/Spring")
    only = workbook(Spring=[["id", "age"], [1, 30]], Autumn=PEOPLE)
    assert exposures(read("1,2\n2,3\n", only, exposure="side")) == SIDES


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("from,to\n1,2\n", {"format": "pairs"}, "needs a column that says which are tied"),
        ("from,to\n1,2\n", {"source": "to", "target": "TO"}, "both name 'to'"),
        (pd.DataFrame({"u": [1], "v": [2]}).to_parquet(), {"format": "gml"}, "leave format= out"),
        ("*Vertices\n*Edges\n", {}, "line 1: .* needs the number"),
        ("*Vertices 2\n*Links\n1 2\n", {}, r"line 2: the section \*links"),
        ("*Vertices 2\n1 a\n1 b\n*Edges\n", {}, "line 3: vertex 1 is already at line 2"),
        ("<graphml><graph/><graph/></graphml>", {}, "a second graph"),
        ("<graphml/>", {"format": "gexf"}, "expected <gexf>"),
        ('{"u": 1, "v": 2}\n{"u": 2, "v": 3}\n[1]\n', {}, "line 3 of the JSON must be an object"),
        (zipped({"content.xml": ""}), {}, "OpenDocument"),
        (zipped({"Project_xml": ""}), {}, "Gephi project"),
        ("1,2\n", {"exposure": {1: 1, "1": -1, 2: 1}}, "lists the node '1' twice"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_faults_that_no_option_mends(read, content, options, cause):
    with pytest.raises(fd.InputError, match=cause):
        read(content, **options)


def test_the_summary_offers_to_count_repeated_rows(read):
    log = "from,to\nann,bob\nann,bob\nbob,ann\nbob,cy\n"
    net = read(log)
    assert 'duplicates="sum"' in str(net)
    assert edges(net) == NAMED
    net = read(log, duplicates="sum")
    assert edges(net) == NAMED | {("ann", "bob"): 3}
    for other in (net, read(log, duplicates="max"), read("from,to\nann,bob\n")):
        assert 'duplicates="sum"' not in str(other)
