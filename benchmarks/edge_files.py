"""Write a synthetic edge list of any size as Parquet files, one file at a time.

The graph is like `fd.datasets.synthetic`: two communities, with heavy-tailed degrees. Its edges are
drawn independently, so they come in random order, and a few are repeats or loops.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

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


def write(folder, edges, nodes, id_bits=62):
    """Write `edges/` and `nodes.parquet`, and return the bytes of the edges."""
    (Path(folder) / "edges").mkdir(parents=True)
    rng, plain = np.random.default_rng(0), {"use_dictionary": False, "compression": "none"}
    for number, start in enumerate(range(0, edges, FILE_EDGES)):
        count = min(FILE_EDGES, edges - start)
        positive = rng.random(count) < POSITIVE
        sides = {"source": positive, "target": positive ^ (rng.random(count) < ACROSS)}
        ends = {name: scrambled(_ends(rng, side, nodes), id_bits) for name, side in sides.items()}
        pq.write_table(pa.table(ends), f"{folder}/edges/part-{number:05}.parquet", **plain)
    order = rng.permutation(nodes)
    side = np.where(order < int(POSITIVE * nodes), 1, -1).astype(np.int8)
    pq.write_table(
        pa.table({"id": scrambled(order, id_bits), "side": side}), f"{folder}/nodes.parquet"
    )
    return sum(path.stat().st_size for path in Path(folder).glob("edges/*"))
