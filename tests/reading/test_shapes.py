"""A table's shape is told on evidence. Where two fit, the error's advice gives the right graph."""

import pytest

import fastdiv as fd
from tests.reading.views import edges, exposures

KITE = {("a", "b"): 2, ("a", "c"): 1, ("b", "c"): 3, ("c", "d"): 1}
ROWS = "a,0,2,1,0\nb,2,0,3,0\nc,1,3,0,1\nd,0,0,1,0\n"
BARE = "0,2,1,0\n2,0,3,0\n1,3,0,1\n0,0,1,0\n"


def renamed(names, weighted=True):
    ids = dict(zip("abcd", names, strict=True))
    return {tuple(sorted((ids[a], ids[b]))): w if weighted else 1 for (a, b), w in KITE.items()}


PLAIN, NUMBERED = renamed("abcd", False), renamed(range(1, 5), False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (",a,b,c,d\n" + ROWS, KITE),
        ("name,a,b,c,d\n" + ROWS, KITE),
        ("Who talks to whom\n\nfrom\\to,a,b,c,d\n" + ROWS, KITE),
        ("sep=;\n# counts\n" + (",a,b,c,d\n" + ROWS).replace(",", ";"), KITE),
        ("a b c d\n" + ROWS.replace(",", " "), KITE),
        (ROWS, KITE),
        ("a,b,c,d\n" + BARE, KITE),
        (',"a","b","c","d"\n' + "".join(f"{i},{r}\n" for i, r in enumerate(BARE.split(), 1)), KITE),
        ("id,id1,id2,id3\n1,0,1,0\n2,0,0,1\n3,0,0,0\n", {(1, 2): 1, (2, 3): 1}),
        (",V1,V2,V3,V4\n" + ROWS, KITE),
        (",d,a,b,c\na,0,0,2,1\nb,0,2,0,3\nc,1,1,3,0\nd,0,0,0,1\n", KITE),
        (",a,b,c,d\na,-,2,1,\nb,2,-,3,\nc,1,3,-,1\nd,,,1,-\n", KITE),
        (",a,b,c,d\na,0\nb,2,0\nc,1,3,0\nd,0,0,1,0\n", KITE),
        (",a,b,c,d\na,,2,1,0\nb,,,3,0\nc,,,,1\nd,,,,\n", KITE),
        (",a,b,c,d\na,,x,x,\nb,x,,x,\nc,x,x,,x\nd,,,x,\n", PLAIN),
        (
            ",a,b,c,d,Total\na,0,2,1,0,3\nb,2,0,3,0,5\nc,1,3,0,1,5\nd,0,0,1,0,1\nTotal,3,5,5,1,14\n",
            KITE,
        ),
        (BARE, renamed(range(4))),
        ("0\n2 0\n1 3 0\n0 0 1 0\n", renamed(range(4))),
        ("7,5,9,8\n" + BARE, renamed([7, 5, 9, 8])),
        (",X7,X5,X9,X8\n7,0,2,1,0\n5,2,0,3,0\n9,1,3,0,1\n8,0,0,1,0\n", renamed([7, 5, 9, 8])),
        ('"7" "5" "9"\n"7" 0 2 0\n"5" 2 0 1\n"9" 0 1 0\n', {(5, 7): 2, (5, 9): 1}),
        (",Ann.Lee,Bo\nAnn Lee,0,2\nBo,2,0\n", {("Ann Lee", "Bo"): 2}),
        ("0 1 1\n1 0 0\n1 0 0\n", {(0, 1): 1, (0, 2): 1}),
        ("0 2 3\n2 0 1\n3 1 0\n", {(0, 1): 2, (0, 2): 3, (1, 2): 1}),
        ("0 1 0\n0 0 1\n0 0 0\n", {(0, 1): 1, (1, 2): 1}),
        ("1 .5 0\n.5 1 .2\n0 .2 1\n", {(0, 1): 0.5, (1, 2): 0.2}),
        ("FALSE,TRUE,TRUE\nTRUE,FALSE,FALSE\nTRUE,FALSE,FALSE\n", {(0, 1): 1, (0, 2): 1}),
    ],
)
def test_adjacency_matrices(read, text, expected):
    net = read(text)
    assert edges(net) == expected
    assert "an adjacency matrix" in repr(net)
    assert edges(read(text, format="matrix", weight=None)) == dict.fromkeys(expected, 1)


def test_a_matrix_may_have_columns_that_describe_its_nodes(read):
    text = "id,party,age,a,b,c\na,L,3,0,1,0\nb,R,4,1,0,1\nc,R,5,0,1,0\n"
    net = read(text, exposure="party", cost="age")
    assert (exposures(net), net.cost.tolist()) == ({"a": -1, "b": 1, "c": 1}, [3, 4, 5])
    assert edges(net) == {("a", "b"): 1, ("b", "c"): 1}


