"""Read GML, including the repeated edges and labels that networkx refuses."""

import re
from html import unescape

from fastdiv.reading.files import File
from fastdiv.reading.listing import Listing, Records, link
from fastdiv.reading.names import is_directed
from fastdiv.reading.options import Options

SIGNATURE = rb'(?i)(?>\s|#[^\n]*+|\w++[ \t]++(?:"[^"]*+"|[\d.]++))*+graph\s*(?>#[^\n]*+\s*)*+\['
_GAP, _ENTITY = r"(?>\s++|#[^\n]*+)*+", re.compile(r"&#?\w{1,10};")
_TEXT = r'"(?>[^"\\]++|\\"(?![ \t]*[\n\]])|\\)*+"'  # some tools escape a quote by a backslash
# The last alternative is empty, so nothing is passed over.
_ITEM = re.compile(rf'{_GAP}(?:(\])|([^\s\[\]"]++){_GAP}(\[|{_TEXT}|[^\s\[\]"]++)|(\Z)|)')


def _plain(value: str) -> str:
    text = value[1:-1].replace('\\"', '"') if value.startswith('"') else value
    return _ENTITY.sub(lambda entity: unescape(entity[0]), text) if "&" in text else text


def read(file: File, options: Options) -> Listing:
    kinds = {"node": Records(file, ["id"]), "edge": Records(file, ["source", "target"])}
    text, path, fields = file.whole().decode(), list[str](), list[tuple[str, str]]()
    line, counted, graphs, opened, directed = 1, 0, 0, 0, "0"
    for match in _ITEM.finditer(text):
        start = max(match.start(2), 0) or match.end()
        line, counted = line + text.count("\n", counted, start), start
        close, key, value, end = match.groups()
        inside = len(path) == 2 and path[0] == "graph" and path[1] in kinds
        if end is not None:
            break
        if not (key or (close and path)):
            raise file.error(f"expected a GML key and its value, not {text[start:][:20]!r}", line)
        if close and inside:
            records, keys = kinds[path[1]], {k.lower(): v for k, v in reversed(fields)}
            row = records.add(opened, *map(keys.get, records.keys))
            for name, field in fields:
                if name.lower() not in records.keys or field != keys[name.lower()]:
                    records.set(row, name, field)
        if close or value == "[":
            path = path[:-1] if close else [*path, key.lower()]
            if (graphs := graphs + (not close and path == ["graph"])) > 1:
                raise file.error("a second graph begins; keep one graph a file", line)
            fields, opened = ([], line) if not close and len(path) == 2 else (fields, opened)
        elif inside:
            fields.append((key, _plain(value)))
        elif path == ["graph"] and key.lower() == "directed":
            directed = _plain(value)
    if path or not graphs:
        raise file.error("there is no whole 'graph [ ]', so this is truncated or is no GML", line)
    own = kinds["edge"].values.pop("directed", {})  # Gephi gives each edge its own.
    listing = link(kinds["node"].table(), kinds["edge"].table(), options)._replace(label="label")
    stated = {word: is_directed(word, None) for word in {directed, *own.values()}}
    return listing.declaring([stated[own.get(e, directed)] for e in range(listing.source.size)])
