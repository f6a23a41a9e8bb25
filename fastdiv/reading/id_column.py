"""Find a nodes table's header and its column of ids."""

import numpy as np
import pyarrow.compute as pc

from fastdiv.errors import examples
from fastdiv.graph.labels import listed
from fastdiv.graph.spelling import fold
from fastdiv.reading.ids import is_text, normalise, share_among
from fastdiv.reading.names import COUNTERS, IDS, ROW_COUNTS, names_id
from fastdiv.reading.node_files import MAX_LABELS, NETZSCHLEUDER
from fastdiv.reading.options import Options
from fastdiv.reading.table import Column, Table, as_text


def coverage(column: Column, keys: list[Column]) -> list[float]:
    """Return the share of the graph's nodes that a column holds, by each of their kinds of id."""
    ids = normalise(column)
    return [share_among(key, ids) for key in keys]


def settle_header(table: Table, keys: list[Column], options: Options) -> Table:
    """Take a first row of words as the header, unless it names a node or has a label."""
    labels = {fold(str(label)) for label in listed(options.sides)}
    for cell, column in zip(table.row(0), table.columns, strict=True):
        repeated = pc.any(pc.equal(pc.utf8_lower(as_text(column[1:])), cell.lower())).as_py()
        if cell and (fold(cell) in labels or repeated or any(coverage(column[:1], keys))):
            return table
    return table.with_header()


def _candidates(table: Table, options: Options) -> tuple[list[int], list[int]]:
    """Return the columns that no option takes, and those of them that are named like ids."""
    taken = [table.find(name) for name in options.node_columns]
    free = [i for i in range(len(table.names)) if i not in taken] or [0]
    named = [i for i in free if ":id" in table.names[i].lower()]  # Neo4j
    named += [i for name in IDS for i in free if fold(table.names[i]) == name]
    counters = [i for i in free if named and fold(table.names[i]) in {*COUNTERS} - {*ROW_COUNTS}]
    named += [i for i in free if names_id(table.names[i])] + counters
    return free, list(dict.fromkeys(named if table.named else free[:1]))


def lacks_ids(table: Table, keys: list[Column], options: Options) -> bool:
    """Return whether no column could tell the rows apart, as in a table of covariates."""
    free, named = _candidates(table, options)
    if table.ordered or options.node_id is not None or (table.named and named):
        return False
    counted = keys and not is_text(keys[0]) and pc.max(keys[0]).as_py() in range(len(table) + 1)

    def may_be_ids(column: Column) -> bool:
        if len(column.unique()) < len(table) * (0.9 if keys else 1):
            return max(coverage(column, keys), default=0) >= 0.9
        # Where the graph counts rows, distinct values are no ids unless they spell those counts.
        digits = pc.replace_substring_regex(as_text(column), r"^\D*0*([0-9]+)$", r"\1")
        return not counted or max(coverage(column, keys) + coverage(digits, keys)) > 0.6

    return not any(map(may_be_ids, table.select(free).columns))


def find_ids(table: Table, keys: list[Column], options: Options) -> int:
    """Find the column of ids, by its name and by the graph's ids, `keys`, that it holds."""
    if options.node_id is not None:
        return table.need("node_id", options.node_id)
    free, named = _candidates(table, options)
    if table.file.data.startswith(NETZSCHLEUDER) or "Vertex" in table.names:  # NodeXL
        return table.names.index("Vertex") if "Vertex" in table.names else 0
    counts = [i for i in free if fold(table.names[i]) in ROW_COUNTS]
    usual, *others = dict.fromkeys([*named, *(i for i in free if i not in counts), *counts])
    if len(table) > 100 * MAX_LABELS:  # Columns of a few labels need no matching.
        others = [i for i in others if len(table.columns[i][:9999].unique()) > MAX_LABELS]
    if not others or not keys:
        return usual
    ids = {i: normalise(table.columns[i]) for i in (usual, *others)}
    shares = {i: [share_among(key, own) for key in keys] for i, own in ids.items()}
    share, kind = ({i: pick(own) for i, own in shares.items()} for pick in (np.max, np.argmax))
    fit = list[int]()
    for i in (i for i in ids if 2 * share[i] >= max(share.values()) > 0):
        # A table may rightly have the ids twice, or both the ids and the labels of a graph file.
        above = (k for k in fit if share[k] >= share[i])
        if not any(kind[k] != kind[i] or ids[k].equals(ids[i]) for k in above):
            fit.append(i)
    fit = [i for i in fit if i in named[:1] or len(ids[i].unique()) == len(table)] or fit
    fit = [i for i in fit if i in named] or [i for i in fit if i not in counts] or fit
    best = max(fit, key=share.__getitem__, default=usual)
    if len(rivals := [i for i in fit if share[i] > 0.9 * share[best] or i in named[:1]]) > 1:
        choices = " or ".join(f"node_id={title!r}" for title in table.titles(rivals))
        raise table.file.error(f"{examples(table.titles(rivals))} may hold the ids; pass {choices}")
    return best
