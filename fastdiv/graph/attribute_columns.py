"""Put the user's own columns, which may have gaps, into node order."""

from collections import Counter
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, cast

import numpy as np

from fastdiv.errors import InputError, examples, show
from fastdiv.graph.foreign_graphs import Source
from fastdiv.graph.node_ids import Attributes, by_node, is_keyed, locate, mention_order, split_keyed
from fastdiv.kernels.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

_NULLABLE = {"integer": "Int64", "boolean": "boolean"}
_USAGE = "attributes must be a pandas DataFrame indexed by node id, a list of names or True, not {}"


def _loosely(node: object) -> str:
    return str(node).strip().casefold().removesuffix(".0").lstrip("@0")


def _rows_of(nodes: Array, keys: Array, name: str) -> Array:
    """Return each node's place in `keys`, or -1 if it has none.

    Nodes may be missing and keys may be spare. Raises if no id matches, or if a missing node is
    a spare key in another spelling.
    """
    rows = locate(keys, nodes)
    absent = nodes[rows < 0]
    if absent.size == nodes.size:
        raise InputError(
            f"{name} must go by node id, but none of its ids ({examples(keys, 3)}) is among the "
            f"network's ({examples(nodes, 3)}). For a table, call set_index on its column of ids"
        )
    if absent.size and keys.size > nodes.size - absent.size:
        spare = {_loosely(key): key for key in np.delete(keys, rows[rows >= 0]).tolist()}
        for node in absent.tolist():
            if _loosely(node) in spare:
                raise InputError(
                    f"{name} has nothing for the node {show(node)}, but has the id "
                    f"{show(spare[_loosely(node)])}, which is not in the network; spell them "
                    "alike, or delete that entry"
                )
    return rows


def column_by_node(values: object, name: str, nodes: Array) -> "pd.Series":
    """Return labels in node order. A node that a mapping or Series lacks gets a missing value."""
    import pandas as pd

    if not is_keyed(values):
        if not np.iterable(values):
            raise InputError(f"{name} must be an attribute's name, or have a value for each node")
        mention_order(values, name, nodes)
        column = by_node(values, name, nodes)
        return pd.Series(column, dtype=object if column.dtype == object else None)
    keys, column = split_keyed(values, name)
    rows = _rows_of(nodes, keys, name)
    series = values if isinstance(values, pd.Series) else pd.Series(column, dtype=object)
    if (rows < 0).any():
        series = series.astype(object)  # Otherwise a gap would turn integers into floats.
    return series.reset_index(drop=True).reindex(rows).reset_index(drop=True)


def _typed_column(values: list[object]) -> "pd.Series":
    """Return a column of the type that the values share. Integers and booleans may have gaps."""
    import pandas as pd

    objects = pd.Series(np.fromiter(values, object, len(values)), dtype=object)
    kind = pd.api.types.infer_dtype(objects, skipna=True)
    with suppress(OverflowError, TypeError, ValueError):  # Such values stay as they are.
        if kind in _NULLABLE and objects.hasnans:
            return objects.astype(_NULLABLE[kind])
        return objects.astype(float) if kind == "floating" else objects.infer_objects()
    return objects


def _as_table(columns: list[tuple[object, "pd.Series"]]) -> "pd.DataFrame | None":
    """Join columns in node order into a new table with text as names, or None if there are none."""
    import pandas as pd

    names = Counter(str(name) for name, _ in columns)
    if repeated := [name for name, count in names.items() if count > 1]:
        raise InputError(f"attributes has several columns named {examples(repeated)}; keep one")
    if not columns:
        return None
    return pd.DataFrame({str(name): column for name, column in columns}, copy=True)


def _from_frame(frame: "pd.DataFrame", nodes: Array) -> "pd.DataFrame | None":
    """Put the rows of a table that is indexed by node id into node order."""
    if not frame.shape[1]:
        return None
    rows = _rows_of(nodes, split_keyed(frame.iloc[:, 0], "attributes")[0], "attributes")
    has_gaps = bool((rows < 0).any())
    columns = []
    for name, column in frame.reset_index(drop=True).items():
        if has_gaps and isinstance(column.dtype, np.dtype) and column.dtype.kind in "biu":
            column = column.convert_dtypes()  # Otherwise a gap would turn integers into floats.
        columns.append((name, column.reindex(rows).reset_index(drop=True)))
    return _as_table(columns)


def chosen_names(given: object, known: Sequence[object]) -> list[object]:
    """Return the columns among `known` that `attributes` asks for by True, a name or a list."""
    if isinstance(given, bool | np.bool_):
        return list(known) if given else []
    if isinstance(given, str):
        given = [given]
    if is_keyed(given) or not np.iterable(given) or getattr(given, "ndim", 1) != 1:
        raise InputError(_USAGE.format(type(given).__name__))
    names = list(given)
    if not all(isinstance(name, Hashable) for name in names):
        raise InputError(_USAGE.format("a nested list"))
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"attributes= names {examples(unknown)}, but the nodes have {examples(known) or 'none'}"
        )
    return list(dict.fromkeys(names))


def as_attributes(
    given: object, nodes: Array, available: "Source | pd.DataFrame | None" = None
) -> "pd.DataFrame | None":
    """Return the table that the argument `attributes` asks for, or None if it has no columns.

    The table is new, has its rows in node order and has text as its columns' names. `available`
    is what names and True refer to: a graph object, or a table that is already in node order.
    """
    if given is None or given is False:
        return None
    import pandas as pd

    if isinstance(given, pd.DataFrame):
        return _from_frame(given, nodes)
    if isinstance(available, Source) and (read := available.attributes) is not None:
        names = chosen_names(given, available.attribute_names())
        return _as_table([(n, _typed_column(read("attributes", cast(str, n)))) for n in names])
    if available is None or isinstance(available, Source):
        if given is True or chosen_names(given, []):
            raise InputError(
                "attributes=True keeps the attributes that the nodes have, but these have none; "
                "pass a DataFrame that is indexed by node id"
            )
        return None
    return _as_table([(name, available[name]) for name in chosen_names(given, list(available))])


def reader_of(table: "pd.DataFrame | None", other: Attributes | None = None) -> Attributes | None:
    """Return a function that reads the column which an argument names, from `table` or `other`."""
    if table is None:
        return other

    def read(argument: str, name: str) -> list[object]:
        if name in table:
            return plain_values(table[name])
        if other is not None:
            return other(argument, name)
        raise InputError(
            f"{argument}={name!r} is not an attribute of the network, which has {examples(table)}"
        )

    return read


def plain_values(column: "pd.Series") -> list[object]:
    """Return a column as Python values, with None for every kind of missing value."""
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return [None if missing else value for value, missing in pairs]
