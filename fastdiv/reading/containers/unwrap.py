"""Unwrap a file, layer by layer, down to the one with the graph and the one with its nodes."""

import os
import re
from dataclasses import replace
from pathlib import PurePosixPath
from typing import Literal, NamedTuple

from fastdiv.errors import InputError, examples, warn
from fastdiv.graph.spelling import fold, words
from fastdiv.reading.containers import archives
from fastdiv.reading.containers.folders import TABLE_NAME
from fastdiv.reading.containers.workbook import sheets
from fastdiv.reading.files import File
from fastdiv.reading.formats import formats
from fastdiv.reading.read_options import Options, find_name
from fastdiv.reading.refusals import refuse_archive
from fastdiv.reading.tables.names import IDS, end_columns

Role = Literal["graph", "nodes", "aside", "unknown"]

MAX_LAYERS = 3  # a workbook in a zip in a tar, say; each may be compressed twice
MAX_PEEKS = 12  # parts that are opened only to see what they are
_NODES = {"nodes", "nodelist", "vertices"}

_BY_WORD: tuple[tuple[Role, str], ...] = (
    ("aside", "readme|licen[cs]e|citing|citation|changelog|codebook|gprops"),
    ("graph", "edges?|edgelist|links|ties|arcs|rels|relations|relationships|adjlist"),
    ("aside", "notes|about|legend|meta|metadata|features"),
    ("nodes", "nodes?|nodelist|vertex|vertices|attribute.*|people|actors|users|labels|target"),
    ("graph", "network|graph|matrix|adjacency|nominations"),
)
_ASIDE = {".md", ".html", ".pdf", ".doc", ".docx", ".png", ".jpg", ".bib", ".py", ".r", ".ipynb"}


class _Bundle(NamedTuple):
    file: File
    parts: archives.Members
    roles: dict[str, Role]
    noun: str

    def having(self, *wanted: Role) -> list[str]:
        return [name for name, role in self.roles.items() if role in wanted]

    def unclear(self, what: str, mend: str) -> InputError:
        if not self.parts:
            return self.file.error(f"it has no {self.noun} with anything in it")
        names = examples(self.having("graph", "unknown", "nodes") or self.parts, 30)
        return self.file.error(f"it is unclear which {self.noun} holds {what}: {names}; {mend}")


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


def _roles(parts: archives.Members, workbook: bool) -> dict[str, Role]:
    """Tell what each member or sheet holds, by its name or else by its header."""
    if workbook and {"Edges", "Vertices"} <= parts.keys():
        known: dict[str, Role] = {"Edges": "graph", "Vertices": "nodes"}
        if b"Vertex 1,Vertex 2" in parts["Edges"]().data[:4096]:  # NodeXL, with sheets of metrics
            return {name: known.get(name, "aside") for name in parts}
    suffixes = tuple(suffix for form in formats() for suffix in form.suffixes)
    graph_files = {name for name in parts if name.lower().endswith(suffixes)}
    graph_files -= {name for name in graph_files if _NODES.intersection(words(name))}
    found = {name: _by_name(name, graph_files if len(parts) < 1000 else set()) for name in parts}
    unknown = [name for name, role in found.items() if role == "unknown"]
    if len(parts) > 1 and len(unknown) <= MAX_PEEKS:
        found |= {name: _by_header(parts[name]().data) for name in unknown}
    for name in filter(TABLE_NAME.fullmatch, parts):  # such as license_holders.csv
        if re.search("(?i)(?:^|/)(?:readme|licen[cs]e)[^/]*$", name) and found[name] == "aside":
            found[name] = "graph" if _by_header(parts[name]().data) == "graph" else "aside"
    return found


def _bundle(file: File, depth: int) -> _Bundle | None:
    """Decompress the file, and list its parts if it has any."""
    if all(archives.decompress(file) for _ in range(3)) or depth > MAX_LAYERS:
        raise file.error("it is packed in too many layers; unpack it yourself")
    if not ((zipped := archives.is_zip(file)) or archives.is_tar(file)):
        return None
    parts = archives.zip_members(file) if zipped else archives.tar_members(file)
    if zipped and parts and all(name.endswith(".npy") for name in parts):
        return None  # NumPy's own format
    refuse_archive(file, parts)
    if workbook := "xl/workbook.xml" in parts:
        parts = sheets(file)
    return _Bundle(file, parts, _roles(parts, workbook), "sheet" if workbook else "member")


def _graph_part(bundle: _Bundle, nodes: str | None) -> str:
    graphs, unknown = ([n for n in bundle.having(r) if n != nodes] for r in ("graph", "unknown"))
    if len(graphs) == 1 and unknown and bundle.noun == "sheet":
        warn(
            f"{bundle.file.name}: the edges are taken from the sheet {graphs[0]!r}, and not from "
            f"{examples(unknown)}. Pass network= to choose."
        )
        return graphs[0]
    found = [*graphs, *unknown] or bundle.having("nodes") or list(bundle.parts)
    if len(found) != 1:
        raise bundle.unclear("the graph", "name it with network=")
    return found[0]


def _nodes_part(bundle: _Bundle, graph: str, options: Options) -> str | None:
    """Find the nodes table that comes with a graph. A likely one counts only if one is needed."""
    found = [name for name in bundle.having("nodes") if name != graph]
    certain = [name for name in found if _NODES.intersection(words(PurePosixPath(name).name))]
    found = certain or (found if options.exposure is None or options.node_columns else [])
    return found[0] if len(found) == 1 else None


def unwrap_graph(file: File, options: Options) -> tuple[File, File | None, Options]:
    """Return the graph's file, any nodes file packed with it, and the options that are left."""
    nodes, depth = None, 0
    while (bundle := _bundle(file, depth := depth + 1)) is not None:
        companion = None
        if isinstance(options.nodes, str) and not os.path.isfile(options.nodes):
            companion = find_name(bundle.parts, options.nodes)
            if companion is not None and os.path.isdir(os.path.expanduser(options.nodes)):
                warn(
                    f"{file.name}: nodes={options.nodes!r} is read as its {bundle.noun} "
                    f"{companion!r}, but a folder has that name too. To read the folder, pass "
                    f"nodes={os.path.abspath(os.path.expanduser(options.nodes))!r}."
                )
        name = None if options.network is None else find_name(bundle.parts, options.network)
        if name is not None:
            options = replace(options, network=None)
        elif options.network is not None and bundle.noun == "sheet":
            raise bundle.unclear("the graph", f"network={options.network!r} is none of them")
        else:
            name = _graph_part(bundle, companion)
        if options.nodes is None:
            companion = _nodes_part(bundle, name, options)
        if companion is not None:
            nodes = unwrap_nodes(bundle.parts[companion](), depth)
        if unused := [n for n in bundle.parts if n not in (name, companion)]:
            file.note(f"not read: {examples(unused)}")
        part = bundle.parts[name]()
        file.add_notes(part.notes)
        file = replace(part, notes=file.notes)
    return file, nodes, options


def unwrap_nodes(file: File, depth: int = 0) -> File:
    while (bundle := _bundle(file, depth := depth + 1)) is not None:
        found = bundle.having("nodes") or bundle.having("unknown") or list(bundle.parts)
        if len(found) != 1:
            raise bundle.unclear("the nodes", "save that one as a file of its own")
        file = bundle.parts[found[0]]()
    return file
