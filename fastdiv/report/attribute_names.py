"""Put the user's labels and attributes beside the library's own columns."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

from fastdiv.graph.network_data import NetworkData
from fastdiv.kernels.arrays import Array, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd


def exposure_columns(
    net: NetworkData, old: Floats, new: Floats
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Return the columns of the exposures, and of their names if labels became scores."""
    scale = net.scale
    shown = {"old_exposure": scale.shown(old), "new_exposure": scale.shown(new)}
    if scale.is_nominal or not scale.names:
        return shown, {}
    return shown, {"old_side": scale.named(old), "new_side": scale.named(new)}


def as_frame(columns: Mapping[str, Array]) -> "pd.DataFrame":
    """Return a table whose columns keep their types. Arrow's text cannot hold every id or label."""
    import pandas as pd

    return pd.DataFrame({k: pd.Series(v, dtype=v.dtype) for k, v in columns.items()})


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
    import pandas as pd

    if net.attributes is None:
        return table
    names = free_names(list(net.attributes), list(table))
    attributes = net.attributes.take(nodes).rename(columns=names).set_axis(table.index)
    return pd.concat([table, attributes], axis=1)
