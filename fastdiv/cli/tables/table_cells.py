"""The parts of a table that all of its formats share."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fastdiv.graph.attribute_columns import plain_values

if TYPE_CHECKING:
    import pandas as pd

ID_COLUMNS = ("node", "substitute")
"""The columns that hold node ids. The first holds the chosen nodes."""


def rows_of(table: "pd.DataFrame") -> Iterator[tuple[object, ...]]:
    """Return the rows as Python values, with None for every kind of missing value."""
    return zip(*(plain_values(column) for _, column in table.items()), strict=True)


def as_text(value: object) -> str:
    """Return a value as text that UTF-8 can hold. A lone surrogate becomes an escape."""
    return str(value).encode(errors="backslashreplace").decode()
