"""What a cell means: nobody, several ids, an id that was a float, a code, a formula or a label."""

import io
import json
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import fastdiv as fd
from tests.reading.views import edges, exposures

PATH = {("ann", "bob"): 1, ("bob", "cy"): 1}
NUMBERED = {(11, 12): 1, (12, 13): 1}
PEOPLE = "id,party\nann,L\nbob,R\ncy,R\n"


@pytest.mark.parametrize("word", ["", "NA", "NULL", "None", "nan", "\\N", "#N/A"])
def test_an_end_that_names_nobody(read, word):
    text = "user,reply_to\nann,bob\nann,?\nbob,cy\ncy,?\n".replace("?", word)
    net = read(text, PEOPLE)
    assert (net.n_nodes, edges(net)) == (3, PATH)
    assert "an end names nobody: 2" in repr(net)
    assert edges(read(text, na_values=[word])) == PATH
    numbers = "from,to\n11,12\n11,?\n12,13\n?,13\n".replace("?", word)
    assert edges(read(numbers)) == NUMBERED


def test_r_writes_its_missing_value_without_quotes(read):
    assert edges(read('"from","to"\n"ann","bob"\n"ann",NA\n"bob","cy"\n')) == PATH


def test_without_evidence_na_is_an_error_that_offers_both_answers(read, asks):
    text = "from,to\nZA,NA\nNA,BW\nZA,BW\n"
    assert [*map(len, asks("line 3: 'NA' may be no node", text))] == [1, 3]
    assert read(text, na_values=[]).n_edges == 3
    assert edges(read(text, na_values="NA")) == {("BW", "ZA"): 1}
    assert read(text, "id,x\nZA,a\nNA,b\nBW,a\n").n_edges == 3


def test_na_in_another_column_of_the_nodes_does_not_make_it_an_id(read):
    nodes = "id,party,age\nann,L,NA\nbob,R,30\ncy,R,41\n"
    assert edges(read("from,to\nann,bob\nbob,cy\ncy,NA\n", nodes, exposure="party")) == PATH


def test_a_row_of_blanks_among_the_nodes_does_not_make_na_an_id(read):
    net = read("from,to\nann,NA\nann,bob\nbob,cy\n", PEOPLE + "NA,NA\n", missing="neutral")
    assert edges(net) == PATH


def test_a_list_that_belongs_to_nobody(read):
    text = "user,follows\nann,['bob']\nNA,['cy']\nbob,['cy']\n"
    assert edges(read(text, PEOPLE)) == edges(read(text, na_values=["NA"])) == PATH


def test_names_that_resemble_missing_values_are_nodes(read):
    assert read("from,to\nNan,Na\nNa,Nadia\n").n_nodes == 3


@pytest.mark.parametrize("code", ["-1", "0", "-", "99999"])
def test_a_code_that_fills_one_end_is_questioned(asks, code):
    text = "user,parent\n101,102\n101,?\n102,103\n103,?\n".replace("?", code)
    skipped, kept = asks(f"line 3: '{code}' may be no node", text)
    assert (skipped, len(kept)) == ({(101, 102): 1, (102, 103): 1}, 4)


@pytest.mark.parametrize("text", ["1,0\n2,0\n3,0\n3,1\n", "-3,-1\n-2,-1\n4,-3\n", "500,0\n700,0\n"])
def test_a_hub_is_no_code(read, text):
    assert read("from,to\n" + text).n_edges == text.count("\n")


def test_blanks_that_may_repeat_the_cell_above_are_questioned(asks):
    assert asks("line 3.*the id above it", "from,to\nann,bob\n,cy\nbob,cy\n") == [PATH]


def test_a_row_that_is_cut_short_is_no_blank(read):
    text = "from,to\nann,bob\nann:cy\nbob,cy\n"
    with pytest.raises(fd.InputError, match=r"line 3: this row ends too soon"):
        read(text)
    assert edges(read(text, na_values=[""])) == PATH


def test_na_values_among_the_values(read):
    nodes = "id,score\n11,1\n12,-9.0\n13,7\n-9,-9\n"
    text = "from,to,weight\n11,12,2\n11,13,-9\n13,-9,5\n"
    net = read(text, nodes, rescale=(1, 7), missing="neutral", na_values=[-9])
    assert (exposures(net), edges(net)) == ({11: -1, 12: 0, 13: 1}, {(11, 12): 2})
    given = {"ann": "L", "bob": "R", "cy": "?"}
    assert read("ann,bob\nbob,cy\n", exposure=given, na_values="?", missing="drop").n_nodes == 2


