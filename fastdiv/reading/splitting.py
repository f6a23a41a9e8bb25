"""Split a block of delimited text into cells. Its only parser is pyarrow's CSV reader."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from fastdiv.kernels.arrays import Array, Mask
from fastdiv.reading.table import TEXT, Column, arrow_stream, as_mask, as_text, flat, matches

SPACES = " "  # as a delimiter: any run of spaces and tabs
MARKERS, MARKED, _NO_BREAK = ("#", "%", "//"), "^(?:#|%|//)", "\N{NO-BREAK SPACE}".encode()
COMMENT = MARKED + r"_*(?:$|[^\w\x{80}-\x{10ffff}])"  # "#metoo" and "%20" may be ids.
_REMARK = re.compile(rb' #(?<=[^\n] #)(?: [^\n"]*)?(?=\n)')  # a comment after a row
# A whole block in which each cell is quoted whole or begins with no quote. {0} is the delimiter.
_REGULAR = r'\A(?:(?:"(?:[^"]|"")*" *| *(?:[^" {0}\n][^{0}\n]*)?)[{0}\n])*\z'


def _is_regular(data: bytes, delimiter: str) -> bool:
    """Return whether quotes enclose whole cells. The first test is quicker, and mostly enough."""
    quotes = np.flatnonzero((text := np.frombuffer(data, np.uint8)) == ord('"'))
    outside = text[quotes[::2] - 1].tobytes() + text[quotes[1::2] + 1].tobytes()
    if quotes.size % 2 == 0 and not outside.translate(None, f'{delimiter}\n"'.encode()):
        return True
    pattern = _REGULAR.format(f"\\x{ord(delimiter):02x}")
    return bool(matches(pa.array([data], pa.large_binary()), pattern)[0])


class Rows(NamedTuple):
    """Rows that may differ in length, with trimmed cells."""

    lists: pa.LargeListArray
    widths: Array  # the cells in each row, not counting empty ones at its end
    lines: Array  # where each row begins, counted from 0
    quoted: Mask  # the rows that begin with a quote

    def column(self, index: int) -> Column:
        """Return one cell of each row, which is null where the row has too few."""
        places = (starts := np.asarray(self.lists.offsets))[:-1] + index
        return self.lists.values.take(pa.array(places, mask=places >= starts[1:]))

    def comments(self, among: Mask) -> Mask:
        """Mark which of some rows are comments beyond doubt. A spreadsheet quotes some comments."""
        found = among & (~self.quoted | (self.widths == 1))
        found[found] = matches(self.column(0).filter(found), COMMENT)
        return found


class Block(NamedTuple):
    """Whole lines of text, and how they are split."""

    data: bytes
    delimiter: str
    quoting: bool  # True if quotes enclose cells, and False if they are plain text
    has_quotes: bool = True
    needed: int | None = None  # Past this many cells, the rest of a row may stay in one piece.

    @classmethod
    def of(cls, data: bytes, delimiter: str, quotes: bool | None) -> "Block":
        """Make a block, in which quotes enclose cells if all of them can."""
        if delimiter == SPACES:
            data = (data if data.isascii() else data.replace(_NO_BREAK, b" ")).replace(b"\t", b" ")
            data = _REMARK.sub(b"", data) if b"#" in data else data
            gaps = np.frombuffer(b"\n" + data, np.uint8) <= ord(" ")
            if b'"' not in data and (b"'" in data or (gaps[1:] & gaps[:-1]).any()):
                while b"  " in (data := data.replace(b"': ", b"':")):  # networkx's {'weight': 2}
                    data = data.replace(b"  ", b" ")
                data = data.replace(b" \n", b"\n").replace(b"\n ", b"\n").lstrip(b" ")
        if not (quoted := b'"' in data) or quotes is False or _is_regular(data, delimiter):
            return cls(data, delimiter, quoted and quotes is not False, quoted)
        # Scripts put spaces before quotes, R escapes by a backslash, and a comment has any text.
        mark = re.escape(delimiter.encode())
        tidy = re.sub(rb'(?<![^%s\n]) +(?="(?:[^"]|"[ %s\n]))' % (mark, mark), b"", data)
        tidy = re.sub(rb"(?m)^[#%] .*", lambda line: line[0].replace(b'"', b"'"), tidy)
        quoting = _is_regular(tidy := tidy.replace(b'\\"', b'""'), delimiter)
        return cls(tidy if quoting else data, delimiter, quoting, True)

    def is_simple(self) -> bool:
        """Return whether pyarrow can take the quotes as they are."""
        return not self.has_quotes or (self.quoting and self.delimiter != SPACES)

    def ends_within_quotes(self) -> bool:
        irregular = self.has_quotes and not self.quoting
        return irregular and _is_regular(self.data + b'"\n', self.delimiter)

    def _parse(self, data: bytes, width: int, size: int, how: csv.ConvertOptions) -> pa.Table:
        reading = csv.ReadOptions(column_names=[*map(str, range(width))], block_size=size)
        parsing = csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False)
        parsing.quote_char, parsing.newlines_in_values = self.quoting and '"', self.quoting
        return csv.read_csv(arrow_stream(data), reading, parsing, how)

    def columns(self, width: int, kinds: Mapping[int, pa.DataType]) -> list[Column]:
        """Parse some columns of rows that have `width` cells each. Return none if one does not."""
        types = {str(i): kind for i, kind in kinds.items()}
        how = csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[])
        how.check_utf8 = False  # Decoding has done that.
        try:
            table = self._parse(self.data, width, 2**19, how)
        except pa.ArrowInvalid:
            return []
        return [table[str(i)] if i in kinds else pa.nulls(len(table)) for i in range(width)]

    def _cells(self) -> tuple[Column, Array, Array]:
        """Return all cells, where each row begins among them, and at which line.

        pyarrow takes only rows of one length, so it is given one cell a row: each delimiter becomes
        a CR, which it takes for a line end, and the byte 0xFF marks the true line ends. Decoded
        text has neither, so the change can be undone within quoted cells.
        """
        if not self.has_quotes:  # There is nothing to parse.
            lists = pc.split_pattern(self._lines(), self.delimiter, max_splits=self.needed)
            return lists.values, np.asarray(lists.offsets, np.int64), np.arange(len(lists))
        data = self.data.replace(b"\n", b"\xff\n").replace(self.delimiter.encode(), b"\r")
        how = csv.ConvertOptions(column_types={"0": pa.large_binary()}, null_values=[""])
        how.strings_can_be_null, how.quoted_strings_can_be_null = self.delimiter == SPACES, False
        cells = flat(self._parse(data, 1, min(len(data) + 1, 2**30), how)["0"].drop_null())
        starts = np.append(0, np.flatnonzero(as_mask(pc.ends_with(cells, b"\xff"))) + 1)
        lines = np.append(0, np.cumsum(pc.count_substring(cells, b"\xff")))[starts[:-1]]
        cells = pc.replace_substring(cells, b"\r", self.delimiter)
        return pc.replace_substring(cells, b"\xff", b""), starts, lines

    def _lines(self) -> Column:
        ends = np.flatnonzero(np.frombuffer(text := pa.py_buffer(self.data), "u1") == ord("\n")) + 1
        return pa.Array.from_buffers(TEXT, ends.size, [None, pa.py_buffer(np.r_[0, ends]), text])

    def rows(self) -> Rows:
        """Parse rows of any length."""
        cells, starts, lines = self._cells()
        cells, quoted = as_text(cells.view(TEXT)), np.zeros(lines.size, bool)
        if self.has_quotes:
            quoted = as_mask(pc.starts_with(self._lines(), '"'))[lines]
            if not self.quoting:
                cells = as_text(pc.replace_substring_regex(cells, '^"([^"]*)"$', r"\1"))
        filled = np.arange(1, len(cells) + 1) * as_mask(pc.not_equal(cells, ""))
        widths = np.maximum(np.maximum.reduceat(filled, starts[:-1]) - starts[:-1], 0)
        return Rows(pa.LargeListArray.from_arrays(starts, cells), widths, lines, quoted)

    def hidden_rows(self, width: int) -> int | None:
        """Find the line at which a quote opens that may be plain text, and would hide rows.

        The lines that open and close its cell then have all the table's cells. So do all such lines
        in the block, or else all the lines in between.
        """
        counts = np.asarray(pc.count_substring(lines := self._lines(), self.delimiter)) + 1
        odd = np.flatnonzero(np.asarray(pc.count_substring(lines, '"')) % 2).tolist()
        full = counts == (usual := max(width, int(np.median(counts))))
        if odd and full[odd].all() and counts.max() == usual:
            return odd[0]
        spans = zip(odd[::2], odd[1::2], strict=False)
        return next((a for a, b in spans if b > a + 2 and full[a] and full[a : b + 1].all()), None)
