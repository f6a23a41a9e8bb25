"""Partition and solve one synthetic graph on two worker processes, and print the figures as JSON.

    python -m benchmarks.large_run FOLDER EDGES NODES [--id-bits 62] [--no-cluster]

FOLDER needs about 55 bytes an edge with long ids, and 50 with short ones. Peak memory is read from
/proc, so this runs on Linux.
"""

import argparse
import json
import shutil
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import fastdiv as fd
from benchmarks import edge_files
from benchmarks.timing import in_new_process, seconds
from fastdiv.kernels.peel import RISE, no_shifts
from fastdiv.network import data_of
from fastdiv.partitioned.network import passes_on
from fastdiv.partitioned.runner import Runner


def cluster(folder):
    """Return a client of two worker processes with one thread each, on the loopback address."""
    from distributed import Client

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    return Client(
        n_workers=2, threads_per_worker=1, local_directory=str(folder), silence_logs=40, **loopback
    )


def peak_gb():
    """Return the most memory that this process has held since the last call."""
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    Path("/proc/self/clear_refs").write_text("5")
    return peak * 1024 / 1e9


def _size(path):
    return len(Path(path).read_bytes())


def rounds(net, client):
    """Return the seconds of a plain read of the parts, and of a first and a later round."""
    paths = [str(path) for path in Path(data_of(net).adjacency.folder.url).glob("*/part-*")]
    degree, figures = np.diff(data_of(net).adjacency.indptr), {}
    reading = lambda: sum(Runner(client, 2).map(_size, paths, ""))  # noqa: E731
    figures["plain read s"] = min(seconds(reading) for _ in range(2))
    with passes_on(net, client, 2) as (bound, _):
        # A first round has every node open. A later one has the 2% of highest degree.
        for name, marked in ("full", degree >= 0), ("later", degree > np.quantile(degree, 0.98)):
            shifts = no_shifts(degree.size)
            shifts[marked, RISE] = 2
            sums = data_of(bound).adjacency.neighbour_shifts
            figures[f"{name} round s"] = seconds(lambda: sums(np.flatnonzero(marked), shifts))  # noqa: B023
    return figures


def measure(folder, edges, nodes, id_bits, client):
    figures, free, done = {}, [shutil.disk_usage(folder).free], threading.Event()

    def timed(name, call):
        peak_gb()
        began = time.perf_counter()
        value = call()
        figures[f"{name} s"], figures[f"{name} caller GB"] = time.perf_counter() - began, peak_gb()
        if client:
            figures[f"{name} worker GB"] = max(client.run(peak_gb).values())
        return value

    def watch_disk():
        while not done.wait(1):
            free.append(shutil.disk_usage(folder).free)

    threading.Thread(target=watch_disk, daemon=True).start()
    inputs = {"nodes": folder / "nodes.parquet", "executor": client, "threads": 2}
    net = timed("partition", lambda: fd.partition(folder / "edges", folder / "parts", **inputs))
    done.set()
    figures["scratch bytes an edge"] = (free[0] - min(free)) / edges
    figures["edges kept"], figures["parts"] = (
        net.n_edges,
        len(data_of(net).adjacency.manifest.parts),
    )
    for budget in "0.1%", "1%":
        result = timed(budget, lambda: fd.solve(net, budget, executor=client, threads=2))  # noqa: B023
        figures[f"{budget} gap %"], figures[f"{budget} proved"] = 100 * result.gap, result.optimal
        cores = [stage.edges for stage in result.stages if stage.edges < net.n_edges]
        figures[f"{budget} core edges"] = max(cores, default=net.n_edges)
        del result
    return figures | rounds(net, client)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("edges", type=int)
    parser.add_argument("nodes", type=int)
    parser.add_argument("--id-bits", type=int, default=62)
    parser.add_argument("--no-cluster", action="store_true")
    args = parser.parse_args()
    if not (
        args.folder / "nodes.parquet"
    ).exists():  # Another process, so as not to count its memory.
        arguments = str(args.folder), args.edges, args.nodes, args.id_bits
        in_new_process(f"from {edge_files.__name__} import write; write(*{arguments!r})")
    with ExitStack() as stack:
        client = None if args.no_cluster else stack.enter_context(cluster(args.folder / "dask"))
        print(json.dumps(measure(args.folder, args.edges, args.nodes, args.id_bits, client)))


if __name__ == "__main__":
    main()
