"""Read the XML of GraphML and GEXF with expat. Entities are refused, never expanded."""

import re
from typing import NoReturn
from xml.parsers import expat

from fastdiv.reading.files import File
from fastdiv.reading.listing import Listing, link
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.names import is_directed
from fastdiv.reading.tables.records import SEVERAL, Records

Attributes = dict[str, str]


def signature(root: bytes) -> re.Pattern[bytes]:
    """Return a pattern for XML whose first element, past any declarations, is `root`."""
    preamble = rb"(?>[^<]++|<!--.*?-->|<[?!][^<>]*+)*+"
    return re.compile(rb"\s*(?=<)%s<(?:\w+:)?%s[\s>]" % (preamble, root), re.DOTALL)


class Reader:
    """Collects nodes and edges, at any depth. A subclass collects their attributes."""

    root = ""
    default_key = ""  # the attribute of <graph> that says whether its edges have a direction
    edge_key = ""  # the attribute by which an edge says so itself
    unstated: bool | None = None  # what holds where neither does

    def __init__(self, file: File) -> None:
        self.file = file
        self.kinds = {"node": Records(file, ["id"]), "edge": Records(file, ["source", "target"])}
        self.path: list[tuple[str, Attributes]] = []
        self.open: list[tuple[str, int]] = []  # the kind and row of the records being read
        self.names: dict[tuple[str, str], str] = {}  # attributes' names, by kind and id
        self.text: list[str] = []
        self.marks: list[int] = []  # where the text of each open element begins
        self.graphs = 0
        self.defaults = [self.unstated]  # whether the edges of each open graph are directed
        self.directed: list[bool | None] = []  # whether each edge is
        self.body = file.whole().lstrip()
        self.skipped = file.data.count(b"\n", 0, len(file.data) - len(self.body))
        self.parser = expat.ParserCreate("utf-8")

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped

    @classmethod
    def read(cls, file: File, options: Options) -> Listing:
        (reader := cls(file)).parse()
        listing = link(reader.kinds["node"].table(), reader.kinds["edge"].table(), options)
        return listing.declaring(reader.directed)

    def parse(self) -> None:
        parser = self.parser
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self.text.append
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._entity
        try:
            parser.Parse(self.body, True)
        except expat.ExpatError as error:
            raise self.file.error(
                f"the XML is damaged or truncated ({expat.ErrorString(error.code)}, at column "
                f"{error.offset + 1}); export it again",
                error.lineno + self.skipped,
            ) from error

    def _entity(self, name: str, *_: object) -> NoReturn:
        raise self.file.error(
            f"the XML entity {name!r} is not expanded, for safety; write its text out", self.line
        )

    def _start(self, tag: str, attributes: Attributes) -> None:
        tag = tag.rpartition(":")[2]
        parent = self.path[-1][0] if self.path else None
        if parent is None and tag != self.root:
            raise self.file.error(f"expected <{self.root}>, not <{tag}>; check format=", self.line)
        self.graphs += tag == "graph" and parent == self.root
        if self.graphs > 1:
            raise self.file.error("a second graph begins; keep one graph a file", self.line)
        if tag == "hyperedge":
            raise self.file.error("a hyperedge is no pair of nodes; write it as edges", self.line)
        self.path.append((tag, attributes))
        self.marks.append(len(self.text))
        if tag == "graph":
            self.defaults.append(is_directed(attributes.get(self.default_key), self.defaults[-1]))
        if self.is_record():
            if tag == "edge":
                self.directed.append(is_directed(attributes.get(self.edge_key), self.defaults[-1]))
            records = self.kinds[tag]
            self.open.append((tag, records.add(self.line, *map(attributes.get, records.keys))))

    def is_record(self) -> bool:
        return self.path[-1][0] in self.kinds and self.path[-2][0] in ("graph", "nodes", "edges")

    def _end(self, _: str) -> None:
        mark = self.marks.pop()
        self.collect(*self.path[-1], "".join(self.text[mark:]).strip())
        del self.text[mark:]
        if self.is_record():
            self.open.pop()
        if self.path.pop()[0] == "graph":
            self.defaults.pop()

    def set(self, key: str, value: str | None, clash: str = SEVERAL) -> None:
        """Give the node or edge being read an attribute, by its id or its name."""
        if self.open and value:
            kind, row = self.open[-1]
            self.kinds[kind].set(row, self.names.get((kind, key), key), value, clash)

    def collect(self, tag: str, attributes: Attributes, text: str) -> None:
        """Record what an element says. This is called as the element closes."""
        raise NotImplementedError
