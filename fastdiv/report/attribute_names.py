"""Put the user's attributes beside the library's own columns."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Ints
from fastdiv.kernels.fork_guard import load

if TYPE_CHECKING:
    import pandas as pd


def free_names(names: Collection[str], taken: Collection[str]) -> dict[str, str]:
    """Map each attribute's name to the one that it has beside the `taken` names.

    A name that is taken gets the prefix "attribute_", so that neither column is lost.
    """
    renamed: dict[str, str] = {}
    for name in names:
        free = name
        while free in taken or free in renamed.values() or (free != name and free in names):
            free = f"attribute_{free}"
        renamed[name] = free
    return renamed


def with_attributes(table: "pd.DataFrame", net: NetworkData, nodes: Ints) -> "pd.DataFrame":
    """Return a table whose rows stand for `nodes`, with their attributes as further columns."""
    if net.attributes is None:
        return table
    names = free_names(list(net.attributes), list(table))
    attributes = net.attributes.take(nodes).rename(columns=names).set_axis(table.index)
    return load("pandas").concat([table, attributes], axis=1)
