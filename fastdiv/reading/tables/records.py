"""Build a table from records that each have attributes of their own."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from fastdiv.reading.files import File
from fastdiv.reading.tables.table import Table

SEVERAL = "has several values"


class Records:
    """Collects the nodes or the edges of a graph file, with whatever attributes each has."""

    def __init__(self, file: File, keys: Sequence[str], unit: str = "line") -> None:
        self.file = file
        self.keys = keys
        self.unit = unit  # what `lines` counts
        self.lines: list[int] = []
        self.fixed: list[list[str]] = [[] for _ in keys]
        self.values: dict[str, dict[int, str]] = {}
        self.defaults: dict[str, str] = {}
        self.faults: dict[str, str] = {}

    def add(self, line: int, *keys: str | None) -> int:
        """Start a record with its id, or with its two ends, and return its row."""
        for name, column, key in zip(self.keys, self.fixed, keys, strict=True):
            if key is None:
                raise self.file.error(f"the node or edge at {self.unit} {line} has no {name}")
            column.append(key)
        self.lines.append(line)
        return len(self.lines) - 1

    def set(self, row: int, name: str, value: str, clash: str = SEVERAL) -> None:
        """Give a record an attribute. If it gets two values, using that attribute is an error."""
        known = self.values.setdefault(name, {}).setdefault(row, value)
        if known != value and name not in self.faults:
            self.faults[name] = (
                f"{self.file.name}, {self.unit} {self.lines[row]}: {name!r} {clash}, such as "
                f"{known[:40]!r} and {value[:40]!r}; export one value for each"
            )

    def table(self) -> Table:
        names = list(dict.fromkeys([*self.values, *self.defaults]))
        rows = range(len(self.lines))
        if len(names) * len(rows) > max(2**22, 16 * len(self.file.data)):
            raise self.file.error(f"{len(names):,} attributes, nearly all unset, are too many")
        columns = [pa.array(column, pa.string()) for column in self.fixed]
        for name in names:
            values, default = self.values.get(name, {}), self.defaults.get(name, "")
            columns.append(pa.array([values.get(row, default) for row in rows], pa.string()))
        # An attribute may share its name with a key, as igraph's "id" does.
        names = [f"{name} attribute" if name in self.keys else name for name in names]
        names, unit, lines = [*self.keys, *names], self.unit, np.array(self.lines)
        return Table(self.file, names, columns, lambda i: f"{unit} {lines[i]}", faults=self.faults)
