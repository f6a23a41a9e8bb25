"""Read GraphML, as yEd, igraph, networkx and graph-tool write it."""

from fastdiv.reading.formats import Format
from fastdiv.reading.formats._xml import Attributes, Reader, signature


class _GraphML(Reader):
    root = "graphml"
    default_key, edge_key = "edgedefault", "directed"

    def collect(self, tag: str, attributes: Attributes, text: str) -> None:
        parent, outer = self.path[-2] if len(self.path) > 1 else ("", {})
        if tag == "data" and parent in self.kinds:
            self.set(attributes.get("key", ""), text)
        elif tag == "NodeLabel":  # yEd
            self.set("label", text)
        elif tag == "key" or (tag == "default" and parent == "key"):
            key = attributes if tag == "key" else outer
            name = key.get("attr.name", key.get("id", ""))
            for kind, records in self.kinds.items():
                if key.get("for", "all") in (kind, "all"):
                    self.names[kind, key.get("id", "")] = name
                    if tag == "default" and text:
                        records.defaults[name] = text


FORMAT = Format(("graphml",), _GraphML.read, signature(b"graphml"), (".graphml",))
