"""Turn lists of neighbours into a graph, and read text that has one such list on each line."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.graph.spelling import fold
from fastdiv.kernels.arrays import Array, Mask
from fastdiv.reading import delimited, names
from fastdiv.reading.edge_list import numbered
from fastdiv.reading.files import DATA, HEADER, File, count_lines
from fastdiv.reading.ids import Numbering, is_text, normalise, occurs, positions, read_ids, span
from fastdiv.reading.layout import MAX_COLUMNS, MAX_TITLE_ROWS, Layout, Row, offset_of, sample
from fastdiv.reading.listing import Listing
from fastdiv.reading.numerals import BLANKS, is_entry, is_nothing, is_numeral
from fastdiv.reading.odd_ids import CODE, DASHES, WORDS, is_failed, question
from fastdiv.reading.options import Options
from fastdiv.reading.splitting import MARKED, MARKERS, SPACES, Block
from fastdiv.reading.table import Column, Table, as_text, chained, flat, is_among, matches
from fastdiv.reading.weights import read_weights, weight_column

_BANNER = re.compile(rb"#[^\n]*\n# GMT [^\n]*\n#[^\n]*\n")  # networkx writes it


class Lists(NamedTuple):
    """Nodes that each head a row, and the neighbours that each of them names."""

    table: Table  # a row for each list, with its node in the first column
    rows: Array  # for each neighbour, the row that names it
    named: Column  # the neighbours, as text

    def keep(self, kept: Mask) -> "Lists":
        return Lists(self.table, self.rows[kept], self.named.filter(pa.array(kept)))

    def without_nobody(self, options: Options) -> "Lists":
        """Drop blanks, `na_values`, and words such as NA that head no row and have no value."""
        nodes = [self.table.columns[0], *options.known[:1]]
        words = self.named.filter(is_among(pc.ascii_lower(self.named), BLANKS | DASHES)).unique()
        words = [x for x in words.to_pylist() if not (occurs(x, nodes) or is_failed(x, self.table))]
        listed = (cell + end for cell in options.na_cells for end in ("", ".0"))
        return self.keep(~is_among(self.named, ["", *words, *listed]))

    def _without_odd_cells(self, options: Options) -> "Lists":
        """Drop the rows of nobody. Raises for a code such as 999 outside the ids that pads rows."""
        table, heads, nobody = self.table, as_text(self.table.columns[0]), options.na_cells
        for word in () if options.is_literal else WORDS & {*heads.unique().to_pylist()} - {*nobody}:
            if not options.known or is_failed(word, table):
                raise question(word, table.where(heads.index(word).as_py()), options)
            nobody += [word] * (not occurs(word, options.known[:1]))
        lists = self.keep(~(dropped := is_among(heads, nobody))[self.rows])
        table, rows = table.without_rows(dropped), lists.rows - np.cumsum(dropped)[lists.rows]
        lists = Lists(table, rows, lists.named).without_nobody(options)
        odd = matches(lists.named, f"^(?:#.*|{CODE.pattern})$") & (not options.is_literal)
        cells = lists.named.filter(odd).unique()
        low, high = span(ids := normalise(table.columns[0]))
        for cell in cells.filter(positions(normalise(cells), ids) < 0).to_pylist():
            code = high > 0 and CODE.fullmatch(cell) and not low <= int(cell) <= high + 1
            if is_failed(cell, table) or (code and not occurs(cell, options.known[:1])):
                rows = lists.rows[is_among(lists.named, [cell])]
                if table.named or np.unique(rows).size < rows.size or not code:
                    raise question(cell, table.where(rows[0]), options, ", as it heads no row")
        return lists

    def listing(self, options: Options) -> Listing:
        """Make the graph. Further columns of the table become attributes of the nodes."""
        table, owners, named = self._without_odd_cells(options)
        # A loop for each row keeps the nodes that have no neighbour.
        count, heads, numbering = len(table), as_text(read_ids(table, 0)), Numbering()
        rows = np.concatenate([np.arange(count), owners])
        ends = [numbering.add(heads.take(rows)), numbering.add(chained([heads, named]))]
        found = numbered(table.file, ends, lambda edge: table.where(rows[edge]), True)
        nodes, own, weights = found.nodes, np.full(len(found.nodes), -1), None
        own[found.source[:count]] = np.arange(count)
        repeated = np.count_nonzero(own >= 0) < count
        for i, name in enumerate(table.names[1:] if not repeated else (), 1):
            nodes = nodes.with_column(name, table.columns[i].take(pa.array(own, mask=own < 0)))
        if len(table.names) == 1 and options.weight is not None:
            options.refuse(("weight",), f"{table.file.name} lists neighbours, without weights")
        # Where each node has one row, a column that is merely called "weight" describes the nodes.
        of_edges = repeated or options.weight != "weight"
        if of_edges and (at := weight_column(table, (0, 0), options)):
            alone = np.bincount(owners, minlength=count) == 0  # Those rows need no weight.
            weights = read_weights(table.without_rows(alone), at, options)
            weights = weights[owners - np.cumsum(alone)[owners]]
        source, target = found.source[count:], found.target[count:]
        return Listing(nodes, source, target, weights, lambda i: table.where(owners[i]), False)


def is_marked(file: File) -> bool:
    """Return whether the file says by its suffix or its banner that it is an adjacency list."""
    return file.suffix == ".adjlist" or _BANNER.match(file.data) is not None


def _is_heading(row: Row, below: list[Row]) -> bool:
    """Return whether a row is a title or a header, judging by words that are no nodes."""
    (first, *_), others = row.cells, {cell for other in below for cell in other.cells[:50]} - {""}
    if not others or not others.isdisjoint(row.cells) or is_numeral(first):
        return False
    numbers = all(is_numeral(other.cells[0].rstrip(":")) for other in below[len(below) // 2 :])
    named = fold(first) in names.IDS or names.has_word(first, names.ROLE)
    named = named or names.heads_nominations(row.cells) or bool(names.end_pairs(row.cells))
    unlike = row.width > 1 and names.shape(first) not in map(names.shape, others)
    return numbers or (named and unlike)


def _body(rows: list[Row], options: Options) -> list[Row]:
    """Return the first rows of lists, or none if they are the columns below a header."""
    start = int(bool(options.header))
    for i, row in enumerate(rows[: 0 if options.header is False else MAX_TITLE_ROWS]):
        if options.source in row.cells or _is_heading(row, rows[i + 1 :]):
            start = i + 1
        elif row.width > 1 and i >= start:
            break
    top, widest = rows[start - 1 : start], max((row.width for row in rows[start:]), default=0)
    of_edges = top and options.format is None and names.end_pairs(top[0].cells)
    return [] if of_edges or (top and widest <= len(top[0].cells) + top[0].quoted) else rows[start:]


def _may_be_lists(rows: list[Row]) -> bool:
    """Return whether rows differ in length, each node heads one, and the other cells may be ids."""
    lists = [[cell for cell in row.cells if cell.casefold() not in BLANKS] or [""] for row in rows]
    widths, later = [*map(len, lists)], [cell for cells in lists for cell in cells[2:50]]
    numbered = all(cell.removesuffix(":").isdecimal() for cells in lists for cell in cells[:2])
    alike = all(map(str.isdecimal, later)) if numbered else not all(map(is_entry, later))
    # The rows of a matrix repeat their entries, and those of a triangle end in the diagonal.
    repeats = 2 * sum(len({*cells}) < len(cells) for cells in lists) >= sum(w > 2 for w in widths)
    triangle = all(is_nothing(cells[-1]) for cells in lists) and widths == sorted(set(widths))
    distinct = len({row.cells[0] for row in rows} - {""}) == len(rows)
    return len(set(widths)) > 1 and alike and distinct and not (repeats or triangle)


def _read_lines(file: File, layout: Layout, hashtags: bool) -> Lists:
    """Read all the rows. With `hashtags`, one that begins with "#" and a word is no comment."""
    block = Block.of(file.whole()[offset_of(file, layout.line) :], layout.delimiter, layout.quotes)
    rows = delimited.rows_of(file, block, layout, layout.line)
    marked = matches(rows.column(0), MARKED)
    kept = (rows.widths > 0) & ~(rows.comments(marked) if hashtags else marked)
    lists, at = rows.lists.filter(kept), layout.line + rows.lines[kept]
    if pc.all(pc.ends_with(heads := pc.list_element(lists, 0), ":")).as_py():  # as in "1: 2 3"
        heads = pc.utf8_rtrim(heads, ":")
    table = Table(file, ["column1"], [flat(heads)], lambda row: f"line {at[row]}", named=False)
    later = pc.list_slice(lists, 1)
    return Lists(table, np.asarray(later.value_parent_indices()), later.flatten())


def read(file: File, delimiter: str, options: Options) -> Listing | None:
    """Read an adjacency list, or return None if the rows are no lists or lie below a header."""
    forced, banner = options.format == "adjlist", _BANNER.match(file.data)
    if forced and delimiter == SPACES and options.delimiter is None:  # Most nodes may stand alone.
        firsts = "".join(row.cells[0] for row in sample(file, SPACES) if not row.comment)
        delimiter = next((mark for mark in ";,|" if mark in firsts), SPACES)
    rows = [row for row in sample(file, delimiter, options.quotes) if not row.comment]
    hashtags = any(cell.startswith(MARKERS) for row in rows[1:] for cell in row.cells[1:])
    rows = [row for row in rows if hashtags or not row.cells[0].startswith(MARKERS)]
    rows = [row for row in rows if row.line > 3] if banner else _body(rows, options)
    in_cells = any(re.search(r"[;|,]|[\]})]$", cell) for row in rows for cell in row.cells[1:2])
    if not rows or (in_cells and max(row.width for row in rows) == 2 and not is_marked(file)):
        return None
    if not (forced or _may_be_lists(rows)):
        return None
    options.refuse(("source",), f"{file.name} has no header, and its lists no columns")
    layout = Layout(delimiter, None, MAX_COLUMNS, rows[0].line, options.quotes)
    table = (lists := _read_lines(file, layout, hashtags)).table
    if banner or not forced:
        _, owners, named = lists.without_nobody(options)
        own = positions(normalise(named), heads := normalise(table.columns[0]))
        distinct, later = len(heads.unique()) == len(heads), np.diff(owners, prepend=-1) == 0
        if not forced and not (distinct and (own[later] >= 0).any()):
            return None
        if forced and not (distinct and (own >= 0).all()):  # networkx gives every node one line.
            cause = "not every node has one line of its own. It is truncated, or its ids hold the"
            raise file.error(f"{cause} delimiter; write it again with delimiter='\\t'")
        even = np.ptp(np.bincount(owners, minlength=len(table))) < 2 and not is_text(heads)
        if not forced and ((own < 0).any() or even):
            cause = "this may be an adjacency list, or an edge list with further columns"
            mend = "Pass format='adjlist', or source='column1' and target='column2'"
            raise table.error(owners[later.argmax()], f"{cause}. {mend}")
    kinds = {DATA: len(table), HEADER: layout.line - 1}
    file.count_lines(count_lines(file.data), kinds, "blank or of comments")
    file.note(f"an adjacency list, from line {layout.line}")
    return lists.listing(options)
