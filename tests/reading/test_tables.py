"""Edge lists and nodes tables as people save them."""

import gzip
import io
import unicodedata

import pandas as pd
import pytest

import fastdiv as fd
from tests.reading.advice import answers
from tests.reading.views import edges, exposures

EDGES = "source,target,weight\nZoë,007,0.5\n007,NA,2\nNA,#tag,1.25\n#tag,Ann Lee,3\nAnn Lee,Zoë,1\n"
NODES = "id,party\n#tag,R\nZoë,D\n007,R\nNA,D\nAnn Lee,R\nalone,D\n"


def by_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def by_cell(change):
    return by_line(lambda line: ",".join(map(change, line.split(","))))


def below_header(extra):
    return lambda text: text.replace("\n", "\n" + extra, 1)


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def parquet(text):
    return pd.read_csv(io.StringIO(text), keep_default_na=False).to_parquet()


WAYS = {
    "as it is": str,
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "decomposed accents": lambda t: unicodedata.normalize("NFD", t),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "no last line break": str.rstrip,
    "gzip": lambda t: gzip.compress(t.encode()),
    "parquet": parquet,
    "tabs": lambda t: t.replace(",", "\t"),
    "pipes": lambda t: t.replace(",", "|"),
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "sep line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "spaces": lambda t: t.replace("Ann Lee", '"Ann Lee"').replace(",", "  "),
    "quoted": by_cell('"{}"'.format),
    "padded": by_cell(" {} ".format),
    "padded and quoted": by_cell(' "{}" '.format),
    "trailing delimiters": by_line("{},".format),
    "trailing delimiters below the header": lambda t: by_line("{},".format)(t).replace(
        ",\n", "\n", 1
    ),
    "empty first column": by_line(",{}".format),
    "comments": lambda t: "# made today, by me\n" + below_header('# one, "two\n%\n')(t) + "# end\n",
    "empty rows": lambda t: "\n,,\n" + below_header("\n,\n  \n")(t) + ",\n\n",
    "title": lambda t: "Our study, 2020\nExported by me\n\n" + t,
    "padded title": lambda t: "Our study,,\n,,\n" + t,
    "second header": lambda t: "Visual Properties,Labels,Other\n" + t,
    "repeated header": lambda t: t + t,
    "capitals": header(str.upper),
    "commented header": header("# {}".format),
    "header with a marker": header("#{}".format),
    "unknown names": header(lambda h: h.replace("source,target", "wer,wen").replace("id", "konto")),
    "no header": lambda t: t.partition("\n")[2],
    "line breaks in cells": by_line('{},"a ""long"",\n# text"'.format),
    "columns reversed": by_line(lambda line: ",".join(reversed(line.split(",")))),
    "pandas index": lambda t: pd.read_csv(io.StringIO(t), keep_default_na=False).to_csv(),
    "row names from R": lambda t: "".join(
        f'"{i}",' * bool(i) + by_cell('"{}"'.format)(line) for i, line in enumerate(t.splitlines())
    ),
    "untidy labels": lambda t: t.replace("007,R", "007, r ").replace("NA,D", "NA,d"),
}


@pytest.mark.parametrize("which", ["edges", "nodes", "both"])
@pytest.mark.parametrize("way", WAYS)
def test_a_way_of_saving_changes_nothing(read, way, which):
    graph = EDGES if which == "nodes" else WAYS[way](EDGES)
    nodes = NODES if which == "edges" else WAYS[way](NODES)
    net = read(graph, nodes, exposure="party" if way == "line breaks in cells" else None)
    assert list(exposures(net).items()) == [
        ("#tag", 1), ("Zoë", -1), ("007", 1), ("NA", -1), ("Ann Lee", 1), ("alone", -1)
    ]  # fmt: skip
    assert edges(net) == {
        ("007", "Zoë"): 0.5,
        ("007", "NA"): 2,
        ("#tag", "NA"): 1.25,
        ("#tag", "Ann Lee"): 3,
        ("Ann Lee", "Zoë"): 1,
    }


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("which", ["edges", "nodes", "both"])
def test_an_encoding_is_never_guessed(read, asks, encoding, which):
    graph = EDGES.encode("utf-8" if which == "nodes" else encoding)
    nodes = NODES.encode("utf-8" if which == "edges" else encoding)
    assert asks("line .: b'.* is not text in utf-8", graph, nodes) == [edges(read(EDGES, NODES))]


def test_code_pages(read):
    net = read("from,to\nЯна,Олег\n".encode("cp1251"), "id,x\nЯна,a\nОлег,b\n", encoding="cp1251")
    assert edges(net) == {("Олег", "Яна"): 1}
    with pytest.raises(fd.InputError, match=r"line 7.*xe9.*encoding="):
        read(EDGES.encode() + b"Jos\xe9,007,1\n")


