"""Open the graph and the nodes table, wherever they are: in a file, in several, or in memory."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import get_args

from fastdiv.graph.node_ids import is_keyed
from fastdiv.reading.containers.table_files import (
    FileSystem,
    Part,
    join_parts,
    open_file,
    open_parts,
)
from fastdiv.reading.containers.unwrap import unwrap_graph, unwrap_nodes
from fastdiv.reading.decoding import encoding_for
from fastdiv.reading.files import File
from fastdiv.reading.formats import detect, named_format
from fastdiv.reading.join.node_files import read_nodes
from fastdiv.reading.join.roster import keyed_ids
from fastdiv.reading.listing import Listing
from fastdiv.reading.read_options import Input, Options, Shape
from fastdiv.reading.shapes.decide import read_table
from fastdiv.reading.shapes.edge_list import EdgeList
from fastdiv.reading.shapes.ends import settle_header
from fastdiv.reading.tables.frames import from_memory, is_table
from fastdiv.reading.tables.table import Batches, Table, concatenated


def open_inputs(
    data: "Input | list[Part]", options: Options, filesystem: FileSystem
) -> tuple[Listing | EdgeList, Table | None, Options]:
    """Return the graph, the nodes table, and the options that remain to be applied."""
    if options.format is not None:
        named_format(options.format)
    parts, whole = list[Part](), File("the table", typed=True)
    if not is_table(data):
        parts, whole = open_parts(data, "path", filesystem)
    file, packed = _one_file(parts, whole, filesystem), None
    if file is not None:
        file, packed, options = unwrap_graph(file, options)
    nodes, options = _open_nodes(packed, file, options, filesystem)
    if is_keyed(options.exposure):
        options = replace(options, known=(keyed_ids(options.exposure, "exposure")[0],))
    elif nodes is not None and not nodes.ordered:
        options = replace(options, known=tuple(nodes.columns))
    if file is not None:
        return detect(file, options).read(file, options), nodes, options
    if parts:
        batches = Batches(partial(graph_parts, whole, parts, options, filesystem))
    else:
        options.refuse(("header", "network"), "the graph is a table in memory")
        if options.format not in get_args(Shape):
            options.refuse(("format",), "the graph is a table in memory")
        batches = Batches(partial(from_memory, whole, data))
    return read_table(batches, options), nodes, options


def _one_file(parts: list[Part], whole: File, filesystem: FileSystem) -> File | None:
    if len(parts) != 1 or parts[0].keys:
        return None
    return replace(open_file(parts[0].path, filesystem), notes=whole.notes)


def _absorb(whole: File, file: File) -> None:
    """Add what is known of a part that has been read to what is known of the whole table."""
    whole.lines += file.counted_lines()
    whole.add_notes(file.notes)


def graph_parts(
    whole: File,
    parts: list[Part],
    options: Options,
    filesystem: FileSystem,
    unused: set[str],
    first: Table | None = None,
) -> Iterator[Table]:
    """Yield the pieces of a graph's files as those of one table. See `join_parts`."""

    def pieces(part: Part) -> Iterator[Table]:
        file, _, left = unwrap_graph(open_file(part.path, filesystem), replace(options, nodes=()))
        if (form := detect(file, left, part=True)).pieces is None:
            raise file.error(f"this is {form.names[0]}, not a part of a table; read it on its own")
        file.follows, whole.follows = whole.follows, whole.follows or file
        yield from form.pieces(file, left, unused)
        _absorb(whole, file)

    tables = ((part, pieces(part)) for part in parts)
    return join_parts(whole, tables, lambda table: settle_header(table, options.known), first)


def _open_nodes(
    file: File | None, graph: File | None, options: Options, filesystem: FileSystem
) -> tuple[Table | None, Options]:
    """Read the nodes table, and return it with the options that hold for the graph's file."""
    data = options.nodes
    if file is None and data is None:
        return None, options
    if file is None and is_table(data):
        pieces = from_memory(File("nodes=", typed=True), data, set(), nodes=True)
        return concatenated(list(pieces)), options
    if file is None:
        parts, whole = open_parts(data, "nodes", filesystem)
        if (file := _one_file(parts, whole, filesystem)) is None:
            return _node_parts(whole, parts, options, filesystem), options
    file, stated = unwrap_nodes(file), options.encoding
    own = replace(options, encoding=encoding_for(file, graph, stated))
    options = replace(options, encoding=encoding_for(graph, file, stated))
    return read_nodes(file, own), options


def _node_parts(whole: File, parts: list[Part], options: Options, filesystem: FileSystem) -> Table:
    tables = list[Table]()
    for part in parts:
        file = unwrap_nodes(open_file(part.path, filesystem))
        file.follows = tables[0].file if tables else None
        tables.append(read_nodes(file, options, part=True))
    # A first row that every part repeats is the header.
    repeated = len({frozenset(table.row(0)) for table in tables if table}) == 1
    pairs = zip(parts, ([table] for table in tables), strict=True)
    joined = list(join_parts(whole, pairs, lambda t: t.with_header() if repeated else t))
    for table in tables:
        _absorb(whole, table.file)
    return concatenated(joined)
