"""Check node ids, and put values that are given for each node into node order."""

from collections.abc import Callable, Iterable, Mapping, Sized
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeGuard, cast

import numpy as np
from numpy.typing import DTypeLike

from fastdiv.errors import InputError, examples, show, warn
from fastdiv.graph.numbers import Where, as_vector, is_number, refuse
from fastdiv.kernels.arrays import Array, Ints
from fastdiv.runtime.cores import local_team

if TYPE_CHECKING:
    import pandas as pd

Attributes = Callable[[str, str], list[object]]
"""Returns a node attribute for every node, given the argument's name and the attribute's name."""

Indexed = tuple[Array, Array, Array]
"""The node ids of an edge list, and the positions among them of its sources and its targets."""

# `locate` uses a table indexed by id, which is faster than hashing, if the table stays small.
_SLOTS_PER_NODE, _FREE_SLOTS = 8, 1024
MANY_EDGES = 2**17  # Fewer are numbered sooner than Arrow is imported.


def exact_below(kind: DTypeLike) -> float:
    """Return the size from which a type of float cannot hold every integer."""
    return 2.0 ** min(np.finfo(np.dtype(kind).name).nmant + 1, 53)


def as_ids(values: object, name: str) -> Array:
    """Return ids as an integer array if all are integers that fit int64, or else as objects."""
    ids = as_vector(values, name)
    if ids.dtype.kind == "f":
        rule = "floats cannot hold ids exactly; pass integers or text"
        refuse(name, ids, ~(np.abs(ids) < exact_below(ids.dtype)), lambda i: f"position {i}", rule)
        if (ids == np.rint(ids)).all():
            return ids.astype(np.int64)
    if ids.dtype.kind in "iu" and (
        ids.dtype != np.uint64 or ids.max(initial=0) <= np.iinfo(np.int64).max
    ):
        return ids.astype(np.int64) if ids.dtype == np.uint64 else ids
    return as_vector(ids.tolist(), name)


def own_ids(values: object, name: str) -> Array:
    """Return a copy of the ids as a Network keeps them: as int64 or as objects."""
    ids = as_ids(values, name)
    return ids.astype(object if ids.dtype == object else np.int64)


def at_node(nodes: Array) -> Where:
    """Return a function that names the node at a position, for error messages."""
    return lambda i: f"node {show(nodes[i])}"


def is_dask_table(values: object) -> TypeGuard[Any]:
    """Return whether an object is a DataFrame or a Series of Dask, without importing Dask."""
    return hasattr(type(values), "to_delayed") and hasattr(type(values), "dtypes")


def is_keyed(values: object) -> bool:
    """Return whether values come with their node ids, as in a mapping or a pandas Series."""
    labelled = hasattr(values, "iloc") or is_dask_table(values)
    return isinstance(values, Mapping) or (labelled and getattr(values, "ndim", 0) == 1)


def split_keyed(values: object, name: str) -> tuple[Array, Array]:
    """Return the ids and the values of a mapping or a Series."""
    if isinstance(values, Mapping):
        return own_ids(list(values), name), as_vector(list(values.values()), name)
    values = values.compute() if is_dask_table(values) else values
    index = cast("pd.Series", values).index
    if index.has_duplicates:
        repeated = index[index.duplicated()].unique()
        raise InputError(f"{name} lists the nodes {examples(repeated)} twice; keep one value each")
    return own_ids(index, f"{name}'s index"), as_vector(values, name)


def locate(nodes: Array, ids: Array) -> Array:
    """Return the position of each id in `nodes`, which are distinct, or -1 if it is absent."""
    if not nodes.size or not ids.size:
        return np.full(ids.size, -1, np.int32)
    if object in (nodes.dtype, ids.dtype):
        table = {node: i for i, node in enumerate(nodes.tolist())}
        try:
            return np.fromiter((table.get(key, -1) for key in ids), np.int32, ids.size)
        except TypeError as error:
            raise InputError(f"node ids must be numbers, text or tuples ({error})") from error
    low, high = min(int(nodes.min()), int(ids.min())), max(int(nodes.max()), int(ids.max()))
    if low >= 0 and high < _SLOTS_PER_NODE * nodes.size + _FREE_SLOTS:
        lookup = np.full(high + 1, -1, np.int32)
        lookup[nodes] = np.arange(nodes.size, dtype=np.int32)
        return lookup[ids]
    import pyarrow as pa

    from fastdiv.graph.id_table import first_places

    with local_team():
        return first_places(pa.array(ids, pa.int64()), pa.array(nodes, pa.int64()))


