"""Tables as Parquet, with column types that do not depend on which nodes were chosen."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fastdiv.cli.tables.table_cells import ID_COLUMNS, Row, as_text, plan_columns, plan_rows
from fastdiv.errors import InputError
from fastdiv.graph.attribute_columns import plain_values
from fastdiv.storage.atomic import replacing


def _object_type(values: pd.Series, is_id: bool) -> pa.DataType | None:
    """Return the one Arrow type of some Python objects, or None if they are to be text.

    Arrow alone would turn 1 beside 1.5 into 1.0, and a tuple into a list. An id must still have
    its own spelling when it is read back, so one that is not a number is left to be text.
    """
    if any(isinstance(value, str) for value in values):  # This spares a pass over all text ids.
        return None
    plain = [v.item() if isinstance(v, np.number | np.bool_) else v for v in values.dropna()]
    kinds = set(map(type, plain))
    if len(kinds) != 1 or kinds & {tuple, set, dict} or (is_id and not kinds <= {int, float}):
        return None
    if kinds == {int} and max(plain) >= 2**63:
        return pa.array(plain, pa.uint64()).type
    return pa.array(plain).type


def _column(values: pd.Series, source: pd.Series, is_id: bool) -> tuple[pd.Series, pa.DataType]:
    """Return a column as it is to be written, and its type.

    `source` holds every value that the column could have, and decides the type. What Parquet
    cannot hold under one type becomes text.
    """
    if source.dtype == "category":  # Or the file would also list the labels of unchosen nodes.
        values, source = values.astype(object), pd.Series(source.cat.categories, dtype=object)
    with suppress(pa.ArrowException, ValueError, TypeError, OverflowError):
        is_typed = source.dtype != object
        kind = pa.array(source.head(0)).type if is_typed else _object_type(source, is_id)
        if kind is not None:
            if pa.types.is_integer(kind) and values.dtype == object:
                # Without this type, pandas reads integers beside a missing value as doubles.
                nullable = "UInt64" if kind == pa.uint64() else "Int64"
                values = pd.Series(pd.array(plain_values(values), nullable))
            # Arrow has types that Parquet lacks, so the column is written once as a trial.
            trial = pa.table({"trial": pa.array(values, kind)})
            pq.write_table(trial, pa.BufferOutputStream())
            return values, kind
    texts = [None if value is None else as_text(value) for value in plain_values(values)]
    return pd.Series(texts, dtype=object), pa.string()


def write(path: str, table: pd.DataFrame, sources: Mapping[str, pd.Series]) -> None:
    """Write a Parquet file. `sources` has, for some columns, the values of all nodes."""
    columns, types = {}, {}
    for name, values in table.items():
        key = as_text(name)
        columns[key], types[key] = _column(values, sources.get(name, values), name in ID_COLUMNS)
    frame, schema = pd.DataFrame(columns), pa.schema(types)
    typed = pa.Table.from_pandas(frame, schema, preserve_index=False, nthreads=1)
    with replacing(path) as file:
        pq.write_table(typed, file)


def read_plan(path: str, data: bytes) -> list[Row]:
    """Return the rows of a table that has the column `node`."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        names = list(plan_columns(file.schema_arrow.names).values())
        return plan_rows(path, file.read(names, use_threads=False).to_pylist(), names)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: the Parquet file is damaged ({error})") from error
