"""The formats of --output, and reading them back."""

import bz2
import csv
import errno
import gzip
import io
import json
import lzma
import os
import sys
import warnings
import zipfile
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastdiv as fd
from fastdiv.cli import outputs
from fastdiv.cli.tables import excel_output

TEXTS = ["=1+1", "007", "https://example.org/a", "{=A1}", "<r>x</r>", " a\tb ", 'é,"x"', "1e5"]
IDS = {
    "text": [*TEXTS, "two\nlines", "bell\x07\r", "_x0041_", "NA", "PAR1", "TRUE"],
    "integers": [-3, 7, 10**15 - 1, 10**15 + 1, 2**53 + 1, 2**63 - 1],
    "unsigned": [1, 2**64 - 1],
    "mixed": [1, "a", ("b", 2), 2.0, 0.1 + 0.2, 2**70],
}


def save_pairs(ids, **columns):
    """Save a network in which each id has one neighbour that must not change."""
    others = [1000 + i if isinstance(ids[-1], int) else f"other{i}" for i in range(len(ids))]
    cost = dict.fromkeys(ids, 1) | dict.fromkeys(others, np.inf)
    table = pd.DataFrame(columns).set_axis(ids) if columns else None
    exposure = dict.fromkeys(cost, 1)
    fd.Network.from_edges(ids, others, exposure, cost=cost, attributes=table).save("net.fdv")


def cells(path):
    """Return the cells of a workbook's first sheet, by the name of their column."""
    return {top.value: rest for top, *rest in openpyxl.load_workbook(path).active.columns}


@pytest.mark.parametrize(
    ("suffix", "read"),
    [
        ("tsv", lambda path: pd.read_csv(path, sep="\t")),
        ("parquet", pd.read_parquet),
        ("XLSX", lambda path: pd.read_excel(path, engine="openpyxl")),
    ],
)
@pytest.mark.parametrize(
    "line",
    ["solve karate --budget 4", "evaluate karate --select 0,33", "sweep karate --budgets 1,2"],
)
def test_each_format_holds_the_table_of_the_csv(fastdiv, line, suffix, read):
    assert (
        fastdiv(f"{line} --output out.csv")[0] == fastdiv(f"{line} --output out.{suffix}")[0] == 0
    )
    found, expected = read(f"out.{suffix}"), pd.read_csv("out.csv")
    assert list(found) == list(expected)
    for name in set(expected) - {"seconds"}:
        assert found[name].tolist() == pytest.approx(expected[name].tolist())
    assert len(os.listdir()) == 4


@pytest.mark.parametrize("name", ["out", "out.txt", "out.2030-01-31", "a.b.csv.7"])
def test_a_name_without_a_format_gets_a_csv(fastdiv, name):
    assert fastdiv(f"solve karate --budget 1 --output {name}")[0] == 0
    assert Path(name).read_text().startswith("node,old_exposure,")


LINES = ["solve karate --budget 1", "evaluate karate --select 0", "sweep karate --budgets 1"]
UNPACK = {
    "gz": gzip.decompress,
    "bz2": bz2.decompress,
    "XZ": lzma.decompress,
    "zst": lambda data: pa.CompressedInputStream(io.BytesIO(data), "zstd").read(),
    "zip": lambda data: (archive := zipfile.ZipFile(io.BytesIO(data))).read(*archive.namelist()),
}


@pytest.mark.parametrize("suffix", ["dat", "xls", "parqet", "png", "xls.1", "v2", "dat.gz"])
@pytest.mark.parametrize("line", LINES)
def test_an_unknown_suffix_is_refused_before_reading(fastdiv, line, suffix):
    code, out, err = fastdiv(f"{line} --output out.{suffix}")
    assert (code, out, "names no format" in err, len(os.listdir())) == (2, "", True, 2)


@pytest.mark.parametrize("suffix", ["html", "gexf.gz"])
def test_a_sweep_refuses_the_formats_of_one_result(fastdiv, suffix):
    code, _, err = fastdiv(f"sweep karate --budgets 4 --output out.{suffix}")
    assert (code, "a sweep has many" in err) == (2, True)


