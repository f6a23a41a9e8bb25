"""The time that reading takes, against pandas plus a SciPy CSR build, and its peak memory."""

import sys
import time

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
import scipy.sparse as sp
from pyarrow import csv

import fastdiv as fd
from benchmarks.reference import graph
from benchmarks.timing import in_new_process, seconds

ROUNDS = 5


def save(path, **columns):
    with open(path, "wb") as file:
        file.write(",".join(columns).encode() + b"\n")
        options = csv.WriteOptions(include_header=False, quoting_style="none")
        csv.write_csv(pa.table(columns), file, options)


@pytest.fixture(scope="module")
def stand_in():
    return graph("twitter")


@pytest.fixture(scope="module")
def csv_folder(stand_in, tmp_path_factory):
    folder = tmp_path_factory.mktemp("twitter")
    upper = sp.triu(stand_in.to_scipy()).tocoo()
    order = np.random.default_rng(0).permutation(upper.nnz)
    numbers = pa.array(stand_in.nodes)
    names = pc.binary_join_element_wise("user", numbers.cast(pa.string()), "_")
    for kind, ids in (("integer", numbers), ("text", names)):
        source, target = ids.take(upper.row[order]), ids.take(upper.col[order])
        save(folder / f"{kind}_edges.csv", source=source, target=target)
        save(folder / f"{kind}_nodes.csv", id=ids, side=stand_in.exposure.astype(int))
    return folder


def pandas_seconds(path, n):
    start = time.perf_counter()
    edges = pd.read_csv(path)
    half = sp.csr_array((np.ones(len(edges)), (edges.source, edges.target)), shape=(n, n))
    assert half.maximum(half.T).nnz == 2 * len(edges)
    return time.perf_counter() - start


@pytest.mark.parametrize(("ids", "target"), [("integer", 1), ("text", 3)])
def test_read_csv(benchmark, note, stand_in, csv_folder, ids, target):
    """The unit is pandas on the file with integer ids, for text ids too."""
    units = []
    net = benchmark.pedantic(
        lambda: fd.read(csv_folder / f"{ids}_edges.csv", nodes=csv_folder / f"{ids}_nodes.csv"),
        # Taking turns exposes both to the same load on the machine.
        setup=lambda: units.append(
            pandas_seconds(csv_folder / "integer_edges.csv", stand_in.n_nodes)
        ),
        rounds=ROUNDS,
    )
    assert (net.to_scipy() != stand_in.to_scipy()).nnz == 0
    assert np.array_equal(net.exposure, stand_in.exposure)
    note("times pandas and SciPy", benchmark.stats["min"] / min(units), at_most=target)


def tagged(count, ragged):
    """Retweets: two ids, a type, a time and two hashtags, or none to four of those."""
    rng = np.random.default_rng(0)
    ids = [pa.array(rng.integers(0, 200_000, count)).cast(pa.string()) for _ in range(2)]
    times = pa.array(1_288_000_000 + np.arange(count)).cast(pa.string())
    tags = pa.array(["\t#tag" * i + "\n" for i in range(5)])
    tags = tags.take(rng.integers(0, 5, count) if ragged else np.full(count, 2))
    return "", [pc.binary_join_element_wise(*ids, "retweet", times, "\t"), tags]


def weighted(count, ragged):
    """Two ids and a weight, which every other row may lack."""
    rng = np.random.default_rng(0)
    ids = [pa.array(rng.integers(0, 200_000, count)).cast(pa.string()) for _ in range(2)]
    ends = pa.array([",2\n", "\n"]).take(rng.integers(0, 1 + ragged, count))
    return "source,target,weight\n", [pc.binary_join_element_wise(*ids, ","), ends]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (tagged, {"source": "column1", "target": "column2", "weight": None}),
        (weighted, {"default_weight": 1}),
    ],
    ids=["long rows", "short rows"],
)
def test_read_ragged(benchmark, note, tmp_path, rows, options):
    """Four million synthetic rows of differing lengths, against the same edges in equal rows."""
    for ragged in (False, True):
        header, parts = rows(4_000_000, ragged)
        lines = pc.binary_join_element_wise(*parts, "")
        (tmp_path / f"{ragged}.txt").write_text(header + "".join(lines.to_pylist()))
    units, sizes = [], set()

    def read(ragged):
        sizes.add(
            fd.read(tmp_path / f"{ragged}.txt", exposure=1, duplicates="max", **options).n_edges
        )

    benchmark.pedantic(
        lambda: read(True), setup=lambda: units.append(seconds(lambda: read(False))), rounds=3
    )
    assert len(sizes) == 1
    note("times a regular table", benchmark.stats["min"] / min(units), at_most=5)


PEAK = """
    import re
    import fastdiv as fd

    def resident(field):
        return 1024 * int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1])

    options = dict(exposure=1, weight={weight!r}, duplicates="max")
    fd.read({small!r}, **options)  # loads the libraries and the kernels
    before = resident("VmRSS")
    net = fd.read({path!r}, **options)
    print(resident("VmHWM") - before, net.n_edges)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize(
    ("form", "ids", "weight"),
    [
        ("parquet", "short", None),
        ("parquet", "long", None),
        ("parquet", "long", "weight"),
        ("csv", "short", None),
        ("csv", "long", "weight"),
    ],
)
def test_read_memory(benchmark, note, tmp_path, form, ids, weight):
    """Ten million synthetic edges with an unused column. Arrow's memory counts too."""
    count, rng = 10_000_000, np.random.default_rng(0)
    nodes = np.arange(count // 20) if ids == "short" else rng.integers(2**40, 2**62, count // 20)
    source, target = nodes[rng.integers(0, nodes.size, (2, count))]
    times = 1_600_000_000 + np.arange(count)
    table = pa.table(
        {"source": source, "target": target, "time": times, "weight": rng.random(count)}
    )
    write = pq.write_table if form == "parquet" else csv.write_csv
    paths = {"path": str(tmp_path / "edges"), "small": str(tmp_path / "small")}
    write(table, paths["path"])
    write(table[:1000], paths["small"])
    printed = benchmark.pedantic(in_new_process, (PEAK.format(**paths, weight=weight),))
    peak, n_edges = map(int, printed.split())
    assert 0.999 * count < n_edges <= count
    note("peak bytes an edge", peak / count, at_most=60)
