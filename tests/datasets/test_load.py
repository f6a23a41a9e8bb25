import hashlib
import socket
import subprocess
import sys
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import networkx as nx
import pooch
import pytest

import fastdiv as fd
from fastdiv.datasets import catalogue

CONTENT = {"debate/edges.txt": b"1 2\n2 3\n5 1\n", "debate/nodes.txt": b"1 0\n2 1\n3 1\n5 0\n"}


@pytest.mark.parametrize(
    ("name", "nodes", "edges", "cut"),
    [
        ("books", 105, 441, 35),
        ("blogs", 1222, 16714, 1575),
        ("gun_control", 1092, 22471, 2965),
        ("debate", 4697, 94497, 2326),
        ("retweets", 18470, 48053, 1114),
        ("github", 37700, 289003, 44696),
        ("facebook", 79387, 3324637, 592174),
    ],
)
def test_sizes_and_initial_values(data, name, nodes, edges, cut):
    net = fd.datasets.load(name)
    assert (net.n_nodes, net.n_edges, fd.diversity(net)) == (nodes, edges, 4 * cut)
    assert set(net.exposure) == {-1, 1}


@pytest.mark.parametrize(
    ("name", "nodes", "edges", "sides"),
    [("mps", 585, 23112, 12), ("lastfm", 7624, 27806, 18), ("pages", 22470, 170823, 4)],
)
def test_data_sets_with_many_sides(data, name, nodes, edges, sides):
    net = fd.datasets.load(name)
    assert (net.n_nodes, net.n_edges, len(net.sides)) == (nodes, edges, sides)
    first, second = net.to_scipy().nonzero()
    assert fd.diversity(net) == 2 * (net.exposure[first] != net.exposure[second]).sum()


def test_karate_is_the_club_with_the_papers_sides():
    net, club = fd.datasets.load("karate"), nx.karate_club_graph()
    assert (net.to_scipy() != nx.to_scipy_sparse_array(club, weight=None)).nnz == 0
    moved = [i for i in club if (club.nodes[i]["club"] == "Officer") != (net.exposure[i] > 0)]
    assert (moved, fd.diversity(net)) == ([8, 9], 40)


def test_karate_needs_no_heavy_import():
    code = (
        "import sys, fastdiv; fastdiv.datasets.load('karate');"
        "sys.exit(' '.join({'pyarrow', 'pooch', 'networkx', 'pandas'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_an_unknown_name_lists_the_known():
    with pytest.raises(fd.InputError, match=", ".join(catalogue.NAMES)):
        fd.datasets.load("polblogs")


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A folder with a tiny "debate", an empty cache, and a host that refuses connections."""
    (tmp_path / "mirror/debate").mkdir(parents=True)
    for file, content in CONTENT.items():
        (tmp_path / "mirror" / file).write_bytes(content)
        source = catalogue.Source(file, hashlib.sha256(content).hexdigest())
        monkeypatch.setitem(catalogue.FILES, file, source)
    monkeypatch.delenv("FASTDIV_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "cache")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(catalogue, "HOST", f"http://127.0.0.1:{closed.getsockname()[1]}")
        yield tmp_path / "mirror"


@pytest.fixture
def requests(mirror, monkeypatch):
    """Serve the mirror on the loopback interface, and list the paths asked for."""
    paths = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            paths.append(self.path)

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=mirror)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setattr(catalogue, "HOST", f"http://127.0.0.1:{server.server_port}")
        yield paths
        server.shutdown()


def test_files_are_downloaded_once_and_again_if_damaged(requests, tmp_path):
    assert [fd.diversity(fd.datasets.load("debate")) for _ in range(2)] == [4, 4]
    assert requests == ["/debate/edges.txt", "/debate/nodes.txt"]
    (tmp_path / "cache/debate/edges.txt").write_text("1 2\n")
    assert fd.datasets.load("debate").n_edges == 3


def test_a_download_with_another_checksum_is_not_kept(requests, mirror, tmp_path):
    (mirror / "debate/edges.txt").write_text("1 2\n")
    with pytest.raises(fd.InputError, match="checksum differs"):
        fd.datasets.load("debate")
    assert not list((tmp_path / "cache/debate").iterdir())


def test_offline_the_error_says_which_file_to_put_where(mirror, tmp_path):
    with pytest.raises(fd.InputError) as caught:
        fd.datasets.load("debate")
    for part in (f"{catalogue.HOST}/debate/edges.txt", tmp_path / "cache/debate/edges.txt"):
        assert str(part) in str(caught.value)


def test_the_data_folder_is_checked_and_nothing_is_downloaded(requests, mirror, monkeypatch):
    monkeypatch.setenv("FASTDIV_DATA", str(mirror))
    assert fd.datasets.load("debate").n_edges == 3
    (mirror / "debate/nodes.txt").write_text("1 0\n")
    with pytest.raises(fd.InputError, match=r"nodes\.txt is not the published file"):
        fd.datasets.load("debate")
    (mirror / "debate/nodes.txt").unlink()
    with pytest.raises(fd.InputError, match=r"cannot open .*nodes\.txt.*Save http"):
        fd.datasets.load("debate")
    assert not requests
