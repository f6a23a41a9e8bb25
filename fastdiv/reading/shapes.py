"""Tell a table's shape: the stated one, or else a matrix, lists of neighbours or an edge list."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import get_args

from fastdiv.errors import InputError, examples
from fastdiv.graph.argument_types import Shape
from fastdiv.graph.spelling import fold
from fastdiv.reading import dialects, ids, matrix, names, neighbours, nominations
from fastdiv.reading.delimited import read_blocks
from fastdiv.reading.edge_list import EdgeList
from fastdiv.reading.ends import named_ends, settle_header
from fastdiv.reading.files import File
from fastdiv.reading.layout import find_delimiter, find_layout
from fastdiv.reading.listing import Listing
from fastdiv.reading.numerals import BLANKS, is_entry, is_flag, is_nothing, is_numeral
from fastdiv.reading.options import Options
from fastdiv.reading.table import Batches, Table

_BRACKETED = re.compile(r"(?s)[\[(].*[\])]$")


def _stated(options: Options, file: File) -> str | None:
    """Return the shape that the options or the file's own comment settle, if any."""
    named = options.source or options.weight not in ("weight", None) or dialects.is_declared(file)
    return options.format if options.format in get_args(Shape) else "edges" if named else None


def _recognise(options: Options, cells: list[str]) -> int:
    wanted = {fold(name) for name in (options.source, options.target, options.weight) if name}
    known = bool(names.end_pairs(cells)) or names.heads_nominations(cells)
    # "id1,id2" is an edge if the user has a value for id1.
    known = known and not (re.search(r"\d", cells[0]) and ids.occurs(cells[0], options.known[:1]))
    return max(len(wanted.intersection(map(fold, cells)) - {"weight", ""}), known)


def _is_block(table: Table) -> bool:
    """Return whether the columns after any labels say how much, rather than who."""
    rows, titles, width = min(len(table), 300), table.names, len(table.names)
    alike = len(set(map(names.shape, titles[1:]))) == 1
    if rows < 2 or width < 3 or (names.end_pairs(titles) and not alike):
        return False
    firsts, *columns = (table.head(i, rows) for i in range(min(width, 4)))
    cells, empty = columns[0] + columns[1], {cell.casefold() for cell in columns[0]} <= BLANKS
    if empty or names.heads_nominations(titles) or not all(map(is_entry, cells)):
        return False
    distinct, worded = len(set(firsts)) == rows, not any(map(is_entry, firsts))
    if all(map(is_flag, cells)):
        counts = table.named and fold(titles[0]) in names.COUNTERS
        labelled = distinct or all(map(is_flag, firsts))
        return (worded and distinct) or (width > 3 and rows > 2) or (labelled and rows > 3 + counts)
    # A Unix time, of ten digits, marks the row of an edge.
    small = (is_numeral(cell) and not re.match("[0-9]{10}", cell) for cell in table.row(0)[1:])
    if width < 4 or not all(small):
        return False
    wide = rows < width and (rows == 2 or width > 4) and alike and not worded
    zeros = all(4 * sum(map(is_nothing, cells)) >= rows for cells in columns)  # Few edges end at 0.
    return wide or (rows > 2 and (zeros or (distinct and not re.search("[0-9]", "".join(firsts)))))


def _refuse_lists(table: Table, options: Options) -> None:
    """Raise if rows hold whole lists side by side. Tuples as ids are short and alike, or recur."""
    places = range(min(len(table.names), 50) if table and options.format != "edges" else 0)
    lists = [i for i in places if all(map(_BRACKETED.match, table.head(i, 300)))]
    ends = named_ends(table, options) or ((0, 1) if len(table) > 3 else lists[:2])
    cells = [c for i in ends for c in table.head(i, 300)] * (len(lists) > 1 and {*ends} <= {*lists})
    commas, distinct = {cell.count(",") for cell in cells}, 4 * len({*cells}) > 3 * len(cells)
    if distinct and (len(table) < 4 or len(commas) > 1 or max(commas) > 3):
        mend = "Use Network.from_edges; if each list is the id of one node, pass format='edges'"
        raise table.file.error(f"{examples(table.titles(lists), 4)} hold lists of ends. {mend}")


