"""Tables as Parquet, with column types that do not depend on which nodes were chosen."""

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from fastdiv.cli.tables.table_cells import ID_COLUMNS, as_text
from fastdiv.errors import InputError
from fastdiv.graph.attribute_columns import plain_values
from fastdiv.io.storage.atomic import replacing
from fastdiv.kernels.fork_guard import load

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

MAGIC = b"PAR1"


def _object_type(values: "pd.Series", is_id: bool) -> "pa.DataType | None":
    """Return the one Arrow type of some Python objects, or None if they are to be text.

    Arrow alone would turn 1 beside 1.5 into 1.0, and a tuple into a list. An id must still have
    its own spelling when it is read back, so one that is not a number is left to be text.
    """
    arrow = load("pyarrow")
    if any(isinstance(value, str) for value in values):  # This spares a pass over all text ids.
        return None
    plain = [v.item() if isinstance(v, np.number | np.bool_) else v for v in values.dropna()]
    kinds = set(map(type, plain))
    if len(kinds) != 1 or kinds & {tuple, set, dict} or (is_id and not kinds <= {int, float}):
        return None
    if kinds == {int} and max(plain) >= 2**63:
        return arrow.array(plain, arrow.uint64()).type
    return arrow.array(plain).type


def _column(
    values: "pd.Series", source: "pd.Series", is_id: bool
) -> tuple["pd.Series", "pa.DataType"]:
    """Return a column as it is to be written, and its type.

    `source` holds every value that the column could have, and decides the type. What Parquet
    cannot hold under one type becomes text.
    """
    arrow, pandas = load("pyarrow"), load("pandas")
    if source.dtype == "category":  # Or the file would also list the labels of unchosen nodes.
        values, source = values.astype(object), pandas.Series(source.cat.categories, dtype=object)
    with suppress(arrow.ArrowException, ValueError, TypeError, OverflowError):
        is_typed = source.dtype != object
        kind = arrow.array(source.head(0)).type if is_typed else _object_type(source, is_id)
        if kind is not None:
            if arrow.types.is_integer(kind) and values.dtype == object:
                # Without this type, pandas reads integers beside a missing value as doubles.
                nullable = "UInt64" if kind == arrow.uint64() else "Int64"
                values = pandas.Series(pandas.array(plain_values(values), nullable))
            # Arrow has types that Parquet lacks, so the column is written once as a trial.
            trial = arrow.table({"trial": arrow.array(values, kind)})
            load("pyarrow.parquet").write_table(trial, arrow.BufferOutputStream())
            return values, kind
    texts = [None if value is None else as_text(value) for value in plain_values(values)]
    return pandas.Series(texts, dtype=object), arrow.string()


def write(path: str, table: "pd.DataFrame", sources: Mapping[str, "pd.Series"]) -> None:
    """Write a Parquet file. `sources` has, for some columns, the values of all nodes."""
    arrow, columns, types = load("pyarrow"), {}, {}
    for name, values in table.items():
        key = as_text(name)
        columns[key], types[key] = _column(values, sources.get(name, values), name in ID_COLUMNS)
    frame, schema = load("pandas").DataFrame(columns), arrow.schema(types)
    typed = arrow.Table.from_pandas(frame, schema, preserve_index=False, nthreads=1)
    with replacing(path) as file:
        load("pyarrow.parquet").write_table(typed, file)


def read_ids(path: str, data: bytes) -> list[str]:
    """Return the ids in the column `node` as text."""
    arrow, name = load("pyarrow"), ID_COLUMNS[0]
    try:
        file = load("pyarrow.parquet").ParquetFile(arrow.BufferReader(data))
        table = file.read([name], use_threads=False)
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"{path}: the Parquet file is damaged ({error})") from error
    if name not in table.column_names:
        raise InputError(f"{path} has no column {name!r}; give the column of ids that name")
    return [str(node) for node in table.column(0).to_pylist() if node is not None]
