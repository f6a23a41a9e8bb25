"""Read the body of a delimited table: with pyarrow where that is safe, else line by line."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from fastdiv.kernels.arrays import Array
from fastdiv.reading.files import BLOCK_BYTES, DATA, HEADER, File, Layout, Row
from fastdiv.reading.tables.names import are_numbered
from fastdiv.reading.tables.numerals import is_numeral
from fastdiv.reading.tables.quotes import Quoting, has_stray_quotes, quoting_of
from fastdiv.reading.tables.rows import MARKERS, SPACES, split_lines, split_rows
from fastdiv.reading.tables.table import (
    Column,
    Table,
    arrow_stream,
    as_mask,
    as_text,
    by_chunks,
    concatenated,
    matches,
)

_PYTHON_ROWS = 2**15  # the rows that are held as Python objects at one time
_HEAD_BYTES = 4096  # The types of a block's columns are guessed from about this many bytes.
_PLAIN_COMMENT = re.compile(rb"\n[#%](?: [^\n]*)?(?=\n)")
_MARKED = f"^(?:{'|'.join(MARKERS)})"
# A pattern for a whole block, in which {0} is the delimiter.
_OPEN_QUOTE = r'\A(?:(?: *"(?:[^"]|"")*")? *(?:[^" {0}\n][^{0}\n]*)?[{0}\n])* *"(?:[^"]|"")*\z'


def read_body(file: File, layout: Layout) -> Table:
    """Read all the rows as one table."""
    file.whole()
    return concatenated(list(read_blocks(file, layout)))


def read_blocks(file: File, layout: Layout, unused: Collection[str] = ()) -> Iterator[Table]:
    """Yield the rows of each block, as columns of untrimmed text or of plain integers.

    A cell that a short row lacks is null. So may be the columns that are named in `unused`.
    """
    names = layout.names or [f"column{i + 1}" for i in range(layout.width)]
    empty = Table(file, names, [pa.array([], pa.string())] * layout.width, str, bool(layout.names))
    empty = replace(empty, doubtful=layout.doubtful, delimiter=layout.delimiter)
    line, skipped, rows, inner = layout.line, list[int](), 0, False
    blocks = chain([file.data[layout.start :]], file.rest)
    for data, quoting in _whole_rows(blocks, layout.delimiter):
        # The first two columns show which rows are comments.
        used = [i for i, name in enumerate(names) if i < 2 or name not in unused]
        here = layout._replace(line=line)
        found = by_pyarrow(empty, data, here, used, skipped, quoting) if data else None
        count = found[1] if found else data.count(b"\n")
        joins = not (found and len(found[0]) == count) and quoting.present  # Quotes may join lines.
        if joins and has_stray_quotes(file, data, here):
            found, joins, here = None, False, here._replace(multiline=False)
        for table in [found[0]] if found else line_by_line(empty, data, here, skipped):
            rows += len(table)
            yield table
        line, inner = line + count, inner or joins
    yield empty  # so that a table without rows still has its columns
    if skipped:
        file.note(f"comments or repeated headers skipped: {len(skipped):,}, from line {skipped[0]}")
    kinds = {DATA: rows, HEADER: layout.line - 1, "of comments": len(skipped)}
    file.count_lines(line - 1, kinds, "blank or within quoted cells" if inner else "blank")


def _ends_within_quotes(data: bytes, delimiter: str) -> bool:
    block = pa.array([data], pa.large_binary())
    return bool(matches(block, _OPEN_QUOTE.format(f"\\x{ord(delimiter):02x}"))[0])


def _whole_rows(blocks: Iterable[bytes], delimiter: str) -> Iterator[tuple[bytes, Quoting]]:
    """Join each block that ends inside a quoted cell to the next one."""
    held = b""
    for block in blocks:
        quoting = quoting_of(held := held + block, delimiter)
        settled = quoting.regular or len(held) >= 32 * BLOCK_BYTES
        if settled or not _ends_within_quotes(held, delimiter):
            yield held, quoting
            held = b""
    if held:
        yield held, quoting


def _is_comment(row: Row, layout: Layout) -> bool:
    """Tell comments from data. A line that begins with a marker is data if it has that form."""
    cells = row.cells
    if row.comment or not cells[0].startswith(MARKERS):
        return row.comment
    if row.width < min(layout.width, 2) or (row.width > layout.width and not layout.ragged):
        return True
    numbered = 1 in layout.numeric and (layout.delimiter == SPACES or " " in cells[0])
    return numbered and not is_numeral(cells[1]) and not cells[1].startswith(MARKERS)


def _data_rows(file: File, layout: Layout, skipped: list[int]) -> Iterator[Row]:
    # Among numbers, a row that looks like the header 0,1 is an edge.
    header = None if layout.numeric >= {0, 1} and are_numbered(layout.names or []) else layout.names
    for row in split_rows(
        file, layout.delimiter, 0, layout.line, layout.multiline, layout.multiline
    ):
        if row.cells == header or _is_comment(row, layout):
            skipped.append(row.line)
        elif len(row.cells) > layout.width and row.width > layout.width and not layout.ragged:
            shapes = (
                ". If each row lists a node and its neighbours, pass format='adjlist'; if it is "
                "one edge and its details, pass source='column1' and target='column2'"
            )
            raise file.error(
                f"{row.width} cells where the table has {layout.width}, the last being "
                f"{row.cells[row.width - 1][:40]!r}; quote cells that hold {layout.delimiter!r}, "
                f"or pass delimiter= if that is not what parts them{shapes * (not layout.names)}",
                row.line,
            )
        else:
            yield row


def _at_lines(table: Table, columns: list[Column], lines: Array | range) -> Table:
    return replace(table, columns=columns, place=lambda row: f"line {lines[row]}")


def line_by_line(empty: Table, data: bytes, layout: Layout, skipped: list[int]) -> Iterator[Table]:
    """Parse a block in Python. This defines the rules; `by_pyarrow` only applies them faster."""
    rows = _data_rows(File(empty.file.name, data), layout, skipped)
    while some := list(islice(rows, _PYTHON_ROWS)):
        columns = [
            pa.array([row.cells[i] if i < len(row.cells) else None for row in some], pa.string())
            for i in range(layout.width)
        ]
        yield _at_lines(empty, columns, np.array([row.line for row in some]))


def by_pyarrow(
    empty: Table, data: bytes, layout: Layout, used: list[int], skipped: list[int], quoting: Quoting
) -> tuple[Table, int] | None:
    """Parse a block and count its lines, or return None if it needs `line_by_line`."""
    if layout.delimiter == SPACES:
        data = _single_spaced(data)
    if not quoting.present and (columns := _plain_integers(data, layout, used)):
        count = len(columns[0])
        return _at_lines(empty, columns, range(layout.line, layout.line + count)), count
    delimiter, quoted, comments = layout.delimiter, quoting.present, []
    if quoted and (delimiter == SPACES or not quoting.regular):
        return None
    if not quoted and (b"#" in data or b"%" in data):
        line, at = layout.line, 0
        for match in _PLAIN_COMMENT.finditer(data):
            comments.append(line := line + data.count(b"\n", at, at := match.end()))
        data = _PLAIN_COMMENT.sub(b"\n", data) if comments else data
    if _needs_splitting(data, layout):
        return None
    texts = dict.fromkeys(used, pa.string())
    columns = _regular(data, layout, texts, quoting.spans_lines) or _ragged(data, layout, used)
    if not columns:
        return None
    count = data.count(b"\n") if quoting.spans_lines else len(columns[0])
    lines: Array | range = range(layout.line, layout.line + count)
    if count != len(columns[0]):  # Some quoted cells span several lines.
        text = np.frombuffer(data, np.uint8)
        quotes = np.searchsorted(np.flatnonzero(text == ord('"')), np.flatnonzero(text == 10))
        lines = layout.line + np.append(0, np.flatnonzero(quotes % 2 == 0) + 1)
    if (table := _without_empty_rows(_at_lines(empty, columns, lines), layout)) is None:
        return None
    skipped += comments
    return table, count


def _needs_splitting(data: bytes, layout: Layout) -> bool:
    """Return whether a block may have unusual spaces between its cells, or comments after them."""
    return layout.delimiter == SPACES and (not data.isascii() or b" # " in data or b" #\n" in data)


def _single_spaced(data: bytes) -> bytes:
    data = data.replace(b"': ", b"':").replace(b"\t", b" ")  # networkx writes {'weight': 2}
    while b"  " in data:
        data = data.replace(b"  ", b" ")
    return data.replace(b" \n", b"\n").replace(b"\n ", b"\n").lstrip(b" ")


def _regular(
    data: bytes, layout: Layout, kinds: dict[int, pa.DataType], spans_lines: bool = False
) -> list[Column]:
    """Parse some columns of rows of equal width. Return none if a row or a cell does not fit."""
    names = [str(i) for i in range(layout.width)]
    types = {names[i]: kind for i, kind in kinds.items()}
    try:
        table = csv.read_csv(
            arrow_stream(data),
            csv.ReadOptions(column_names=names, block_size=2**19),
            csv.ParseOptions(
                delimiter=layout.delimiter,
                newlines_in_values=spans_lines,
                ignore_empty_lines=False,
            ),
            csv.ConvertOptions(
                column_types=types, include_columns=list(types), null_values=[], check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return []
    return [table[name] if name in types else pa.nulls(len(table)) for name in names]


def _plain_integers(data: bytes, layout: Layout, used: list[int]) -> list[Column]:
    """Parse a block whose first two columns hold integers, written just as those integers print.

    That is so if the cells take up exactly the block's bytes: other spellings, such as 007, are
    longer. Only hexadecimal numbers may not be. Columns that do not begin with integers are text.
    """
    head = data[: data.find(b"\n", min(_HEAD_BYTES, len(data) - 1))]
    rows = [line.split(layout.delimiter.encode()) for line in head.split(b"\n")]
    whole = [all(map(bytes.isdigit, cells)) for cells in zip(*rows, strict=False)]
    if len(whole) != layout.width or not all(whole[:2]) or any(x in data for x in b"xX"):
        return []
    if not all(whole) and _needs_splitting(data, layout):
        return []
    integer = pa.int64() if re.search(rb"[0-9]{10}", head) else pa.uint32()
    kinds = {i: integer if is_whole else pa.string() for i, is_whole in enumerate(whole)}
    columns = _regular(data, layout, kinds)
    if sum(map(_written_bytes, columns)) != len(data):
        return []
    return [
        column if i in used or whole[i] else pa.nulls(len(column))
        for i, column in enumerate(columns)
    ]


def _written_bytes(column: Column) -> int:
    """Return the bytes that a column's cells take, with the delimiter or line break after each."""
    if column.type == pa.string():
        return len(column) + (pc.sum(pc.binary_length(column)).as_py() or 0)
    size = 0
    for chunk in map(np.asarray, column.chunks):
        least, most = (len(str(max(end, 0))) for end in (chunk.min(), chunk.max()))
        size += (least + 1) * chunk.size
        size += sum(int(np.count_nonzero(chunk >= 10**power)) for power in range(least, most))
    return size