def _refuse_numbered_header(table: Table, options: Options) -> None:
    """Raise if a first row such as 0,1,2 is unlike the edges below it, as pandas' header is."""
    unsettled = table.delimiter and not table.named and options.header is None
    long = len(table) >= 2 * len(table.names) - 1
    if unsettled and long and names.are_numbered(top := table.row(0)):
        nodes = [*(column[1:] for column in table.columns[:2]), *options.known[:1]]
        lone, weights = ("0", table.head(2)[1:]) if len(top) > 2 else ("012", [])  # 0,1 is usual.
        floats = all("." in cell for cell in weights) and any(c.endswith(".0") for c in weights)
        if top[0] == "0" and (floats or not any(ids.occurs(cell, nodes) for cell in lone)):
            raise table.error(0, "this may number the columns; pass header=True or header=False")


def read_table(batches: Batches, options: Options) -> Listing | EdgeList:
    """Read the graph in a table whose columns are known."""
    head, shape, width = batches.head, _stated(options, batches.head.file), len(batches.head.names)
    small = len(head) <= 2 * width + 1
    if shape in (None, "matrix") and small and (found := matrix.read(batches.whole(), options)):
        return found
    doubtful = shape is None or (options.format == "edges" and options.source is None)
    if shape == "matrix" or (doubtful and _is_block(head)):
        kind = "a two-mode matrix, or several stacked" if len(head) != 2 else "two rows of ends"
        size = f"its {len(batches.whole()):,} rows and {width:,} columns may be {kind}"
        mend = ". If each row is an edge, pass source='column1' and target='column2' or the like"
        raise head.file.error(f"{size}; save one square, or one edge a line{mend * doubtful}")
    if head.doubtful and width > 1:
        try:
            batches.head = settle_header(batches.head, options)
        except InputError:  # The first row's words may come again further down.
            batches.head = settle_header(batches.whole(), options)
    head = batches.head
    if found := dialects.read_neo4j(batches, options) or nominations.read(batches, options):
        return found
    if width < 2:
        mend = "; pass delimiter=, or format= if this is no edge list" * bool(head.delimiter)
        raise head.file.error(f"an edge list needs two columns, but this has one{mend}")
    _refuse_lists(head, options)
    _refuse_numbered_header(head, options)
    edges = EdgeList(batches, options)
    if edges.ends not in ((0, 1), named_ends(head, options)):  # Those may hold lists as well.
        ends = replace(options, source=edges.titles[0], target=edges.titles[1])
        found = nominations.read(batches, ends)
    return found or edges.find_weights()


def text_pieces(file: File, options: Options, unused: set[str]) -> Iterator[Table]:
    """Yield the rows of delimited text in pieces, after finding its layout."""
    recognise = partial(_recognise, options)
    delimiter = options.delimiter or find_delimiter(file, recognise)
    layout = find_layout(file, delimiter, recognise, options.header, options.quotes)
    last = f"column{layout.width}"
    if layout.is_short and options.source is None and options.weight not in (None, last):
        raise file.error(
            f"its header has no name for the last cell of each row. Pass weight={last!r} if that "
            "is the weight, or weight=None to ignore it. If the first cell labels the row, pass "
            "source='column2' and target='column3' or the like"
        )
    # With no header and the ends named, a row may go on with tags or the like. Beside two ids of
    # text, though, a third cell is more likely half of one.
    ragged = options.source and (layout.width > 2 or layout.numeric >= {0, 1})
    return read_blocks(file, layout._replace(ragged=bool(ragged and not layout.names)), unused)


def read_text(file: File, options: Options) -> Listing | EdgeList:
    """Read the graph in delimited text, which may be a table without regular columns."""
    if options.format is None and _stated(options, file) is None and neighbours.is_marked(file):
        options = replace(options, format="adjlist")
    delimiter = options.delimiter or find_delimiter(file, partial(_recognise, options))
    may_be_lists = _stated(options, file) in (None, "adjlist")
    found = neighbours.read(file, delimiter, options) if may_be_lists else None
    pieces = partial(text_pieces, file, replace(options, delimiter=delimiter))
    return found or read_table(Batches(pieces), options)
