"""The listing that every format's reader returns, and the steps that the readers share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fastdiv.errors import InputError, show
from fastdiv.graph.numbers import Where
from fastdiv.kernels.arrays import Array, Mask
from fastdiv.reading.files import FREE_NODES, File
from fastdiv.reading.ids import first_repeat, positions, read_ids
from fastdiv.reading.options import Options
from fastdiv.reading.table import TEXT, Table
from fastdiv.reading.weights import read_weights, refuse_unused, weight_column


class Listing(NamedTuple):
    """A graph as its file lists it."""

    nodes: Table  # the first column holds distinct ids, the others attributes
    source: Array  # rows of `nodes`
    target: Array
    weights: Array | None
    where: Where  # names an edge
    declared: bool = True  # False if the nodes are merely those that the edges mention
    label: str = ""  # the attribute by which the format knows its nodes, if not by their ids
    anonymous: bool = False  # True if the nodes are rows of a matrix, and their ids mere counts
    directed: bool | None = None  # what the file declares; see `graph.direction`
    mutual: Mask | None = None  # the edges without a direction, if others have one

    def declaring(self, directed: Sequence[bool | None]) -> "Listing":
        """Return the listing with what its file says of each edge: if it has a direction."""
        mutual = np.array([each is False for each in directed], bool)
        stated = not mutual.all() if mutual.any() else any(directed) or None
        return self._replace(directed=stated, mutual=mutual if stated and mutual.any() else None)

    def with_reverses(self) -> "Listing":
        """Return the listing with each of its `mutual` edges in both directions."""
        if self.mutual is None:
            return self
        edges = np.append(np.arange(self.mutual.size), turned := np.flatnonzero(self.mutual))
        source, where = np.append(self.source, self.target[turned]), self.where
        both = self._replace(source=source, target=np.append(self.target, self.source[turned]))
        weights = None if self.weights is None else self.weights[edges]
        return both._replace(weights=weights, where=lambda i: where(int(edges[i])), mutual=None)


class Records:
    """Collects the nodes or the edges of a graph file, with whatever attributes each has."""

    def __init__(self, file: File, keys: Sequence[str], unit: str = "line") -> None:
        self.file, self.keys, self.unit = file, keys, unit  # `unit` is what `lines` counts.
        self.lines, self.fixed = list[int](), list[tuple[str | None, ...]]()
        self.values: dict[str, dict[int, str]] = {}
        self.defaults, self.faults = dict[str, str](), dict[str, str]()

    def add(self, line: int, *keys: str | None) -> int:
        """Start a record with its id, or with its two ends, and return its row."""
        if None in keys:
            lacking = self.keys[keys.index(None)]
            raise self.file.error(f"the node or edge at {self.unit} {line} has no {lacking}")
        self.fixed.append(keys)
        self.lines.append(line)
        return len(self.lines) - 1

    def set(self, row: int, name: str, value: str, clash: str = "has several values") -> None:
        """Give a record an attribute. If it gets two values, using that attribute is an error."""
        if (known := self.values.setdefault(name, {}).setdefault(row, value)) != value:
            place = f"{self.file.name}, {self.unit} {self.lines[row]}"
            cause = f"{name!r} {clash}, such as {known[:40]!r} and {value[:40]!r}"
            self.faults.setdefault(name, f"{place}: {cause}; export one value for each")

    def table(self) -> Table:
        names, rows = list(dict.fromkeys([*self.values, *self.defaults])), range(len(self.lines))
        if len(names) * len(rows) > max(2**22, 16 * len(self.file.data)):
            raise self.file.error(f"{len(names):,} attributes, nearly all unset, are too many")
        columns = [pa.array([keys[i] for keys in self.fixed], TEXT) for i in range(len(self.keys))]
        for name in names:
            values, default = self.values.get(name, {}), self.defaults.get(name, "")
            columns.append(pa.array([values.get(row, default) for row in rows], TEXT))
        # An attribute may share its name with a key, as igraph's "id" does.
        names = [*self.keys, *(name + " attribute" * (name in self.keys) for name in names)]
        unit, lines = self.unit, np.array(self.lines)
        return Table(self.file, names, columns, lambda i: f"{unit} {lines[i]}", faults=self.faults)


def numbered_nodes(file: File, count: int, line: int | None, first: int = 1) -> Table:
    """Make the table of `count` numbered nodes, unless a few bytes would fill the memory."""
    if not 0 < count <= (limit := max(FREE_NODES, len(file.data))):
        raise file.error(f"{count:,} nodes are declared, but it may have 1 to {limit:,}", line)
    ids = pa.array(np.arange(first, first + count))
    return Table(file, ["id"], [ids], lambda row: f"line {line}" if line else f"row {row + first}")


def link(nodes: Table, edges: Table, options: Options) -> Listing:
    """Make the listing of a file that declares its nodes. The ends are the first edge columns."""
    if (row := first_repeat(ids := read_ids(nodes, 0))) is not None:
        cause = f"the node id {show(ids[row].as_py())} at {nodes.where(row)} is already that of"
        raise InputError(f"{cause} {nodes.place(ids.index(ids[row]).as_py())}; give each its own")
    ends, weights = [positions(read_ids(edges, end), ids) for end in (0, 1)], None
    for row, end in np.argwhere(np.column_stack(ends) < 0)[:1]:
        stray = show(read_ids(edges, end)[row].as_py())
        cause = f"the edge at {edges.where(row)} has the end {stray}"
        raise InputError(f"{cause}, which is none of the file's nodes; add it or delete the edge")
    if (index := weight_column(edges, (0, 1), options)) is not None:
        weights = read_weights(edges, index, options)
    elif options.weight is not None:
        refuse_unused(edges, (0, 1), declared=True)
    return Listing(nodes, ends[0], ends[1], weights, edges.where)
