"""Read the body of a delimited table, block by block, and account for each of its lines."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.graph import id_table
from fastdiv.kernels import team
from fastdiv.kernels.arrays import Array, Mask
from fastdiv.reading.files import DATA, HEADER, File, count_lines
from fastdiv.reading.layout import Layout, offset_of
from fastdiv.reading.names import are_numbered
from fastdiv.reading.numerals import ERRORS
from fastdiv.reading.splitting import COMMENT, MARKED, SPACES, Block, Rows
from fastdiv.reading.table import TEXT, Column, Table, as_text, is_among, matches

AS_LISTS = "If each row lists a node and its neighbours, pass format='adjlist'"
_HEAD_BYTES = 4096  # The types of a block's columns are tried on about this many bytes.
_LONGEST_CELL = 2**25  # A quote that is still open after this many bytes encloses no cell.


def blocks_of(file: File, layout: Layout) -> Iterator[Block]:
    """Yield the text of the table in blocks that hold whole rows."""
    held = b""
    for data in chain([file.data[offset_of(file, layout.line) :]], file.rest, [b""]):
        block = Block.of(held := held + data, layout.delimiter, layout.quotes)
        may_go_on = data and layout.quotes is not False and len(held) < _LONGEST_CELL
        if held and not (may_go_on and block.ends_within_quotes()):
            yield block
            held = b""


def read_blocks(file: File, layout: Layout, unused: Collection[str] = ()) -> Iterator[Table]:
    """Yield the rows of each block, as columns of untrimmed text or of plain integers.

    A cell that a short row lacks is null. So may be the columns that are named in `unused`.
    """
    names = layout.names or [f"column{i + 1}" for i in range(layout.width)]
    empty = Table(file, names, [pa.array([], TEXT)] * layout.width, str, bool(layout.names))
    empty = replace(empty, doubtful=layout.doubtful, delimiter=layout.delimiter)
    line, rows, skipped = layout.line, 0, list[int]()
    for block in team.ahead(blocks_of(file, layout)):
        used = [i for i, name in enumerate(names) if i < 2 or name not in unused]
        columns = _plain_integers(block, layout.width, used)
        if not (plain := bool(columns)) and block.is_simple():
            columns = block.columns(layout.width, dict.fromkeys(used, TEXT))
        count = len(columns[0]) if columns and not block.has_quotes else count_lines(block.data)
        table = _at_lines(empty, columns, lines := range(line, line := line + count))
        table = table if plain else _text_rows(table, block, layout, lines, used, skipped)
        rows += len(table)
        yield table
    yield empty  # so that a table without rows still has its columns
    if skipped:
        file.note(f"comments or repeated headers skipped: {len(skipped):,}, from line {skipped[0]}")
    kinds = {DATA: rows, HEADER: layout.line - 1, "of comments": len(skipped)}
    file.count_lines(line - 1, kinds, "blank" + " or within quoted cells" * (b'"' in file.data))


def _at_lines(table: Table, columns: list[Column], lines: Array | range) -> Table:
    return replace(table, columns=columns, place=lambda row: f"line {lines[row]}")


def _plain_integers(block: Block, width: int, used: list[int]) -> list[Column]:
    """Parse a block whose first two columns hold integers, written just as those integers print.

    That is so if the cells take up exactly the block's bytes: other spellings, such as 007, are
    longer. Only hexadecimal numbers may not be. Columns that do not begin with integers are text.
    """
    head = block.data[: block.data.find(b"\n", min(_HEAD_BYTES, len(block.data) - 1))]
    rows = [line.split(block.delimiter.encode()) for line in head.split(b"\n")]
    whole = [all(map(bytes.isdigit, cells)) for cells in zip(*rows, strict=False)]
    if len(whole) != width or not all(whole[:2]) or any(x in block.data for x in b'xX"'):
        return []
    integer, size = pa.int64() if re.search(rb"[0-9]{10}", head) else pa.uint32(), 0
    columns = block.columns(width, {i: integer if x else TEXT for i, x in enumerate(whole)})
    for column in columns:
        size += len(column) + (column.type == TEXT and pc.sum(pc.binary_length(column)).as_py())
        for chunk in map(np.asarray, column.chunks if column.type != TEXT else ()):
            least, most = (len(str(max(end, 0))) for end in (chunk.min(), chunk.max()))
            longer = (np.count_nonzero(chunk >= 10**digits) for digits in range(least, most))
            size += least * chunk.size + sum(longer)
    kept = [column if i in used else pa.nulls(len(column)) for i, column in enumerate(columns)]
    return kept if size == len(block.data) else []


def _text_rows(
    table: Table, block: Block, layout: Layout, lines: range, used: list[int], skipped: list[int]
) -> Table:
    """Return a block's rows of data, and add the lines of comments and headers to `skipped`."""
    width, delimiter, columns = layout.width, layout.delimiter, table.columns
    if columns and len(table) == len(lines):  # pyarrow could parse the block as it is.
        if not (odd := _may_be_no_data(table, layout)).any():
            return table
        if not matches(as_text(columns[0].filter(odd)), COMMENT).any():
            return _without_others(table, layout, lines, (odd, none := odd & False, none), skipped)
    if delimiter == "\t" and layout.numeric >= {0, 1} and b" " in block.data:  # in place of a tab
        block = block._replace(data=re.sub(rb"(?m)^([0-9]+) +(?=[0-9])", rb"\1\t", block.data))
    block = block._replace(needed=used[-1] + 1) if layout.ragged else block
    rows = rows_of(table.file, block, layout, lines.start)
    columns = [rows.column(i) if i in used else pa.nulls(rows.lines.size) for i in range(width)]
    if delimiter == SPACES and width > 1:  # Spaces cannot stand around an empty cell.
        columns[1] = pc.if_else(rows.widths < 2, None, columns[1])
    if layout.ends_in_dict:  # networkx leaves the delimiters in it unquoted.
        columns[-1] = pc.binary_join(pc.list_slice(rows.lists, 2), pa.scalar(delimiter, TEXT))
    table = _at_lines(table, columns, starts := lines.start + rows.lines)
    longer = (rows.widths > width) & (not layout.ends_in_dict and not layout.ragged)
    marks = (odd := _may_be_no_data(table, layout) | longer), rows.comments(odd), longer
    return _without_others(table, layout, starts, marks, skipped)


