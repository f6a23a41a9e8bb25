"""Which input the command opens, and the attributes that it keeps."""

import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

FILES = "edges.csv --nodes people.csv --exposure side"


@pytest.fixture(autouse=True)
def _people(fastdiv):
    """Write a table of nodes, and save the network with two of its columns."""
    Path("edges.csv").write_text("source,target\na,b\nc,d\n")
    Path("people.csv").write_text("id,side,zip,town\na,1,01,x\nb,1,02,x\nc,-1,03,y\nd,-1,04,y\n")
    assert fastdiv(f"convert {FILES} net.fdv --attributes zip,town")[0] == 0


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        (FILES, []),
        (f"{FILES} --attributes", ["side", "zip", "town"]),
        (f"{FILES} --attributes town,zip", ["town", "zip"]),
        (f"{FILES} --by town", ["town"]),
        (f"{FILES} --by town --attributes zip", ["zip", "town"]),
        (f"{FILES} --by town --attributes town,zip", ["town", "zip"]),
        (f"{FILES} --by town --attributes", ["side", "zip", "town"]),
        ("net.fdv --by town", ["zip", "town"]),
        ("net.fdv --attributes", ["zip", "town"]),
        ("net.fdv --attributes zip", ["zip"]),
        ("net.fdv --attributes=", []),
        ("net.fdv --attributes= --by town", ["town"]),
    ],
)
def test_the_listed_columns_and_that_of_by_are_kept(fastdiv, flags, kept):
    out = fastdiv(f"solve {flags} --budget 2 --json --output out.parquet")[1]
    assert json.loads(out)["input"]["attributes"] == kept
    assert list(pd.read_parquet("out.parquet").loc[:, "regret":])[1:] == kept


def test_a_quota_applies_to_a_column_that_was_not_listed(fastdiv):
    fastdiv(f"solve {FILES} --budget 2 --by town --quota x=0 --attributes zip --output out.parquet")
    assert pd.read_parquet("out.parquet").zip.tolist() in (["03"], ["04"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (f"{FILES} --by city", "--by names 'city', but the nodes have"),
        (f"{FILES} --by town --attributes city", "--attributes COLUMN"),
        ("net.fdv --attributes side", "'side'"),
        ("karate --attributes", "is a data set"),
    ],
)
def test_a_missing_column_is_refused(fastdiv, flags, cause):
    code, out, err = fastdiv(f"solve {flags} --budget 1")
    assert (code, out, cause in err) == (2, "", True)


def size_of(fastdiv, words):
    code, out, err = fastdiv(f"info {words} --json")
    assert code == 0, err
    return json.loads(out)["n_nodes"]


@pytest.mark.parametrize("name", ["twitter", "karate"])
def test_a_folder_of_parts_comes_before_the_data_set_of_its_name(fastdiv, name):
    assert fastdiv(f"partition {FILES} {name}")[0] == 0
    assert size_of(fastdiv, f"{name} --strict") == size_of(fastdiv, f"{name} --acceptance 1") == 4
    Path(name, "manifest.json").unlink()
    assert "half written" in fastdiv(f"solve {name} --budget 1")[2]


def test_a_folder_with_the_name_of_a_data_set_is_never_passed_over_if_it_holds_a_network(fastdiv):
    Path("karate").mkdir()
    code, out, err = fastdiv("solve karate --budget 4 --json --strict")
    assert (code, json.loads(out)["diversity"], err) == (0, 184, "")
    Path("edges.csv").rename("karate/edges.csv")
    assert (
        size_of(fastdiv, "karate --exposure 1")
        == size_of(fastdiv, "karate --nodes people.csv --exposure side")
        == 4
    )


def test_a_broken_link_is_not_taken_for_a_data_set(fastdiv):
    Path("karate").symlink_to("unmounted/graph")
    code, _, err = fastdiv("info karate")
    assert (code, "cannot open karate" in err) == (2, True)


def test_the_name_of_an_archives_member_is_no_glob(fastdiv):
    with zipfile.ZipFile("both.zip", "w") as archive:
        archive.write("edges.csv")
        archive.write("people.csv", "people[2].csv")
    assert fastdiv("convert both.zip net.fdv --nodes people[2].csv --exposure side")[0] == 0