PATH = {(1, 2): 1, (2, 3): 1, (3, 9): 1}
WEIGHTED = {(1, 2): 5, (2, 3): 0.5, (3, 9): 1}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 2\n2\t3\n  3   9  \n", PATH),
        ("1\t2\n2\t3\n3 9\n", PATH),
        ("1 2\n2\t3\n3\t9\n", PATH),
        (",1,2\n,2,3\n,3,9\n", PATH),
        ("from,to\n1,2\n#Saved today, by me\n2,3\n3,9\n", PATH),
        ("1 2 # first\n#a remark\n2 3\n% more\n3 9\n", PATH),
        ("My graph of friends\n1 2\n2 3\n3 9\n", PATH),
        ("My graph\nwho whom\n1 2\n2 3\n3 9\n", PATH),
        ("1.0,2\n2.0,3\n3.0,9\n", PATH),
        ("".join(f"{a:.18e} {b:.18e}\n" for a, b in PATH), PATH),
        ("1 2 1082040961\n2 3 1082155839\n3 9 1082414391\n", PATH),
        ("1,2,2020-01-05\n2,3,2020-01-06\n3,9,2021-01-05\n", PATH),
        ("1,2,reply\n2,3,retweet\n3,9,reply\n", PATH),
        ("source,target,year\n1,2,2001\n2,3,2002\n3,9,2003\n", PATH),
        (",0,1\n0,1,2\n1,2,3\n2,3,9\n", PATH),
        ("edge_id,wer,wen\n7,1,2\n8,2,3\n9,3,9\n", PATH),
        ("#,From,To\n1,1,2\n2,2,3\n3,3,9\n", PATH),
        ("1 2 {}\n2 3 {}\n3 9 {}\n", PATH),
        (
            "1 2 {'a': 1, 'weight': 5}\n2 3 {'weight': np.float64(0.5)}\n3 9 {'weight': 1}\n",
            WEIGHTED,
        ),
        ("1 2 5\n2 3 0,5\n3 9 1\n", WEIGHTED),
        ("1,2,5,1289241911.7\n2,3,.5,1289241941.5\n3,9,1e0,1289243140.3\n", WEIGHTED),
        ("% asym posweighted\n% 3 9 9\n1 2\t5 17\n2 3\t.5 18 \n3 9\t1 19\n", WEIGHTED),
        ("% bip unweighted\n1 1\n1 2\n", {("L1", "R1"): 1, ("L1", "R2"): 1}),
        (
            ",,Visual Properties,,Other Columns\nVertex 1,Vertex 2,Width,ID,Edge Weight\n"
            "1,2,,3,5\n2,3,,4,0.5\n3,9,,5,1\n",
            WEIGHTED,
        ),
        ('from,to,weight\n1,2,"1,200.5"\n2,3,−3\n', {(1, 2): 1200.5, (2, 3): -3}),
        ("from;to;weight\n1;2;1.200,5\n2;3;1,250\n", {(1, 2): 1200.5, (2, 3): 1.25}),
        ("ann,bob\nbob,cy\n", {("ann", "bob"): 1, ("bob", "cy"): 1}),
        ("node1,node2\nnode3,node4\n", {("node1", "node2"): 1, ("node3", "node4"): 1}),
        ("node1,node2\nann,bob\n", {("ann", "bob"): 1}),
        ("retweeter,original_author\nann,bob\n", {("ann", "bob"): 1}),
        ("go,to\nfrom,to\nfrom,go\n", {("go", "to"): 1, ("from", "to"): 1, ("from", "go"): 1}),
        ("source,target\nsource,a\na,target\n", {("a", "source"): 1, ("a", "target"): 1}),
        ("#a #b\n#b #c\n", {("#a", "#b"): 1, ("#b", "#c"): 1}),
        ("7,8\n7,07\n7,9\n", {("7", "8"): 1, ("07", "7"): 1, ("7", "9"): 1}),
        ('from,to\n="007",#🔥\n#🔥,a\n', {("#🔥", "007"): 1, ("#🔥", "a"): 1}),
        ("source_name,source_id,target_id,target_name\na,1,2,b\n", {("a", "b"): 1}),
        ("user,item,day\na,x,1\nb,x,2\nc,y,3\n", {("a", "x"): 1, ("b", "x"): 1, ("c", "y"): 1}),
        ("user,user\n1,2\n2,3\n3,9\n", PATH),
        ("user,user,x\n1,2,a\n2,3,a\n3,9,a\n", PATH),
        ("1234567890123456789,-5\n", {(-5, 1234567890123456789): 1}),
        ("98765432109876543210,5\n", {("5", "98765432109876543210"): 1}),
    ],
)
def test_edge_lists(read, text, expected):
    assert edges(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("wer,wen\nann,bob\n", "line 1.*header=True", {"header": True}, {("ann", "bob"): 1}),
        ("a,b\nc,d\n", "line 1.*header=False", {"header": False}, {("a", "b"): 1, ("c", "d"): 1}),
        (
            'from,to,weight\n1,2,"1,250"\n',
            "'1,250'.*line 2.*decimal=",
            {"decimal": "."},
            {(1, 2): 1250},
        ),
        (
            "from;to;weight\n1;2;1.250\n",
            "'1.250'.*line 2.*decimal=",
            {"decimal": "."},
            {(1, 2): 1.25},
        ),
        ("1 2 2001\n2 3 1999\n3 9 2020\n", "line 1.*weight=None", {"weight": None}, PATH),
        ("1 2 7 5\n2 3 7 .5\n3 9 8 1\n", "weight='column3'", {"weight": "column4"}, WEIGHTED),
        ("1,2,1\n\n2,3,x\n3,9,1\n", "'x' at .*line 3.*weight=None", {"weight": None}, PATH),
        (
            "1353303380 1 2\n1353303400 2 3\n1353303420 3 9\n",
            "source= and target=",
            {"source": "column2", "target": "column3"},
            PATH,
        ),
        (
            "post,wer,wen\n71,1,2\n75,2,3\n79,3,9\n",
            "source= and target=",
            {"source": "WER", "target": "wen"},
            PATH,
        ),
        ("1:2\n2:3\n3:9\n", "delimiter=", {"delimiter": ":"}, PATH),
        ("# Nodes: 9 Edges: 8\n1 2\n2 3\n3 9\n", "8 edges.*has 3", {"format": "edges"}, PATH),
        ("% sym unweighted\n% 4 9 9\n1 2\n2 3\n3 9\n", "4 edges.*has 3", {"format": "edges"}, PATH),
    ],
)
def test_an_error_names_the_option_that_settles_it(read, text, message, options, expected):
    with pytest.raises(fd.InputError, match=message):
        read(text)
    assert edges(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('from,to,text\n1,2,"a\nb"\n# note\n3\n', "edges.csv, line 5: this row ends too soon"),
        ("from,to,weight\n1,2,1\n2,3,0,5\n", "line 3: this row has more cells than the 3"),
        ('from,to\n1,2\n2,"3\n3,4\n', "line 3.*quote"),
        ("from,to\n1.23457E+18,2\n", r"line 2.*spreadsheet.* 1.23457E\+18"),
        ("from,to,weight\n1,2,inf\n", "inf at .*line 2"),
        ("bob cy\nAnn Lee bob\ncy dee\n", "line 2"),
        ("1 2 3 4\n2 5\n3 5\n4 5\n", "line 1"),
        ("ann,likes,bob\nbob,hates,cy\ncy,likes,ann\n", "source= and target="),
        ("1: 2 3\n2: 3 4\n", "line 1: the id '1:'"),
        ("# a\n" * 9 + "1,2\n# b\n2\n3,4\n4,5\n5,6\n", "line 12"),
        pytest.param("a " * 20_001, "20,000 columns", id="too wide"),
        ("from,to\n", "no edges"),
        ("# nothing\n", "no edges"),
    ],
)
def test_faults_are_located(read, text, message):
    with pytest.raises(fd.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "word", "line"),
    [("x,1\n1,2\n2,3\n", "x", 1), ("1,2\n2,3\nTotal,2\n", "Total", 3), ("1,2\n3,0x7\n", "0x7", 2)],
)
def test_a_word_among_integer_ids_is_questioned(read, text, word, line):
    skipped, kept = answers(f"line {line}: '{word}' may be no node", read, text)
    assert (word in skipped.nodes.tolist(), word in kept.nodes.tolist()) == (False, True)


