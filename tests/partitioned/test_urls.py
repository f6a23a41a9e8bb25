"""Inputs and folders at URLs: their secrets, their options, their caches and their faults."""

import copy
import io
import pickle
import secrets
import threading
import traceback
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import numpy as np
import pandas as pd
import pytest

import fastdiv as fd
from fastdiv.cli import main
from fastdiv.partitioned import sources
from fastdiv.reading import files
from tests.parts import assert_same, in_parts

EDGES = pd.DataFrame({"source": np.arange(20_000), "target": np.arange(20_000) + 1})
CSV = EDGES.to_csv(index=False).encode()
QUERY = "?X-Amz-Credential=key/day=1/HUSH&X-Amz-Signature=HUSH"


class Handler(BaseHTTPRequestHandler):
    """Serves `server.files`. The server's `ranges` says how it takes a request for a range."""

    def do_HEAD(self):
        self.do_GET()

    def do_GET(self):
        server, wanted = self.server, self.headers.get("Range")
        server.headers_seen.append(str(self.headers))
        data = server.files.get(self.path) or server.files.get(self.path.partition("?")[0])
        if data is None or self.path.startswith("/closed"):
            return self.send_error(404 if data is None else 403)
        status = 200
        if wanted and server.ranges in ("honoured", "outage"):
            first, last = map(int, wanted.removeprefix("bytes=").split("-"))
            if first and server.ranges == "outage":
                return self.send_error(503)
            status, data = 206, data[first : last + 1]
        self.send_response(status)
        self.send_header("Content-Type", "application/octet-stream")
        self.send_header("Content-Length", str(len(data)))
        if server.ranges == "refused":
            self.send_header("Accept-Ranges", "none")
        self.end_headers()
        self.wfile.write(data if self.command == "GET" else b"")

    def log_message(self, *_):
        pass