FAN = {("ann", "bob"): 1, ("ann", "cy"): 1, ("bob", "cy"): 1}


@pytest.mark.parametrize(
    ("two", "one", "none"),
    [
        ("['bob', 'cy']", "['cy']", "[]"),
        ('["bob","cy"]', '["cy"]', ""),
        ("['bob' 'cy']", "['cy']", "[]"),
        ("('bob', 'cy')", "('cy',)", ""),
        ("{'bob', 'cy'}", "{'cy'}", "set()"),
        ("{bob,cy}", "{cy}", "{}"),
        ("[bob, cy]", "[cy]", "[]"),
        ('c("bob", "cy")', "cy", "character(0)"),
        ("bob cy", "cy", "NA"),
        ("['bob',\u00a0'cy']", "['cy']", "[]"),
        ("bob; cy", "cy", ""),
    ],
)
@pytest.mark.parametrize("named", [{}, {"source": "user", "target": "follows"}])
def test_several_ids_in_one_cell(read, two, one, none, named):
    text = pd.DataFrame({"user": ["ann", "bob", "cy"], "follows": [two, one, none]}).to_csv(
        index=False
    )
    for options in (named, {**named, "format": "adjlist"}):
        net = read(text, **options)
        assert (net.n_nodes, edges(net)) == (3, FAN)


def test_the_items_of_a_printed_list_may_hold_spaces_and_commas(read):
    frame = pd.DataFrame({"from": ["Bo Ray", "cy"], "to": [["Lee, Ann", "O'Neil"], ["Bo Ray"]]})
    expected = {("Bo Ray", "Lee, Ann"): 1, ("Bo Ray", "O'Neil"): 1, ("Bo Ray", "cy"): 1}
    for content in (frame.to_csv(index=False), frame.to_parquet(), frame.to_json(orient="records")):
        assert edges(read(content)) == expected
    assert edges(fd.read(frame, exposure=1)) == expected


def test_a_list_column_keeps_long_ids_and_the_weight_of_its_row():
    big = 2**62 + 1
    table = pa.table({"source": [1, 1, 2], "target": [[big, None], [2], None], "weight": [3, 4, 5]})
    assert edges(fd.read(table, exposure=1)) == {(1, big): 3, (1, 2): 4}


def test_lists_in_a_column_that_the_evidence_chose():
    table = pa.table(
        {"id": [7, 8, 9], "who": ["ann", "bob", "ann"], "x": [["bob"], ["cy"], ["cy"]]}
    )
    assert edges(fd.read(table, exposure=1)) == FAN
    with pytest.raises(fd.InputError, match="may be a list"):
        fd.read(table, exposure=1, format="edges")


def test_mentions_of_users_who_head_no_row(read):
    text = "time,user,mentions\n1,ann,x_1 y2\n2,ann,z\n3,bob,y2 w x_1\n"
    assert read(text, source="user", target="mentions").n_edges == 6
    assert read(text).n_edges == 6


@pytest.mark.parametrize(
    "text",
    [
        "from,to\nann,Blade Runner\nbob,The Third Man\ncy,Alien\n",
        "source,target\nann,climate change\nbob,free trade\ncy,climate change\n",
        'user,follows\nann,"Ray, Bo"\nbob,"Twombly, Cy"\ncy,"Ray, Bo"\n',
        "user,follows\nann,bo ray\nbob,al green\ncy,bo ray\n",
        "user,follows\nann,Bo Ray\nbob,Cy Twombly\ncy,Bo Ray\n",
        "from,to\nann,[deleted]\n[deleted],bob\nbob,ann\n",
        'from,to\n"[0, 1]","[1, 1]"\n"[1, 1]","[2, 1]"\n"[2, 1]","[0, 1]"\n',
    ],
)
def test_ids_that_resemble_lists(read, text):
    assert read(text).n_edges == 3


@pytest.mark.parametrize("cell", ["\"['u5', 'u7']\"", "u5;u7", "u5 u7", '"[u5, u7]"'])
def test_a_list_far_below_single_ids_is_not_taken_for_one(asks, cell):
    text = "from,to\n" + "".join(f"u{i},u{i + 1}\n" for i in range(2500)) + f"u1,{cell}\n"
    assert [*map(len, asks("line 2502: .* may be a list", text))] == [2502, 2501]