@pytest.mark.parametrize("line", LINES)
def test_a_json_file_holds_what_the_flag_prints(fastdiv, line):
    code, out, err = fastdiv(f"{line} --output out.json --json")
    assert (code, err, Path("out.json").read_text()) == (0, "", out)
    code, summary, _ = fastdiv(f"{line} --output other.JSON")
    assert (code, summary[0] in "[{") == (0, False)
    assert type(json.loads(Path("other.JSON").read_text())) is type(json.loads(out))


def test_a_filter_hides_no_warning_from_a_json_file(fastdiv):
    with warnings.catch_warnings(action="ignore"):
        fastdiv("solve karate --budget 4 --quota 0 --output out.json")
    assert "the quota for" in json.loads(Path("out.json").read_text())["warnings"][0]


@pytest.mark.parametrize("packing", UNPACK)
@pytest.mark.parametrize("suffix", ["", ".csv", ".tsv", ".parquet", ".graphml"])
def test_a_compressed_output_holds_the_plain_one(fastdiv, suffix, packing):
    save_pairs(TEXTS)
    for name in f"out{suffix}", f"out{suffix}.{packing}":
        assert fastdiv(f"solve net.fdv --budget 99 --strict --output {name}")[0] == 0
    assert UNPACK[packing](Path(name).read_bytes()) == Path(f"out{suffix}").read_bytes()
    assert len(os.listdir()) == 5


@pytest.mark.parametrize(
    ("name", "member"),
    [("a.tsv.zip", "a.tsv"), ("a.zip", "a.csv"), ("a.html.ZIP.2030-01-31", "a.html")],
)
def test_the_member_of_an_archive_is_named_after_it(fastdiv, name, member):
    fastdiv(f"solve karate --budget 1 --output {name}")
    assert zipfile.ZipFile(name).namelist() == [member]


@pytest.mark.parametrize("suffix", ["txt", "json", "json.gz", "xlsx.zip", *UNPACK])
@pytest.mark.parametrize("kind", ["text", "mixed"])
def test_every_other_output_gives_its_ids_back(fastdiv, kind, suffix):
    save_pairs(IDS[kind])
    solved = json.loads(fastdiv(f"solve net.fdv --budget 99 --json --output out.{suffix}")[1])
    judged = json.loads(fastdiv(f"evaluate net.fdv --json --select-from out.{suffix}")[1])
    assert judged["selected"] == solved["selected"]


@pytest.mark.parametrize("packing", UNPACK)
def test_a_truncated_list_of_nodes_is_refused(fastdiv, packing):
    fastdiv(f"solve karate --budget 9 --output out.{packing}")
    Path("cut").write_bytes(Path(f"out.{packing}").read_bytes()[:-30])
    code, _, err = fastdiv("evaluate karate --select-from cut")
    assert (code, "cut: it is damaged or truncated" in err) == (2, True)


def test_only_the_json_of_one_choice_is_taken_for_one(fastdiv):
    fastdiv("sweep karate --budgets 1 --output out.json")
    assert "does not hold one choice" in fastdiv("evaluate karate --select-from out.json")[2]
    Path("out.json").write_text("7\n")  # A list of one id is valid JSON too.
    assert json.loads(fastdiv("evaluate karate --select-from out.json --json")[1])["selected"] == [
        7
    ]


def test_convert_writes_a_network_under_any_name(fastdiv):
    for name in "net.xlsx", "net.bin":
        assert fastdiv(f"convert karate {name}")[0] == 0
        assert fd.load(name).n_nodes == 34


@pytest.mark.parametrize("suffix", ["csv", "tsv", "parquet", "xlsx"])
@pytest.mark.parametrize("kind", IDS)
def test_every_table_gives_its_ids_back(fastdiv, kind, suffix):
    save_pairs(IDS[kind])
    solved = json.loads(fastdiv(f"solve net.fdv --budget 99 --json --output out.{suffix}")[1])
    assert len(solved["selected"]) == len(IDS[kind])
    judged = json.loads(fastdiv(f"evaluate net.fdv --json --select-from out.{suffix}")[1])
    assert judged["selected"] == solved["selected"]


