"""Write a synthetic edge list of any size, a few million edges at a time.

The graph is like `fd.datasets.synthetic`: two communities, with heavy-tailed degrees. Its edges are
drawn independently, so they come in random order, and a few are repeats or loops.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

FILE_EDGES = 4_000_000
POSITIVE, ACROSS, TAIL = 0.41, 0.063, 0.6  # as in the twitter stand-in


def scrambled(numbers, bits):
    """Map numbers one to one to ids of that many bits, in which no order is left."""
    mask = np.uint64(2**bits - 1)
    ids = numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) & mask
    return (ids ^ ids >> np.uint64(bits // 2)).astype(np.int64 if bits > 31 else np.int32)


def _ends(rng, positive, nodes):
    split = int(POSITIVE * nodes)
    size = np.where(positive, split, nodes - split)
    rank = (1 + rng.random(size.size) * ((size + 1.0) ** (1 - TAIL) - 1)) ** (1 / (1 - TAIL))
    return np.minimum(rank.astype(np.int64), size) - 1 + np.where(positive, 0, split)


def _pieces(rng, edges, nodes):
    """Yield the two ends of the edges, as numbers of nodes."""
    for start in range(0, edges, FILE_EDGES):
        count = min(FILE_EDGES, edges - start)
        positive = rng.random(count) < POSITIVE
        sides = {"source": positive, "target": positive ^ (rng.random(count) < ACROSS)}
        yield {name: _ends(rng, side, nodes) for name, side in sides.items()}


def _sides(numbers):
    return np.where(numbers < int(POSITIVE * numbers.size), 1, -1).astype(np.int8)


def write(folder, edges, nodes, id_bits=62):
    """Write `edges/` and `nodes.parquet`, and return the bytes of the edges."""
    (Path(folder) / "edges").mkdir(parents=True)
    rng, plain = np.random.default_rng(0), {"use_dictionary": False, "compression": "none"}
    for number, piece in enumerate(_pieces(rng, edges, nodes)):
        ends = {name: scrambled(numbers, id_bits) for name, numbers in piece.items()}
        pq.write_table(pa.table(ends), f"{folder}/edges/part-{number:05}.parquet", **plain)
    order = rng.permutation(nodes)
    table = pa.table({"id": scrambled(order, id_bits), "side": _sides(order)})
    pq.write_table(table, f"{folder}/nodes.parquet")
    return sum(path.stat().st_size for path in Path(folder).glob("edges/*"))


class Form(NamedTuple):
    """How one file holds an edge list."""

    ids: str  # "counted" from 0, "long" integers of 60 bits, or "text" of about 13 characters
    suffix: str
    extra: str = ""  # "weighted" or "quoted"

    def __str__(self):
        return "-".join(filter(None, self))


def _save(path, tables, quoted):
    with ExitStack() as stack:
        file, writer = stack.enter_context(open(path, "wb")), None
        for table in tables:
            if writer is None and path.suffix == ".csv":
                file.write(",".join(table.column_names).encode() + b"\n")
                style = "needed" if quoted else "none"
                options = csv.WriteOptions(include_header=False, quoting_style=style)
                writer = stack.enter_context(
                    csv.CSVWriter(file, table.schema, write_options=options)
                )
            writer = writer or stack.enter_context(pq.ParquetWriter(file, table.schema))
            writer.write_table(table)


def write_form(folder, form, edges, nodes):
    """Write one file of edges and one of nodes, and return their paths."""
    rng = np.random.default_rng(0)
    order, ids = rng.permutation(nodes), pa.array(rng.permutation(nodes))
    if form.ids == "long":
        ids = pa.array(scrambled(np.asarray(ids), 60))
    elif form.ids == "text":
        digits = pa.array(scrambled(np.asarray(ids), 30)).cast(pa.string())
        ids = pc.binary_join_element_wise("user", digits, "")

    def table(piece):
        columns = {name: ids.take(numbers) for name, numbers in piece.items()}
        if form.extra == "weighted":  # A pair that is repeated has the same weight again.
            columns["weight"] = (1 + (piece["source"] + piece["target"]) % 997) / 100
        return pa.table(columns)

    paths = [Path(folder) / f"{form}-{name}.{form.suffix}" for name in ("edges", "nodes")]
    _save(paths[0], map(table, _pieces(rng, edges, nodes)), form.extra == "quoted")
    order = np.argsort(ids) if form.ids == "counted" else order
    listed = pa.table({"id": ids.take(order), "side": _sides(order)})
    _save(paths[1], [listed], form.extra == "quoted")
    return paths
