"""Columns are chosen by rules, and the advice in an error works when it is followed."""

import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from tests.reading.advice import advised, answers, attempt, outcomes
from tests.reading.views import edges, exposures

RNG = np.random.default_rng(1)
PAIRS = sorted({tuple(sorted(RNG.choice(40, 2, replace=False).tolist())) for _ in range(120)})
A, B = (RNG.permutation(PAIRS) + 501).T
TRUTH = {(a, b) for a, b in zip(A.tolist(), B.tolist(), strict=True)}
M, YEARS, AGES = len(A), RNG.integers(1990, 2010, len(A)), RNG.integers(18, 70, 600)
COUNTS = RNG.integers(1, 9, M)
IDS = np.unique([A, B])
SIDES = {node: 1 - 2 * (node % 2) for node in IDS.tolist()}


def save(folder, name, columns, header=True):
    pd.DataFrame(columns).to_csv(folder / name, index=False, header=header)
    return folder / name


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize(
    "columns",
    [
        {"rater": A, "ratee": B, "from": YEARS, "to": YEARS + COUNTS},
        {"from": YEARS, "to": YEARS + COUNTS, "rater": A, "ratee": B},
        {"layer": np.sort(COUNTS % 3), "wer": A, "wen": B, "weight": COUNTS},
        {"post": 10**15 + 977 * np.arange(M), "wer": A, "wen": B},
        {"age_x": AGES[A], "age_y": AGES[B], "wer": A, "wen": B},
        {"app": RNG.choice(["Web", "Android"], M), "wer": A, "wen": B, "reach": "all"},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_the_wrong_ends_are_never_taken_in_silence(tmp_path, columns, header):
    call = save(tmp_path, "e.csv", columns, header), {"exposure": 1, "weight": None}
    assert [set(edges(net)) for net in outcomes(*call)][:1] == [TRUTH]


@pytest.mark.parametrize(
    "columns",
    [
        {"wer": A, "wen": B, "age_x": AGES[A], "age_y": AGES[B]},
        {"wer": A, "wen": B, "likes": COUNTS, "shares": COUNTS[::-1]},
        {"from": A + 1500, "to": B + 1500, "type": COUNTS % 2},
        {"time": 1_600_000_000 + np.arange(M), "wer": A, "wen": B},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_clear_evidence_needs_no_question(tmp_path, columns):
    net, said = attempt(save(tmp_path, "e.csv", columns), {"exposure": 1, "weight": None})
    assert (said, {(a % 1500, b % 1500) for a, b in edges(net)}) == ("", TRUTH)


@pytest.mark.parametrize("ends", [("Source", "Target"), ("from", "to"), ("src_id", "DST ID")])
def test_named_ends_stand_whatever_the_other_columns_hold(ends):
    shown = {"Shown as": [f"n{a % 7}" for a in A], "Replies to": [f"n{b % 7}" for b in B]}
    frame = pd.DataFrame({**shown, ends[0]: A, ends[1]: B + 1000})
    assert set(edges(fd.read(frame, exposure=1))) == {(a, b + 1000) for a, b in TRUTH}


def test_the_nodes_table_tells_ids_from_names():
    names = {"source_name": [f"n{a}" for a in A], "target_name": [f"n{b}" for b in B]}
    frame = pd.DataFrame({**names, "source_id": A, "target_id": B})
    assert set(edges(fd.read(frame, exposure=SIDES))) == TRUTH


@pytest.mark.parametrize(
    "columns",
    [
        {"name": [f"n{i}" for i in range(9)], "account": IDS[:9]},
        {"id": np.arange(9), "konto": IDS[:9]},
        {"user": [f"n{i}" for i in range(9)], "followers": [*IDS[:2], *range(7)], "nr": IDS[:9]},
    ],
    ids=lambda columns: " ".join(columns),
)
def test_the_column_that_holds_the_ids_beats_a_familiar_name(columns):
    nodes = pd.DataFrame({**columns, "side": [SIDES[i] for i in IDS[:9]]})
    net = fd.read(pd.DataFrame({"from": A, "to": B}), nodes=nodes, exposure="side", missing="drop")
    assert exposures(net) == {i: SIDES[i] for i in IDS[:9]}


def test_covariates_without_ids_are_not_searched_for_some(read):
    nodes = "loans,side,age\n1,a,30\n2,b,30\n1,b,41\n2,a,41\n"
    (net,) = answers("no column of ids", read, "1 2\n2 3\n3 4\n", nodes, exposure="side")
    assert exposures(net) == {1: -1, 2: 1, 3: 1, 4: -1}


@pytest.mark.parametrize("name", ["n", "calls", "Anzahl", "similarity"])
@pytest.mark.parametrize("values", [COUNTS, COUNTS / 8])
def test_a_column_of_weights_is_not_passed_over(name, values):
    frame = pd.DataFrame({"from": A, "to": B, "year": YEARS, name: values})
    _, message = attempt(frame, {"exposure": 1})
    assert advised(message) == [{"weight": name}, {"weight": None}]
    totals = [sum(edges(net).values()) for net in outcomes(frame, {"exposure": 1})]
    assert totals == [values.sum(), M]


@pytest.mark.parametrize(
    "column",
    [
        {"gegruendet": YEARS},
        {"erstellt": 1_600_000_000 + 7 * np.arange(M)},
        {"zeile": np.arange(M)},
        {"edge_type": COUNTS},
        {"tweet": 10**15 + np.arange(M)},
        {"followers": AGES[A]},
        {"version": 2},
    ],
    ids=lambda column: next(iter(column)),
)
def test_numbers_that_are_no_weights(tmp_path, column):
    assert (
        set(edges(fd.read(save(tmp_path, "e", {"from": A, "to": B, **column}), exposure=1)))
        == TRUTH
    )


PATH = {(1, 2): 1, (2, 3): 1, (3, 4): 1}
SQUARE = {(1, 2): 1, (1, 3): 1, (2, 3): 1, (3, 4): 1, (1, 4): 1, (2, 4): 1}


@pytest.mark.parametrize(
    ("text", "nodes", "expected"),
    [
        ("wer,wen\na,b\n", None, {("a", "b"): 1}),
        ('from,to,weight\n1,2,"1,250"\n', None, {(1, 2): 1250}),
        ("1 2 2001\n2 3 1999\n3 4 2020\n", None, PATH),
        ("1,2,1\n2,3,x\n3,4,1\n", None, PATH),
        ("post,wer,wen\n71,1,2\n75,2,3\n79,3,4\n", None, PATH),
        ("1353303380 1 2\n1353303400 2 3\n1353303420 3 4\n", None, PATH),
        ("# Nodes: 9 Edges: 8\n1 2\n2 3\n3 4\n", None, PATH),
        ("1 2\n2\n2 3\n3 4\n", None, PATH),
        ("1: 2 3\n2: 3\n3: 4\n4: 1 2\n", None, SQUARE),
        ("1\t2\trt\t#a\n2\t3\trt\t#a\t#b\n3\t4\trt\n", None, PATH),
        ("0 5\n5 0\n", None, {(0, 1): 5}),
        (",p,q,r\na,0,1,0\nb,1,0,1\nc,0,1,0\n", None, {("a", "b"): 1, ("b", "c"): 1}),
        ("who,name1,name2\n4,1,2\n1,2,3\n2,3,1\n3,4,1\n", None, SQUARE),
        ("who,name1,name2\n1,2,3\n2,3,1\n3,4,1\n4,1,2\n", None, SQUARE),
        ("id,friend1,friend2,foe1,foe2\n1,2,,3,4\n2,3,,4,1\n3,4,,1,2\n4,3,,2,1\n", None, PATH),
        ("from,to,is_friend\n1,2,1\n2,3,1\n3,4,1\n1,4,0\n", None, PATH),
        ("1 2 {'value': 5}\n2 3 {'value': 2}\n", None, {(1, 2): 5, (2, 3): 2}),
        ("from,to,weight\n1,2,2\n2,1,3\n", None, {(1, 2): 5}),
        ("from,to\n1,2\n2,3\n3,4\n1,-1\n3,-1\n", None, PATH),
        ("1,2\n2,3\n3,4\n", "rank,konto,x\n4,1,a\n3,2,b\n1,3,b\n2,4,a\n", PATH),
        ("1,2\n2,3\n3,4\n4,5\n", "id,x\n1,a\n2,b\n3,a\n4,b\n", PATH),
        ("1,2\n2,3\n3,4\n", "id,x\n1,1\n2,4\n3,7\n4,2\n", PATH),
    ],
)
def test_following_the_advice_gives_the_graph(tmp_path, text, nodes, expected):
    (path := tmp_path / "e.txt").write_text(text)
    options = {"exposure": 1}
    if nodes:
        (tmp_path / "n.txt").write_text(nodes)
        options = {"nodes": tmp_path / "n.txt", "exposure": "x"}
    assert attempt(path, options)[1]
    assert expected in map(edges, outcomes(path, options)), attempt(path, options)[1]
