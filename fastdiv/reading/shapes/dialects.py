"""Handle what SNAP, KONECT, networkx, NodeXL and Neo4j add to an edge list."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from fastdiv.graph.spelling import fold
from fastdiv.kernels.arrays import Mask
from fastdiv.reading.files import File
from fastdiv.reading.listing import Listing, link
from fastdiv.reading.read_options import Options
from fastdiv.reading.shapes.dicts import find_inner_weights
from fastdiv.reading.tables.names import DIRECTIONS
from fastdiv.reading.tables.numerals import blanks
from fastdiv.reading.tables.table import Batches, Table, as_text, matches

_KONECT = re.compile(rb"\s*%\s*(sym|asym|bip)[ \t]+(\w+)\s*\n(?:%\s*(\d{1,18})[ \t]+\d+[ \t]+\d+)?")
_SNAP = re.compile(rb"^#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,18})\s*$", re.MULTILINE)
_SNAP_KIND = re.compile(rb"^#\s*(directed|undirected) (?:\w+ )?(?:graph|network)", re.I | re.M)
_NEO4J_KEYS = ("id", "start", "end", "labels", "type")


def is_declared(file: File) -> bool:
    """Return whether the file's opening comment says that it lists edges."""
    return bool(_KONECT.match(file.data, 0, 4096) or _SNAP.search(file.data, 0, 4096))


def visibility_column(table: Table) -> int | None:
    """Find the column in which NodeXL's sheets of edges and of vertices mark rows to skip."""
    nodexl = table.find("Vertex 1") is not None or "Vertex" in table.names
    return table.find("Visibility") if nodexl else None


def skipped_rows(table: Table, visibility: int) -> Mask:
    if (skipped := matches(as_text(table.usable(visibility)), r"(?i)^(?:skip\b.*|0)$")).any():
        table.file.note("rows whose Visibility is Skip are left out")
    return skipped


def _type_column(table: Table) -> int | None:
    """Find the column in which Gephi says whether each edge is directed."""
    named = (i for i, name in enumerate(table.names) if fold(name) == "type")
    return next((i for i in named if DIRECTIONS.keys() & map(fold, set(table.head(i)))), None)


class Dialect:
    """Turns each batch of one tool's edge list into that of a plain edge list."""

    def __init__(self, batches: Batches, options: Options) -> None:
        head = batches.head
        self.file, self.checks_count = head.file, options.format is None
        self.konect = (match := _KONECT.match(head.file.data)) and (match[0], *match.groups())
        self.visibility = visibility_column(head)
        self.inner = find_inner_weights(head, options, batches.complete)
        self.types = _type_column(head)
        self.directed = self._declared(head)

    def _declared(self, head: Table) -> bool | None:
        """Return whether the edges have a direction, if a comment or the first rows say so."""
        if self.types is not None:
            return not self.mutual_rows(head).all()
        if self.konect:
            return {b"sym": False, b"asym": True}.get(self.konect[1])
        snap = _SNAP_KIND.search(self.file.data, 0, 4096)
        return DIRECTIONS[snap[1].decode().lower()] if snap else None

    def mutual_rows(self, table: Table) -> Mask:
        """Mark the rows whose type says that they have no direction."""
        if self.types is None:
            return np.zeros(len(table), bool)
        return matches(as_text(table.columns[self.types]), r"(?i)^\s*(?:undirected|mutual)\s*$")

    def adapt(self, table: Table) -> Table:
        if self.konect and self.konect[1] == b"bip":  # KONECT numbers each side from 1.
            self.file.note("bipartite: ids begin with L on the left and R on the right")
            sides = zip("LR", map(as_text, table.columns), strict=False)
            ends = [pc.binary_join_element_wise(side, ids, "") for side, ids in sides]
            table = replace(table, columns=[*ends, *table.columns[2:]])
        if self.inner is not None:
            table = self.inner.unpack(table)
        if self.visibility is not None:
            table = table.without_rows(skipped_rows(table, self.visibility))
        return table

    def konect_weights(self) -> int | None:
        """Return the column of weights if this is a KONECT file, where it is the third."""
        if self.konect and self.konect[2] == b"dynamic":
            raise self.file.error(
                "its rows add and remove edges over time; pass weight=None to keep every edge that "
                "ever existed"
            )
        return 2 if self.konect else None

    def check_count(self, rows: int) -> None:
        """Raise if the opening comment declares another number of edges."""
        if self.konect and self.konect[3]:
            fits = (count := int(self.konect[3])) == rows
        elif snap := _SNAP.search(self.file.data, 0, 4096):
            # Some SNAP files count an edge once and list it twice, or the other way round.
            fits = (count := int(snap[1])) <= rows or count == 2 * rows
        else:
            return
        if self.checks_count and not fits:
            raise self.file.error(
                f"its opening comment declares {count:,} edges, but it has {rows:,}. Fetch it "
                "again if it is truncated, or pass format='edges' to read it as it is"
            )


def _neo4j_keys(table: Table) -> list[int | None]:
    """Find Neo4j's columns. Its own, such as "_id", go before a property "id"."""
    order = sorted(range(len(table.names)), key=lambda i: table.names[i][:1] not in ("_", ":"))
    names = [fold(table.names[i]) for i in order]
    spellings = ((key, f"{key}id", key.removesuffix("s")) for key in _NEO4J_KEYS)
    return [next((order[names.index(x)] for x in own if x in names), None) for own in spellings]


def _filled(table: Table, first: list[int]) -> Table:
    """Return the columns `first`, followed by the properties that any of the rows has."""
    others = sorted(set(range(len(table.names))) - set(_neo4j_keys(table)))
    return table.select(first + [i for i in others if not blanks(as_text(table.columns[i])).all()])


def read_neo4j(batches: Batches, options: Options) -> Listing | None:
    """Read Neo4j's rows of nodes and then of edges, or return None for any other table."""
    head, (node, start, end, labels, kind) = batches.head, _neo4j_keys(batches.head)
    if node is None or kind is None or not head or not (top := head.row(0))[node]:
        return None
    if top[kind] != "node" and (None in (labels, start) or any(top[i] for i in (start, end) if i)):
        return None
    table = batches.whole()
    _, start, end, *_ = _neo4j_keys(table)  # JSON Lines has no ends above its edges.
    if start is None or end is None:
        return None
    is_node = blanks(as_text(table.columns[start])) & blanks(as_text(table.columns[end]))
    table.file.note("Neo4j's export of nodes and edges")
    nodes, edges = table.without_rows(~is_node), table.without_rows(is_node)
    return link(_filled(nodes, [node]), _filled(edges, [start, end]), options)
