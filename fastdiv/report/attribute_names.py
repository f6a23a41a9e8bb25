"""Put the user's labels and attributes beside the library's own columns."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Array, Floats, Ints
from fastdiv.kernels.fork_guard import load

if TYPE_CHECKING:
    import pandas as pd


def exposure_columns(
    net: NetworkData, old: Floats, new: Floats
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the columns of the exposures, and of their names if labels became scores.

    An attribute that is called like a column of names keeps its place, as programs rely on it.
    """
    scale = net.scale
    shown = {"old_exposure": scale.shown(old), "new_exposure": scale.shown(new)}
    if scale.is_nominal or not scale.names:
        return shown, {}
    taken = () if net.attributes is None else net.attributes
    columns = {"old_side": old, "new_side": new}
    return shown, {name: scale.named(each) for name, each in columns.items() if name not in taken}


def as_frame(columns: Mapping[str, Array]) -> "pd.DataFrame":
    """Return a table whose columns keep their types. Arrow's text cannot hold every id or label."""
    pandas = load("pandas")
    return pandas.DataFrame({k: pandas.Series(v, dtype=v.dtype) for k, v in columns.items()})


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
