"""The listing that every format's reader returns, and the steps that the readers share."""

from collections.abc import Sequence
from operator import ne
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fastdiv.errors import InputError, examples, show, warn
from fastdiv.graph.numbers import Where
from fastdiv.graph.spelling import pick_weights
from fastdiv.kernels.arrays import Array, Floats, Mask
from fastdiv.reading.evidence import Profile, profile
from fastdiv.reading.files import FREE_NODES, File
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.ids import first_repeat, positions, read_ids
from fastdiv.reading.tables.names import (
    end_columns,
    names_category,
    names_strength,
    names_time,
    stem,
)
from fastdiv.reading.tables.numerals import to_ties
from fastdiv.reading.tables.table import Table

Ends = tuple[int, int]
"""The places of the two columns that hold the ends of the edges."""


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
        if not mutual.any():
            return self._replace(directed=any(directed) or None)
        if mutual.all():
            return self._replace(directed=False)
        return self._replace(directed=True, mutual=mutual)

    def with_reverses(self) -> "Listing":
        """Return the listing with each of its `mutual` edges in both directions."""
        if self.mutual is None:
            return self
        turned = np.flatnonzero(self.mutual)
        edges, where = np.append(np.arange(self.mutual.size), turned), self.where
        return self._replace(
            source=np.append(self.source, self.target[turned]),
            target=np.append(self.target, self.source[turned]),
            weights=None if self.weights is None else self.weights[edges],
            where=lambda edge: where(int(edges[edge])),
            mutual=None,
        )


def numbered_nodes(file: File, count: int, line: int | None, first: int = 1) -> Table:
    """Make the table of `count` numbered nodes, unless a few bytes would fill the memory."""
    limit = max(FREE_NODES, len(file.data))
    if not 0 < count <= limit:
        cause = f"{count:,} nodes are declared, but a file of this size may have 1 to {limit:,}"
        raise file.error(f"{cause}; mend the count", line)
    ids = pa.array(np.arange(first, first + count))
    return Table(file, ["id"], [ids], lambda row: f"line {line}" if line else f"row {row + first}")


def named_ends(edges: Table, options: Options) -> Ends | None:
    """Find the columns that `source` and `target` name, or else those that are named like ends."""
    if options.source is None or options.target is None:
        return end_columns(edges.names)
    ends = edges.need("source", options.source), edges.need("target", options.target)
    if ends[0] == ends[1]:
        raise InputError(f"source= and target= both name {options.source!r}; name two columns")
    return ends


def weight_column(edges: Table, ends: Ends, options: Options) -> int | None:
    """Find the column that `weight` names. The default may be spelled otherwise, or be absent."""
    if options.weight != "weight":
        return None if options.weight is None else edges.need("weight", options.weight)

    def numbers(name: str) -> Floats | None:
        try:
            return to_ties(edges, edges.need("weight", name), options)
        except InputError:
            edges.usable(edges.need("weight", name))
            return None

    others = [name for i, name in enumerate(edges.names) if i not in ends]
    name = pick_weights(others, numbers, edges.file.name)
    return None if name is None else edges.need("weight", name)


def read_weights(edges: Table, index: int, options: Options) -> Floats:
    """Read a column of weights, in which a blank counts as 1."""
    edges.file.note(f"weights from {edges.names[index]!r}")
    if (blank := np.isnan(weights := to_ties(edges, index, options))).any():
        report_blank_weights(edges.file, blank.sum(), blank.size, edges.where(blank.argmax()))
    return np.where(blank, 1, weights)


def report_blank_weights(file: File, blank: int, total: int, first: str) -> None:
    file.note(text := f"{blank:,} of {total:,} edges have no weight and count as 1")
    if blank < total:
        warn(f"{text}; the first is at {first}")


def _may_be_weights(name: str, column: Profile, ends: list[Profile], others: list[Profile]) -> bool:
    """Return whether a column of numbers measures the edges, judging by what else it could be."""
    ids = any(len(value) > 8 and value.isdecimal() for value in column.values)
    if names_category(name) or names_time(name) or ids or column.kind not in ("", "measures"):
        return False
    repeating = (end for end in ends if len(end.values) < len(end.cells) - 3)
    of_a_node = column in ends or any(map(column.describes, repeating))
    # With another column, it may form a second pair of ends.
    alike = (c for c in others if 2 * len(c.values & column.values) > len(column.values) > 2)
    paired = any(all(map(ne, column.cells, other.cells)) for other in alike)
    return not (of_a_node or paired or column.values <= {"0", "1"})


def report_unused_weights(edges: Table, ends: Ends, declared: bool = False) -> None:
    """Warn if a graph is read without weights, though a column's name or values look like them.

    The edges of a graph file, which are `declared`, often have several numeric attributes; the
    values then count only if they single one out.
    """
    columns = {i: profile(edges, i) for i in range(min(len(edges.names), 50)) if i not in ends}
    numeric = {i: column for i, column in columns.items() if column.numeric == 1 and edges.names[i]}
    if numeric:
        edges.file.note(f"unweighted; weight= could name {examples(edges.titles(numeric), 12)}")
    if texts := [
        i for i in range(len(edges.names)) if i not in (*ends, *numeric) and edges.names[i]
    ]:
        edges.file.note(f"no weights found; not used: {examples(edges.titles(texts), 12)}")
    stems = {stem(edges.names[end]) for end in ends} - {None}  # "user3" is a further end.
    varied = {edges.names[i]: c for i, c in numeric.items() if len(c.values) > 1}
    keys, others = [profile(edges, end) for end in ends if varied], list(varied.values())
    likely = [name for name, c in varied.items() if _may_be_weights(name, c, keys, others)]
    likely = [] if declared and len(likely) > 1 else [x for x in likely if stem(x) not in stems]
    for name in [*filter(names_strength, varied), *likely][:1]:
        warn(
            f"{edges.file.name} is read as unweighted, though {name!r} looks like weights. Pass "
            f"weight={name!r} to use them, or weight=None."
        )


def link(nodes: Table, edges: Table, options: Options) -> Listing:
    """Make the listing of a file that declares its nodes. The ends are the first edge columns."""
    ids, ends, weights = read_ids(nodes, 0), [], None
    if (row := first_repeat(ids)) is not None:
        raise InputError(
            f"the node id {show(ids[row].as_py())} at {nodes.where(row)} is already that of "
            f"{nodes.place(ids.index(ids[row]).as_py())}; give each node its own"
        )
    for named in (read_ids(edges, 0), read_ids(edges, 1)):
        ends.append(positions(named, ids))
        if (stray := ends[-1] < 0).any():
            row = int(stray.argmax())
            raise InputError(
                f"the edge at {edges.where(row)} has the end {show(named[row].as_py())}, which "
                "is none of the file's nodes; add the node or delete the edge"
            )
    if (index := weight_column(edges, (0, 1), options)) is not None:
        weights = read_weights(edges, index, options)
    elif options.weight is not None:
        report_unused_weights(edges, (0, 1), declared=True)
    return Listing(nodes, ends[0], ends[1], weights, edges.where)
