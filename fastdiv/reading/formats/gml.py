"""Read GML, including the repeated edges and labels that networkx refuses."""

import re
from collections.abc import Iterator
from html import unescape

from fastdiv.reading.files import File
from fastdiv.reading.formats import Format
from fastdiv.reading.listing import Listing, link
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.names import is_directed
from fastdiv.reading.tables.records import Records

_SIGNATURE = re.compile(
    rb'(?>\s|#[^\n]*+|\w++[ \t]++(?:"[^"]*+"|[\d.]++))*+graph\s*(?>#[^\n]*+\s*)*+\[', re.IGNORECASE
)
_GAP = r"(?>\s++|#[^\n]*+)*+"
_TEXT = r'"(?>[^"\\]++|\\"(?![ \t]*[\n\]])|\\)*+"'  # some tools escape a quote by a backslash
_ITEM = re.compile(rf'{_GAP}(?:(\])|([^\s\[\]"]++){_GAP}(\[|{_TEXT}|[^\s\[\]"]++)|(\Z)|)')
_ENTITY = re.compile(r"&#?\w{1,10};")


def _items(file: File) -> Iterator[tuple[int, str, str]]:
    """Yield the line, key and value of each item. A list opens with "[" and closes with "]"."""
    text, counted, line = file.whole().decode(), 0, 1
    for match in _ITEM.finditer(text):  # The last alternative is empty, so nothing is passed over.
        start = max(match.start(2), 0) or match.end()
        line, counted = line + text.count("\n", counted, start), start
        close, key, value, end = match.groups()
        if end is not None:
            return
        if not (close or key):
            found = text[start : start + 40].partition("\n")[0]
            raise file.error(f"expected a GML key and its value, not {found!r}", line)
        yield line, close or key, value or ""


def _plain(value: str) -> str:
    if not value.startswith('"'):
        return value
    return _ENTITY.sub(lambda entity: unescape(entity[0]), value[1:-1].replace('\\"', '"'))


def read_gml(file: File, options: Options) -> Listing:
    kinds = {"node": Records(file, ["id"]), "edge": Records(file, ["source", "target"])}
    path: list[str] = []
    fields: list[tuple[str, str]] = []
    graphs = opened = 0
    directed: bool | None = False  # GML's default
    for line, key, value in _items(file):
        inside = len(path) == 2 and path[0] == "graph" and path[1] in kinds
        if key == "]":
            if not path:
                raise file.error("this ']' closes nothing; delete it", line)
            if inside:
                records, keys = kinds[path[1]], {k.lower(): v for k, v in reversed(fields)}
                row = records.add(opened, *map(keys.get, records.keys))
                for name, field in fields:
                    if name.lower() not in records.keys or field != keys[name.lower()]:
                        records.set(row, name, field)
            path.pop()
        elif value == "[":
            path.append(key.lower())
            graphs += path == ["graph"]
            if graphs > 1:
                raise file.error("a second graph begins; keep one graph a file", line)
            if len(path) == 2:
                fields, opened = [], line
        elif inside:
            fields.append((key, _plain(value)))
        elif path == ["graph"] and key.lower() == "directed":
            directed = is_directed(_plain(value), None)
    if path:
        raise file.error(f"it ends inside {path[-1]!r}, so it is truncated; fetch it again", line)
    if not graphs:
        raise file.error("there is no 'graph [', so this is not GML; pass format=")
    listing = link(kinds["node"].table(), kinds["edge"].table(), options)
    return listing._replace(label="label", directed=directed)


FORMAT = Format(("gml",), read_gml, _SIGNATURE, (".gml",))
