"""Unwrap a file, layer by layer, down to the one with the graph and the one with its nodes."""

import os
import re
from dataclasses import replace
from pathlib import PurePosixPath

from fastdiv.errors import InputError, examples
from fastdiv.graph.spelling import fold
from fastdiv.reading import refusals, workbook
from fastdiv.reading.archives import Members, decompress, members
from fastdiv.reading.files import File
from fastdiv.reading.formats import FORMATS
from fastdiv.reading.names import IDS, end_pairs, has_word
from fastdiv.reading.options import Options, find_name

MAX_LAYERS = 3  # a workbook in a zip in a tar, say; each may be compressed twice
MAX_PEEKS = 12  # parts that are opened only to see what they are
_NODES = "nodes|nodelist|vertices"
_HIDDEN = r"(^|/)(\.\w|__MACOSX/|(meta|ent)\.)|\.(md|html|pdf|docx?|png|jpg|bib|py|r|ipynb)$"
_BY_WORD = {
    "readme|licen[cs]e|citing|citation|changelog|codebook|gprops": "aside",
    "edges?|edgelist|links|ties|arcs|rels|relations|relationships|adjlist": "graph",
    "notes|about|legend|meta|metadata|features": "aside",
    f"{_NODES}|node|vertex|attribute.*|people|actors|users|labels|target": "nodes",
    "network|graph|matrix|adjacency|nominations": "graph",
}


def _names_in(part: File) -> list[str]:
    """Return the cells of the first line."""
    line = part.data[:4096].decode(errors="replace").lstrip("\ufeff\r\n,").partition("\n")[0]
    return re.split("[,;\t]", line)


def _roles(parts: Members) -> dict[str, str]:
    """Tell whether each part is a "graph", "nodes", "aside" or "unknown", by its name or header."""
    if {"Edges", "Vertices"} <= parts.keys() and b"Vertex 1,Vertex 2" in parts["Edges"]().data:
        return {"Edges": "graph", "Vertices": "nodes"}  # NodeXL's other sheets hold metrics.
    suffixes, roles = tuple(x for form in FORMATS.values() for x in form.suffixes.split()), {}
    graphs = {x for x in parts if x.lower().endswith(suffixes) and not has_word(x, _NODES)}
    stems = {name.rpartition(".")[0] for name in graphs}  # x.txt describes x.gml.
    for name in parts:
        own = re.sub("(?i)read.me", "readme", PurePosixPath(name).name)
        role = next((role for words, role in _BY_WORD.items() if has_word(own, words)), "unknown")
        role = "graph" if name in graphs or own.startswith("out.") else role  # KONECT's is out.x.
        role = "nodes" if own.lower().endswith((".clu", ".vec")) else role
        unsure = role == "unknown" or re.match(r"(?i)licen.*sv$", own)
        if re.search(_HIDDEN, name, re.I) or (name.endswith(".txt") and name[:-4] in stems):
            role = "aside"
        elif unsure and 1 < len(parts) <= MAX_PEEKS:
            names = _names_in(parts[name]())
            listed = fold(names[0]) in IDS and len(names) > 1
            role = "graph" if end_pairs(names) else "nodes" if listed else role
        roles[name] = role
    return roles


def _parts(file: File, depth: int) -> Members | None:
    """Decompress the file, and list its members or sheets if it has any."""
    if all(decompress(file) for _ in range(3)) or depth > MAX_LAYERS:
        raise file.error("it is packed in too many layers; unpack it yourself")
    if (parts := members(file)) is None or (parts and all(x.endswith(".npy") for x in parts)):
        return None  # NumPy's own format is a zip archive too.
    refusals.refuse_archive(file, parts)
    if not (parts := workbook.sheets(file) if "xl/workbook.xml" in parts else parts):
        raise file.error("it has no member and no sheet with anything in it")
    return parts


def _unclear(file: File, names: list[str], what: str, mend: str) -> InputError:
    return file.error(f"it is unclear which of {examples(names, 30)} holds {what}; pass {mend}")


def unwrap_graph(file: File, options: Options) -> tuple[File, File | None, Options]:
    """Return the graph's file, any nodes file packed with it, and the options that are left."""
    nodes, depth, asked = None, 0, options.nodes
    while parts := _parts(file, depth := depth + 1):
        roles, inner = _roles(parts), isinstance(asked, str) and not os.path.isfile(asked)
        people = find_name(parts, str(asked)) if inner else None
        if people is not None and os.path.isdir(folder := os.path.abspath(str(asked))):
            mend = f"pass nodes={f'{file.name}/{people}'!r} or nodes={folder!r}"
            raise file.error(f"{asked!r} names both a part of it and a folder; {mend}")
        found = [x for x in roles if roles[x] in ("graph", "unknown") and x != people]
        found = found or [name for name in roles if roles[name] == "nodes"] or list(parts)
        if options.network is not None and (name := find_name(parts, options.network)):
            found, options = [name], replace(options, network=None)
        if len(found) > 1:
            raise _unclear(file, found, "the graph", f"its name, as in network={found[0]!r}")
        if asked is None:  # A likely table of nodes counts only if one is needed.
            likely = [name for name in roles if roles[name] == "nodes" and name != found[0]]
            needed = options.exposure is None or options.node_columns
            likely = [x for x in likely if has_word(x, _NODES)] or (likely if needed else [])
            people = likely[0] if len(likely) == 1 else None
        nodes = nodes if people is None else unwrap_nodes(parts[people](), options, None, depth)
        if unused := [name for name in parts if name not in (found[0], people)]:
            file.note(f"not read: {examples(unused)}")
        file = replace(parts[found[0]](), notes=file.notes)
    return file, nodes, options


def unwrap_nodes(file: File, options: Options, member: str | None = None, depth: int = 0) -> File:
    """Return the file with the nodes: the `member`, the one called so, or that with the sides."""
    asked = set(map(fold, options.node_columns))
    while parts := _parts(file, depth := depth + 1):
        roles = {name: role for name, role in _roles(parts).items() if role != "aside"}
        found = [name for name in roles if roles[name] == "nodes"] or list(roles)
        found = [name for name in found if has_word(name, _NODES)] or found or list(parts)
        if 1 < len(found) <= MAX_PEEKS and asked:
            found = [x for x in found if asked <= {*map(fold, _names_in(parts[x]()))}] or found
        if member is not None:
            found, member = [*filter(None, [find_name(parts, member)])], None
        if len(found) != 1:
            example = f"nodes={f'{file.name}/{(found or list(parts))[0]}'!r} or the like"
            raise _unclear(file, found or list(parts), "the nodes", example)
        file = parts[found[0]]()
    if member is not None:
        raise file.error(f"it is no workbook or archive, so it does not hold {member!r}")
    return file