@pytest.mark.parametrize("spelled", ["1e+05", "100000.0", "1.0E5", "1.000000000000000000e+05"])
def test_a_float_that_kept_every_digit_is_its_integer(read, spelled):
    net = read(f"from,to\n99999,{spelled}\n100000,100001\n100001,NA\n")
    assert edges(net) == {(99999, 100000): 1, (100000, 100001): 1}
    net = read("from,to\n99999,100000\n", f"id,x\n99999,a\n{spelled},b\n")
    assert exposures(net) == {99999: -1, 100000: 1}


@pytest.mark.parametrize(
    "rounded",
    ["1.190457738211034e+18", "1190457738211034112.0", "1.190457738211034E18", "1.23457e+09"],
)
def test_a_float_that_lost_digits_is_refused(read, rounded):
    with pytest.raises(fd.InputError, match=f"line 3: .*rounded.* {re.escape(rounded)}"):
        read(f"from,to\n5,6\n6,{rounded}\n")
    with pytest.raises(fd.InputError, match=r"line 3.*rounded"):
        read("5,6\n", f"id,x\n5,a\n{rounded},b\n6,b\n")


@pytest.mark.parametrize(("kind", "top"), [("float64", 2**53), ("float32", 2**24)])
def test_a_column_of_floats(kind, top):
    frame = pd.DataFrame({"from": [1, 2, 3], "to": np.array([top - 1, np.nan, top], kind)})
    assert edges(fd.read(frame[:2], exposure=1)) == {(1, top - 1): 1}
    with pytest.raises(fd.InputError, match="row 2: a float or a spreadsheet has rounded"):
        fd.read(frame, exposure=1)


def test_integers_that_a_float_has_rounded(read, asks):
    ids = (1190457738211034113 + 98765432101 * np.arange(12)).tolist()

    def text(ids):
        return "from,to\n" + "".join(f"{ids[0]},{other}\n" for other in ids[1:])

    assert read(text(ids)).n_nodes == 12
    assert read(text([i >> 12 << 12 for i in ids])).n_nodes == 12  # Snowflake ids may end so.
    for rounded in ([int(float(i)) for i in ids], [round(i, -4) for i in ids]):
        assert [*map(len, asks("a float may have rounded", text(rounded)))] == [11]
    nodes = f"id,x\n5,a\n{ids[0]},b\n6,b\n"
    graph = f"5,6\n5,{int(float(ids[0]))}\n"
    assert asks(f"where the values have {ids[0]}", graph, nodes, missing="drop") == [{(5, 6): 1}]
    assert read(f"5,6\n5,{ids[0] + 2}\n", nodes, missing="drop").n_edges == 1


@pytest.mark.parametrize("ids", [("1.0", "1.10", "1.1"), ("1E5", "12e3", "a"), ("v", "2.0", "2")])
def test_text_that_resembles_a_float(read, ids):
    net = read("from,to\n" + "".join(f"hub,{i}\n" for i in ids))
    assert net.nodes.tolist() == ["hub", *ids]


def workbook(change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def with_stored_values(content, value):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(b := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % value, old.read(name)))
    return b.getvalue()


def test_formulas_without_values_matter_only_where_they_are_used(read):
    book = workbook(Edges=[["from", "to", "weight"], ["ann", "bob", 2], ["bob", "cy", "=1+2"]])
    for content in (book, with_stored_values(book, 0)):
        with pytest.raises(fd.InputError, match="line 3: 'weight' has a formula"):
            read(content)
        assert edges(read(content, weight=None)) == PATH
    assert edges(read(with_stored_values(book, 3))) == {("ann", "bob"): 2, ("bob", "cy"): 3}


@pytest.mark.parametrize(
    "sheets",
    [
        {"Edges": [["from", "to"], ["ann", "bob"], ["bob", "=A2"]]},
        {"Edges": [["", "a", "b", "c"], ["a", 0, 1, 0], ["b", "=C2", 0, 1], ["c", 0, 1, 0]]},
        {"Edges": [["id", "friend1", "friend2"], ["a", "b", "=A4"], ["b", "c"], ["c", "a"]]},
        {"Edges": [["from", "to"], [1, 2]], "Nodes": [["id", "x"], [1, "L"], [2, '=IF(1,"R")']]},
    ],
)
def test_formulas_without_values_in_any_role(read, sheets):
    with pytest.raises(fd.InputError, match="has a formula"):
        read(workbook(**sheets), exposure="x" if "Nodes" in sheets else 1, missing="drop")


