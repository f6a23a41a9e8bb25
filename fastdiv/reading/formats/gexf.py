"""Read GEXF, Gephi's XML, in which an attribute may have a value for each span of time."""

from fastdiv.reading.formats import Format
from fastdiv.reading.formats._xml import Attributes, Reader, signature
from fastdiv.reading.tables.records import SEVERAL

_TIMES = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


class _GEXF(Reader):
    root = "gexf"
    default_key, edge_key, unstated = "defaultedgetype", "type", False

    def collect(self, tag: str, attributes: Attributes, text: str) -> None:
        if tag == "attvalue":
            key = attributes.get("for", attributes.get("id", ""))
            timed = not _TIMES.isdisjoint(attributes)
            self.set(key, attributes.get("value"), "changes over time" if timed else SEVERAL)
        elif self.is_record():
            kind, row = self.open[-1]
            for name in ("label", "weight"):
                if name in attributes:
                    self.kinds[kind].set(row, name, attributes[name])
            if kind == "edge" and "weight" in attributes:
                self.kinds[kind].defaults.setdefault("weight", "1")  # Gephi leaves out a 1.
        elif tag in ("attribute", "default") and len(self.path) > 3:
            (_, group), (_, declared) = self.path[-2:] if tag == "attribute" else self.path[-3:-1]
            kind, key = group.get("class", "node"), declared.get("id", "")
            self.names[kind, key] = declared.get("title", key)
            if tag == "default" and kind in self.kinds:
                self.kinds[kind].defaults[self.names[kind, key]] = text


FORMAT = Format(("gexf",), _GEXF.read, signature(b"gexf"), (".gexf",))