def test_respondents_who_did_not_answer(asks):
    text = ",a,b,c,d\n" + ROWS.replace("b,2,0,3,0", "b,NA,NA,NA,NA")
    assert asks("line 3: .* blank, as 3 of 16", text, duplicates="max")[0] == KITE


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("header", ["", "id{},id{},id{},id{}\n"])
def test_a_matrix_without_ids_takes_those_of_the_nodes(read, header, first):
    ids = range(first, first + 4)
    sides = dict(zip(reversed(ids), [1, 1, -1, 1], strict=True))
    text = header.format(*ids) + BARE
    table = "id,x\n" + "".join(f"{node},{side}\n" for node, side in sides.items())
    for net in (read(text, table), read(text, exposure=sides)):
        assert (edges(net), exposures(net)) == (renamed(ids), sides)


def test_covariates_without_ids_go_to_the_rows_of_a_matrix(read):
    for table, name in (("x,grade\n", "x"), ("x,grade\n", "column1"), ("", "column1")):
        net = read(BARE, table + "1,3\n2,3\n2,1\n1,2\n", exposure=name)
        assert exposures(net) == {0: -1, 1: 1, 2: 1, 3: -1}


def test_names_go_to_the_rows_of_a_matrix_in_order(read, asks):
    people = "who,age,x\na,3,L\nb,2,R\nc,1,R\nd,0,L\n"
    assert asks("If they are 'a', 'b'", BARE, people, exposure="x") == [KITE]
    with pytest.raises(fd.InputError, match="from 0 or from 1"):
        read(BARE, "id,x\n1,L\n2,R\n3,R\n", missing="drop")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a b c\nb c\nc d\nd\n", PLAIN),
        ("a;b;c\nb;a;c\nc;a;b;d\nd;c\n", PLAIN),
        ("1 2 3\n2 3\n3 4\n4\n", NUMBERED),
        ("1\t2,3\n2\t3\n3\t4\n", NUMBERED),
        ("node,neighbours\n1,2,3\n2,3\n3,1,2,4\n4,3\n", NUMBERED),
        ("id,Nomination1,Nomination2\n1,2,3\n2,3,\n3,4,NA\n4,,\n", NUMBERED),
        ("ego,alter1,alter2\n1,2,3\n2,3,1\n3,4,1\n4,3,3\n", NUMBERED),
        ("name,1st choice,2nd choice\na,b,c\nb,c,-\nc,d,\n", PLAIN),
        (",wave,pupil,friend_1,friend_2\n0,1,a,b,c\n1,1,b,c,\n2,2,a,b,\n3,2,c,d,\n", PLAIN),
        ('user,friends\na,"b, c"\nb,c\nc,d\nd,None\n', PLAIN),
        ("user,age,friends\na,30,b|c\nb,31,c\nc,32,d\n", PLAIN),
        ('```csv\nfriends,user\n"b,c",a\nc,b\nd,c\n```\n', PLAIN),
        ("source,target\na,b;c\nb,c\nc,d\n", PLAIN),
        ("user,follows\na,\"['b', 'c']\"\nb,['c']\nc,['d']\nd,[]\n", PLAIN),
        ("id,contacts\n1,2 3\n2,3\n3,4\n", NUMBERED),
    ],
)
def test_lists_of_neighbours(read, text, expected):
    for options in ({}, {"weight": None}, {"format": "adjlist"}):
        net = read(text, **options)
        assert (net.n_nodes, edges(net)) == (4, expected)


def test_a_survey_holds_both_the_nominations_and_the_sides(read):
    text = "id,party,grade,friend1,friend2\n3,R,2,4,\n1,L,1,2,3\n2,L,3,3,\n4,R,4,,\n5,L,1,,\n"
    net = read(text, exposure="party", cost="grade")
    assert (edges(net), net.cost.tolist()) == (NUMBERED, [1, 3, 2, 4, 1])
    assert exposures(net) == {1: -1, 2: -1, 3: 1, 4: 1, 5: -1}


@pytest.mark.parametrize("code", ["0", "999", "-9"])
def test_codes_for_no_answer_are_no_nodes(asks, code):
    text = "id,friend1,friend2\n1,2,3\n2,3,?\n3,4,?\n4,?,?\n".replace("?", code)
    skipped, kept = asks(f"'{code}' may be no node, as it heads no row", text, format="adjlist")
    assert skipped == NUMBERED != kept