@pytest.mark.filterwarnings("error::DeprecationWarning")
@pytest.mark.parametrize("suffix", ["tsv", "parquet", "xlsx"])
def test_the_limits_take_every_table_even_an_empty_one(fastdiv, suffix):
    fastdiv(f"evaluate karate --select 9,11 --output two.{suffix}")
    fastdiv(f"solve karate --budget 0 --output none.{suffix}")
    lists = f"--include-from two.{suffix} --start-from two.{suffix} --exclude-from none.{suffix}"
    assert json.loads(fastdiv(f"solve karate --budget 2 --json {lists}")[1])["selected"] == [9, 11]


@pytest.mark.parametrize("suffix", ["parquet", "xlsx"])
def test_a_table_that_gives_no_ids_is_refused(fastdiv, suffix):
    path = Path(f"out.{suffix}")
    fastdiv(f"sweep karate --budgets 1 --output {path}")
    for cause in "no column 'node'", str(path):
        code, _, err = fastdiv(f"evaluate karate --select-from {path}")
        assert (code, cause in err) == (2, True)
        path.write_bytes(path.read_bytes()[:200])


def test_a_tsv_guards_text_as_a_csv_does(fastdiv):
    save_pairs(TEXTS)
    fastdiv("solve net.fdv --budget 99 --output out.tsv")
    with open("out.tsv", newline="", encoding="utf-8") as file:
        assert [row["node"] for row in csv.DictReader(file, delimiter="\t")] == [
            "'=1+1",
            *TEXTS[1:],
        ]


@pytest.mark.parametrize(
    ("kind", "expected"), [("text", "string"), ("integers", "int64"), ("unsigned", "uint64")]
)
def test_parquet_keeps_ids_exact(fastdiv, kind, expected):
    save_pairs(IDS[kind])
    fastdiv("solve net.fdv --budget 99 --output out.parquet")
    table = pq.read_table("out.parquet")
    assert table["node"].to_pylist() == IDS[kind]
    assert table["node"].type == table["substitute"].type == expected


def test_pandas_reads_large_substitutes_exactly_beside_missing_ones(fastdiv):
    big = 2**62 + 1
    fd.Network.from_edges([1, 2], [big, big], 1).save("net.fdv")
    fastdiv("solve net.fdv --budget 1 --include 1 --output none.parquet")
    fastdiv("evaluate net.fdv --select 1 --output one.parquet")
    both = pd.concat(map(pd.read_parquet, ["none.parquet", "one.parquet"]))
    assert both.substitute.tolist() == [pd.NA, big]


def test_parquet_has_one_schema_whichever_nodes_are_chosen(fastdiv):
    save_pairs(
        ["a", "b"],
        mixed=pd.Series([1, "x"], dtype=object),
        numbers=pd.Series([1, 1.5], dtype=object),
        count=pd.array([2**60 + 1, None], "Int64"),
        day=[date(2030, 1, 2), None],
        time=pd.to_datetime(["2030-01-02 03:04", None], utc=True),
        town=pd.Categorical(["x", "y"]),
        band=pd.cut([1, 5], [0, 2, 9]),
        tags=[["p"], []],
        record=[{}, {"k": 1}],
        price=[Decimal("1.50"), None],
        broken=pd.Series(["\ud800", ""], dtype=object),
        cost=[True, False],
    )
    fastdiv("solve net.fdv --budget 0 --output none.parquet")
    fastdiv("evaluate net.fdv --select b --output b.parquet")
    fastdiv("evaluate net.fdv --select a --output a.parquet")
    assert pq.read_schema("a.parquet") == pq.read_schema("b.parquet")
    assert pq.read_schema("a.parquet") == pq.read_schema("none.parquet")
    row = pd.read_parquet("a.parquet").iloc[0]
    names = ["mixed", "numbers", "count", "day", "town", "record", "price", "broken"]
    expected = ["1", "1", 2**60 + 1, date(2030, 1, 2), "x", "{}", Decimal("1.50"), r"\ud800"]
    assert row[names].tolist() == expected
    assert (row.time, row.tags, row.attribute_cost) == (
        pd.Timestamp("2030-01-02 03:04Z"),
        "p",
        True,
    )


