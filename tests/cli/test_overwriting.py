"""The command replaces only the files that it was plainly told to write."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastdiv as fd


@pytest.fixture(autouse=True)
def _inputs(fastdiv, tmp_path, monkeypatch):
    """Make the test's folder the home folder, and fill it with an input of each kind."""
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    for folder in "days", "people":
        Path(folder).mkdir()
    Path("days/1.csv").write_text("source,target\n1,2\n2,3\n")
    Path("days/2.csv").write_text("source,target\n3,4\n4,5\n")
    Path("people/1.csv").write_text("id,side\n1,1\n2,1\n3,1\n")
    Path("people/2.csv").write_text("id,side\n4,-1\n5,-1\n")
    Path("ids").write_text("1\n")
    Path("link").symlink_to("ids")
    shutil.copy("days/1.csv", "days.png")
    fd.datasets.load("karate").save("net.fdv")
    shutil.copytree(Path(__file__).parent.parent / "files/version1_parts", "graph")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refusal(fastdiv, line):
    """Return the error of a command that must end before it reads or writes anything."""
    before = contents()
    code, out, err = fastdiv(line.format(here=Path.cwd()))
    assert (code, out, err.count("\n"), contents()) == (2, "", 1, before)
    return err


@pytest.mark.parametrize(
    "line",
    [
        "evaluate karate --select-from=~/ids --output=~/ids",
        "solve karate --budget 1 --exclude-from=~/ids --output=~/ids",
        "solve karate --budget 1 --include-from=~/link --output ids",
        "sweep karate --budgets 1 --start-from=~/ids --output link",
        "solve ~/days.png --exposure 1 --budget 1 --plot days.png",
        "solve da*.png --exposure 1 --budget 1 --plot days.png",
        "solve ~/days --exposure 1 --budget 1 --output people/../days/2.csv",
        "solve ~/days/*.csv --exposure 1 --budget 1 --output days/2.csv",
        "solve days --nodes=~/people --budget 1 --output people/2.csv",
        "solve days --nodes people/?.csv --budget 1 --output=~/people/1.csv",
        "solve file://{here}/net.fdv --budget 1 --output net.fdv",
        "solve local://net.fdv --budget 1 --output net.fdv",
        "convert file://~/net.fdv net.fdv --attributes=",
        "solve graph --budget 1 --output graph/manifest.json",
        "solve file://{here}/graph --budget 1 --output graph/fastdiv-parts-1/part-00001.bin",
        "convert graph graph/fastdiv-parts-1/nodes.fdv",
        "solve karate --budget 1 --output new.png --plot=~/new.png",
    ],
)
def test_no_input_is_replaced_under_any_spelling(fastdiv, line):
    assert "already uses that file" in refusal(fastdiv, line)


def test_the_files_of_a_data_set_are_inputs(fastdiv, monkeypatch):
    monkeypatch.setenv("FASTDIV_DATA", "~/data")
    Path("data/github").mkdir(parents=True)
    shutil.copy("people/1.csv", "data/github/nodes.csv")
    line = "solve github --budget 1 --output data/github/nodes.csv"
    assert "already uses" in refusal(fastdiv, line)


@pytest.mark.parametrize(
    "line",
    [
        "convert days/1.csv days/2.csv --exposure 1",
        "convert --nodes people/1.csv people/2.csv days/1.csv",
        "convert karate link",
    ],
)
def test_convert_replaces_no_file_of_another_kind(fastdiv, line):
    assert "is not a saved network" in refusal(fastdiv, line)


def test_earlier_outputs_and_empty_files_are_replaced(fastdiv):
    Path("empty").touch()
    for name in "net.fdv", "empty":
        assert fastdiv(f"convert days {name} --exposure 1")[0] == 0
        assert fd.load(name).n_nodes == 5
    for budget in 1, 2:
        assert fastdiv(f"solve graph --budget {budget} --output graph/out.csv")[0] == 0
        assert len(Path("graph/out.csv").read_text().splitlines()) == budget + 1


def test_a_tilde_means_home_only_where_a_shell_takes_it_so(fastdiv):
    Path("~").mkdir()
    for name in "./~/ids", "~draft.csv":
        assert fastdiv(f"solve karate --budget 1 --output={name}")[0] == 0
        assert Path(name).read_text().startswith("node,")
    assert Path("ids").read_text() == "1\n"


@pytest.mark.skipif(sys.platform != "linux", reason="/dev/stdout is a link only on Linux")
def test_a_log_that_standard_output_extends_is_kept():
    command = [sys.executable, "-m", "fastdiv", "evaluate", "karate", "--select", "0"]
    environment = os.environ | {"PYTHONPATH": str(Path(fd.__file__).parent.parent)}
    with open("ids", "a") as log:
        done = subprocess.run([*command, "--output", "/dev/stdout"], stdout=log, env=environment)
    assert (done.returncode, Path("ids").read_text()) == (2, "1\n")
