"""Read Neo4j's export in one file, where each row is either a node or a relationship."""

from fastdiv.checks.spelling import fold
from fastdiv.io.listing import Listing, link
from fastdiv.io.options import Options
from fastdiv.io.tables.numerals import blanks
from fastdiv.io.tables.table import Batches, Table, as_text

_KEYS = ("id", "start", "end", "labels", "type")


def _keys(table: Table) -> list[int | None]:
    """Find the columns of `_KEYS`. Neo4j's own, such as "_id", go before a property "id"."""
    order = sorted(range(len(table.names)), key=lambda i: table.names[i][:1] not in ("_", ":"))
    names = [fold(table.names[i]) for i in order]
    spellings = ((key, f"{key}id", key.removesuffix("s")) for key in _KEYS)
    return [next((order[names.index(x)] for x in own if x in names), None) for own in spellings]


def _filled(table: Table, first: list[int]) -> Table:
    """Return the columns `first`, followed by the properties that any of the rows has."""
    others = sorted(set(range(len(table.names))) - set(_keys(table)))
    return table.select(first + [i for i in others if not blanks(as_text(table.columns[i])).all()])


def read(batches: Batches, options: Options) -> Listing | None:
    """Read the graph, or return None if the table does not begin with such an export's nodes."""
    head, (node, start, end, labels, kind) = batches.head, _keys(batches.head)
    if node is None or kind is None or not head or not (top := head.row(0))[node]:
        return None
    if top[kind] != "node" and (None in (labels, start) or any(top[i] for i in (start, end) if i)):
        return None
    _, start, end, *_ = _keys(table := batches.whole())  # JSON Lines has no ends above its edges.
    if start is None or end is None:
        return None
    is_node = blanks(as_text(table.columns[start])) & blanks(as_text(table.columns[end]))
    table.file.note("Neo4j's export of nodes and edges")
    nodes, edges = table.without_rows(~is_node), table.without_rows(is_node)
    return link(_filled(nodes, [node]), _filled(edges, [start, end]), options)
