"""Match nodes to values where one side only counts them, and catch counts that are off by one."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import examples, warn
from fastdiv.reading.formats.pajek import is_partition
from fastdiv.reading.listing import Listing
from fastdiv.reading.tables.ids import is_text, normalise, plainly, positions
from fastdiv.reading.tables.table import Column, Table, as_text


def _span(ids: Column) -> tuple[int, int] | None:
    """Return the least and the greatest id, or None if the ids are text."""
    return None if is_text(ids) or not len(ids) else (pc.min(ids).as_py(), pc.max(ids).as_py())


def number_values(table: Table, listing: Listing) -> Table:
    """Give ids to values that come one a line, for a graph that only mentions its nodes."""
    count, span = len(table), _span(listing.nodes.columns[0])
    graph, pajek = listing.nodes.file.name, is_partition(table.file)
    low, high = span or (-1, -1)
    from_zero = low == 0 and high < count and (high + 1 == count or table.row(0)[1] != "0")
    if not (from_zero or (low > 0 and (high == count or pajek))):
        cause = f"the nodes of {graph} run from {low:,} to {high:,}"
        cause += ", so they may count from 0 or from 1" if 0 < low <= high < count else ""
        cause = cause if span else f"{graph} has no numbered nodes to match their order"
        raise table.file.error(
            f"it has {count:,} values and no ids, and {cause}; give it a column of ids, or one "
            "value for each node"
        )
    first = 0 if from_zero else 1
    table.file.note(f"its values are those of the nodes {first} to {first + count - 1:,}")
    if first + count - 1 > high and not pajek:
        warn(
            f"{table.file.name} has {count:,} values, but the last node with an edge is "
            f"{high:,}. They are read as those of the nodes from 0 on; check that the first "
            "is no header."
        )
    return replace(table, columns=[pa.array(np.arange(first, first + count)), *table.columns[1:]])


def name_rows(listing: Listing, given: Column, origin: str) -> Listing:
    """Give the rows of a matrix without labels the ids by which the user's values go."""
    nodes, given = listing.nodes, given.unique()
    n, own, span = len(nodes), normalise(nodes.columns[0]), _span(given)
    met = positions(own, given) >= 0
    if met.all() or (met.any() and is_text(own)):
        return listing
    if span is not None and span[0] >= 0 and span[1] <= n and (span[0] > 0 or span[1] < n):
        if span[0] > 0 and span[1] < n:
            raise nodes.file.error(
                f"this matrix has no ids, and those of {origin} may count its {n:,} rows from 0 or "
                "from 1; give every node a row there"
            )
        ids = pa.array(np.arange(n) + (span[0] > 0))
        sure = not is_text(own) or own[0].as_py().endswith(str(ids[0]))
    elif len(given) == n:
        ids, sure = given, False
    else:
        return listing
    text = f"the rows of the matrix are taken to be the nodes {examples(ids[:4].to_pylist(), 3)}"
    nodes.file.note(text)
    if not sure:
        warn(f"{nodes.file.name}: {text} of {origin}, in that order. If they are not, label them.")
    return listing._replace(nodes=replace(nodes, columns=[ids, *nodes.columns[1:]]))


def mismatch(own: Column, given: Column) -> str | None:
    """Explain why some of a graph's ids have no values, if the two sides write ids differently."""
    lacking, spare = (a.filter(positions(a, b) < 0) for a, b in ((own, given), (given, own)))
    if not len(lacking):
        return None
    if (first := _span(own)) and (other := _span(given)) and {first[0], other[0]} == {0, 1}:
        shifted = pa.array(np.asarray(own) + (other[0] - first[0]))
        if (positions(shifted, given) >= 0).all():
            return f"The graph numbers its nodes from {first[0]} and the values from {other[0]}"
    alike = positions(_loosely(lacking), _loosely(spare))
    if (
        alike.max() < 0 and is_text(lacking) and is_text(given)
    ):  # The graph may have both spellings.
        alike, spare = positions(plainly(lacking), plainly(given)), given
    if alike.max() < 0:
        return None
    at = int((alike >= 0).argmax())
    pair = lacking[at].as_py(), spare[int(alike[at])].as_py()
    cause = f"The graph writes {pair[0]!r} where the values have {pair[1]!r}"
    if not all(isinstance(node, int) for node in pair):
        return cause
    rounded = any(node == int(float(node)) or not node % 100 for node in pair if node > 2**53)
    return f"{cause}, as if a float has rounded it" if rounded else None


def _loosely(ids: Column) -> Column:
    """Strip ids of case, of leading zeros and @, and of the digits that a float may lose."""
    text = pc.utf8_ltrim(plainly(as_text(ids)), "@0")
    return text if is_text(ids) else pc.replace_substring_regex(text, r"^(\d{14})\d{2,}$", r"\1...")
