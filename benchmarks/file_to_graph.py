"""Time one way from an edge file to a graph, and print its figures as JSON.

    python -m benchmarks.file_to_graph WAY EDGES NODES FOLDER

It times the first call of a process, which is what a user waits for. The peak memory is read from
/proc, so this runs on Linux.
"""

import json
import sys
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import scipy.sparse as sp
from pyarrow import csv

import fastdiv as fd
from benchmarks.large_run import cluster, peak_gb


def parse(path):
    return (csv.read_csv if path.suffix == ".csv" else pq.read_table)(path)


def by_duckdb(edges, nodes):
    """Join the edges to the rows of the nodes table, and make the symmetric matrix with SciPy."""
    import duckdb

    database = duckdb.connect()
    database.sql("set enable_progress_bar = false")
    database.sql(f"create table n as select id, (row_number() over () - 1)::int i from '{nodes}'")
    weighted = "weight" in database.sql(f"from '{edges}'").columns
    found = database.sql(
        f"select s.i u, t.i v{', weight' * weighted} from '{edges}' e "
        "join n s on s.id = e.source join n t on t.id = e.target where s.i != t.i"
    ).fetchnumpy()
    size = database.sql("select count(*) from n").fetchall()[0][0]
    values = found["weight"] if weighted else np.ones(found["u"].size, bool)
    half = sp.csr_array((values, (found["u"], found["v"])), shape=(size, size))
    return half.maximum(half.T).nnz // 2


def prepare(way, edges, nodes, folder, stack):
    """Return the call to time, which gives the number of edges."""
    if way in ("parse", "second parse"):
        if way != "parse":  # Arrow keeps the first one's memory, and need not ask the system again.
            parse(edges)
        return lambda: len(parse(edges))
    if way == "duckdb":
        return partial(by_duckdb, edges, nodes)
    if way == "alone":  # without the nodes table
        return lambda: fd.read(edges, exposure=1).n_edges
    if way in ("frame", "from_edges"):
        frame, people = (parse(path).to_pandas() for path in (edges, nodes))
        if way == "frame":
            return lambda: fd.read(frame, nodes=people).n_edges
        given = frame.source, frame.target, people.set_index("id").side
        return lambda: fd.Network.from_edges(*given, weight=frame.get("weight")).n_edges
    if way in ("partition", "cluster"):
        client = stack.enter_context(cluster(folder / "dask")) if way == "cluster" else None
        options = {"nodes": nodes, "executor": client, "threads": 2}
        return lambda: fd.partition(edges, folder / "parts", **options).n_edges
    if way == "plan":
        return lambda: fd.solve(fd.read(edges, nodes=nodes), "1%").optimal
    return lambda: fd.read(edges, nodes=nodes).n_edges


def main(way, *paths):
    fd.read(pd.DataFrame({"from": [1], "to": [2]}), exposure=1)  # This loads the libraries.
    with ExitStack() as stack:
        call = prepare(way, *map(Path, paths), stack)
        peak_gb()
        before, began = peak_gb(), time.perf_counter()
        result, seconds = int(call()), time.perf_counter() - began
        print(json.dumps([seconds, peak_gb() - before, result]))


if __name__ == "__main__":
    main(*sys.argv[1:])