@pytest.fixture
def web(tmp_path, monkeypatch):
    """A web server on the loopback address. Its files take several requests to read."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sources, "_BLOCK", 2**14)
    monkeypatch.setattr(files, "FIRST_BYTES", 2**14)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.ranges, server.headers_seen = {"/e.csv": CSV}, "honoured", []
        server.handle_error = lambda *_: None  # A client may hang up once it has enough.
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.login = server.url.replace("//", "//ann:HUSH@")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def bucket(s3):
    """A file system of S3, and the URL of a new folder in it."""
    return fsspec.filesystem("s3", **s3), f"s3://graphs/{secrets.token_hex(4)}"


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


def test_no_secret_is_printed_or_stored(web, tmp_path, capsys):
    people = pd.DataFrame({"id": range(20_001), "side": np.arange(20_001) % 2})
    web.files |= {"/n.csv": people.to_csv(index=False).encode(), "/f.csv": b"source,target\n0,5\n"}
    edges, nodes = f"{web.login}/e.csv{QUERY}", f"{web.login}/n.csv{QUERY}"
    assert main(["partition", edges, "one", "--nodes", nodes, "--json"]) == 0
    net = fd.partition([edges, f"{web.login}/f.csv{QUERY}"], "two", nodes=nodes)
    assert (net.n_edges, "n.csv: " in repr(net)) == (20_001, True)
    net.to_network().save("net.fdv")
    web.files["/net.fdv"] = (tmp_path / "net.fdv").read_bytes()
    solve = ["solve", f"{web.login}/net.fdv{QUERY}", "--budget=1", "--method=degree"]
    assert main([*solve, "--json", "--output=report.html"]) == 0
    assert main([*solve, "--unweighted"]) == 2
    shown = "".join(capsys.readouterr())
    assert f'"path": "{web.url}/net.fdv"' in shown
    stored = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert b"HUSH" not in b"".join([shown.encode(), pickle.dumps(net), *stored])


@pytest.mark.parametrize("name", ["absent.csv", "closed.csv", "faulty.csv"])
@pytest.mark.parametrize("function", ["partition", "load", "read"])
def test_no_secret_is_in_an_error(web, name, function):
    web.files |= {"/closed.csv": CSV, "/faulty.csv": b"source,target,weight\n1,2,3\n2,3,heavy\n"}
    options = {"into": "parts", "exposure": 1} if function == "partition" else {}
    with pytest.raises(fd.InputError, match=name) as caught:
        getattr(fd, function)(f"{web.login}/{name}{QUERY}", **options)
    assert "HUSH" not in "".join(traceback.format_exception(caught.value))


def test_the_password_of_a_folder_is_not_shown_or_pickled(karate, tmp_path):
    net = in_parts(karate, f"memory://ann:HUSH@{tmp_path.name}/graph", 40)
    assert "HUSH" not in f"{net}{pickle.dumps(net)}"


def test_urls_that_differ_only_in_their_query_are_different_files(web):
    web.files |= {"/get?id=1": b"source,target\na,b\n", "/get?id=2": b"id,side\na,1\nb,-1\n"}
    net = fd.partition(f"{web.url}/get?id=1", "parts", nodes=f"{web.url}/get?id=2")
    assert fd.diversity(net) == 4


@pytest.mark.parametrize("ranges", ["honoured", "ignored", "refused"])
@pytest.mark.parametrize("name", ["e.csv", "e.parquet"])
def test_a_server_need_not_take_range_requests(web, ranges, name):
    web.files["/e.parquet"], web.ranges = EDGES.to_parquet(), ranges
    assert_same(fd.partition(f"{web.url}/{name}", "parts", exposure=1), fd.read(EDGES, exposure=1))


@pytest.mark.parametrize("name", ["e.csv", "e.parquet"])
def test_an_outage_in_mid_read_is_named(web, name):
    web.files["/e.parquet"], web.ranges = EDGES.to_parquet(), "outage"
    with pytest.raises(fd.InputError, match=f"^cannot read {web.url}/{name}: .*503") as caught:
        fd.partition(f"{web.login}/{name}{QUERY}", "parts", exposure=1)
    assert "HUSH" not in "".join(traceback.format_exception(caught.value))


def test_a_missing_key_is_named(s3, bucket, tmp_path):
    with pytest.raises(fd.InputError, match=r"^cannot open s3://\S*/none.csv: No such file"):
        fd.partition(f"{bucket[1]}/none.csv", tmp_path, exposure=1, storage_options=s3)


def test_each_store_gets_only_its_own_options(web, s3, bucket):
    edges, into = f"{web.url}/e.csv", f"{bucket[1]}/graph"
    assert fd.partition(edges, into, exposure=1, storage_options=s3).n_edges == 20_000
    both = {"s3": s3, "http": {"headers": {"X-Token": "mine"}}}
    assert fd.partition(edges, into, exposure=1, storage_options=both).n_edges == 20_000
    assert "mine" in web.headers_seen[-1]
    assert s3["secret"] not in "".join(web.headers_seen)
    with pytest.raises(fd.InputError, match=r"by protocol, as in \{'ftp': \{...\}, 's3'"):
        fd.partition("ftp://127.0.0.1:9/e.csv", into, exposure=1, storage_options=s3)
    with pytest.raises(fd.InputError, match="keywords for 's3', which no URL uses"):
        fd.load(into.replace("s3", "s3a", 1), storage_options={"s3": s3})


@pytest.mark.parametrize(
    "url",
    [
        "simplecache::{}/e.csv",
        "filecache::{}/days",
        "zip://days/1.csv::{}/one.zip",
        "zip://days::{}/two.zip",
        "simplecache::zip://days/*.csv::{}/two.zip",
        "zip://::{}/two.zip",
    ],
)
def test_chained_urls_are_inputs(s3, bucket, tmp_path, url):
    store, root = bucket
    days = {f"days/{i}.csv": EDGES[i::2].to_csv(index=False).encode() for i in (0, 1)}
    others = {"e.csv": CSV, "one.zip": zipped({"days/1.csv": CSV}), "two.zip": zipped(days)}
    for name, data in (days | others).items():
        store.pipe_file(f"{root}/{name}", data)
    net = fd.partition(url.format(root), tmp_path, exposure=1, storage_options={"s3": s3})
    assert_same(net, fd.read(EDGES, exposure=1))


@pytest.mark.parametrize("cache", ["simplecache", "filecache"])
def test_a_cache_never_gives_a_network_that_was_replaced(s3, bucket, karate, tmp_path, cache):
    (store, root), folder = bucket, str(tmp_path / "cache")
    for cost, options in enumerate([{"s3": s3, cache: {"cache_storage": folder}}] * 2 + [s3]):
        net = karate.replace(cost=cost)
        in_parts(net, f"{root}/graph", 40, storage_options=s3)
        net.save(tmp_path / "net.fdv")
        store.put_file(str(tmp_path / "net.fdv"), f"{root}/net.fdv")
        assert_same(fd.load(f"{cache}::{root}/graph", storage_options=options), net)
        assert fd.load(f"{cache}::{root}/net.fdv", storage_options=options).cost[0] == cost
    assert len(list((tmp_path / "cache").iterdir())) > 4  # The parts still go through it.


def test_a_cached_part_that_is_out_of_date_is_fetched_again(s3, bucket, karate, tmp_path):
    in_parts(karate, bucket[1], 40, storage_options=s3)
    options = s3 | {"cache_storage": str(tmp_path)}
    (net := fd.load(f"simplecache::{bucket[1]}", storage_options=options)).to_network()
    assert [file.write_bytes(b"older") for file in tmp_path.iterdir()]
    assert_same(net, karate)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_keeps_its_storage_options(s3, bucket, karate, duplicate, monkeypatch):
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    net = in_parts(karate, bucket[1], 40, storage_options=s3)
    assert_same(duplicate(net), karate)
    assert duplicate(fd.solve(net, 4)).across == 46 / 78
