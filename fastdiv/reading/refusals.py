"""Recognise the formats that are not read, so that none of them can pass for a table."""

import re
from collections.abc import Callable, Collection
from itertools import groupby, islice
from typing import NamedTuple

from fastdiv.reading.files import File
from fastdiv.reading.tables.json_tables import GAP
from fastdiv.reading.tables.numerals import is_numeral

_GEPHI = "open it in Gephi and export GraphML"
_IGRAPH = "load it with igraph's Graph.{}, and pass the graph to fd.Network"
_AS_TABLE = "save its edges as CSV or Parquet"
_AS_XLSX = "save it as .xlsx, or save the sheet as CSV"
_PICKLE = (
    "a Python pickle",
    "loading one can run any code. If you trust it, load it yourself and pass the graph to "
    "fd.Network",
)
_HEAD = 2**16
_METIS_COUNTS = re.compile(  # nodes, edges, three flags, and the weights that a node has
    rb"(?>%[^\n]*+\n)*+[ \t]*(\d{1,12})[ \t]+(\d{1,12})"
    rb"(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,12}))?)?[ \t]*\n"
)


class _Foreign(NamedTuple):
    name: str
    way_out: str
    signature: bytes = b""
    suffixes: tuple[str, ...] = ()
    test: Callable[[File], bool] | None = None  # for a format that is known by its layout only


def _is_tgf(file: File) -> bool:
    """Return whether the file is nodes, a line with only "#", and edges between those nodes."""

    def nodes(text: bytes) -> set[bytes]:
        firsts = [cells[0] for line in text.split(b"\n") if (cells := line.split(None, 1))]
        plain = not any(first.startswith((b"#", b"%")) for first in firsts)
        return set(firsts) if plain and len(set(firsts)) == len(firsts) else set()

    top = file.data[:_HEAD].rpartition(b"\n")[0].partition(b"\n#\n")[0]
    if b"#" not in file.data or not nodes(top) or (at := file.data.find(b"\n#\n")) < 0:
        return False
    ids = nodes(file.data[:at])
    below = [line.split()[:2] for line in file.data[at + 3 : at + _HEAD].split(b"\n")[:-1] if line]
    return bool(below) and all(len(ends) == 2 and ids.issuperset(ends) for ends in below)


def _is_lgl(file: File) -> bool:
    """Return whether lines "# node" are each followed by its neighbours, one on a line."""
    if not re.match(rb"# \S+\n", file.data):
        return False
    lines = [line.split() for line in file.data[:_HEAD].decode(errors="replace").split("\n")[:-1]]
    heads = {cells[-1] for cells in lines if _is_heading(cells)}
    rows = [cells for cells in lines if cells and cells[0] != "#"]
    if not rows or max(map(len, lines)) > 2 or any(set(",;|") & set(row[0]) for row in rows):
        return False
    if not all(is_numeral(cell) for row in rows for cell in row[1:]) or b"\t" in file.data[:_HEAD]:
        return False
    # An edge list may have headings too, such as years or its size. Below one of those, a node
    # may come first twice, and the second cells are nodes rather than weights.
    blocks = [[cells[0] for cells in block if cells] for _, block in groupby(lines, _is_heading)]
    if any(len(set(block)) < len(block) for block in blocks if block[:1] != ["#"]):
        return False
    firsts, seconds = {row[0] for row in rows}, {cell for row in rows for cell in row[1:]}
    if not all(map(is_numeral, heads | firsts)):
        return not heads.isdisjoint(firsts) or not any(map(is_numeral, firsts))
    if len(heads) == 1:
        return 2 * len(seconds & firsts) < len(rows) - 1 or len(rows) == 1
    return not all(re.fullmatch("(?:19|20)[0-9][0-9]", head) for head in heads)


def _is_heading(cells: list[str]) -> bool:
    return cells[:1] == ["#"]


def _is_metis(file: File) -> bool:
    """Return whether a line "n m" is followed, on line i, by the neighbours of the node i."""
    if (top := _METIS_COUNTS.match(file.data)) is None:
        return False
    n, m, flags = int(top[1]), int(top[2]), (top[3] or b"").zfill(3).decode()
    skip, step = int(flags[0]) + int(flags[1]) * int(top[4] or 1), 1 + int(flags[2])
    found = re.compile(rb"(?m)^(?!%).*\n").finditer(file.data, top.end())
    rows = [set(line[0].split()[skip::step]) for line in islice(found, min(n, 500))]
    for own, row in enumerate(rows, 1):
        for cell in row:
            other = int(cell) if cell.isdigit() and len(cell) < 13 else 0
            if other == own or not 1 <= other <= n:
                return False
            if other <= len(rows) and b"%d" % own not in rows[other - 1]:
                return False
    if n < 2 or not m or abs(file.whole().count(b"\n", top.end()) - n) > n // 10 + 2:
        return False
    return len(re.sub(rb"%.*", b"", file.data[top.end() :]).split()) == n * skip + 2 * m * step


