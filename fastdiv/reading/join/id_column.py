"""Find a nodes table's header and its column of ids."""

import numpy as np
import pyarrow.compute as pc

from fastdiv.errors import examples
from fastdiv.graph.labels import listed
from fastdiv.graph.spelling import fold
from fastdiv.reading.evidence import choose
from fastdiv.reading.join.node_files import MAX_LABELS, is_netzschleuder
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.ids import is_text, normalise, occurs, share_among, without_totals
from fastdiv.reading.tables.names import COUNTERS, IDS, names_id
from fastdiv.reading.tables.table import Column, Table, as_text, is_among

ROW_COUNTS = ("", "unnamed0", "indexlevel0")  # pandas adds these to any table
_MATCH_POINTS = 6  # for the column that holds the most of the graph's ids; a name gives up to 3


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


def _candidates(table: Table, options: Options) -> dict[int, float]:
    """Give the columns that may hold ids points for their names, and put the likeliest first."""
    taken = [table.find(name) for name in options.node_columns]
    free = [i for i in range(len(table.names)) if i not in taken] or [0]
    folded = [fold(name) for name in table.names]
    known = [i for i in free if ":id" in table.names[i].lower()]  # Neo4j
    known += [i for name in IDS for i in free if folded[i] == name]

    def points(i: int) -> float:
        if (i == 0 and is_netzschleuder(table.file)) or table.names[i] == "Vertex":  # NodeXL
            return 5  # These tools' edges name the nodes by that column, whatever the others hold.
        if i in known[:1] or (not table.named and i == free[0]):
            return 3
        if folded[i] in ROW_COUNTS or (folded[i] in COUNTERS and not known):
            return -2 if folded[i] in ROW_COUNTS else -1
        return 2 * (i in known or names_id(table.names[i]) or folded[i] in COUNTERS)

    return {i: points(i) for i in sorted(free, key=lambda i: -points(i))}


def lacks_ids(table: Table, keys: list[Column], options: Options) -> bool:
    """Return whether no column could tell the rows apart, as in a table of covariates."""
    names = _candidates(table, options)
    if table.ordered or options.node_id is not None or (table.named and max(names.values()) > 0):
        return False
    counted = (
        bool(keys) and not is_text(keys[0]) and pc.max(keys[0]).as_py() in range(len(table) + 1)
    )

    def may_be_ids(column: Column) -> bool:
        if len(column.unique()) < len(table) * (0.9 if keys else 1):
            return max(coverage(column, keys), default=0) >= 0.9
        if not counted or max(coverage(column, keys)) > 0.6:
            return True
        # Where the graph counts rows, distinct values are no ids unless they spell those counts.
        digits = pc.replace_substring_regex(as_text(column), r"^\D*0*([0-9]+)$", r"\1")
        return coverage(digits, keys)[0] > 0.6

    return not any(map(may_be_ids, table.select(list(names)).columns))


def find_ids(table: Table, keys: list[Column], options: Options) -> int:
    """Find the column of ids, by its name and by the graph's ids, `keys`, that it holds."""
    if options.node_id is not None:
        return table.need("node_id", options.node_id)
    names = _candidates(table, options)
    usual = next(iter(names))
    if len(table) > 100 * MAX_LABELS and keys:  # Columns of a few labels need no matching.
        varied = (i for i in names if i == usual or len(table.columns[i].unique()) > MAX_LABELS)
        if len(names := {i: names[i] for i in varied}) == 1:
            return usual
    if len(names) == 1 or not keys:
        return usual if names[usual] > 0 else min((i for i in names if table.names[i]), default=0)
    shares = {usual: coverage(table.columns[usual], keys)}
    # Against a known name that fits in full, only another name for ids can compete.
    floor = 2 if names[usual] >= 3 and max(shares[usual]) == 1 else -2
    rivals = [i for i in names if i != usual and names[i] >= floor]
    shares |= {i: coverage(table.columns[i], keys) for i in rivals}
    if not rivals or not (most := max(map(max, shares.values()))):
        return usual
    points: dict[int, float] = {}
    for i, own in shares.items():
        ids, match = normalise(table.columns[i]), max(own) / most
        # A table may rightly have the ids twice, or both the ids and the labels of a graph file.
        fitting = (k for k in points if max(shares[k]) >= max(own) > 0)
        if not any(
            np.argmax(shares[k]) != np.argmax(own) or normalise(table.columns[k]).equals(ids)
            for k in fitting
        ):
            repeats = names[i] < 3 and len(ids.unique()) < len(ids)
            # A name counts only where the values bear it out.
            points[i] = _MATCH_POINTS * match + names[i] * (match >= 0.5) - 2 * repeats

    if not names[usual]:  # Among names that say nothing, the place of a column says little.
        usual = max((i for i in points if not names[i]), key=points.__getitem__)

    def question(rival: int) -> str:
        titles = table.titles([usual, rival])
        return (
            f"any of {examples(titles)} may hold the node ids: they are expected from "
            f"{titles[0]!r}, but {titles[1]!r} holds them too. Pass node_id={titles[1]!r} or "
            f"node_id={titles[0]!r}"
        )

    return choose(table, points, usual, question)


def only_nodes(table: Table, index: int, keys: list[Column], options: Options) -> Table:
    """Drop the rows of totals, and those whose id is one of `na_values` and not in the graph."""
    table = without_totals(table, [index], keys)
    nobody = [cell for cell in options.na_cells if keys and not occurs(cell, keys)]
    return table.without_rows(is_among(as_text(table.columns[index]), nobody)) if nobody else table
