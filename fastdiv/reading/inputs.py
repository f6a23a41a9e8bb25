"""Open the graph and the nodes table, wherever they are: in a file, in several, or in memory."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import get_args

from fastdiv.graph.node_ids import is_keyed
from fastdiv.reading.decoding import encoding_for
from fastdiv.reading.edge_list import EdgeList
from fastdiv.reading.ends import settle_header
from fastdiv.reading.files import File
from fastdiv.reading.folders import FileSystem
from fastdiv.reading.formats import detect
from fastdiv.reading.frames import from_memory, is_table
from fastdiv.reading.listing import Listing
from fastdiv.reading.node_files import read_nodes
from fastdiv.reading.options import Input, Options, Shape
from fastdiv.reading.parts import Part, join_parts, open_file, open_parts, split_member
from fastdiv.reading.roster import keyed_ids
from fastdiv.reading.shapes import read_table
from fastdiv.reading.table import Batches, Table, concatenated
from fastdiv.reading.unwrap import unwrap_graph, unwrap_nodes

Opened = tuple[Listing | EdgeList, Table | None, Options]


def open_inputs(data: Input, options: Options, system: FileSystem) -> Opened:
    """Return the graph, the nodes table, and the options that remain to be applied."""
    parts, whole, file, packed = list[Part](), File("the table", typed=True), None, None
    if not is_table(data):
        parts, whole = open_parts(data, "path", system, options.as_written)
    if len(parts) == 1 and not parts[0].keys:
        file = replace(open_file(parts[0].path, system), notes=whole.notes)
        file, packed, options = unwrap_graph(file, options)
    nodes, options = _open_nodes(packed, file, options, system)
    if is_keyed(options.exposure):
        options = replace(options, known=(keyed_ids(options.exposure, "exposure")[0],))
    elif nodes is not None and not nodes.ordered:
        options = replace(options, known=tuple(nodes.columns))
    if file is not None:
        return detect(file, options).read(file, options), nodes, options
    if not parts:
        others = () if options.format in get_args(Shape) else ("format",)
        options.refuse(("header", "network", *others), "the graph is a table in memory")
    pieces = partial(graph_parts, whole, parts, options, system)
    batches = Batches(pieces if parts else partial(from_memory, whole, data))
    return read_table(batches, options), nodes, options


def graph_parts(
    whole: File, parts: list[Part], options: Options, fs: FileSystem, unused: set[str], *top: Table
) -> Iterator[Table]:
    """Yield the pieces of a graph's files as those of one table. See `join_parts`."""

    def pieces(part: Part) -> Iterator[Table]:
        file, _, left = unwrap_graph(open_file(part.path, fs), replace(options, nodes=()))
        if (form := detect(file, left, part=True)).pieces is None:
            raise file.error(f"this is {form.name}, not a part of a table; read it on its own")
        later = left.header and whole.data and part.path != whole.first_part  # It may have none.
        yield from form.pieces(file, replace(left, header=None) if later else left, unused)

    tables, settle = ((x, pieces(x)) for x in parts), partial(settle_header, options=options)
    return join_parts(whole, tables, settle, options.header, *top)


def _open_nodes(
    file: File | None, graph: File | None, options: Options, system: FileSystem
) -> tuple[Table | None, Options]:
    """Read the nodes table, and return it with the options that hold for the graph's file."""
    if file is None and (options.nodes is None or is_table(options.nodes)):
        pieces = partial(from_memory, File("nodes=", typed=True), options.nodes, set(), nodes=True)
        return None if options.nodes is None else concatenated([*pieces()]), options
    if file is None:
        data, member = split_member(x) if isinstance(x := options.nodes, str) else (x, None)
        parts, whole = open_parts(data, "nodes", system, options.as_written)
        opened = (unwrap_nodes(open_file(part.path, system), options, member) for part in parts)
        if len(parts) > 1 or parts[0].keys:
            tables = [read_nodes(each, options, part=True) for each in opened]
            repeated = len({frozenset(table.row(0)) for table in tables if table}) == 1  # a header
            pairs = zip(parts, ([table] for table in tables), strict=True)
            found = join_parts(whole, pairs, lambda x: x.with_header() if repeated else x, None)
            return concatenated(list(found)), options
        file = replace(next(opened), notes=whole.notes)
    own, other = encoding_for(file, graph, options.encoding), options.encoding
    other = encoding_for(graph, file, other) if graph else other
    return read_nodes(file, replace(options, encoding=own)), replace(options, encoding=other)
