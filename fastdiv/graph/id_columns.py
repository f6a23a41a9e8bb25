"""Number the ends of edges that come as arrays, lists or Series, if all their ids are alike."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from fastdiv.graph.id_table import Column, IdTable, by_first_mention, relabel
from fastdiv.kernels.arrays import Array

_STEP = 2**20  # Python's strings are converted this many at a time.


def _as_text(values: Any) -> Column | None:
    """Return ids as Arrow's text, or None unless each one is a plain string."""
    objects = type(values) is np.ndarray or hasattr(values, "iloc")
    objects = objects and values.ndim == 1 and values.dtype == object
    with suppress(pa.ArrowException, UnicodeError, TypeError):
        if objects or isinstance(values, list | tuple):
            cells = np.asarray(values) if objects else values
            if not len(cells) or type(cells[0]) is not str or set(map(type, cells)) != {str}:
                return None
            steps = (cells[at : at + _STEP] for at in range(0, len(cells), _STEP))
            return pa.chunked_array([pa.array(step, pa.large_string()) for step in steps])
        if hasattr(values, "iloc") and values.ndim == 1 and values.dtype.kind == "O":
            values = pa.array(values)
        elif not hasattr(values, "iloc") and hasattr(values, "__arrow_c_stream__"):
            values = pa.chunked_array(values)
        if isinstance(values, Column) and not values.null_count:
            kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
            if kind in (pa.string(), pa.large_string(), pa.string_view()):
                text = values if values.type == pa.string() else values.cast(pa.large_string())
                return None if text.null_count else text
    return None


def _as_integers(values: Any) -> Column | None:
    """Return ids as Arrow's integers, or None unless they are an array of those that fit int64."""
    if type(values) is not np.ndarray and not hasattr(values, "to_numpy"):
        return None
    ids = np.asarray(values)
    if ids.ndim != 1 or ids.dtype.kind not in "iu" or not ids.dtype.isnative:
        return None
    return pa.array(ids) if ids.dtype != np.uint64 or ids.max(initial=0) < 2**63 else None


def index_columns(
    source: object, target: object, integers: bool
) -> tuple[Array, Array, Array] | None:
    """Return the distinct ids, and both ends as places among them. Text comes as it first appears.

    With `integers`, those are taken too, and rise. Other ids and unequal lengths give None.
    """
    text = (first := _as_text(source)) is not None
    if not text and (not integers or (first := _as_integers(source)) is None):
        return None
    second = (_as_text if text else _as_integers)(target)
    if first is None or second is None or len(first) != len(second):
        return None
    ends = (table := IdTable(text)).add(first, second)
    ids = np.asarray(table.ids)
    del table, first, second
    order = by_first_mention(ids.size, ends[0], ends[1], by_row=True) if text else np.argsort(ids)
    places = np.empty(ids.size, np.int32)
    places[order] = np.arange(ids.size)
    relabel(places, *ends)
    return ids[order], ends[0], ends[1]