@pytest.mark.parametrize(
    ("rows", "first"),
    [
        ([["from", "to"], ["ann", "bob"], ["#REF!", "cy"], ["bob", "cy"]], 3),
        ([["id", "friend1", "friend2"], ["ann", "bob", "#REF!"], ["bob", "cy", "#REF!"]], 2),
    ],
)
def test_an_end_that_holds_an_error_is_questioned(asks, rows, first):
    skipped, kept = asks(f"line {first}: '#REF!' may be no node", workbook(Edges=rows))
    assert skipped == PATH != kept


def test_an_error_in_the_sheet_of_nodes_is_counted(read):
    nodes = [["id", "party"], ["ann", "L"], ["bob", "R"], ["cy", "#DIV/0!"]]
    book = workbook(Edges=[["from", "to"], ["ann", "bob"], ["bob", "cy"]], Nodes=nodes)
    net = read(book, exposure="party", missing="drop")
    assert exposures(net) == {"ann": -1, "bob": 1}
    assert "no exposure dropped: 1 ('cy')" in str(net)


def test_merged_cells_hold_their_value_in_every_row(read):
    def merge(book):
        book["Edges"].merge_cells("A1:B1")
        book["Edges"].merge_cells("A3:A4")
        book["Nodes"].merge_cells("B3:B4")

    rows = [["Our study"], ["from", "to"], ["ann", "bob"], [None, "cy"], ["bob", "cy"]]
    nodes = [["id", "party"], ["ann", "L"], ["bob", "R"], ["cy", None]]
    net = read(workbook(merge, Edges=rows, Nodes=nodes), exposure="party")
    assert (edges(net), exposures(net)) == (FAN, {"ann": -1, "bob": 1, "cy": 1})


def test_nodexl_rows_marked_skip(read):
    ties = [
        ["ann", "bob", "Hide"],
        ["bob", "cy", None],
        ["ann", "cy", "Skip"],
        ["cy", "dee", "Show"],
    ]
    people = [["ann", None, "L"], ["bob", "Show", "R"], ["cy", None, "R"], ["dee", "Skip", "X"]]
    book = workbook(
        Edges=[["Vertex 1", "Vertex 2", "Visibility"], *ties],
        Vertices=[["Vertex", "Visibility", "Party"], *people],
    )
    net = read(book, exposure=None)
    assert (net.n_nodes, edges(net)) == (3, PATH)
    assert read("from,to,visibility\n1,2,skip\n2,3,public\n").n_edges == 2


RING = np.roll(np.eye(6, dtype=int), 1, 0) + np.roll(np.eye(6, dtype=int), -1, 0)


def grid(matrix, labels=None):
    frame = pd.DataFrame(matrix, labels, labels)
    return frame.to_csv(sep="," if labels else " ", header=bool(labels), index=bool(labels))


@pytest.mark.parametrize("labels", [None, list("abcdef")])
@pytest.mark.parametrize("codes", [[9], [6, 9], [99], [-9], [-99, 999]])
def test_codes_for_a_missing_answer_in_a_matrix(read, asks, labels, codes):
    matrix = RING.copy()
    matrix[0, 2 : 2 + len(codes)] = matrix[2 : 2 + len(codes), 0] = codes
    for weight in ("weight", None):
        without, kept = asks(re.escape(f"na_values={codes}"), grid(matrix, labels), weight=weight)
        assert (without, len(kept)) == (edges(read(grid(RING, labels))), 6 + len(codes))
    assert read(grid(matrix, labels), na_values=[]).n_edges == 6 + len(codes)


def test_a_code_among_the_weights_of_an_edge_list(read, asks):
    without, kept = asks("line 3: -999 may be", "from,to,weight\n1,2,0.5\n2,3,-999\n3,4,17\n")
    assert without | {(2, 3): -999} == kept != without
    assert read("from,to,weight\n1,2,1\n2,3,9\n3,4,-9\n").n_edges == 3


@pytest.mark.parametrize("weights", [[1, 2, 3, 5, 7, 9], [9] * 6, [1, 1, 1, -1, 1, -1]])
def test_weights_that_resemble_codes(read, weights):
    matrix = np.roll(np.diag(weights), 1, 1)
    assert sorted(edges(read(grid(matrix + matrix.T))).values()) == sorted(weights)