def positions_of(given: object, nodes: Array, name: str = "nodes") -> Ints:
    """Return the sorted positions of the given ids. Unknown or repeated ids are an error."""
    if isinstance(given, str | bytes) or not np.iterable(given):
        raise InputError(f"{name}={show(given)} must be a list of node ids, as in [{show(given)}]")
    listed = cast(Array, given) if hasattr(given, "ndim") else list(given)
    if len(listed) and all(isinstance(node, bool | np.bool_) for node in listed):
        raise InputError(f"{name} must be node ids, not a mask; pass net.nodes[mask]")
    ids = as_ids(listed, name)
    places = locate(nodes, ids)
    if (unknown := ids[places < 0]).size:
        raise InputError(
            f"{name} has {unknown.size:,} ids that are not in the network: {examples(unknown)}. "
            f"The network's ids include {examples(nodes, 3)}"
        )
    distinct, counts = np.unique(places, return_counts=True)
    if (repeated := nodes[distinct[counts > 1]]).size:
        raise InputError(f"{name} lists {examples(repeated)} more than once; keep one of each")
    return distinct.astype(np.int64)


def _missing_values(name: str, ids: Iterable[object], count: int, known: Array) -> InputError:
    """Return the error for a mapping or Series that has no value for `count` of the nodes."""
    return InputError(
        f"{name} has no value for {count:,} of the nodes: {examples(ids)}. "
        f"It has values for {examples(known, 3) or 'no node'}; add the others"
    )


def by_node(values: object, name: str, nodes: Array, attributes: Attributes | None = None) -> Array:
    """Convert a per-node argument to an array in node order. It may be the caller's own array.

    `values` is a sequence in node order, a mapping or Series by id, the name of a node attribute,
    or one number for all nodes.
    """
    if isinstance(values, str):
        if attributes is None:
            raise InputError(
                f"{name}={values!r} names a node attribute, but only networkx and igraph graphs "
                "have those; pass the values"
            )
        values = attributes(name, values)
    elif is_number(values):
        return np.full(nodes.size, float(values))
    elif is_keyed(values):
        keys, column = split_keyed(values, name)
        places = locate(keys, nodes)
        if (absent := nodes[places < 0]).size:
            raise _missing_values(name, absent, absent.size, keys)
        return column[places]
    vector = as_vector(values, name)
    if vector.size != nodes.size:
        raise InputError(f"{name} has {vector.size:,} values for {nodes.size:,} nodes")
    return vector


def _order_matters(values: object, name: str, nodes: Array) -> bool:
    """Return whether values in node order would mean something else if they went by node id.

    That is the case when the ids are 0 to n - 1 in another order, and the two readings differ.
    """
    if values is None or isinstance(values, str) or is_number(values) or is_keyed(values):
        return False
    vector = as_vector(values, name)
    counted = nodes.dtype != object and (nodes.min(), nodes.max()) == (0, nodes.size - 1)
    return counted and not np.array_equal(vector[nodes], vector)


def check_order(values: object, name: str, nodes: Array) -> None:
    """Raise if values that come with a graph may go by its order of nodes or by their ids."""
    if _order_matters(values, name, nodes):
        raise InputError(
            f"{name} may go by id, or follow the graph's node order, {examples(nodes, 5)}. Pass "
            f"dict(enumerate({name})) if {name}[i] belongs to the node i, and else "
            f"dict(zip(ids, {name})) with the ids in that order"
        )


def mention_order(values: object, name: str, nodes: Array) -> None:
    """Say that an array follows `net.nodes`, as all of a network's do, if ids might be meant."""
    if _order_matters(values, name, nodes):
        warn(
            f"{name} is taken in the network's node order, {examples(nodes, 5)}, and not by id. "
            f"If {name}[i] belongs to the node i, pass dict(enumerate({name}))."
        )


