"""Read Pajek's networks (.net), partitions and vectors (.clu, .vec), and projects (.paj)."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from fastdiv.errors import examples, warn
from fastdiv.reading.files import File
from fastdiv.reading.formats import Format
from fastdiv.reading.listing import Listing, link, numbered_nodes
from fastdiv.reading.read_options import Options, find_name
from fastdiv.reading.tables.numerals import BLANKS, is_numeral
from fastdiv.reading.tables.records import Records
from fastdiv.reading.tables.table import Table

_SIGNATURE = re.compile(
    rb"(?>\s|[%#][^\n]*+)*+\*(?:vertices|network|partition|vector|permutation|cluster)\b",
    re.IGNORECASE,
)
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_TOKEN = re.compile(r'"((?:[^"\\]|\\"(?=.*")|\\)*)"|(\S+)')
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")

Lines = list[tuple[int, list[str]]]


class _Section(NamedTuple):
    kind: str
    line: int
    words: list[str]
    rows: Lines


class _Network(NamedTuple):
    name: str
    vertices: _Section
    links: list[_Section]


def _sections(file: File) -> list[_Section]:
    sections = [_Section("", 1, [], [])]
    for line, text in enumerate(file.whole().decode().split("\n"), 1):
        if not (text := text.strip()) or text.startswith(("%", "#")):
            continue
        words = [a or b for a, b in _TOKEN.findall(text)] if '"' in text else text.split()
        if text.startswith("*"):
            sections.append(_Section(words[0][1:].lower(), line, words[1:], []))
        else:
            sections[-1].rows.append((line, words))
    return sections if sections[0].rows else sections[1:]


def _number(file: File, word: str, line: int, top: int) -> int:
    if not re.fullmatch("[0-9]{1,18}", word) or not 1 <= int(word) <= top:
        raise file.error(f"{word[:40]!r} is not a vertex from 1 to {top:,}; mend it", line)
    return int(word)


def _size(file: File, section: _Section) -> int:
    if not section.words or not re.fullmatch("[0-9]{1,30}", section.words[0]):
        raise file.error("*Vertices needs the number of vertices after it", section.line)
    return int(section.words[0])


def _values(file: File, section: _Section, count: int) -> list[tuple[int, str]]:
    values = [(line, word) for line, words in section.rows for word in words]
    if len(values) != count:
        raise file.error(
            f"{count:,} values are due, but {len(values):,} follow; fetch the file again if it "
            "is truncated",
            section.line,
        )
    return values


def _extras(words: list[str]) -> Iterator[tuple[str, str]]:
    """Yield the pairs such as `ic Red` that follow the coordinates and the shape."""
    start = next((i for i, word in enumerate(words) if not is_numeral(word)), len(words))
    words = words[start:]
    if words and words[0] in _SHAPES:
        yield "shape", words.pop(0)
    yield from zip(words[::2], words[1::2], strict=False)


def _vertices(file: File, section: _Section) -> Table:
    nodes = numbered_nodes(file, n := _size(file, section), section.line)
    values: dict[str, dict[int, str]] = {}
    lines: dict[int, int] = {}
    for line, words in section.rows:
        row = _number(file, words[0], line, n) - 1
        if lines.setdefault(row, line) != line:
            raise file.error(f"vertex {row + 1} is already at line {lines[row]}; keep one", line)
        for name, value in [*zip(["label"], words[1:], strict=False), *_extras(words[2:])]:
            if name in values or len(values) < 100:
                values.setdefault(name, {})[row] = value
    for name, column in values.items():
        nodes = nodes.with_column(name, pa.array(map(column.get, range(n)), pa.string()))
    return replace(nodes, place=lambda row: f"line {lines.get(row, section.line)}")


def _is_weight(word: str) -> bool:
    """Return whether the word after an edge's ends is neither an attribute's name nor a time."""
    return is_numeral(word) or word.casefold() in BLANKS or not re.match(r"[^\W\d]|\[", word)


def _add_edges(edges: Records, section: _Section, n: int, first_mode: int) -> None:
    file = edges.file

    def add(line: int, *ends: str) -> int:
        return edges.add(line, *(str(_number(file, end, line, n)) for end in ends))

    if section.kind == "matrix":
        width = n - first_mode
        for at, (line, word) in enumerate(_values(file, section, (first_mode or n) * width)):
            if not re.fullmatch(r"[-+]?0*\.?0*", word):
                row = add(line, str(at // width + 1), str(first_mode + at % width + 1))
                edges.set(row, "weight", word)
        return
    for line, words in section.rows:
        if section.kind.endswith("list"):
            for word in words[1:]:
                add(line, words[0], word)
            continue
        if words[0].endswith(":"):  # the number of a relation
            words = words[1:]
        if len(words) < 2:
            raise file.error(f"{' '.join(words)!r} is not two vertices; mend it", line)
        row = add(line, *words[:2])
        if len(words) > 2 and _is_weight(words[2]):
            edges.set(row, "weight", words[2])
            words = words[1:]
        for name, value in _extras(words[2:]):
            edges.set(row, name, value)


def _contents(file: File) -> tuple[list[_Network], list[tuple[str, _Section]]]:
    """Return the networks of a project, and its partitions and vectors by name."""
    networks: list[_Network] = []
    lists: list[tuple[str, _Section]] = []
    heading = None
    for section in _sections(file):
        kind = section.kind
        if kind in ("network", "partition", "vector", "permutation"):
            heading = section
        elif kind == "vertices":
            title = " ".join(heading.words) if heading else ""
            if heading is None or heading.kind == "network":
                networks.append(_Network(title or str(len(networks) + 1), section, []))
            else:
                lists.append((title or heading.kind, section))
            heading = None
        elif kind in _LINKS and networks:
            networks[-1].links.append(section)
        elif kind not in ("description", "cluster", "hierarchy", ""):
            raise file.error(f"the section *{kind} is unknown or out of place", section.line)
    if not networks or not all(network.links for network in networks):
        raise file.error(
            "a Pajek network needs *Vertices and then *Edges, *Arcs or *Matrix. It may be "
            "truncated; a .clu file belongs in nodes="
        )
    return networks, lists


def _relation(section: _Section) -> str:
    """Return the name in a heading such as `*Arcs :2 "advice"`, or else its number."""
    found = re.fullmatch(r": ?([0-9]+) ?(.*)", " ".join(section.words))
    return (found[2] or f":{found[1]}") if found else ""


def _choose(file: File, networks: list[_Network], wanted: str | int | None) -> _Network:
    """Pick a network by its name or number, or one relation of a network."""
    names = [network.name for network in networks]
    relations = [[*filter(None, dict.fromkeys(map(_relation, n.links)))] for n in networks]
    if wanted is None and len(networks) == 1:
        if len(relations[0]) > 1:
            warn(
                f"{file.name}: the relations {examples(relations[0])} are merged into one graph. "
                "Pass network= to read one of them."
            )
        return networks[0]
    if wanted is not None:
        numbers = [str(i + 1) for i in range(len(networks))]
        for choices in (names, numbers):
            if (name := find_name(choices, wanted)) is not None:
                file.note(f"network {names[choices.index(name)]!r}")
                return networks[choices.index(name)]
        if (name := find_name([r for own in relations for r in own], wanted)) is not None:
            network = next(n for n, own in zip(networks, relations, strict=True) if name in own)
            file.note(f"relation {name!r}")
            return network._replace(links=[s for s in network.links if _relation(s) == name])
    choices = [*names, *(name for own in relations if len(own) > 1 for name in own)]
    raise file.error(
        f"pass network= to pick one of its networks by name or by number: {examples(choices, 30)}"
    )


def read_pajek(file: File, options: Options) -> Listing:
    networks, lists = _contents(file)
    _, vertices, links = _choose(file, networks, options.network)
    nodes = _vertices(file, vertices)
    if len(networks) > 1:
        lists = [item for item in lists if _size(file, item[1]) == len(nodes)]
        # Where each network is followed by its own partitions, their names may repeat.
        if all(networks[0].vertices.line < section.line for _, section in lists):
            later = [n.vertices.line for n in networks if n.vertices.line > vertices.line]
            end = min(later, default=len(file.data))
            own = {name: s for name, s in lists if vertices.line < s.line < end}
            lists = [(name, s) for name, s in lists if own.get(name, s) is s]
    for title, section in lists:
        column = pa.array([word for _, word in _values(file, section, len(nodes))])
        nodes = nodes.with_column(title, column)
    first_mode = 0
    if len(vertices.words) > 1 and vertices.words[1].isdecimal():
        first_mode = _number(file, vertices.words[1], vertices.line, len(nodes))
    edges = Records(file, ["source", "target"])
    directed: list[bool | None] = []
    for section in links:
        _add_edges(edges, section, len(nodes), first_mode)
        directed += [not section.kind.startswith("edges")] * (len(edges.lines) - len(directed))
    if "weight" in edges.values:
        edges.defaults["weight"] = "1"
    return link(nodes, edges.table(), options)._replace(label="label").declaring(directed)


def is_partition(file: File) -> bool:
    """Return whether a file that is given for the nodes is one of Pajek's."""
    return file.suffix in (".clu", ".vec") or _SIGNATURE.match(file.data) is not None


def read_partition(file: File) -> Table:
    """Read a .clu or .vec file, which has the values of the vertices 1 to n."""
    sections = [s for s in _sections(file) if s.rows or s.kind == "vertices"]
    if len(sections) != 1 or sections[0].kind not in ("vertices", ""):
        raise file.error("nodes= takes a table, or one Pajek partition with one value a vertex")
    (section,) = sections
    values = _values(file, section, _size(file, section) if section.kind else len(section.rows))
    lines, cells = [line for line, _ in values], pa.array([word for _, word in values])
    columns = [pa.array(range(1, len(values) + 1)), cells]
    return Table(file, ["id", "partition"], columns, lambda row: f"line {lines[row]}", ordered=True)


FORMAT = Format(("pajek",), read_pajek, _SIGNATURE, takes=("weight", "network"))
