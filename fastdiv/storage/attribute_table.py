"""Turn a network's attributes into bytes and back, with their types and without pickle.

Columns that have a pandas type go into one Arrow stream. Columns of Python objects, which may mix
types in a way that Arrow cannot hold, go into JSON.
"""

import json
from collections.abc import Callable, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from fastdiv.errors import InputError, show


class _Tag(NamedTuple):
    """A type that JSON lacks. A value of it is written as an object with the tag as its one key."""

    kind: type
    write: Callable[[Any], object]
    read: Callable[[Any], object]


_TAGS = {
    "tuple": _Tag(tuple, list, tuple),
    "set": _Tag(set, list, set),
    "array": _Tag(np.ndarray, np.ndarray.tolist, np.array),
    "dict": _Tag(dict, lambda value: [list(item) for item in value.items()], dict),
    "datetime": _Tag(datetime, lambda value: value.isoformat(), datetime.fromisoformat),
    "date": _Tag(date, date.isoformat, date.fromisoformat),
    "time": _Tag(time, time.isoformat, time.fromisoformat),
    "decimal": _Tag(Decimal, str, Decimal),
    "bytes": _Tag(bytes, bytes.hex, bytes.fromhex),
}


def _to_json(value: object) -> object:
    """Convert a cell to what JSON can hold, or raise TypeError."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.integer | np.floating | np.bool_):
        return value.item()
    if isinstance(value, list):
        return [_to_json(item) for item in value]
    if pd.isna(value) is True:
        return None
    if isinstance(value, pd.Interval):
        return {"interval": _to_json([value.left, value.right, value.closed])}
    for name, tag in _TAGS.items():
        if isinstance(value, tag.kind):
            return {name: _to_json(tag.write(value))}
    raise TypeError(f"it holds {show(value)}, of the type {type(value).__name__}")


def _from_json(tagged: dict[str, Any]) -> object:
    """Convert an object that `_to_json` wrote back to the value that it stands for."""
    ((name, content),) = tagged.items()
    return pd.Interval(*content) if name == "interval" else _TAGS[name].read(content)


def _to_stream(columns: Mapping[str, pd.Series]) -> bytes:
    frame = pd.DataFrame(columns)
    table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def _from_stream(stream: bytes) -> pd.DataFrame:
    table = pa.ipc.open_stream(stream).read_all()
    table.validate(full=True)
    return table.to_pandas(use_threads=False).reset_index(drop=True)


def _split(column: pd.Series) -> tuple[pd.Series | None, object]:
    """Return the part of a column that goes into the Arrow stream, and the part for JSON."""
    if column.dtype == object:
        return None, column.tolist()
    if column.dtype == "category":
        categories = column.cat.categories
        # Arrow holds neither categories of mixed types nor the intervals that `pandas.cut` makes.
        if categories.dtype == object or categories.inferred_type == "interval":
            return column.cat.codes, (categories.tolist(), column.cat.ordered)
    return column, None


def _join(typed: pd.Series | None, listed: Any) -> pd.Series:
    """Return the column that `_split` took apart."""
    if typed is None:
        return pd.Series(np.fromiter(listed, object), dtype=object)
    if listed is None:
        return typed
    labels, ordered = listed
    kind = None if all(isinstance(label, pd.Interval) for label in labels) else object
    categories = pd.Index(labels, dtype=kind, tupleize_cols=False)
    return pd.Series(pd.Categorical.from_codes(typed, categories, ordered))


def encode(table: pd.DataFrame) -> tuple[bytes, bytes]:
    """Return the Arrow stream and the JSON text. Raises InputError if a column fits neither."""
    typed, listed = {}, []
    for place, (name, column) in enumerate(table.items()):
        for_arrow, for_json = _split(column)
        try:
            listed.append(_to_json(for_json))
            if for_arrow is not None:
                typed[str(place)] = for_arrow
                # Arrow writes some types that it cannot read back, so each is tried on one row.
                _from_stream(_to_stream({"trial": for_arrow.head(1)}))
        except (TypeError, ValueError, RecursionError, pa.ArrowException) as error:
            raise InputError(
                f"cannot save the attribute {show(name)}: {error}. Convert it with astype(str), "
                "or leave it out with Network.replace"
            ) from error
    return _to_stream(typed), json.dumps(listed).encode()


def decode(names: list[str], stream: bytes, text: bytes, size: int) -> pd.DataFrame:
    """Return the table of `size` rows that `encode` wrote. Raises ValueError if it is invalid."""
    try:
        typed, listed = _from_stream(stream), json.loads(text, object_hook=_from_json)
        columns = {
            name: _join(typed.get(str(place)), values)
            for place, (name, values) in enumerate(zip(names, listed, strict=True))
        }
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # Arrow and pandas raise many types for a damaged description.
        raise ValueError("its attributes cannot be read") from error
    if not names or len(columns) < len(names) or any(len(c) != size for c in columns.values()):
        raise ValueError("its attributes do not have one value for each node under each name")
    return pd.DataFrame(columns)
