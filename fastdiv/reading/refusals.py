"""Recognise the formats that are not read, so that none of them can pass for a table."""

import re
from collections.abc import Collection
from itertools import chain, islice

from fastdiv.reading.files import File
from fastdiv.reading.json_tables import GAP

_NOT_READ = "this is {}, which is not read; {}"
_GEPHI = "open it in Gephi and export GraphML"
_LOAD = "load it with igraph or networkx, and pass the graph to fd.Network"
_TABLE = "save its edges as CSV or Parquet, one a row"
_XLSX = "save it as .xlsx, or save the sheet as CSV"
_PICKLE = "loading one can run any code. If you trust it, load it and pass the graph to fd.Network"
_LGL_BLOCK = rb"# (?!(?:19|20)\d\d\n)\S+\n(?:[^#\s,;|]+(?: [-+.\de]+)?\n)*"
_PICKLED = rb"\x80[\x02-\x05]|c(?:copy_reg|networkx[\w.]*|igraph)\n|\([dl]p\d\n"
_DOT = rb"(?:strict\s+)?(?:di)?graph\b[^\n,;{\[]{0,200}\s*\{(?!['}])"
_MULTILINE = rb"(?>[^\n]+ 0\n)*+[^\n{]+ [1-9]\d*\n[^\n{]+ \{.*\}\n"

# Each format's way out, first bytes and suffixes.
_BINARY = {
    "a Python pickle": (_PICKLE, _PICKLED, ""),
    "an old or encrypted Excel workbook": (_XLSX, rb"\xd0\xcf\x11\xe0", ""),
    "a 7z or rar file": ("unpack it", rb"7z\xbc\xaf|Rar!\x1a", ""),
    "an R data file": (_TABLE, rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", ""),
    "a MATLAB 7.3 or 4 file": ("save it with -v7", rb"MATLAB 7\.3|(?s:..\0\0.{10}\0\0.\0\0\0)", ""),
    "an HDF5, SQLite or Feather file": (_TABLE, rb"\x89HDF|SQLite format 3\0|ARROW1\0", ""),
    "a graph-tool file": ("save it as GraphML", rb"\xe2\x9b\xbe gt", ""),
    "a Stata or SPSS file": (_TABLE, rb"<stata_dta>|\$FL[23]@", ""),
}
_TEXT = {
    "a GDF file": (_GEPHI, rb"(?i:nodedef|edgedef)>", ".gdf"),
    "a UCINET DL file": (_LOAD, rb"(?i:dl[\s,]+(?:(?:n|nr|nc|nm)\s*[=\s]\s*\d|format\b))", ".dl"),
    "a NetDraw VNA file": (_GEPHI, rb"(?i:\*(?:node|tie) (?:data|properties))", ""),
    "a Graphviz DOT file": (_GEPHI, _DOT, ""),
    "a Tulip or LEDA file": (_LOAD, rb'\(tlp "|LEDA\.GRAPH', ""),
    "a DIMACS file": (_TABLE, rb"(?>c(?:[ \t][^\n]*+)?\n+)*+p +[a-z]+ +\d+ +\d+ *\n", ""),
    "a graph6 or sparse6 file": (_LOAD, rb">>(?:graph|sparse)6<<", ".g6 .s6"),
    "a multiline adjacency list": (_LOAD, _MULTILINE, ""),
    "a list of edges between tuples": ("part them by tabs", rb"\([^()\n]*,[^()\n]*\)[ ,]+\(", ""),
    "HTML or other XML": ("export GraphML or GEXF", rb"<(?:[?!]|(?i:html)\b)", ""),
}


def _is_tgf(data: bytes) -> bool:
    """Return whether the text is nodes, a line with only "#", and edges between those nodes."""
    nodes, _, edges = data.partition(b"\n#\n")
    ids = [line.split(None, 1)[0] for line in nodes.split(b"\n") if edges and line.strip()]
    ends = {cell for line in edges[:9999].split(b"\n")[:-1] for cell in line.split()[:2]}
    return len(ends) > 1 and len({*ids}) == len(ids) and ends <= {*ids}


def _is_lgl(data: bytes) -> bool:
    """Return whether lines "# node" are each followed by distinct neighbours and their weights."""
    if not re.fullmatch(rb"(?:%s)+" % _LGL_BLOCK, top := data[: data.rfind(b"\n", 0, 9999) + 1]):
        return False
    blocks = [[line.split() for line in x.splitlines()] for x in re.split(rb"(?m)^# ", top)[1:]]
    firsts, seconds = ({*chain(*(r[i : i + 1] for b in blocks for r in b[1:]))} for i in (0, 1))
    distinct = all(len({row[0] for row in block}) == len(block) for block in blocks)
    return distinct and any(firsts) and (len(blocks) > 1 or 2 * len(firsts & seconds) < len(firsts))


def _is_metis(data: bytes) -> bool:
    """Return whether a line "n m" is followed, on line i, by the neighbours of the node i."""
    counts = rb"(?>%[^\n]*+\n)*+ *(\d{1,9})\s(?!0)\d+(?:[ \t]+([01]{1,3})(?: +(\d))?)? *\n"
    if (top := re.match(counts, data)) is None:
        return False
    n, (sizes, loads, weights) = int(top[1]), (flag - 48 for flag in (top[2] or b"").zfill(3))
    lines = islice(re.compile(rb"(?m)^(?!%).*\n").finditer(data, top.end()), min(n, 500))
    skip, step = sizes + loads * int(top[3] or 1), 1 + weights
    rows = {b"%d" % i: line[0].split()[skip::step] for i, line in enumerate(lines, 1)}
    mutual = [i != j and i in rows[j] for i, row in rows.items() for j in row if j in rows]
    listed = all(j.isdigit() and 0 < int(j) <= n for row in rows.values() for j in row)
    return len(rows) == min(n, 500) and listed and len(mutual) > 1 and all(mutual)


def refuse_foreign(file: File, binary: bool) -> None:
    """Raise if the bytes, or else the decoded text, are in a format that is not read."""
    for name, (way_out, start, suffixes) in (_BINARY if binary else _TEXT).items():
        signed = re.match(b"%s(?:%s)" % (b"" if binary else GAP, start), file.data[: 2**16])
        if signed or file.suffix in suffixes.split():
            raise file.error(_NOT_READ.format(name, way_out))
    for name, test in () if binary else (("TGF", _is_tgf), ("LGL", _is_lgl), ("METIS", _is_metis)):
        if file.suffix == f".{name.lower()}" or test(file.data):
            raise file.error(_NOT_READ.format(name, _LOAD if name == "LGL" else _TABLE))


def refuse_archive(file: File, members: Collection[str]) -> None:
    """Raise if a zip archive is really the file of another program."""
    if any(member.endswith("/data.pkl") for member in members):  # PyTorch
        raise file.error(_NOT_READ.format("a Python pickle", _PICKLE))
    if "xl/workbook.bin" in members or "content.xml" in members:
        raise file.error(_NOT_READ.format("an .xlsb or OpenDocument workbook", _XLSX))
    if "Project_xml" in members:
        raise file.error(_NOT_READ.format("a Gephi project", _GEPHI))
