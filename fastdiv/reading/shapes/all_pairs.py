"""Recognise tables with a row for every pair, and a column that says whether it is tied."""

import numpy as np
import scipy.sparse as sp

from fastdiv.errors import examples, warn
from fastdiv.graph.spelling import WEIGHTS, bare, fold
from fastdiv.reading.listing import Ends, Listing
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.names import COUNTERS, names_strength, names_tie, names_time
from fastdiv.reading.tables.numerals import BLANKS, is_entry, is_flag, is_nothing
from fastdiv.reading.tables.table import Table

COMPLETE = 0.95  # the share of the pairs that must be listed; surveys lose a few
MIN_ROWS = 6  # A triangle is complete too.
DENSE_ROWS = 5  # A sample of rows with this many for each node may be part of all pairs.
MIN_NODES = 5  # From here on, a complete graph without weights is hardly ever meant.


def _is_complete(found: Listing) -> bool:
    """Return whether all pairs are listed: of all nodes, of each group, or of two kinds."""
    n, source, target = len(found.nodes), found.source, found.target
    if source.size < max(MIN_ROWS, 1.5 * n):
        return False
    sends, receives, group = np.zeros((3, n), bool)
    sends[source] = receives[target] = True
    possible = 0 if (sends & receives).any() else int(sends.sum()) * int(receives.sum())
    # A quick look at one group: the neighbours of a node must be listed with each other.
    group[target[source == source[0]]] = group[source[target == source[0]]] = True
    group[source[0]] = True
    inside, size = np.count_nonzero(group[source] & group[target]), int(group.sum())
    if source.size < COMPLETE * possible or (not possible and 3 * inside < size * (size - 1)):
        return False
    listed = sp.csr_array((np.ones(source.size, bool), (source, target)), shape=(n, n))
    if not possible:
        from scipy.sparse.csgraph import connected_components  # slow to import

        sizes = np.bincount(connected_components(listed, directed=False)[1])
        possible = int((sizes * (sizes - 1) // 2).sum())
    return bool(sp.triu(listed + listed.T, 1).nnz >= COMPLETE * possible >= 2)


def _measures(table: Table, ends: Ends) -> list[int]:
    """Return the columns that could say whether a pair is tied."""
    return [
        i
        for i, name in enumerate(table.names[:200])
        if i not in ends
        and (i > 0 or fold(name) not in COUNTERS)
        and not names_time(name)
        and any(cells := set(table.head(i)))
        and all(map(is_entry, cells))
        and (len(cells) > 1 or names_tie(name) or is_nothing(min(cells)))
    ]


def _has_zeros(table: Table, index: int) -> bool:
    return any(map(is_nothing, {cell.casefold() for cell in table.head(index)} - BLANKS))


def _mention_ties(table: Table, columns: list[int]) -> None:
    """Warn if one of the columns, which have zeros, is named and filled like a column of ties."""
    flags = [table.names[i] for i in columns if all(map(is_flag, set(table.head(i))))]
    if name := next(filter(names_tie, flags), None):
        warn(
            f"{table.file.name}: every row is read as an edge, though {name!r} is 0 in some. "
            f"If that means no tie, pass weight={name!r}; else pass format='edges'."
        )


def may_apply(sample: Table, ends: Ends, found: Listing, options: Options) -> bool:
    """Return whether the first rows of a long table are dense enough to be those of all pairs."""
    if options.format in ("edges", "pairs") or not (columns := _measures(sample, ends)):
        return False
    rectangle = np.unique(found.source).size * np.unique(found.target).size
    dense = len(sample) > min(DENSE_ROWS * len(found.nodes), rectangle / 2) or _is_complete(found)
    return dense and any(_has_zeros(sample, i) for i in columns)


def tie_column(
    table: Table, ends: Ends, chosen: int | None, found: Listing, options: Options
) -> int | None:
    """Find the column of ties, if this is a table of all pairs. `chosen` holds the weights."""
    if options.format == "edges":
        return None
    asked, default = options.format == "pairs", options.weight == "weight"
    if chosen is not None and (asked or _has_zeros(table, chosen)):
        return chosen if asked or _is_complete(found) else None
    if not default and options.weight is not None:
        return None
    columns = [i for i in _measures(table, ends) if i != chosen]
    columns = [i for i in columns if bare(table.names[i]) in WEIGHTS] or columns
    zeroed = [i for i in columns if _has_zeros(table, i)]
    # Nobody lists each node with itself but to fill a square.
    square = 2 * np.count_nonzero(found.source == found.target) > len(found.nodes)
    if not asked and not ((columns or square) and chosen is None and _is_complete(found)):
        _mention_ties(table, zeroed if default else [])
        return None
    names, name = examples(table.titles(columns)), table.names[columns[0]] if columns else ""
    worded = names_tie(name) or names_strength(name) or not table.named
    if len(columns) == 1 and (asked or (zeroed and (square or worded))):
        return columns[0]
    if asked or (zeroed and (square or (default and len(found.nodes) >= MIN_NODES))):
        raise table.file.error(
            "this may be a table of all pairs or an edge list. Pass weight= to name the column "
            f"that says which pairs are tied{f' ({names})' if names else ''}, or format='edges' "
            "if every row is an edge"
        )
    if table.named and (zeroed or (default and len(found.nodes) >= MIN_NODES)):
        warn(
            f"{table.file.name} lists every pair, and each is read as an edge of weight 1. Pass "
            f"weight= to use {names or 'a column of ties'}, or format='edges'."
        )
    return None
