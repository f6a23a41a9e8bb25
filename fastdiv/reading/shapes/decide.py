"""Tell a table's shape. Each shape looks for its own evidence, and says so if another fits too.

An edge list comes last, but is no default: its ends must look like ends, and so must the outcome.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import get_args

from fastdiv.errors import InputError
from fastdiv.graph.spelling import fold
from fastdiv.reading.files import File
from fastdiv.reading.listing import Listing
from fastdiv.reading.read_options import Options, Shape
from fastdiv.reading.shapes import adjacency_list, blocks, dialects, grid, matrix, nominations
from fastdiv.reading.shapes.edge_list import EdgeList
from fastdiv.reading.shapes.ends import settle_header
from fastdiv.reading.tables.delimited import read_blocks
from fastdiv.reading.tables.ids import occurs
from fastdiv.reading.tables.layout import (
    SAMPLE_ROWS,
    Recognise,
    data_rows,
    find_delimiter,
    find_layout,
)
from fastdiv.reading.tables.names import end_columns, stem
from fastdiv.reading.tables.table import Batches, Table


def _shape(options: Options, file: File) -> str | None:
    """Return the shape that the options or the file's own comment settle, if any."""
    if options.format in get_args(Shape):
        return options.format
    named = options.source is not None or options.weight not in ("weight", None)
    return "edges" if named or dialects.is_declared(file) else None


def _recogniser(options: Options) -> Recognise:
    wanted = {fold(name) for name in (options.source, options.target, options.weight) if name}
    is_node = cache(lambda cell: occurs(cell, options.known[:1]))

    def recognise(cells: list[str]) -> int:
        named = len(wanted.intersection(map(fold, cells)) - {"weight", ""})
        known = end_columns(cells) is not None or nominations.is_header(cells)
        # "id1,id2" is an edge if the user has a value for id1.
        return max(named, known and not (stem(cells[0]) and is_node(cells[0])))

    return recognise


def _with_columns(batches: Batches, options: Options) -> Listing | EdgeList:
    if batches.head.doubtful and len(batches.head.names) > 1:
        try:
            batches.head = settle_header(batches.head, options.known)
        except InputError:  # The first row's words may come again further down.
            batches.head = settle_header(batches.whole(), options.known)
    head = batches.head
    if listing := dialects.read_neo4j(batches, options) or nominations.read(batches, options):
        return listing
    if len(head.names) < 2:
        cell = (head.row(0) if head and not head.named else head.names)[0]
        mend = "; pass delimiter=, or format= if this is no edge list" if head.delimiter else ""
        raise head.file.error(f"an edge list needs two columns, but {cell[:40]!r} is one{mend}")
    blocks.refuse_flags(head, options)
    blocks.refuse_lists(head, options)
    found = EdgeList(batches, options)
    if options.source is None and found.ends not in ((0, 1), end_columns(head.names)):
        ends = replace(options, source=found.titles[0], target=found.titles[1])
        return nominations.read(batches, ends) or found  # Those columns may hold lists as well.
    return found


def read_table(batches: Batches, options: Options) -> Listing | EdgeList:
    """Read the graph in a table whose columns are already known."""
    head, shape = batches.head, _shape(options, batches.head.file)
    if shape in (None, "matrix"):
        columns = [head.head(i, SAMPLE_ROWS) for i in range(len(head.names))]
        rows = [list(row) for row in zip(*columns, strict=True)]
        blocks.refuse_stacked(head.file, rows)
        small = len(head) <= 2 * len(head.names) + 1
        if listing := matrix.read(batches.whole() if small else head, options):
            return listing
        if not nominations.is_header(head.names):
            blocks.refuse_two_mode(head.file, head.names if head.named else None, rows)
    return _with_columns(batches, options)


def text_pieces(file: File, options: Options, unused: set[str]) -> Iterator[Table]:
    """Yield the rows of delimited text in pieces, after finding its layout."""
    recognise = _recogniser(options)
    delimiter = options.delimiter or find_delimiter(file, recognise)
    layout = find_layout(file, delimiter, recognise, options.header)
    # With no header and the ends named, a row may go on with tags or the like. Beside two ids of
    # text, though, a third cell is more likely half of one.
    if layout.names is None and options.source is not None:
        layout = layout._replace(ragged=layout.width > 2 or layout.numeric >= {0, 1})
    return read_blocks(file, layout, unused)


def read_text(file: File, options: Options) -> Listing | EdgeList:
    """Read the graph in delimited text, which may be a table without regular columns."""
    if options.format is None and _shape(options, file) is None and adjacency_list.is_marked(file):
        options = replace(options, format="adjlist")
    shape = _shape(options, file)
    if shape not in ("edges", "pairs"):
        delimiter = options.delimiter or find_delimiter(file, _recogniser(options))
        rows = data_rows(file, delimiter) if shape != "adjlist" else []
        blocks.refuse_stacked(file, [row.cells for row in rows])
        found = grid.locate(rows, options)
        table = None if found is None else grid.read(file, delimiter, found, options)
        if table is not None and (listing := matrix.read(table, options)):
            return listing
        if shape == "matrix":
            raise file.error("it has no square table of numbers, so it is no adjacency matrix")
        if listing := adjacency_list.read(file, delimiter, options):
            return listing
        if found is not None and not nominations.is_header(found.names or []):
            blocks.refuse_two_mode(file, found.names, [row.cells for row in found.body])
    return _with_columns(Batches(partial(text_pieces, file, options)), options)
