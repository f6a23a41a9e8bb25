"""Open the graph and the nodes table, wherever they are: in a file, in several, or in memory."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import get_args

from fastdiv.checks.nodes import is_keyed
from fastdiv.io.containers.parts import FileSystem, Part, join_parts, list_parts, open_file
from fastdiv.io.containers.unwrap import unwrap_graph, unwrap_nodes
from fastdiv.io.decoding import encoding_for
from fastdiv.io.files import File
from fastdiv.io.formats import detect, named_format
from fastdiv.io.join.node_files import read_nodes
from fastdiv.io.join.roster import keyed_ids
from fastdiv.io.listing import Listing
from fastdiv.io.options import Input, Options, Shape
from fastdiv.io.shapes.decide import read_table
from fastdiv.io.shapes.edge_list import EdgeList
from fastdiv.io.shapes.ends import settle_header
from fastdiv.io.tables.frames import from_memory, is_in_memory
from fastdiv.io.tables.table import Batches, Table, concatenated

MAX_NOTES = 8  # Thousands of parts may each have the same note.


def open_inputs(
    data: "Input | list[Part]", options: Options, filesystem: FileSystem
) -> tuple[Listing | EdgeList, Table | None, Options]:
    """Return the graph, the nodes table, and the options that remain to be applied."""
    if options.format is not None:
        named_format(options.format)
    parts = [] if is_in_memory(data) else list_parts(data, "path", filesystem)
    file, packed = _one_file(parts, filesystem), None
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
        whole = _whole(data, parts)
        batches = Batches(partial(graph_parts, whole, parts, options, filesystem))
    else:
        options.refuse(("header", "network"), "the graph is a table in memory")
        if options.format not in get_args(Shape):
            options.refuse(("format",), "the graph is a table in memory")
        batches = Batches(partial(from_memory, File("the table", typed=True), data))
    return read_table(batches, options), nodes, options


def _one_file(parts: list[Part], filesystem: FileSystem) -> File | None:
    return open_file(parts[0].path, filesystem) if len(parts) == 1 and not parts[0].keys else None


def _whole(data: object, parts: list[Part]) -> File:
    """Make the file that stands for all the parts in messages and notes."""
    file = File("the parts" if isinstance(data, list | tuple) else str(data).rstrip("/"))
    file.note(f"one table in {len(parts):,} files")
    return file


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
        yield from form.pieces(file, left, unused)
        whole.notes += file.notes[: max(MAX_NOTES - len(whole.notes), 0)]

    tables = ((part, pieces(part)) for part in parts)
    return join_parts(whole, tables, lambda table: settle_header(table, options.known), first)


def _open_nodes(
    file: File | None, graph: File | None, options: Options, filesystem: FileSystem
) -> tuple[Table | None, Options]:
    """Read the nodes table, and return it with the options that hold for the graph's file."""
    data = options.nodes
    if file is None and data is None:
        return None, options
    if file is None and is_in_memory(data):
        pieces = from_memory(File("nodes=", typed=True), data, set(), nodes=True)
        return concatenated(list(pieces)), options
    parts = list_parts(data, "nodes", filesystem) if file is None else []
    if (file := file or _one_file(parts, filesystem)) is not None:
        file, stated = unwrap_nodes(file), options.encoding
        own = replace(options, encoding=encoding_for(file, graph, stated))
        options = replace(options, encoding=encoding_for(graph, file, stated))
        return read_nodes(file, own), options
    files = (unwrap_nodes(open_file(part.path, filesystem)) for part in parts)
    tables = [read_nodes(file, options, part=True) for file in files]
    # A first row that every part repeats is the header.
    repeated = len({frozenset(table.row(0)) for table in tables if table}) == 1
    pairs = zip(parts, ([table] for table in tables), strict=True)
    joined = join_parts(_whole(data, parts), pairs, lambda t: t.with_header() if repeated else t)
    return concatenated(list(joined)), options