def rows_of(file: File, block: Block, layout: Layout, first: int) -> Rows:
    """Split a block that begins at line `first`. Raises if its quotes have two readings."""
    rows, by_tabs = block.rows(), layout.delimiter == "\t"
    spanning = block.quoting and rows.lines.size < count_lines(block.data) and not layout.quotes
    if spanning and (line := block.hidden_rows(layout.width)) is not None:
        if by_tabs:  # No text has so many tabs by chance.
            return block._replace(quoting=False).rows()
        mend = "Pass quotes=False if they are rows, or quotes=True if they are one cell"
        raise file.error(f"the lines within this quote look like rows. {mend}", first + line)
    if not (block.quoting or by_tabs or layout.quotes is False) and block.has_quotes:
        unclosed = matches(rows.lists.values, '^"[^"]*(?:"[^"]*"[^"]*)*$')
        for row in np.asarray(rows.lists.value_parent_indices())[unclosed][:1]:
            cause = "a quote opens here and is not closed; close it, or pass quotes=False"
            raise file.error(f"{cause} if quotes are plain text", first + int(rows.lines[row]))
    return rows


def _may_be_no_data(table: Table, layout: Layout) -> Mask:
    """Mark the rows that may begin with a blank, a marker or the first name of the header."""
    name, found = (layout.names or [""])[0].encode(), [np.zeros(0, bool)]
    for cells in getattr(table.columns[0], "chunks", table.columns[:1]):  # Arrow is far slower.
        starts, text = id_table.arrays(cells)
        first, sizes = text.take(starts[:-1], mode="clip") if text.size else 0, np.diff(starts)
        same = (sizes == len(name)) & (first == (name or b" ")[0])
        found.append((first < ord("0")) | (sizes == 0) | same)  # Markers sort before digits.
    return np.concatenate(found)


def _without_others(
    table: Table, layout: Layout, lines: Array | range, marks: tuple[Mask, ...], skipped: list[int]
) -> Table:
    """Drop the odd rows that are blank, are comments or repeat the header.

    `marks` are the odd rows, the sure comments and the rows that are too long. A row that begins
    with a marker and a word is a comment only if it lacks the form of the others.
    """
    odd, comments, longer = marks
    cells = {i: as_text(c.filter(odd)) for i, c in enumerate(table.columns) if c.type == TEXT}
    blank, places = [matches(column, "^$") for column in cells.values()], np.flatnonzero(odd)
    unfit = longer[odd] | (0 in layout.numeric) | (len(blank) > 1 and np.all(blank[1:], axis=0))
    other = comments[odd] | matches(cells[0], MARKED) & ~is_among(cells[0], ERRORS) & unfit
    # Among numbers, a row that looks like the header 0,1 is an edge.
    if (names := layout.names) and not (layout.numeric >= {0, 1} and are_numbered(names)):
        other |= np.all([is_among(column, [names[i]]) for i, column in cells.items()], axis=0)
    for row in places[longer[odd] & ~other][:1]:
        cause = f"this row has more cells than the {layout.width} of the header or the other rows"
        mend = f"quote cells that hold {layout.delimiter!r}, or pass delimiter= if that is wrong"
        shapes = f". {AS_LISTS}; if it is one edge, pass source='column1' and target='column2'"
        raise table.error(row, f"{cause}; {mend}{shapes * (not names)}")
    skipped += [lines[row] for row in places[other].tolist()]
    (dropped := odd.copy())[odd] = other | np.all(blank, axis=0)
    return table.without_rows(dropped)