_BINARY = (
    _Foreign(*_PICKLE, rb"\x80[\x02-\x05]|c(?:copy_reg|networkx[\w.]*|igraph)\n|\([dl]p\d\n"),
    _Foreign(*_PICKLE, suffixes=(".gpickle", ".pickle", ".pkl")),
    _Foreign("an old or encrypted Excel workbook", _AS_XLSX, rb"\xd0\xcf\x11\xe0"),
    _Foreign("a zstd, 7z or rar file", "unpack it", rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a"),
    _Foreign("an R data file", _AS_TABLE, rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]"),
    _Foreign("a MATLAB 7.3 file", "save it again with -v7", rb"MATLAB 7\.3"),
    _Foreign("an HDF5 file", _AS_TABLE, rb"\x89HDF"),
    _Foreign("a graph-tool file", "save it as GraphML", rb"\xe2\x9b\xbe gt"),
    _Foreign("an SQLite database", _AS_TABLE, rb"SQLite format 3\0"),
    _Foreign("an Arrow or Feather file", _AS_TABLE, rb"ARROW1\0"),
    _Foreign("a Stata or SPSS file", _AS_TABLE, rb"<stata_dta>|\$FL[23]@"),
    _Foreign(
        "a MATLAB 4 file",
        "save it again with -v7",
        test=lambda file: file.suffix == ".mat" and file.data[14:16] == file.data[18:20] == b"\0\0",
    ),
)
_TEXT = (
    _Foreign("a GDF file", _GEPHI, rb"(?i:nodedef|edgedef)>", (".gdf",)),
    _Foreign(
        "a UCINET DL file",
        f"{_IGRAPH.format('Read_DL')}, or export it for Pajek",
        rb"(?i:dl[\s,]+(?:(?:n|nr|nc|nm)\s*[=\s]\s*\d|format\b))",
        (".dl",),
    ),
    _Foreign("a NetDraw VNA file", _GEPHI, rb"(?i:\*(?:node|tie) (?:data|properties))"),
    _Foreign(
        "a Graphviz DOT file",
        _GEPHI,
        rb"(?:strict\s+)?(?:di)?graph\b[^\n,;{\[]{0,200}\s*\{(?!['}])",
    ),
    _Foreign("a Tulip file", _GEPHI, rb'\(tlp "'),
    _Foreign("a LEDA file", "load it with networkx.read_leda", rb"LEDA\.GRAPH"),
    _Foreign(
        "a DIMACS file",
        "keep only the two ends and the weight of each line that begins with 'e' or 'a'",
        rb"(?>c(?:[ \t][^\n]*+)?\n+)*+p +[a-z]+ +\d+ +\d+ *\n",
    ),
    _Foreign(
        "a graph6 or sparse6 file",
        "load it with networkx.read_graph6 or read_sparse6",
        rb">>(?:graph|sparse)6<<",
        (".g6", ".s6"),
    ),
    _Foreign(
        "a multiline adjacency list",
        "load it with networkx.read_multiline_adjlist, and pass the graph to fd.Network",
        rb"(?>[^\n]+ 0\n)*+[^\n{]+ [1-9]\d*\n[^\n{]+ \{[^\n]*\}\n",
    ),
    _Foreign(
        "a list of edges between tuples",
        "write it again with delimiter='\\t', or relabel the nodes first",
        rb"\([^()\n]*,[^()\n]*\)[ ,]+\(",
    ),
    _Foreign(
        "a TGF file",
        "save the lines below its '#' as an edge list, and those above as the nodes table",
        suffixes=(".tgf",),
        test=_is_tgf,
    ),
    _Foreign("an LGL file", _IGRAPH.format("Read_Lgl"), suffixes=(".lgl",), test=_is_lgl),
    _Foreign(
        "a METIS file",
        "convert it to an edge list, as with NetworKit's readGraph and writeGraph",
        suffixes=(".metis",),
        test=_is_metis,
    ),
)
_ARCHIVES = {
    "xl/workbook.bin": ("an .xlsb workbook", _AS_XLSX),
    "content.xml": ("an OpenDocument file", _AS_XLSX),
    "Project_xml": ("a Gephi project", _GEPHI),
}


def _refuse(file: File, kinds: tuple[_Foreign, ...], prefix: bytes) -> None:
    for name, way_out, signature, suffixes, test in kinds:
        signed = signature and re.match(b"%s(?:%s)" % (prefix, signature), file.data[:_HEAD])
        if signed or file.suffix in suffixes or (test and test(file)):
            raise file.error(f"this is {name}, which is not read; {way_out}")


def refuse_binary(file: File) -> None:
    _refuse(file, _BINARY, b"")


def refuse_text(file: File) -> None:
    _refuse(file, _TEXT, GAP)
    if re.match(rb"\s*<(?:[?!]|html\b)", file.data[:_HEAD], re.IGNORECASE):
        raise file.error("this is XML or HTML, but neither GraphML nor GEXF; export one of those")


def refuse_archive(file: File, members: Collection[str]) -> None:
    """Raise if a zip archive is really the file of another program."""
    for member in members:
        kind = _PICKLE if member.endswith("/data.pkl") else _ARCHIVES.get(member)  # PyTorch
        if kind:
            raise file.error(f"this is {kind[0]}, which is not read; {kind[1]}")
