"""Read Neo4j's export in one file, where each row is either a node or a relationship."""

from fastdiv.io.listing import Listing, link
from fastdiv.io.options import Options
from fastdiv.io.tables.numerals import blanks
from fastdiv.io.tables.table import Batches, Table, as_text

_KEYS = (("_id", "_start", "_end"), (":ID", ":START_ID", ":END_ID"), ("id", "start", "end"))


def _filled(table: Table, keys: list[int], unwanted: set[str]) -> Table:
    """Return the columns `keys`, followed by the others that hold anything."""
    others = (i for i, name in enumerate(table.names) if name not in unwanted)
    return table.select(
        [*keys, *(i for i in others if not blanks(as_text(table.columns[i])).all())]
    )


def read(batches: Batches, options: Options) -> Listing | None:
    """Read the graph, or return None if the table is no such export."""
    head = batches.head
    keys = next((keys for keys in _KEYS if {keys[0]} <= set(head.names)), None)
    if keys is None or not head or options.source not in (None, keys[1]):
        return None
    if keys[0] == "id":  # JSON Lines, whose rows say what they are
        kinds = set(head.head(head.names.index("type"))) if "type" in head.names else set()
        if "node" not in kinds or not kinds <= {"node", "relationship"}:
            return None
    if not set(keys) <= set(head.names):
        return None
    node, start, end = map(head.names.index, keys)
    if "" not in head.head(start):
        return None
    table = batches.whole()
    is_node = blanks(as_text(table.columns[start])) & blanks(as_text(table.columns[end]))
    table.file.note("Neo4j's export of nodes and edges")
    unwanted = {*keys, "_labels", ":LABEL", *(("labels", "type") if keys[0] == "id" else ())}
    nodes = _filled(table.without_rows(~is_node), [node], unwanted)
    return link(nodes, _filled(table.without_rows(is_node), [start, end], unwanted), options)