def pairs(header, cell=str, loops=True, ids="abcd"):
    rows = (
        f"{a},{b},{cell(KITE.get((min(a, b), max(a, b)), 0))}\n"
        for a in ids
        for b in ids
        if a < b or loops
    )
    return header + "".join(rows)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (pairs("ego,alter,advice\n"), KITE),
        (pairs("i,j,friend_tie\n", loops=False), KITE),
        (pairs("from,to,value\n", loops=False), KITE),
        (pairs("from,to,weight\n"), KITE),
        (pairs(""), KITE),
        (pairs("ego,alter,knows\n", bool), PLAIN),
        (pairs("ego,alter,talks\n", lambda w: "yes" if w else "no"), PLAIN),
        (pairs("ego,alter,tie\n") + pairs("", ids="wxyz"), KITE),
    ],
)
def test_tables_of_all_pairs(read, text, expected):
    assert edges(read(text)) == expected
    assert edges(read(text, weight=None)) == PLAIN


def test_a_pair_without_an_answer_is_questioned(asks):
    text = pairs("ego,alter,tie\n").replace("a,d,0", "a,d,NA")
    found = asks("line 5: .* blank, as 1 of 16", text, weight="tie", duplicates="max")
    assert found == [KITE, KITE | {("a", "d"): 1}]


