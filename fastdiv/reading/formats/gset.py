"""Read the format of Gset and Biq Mac: a line "n m", then m lines "u v w"."""

from fastdiv.reading.files import File
from fastdiv.reading.formats import Format
from fastdiv.reading.formats._counted import (
    check_entries,
    entry_values,
    numbered_ends,
    open_counted,
)
from fastdiv.reading.listing import Listing
from fastdiv.reading.read_options import Options


def read_gset(file: File, options: Options) -> Listing:
    (n, m, *_), line, table = open_counted(file, options, "nodes edges")
    check_entries(table, m, line, (2, 3))
    file.note(f"Gset, with the counts at line {line}")
    nodes, source, target = numbered_ends(table, n, line)
    weighted = options.weight is not None and len(table.names) == 3
    weights = entry_values(table, 2, options) if weighted else None
    return Listing(nodes, source, target, weights, table.where, directed=False)


FORMAT = Format(("gset",), read_gset, takes=())
