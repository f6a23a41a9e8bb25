"""Read GraphML and GEXF with expat. Entities are refused, never expanded."""

from xml.parsers import expat

from fastdiv.reading.files import File
from fastdiv.reading.listing import Listing, Records, link
from fastdiv.reading.names import DIRECTIONS, is_directed
from fastdiv.reading.options import Options

Attributes = dict[str, str]
SIGNATURE = rb"(?s)\s*(?=<)(?>[^<]++|<!--.*?-->|<[?!][^<>]*+)*+<(?:\w+:)?%s[\s>]"  # by its root
_TIMES = {"start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"}


class _Reader:
    """Collects nodes and edges, at any depth. A subclass collects their attributes."""

    unstated: bool | None = None  # whether edges are directed where the file does not say

    def __init__(self, file: File) -> None:
        self.file, self.root = file, type(self).__name__.lower()
        self.parser = expat.ParserCreate("utf-8")
        self.kinds = {"node": Records(file, ["id"]), "edge": Records(file, ["source", "target"])}
        self.path: list[tuple[str, Attributes, int]] = []  # with where each one's text begins
        self.open: list[tuple[str, int]] = []  # the kind and row of the records being read
        self.names: dict[tuple[str, str], str] = {}  # attributes' names, by kind and id
        self.defaults = [self.unstated]  # whether the edges of each open graph are directed
        self.text, self.directed, self.graphs = list[str](), list[bool | None](), 0
        self.skipped = file.data.count(b"\n", 0, len(file.whole()) - len(file.data.lstrip()))

    @classmethod
    def read(cls, file: File, options: Options) -> Listing:
        parser = (self := cls(file)).parser
        parser.buffer_text, parser.CharacterDataHandler = True, self.text.append
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        entity = "the XML entity {!r} is not expanded, for safety; write its text out"
        parser.EntityDeclHandler = lambda name, *_: self.refuse(entity.format(name))
        parser.SkippedEntityHandler = lambda name, *_: self.refuse(entity.format(name))
        with file.guard("the XML is damaged or truncated ({}); export it again"):
            parser.Parse(file.data.lstrip(), True)
        listing = link(self.kinds["node"].table(), self.kinds["edge"].table(), options)
        return listing.declaring(self.directed)

    def refuse(self, cause: str) -> None:
        raise self.file.error(cause, self.parser.CurrentLineNumber + self.skipped)

    def _start(self, tag: str, attributes: Attributes) -> None:
        self.path.append((tag := tag.rpartition(":")[2], attributes, len(self.text)))
        self.graphs += tag == "graph" and len(self.path) == 2
        if self.path[0][0] != self.root:
            self.refuse(f"expected <{self.root}>, not <{tag}>; check format=")
        if self.graphs > 1 or tag == "hyperedge":
            self.refuse("a second graph or a hyperedge begins; keep one graph, of pairs")
        if tag == "graph":
            word = attributes.get("edgedefault", attributes.get("defaultedgetype"))
            self.defaults.append(is_directed(word, self.defaults[-1]))
        if self.is_record():
            # networkx writes a user's own attribute as GEXF's type, so only its words count.
            own = DIRECTIONS.get(attributes.get("type", "").lower(), self.defaults[-1])
            self.directed += [is_directed(attributes.get("directed"), own)] if tag == "edge" else []
            line, records = self.parser.CurrentLineNumber + self.skipped, self.kinds[tag]
            self.open.append((tag, records.add(line, *map(attributes.get, records.keys))))

    def is_record(self) -> bool:
        return self.path[-1][0] in self.kinds and self.path[-2][0] in ("graph", "nodes", "edges")

    def _end(self, _: str) -> None:
        tag, attributes, mark = self.path[-1]
        self.collect(tag, attributes, "".join(self.text[mark:]).strip())
        del self.text[mark:]
        if self.is_record():
            self.open.pop()
        if self.path.pop()[0] == "graph":
            self.defaults.pop()

    def set(self, key: str, value: str | None, *clash: str) -> None:
        """Give the node or edge being read an attribute, by its id or its name."""
        if self.open and value:
            kind, row = self.open[-1]
            self.kinds[kind].set(row, self.names.get((kind, key), key), value, *clash)

    def collect(self, tag: str, attributes: Attributes, text: str) -> None:
        """Record what an element says. This is called as the element closes."""


class GraphML(_Reader):
    def collect(self, tag: str, attributes: Attributes, text: str) -> None:
        parent, outer, _ = self.path[max(len(self.path) - 2, 0)]
        if (tag == "data" and parent in self.kinds) or tag == "NodeLabel":  # yEd's caption
            self.set(attributes.get("key", "label"), text)
        elif tag == "key" or (tag == "default" and parent == "key"):
            key = attributes if tag == "key" else outer
            name = key.get("attr.name", key.get("id", ""))
            for kind in (kind for kind in self.kinds if key.get("for", "all") in (kind, "all")):
                self.names[kind, key.get("id", "")] = name
                self.kinds[kind].defaults |= {name: text} if tag == "default" and text else {}


class GEXF(_Reader):
    unstated = False

    def collect(self, tag: str, attributes: Attributes, text: str) -> None:
        if tag == "attvalue":
            key = attributes.get("for", attributes.get("id", ""))
            clash = [] if _TIMES.isdisjoint(attributes) else ["changes over time"]
            self.set(key, attributes.get("value"), *clash)
        elif self.is_record():
            records, row = self.kinds[tag], self.open[-1][1]
            for name in (name for name in ("label", "weight") if name in attributes):
                # A dynamic weight, which has been read by now, takes the place of the static one.
                records.values.setdefault(name, {}).setdefault(row, attributes[name])
            if tag == "edge" and "weight" in attributes:
                records.defaults.setdefault("weight", "1")  # Gephi leaves out a 1.
        elif tag in ("attribute", "default") and len(self.path) > 3:
            (_, group, _), (_, own, _) = self.path[-2:] if tag == "attribute" else self.path[-3:-1]
            kind, key = group.get("class", "node"), own.get("id", "")
            self.names[kind, key] = key if key == "weight" else own.get("title", key)
            if tag == "default" and kind in self.kinds:
                self.kinds[kind].defaults[self.names[kind, key]] = text
