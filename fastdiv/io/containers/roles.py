"""Tell which member of an archive, or sheet of a workbook, holds the edges, and which the nodes."""

import re
from pathlib import PurePosixPath
from typing import Literal

from fastdiv.checks.spelling import fold, words
from fastdiv.io.containers.archives import Members
from fastdiv.io.formats import formats
from fastdiv.io.tables.names import IDS, end_columns

Role = Literal["graph", "nodes", "aside", "unknown"]

MAX_PEEKS = 12  # parts that are opened only to see what they are
NODES = {"nodes", "nodelist", "vertices"}

_BY_WORD: tuple[tuple[Role, str], ...] = (
    ("aside", "readme|licen[cs]e|citing|citation|changelog|codebook|gprops"),
    ("graph", "edges?|edgelist|links|ties|arcs|rels|relations|relationships|adjlist"),
    ("aside", "notes|about|legend|meta|metadata|features"),
    ("nodes", "nodes?|nodelist|vertex|vertices|attribute.*|people|actors|users|labels|target"),
    ("graph", "network|graph|matrix|adjacency|nominations"),
)
_ASIDE = {".md", ".html", ".pdf", ".doc", ".docx", ".png", ".jpg", ".bib", ".py", ".r", ".ipynb"}


def _by_name(name: str, graph_files: set[str]) -> Role:
    path = PurePosixPath(name)
    if any(re.match(r"\.\w|__MACOSX$", part) for part in path.parts):
        return "aside"
    if name in graph_files or path.name.startswith("out."):  # KONECT: out.x, meta.x and ent.x
        return "graph"
    if path.suffix.lower() in _ASIDE or path.name.startswith(("meta.", "ent.")):
        return "aside"
    if path.suffix == ".txt" and any(other.startswith(name[:-3]) for other in graph_files):
        return "aside"  # It describes the graph file of the same name.
    if path.suffix.lower() in (".clu", ".vec"):
        return "nodes"
    found = words(path.name)
    return next((r for r, p in _BY_WORD if any(re.fullmatch(p, w) for w in found)), "unknown")


def _by_header(data: bytes) -> Role:
    line = data[:4096].decode(errors="replace").lstrip("\ufeff\r\n,").partition("\n")[0]
    if end_columns(names := re.split("[,;\t]", line)):
        return "graph"
    return "nodes" if fold(names[0]) in IDS and len(names) > 1 else "unknown"


def roles(parts: Members, workbook: bool) -> dict[str, Role]:
    if workbook and {"Edges", "Vertices"} <= parts.keys():
        known: dict[str, Role] = {"Edges": "graph", "Vertices": "nodes"}
        if b"Vertex 1,Vertex 2" in parts["Edges"]().data[:4096]:  # NodeXL, with sheets of metrics
            return {name: known.get(name, "aside") for name in parts}
    suffixes = tuple(suffix for form in formats() for suffix in form.suffixes)
    graph_files = {name for name in parts if name.lower().endswith(suffixes)}
    graph_files -= {name for name in graph_files if NODES.intersection(words(name))}
    found = {name: _by_name(name, graph_files if len(parts) < 1000 else set()) for name in parts}
    unknown = [name for name, role in found.items() if role == "unknown"]
    if len(parts) > 1 and len(unknown) <= MAX_PEEKS:
        found |= {name: _by_header(parts[name]().data) for name in unknown}
    return found
