"""Graphs in parts, on two worker processes. The largest takes 10 GB of disk."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import fastdiv as fd
from benchmarks.edge_files import scrambled
from benchmarks.large_run import cluster
from benchmarks.timing import in_new_process, seconds

EDGES = [20_000_000, 200_000_000]
seconds_an_edge = {}


@pytest.fixture(scope="module", params=["facebook", "twitter"])
def both(request, dataset, tmp_path_factory):
    """A graph in memory and in parts, and the client of a local cluster."""
    net, folder = dataset(request.param), tmp_path_factory.mktemp("parts")
    ids, upper = scrambled(np.arange(net.n_nodes), 62), sp.triu(net.to_scipy()).tocoo()
    edges = pd.DataFrame({"source": ids[upper.row], "target": ids[upper.col]})
    edges = edges.sample(frac=1, random_state=0)
    for number in range(8):
        edges[number::8].to_parquet(folder / f"edges-{number}.parquet", index=False)
    nodes = pd.DataFrame({"id": ids, "side": net.exposure})
    with pytest.MonkeyPatch.context() as patch:
        for name in "OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS":
            patch.setenv(name, "2")  # The cluster would set them to 1 for all later benchmarks.
        with cluster(folder / "dask") as client:
            files = str(folder / "edges-*.parquet")
            yield net, fd.partition(files, folder / "parts", nodes=nodes, executor=client), client


@pytest.mark.parametrize("budget", ["0.1%", "1%"])
def test_beside_the_solve_in_memory(benchmark, note, both, budget):
    net, big, client = both
    expected, streamed = fd.solve(net, budget), fd.solve(big, budget)
    result = benchmark.pedantic(fd.solve, (big, budget), {"executor": client}, rounds=3)
    assert (result.selected, result.upper_bound) == (streamed.selected, streamed.upper_bound)
    note("of the value in memory", result.diversity / expected.diversity, at_least=1)
    note("proved", result.optimal, at_least=expected.optimal if budget == "0.1%" else -np.inf)
    note("gap %", 100 * result.gap, at_most=0.03)
    note("seconds", benchmark.stats["min"])
    note("without a cluster", min(seconds(lambda: fd.solve(big, budget)) for _ in range(3)))
    note("in memory", min(seconds(lambda: fd.solve(net, budget)) for _ in range(3)))


@pytest.mark.skipif(sys.platform != "linux", reason="peak memory is read from /proc")
@pytest.mark.parametrize("edges", EDGES)
def test_partitioning_and_solving(benchmark, note, tmp_path, edges):
    """With 20 edges a node, under 62-bit ids and in random order."""
    arguments = ["", str(tmp_path), str(edges), str(edges // 20)]
    code = f"import sys; from benchmarks.large_run import main; sys.argv = {arguments}; main()"
    try:
        figures = json.loads(benchmark.pedantic(in_new_process, (code,)))
    finally:
        shutil.rmtree(tmp_path)
    for name, value in figures.items():
        note(name, value, at_most=2 if name.endswith("GB") else np.inf)
    seconds_an_edge[edges] = (
        sum(figures[f"{step} s"] for step in ("partition", "0.1%", "1%")) / edges
    )
    if edges != EDGES[0] and EDGES[0] in seconds_an_edge:
        growth = seconds_an_edge[edges] / seconds_an_edge[EDGES[0]]
        note("time an edge, over that of the smallest", growth, at_most=1.3)
