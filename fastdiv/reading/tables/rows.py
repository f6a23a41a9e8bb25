"""Split delimited text into rows of cells."""

import re
from collections.abc import Iterator
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.reading.files import File, Row

SPACES = " "  # as a delimiter: any run of spaces and tabs
MARKERS = ("#", "%", "//")
# No id begins like this, whereas "#metoo" and "%20" may be ids.
_COMMENT = re.compile(r"[ \t]*(?:#|%|//)(?![A-Za-z0-9]|_+[^\W_]|[^\0-\x7f\s])")
_SPACE_FOR_TAB = re.compile(r"[0-9]+ +[0-9]+(?:[ \t]+[-+.0-9]+)*\s*")

_QUOTED = rb'"((?>[^"]++|"")*+)"'
_ESCAPED = rb'"((?>[^"\\\n]++|\\.)*+)"'  # as R's write.table quotes
_DICT = rb"""\{['"](?>[^{}\n]++|\{[^{}\n]*+\})*+\}"""  # networkx leaves its commas unquoted


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[bytes]:
    """Return a pattern for one cell (quoted, quoted with backslashes, or bare) and its end."""
    if delimiter == SPACES:
        pad, bare, end = rb"[ \t]*+", rb"\{[^\n]*\}|[^ \t\n]*+", rb"[ \t]*\n|[ \t]+"
    else:
        mark = re.escape(delimiter.encode())
        pad = rb" *+" if delimiter == "\t" else rb"[ \t]*+"
        bare, end = rb"%s|[^%s\n]*+" % (_DICT, mark), rb"%s[%s\n]" % (pad, mark)
    return re.compile(rb"%s(?:%s|%s|(%s))(%s)" % (pad, _QUOTED, _ESCAPED, bare, end))


def quoted_row(
    data: bytes, start: int, stop: int, delimiter: str
) -> tuple[list[str], int, str | None]:
    """Return the cells of a row, the offset after it, and any cell whose quote is left open.

    No cell goes on past the offset `stop`, at which a line ends.
    """
    pattern, cells, unclosed = _cell_pattern(delimiter), [], None
    while True:
        match = pattern.match(data, start, stop)
        assert match is not None  # the text ends with a line break
        quoted, escaped, bare, end = match.groups()
        if quoted is not None:
            cell = quoted.replace(b'""', b'"')
        elif escaped is not None:
            cell = escaped.replace(b'\\"', b'"')
        else:
            cell = bare
            # Tab-separated files often hold quotes as plain text.
            if delimiter != "\t" and bare.startswith(b'"') and bare.count(b'"') % 2:
                unclosed = bare.decode()
        cells.append(cell.decode().strip())
        start = match.end()
        if end.endswith(b"\n"):
            return cells, start, unclosed


def split_rows(
    file: File,
    delimiter: str,
    start: int = 0,
    line: int = 1,
    strict: bool = True,
    multiline: bool = True,
) -> Iterator[Row]:
    """Yield the rows that hold anything, from the line that begins at the offset `start`."""
    data, spaced = file.data, delimiter == SPACES
    while start < len(data):
        end = data.index(b"\n", start) + 1
        text = data[start:end].decode()
        comment = _COMMENT.match(text) is not None
        lines = 1
        if not comment and ('"' in text or ("{" if spaced else "{'") in text):
            stop = len(data) if multiline else end
            cells, end, unclosed = quoted_row(data, start, stop, delimiter)
            lines = data.count(b"\n", start, end)
            if unclosed and strict and not cells[0].startswith(MARKERS):
                raise file.error(f"the quote in {unclosed[:40]!r} is not closed; close it", line)
            # A spreadsheet quotes a comment that holds its delimiter.
            alone = " " in cells[0] and not any(cells[1:])
            comment = alone and _COMMENT.match(cells[0]) is not None
        elif spaced or (delimiter == "\t" and _SPACE_FOR_TAB.fullmatch(text)):
            cells = text.split()
        else:
            cells = [cell.strip() for cell in text.split(delimiter)]
        if spaced and not comment and "#" in cells[1:]:
            del cells[cells.index("#", 1) :]
        if any(cells):
            yield Row(line, start, cells, comment)
        start, line = end, line + lines


def split_lines(data: bytes, delimiter: str | None, max_splits: int | None = None) -> pa.ListArray:
    """Split text without quotes into cells, line by line. None splits at any white space."""
    lines = pc.split_pattern(pa.array([data], pa.string()), "\n").values[:-1]
    if delimiter is None:
        return pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
    return pc.split_pattern(lines, delimiter, max_splits=max_splits)
