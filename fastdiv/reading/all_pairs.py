"""Recognise tables with a row for every pair, and a column that says whether it is tied."""

import numpy as np

from fastdiv.errors import examples
from fastdiv.graph.spelling import WEIGHTS, bare, fold
from fastdiv.reading.listing import Listing
from fastdiv.reading.names import COUNTERS, TIE, TIME, has_word, names_strength
from fastdiv.reading.numerals import BLANKS, is_entry, is_nothing
from fastdiv.reading.options import Options
from fastdiv.reading.table import Table
from fastdiv.reading.weights import Ends

COMPLETE = 0.95  # the share of the pairs that must be listed; surveys lose a few
MIN_NODES = 5  # From here on, a complete graph without weights is hardly ever meant.


def candidates(table: Table, ends: Ends, chosen: int | None, options: Options) -> list[int]:
    """Return the columns that could say which pairs are tied. `chosen` holds the weights."""
    found = [chosen] if chosen is not None else []
    for i, name in enumerate(table.names[: 0 if found else 200]):
        counts = i == 0 and fold(name) in COUNTERS
        if not (i in ends or counts or has_word(name, TIME)) and all(map(is_entry, table.head(i))):
            found.append(i)
    found = [i for i in found if bare(table.names[i]) in WEIGHTS] or found
    if options.format == "pairs" and not found:
        raise table.file.error("a table of all pairs needs a column that says which are tied")
    zeros = any(is_nothing(c) and c.lower() not in BLANKS for i in found for c in {*table.head(i)})
    return found if options.format == "pairs" or (zeros and options.format != "edges") else []


def may_go_on(top: Listing) -> bool:
    """Return whether the first rows of a long table are dense enough to be those of all pairs."""
    rectangle = np.unique(top.source).size * np.unique(top.target).size
    return 2 * top.source.size > min(10 * len(top.nodes), rectangle) or _is_complete(top)


def _is_complete(found: Listing) -> bool:
    """Return whether all pairs are listed: of all nodes, of each group, or of two kinds."""
    n, source, target = len(found.nodes), found.source.astype(np.int64), found.target
    low, high = np.minimum(source, target), np.maximum(source, target)
    pairs = np.unique((low * n + high)[low != high]).size
    group = np.arange(n)  # the lowest node of each one's group, which is at most two steps away
    np.minimum.at(group, high, low)
    sizes = np.bincount(group := group[group])
    possible = int((sizes * (sizes - 1) // 2).sum())
    if not np.isin(source, target).any():
        possible = np.unique(source).size * np.unique(target).size
    elif (group[low] != group[high]).any():
        return False
    return source.size >= max(6, 1.5 * n) and pairs >= COMPLETE * possible  # not just a triangle


def tie_column(
    table: Table, columns: list[int], chosen: int | None, found: Listing, options: Options
) -> int | None:
    """Find the column of ties among the `candidates`, if this is a table of all pairs."""
    asked, name = options.format == "pairs", table.names[columns[0]]
    if not asked and not _is_complete(found):
        return None
    # Nobody lists each node with itself but to fill a square.
    square = 2 * np.count_nonzero(found.source == found.target) > len(found.nodes)
    worded = has_word(name, TIE) or names_strength(name) or not table.named
    if len(columns) == 1 and (asked or square or worded or chosen is not None):
        return columns[0]
    if asked or square or (options.weight is not None and len(found.nodes) >= MIN_NODES):
        cause = f"it may list all pairs, with their ties in {examples(table.titles(columns))}"
        mend = f"weight={table.title(columns[0])!r} or the like, or format='edges' if all are tied"
        raise table.file.error(f"{cause}; pass {mend}")
    return None