@pytest.mark.parametrize("loops", [[2], [0, 3], [0, 1, 2, 4]])
def test_a_matrix_with_self_ties(read, loops):
    matrix = np.triu(RING) * 2
    matrix[loops, loops] = 3
    assert edges(read(grid(matrix))) == edges(read(grid(2 * RING)))


@pytest.mark.parametrize("labels", [None, list("abcdef"), list(range(1, 7))])
@pytest.mark.parametrize("between", ["", "\n", "Advice\n"])
@pytest.mark.parametrize("count", [2, 3])
def test_stacked_matrices_are_refused_by_name(read, labels, between, count):
    text = between.join(grid(np.triu(RING) * (i + 1), labels) for i in range(count))
    for options in ({}, {"format": "matrix"}):
        with pytest.raises(fd.InputError, match=r"several,? stacked"):
            read(text, **options)


def test_stacked_matrices_with_a_self_tie(read):
    with pytest.raises(fd.InputError, match="several stacked"):
        read(grid(RING * 7 + np.diag([0, 5, 0, 0, 0, 0])) + grid(RING))


def test_an_edge_list_with_flags_is_no_stack(read):
    flags = ["0,1,0", "0,0,1", "1,0,0"] * 2
    text = "".join(f"{i + 11},{i + 12},{row}\n" for i, row in enumerate(flags))
    assert read("from,to,reply,quote,like\n" + text, weight=None).n_edges == 6


def test_a_label_that_sides_leaves_out(read):
    text, nodes = "ann,bob\nbob,cy\n", "id,x\nann,F\nbob,M\ncy,Unknown\n"
    sides = {"F": -1, "M": 1}
    with pytest.raises(fd.InputError, match=r"'Unknown'.*missing='drop'"):
        read(text, nodes, sides=sides)
    net = read(text, nodes, sides=sides, missing="drop")
    assert exposures(net) == {"ann": -1, "bob": 1}
    assert "leaves out: 'Unknown'" in repr(net)
    assert exposures(read(text, nodes, sides=sides, missing="neutral"))["cy"] == 0
    assert read(text, nodes, na_values=["Unknown"], missing="drop").n_nodes == 2
    with pytest.raises(fd.InputError, match="sides lists 'Male', which no node has"):
        read(text, nodes, sides={"F": -1, "Male": 1}, missing="neutral")


@pytest.mark.parametrize(
    "labels", ["0 1 true False", "no YES True 0", "F T TRUE false", "N y yes No", "0.0 1 TRUE 0"]
)
@pytest.mark.parametrize("sides", [None, {True: 1, False: -1}, {"yes": 1, "no": -1}])
def test_booleans_in_mixed_spellings(read, labels, sides):
    nodes = json.dumps(dict(zip("abcd", labels.split(), strict=True)))
    assert read("a,b\nc,d\n", nodes, sides=sides).exposure.tolist() == [-1, 1, 1, -1]


@pytest.mark.parametrize("labels", ["0 1 N", "yes true 1", "yes no maybe"])
def test_labels_that_are_not_just_true_and_false(read, labels):
    with pytest.raises(fd.InputError):
        read("a,b\nb,c\n", json.dumps(dict(zip("abc", labels.split(), strict=True))))


def test_ties_in_mixed_spellings(read):
    assert edges(read("from,to,weight\nann,bob,TRUE\nbob,cy,1\nann,cy,false\n")) == PATH


def test_a_stated_encoding_is_used(read):
    text = "from,to\n谢,陆\n".encode("gbk")
    assert text.decode() != text.decode("gbk")
    nodes = "id,x\n谢,中\n陆,国\n"
    for content in (nodes.encode("gbk"), nodes.encode("utf-8-sig")):
        assert edges(read(text, content, encoding="gbk")) == {("谢", "陆"): 1}
    assert "ZoÃ«" in read("from,to\nZoë,bob\n", encoding="latin-1").nodes


def test_the_stated_encoding_may_be_for_either_file(read):
    text, nodes = "from,to\nЯна,Олег\n", "id,x\nЯна,a\nОлег,b\n"
    assert edges(read(text, nodes.encode("cp1251"), encoding="cp1251")) == {("Олег", "Яна"): 1}
