"""The default solver beside the last release: in turns, on two threads, with three seeds."""

import os
import shutil
from statistics import mean

import pytest

from benchmarks.release import ROOT, interpreter, release_folder
from benchmarks.timing import seconds

SEEDS = (0, 1, 2)
NOISE = 2e-5  # Another seed moves a value by about this fraction.

SET_UP = """
import time
from functools import cache
from benchmarks.reference import for_mode, graph
from benchmarks.timing import peak_bytes

@cache
def network(name, kind):
    return for_mode(graph(name), "continuous" if kind == "continuous" else "flip")

def solve(name, kind, percent, seed):
    net = network(name, kind)
    k = int(net.n_nodes * percent / 100)
    options = {"continuous": {"mode": kind}, "quotas": {"quota": "50%"}}.get(kind, {})
    began = time.perf_counter()
    result = fd.solve(net, k - k % 2 * (kind == "quotas"), seed=seed, threads=2, **options)
    return time.perf_counter() - began, result.cut, result.gap, result.optimal
"""

FASTER = [
    ("facebook", "flip", 1, 2),
    ("facebook", "flip", 3, 1.5),
    ("facebook", "flip", 10, 1.3),
    ("github", "flip", 3, 5),
    ("github", "flip", 10, 1.8),
    ("twitter", "flip", 5, 2),
    ("twitter", "flip", 10, 1.2),
    ("github", "quotas", 1, 5),
    ("facebook", "quotas", 1, 2),
    ("facebook", "continuous", 3, 1.5),
    ("twitter", "continuous", 3, 1.5),
    ("facebook-5", "flip", 1, 1.5),
    ("facebook-5", "flip", 3, 1.5),
    ("blogs", "flip", 10, 0),
]
PRESOLVED = [
    *(
        (name, "flip", percent)
        for name in ("blogs", "debate", "retweets")
        for percent in (0.1, 1, 3)
    ),
    *((name, kind, 0.1) for name in ("github", "facebook") for kind in ("flip", "continuous")),
    *(("twitter", "flip", percent) for percent in (0.1, 1, 3)),
    ("twitter", "continuous", 1),
    ("github", "flip", 1),
    ("lastfm", "flip", 1),
]
NEW_PROOFS = {("github", "flip", 3), ("blogs", "flip", 10)}


@pytest.fixture(scope="module")
def both():
    with interpreter(release_folder()) as old, interpreter(ROOT) as new:
        for run in old, new:
            run(SET_UP)
        yield old, new


@pytest.mark.parametrize(
    ("name", "kind", "percent", "target"), [*FASTER, *((*case, 1) for case in PRESOLVED)]
)
def test_a_solve(benchmark, note, dataset, both, name, kind, percent, target):
    dataset(name)
    call = f"solve({name!r}, {kind!r}, {percent}, {{}})"
    for run in both:  # This loads the graph and the kernels.
        run(call.format(0))
    peaks = [run(f"answer = peak_bytes(lambda: {call.format(0)})") for run in both]

    def in_turns(seed):
        turns = [[run(f"answer = {call.format(seed)}") for run in both]]
        while sum(old[0] for old, _ in turns) < 1:
            turns.append([run(f"answer = {call.format(seed)}") for run in both])
        return [min(own) for own in zip(*turns, strict=True)]

    runs = benchmark.pedantic(lambda: [in_turns(seed) for seed in SEEDS])
    old, new = (
        [mean(column) for column in zip(*own, strict=True)] for own in zip(*runs, strict=True)
    )
    note("seconds", new[0])
    note("times as fast", round(old[0] / new[0], 2), at_least=target)
    note("ppm more value", round(1e6 * (new[1] / old[1] - 1)), at_least=-1e6 * NOISE)
    note("gap %", round(100 * new[2], 4), at_most=round(100 * max(1.1 * old[2], 1e-4), 4))
    note("proved", new[3], at_least=1 if (name, kind, percent) in NEW_PROOFS else old[3])
    note("of its peak memory", round(peaks[1] / peaks[0], 2), at_most=1)


def test_compiling_for_a_large_solve(benchmark, note, tmp_path):
    def first_solve(folder):
        shutil.rmtree(cache := tmp_path / "cache", ignore_errors=True)
        with interpreter(folder, os.environ | {"NUMBA_CACHE_DIR": str(cache)}) as run:
            solving = "fd.solve(fd.datasets.synthetic('elections'), '5%', gap=1e-4)"
            return seconds(lambda: run(solving)) - seconds(lambda: run(solving))

    turns = benchmark.pedantic(
        lambda: [[*map(first_solve, (release_folder(), ROOT))] for _ in "ab"]
    )
    old, new = map(min, zip(*turns, strict=True))
    note("seconds", new)
    note("of its time", new / old, at_most=1)


def test_a_round_in_parts_with_every_node_open(benchmark, note, tmp_path):
    """Synthetic: 200 million edges, on two worker processes. It takes 10 GB of disk."""
    code = f"""
from pathlib import Path
from benchmarks import edge_files, large_run
folder = Path({str(tmp_path)!r})
with large_run.cluster(folder / "dask") as client:
    if not (folder / "parts").exists():
        edge_files.write(folder, 200_000_000, 10_000_000, 62)
        inputs = dict(nodes=folder / "nodes.parquet", executor=client)
        fd.partition(folder / "edges", folder / "parts", **inputs)
    answer = [large_run.rounds(fd.load(folder / "parts"), client) for _ in range(2)][-1]
"""

    def rounds(folder):
        with interpreter(folder) as run:
            return run(code)

    try:
        old, new = benchmark.pedantic(lambda: [*map(rounds, (release_folder(), ROOT))])
    finally:
        shutil.rmtree(tmp_path)
    note("seconds", new["full round s"])
    note("plain reads", new["full round s"] / new["plain read s"])
    note("times as fast", old["full round s"] / new["full round s"], at_least=2)
