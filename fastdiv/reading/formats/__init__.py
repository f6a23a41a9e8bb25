"""List the file formats, and tell which one a file has: by its content, or else by its suffix."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, get_args

from fastdiv.graph.argument_types import Shape
from fastdiv.reading import json_tables, neighbours, refusals, shapes
from fastdiv.reading.edge_list import EdgeList
from fastdiv.reading.files import File, decode
from fastdiv.reading.formats import arrays, counted, gml, node_link, pajek, xml_graphs
from fastdiv.reading.frames import from_parquet
from fastdiv.reading.listing import Listing
from fastdiv.reading.options import Options
from fastdiv.reading.table import Batches, Table


class Format(NamedTuple):
    name: str  # what `format=` calls it
    read: Callable[[File, Options], Listing | EdgeList]
    signature: bytes  # a pattern for the start of such a file, if it has one
    suffixes: str = ""  # used only if no signature matches
    takes: str = "weight"  # which of header, source, target, weight and network
    pieces: Callable[[File, Options, set[str]], Iterator[Table]] | None = None  # for a table's part

    def matches(self, file: File) -> bool:
        return bool(self.signature and re.match(self.signature, file.data[: 2**16]))


def _read_parquet(file: File, options: Options) -> Listing | EdgeList:
    return shapes.read_table(Batches(partial(from_parquet, file)), options)


_NAMES, _PAR1 = "source target weight", rb"PAR1[^\0]{0,4092}\0"
_BINARY = [
    Format("parquet", _read_parquet, _PAR1, ".parquet", _NAMES, lambda f, _, x: from_parquet(f, x)),
    Format("npz", arrays.read_npz, rb"\x93NUMPY|PK\x03\x04", ".npz .npy", "network"),
    Format("mat", arrays.read_matlab, arrays.MATLAB, "", "network"),
]
_TEXT = [
    Format("edges", shapes.read_text, b"", "", f"header {_NAMES}", shapes.text_pieces),
    Format("gexf", xml_graphs.GEXF.read, xml_graphs.SIGNATURE % b"gexf", ".gexf"),
    Format("graphml", xml_graphs.GraphML.read, xml_graphs.SIGNATURE % b"graphml", ".graphml"),
    Format("gml", gml.read, gml.SIGNATURE, ".gml"),
    Format("gset", counted.read_gset, b"", "", ""),
    Format("mtx", counted.read_matrix_market, counted.BANNER, ".mtx", ""),
    Format("json", node_link.read, json_tables.SIGNATURE, "", f"network {_NAMES}", node_link.rows),
    Format("pajek", pajek.read, pajek.SIGNATURE, "", "weight network"),
]
FORMATS = {form.name: form for form in _BINARY + _TEXT}


def _text_format(file: File, options: Options, part: bool) -> Format:
    if form := next((form for form in _TEXT if form.matches(file)), None):
        return form
    refusals.refuse_foreign(file, binary=False)
    if form := next((x for x in FORMATS.values() if file.suffix in x.suffixes.split()), None):
        return form
    stated = options.header is not None or options.source or part or neighbours.is_marked(file)
    return FORMATS["edges" if stated else counted.by_counts(file, options)]


def detect(file: File, options: Options, part: bool = False) -> Format:
    """Return a file's format, after decoding it if it is text. Raises for unfit options."""
    is_shape = options.format in get_args(Shape)
    asked = FORMATS.get("edges" if is_shape else options.format or "")
    if (form := next((form for form in _BINARY if form.matches(file)), None)) is None:
        refusals.refuse_foreign(file, binary=True)
        if asked not in _BINARY:
            decode(file, options.encoding)
        form = FORMATS["json"] if is_shape and FORMATS["json"].matches(file) else asked
        form = form or (FORMATS["edges"] if file.from_sheet else _text_format(file, options, part))
    elif asked not in (None, form) and not (is_shape and form.pieces):
        raise file.error(f"this is {form.name}, not {options.format}; leave format= out")
    takes = (asked or form).takes + " weight" * (options.weight is None)  # Any can do without.
    unused = (name for name in f"header {_NAMES} network".split() if name not in takes)
    options.refuse(unused, f"{file.name} is read as {form.name}")
    return form
