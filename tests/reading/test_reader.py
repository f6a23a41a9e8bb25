"""Options, saved networks, and files that hold no graph."""

import gzip

import pytest

import fastdiv as fd
from fastdiv.reading import files
from tests.reading.views import edges


def test_a_saved_network_opens_as_it_is(tmp_path):
    karate = fd.datasets.load("karate")
    karate.save(path := tmp_path / "karate.csv")
    assert edges(fd.read(path)) == edges(karate)
    with pytest.raises(fd.InputError, match="exposure= does not apply"):
        fd.read(path, exposure=karate.exposure)


def test_weights_can_be_ignored_named_or_summed(read):
    text = "from,to,weight,calls\n1,2,3,5\n2,1,3,5\n"
    assert edges(read(text, weight=None)) == {(1, 2): 1}
    assert edges(read(text, weight="CALLS", duplicates="sum")) == {(1, 2): 10}


@pytest.mark.parametrize(
    "options",
    [
        {"format": "csv"},
        {"missing": "skip"},
        {"duplicates": "min"},
        {"weight": 2},
        {"weight": "calls"},
        {"source": "from"},
        {"rescale": (1, 1)},
        {"rescale": (0, 1), "sides": {}},
        {"sides": ["a"]},
        {"delimiter": ";;"},
        {"decimal": "'"},
        {"encoding": "rot13"},
        {"header": 0},
    ],
)
def test_bad_options_are_named(read, options):
    with pytest.raises(fd.InputError, match=f"{next(iter(options))}="):
        read("from,to\n1,2\n", **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" \n", "empty"),
        (b"PK\x03\x04rest", "save the sheet as CSV"),
        (b'{"nodes": [], "links": []}', "JSON"),
        (b"<!DOCTYPE html>\n<html>", "HTML"),
        (b"\x01\x02\x03\0\x04\x05\x06\x07\x08\x0e\x0f", "not text"),
        (b"PAR1\0\0\0", "Parquet"),
        (gzip.compress(b"1,2\n" * 99, mtime=0)[:-9], "truncated"),
    ],
)
def test_files_that_hold_no_graph(read, content, message):
    with pytest.raises(fd.InputError, match=f"edges.csv.*{message}"):
        read(content)


def test_paths_that_are_no_files(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path, "a\0b"):
        with pytest.raises(fd.InputError, match="cannot open"):
            fd.read(path, exposure=1)


def test_size_limits(read, monkeypatch):
    monkeypatch.setattr(files, "FREE_BYTES", 1000)
    with pytest.raises(fd.InputError, match="unpacks to over"):
        read(gzip.compress(b"1,2\n" * 10**6))
    monkeypatch.setattr(files, "MAX_BYTES", 10)
    monkeypatch.setattr(files, "FIRST_BYTES", 30)
    assert read("from,to\n1,2\n" + "1,2\n2,3\n3,4\n4,5\n" * 3).n_edges == 4
    with pytest.raises(fd.InputError, match="over the limit of 10 bytes"):
        read("graph [\n" + "node [ id 1 ]\n" * 9 + "]")
