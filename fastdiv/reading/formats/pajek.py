"""Read Pajek's networks (.net), partitions and vectors (.clu, .vec), and projects (.paj)."""

import re
from dataclasses import replace
from itertools import dropwhile
from typing import NamedTuple

import pyarrow as pa

from fastdiv.errors import examples
from fastdiv.reading.files import File
from fastdiv.reading.listing import Listing, Records, link, numbered_nodes
from fastdiv.reading.numerals import BLANKS, is_numeral
from fastdiv.reading.options import Options, find_name
from fastdiv.reading.table import TEXT, Table

SIGNATURE = rb"(?i)(?>\s|[%#].*+)*+\*(?:vertices|network|partition|vector|permutation|cluster)\b"
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_HEADINGS = ("network", "partition", "vector", "permutation")
_TOKEN = re.compile(r'"((?:[^"\\]|\\"(?=.*")|\\)*)"|(\S+)')
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")
_NAME = re.compile(r"[^\W\d]|\[")


class _Section(NamedTuple):
    kind: str  # After the heading "*partition", *Vertices is a "partition"; alone, a "network".
    line: int
    words: list[str]
    rows: list[tuple[int, list[str]]]
    name: str = ""  # that of its heading, or of its relation


def _sections(file: File) -> list[_Section]:
    sections = [_Section("", 1, [], [])]
    for line, text in enumerate(map(str.strip, file.whole().decode().split("\n")), 1):
        words = [a or b for a, b in _TOKEN.findall(text)] if '"' in text else text.split()
        if text.startswith("*"):
            kind = words[0][1:].lower()
            above = sections[-2 if sections[-1].kind == "description" else -1]
            found = re.fullmatch(r": ?([0-9]+) ?(.*)", " ".join(words[1:]))  # *Arcs :2 "advice"
            name = (found[2] or f":{found[1]}") if found else ""
            if kind == "vertices":
                if not re.fullmatch("[0-9]{1,30}", "".join(words[1:2])):
                    raise file.error("*Vertices needs the number of vertices after it", line)
                headed = above.kind.startswith("*")
                kind, name = (above.kind[1:], " ".join(above.words)) if headed else ("network", "")
            elif kind not in (*_LINKS, *_HEADINGS, "description", "cluster", "hierarchy"):
                raise file.error(f"the section *{kind} is unknown", line)
            elif kind in _HEADINGS:
                kind = f"*{kind}"
            sections.append(_Section(kind, line, words[1:], [], name))
        elif text and not text.startswith(("%", "#")):
            sections[-1].rows.append((line, words))
    return sections


def _number(file: File, word: str, line: int, top: int) -> int:
    """Return the number of a vertex. Pajek ignores its sign."""
    if not re.fullmatch("-?[0-9]{1,18}", word) or not 1 <= abs(int(word)) <= top:
        raise file.error(f"{word[:40]!r} is not a vertex from 1 to {top:,}; mend it", line)
    return abs(int(word))


def _values(file: File, section: _Section, count: int) -> list[tuple[int, str]]:
    if len(values := [(line, word) for line, words in section.rows for word in words]) != count:
        cause = f"{count:,} values are due, but {len(values):,} follow"
        raise file.error(f"{cause}; fetch the file again if it is truncated", section.line)
    return values


def _extras(words: list[str]) -> list[tuple[str, str]]:
    """Return the pairs such as `ic Red` that follow the coordinates, and the shape."""
    words = list(dropwhile(is_numeral, words))
    words = ["shape"] * (bool(words) and words[0] in _SHAPES) + words
    return list(zip(words[::2], words[1::2], strict=False))


def _vertices(file: File, section: _Section) -> Table:
    nodes = numbered_nodes(file, n := int(section.words[0]), section.line)
    values, lines = dict[str, dict[int, str]](), dict[int, int]()
    for line, words in section.rows:
        if lines.setdefault(row := _number(file, words[0], line, n) - 1, line) != line:
            raise file.error(f"vertex {row + 1} is already at line {lines[row]}; keep one", line)
        for name, value in [*zip(["label"], words[1:], strict=False), *_extras(words[2:])]:
            if name in values or len(values) < 100:
                values.setdefault(name, {})[row] = value
    for name, column in values.items():
        nodes = nodes.with_column(name, pa.array(map(column.get, range(n)), TEXT))
    return replace(nodes, place=lambda row: f"line {lines.get(row, section.line)}")


