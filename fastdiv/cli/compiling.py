"""Compile every kernel ahead, by solving small synthetic problems that reach each of them."""

import tempfile
import time
from pathlib import Path

import numpy as np

import fastdiv as fd
from fastdiv.graph.feeds import FEW_ENTRIES
from fastdiv.graph.id_table import FEW_IDS
from fastdiv.kernels import cache


def _solve_in_parts(net: fd.Network) -> None:
    import pandas as pd

    entries = net.to_scipy().tocoo()
    edges = {"source": entries.row, "target": entries.col, "weight": entries.data}
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame(edges)
        fd.solve(fd.partition(table, folder, exposure=net.exposure, sides=net.sides), 5)


def _solve_with_sides(net: fd.Network) -> None:
    sided = net.replace(exposure=np.arange(net.n_nodes) % 3, sides="all", acceptance=0.5)
    fd.solve(sided, net.n_nodes, gap=0.01).explain()
    larger = fd.datasets.synthetic(n_nodes=5000, n_edges=300_000)  # Only large graphs are screened.
    fd.solve(larger.replace(exposure=np.arange(5000) % 10, sides="all"), 100, gap=0.01)
    fd.solve(sided, 5, method="s-greedy", include=[0])
    fd.solve(sided, 5, method="i-greedy")
    fd.upper_bound(sided, 40, method="low-rank")
    fd.solve(fd.Network(np.tri(6), np.arange(6) % 3, sides="all"), 2)
    _solve_in_parts(sided)


def _solve_for_balance(net: fd.Network) -> None:
    leaves = np.arange(1, 6000)  # The hub reads them all, so their pairs are too many to write out.
    star = fd.Network.from_edges(0 * leaves, leaves, np.arange(6000) % 5 > 0, feed="source")
    for each in star, net.replace(exposure=np.arange(net.n_nodes) % 3, sides="all"):
        fd.solve(each, 50, objective="balance", gap=0.001).explain()
        fd.solve(each, 50, objective="balance", method="i-greedy")
        fd.cheapest(each, 0.8, objective="balance", method="s-greedy").measures(opinions=True)


def _number_many_ids() -> None:
    numbers = np.arange(FEW_IDS) % 100
    for ids in numbers, numbers.astype(str).tolist():
        fd.Network.from_edges(ids, ids[::-1], 1)


def _scale_many_feeds() -> None:
    nodes = np.arange(FEW_ENTRIES)
    fd.Network.from_edges(nodes[1:], nodes[:-1], 1, feed="source")
    fd.Network.from_edges(nodes[1:], nodes[:-1], 1, feed="both")


def compile_all() -> None:
    began = time.perf_counter()
    plain = fd.datasets.synthetic(n_nodes=400, n_edges=2000)
    rich = fd.Network(plain.to_scipy() * 1.5, plain.exposure / 2)
    one_way = fd.Network(np.tri(12), 1)
    with tempfile.TemporaryDirectory() as folder:
        rich.save(Path(folder) / "net.fdv")
        fd.load(Path(folder) / "net.fdv").largest_component()
    fd.sweep(plain, [80, 400])
    fd.solve(fd.datasets.load("karate"), 34)
    fd.solve(fd.datasets.synthetic(n_nodes=2000), 20, quota="50%").explain()
    fd.solve(fd.Network(np.kron(np.eye(2), np.tri(20)), 1), 40)
    fd.solve(plain, 5, method="s-greedy")
    fd.solve(rich, 60, mode="continuous", gap=0.01)
    fd.solve(rich, 400, mode="continuous", gap=0.1)
    fd.upper_bound(rich, 5, method="rows")
    fd.cheapest(one_way, 100)
    dense = fd.Network(np.random.default_rng(0).random((60, 60)) < 0.3, 1)
    fd.solve(dense, 60, method="exact", gap=0.002)
    fd.solve(one_way, 5, method="exact", backend="cp-sat")
    _solve_with_sides(plain)
    _solve_for_balance(plain)
    _number_many_ids()
    _scale_many_feeds()
    _solve_in_parts(rich)
    where = cache.lasting_folder()
    kept = f"cached in {where}" if where else "not cached: set NUMBA_CACHE_DIR to a writable folder"
    print(f"The kernels are ready after {time.perf_counter() - began:.0f} s, and {kept}")
