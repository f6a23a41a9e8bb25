"""The parts of a table that all of its formats share."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from fastdiv.errors import InputError
from fastdiv.graph.attribute_columns import plain_values
from fastdiv.graph.spelling import fold

if TYPE_CHECKING:
    import pandas as pd

ID_COLUMNS = ("node", "substitute")
"""The columns that hold node ids. The first holds the chosen nodes."""

PLAN_COLUMNS = ("node", "new_exposure", "new_side")
"""The columns that are read back from a table of chosen nodes. Only the first must be there."""

Row = dict[str, str]
"""The cells of those columns in one row, as text. Empty cells are left out."""


def plan_columns(names: Iterable[object]) -> dict[str, str]:
    """Return the table's name for each plan column that it has, however it is spelled.

    An exact name wins, since an attribute in our own table may differ from it by case alone.
    """
    texts = [name for name in names if isinstance(name, str)]
    folded = {fold(name): name for name in reversed(texts)}
    found = {key: key if key in texts else folded.get(fold(key)) for key in PLAN_COLUMNS}
    return {column: name for column, name in found.items() if name is not None}


def plan_rows(
    path: str, rows: Iterable[Mapping[str, object]], names: Iterable[object]
) -> list[Row]:
    """Return the rows that have a node, of a table with columns of these names."""
    if PLAN_COLUMNS[0] not in (columns := plan_columns(names)):
        raise InputError(f"{path} has no column 'node'; give the column of ids that name")
    cells = (
        {key: str(row[name]) for key, name in columns.items() if row.get(name) not in (None, "")}
        for row in rows
    )
    return [row for row in cells if PLAN_COLUMNS[0] in row and "".join(row.values()).strip()]


def rows_of(table: "pd.DataFrame") -> Iterator[tuple[object, ...]]:
    """Return the rows as Python values, with None for every kind of missing value."""
    return zip(*(plain_values(column) for _, column in table.items()), strict=True)


def as_text(value: object) -> str:
    """Return a value as text that UTF-8 can hold. A lone surrogate becomes an escape."""
    return str(value).encode(errors="backslashreplace").decode()