def _add_edges(edges: Records, section: _Section, n: int, first_mode: int) -> None:
    file, rows, width = edges.file, section.rows, n - first_mode
    if section.kind == "matrix":
        cells = enumerate(_values(file, section, (first_mode or n) * width))
        ties = ((at, line, x) for at, (line, x) in cells if not re.fullmatch(r"[-+]?0*\.?0*", x))
        rows = [(y, [str(i // width + 1), str(first_mode + i % width + 1), x]) for i, y, x in ties]
    elif section.kind.endswith("list"):
        rows = [(line, [words[0], word]) for line, words in rows for word in words[1:]]
    for line, words in rows:
        words = [*words[words[0].endswith(":") :], ""]  # It may begin with its relation.
        row = edges.add(line, *(str(_number(file, end, line, n)) for end in [*words, ""][:2]))
        word = words[2]  # a weight, unless it is an attribute's name or a time
        if word and (is_numeral(word) or word.lower() in BLANKS or not _NAME.match(word)):
            edges.set(row, "weight", words.pop(2))
        for name, value in _extras(words[2:-1]):
            edges.set(row, name, value)


def _choose(file: File, sections: list[_Section], wanted: str | int | None) -> list[_Section]:
    """Return a network and its links, by its name or number, or by one of its relations."""
    networks = list[list[_Section]]()
    for section in sections:
        networks += [[]] * (section.kind == "network")
        if networks and section.kind in ("network", *_LINKS):
            networks[-1] = [*networks[-1], section]
    if not networks or min(map(len, networks)) < 2:
        raise file.error("it lacks *Vertices, or *Edges, *Arcs or *Matrix; it may be truncated")
    choices = {own[0].name or str(i): own for i, own in enumerate(networks, 1)}
    for own in networks:
        relations = dict.fromkeys(section.name for section in own[1:] if section.name)
        chosen = {name: [own[0], *(s for s in own[1:] if s.name == name)] for name in relations}
        choices |= chosen if len(relations) > 1 or wanted is not None else {}
    name = next(iter(choices)) if wanted is None and len(choices) == 1 else None
    if wanted is not None:
        choices = {str(i): own for i, own in enumerate(networks, 1)} | choices
        file.note(f"network {(name := find_name(choices, wanted))!r}")
    if name is None:
        raise file.error(
            f"name one of its networks and relations, as in network={[*choices][-1]!r}: "
            f"{examples(choices, 30)}. With network=1, all the first one's relations are merged"
        )
    return choices[name]


def read(file: File, options: Options) -> Listing:
    vertices, *links = _choose(file, sections := _sections(file), options.network)
    n = len(nodes := _vertices(file, vertices))
    starts = [section.line for section in sections if section.kind == "network"]
    lists = [section for section in sections if section.kind in _HEADINGS[1:]]
    lists = [section for section in lists if len(starts) < 2 or section.words[0] == str(n)]
    # Where each network is followed by its own partitions, their names may repeat.
    end = min((line for line in starts if line > vertices.line), default=len(file.data))
    own = {s.name: s for s in lists if vertices.line < s.line < end and lists[0].line > starts[0]}
    for section in (s for s in lists if len(starts) < 2 or own.get(s.name, s) is s):
        column = pa.array([word for _, word in _values(file, section, n)], TEXT)
        nodes = nodes.with_column(section.name or section.kind, column)
    second = "".join(vertices.words[1:2])
    first_mode = _number(file, second, vertices.line, n) if second.isdecimal() else 0
    edges, directed = Records(file, ["source", "target"]), list[bool | None]()
    for section in links:
        _add_edges(edges, section, n, first_mode)
        mutual = section.kind.startswith("edges") or (section.kind == "matrix" and first_mode > 0)
        directed += [not mutual] * (len(edges.lines) - len(directed))
    edges.defaults |= {"weight": "1"} if "weight" in edges.values else {}
    return link(nodes, edges.table(), options)._replace(label="label").declaring(directed)


def is_partition(file: File) -> bool:
    """Return whether a file that is given for the nodes is one of Pajek's."""
    return file.suffix in (".clu", ".vec") or re.match(SIGNATURE, file.data) is not None


def read_partition(file: File) -> Table:
    """Read a .clu or .vec file, which has the values of the vertices 1 to n."""
    sections = _sections(file)
    section, *others = [s for s in sections if s.rows or s.kind in _HEADINGS] or sections
    if others or section.kind in _LINKS:
        raise file.error("nodes= takes a table, or one Pajek partition with one value a vertex")
    values = _values(file, section, int(section.words[0]) if section.kind else len(section.rows))
    columns = [pa.array(range(1, len(values) + 1)), pa.array([word for _, word in values], TEXT)]
    return Table(file, ["id", "partition"], columns, lambda i: f"line {values[i][0]}", ordered=True)
