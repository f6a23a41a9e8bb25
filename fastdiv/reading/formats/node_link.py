"""Read JSON: node-link documents, lists of records, and JSON Lines."""

from collections.abc import Iterator

import pyarrow as pa

from fastdiv.errors import examples
from fastdiv.reading import names, shapes
from fastdiv.reading.edge_list import EdgeList
from fastdiv.reading.ends import named_ends
from fastdiv.reading.files import File
from fastdiv.reading.ids import normalise, positions
from fastdiv.reading.json_tables import Json, are_records, is_lines, parse, read_lines, tabulate
from fastdiv.reading.listing import Listing, link
from fastdiv.reading.options import Options, find_name
from fastdiv.reading.table import TEXT, Batches, Table, chained

MAX_DEPTH = 5  # of the keys and lists that may wrap a document
_LINKS = {"links", "edges"}


def _leading(table: Table, *first: int) -> Table:
    return table.select([*first, *(i for i in range(len(table.names)) if i not in first)])


def _edges(file: File, links: list[Json], options: Options) -> Table:
    if not links:
        return Table(file, ["source", "target"], [pa.array([], TEXT)] * 2, str)
    if all(isinstance(pair, list) and len(pair) == 2 for pair in links):
        links = [{"source": source, "target": target} for source, target in links]
    table = tabulate(file, enumerate(links, 1), "edge", tuples=True)
    if (ends := named_ends(table, options)) is None:
        raise file.error(f"pass source= and target= to name two of {examples(table.names)}")
    return _leading(table, *ends)


def _nodes(file: File, items: list[Json], edges: Table) -> tuple[Table, str]:
    """Return the nodes, led by the column that the edges name, and their label if that is no id."""
    objects = (item if isinstance(item, dict) else {"id": item} for item in items)
    table = tabulate(file, enumerate(objects, 1), "node", tuples=True)
    keys = [i for name in ("id", "key", "name", "label") if (i := table.find(name)) is not None]
    # D3 before version 4, and networkx before 2, name a node by its place in the list.
    placed, last = table.with_column("place", pa.array(range(len(items)))), len(table.names)
    ends, ids = normalise(chained(edges.columns[:2])), [*keys, last]
    fitting = (i for i in ids if (positions(ends, normalise(placed.columns[i])) >= 0).all())
    if (index := next(fitting, ids[0])) != last:  # If none fits, `link` names the stray end.
        return _leading(table, index), ""
    return _leading(placed, last), table.names[keys[0]] if keys else ""


def _documents(data: Json, name: str, depth: int = 0) -> Iterator[tuple[str, Json]]:
    """Yield the node-link documents in the data, however they are wrapped, each with its key."""
    if isinstance(data, list) and data and are_records(data) and all("data" in x for x in data):
        edges = [x for x in data if isinstance(x["data"], dict) and "source" in x["data"]]
        marks = set(map(id, edges))  # Cytoscape keeps its nodes and its edges in one list.
        yield name, {"nodes": [x for x in data if id(x) not in marks], "edges": edges}
    elif isinstance(data, dict) and isinstance(data.get("nodes"), list) and _LINKS & {*data}:
        yield name, data
    elif isinstance(data, dict | list) and depth < MAX_DEPTH:
        outer = {key: data[key] for key in ["directed"] if isinstance(data, dict) and key in data}
        for key, value in data.items() if isinstance(data, dict) else enumerate(data[:100], 1):
            inner = _documents(value, f"{name}/{key}".lstrip("/"), depth + 1)
            yield from ((path, outer | document) for path, document in inner)


def _records(file: File, data: Json) -> Table | None:
    """Make a table of a list of objects, which may be all that is under some wrapping keys."""
    while isinstance(data, dict) and "nodes" not in data:
        inner: Json = [value for value in data.values() if isinstance(value, list)]
        inner = inner or [value for value in data.values() if isinstance(value, dict)]
        data = inner[0] if len(inner) == 1 else None
    listed = isinstance(data, list) and data and are_records(data)
    return tabulate(file, enumerate(data, 1), "edge", tuples=False) if listed else None


def rows(file: File, options: Options, unused: set[str]) -> Iterator[Table]:
    """Yield the rows of a file that is one part of a table."""
    table = None if is_lines(file) else _records(file, parse(file))
    return read_lines(file) if table is None else iter([table])


def read(file: File, options: Options) -> Listing | EdgeList:
    if is_lines(file):
        return shapes.read_table(Batches(lambda _: read_lines(file)), options)
    found = dict(_documents(data := parse(file), ""))
    name = next(iter(found), "") if options.network is None else find_name(found, options.network)
    if name is None or (len(found) > 1 and options.network is None):
        raise file.error(f"pass network={min(found, default='')!r} or another of {examples(found)}")
    if not found and (table := _records(file, data)) is not None:
        return shapes.read_table(Batches(lambda _: [table]), options)
    document = found.get(name, {})
    lists = [document[key] for key in _LINKS if isinstance(document.get(key), list)]
    if not document.get("nodes") or not lists or sum(map(bool, lists)) > 1:
        raise file.error(
            "this JSON is not node-link data, with lists of 'nodes' and of 'links' or 'edges', and "
            "no table of records. If it holds lists of ends or neighbours, use Network.from_edges"
        )
    file.note("node-link JSON")
    edges = _edges(file, links := max(lists, key=len), options)
    nodes, label = _nodes(file, document["nodes"], edges)
    kind = own.get("type") if isinstance(own := document.get("options"), dict) else None
    default = names.is_directed(document.get("directed", kind), True if kind == "mixed" else None)
    mutual = (isinstance(x, dict) and x.get("undirected") is True for x in links)  # graphology's
    stated = [False if flag else default for flag in mutual]
    return link(nodes, edges, options)._replace(label=label).declaring(stated)