def test_a_sweep_without_bounds_has_numeric_columns_for_them(fastdiv):
    fastdiv("sweep karate --budgets 1,inf --method s-greedy --output out.parquet")
    table = pq.read_table("out.parquet")
    assert table.schema.types == [*[pa.float64()] * 5, pa.bool_(), pa.float64(), pa.bool_()]
    assert (table["gap"].null_count, table["budget"].to_pylist()) == (2, [1, np.inf])


def test_text_stays_text_in_a_workbook(fastdiv):
    save_pairs(TEXTS, **{"=name": TEXTS})
    fastdiv("solve net.fdv --budget 99 --output out.xlsx")
    for name in "node", "=name":
        found = [(cell.value, cell.data_type, cell.hyperlink) for cell in cells("out.xlsx")[name]]
        assert found == [(text, "s", None) for text in TEXTS]


def test_what_excel_would_change_is_text_in_a_workbook(fastdiv):
    moment = datetime(2030, 1, 2, 3, 4)
    save_pairs(
        IDS["integers"],
        score=[np.inf, -np.inf, np.nan, 0.5, 1e300, 0],
        other=[
            moment,
            date(1850, 1, 1),
            pd.Timestamp(moment, tz="UTC"),
            True,
            "\ud800",
            "\0\uffff",
        ],
    )
    assert fastdiv("solve net.fdv --budget 99 --output out.xlsx")[0] == 0
    found = {name: [cell.value for cell in column] for name, column in cells("out.xlsx").items()}
    assert found["node"] == [*IDS["integers"][:3], *map(str, IDS["integers"][3:])]
    assert found["score"] == ["inf", "-inf", None, 0.5, 1e300, 0]
    assert found["other"][:5] == [moment, "1850-01-01", f"{moment}+00:00", True, r"\ud800"]


def test_what_a_workbook_cannot_hold_is_refused_before_solving(fastdiv, monkeypatch):
    def refusal(line):
        code, out, err = fastdiv(f"{line} --verbose --output out.xlsx")
        assert (code, out, "moves" in err, Path("out.xlsx").exists()) == (2, "", False, False)
        return err

    save_pairs(["a", "b"], note=["", "x" * 2**15])
    assert "32,767 characters" in refusal("solve net.fdv --budget 1")
    monkeypatch.setattr(excel_output, "MOST_ROWS", 2)
    assert "up to 3 nodes" in refusal("solve karate --budget 3.5")
    assert "up to 3 nodes" in refusal("evaluate karate --select 1,2,3")
    monkeypatch.setattr(excel_output, "_MOST_COLUMNS", 13)
    width = fd.solve(fd.load("net.fdv"), 0).explain().shape[1]
    assert f"{width} columns" in refusal("solve net.fdv --budget 1")
    monkeypatch.setitem(sys.modules, "xlsxwriter", None)
    assert "fastdiv[excel]" in refusal("sweep karate --budgets 1")


def test_rows_that_could_not_be_foreseen_go_on_to_another_sheet(fastdiv, monkeypatch):
    monkeypatch.setattr(excel_output, "MOST_ROWS", 3)
    code, out, _ = fastdiv("solve karate --target 184 --strict --json --output out.xlsx")
    assert (code, json.loads(out)["warnings"]) == (0, ["out.xlsx: the 4 rows take 2 sheets"])
    assert "40 -> 184" in fastdiv("evaluate karate --select-from out.xlsx")[1]


@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx", "json", "csv.gz"])
def test_a_full_disk_spares_the_old_file_and_the_printed_answer(fastdiv, monkeypatch, suffix):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left")

    Path(f"out.{suffix}").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    code, out, err = fastdiv(f"solve karate --budget 4 --json --output out.{suffix}")
    assert (code, json.loads(out)["diversity"]) == (1, 184)
    assert f"cannot write out.{suffix}: No space left" in err
    assert (Path(f"out.{suffix}").read_text(), len(os.listdir())) == ("old", 3)


def test_the_most_nodes_that_a_budget_buys():
    net = fd.Network.from_edges([0, 1, 2], [1, 2, 3], 1, cost=[2, 0, np.inf, 1])
    assert [outputs.most_chosen(net, budget) for budget in (0, 1, 2.9, np.inf)] == [1, 2, 2, 3]
