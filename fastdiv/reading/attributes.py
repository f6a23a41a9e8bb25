"""Keep the columns of a nodes table, or the attributes in a graph file, with the nodes."""

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError
from fastdiv.graph.attribute_columns import as_attributes, chosen_names
from fastdiv.graph.spelling import fold
from fastdiv.kernels.arrays import Array, Mask
from fastdiv.reading.names import ROW_COUNTS
from fastdiv.reading.numerals import blanks, to_numbers
from fastdiv.reading.options import Options
from fastdiv.reading.roster import Roster, Sheet
from fastdiv.reading.table import TEXT, Column, Table, as_text, is_among, matches

if TYPE_CHECKING:
    from pandas import DataFrame as Frame


def _typed(table: Table, index: int, options: Options) -> Column:
    """Return a column with nulls for its blanks. Text becomes numbers if that loses nothing."""
    text = as_text(column := table.usable(index))
    absent = is_among(text, ["", *options.na_cells])
    if column.type == TEXT and not table.file.typed:
        blank = absent | blanks(text)
        if not blank.all() and not matches(text, r"^(?:\+|0[0-9])").any():  # as in postcodes
            with suppress(InputError, pa.ArrowInvalid):
                if (matches(text, "^-?[0-9]+$") | blank).all():
                    return pc.if_else(blank, None, text).cast(pa.int64())
                return pa.array(to_numbers(table, index, "attribute", options), from_pandas=True)
    return pc.if_else(absent, None, text if column.type == TEXT else column)


def _is_own(table: Table, index: int) -> bool:
    """Return whether a column can be read, and is not the row numbers that pandas or R added."""
    if table.faults.get(name := table.names[index]):
        return False
    return fold(name) not in ROW_COUNTS or not matches(as_text(table.usable(index)), r"^\d+$").all()


def read_attributes(roster: Roster, nodes: Array, keep: Mask, options: Options) -> "Frame | None":
    """Return the table that `attributes` asks for, with a row for each node that is kept."""
    given = options.attributes
    if given is None or hasattr(given, "iloc"):
        return as_attributes(given, nodes)
    import pandas as pd

    found = dict[str, tuple[Sheet, int]]()
    for sheet in roster.sheets:  # Where they share a name, the nodes table has the say.
        for index, name in enumerate(sheet.table.titles(range(len(sheet.table.names)))):
            if index != sheet.key and not (index == 0 and sheet.table.ordered):
                found.setdefault(name, (sheet, index))
    if given is True:  # The other columns are kept, or are an error, only if they are named.
        given = [name for name, (sheet, i) in found.items() if _is_own(sheet.table, i)]
    for name in [given] if isinstance(given, str) else given if isinstance(given, list) else ():
        for sheet in roster.sheets if isinstance(name, str) else ():
            if (other := sheet.table.find(name)) is not None:
                found.setdefault(name, (sheet, other))
    columns = {}
    for name in map(str, chosen_names(given, list(found))):
        sheet, index = found[name]
        rows = sheet.rows[keep]
        column = _typed(sheet.table, index, options).take(pa.array(rows, mask=rows < 0))
        # Without a type that allows gaps, pandas would round integers to floats.
        gaps = pa.types.is_integer(column.type) and column.null_count
        nullable = pd.array(np.asarray(column[:0])).dtype if gaps else None
        columns[name] = column.to_pandas(types_mapper={column.type: nullable}.get)
    return as_attributes(list(columns), nodes, pd.DataFrame(columns))
