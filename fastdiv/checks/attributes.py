"""Put the user's own columns, which may have gaps, into node order."""

from typing import TYPE_CHECKING

import numpy as np

from fastdiv.checks.nodes import by_node, check_order, is_keyed, locate, split_keyed
from fastdiv.errors import InputError, examples, warn
from fastdiv.fork_guard import load
from fastdiv.kernels.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


def _rows_of(nodes: Array, keys: Array, name: str) -> Array:
    """Return each node's place in `keys`, or -1 if it has none.

    Nodes may be missing and keys may be spare. Both at once suggest ids that are spelled in two
    ways, which gives a warning, or an error if no id matches.
    """
    rows = locate(keys, nodes)
    absent = nodes[rows < 0]
    if absent.size == nodes.size:
        raise InputError(
            f"{name} must go by node id, but none of its ids ({examples(keys, 3)}) is among the "
            f"network's ({examples(nodes, 3)}). For a table, call set_index on its column of ids"
        )
    if absent.size and keys.size > nodes.size - absent.size:
        spare = np.delete(keys, rows[rows >= 0])
        warn(
            f"{name} has nothing for {absent.size:,} nodes ({examples(absent, 3)}), and has "
            f"{spare.size:,} ids that are not in the network ({examples(spare, 3)}). Check that "
            "the ids are spelled alike."
        )
    return rows


def column_by_node(values: object, name: str, nodes: Array) -> "pd.Series":
    """Return labels in node order. A node that a mapping or Series lacks gets a missing value."""
    pandas = load("pandas")
    if not is_keyed(values):
        if not np.iterable(values):
            raise InputError(f"{name} must be an attribute's name, or have a value for each node")
        check_order(values, name, nodes)
        column = by_node(values, name, nodes)
        return pandas.Series(column, dtype=object if column.dtype == object else None)
    keys, column = split_keyed(values, name)
    rows = _rows_of(nodes, keys, name)
    series = values if isinstance(values, pandas.Series) else pandas.Series(column, dtype=object)
    if (rows < 0).any():
        series = series.astype(object)  # Otherwise a gap would turn integers into floats.
    return series.reset_index(drop=True).reindex(rows).reset_index(drop=True)
