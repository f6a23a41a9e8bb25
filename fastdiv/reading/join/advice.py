"""Say how to make a nodes table where the sides are on the edges' rows, or in lists of members."""

import re
from itertools import combinations

import pyarrow as pa

from fastdiv.graph.spelling import fold
from fastdiv.reading.listing import Ends, Listing
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.ids import normalise, share_among
from fastdiv.reading.tables.names import end_columns, names_time
from fastdiv.reading.tables.table import Column, Table

MEMBERS = (
    "If each side has a list of its members, load those as `left` and `right`, and pass "
    "nodes=pd.DataFrame({'id': left + right, 'side': [-1] * len(left) + [1] * len(right)}) with "
    "exposure='side'"
)


def _tokens(name: str) -> list[str]:
    return [token.lower() for token in re.findall(r"[A-Z]?[a-z]+|[^\W\d_a-z]+(?![a-z])|\d+", name)]


def sides_on_edges(edges: Table, ends: Ends, options: Options) -> str:
    """Return advice if two columns describe the ends, as `source_party` and `target_party` do."""
    if not edges.named:
        return ""
    names, found = edges.names, []
    tokens = {i: _tokens(names[i]) for i in range(min(len(names), 50)) if i not in ends}
    asked = fold(options.exposure) if isinstance(options.exposure, str) else None
    for i, j in combinations(tokens, 2):
        differing = [[a, b] for a, b in zip(tokens[i], tokens[j], strict=False) if a != b]
        alike = len(tokens[i]) == len(tokens[j]) > len(differing) == 1
        if alike and not names_time(names[i]):
            order = end_columns(differing[0]) or ends
            first, second = (i, j) if order[0] < order[1] else (j, i)
            other = asked is None or not any(asked in fold(names[k]) for k in (i, j))
            found.append((other, len({*edges.head(i), *edges.head(j)}), first, second))
    if not found:
        return ""
    pairs = tuple([names[end], names[i]] for end, i in zip(ends, min(found)[2:], strict=True))
    return (
        f"If {pairs[0][1]!r} and {pairs[1][1]!r} hold the sides, load the edges with pandas as "
        "`edges`, and pass nodes=pd.concat(edges[c].set_axis(['id', 'side'], axis=1) for c in "
        f"{pairs}).dropna(subset='id') with exposure='side'"
    )


def _lists_members(table: Table, ids: Column) -> bool:
    """Return whether most of the cells of a nodes table are different ones of the graph's `ids`."""
    columns = range(table.ordered, min(len(table.names), 50))
    cells = [cell for i in columns for cell in table.head(i, 300) if cell]
    distinct = normalise(pa.array(sorted(set(cells)), pa.string()))
    return share_among(distinct, normalise(ids)) * len(distinct) > 0.6 * len(cells)


def advise(listing: Listing, table: Table | None, options: Options) -> str:
    """Return what to add to an error about the nodes' values, if they may be laid out otherwise."""
    file = listing.nodes.file
    if not isinstance(options.exposure, str | None):
        return ""
    if table is None or table.file.name == file.name:
        return file.advice
    return MEMBERS if _lists_members(table, listing.nodes.columns[0]) else ""