def _ragged(data: bytes, layout: Layout, used: list[int]) -> list[Column]:
    """Parse unquoted rows of differing widths. Return no columns if one has too many cells."""
    if b'"' in data or (b"{" if layout.delimiter == SPACES else b"{'") in data:
        return []
    rows = split_lines(data, layout.delimiter, used[-1] + 1 if layout.ragged else layout.width)
    starts, counts = np.asarray(rows.offsets)[:-1], np.diff(rows.offsets)

    def column(i: int) -> Column:
        return rows.values.take(pa.array(starts + i, mask=counts <= i))

    if not layout.ragged and counts.max() > layout.width:
        spare = pc.utf8_trim(column(layout.width), layout.delimiter)
        if pc.max(pc.binary_length(spare)).as_py():
            return []
    if layout.delimiter == "\t" and b" " in data and matches(column(0), "^[0-9]+ +[0-9]").any():
        return []  # Spaces stand for a tab.
    return [column(i) if i in used else pa.nulls(len(rows)) for i in range(layout.width)]


def _without_empty_rows(table: Table, layout: Layout) -> Table | None:
    """Drop the empty rows. Return None if some rows may be comments or repeat the header."""

    def is_odd(cells: Column) -> Column:
        odd = pc.less(cells, "0")  # The empty cell, a space and every marker sort before 0.
        name = layout.names[0] if layout.names else ""
        return pc.or_(odd, pc.starts_with(cells, name)) if name else odd

    odd = by_chunks(is_odd, table.columns[0])
    if not pc.any(odd).as_py():
        return table
    cells = [as_text(column.filter(odd)) for column in table.columns if column.type != pa.null()]
    blank = [matches(column, "^$") for column in cells]
    lone = layout.delimiter == SPACES or blank[min(1, len(blank) - 1)]
    comment = matches(cells[0], f"{_MARKED}(?:$|[[:punct:]]|.*\\s)")
    header = [as_mask(pc.equal(*pair)) for pair in zip(cells[:2], layout.names or (), strict=False)]
    if (comment | matches(cells[0], _MARKED) & lone | (bool(header) and np.all(header, 0))).any():
        return None
    dropped = as_mask(odd).copy()
    dropped[dropped] = np.all(blank, axis=0)
    return table.without_rows(dropped)