def _refuse_mixed_types(ids: list[object]) -> None:
    """Raise InputError if an id occurs both as a number and as text, like 1 and "1".

    This happens when two columns are read with different types, and would double the nodes.
    """
    texts = {i for i in ids if isinstance(i, str)}
    for i in ids if 0 < len(texts) < len(ids) else ():
        if is_number(i) and str(i) in texts:
            raise InputError(
                f'the edges have both the number {i} and the text "{i}" as ids; give source and '
                "target one type, with astype(str) or the like"
            )


def _all_ids(source: Array, target: Array) -> Array:
    """Return the distinct ids of the edges: integers sorted, others as they first appear."""
    if object not in (source.dtype, target.dtype):
        return np.union1d(np.unique(source), np.unique(target)).astype(np.int64)
    try:
        ids = list(dict.fromkeys(chain.from_iterable(zip(source, target, strict=True))))
    except TypeError as error:
        raise InputError(f"node ids must be numbers, text or tuples ({error})") from error
    if any(i is None or type(i).__name__ == "NAType" or i != i for i in ids):
        raise InputError("source or target has a missing id; drop those rows or fill them")
    _refuse_mixed_types(ids)
    return own_ids([i.item() if isinstance(i, np.generic) else i for i in ids], "source")


def _index_many(source: object, target: object, exposure: object) -> Indexed | None:
    """Do `index_edges` with the reader's table of ids, or return None if that does not apply.

    Faulty arguments get None too, so that each fault is reported in one place.
    """
    keyed = is_keyed(exposure)
    sized = isinstance(source, list | tuple) or len(getattr(source, "shape", ())) == 1
    many = (sized or hasattr(source, "null_count")) and not is_dask_table(source)
    if not (many and len(cast(Sized, source)) >= MANY_EDGES and (keyed or is_number(exposure))):
        return None
    from fastdiv.graph.id_columns import index_columns
    from fastdiv.graph.id_table import relabel

    with local_team():
        if (found := index_columns(source, target, integers=not keyed)) is None or not keyed:
            return found
        nodes = split_keyed(exposure, "exposure")[0]
        if (places := locate(nodes, found[0])).min() < 0:
            return None
        relabel(places, *found[1:])
    return nodes, *found[1:]


def index_edges(source: object, target: object, exposure: object) -> Indexed:
    """Return the node ids of an edge list, and the positions of each edge's two ends.

    `exposure` decides the nodes: its keys, 0 to n - 1 for an array, or else the ids in use.
    """
    if (indexed := _index_many(source, target, exposure)) is not None:
        return indexed
    ends = as_ids(source, "source"), as_ids(target, "target")
    if ends[0].size != ends[1].size:
        raise InputError(f"source has {ends[0].size:,} ids but target has {ends[1].size:,}")
    if is_keyed(exposure):
        nodes = split_keyed(exposure, "exposure")[0]
    elif is_number(exposure) or isinstance(exposure, str):
        nodes = _all_ids(*ends)
    else:
        n = as_vector(exposure, "exposure").size
        for name, ids in zip(("source", "target"), ends, strict=True):
            if ids.size and (ids.dtype == object or ids.min() < 0 or ids.max() >= n):
                stray = next((i for i in ids if not is_number(i) or not 0 <= i < n), ids[0])
                raise InputError(
                    f"{name} has the id {show(stray)}, but an exposure array of length {n:,} "
                    f"covers the ids 0 to {n - 1:,}; pass exposure as a mapping or Series by id"
                )
        return (
            np.arange(n),
            ends[0].astype(np.int32, copy=False),
            ends[1].astype(np.int32, copy=False),
        )
    first, second = locate(nodes, ends[0]), locate(nodes, ends[1])
    if min(first.min(initial=0), second.min(initial=0)) < 0:
        absent = dict.fromkeys([*ends[0][first < 0].tolist(), *ends[1][second < 0].tolist()])
        _refuse_mixed_types([*nodes.tolist(), *absent])
        raise _missing_values("exposure", absent, len(absent), nodes)
    return nodes, first, second
