import re
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.reading.files import File, Layout, Row
from fastdiv.reading.shapes import adjacency_list
from fastdiv.reading.tables import delimited
from fastdiv.reading.tables.quotes import Quoting, quoting_of
from fastdiv.reading.tables.table import Table

EMPTY = Table(File("f"), [], [], str)
CELLS = [
    "1",
    "20",
    "07",
    "",
    " ",
    " 3",
    "1 2",
    "#",
    "a",
    "#a",
    "# a",
    "%",
    '"a"',
    '"a,\n"',
    '"',
    'a"',
    "id",
    "é",
]


def placed(tables):
    return [(table.place(i), table.row(i)) for table in tables for i in range(len(table))]


@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), min_size=1, max_size=4),
    st.sampled_from(", \t"),
    st.booleans(),
)
def test_pyarrow_and_the_line_reader_agree(rows, delimiter, ragged):
    data = "".join(delimiter.join(row) + "\n" for row in rows).encode()
    layout = Layout(delimiter, ["id", "a"], 2, 0, 1, frozenset(), ragged=ragged)
    if fast := delimited.by_pyarrow(EMPTY, data, layout, [0, 1], [], quoting_of(data, delimiter)):
        assert placed([fast[0]]) == placed(delimited.line_by_line(EMPTY, data, layout, []))
        assert fast[1] == data.count(b"\n")


@given(
    st.lists(st.lists(st.sampled_from(["1", "20", "", " ", " 3", "é", "\u00a0"]), max_size=4)),
    st.sampled_from(", \t"),
)
def test_both_ways_to_split_lists_agree(rows, delimiter):
    file = File("f", "".join(delimiter.join(row) + "\n" for row in [["1"], *rows]).encode())
    first = Row(1, 0, ["1"], False)
    if fast := adjacency_list.split_by_pyarrow(file, delimiter, first):
        slow = adjacency_list.split_by_python(file, delimiter, first, False)
        assert [part.tolist() for part in fast] == [part.tolist() for part in slow]


@pytest.mark.parametrize("cut", [False, True])
def test_ragged_rows_do_not_need_the_line_reader(cut):
    data = b"1,2\n\n3,a,c\n# note\n4\n" + (b"6,7,8,9\n" if cut else b"6,7,8,,\n")
    layout = Layout(",", None, 3, 0, 1, frozenset(), ragged=cut)
    table, _ = delimited.by_pyarrow(EMPTY, data, layout, [0, 1, 2], skipped := [], Quoting())
    assert skipped == [4]
    assert placed([table]) == [
        ("line 1", ["1", "2", ""]),
        ("line 3", ["3", "a", "c"]),
        ("line 5", ["4", "", ""]),
        ("line 6", ["6", "7", "8"]),
    ]


@given(
    st.lists(st.sampled_from([*CELLS, '""', '"a""b"', '"a" ', '"' + "a," * 40 + '"']), max_size=9),
    st.data(),
)
def test_the_quotes_of_a_block_are_judged_as_by_a_pattern(cells, data):
    text = "a" * data.draw(st.integers(0, 130)) + "\n"
    text += "".join(cell + data.draw(st.sampled_from(",\n")) for cell in cells) + "\n"
    found = quoting_of(text.encode(), ",")
    assert found.present == ('"' in text)
    assert found.regular == bool(re.fullmatch(r'(?:(?:"(?:[^"]|"")*+"|[^",\n]*)[,\n])*', text))
    assert not found.regular or found.spans_lines == ("\n" in "".join(text.split('"')[1::2]))


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("odd", ["7", "007", "+7", "-7", "0x7", "99999999999"])
def test_integer_ids_beside_other_columns_keep_their_spelling(tmp_path, delimiter, odd):
    rows = [(str(i), str(i + 1), "a", f"{i}.5") for i in range(8, 900)] + [(odd, "8", "b", "2")]
    lines = [delimiter.join(row) for row in [("source", "target", "kind", "weight"), *rows]]
    (tmp_path / "edges.txt").write_text("\n".join(lines) + "\n")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A lone id of text is pointed out.
        graph = fd.read(tmp_path / "edges.txt", exposure=1).to_networkx()
    found = {frozenset(map(str, ends)): weight for *ends, weight in graph.edges(data="weight")}
    assert found == {frozenset(row[:2]): float(row[3]) for row in rows}