@pytest.mark.parametrize("blank", ["", "NA", "nan"])
def test_a_blank_weight_is_questioned(asks, blank):
    without, filled = asks("line 4: .* blank", f"from,to,weight\n1,2,5\n2,3,0.5\n3,9,{blank}\n")
    assert without | {(3, 9): 1} == filled == WEIGHTED != without


def test_the_summary_shows_what_was_detected(read):
    text = "Study\nFrom,To,Weight\n1,2,5\n# checked\n2,1,5\n2,2,1\n"
    summary = repr(read(text, "id,party\n1,D\n2,R\n1,D\n"))
    for note in (
        "title lines skipped: 1, from 'Study' at line 1",
        "skipped: 1, from line 4",
        "edges from 'From' to 'To'",
        "weights from 'Weight'",
        "exposure from 'party'",
        "rows that repeat a node, merged: 1",
        "'D' is -1, 'R' is +1",
        "self-loops dropped: 1",
        "merged (max): 1",
    ):
        assert note in summary


def test_nodes_come_in_the_order_of_from_edges(read):
    for source, target in (("dcab", "aefd"), ([9, 5, 70000], [5, 1, 9])):
        text = "from,to\n" + "".join(f"{a},{b}\n" for a, b in zip(source, target, strict=True))
        expected = fd.Network.from_edges(list(source), list(target), 1)
        assert read(text).nodes.tolist() == expected.nodes.tolist()
