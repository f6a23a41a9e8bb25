"""Read JSON: node-link documents, lists of records, and JSON Lines."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from fastdiv.errors import examples, warn
from fastdiv.reading.files import File
from fastdiv.reading.formats import Format
from fastdiv.reading.listing import Listing, link, named_ends
from fastdiv.reading.read_options import Options, find_name
from fastdiv.reading.shapes.decide import read_table
from fastdiv.reading.shapes.edge_list import EdgeList
from fastdiv.reading.tables import json_tables
from fastdiv.reading.tables.ids import is_text, normalise, positions
from fastdiv.reading.tables.json_tables import (
    Json,
    are_records,
    is_lines,
    parse,
    read_lines,
    tabulate,
)
from fastdiv.reading.tables.names import is_directed
from fastdiv.reading.tables.table import Batches, Column, Table

MAX_DEPTH = 5  # of the keys and lists that may wrap a document
_LINKS = {"links", "edges"}
_ID_KEYS = ("id", "key", "name", "label")


def _leading(table: Table, first: list[int]) -> Table:
    return table.select([*first, *(i for i in range(len(table.names)) if i not in first)])


def _edges(file: File, links: list[Json], options: Options) -> Table:
    if all(isinstance(pair, list) and len(pair) == 2 for pair in links):
        links = [{"source": source, "target": target} for source, target in links]
    if not are_records(links):
        raise file.error("each edge in the JSON must be an object with a source and a target")
    if not links:
        return Table(file, ["source", "target"], [pa.array([], pa.string())] * 2, str)
    table = tabulate(file, enumerate(links, 1), "edge")
    if (ends := named_ends(table, options)) is None:
        raise file.error(f"pass source= and target= to name two of {examples(table.names)}")
    return _leading(table, list(ends))


def _nodes(file: File, items: list[Json], edges: Table) -> tuple[Table, str]:
    """Return the nodes, led by the column that the edges name, and their label if that is no id."""
    objects = (item if isinstance(item, dict) else {"id": item} for item in items)
    table = tabulate(file, enumerate(objects, 1), "node")
    keys = [index for name in _ID_KEYS if (index := table.find(name)) is not None]
    places = pa.array(np.arange(len(items)))
    ends = [normalise(column) for column in edges.columns[:2]]

    def fits(ids: Column) -> bool:
        return all((positions(end, ids) >= 0).all() for end in ends)

    for index in keys:
        if fits(normalise(table.columns[index])):
            return _leading(table, [index]), ""
    if keys and not fits(places):
        return _leading(table, keys[:1]), ""  # `link` names the stray end.
    # D3 before version 4, and networkx before 2, name a node by its place in the list.
    if keys and not is_text(normalise(table.columns[keys[0]])):
        warn(f"{file.name}: the edges name nodes by their place in the list, not by their ids")
    label = table.names[keys[0]] if keys else ""
    return _leading(table.with_column("place", places), [len(table.names)]), label


def _documents(data: Json, name: str, depth: int = 0) -> Iterator[tuple[str, Json]]:
    """Yield the node-link documents in the data, however they are wrapped, each with its key."""
    if isinstance(data, list) and data and are_records(data) and all("data" in x for x in data):
        edges = [x for x in data if isinstance(x["data"], dict) and "source" in x["data"]]
        marks = set(map(id, edges))  # Cytoscape keeps its nodes and its edges in one list.
        yield name, {"nodes": [x for x in data if id(x) not in marks], "edges": edges}
    elif isinstance(data, dict) and isinstance(data.get("nodes"), list) and _LINKS & data.keys():
        yield name, data
    elif isinstance(data, dict | list) and depth < MAX_DEPTH:
        for key, value in data.items() if isinstance(data, dict) else enumerate(data[:100], 1):
            yield from _documents(value, f"{name}/{key}".lstrip("/"), depth + 1)


def _records(file: File, data: Json) -> Table | None:
    """Make a table of a list of objects, which may be all that is under some wrapping keys."""
    while isinstance(data, dict) and "nodes" not in data:
        inner: Json = [value for value in data.values() if isinstance(value, list)]
        inner = inner or [value for value in data.values() if isinstance(value, dict)]
        data = inner[0] if len(inner) == 1 else None
    if isinstance(data, list) and data and are_records(data):
        return tabulate(file, enumerate(data, 1), "edge", tuples=False)
    return None


def _directions(document: Json, links: list[Json]) -> list[bool | None]:
    """Return whether each edge has a direction, in the words of networkx or of graphology."""
    settings = document.get("options")
    kind = settings.get("type") if isinstance(settings, dict) else None
    default = is_directed(document.get("directed", kind), True if kind == "mixed" else None)
    return [
        False if isinstance(x, dict) and x.get("undirected") is True else default for x in links
    ]


def read_pieces(file: File, options: Options, unused: set[str]) -> Iterator[Table]:
    """Yield the rows of a file that is one part of a table."""
    table = None if is_lines(file) else _records(file, parse(file))
    return read_lines(file) if table is None else iter([table])


def read_json(file: File, options: Options) -> Listing | EdgeList:
    if is_lines(file):
        return read_table(Batches(lambda _: read_lines(file)), options)
    found = dict(_documents(data := parse(file), ""))
    if len(found) > 1 or options.network is not None:
        if (name := find_name(found, options.network or "")) is None:
            raise file.error(f"pass network= to name one of its graphs, {examples(found, 30)}")
        found = {name: found[name]}
    if not found and (table := _records(file, data)) is not None:
        return read_table(Batches(lambda _: [table]), options)
    lists = {k: v for data in found.values() for k, v in data.items() if isinstance(v, list)}
    kinds = [kind for kind in _LINKS if kind in lists]
    if not lists.get("nodes") or not kinds or sum(bool(lists[kind]) for kind in kinds) > 1:
        raise file.error(
            "this JSON is not node-link data, with a list of 'nodes' and one of 'links' or "
            "'edges', and no table of records. If it holds lists of ends or of neighbours, load it "
            "yourself and use Network.from_edges; or save node_link_data(graph)"
        )
    file.note("node-link JSON")
    links = [item for kind in kinds for item in lists[kind]]
    edges, (document,) = _edges(file, links, options), found.values()
    nodes, label = _nodes(file, lists["nodes"], edges)
    return link(nodes, edges, options)._replace(label=label).declaring(_directions(document, links))


_TAKES = ("source", "target", "weight", "network")
FORMAT = Format(("json",), read_json, json_tables.SIGNATURE, takes=_TAKES, pieces=read_pieces)
