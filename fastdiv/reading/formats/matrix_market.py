"""Read Matrix Market: a banner, a line of sizes, and the entries, with or without their places."""

import re

import numpy as np

from fastdiv.graph import direction
from fastdiv.reading.files import File
from fastdiv.reading.formats import Format
from fastdiv.reading.formats._counted import (
    check_entries,
    entry_values,
    numbered_ends,
    open_counted,
)
from fastdiv.reading.listing import Listing, numbered_nodes
from fastdiv.reading.read_options import Options

BANNER = re.compile(rb"\s*%+[ \t]*MatrixMarket([^\n]*)", re.IGNORECASE)


def _declared(listing: Listing, symmetric: bool) -> Listing:
    directed = False if symmetric else direction.of_matrix(listing.source, listing.target)
    return listing._replace(directed=directed)


def read_matrix_market(file: File, options: Options) -> Listing:
    banner = BANNER.match(file.data)
    kind = set(re.findall(r"[\w-]+", banner[1].decode().lower())) if banner else set()
    if odd := kind & {"complex", "hermitian", "skew-symmetric", "vector"}:
        raise file.error(f"a {min(odd)} matrix is no undirected graph; save real weights", 1)
    dense, half = "array" in kind, "symmetric" in kind
    expected = "rows columns" if dense else "rows columns entries"
    sizes, line, table = open_counted(file, options, expected)
    n = sizes[0]
    if n != sizes[1]:
        raise file.error(f"the matrix is {n:,} by {sizes[1]:,}; a graph needs a square one", line)
    file.note("Matrix Market")
    if dense:
        check_entries(table, n * (n + 1) // 2 if half else n * n, line, (1,))
        nodes = numbered_nodes(file, n, line)
        target, source = np.triu_indices(n) if half else np.divmod(np.arange(n * n), n)
    else:
        check_entries(table, sizes[2], line, (2, 3))
        nodes, source, target = numbered_ends(table, n, line)
        if len(table.names) == 2:
            return _declared(Listing(nodes, source, target, None, table.where), half)
    values = entry_values(table, len(table.names) - 1, options)
    kept = np.flatnonzero(values)
    if not dense and kept.size < values.size:
        file.note(f"entries of 0, which are no edges: {values.size - kept.size:,}")
    weights = None if options.weight is None else values[kept]
    listing = Listing(nodes, source[kept], target[kept], weights, lambda e: table.where(kept[e]))
    return _declared(listing, half)


FORMAT = Format(("mtx",), read_matrix_market, BANNER, (".mtx",), takes=())
