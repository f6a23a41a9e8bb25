"""Delimited text is split as Python's own CSV reader splits it, whichever path a block takes."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.reading.delimited import read_blocks
from fastdiv.reading.files import File
from fastdiv.reading.layout import Layout
from fastdiv.reading.splitting import Block

CELLS = st.sampled_from(["1", "20", "07", "", " 3", "1 2", "a", "a,;\n|b", 'a"', '"', "\n", "é"])


def written(rows, delimiter, quoting):
    dialect = {"delimiter": delimiter, "quoting": quoting, "lineterminator": "\n"}
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


@given(
    st.lists(st.lists(CELLS, min_size=1, max_size=4), min_size=1, max_size=5),
    st.sampled_from(",;\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_rows_of_any_length(rows, delimiter, quoting):
    found = Block.of(written(rows, delimiter, quoting).encode(), delimiter, None).rows()
    assert found.lists.to_pylist() == [[cell.strip() for cell in row] for row in rows]
    above = (written(rows[:count], delimiter, quoting) for count in range(len(rows)))
    assert found.lines.tolist() == [text.count("\n") for text in above]


@given(
    st.lists(st.lists(CELLS, min_size=1, max_size=3) | st.just(["5", "6", "7"]), min_size=1),
    st.sampled_from(",;\t|"),
)
def test_a_table_has_every_row_that_is_not_blank(rows, delimiter):
    file = File("f", written(rows, delimiter, csv.QUOTE_MINIMAL).encode())
    tables = read_blocks(file, Layout(delimiter, None, 3, 1, quotes=True))
    found = [table.row(i) for table in tables for i in range(len(table))]
    padded = ([cell.strip() for cell in [*row, "", ""][:3]] for row in rows)
    assert found == [row for row in padded if any(row)]
    assert file.lines.total() == file.data.count(b"\n")


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("odd", ["7", "007", "+7", "-7", "0x7", "99999999999"])
def test_integer_ids_beside_other_columns_keep_their_spelling(tmp_path, delimiter, odd):
    rows = [(str(i), str(i + 1), "a", f"{i}.5") for i in range(8, 900)] + [(odd, "8", "b", "2")]
    lines = [delimiter.join(row) for row in [("source", "target", "kind", "weight"), *rows]]
    (tmp_path / "edges.txt").write_text("\n".join(lines) + "\n")
    graph = fd.read(tmp_path / "edges.txt", exposure=1, as_written=True).to_networkx()
    found = {frozenset(map(str, ends)): weight for *ends, weight in graph.edges(data="weight")}
    assert found == {frozenset(row[:2]): float(row[3]) for row in rows}
