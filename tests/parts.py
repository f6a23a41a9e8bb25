"""Put a network into parts, by way of the public `partition`."""

import json
from pathlib import Path

import pandas as pd
import scipy.sparse as sp

import fastdiv as fd


def edge_table(net):
    upper = sp.triu(net.to_scipy()).tocoo()
    return pd.DataFrame({"source": upper.row, "target": upper.col, "weight": upper.data})


def in_parts(net, folder, part_size, **options):
    """The nodes of `net` must be 0 to n - 1."""
    values = {"cost": net.cost, "acceptance": net.acceptance, "max_shift": net.max_shift}
    labels = set(net.exposure.tolist())  # Two values would be taken for labels.
    sides = {value: value for value in labels} if len(labels) <= 2 else None
    stated = {"exposure": net.exposure, "sides": sides, "format": "edges", "na_values": []}
    return fd.partition(edge_table(net), folder, part_size=part_size, **values, **stated, **options)


def assert_same(big, net):
    """The two networks have the same nodes in the same order, and exactly the same numbers."""
    assert big.nodes.tolist() == net.nodes.tolist()
    for name in "exposure", "cost", "acceptance", "max_shift":
        assert getattr(big, name).tolist() == getattr(net, name).tolist()
    assert (big.to_network().to_scipy() != net.to_scipy()).nnz == 0
    assert (big.n_edges, fd.diversity(big)) == (net.n_edges, fd.diversity(net))
    assert big.attributes.equals(net.attributes)


def described(folder):
    """Return a folder's manifest without what is drawn anew in each run."""
    fields = json.loads((Path(folder) / "manifest.json").read_text())
    return fields | {"generation": None, "crc32": None}


def files_of(folder):
    """Return the subfolder that a folder's manifest names."""
    return Path(folder) / json.loads((Path(folder) / "manifest.json").read_text())["generation"]
