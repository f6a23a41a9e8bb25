"""Unwrap a file, layer by layer, down to the one with the graph and the one with its nodes."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from fastdiv.checks.spelling import words
from fastdiv.errors import InputError, examples, warn
from fastdiv.io.containers import archives
from fastdiv.io.containers.roles import NODES, Role, roles
from fastdiv.io.containers.workbook import sheets
from fastdiv.io.files import File
from fastdiv.io.options import Options, find_name
from fastdiv.io.refusals import refuse_archive

MAX_LAYERS = 3  # a workbook in a zip in a tar, say; each may be compressed twice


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
    return _Bundle(file, parts, roles(parts, workbook), "sheet" if workbook else "member")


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
    certain = [name for name in found if NODES.intersection(words(Path(name).name))]
    found = certain or (found if options.exposure is None or options.node_columns else [])
    return found[0] if len(found) == 1 else None


def unwrap_graph(file: File, options: Options) -> tuple[File, File | None, Options]:
    """Return the graph's file, any nodes file packed with it, and the options that are left."""
    nodes, depth = None, 0
    while (bundle := _bundle(file, depth := depth + 1)) is not None:
        companion = None
        if isinstance(options.nodes, str) and not os.path.isfile(options.nodes):
            companion = find_name(bundle.parts, options.nodes)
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
        if unused := [n for n in bundle.having("graph", "nodes") if n not in (name, companion)]:
            file.note(f"not read: {examples(unused)}")
        file = replace(bundle.parts[name](), notes=file.notes)
    return file, nodes, options


def unwrap_nodes(file: File, depth: int = 0) -> File:
    while (bundle := _bundle(file, depth := depth + 1)) is not None:
        found = bundle.having("nodes") or bundle.having("unknown") or list(bundle.parts)
        if len(found) != 1:
            raise bundle.unclear("the nodes", "save that one as a file of its own")
        file = bundle.parts[found[0]]()
    return file