RING = "1,2,3\n2,3,1\n3,4,5\n4,5,6\n5,6,4\n6,1,2\n"
RING_LISTS = {(1, 2), (1, 3), (2, 3), (3, 4), (3, 5), (4, 5), (4, 6), (5, 6), (1, 6), (2, 6)}
RING_EDGES = {(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (1, 6)}
ENDS = {"source": "column1", "target": "column2"}
LISTS, MATRIX = {"format": "adjlist"}, {"format": "matrix"}


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        (
            "0 1 5\n2 0 3\n4 2 0\n",
            "adjacency matrix or edge list",
            {**MATRIX, "weight": None},
            {(0, 1), (0, 2), (1, 2)},
        ),
        ("0 1 5\n2 0 3\n4 2 0\n", "format='edges'", {"format": "edges"}, {(0, 1), (0, 2)}),
        ("0 5\n5 0\n", "format='matrix'", MATRIX, {(0, 1)}),
        (",w,x,y,z\n" + ROWS, "two-mode matrix.*format='matrix'", MATRIX, KITE),
        (",a,b,c,d\n" + ROWS[:30], "'d' label a row or a column", MATRIX, KITE),
        ("0,1,2,3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n", "header=True", {"header": True}, {(1, 2), (2, 3)}),
        (RING, "adjacency list.*or an edge list", LISTS, RING_LISTS),
        (RING, "source='column1'", ENDS, RING_EDGES),
        ("id,friend1,friend2\n" + RING, "nominations.*edge list", LISTS, RING_LISTS),
        ("pupil,best,second\n" + RING, "'best', 'second'.*adjlist", LISTS, RING_LISTS),
        ("a b c\nb c\nc d\n", "line 1.*adjlist", LISTS, PLAIN),
        ("1 2 3\n2 3\n3 4\n4 3\n", "line 1.*adjlist", LISTS, NUMBERED),
        ("1: 2 3\n2: 3\n3: 4\n", "adjlist", LISTS, NUMBERED),
        ("1 2\n2\n3 4\n4\n", "adjlist", LISTS, {(1, 2), (3, 4)}),
        (
            "id,friend1,friend2,advisor1,advisor2\n1,2,3,4,\n2,3,,4,\n3,4,,1,\n4,,,,\n",
            "several kinds, 'friend', 'advisor'.*source='id' and target='friend'",
            {**LISTS, "source": "id", "target": "friend"},
            NUMBERED,
        ),
        (pairs("ego,alter,talk,help\n", "{},0".format), "'talk', 'help'", {"weight": "talk"}, KITE),
        (
            pairs("from,to,calls\n", loops=False, ids="abcde"),
            "all pairs.*'calls'",
            {"format": "pairs"},
            KITE,
        ),
        (
            "0.5,0.75,1,2\n0.75,1.5,2,3\n1.5,2.5,3,4\n2.5,3.5,1,3\n",
            "weight=None",
            {"weight": None},
            NUMBERED,
        ),
        (
            "".join(f"{20 * t} {t % 25} {(t + 1) % 25}\n" for t in range(50)),
            "source= and target=",
            {"source": "column2", "target": "column3", "weight": None},
            {(i, i + 1) for i in range(24)} | {(0, 24)},
        ),
        (
            "1\t2\trt\t#a\n2\t3\trt\t#a\t#b\n3\t4\trt\n1\t3\trt\t#a\n",
            "source='column1'",
            {**ENDS, "weight": None},
            NUMBERED,
        ),
    ],
)
def test_where_two_shapes_fit_the_error_says_how_to_choose(read, text, message, options, expected):
    with pytest.raises(fd.InputError, match=message):
        read(text)
    assert edges(read(text, **options)).keys() == set(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",fair,vote\nann,0,1\nbob,1,1\ncy,1,0\ndee,0,1\n", "two-mode matrix"),
        ("id,e1,e2,e3\n101,0,1,1\n102,1,0,0\n103,0,0,1\n104,1,1,0\n105,0,1,0\n", "two-mode"),
        (",1,2,3\n1,0,1,1\n2,1,0,0\n3,0,0,1\n4,1,1,0\n5,0,1,0\n", "two-mode"),
        (
            '"chess" "golf" "judo"\n"7" 0 1 1\n"8" 1 0 0\n"5" 0 0 1\n"4" 1 1 0\n"3" 0 1 0\n',
            "two-mode",
        ),
        (",fair,vote,talk\nann,3,4,1\nbob,4,2,2\ncy,1,3,5\ndee,2,1,1\neve,5,3,3\n", "two-mode"),
        ("0 1 1 0 1\n1 0 0 1 1\n0 0 1 1 0\n", "two-mode"),
        ("0 1 1\n1 0 0\n0 0 1\n1 1 0\n1 0 1\n", "two-mode"),
        (",fair,vote,talk,remark\nann,0,1,1,ok\nbob,1,0,0,ok\ncy,1,1,0,ok\n", "two-mode"),
        ("id,friend1,friend2\n1,2E+00,3\n2,1E+00,\n3,1E+00,2\n", "spreadsheet has rounded"),
        ("0 0 1 2\n1 2 2 3\n", "two rows"),
        ("".join(f"{i:.18e} {i:.18e} {i + 1:.18e} {i + 9:.18e}\n" for i in (3, 5)), "two rows"),
        ("1 1 2 3 4\n2 3 3 4 5\n.5 .5 .25 1 2\n", "two-mode"),
        (",0,1,2,3,4\n0,0,0,1,2,5\n1,1,2,2,3,4\n", "two rows"),
        (",a,b,c,d\n" + ROWS.replace("c,1,3,0,1", "c,1,3,0"), "line 4: this row of the matrix"),
        (",a,b,c,d\n" + ROWS.replace("c,1,3", "c,1,o"), "'o' at .*line 4"),
        (",a,b,c,d\n" + ROWS.replace("d,", "a,"), "labels of this matrix repeat"),
        ("#x\n# GMT now\n# \nAnn Lee Bo Ray\nBo Ray\n", "ids hold the delimiter"),
    ],
)
@pytest.mark.parametrize("weight", ["weight", None])
def test_tables_that_are_refused_by_name(read, text, message, weight):
    with pytest.raises(fd.InputError, match=message):
        read(text, weight=weight)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("onset,terminus,wer,wen\n1,2,a,b\n2,3,a,c\n3,4,b,c\n4,5,c,d\n", PLAIN),
        ("start,end,wer,wen\n.5,.7,a,b\n.7,.9,a,c\n.9,1.5,b,c\n1.5,2.5,c,d\n", PLAIN),
        ("id,node1,node2\n1,2,3\n2,3,1\n3,1,2\n4,3,4\n", NUMBERED),
        ("id,friend1,friend2\n1,a,b\n2,a,c\n3,b,c\n4,c,d\n", PLAIN),
        ("1 2 3\n2 3 1\n3 1 2\n", {(1, 2): 3, (2, 3): 1, (1, 3): 2}),
        ("source,target,weight\n0,1,2\n1,2,3\n2,0,1\n", {(0, 1): 2, (1, 2): 3, (0, 2): 1}),
        (
            'from,to\n"Lee, Ann","Ray, Bo"\n"Ray, Bo",Lee\n',
            {("Lee, Ann", "Ray, Bo"): 1, ("Lee", "Ray, Bo"): 1},
        ),
        ("graph theory {}\ntheory x {}\n", {("graph", "theory"): 1, ("theory", "x"): 1}),
        ("source,target\nid1,id2\n", {("id1", "id2"): 1}),
        ("# 2019\n1 2\n1 3\n# 2020\n2 3\n3 4\n", NUMBERED),
        ("# 4\n1 2\n2 3\n3 1\n4 3\n", NUMBERED),
    ],
)
def test_edge_lists_that_resemble_something_else(read, text, expected):
    assert edges(read(text)) == expected


def test_options_that_do_not_fit_a_shape(read):
    with pytest.raises(fd.InputError, match="3 rows and 2 columns"):
        read("a,b\n1,2\n2,3\n3,4\n", format="matrix")
    for shape in ("matrix", "adjlist"):
        with pytest.raises(fd.InputError, match="weight= does not apply"):
            read(BARE, format=shape, weight="calls")


def test_a_late_id_with_the_delimiter_in_it_is_no_spare_cell(read):
    with pytest.raises(fd.InputError, match="line 401: this row has more cells"):
        read("ann,bob\nbob,cy\n" * 200 + "Lee, Ann,bob\n", **ENDS)


def test_a_separator_after_each_row_of_a_matrix_adds_no_column(read):
    assert edges(read((",a,b,c,d\n" + ROWS).replace("\n", ",\n"))) == KITE
