"""Read nominations, where each respondent's row names others in several columns or in one cell."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from fastdiv.errors import examples, warn
from fastdiv.graph.spelling import WEIGHTS, bare, fold
from fastdiv.kernels.arrays import Array
from fastdiv.reading.evidence import profile
from fastdiv.reading.listing import Listing, named_ends
from fastdiv.reading.read_options import Options
from fastdiv.reading.shapes import cells
from fastdiv.reading.shapes.neighbours import Lists, to_listing, without_nobody
from fastdiv.reading.tables.ids import normalise, share_among
from fastdiv.reading.tables.names import COUNTERS, end_columns, names_id, names_nominee, stem
from fastdiv.reading.tables.numerals import BLANKS
from fastdiv.reading.tables.table import Batches, Column, Table, as_text, chained

MAX_CANDIDATES = 8  # leading columns that are tried as the respondent's id
MIN_ROWS = 4  # With fewer, any small numbers could pass for respondents.

_INDEX = ("", "unnamed0")


def _groups(names: list[str]) -> dict[str, list[int]]:
    """Group the columns whose names differ only by a number, as friend1 and friend2 do."""
    groups: dict[str, list[int]] = {}
    for i, name in enumerate(names):
        if own := stem(name):
            groups.setdefault(own, []).append(i)
    return {own: columns for own, columns in groups.items() if len(columns) > 1}


def is_header(names: list[str]) -> bool:
    return any(names_nominee(names[g[0]]) and g[0] > 0 for g in _groups(names).values())


def _lists(table: Table, ego: int, used: list[int], rows: Array, named: Column) -> Lists:
    """Make the lists that the columns `used` hold. The other columns describe the respondents."""
    kept = [ego, *(i for i, name in enumerate(table.names) if name and i != ego and i not in used)]
    note = f"a list of neighbours: each {table.title(ego)!r} names {examples(table.titles(used))}"
    return Lists(replace(table.select(kept), names=table.titles(kept)), rows, named, note)


def _from_columns(table: Table, ego: int, columns: list[int]) -> Lists:
    named = chained([as_text(table.usable_ids(i)) for i in columns])
    order = np.arange(len(named)).reshape(len(columns), -1).T.ravel()
    rows = np.repeat(np.arange(len(table)), len(columns))
    return _lists(table, ego, columns, rows, named.take(order))


def _from_cells(batches: Batches, ego: int, column: int, options: Options) -> Lists | None:
    """Read the lists in a column's cells, or return None if each cell is one id."""
    if (separator := cells.find_separator(batches, ego, column, options)) is None:
        return None
    parts = cells.split((table := batches.whole()).usable_ids(column), separator)
    return _lists(table, ego, [column], np.asarray(parts.value_parent_indices()), parts.values)


def _share(table: Table, ego: int, columns: list[int]) -> float:
    """Return the share of the cells in some columns that name a respondent."""
    found = [c for i in columns for c in table.head(i) if c.casefold() not in BLANKS and c != "0"]
    return share_among(normalise(pa.array(found, pa.string())), normalise(table.columns[ego]))


def _ego(table: Table, columns: list[int], options: Options) -> int | None:
    """Find the respondents' column: the one whose ids are named most, preferring a name like id."""
    if options.source is not None:
        return table.need("source", options.source)
    others = [i for i in range(len(table.names)) if i not in columns][:MAX_CANDIDATES]
    others.sort(key=lambda i: (fold(table.names[i]) in _INDEX, not names_id(table.names[i])))
    shares = [_share(table, i, columns) if columns else 0 for i in others]
    return next((i for i, s in zip(others, shares, strict=True) if s >= 0.6 * max(shares)), None)


def _numbered_columns(table: Table, options: Options) -> list[int]:
    """Find the one set of numbered columns that holds nominations, if there is one."""
    groups = _groups(table.names) if table.named else {}
    if options.target is not None:
        single = fold(options.target) not in groups
        return [table.need("target", options.target)] if single else groups[fold(options.target)]

    def names_respondents(columns: list[int]) -> bool:
        ego = _ego(table, columns, options)
        if ego is None or names_nominee(table.names[columns[0]]):
            return ego is not None
        return _are_nominations(_from_columns(table, ego, columns), options)

    found = {own: g for own, g in list(groups.items())[:20] if names_respondents(g)}
    if len(found) > 1:
        ego = _ego(table, [i for columns in found.values() for i in columns], options) or 0
        raise table.file.error(
            f"it has nominations of several kinds, {examples(found)}; pass format='adjlist', "
            f"source={table.title(ego)!r} and target={next(iter(found))!r} or the like"
        )
    return next(iter(found.values()), [])


def _are_nominations(lists: Lists, options: Options) -> bool:
    """Return whether each respondent has one row, most are named, and few name themselves."""
    count = len(lists.table)
    if count < MIN_ROWS or len(lists.table.columns[0].unique()) < count:
        return False
    own = (lists := without_nobody(lists, options)[0]).places()
    return bool(
        own.size
        and np.mean(own >= 0) >= 0.7
        and 2 * np.unique(own[own >= 0]).size > min(count, own.size)
        and np.mean(own == lists.rows) < 0.05
        and np.unique(lists.rows * (count + 1) + own).size >= 0.9 * np.count_nonzero(own >= 0)
    )


def _forced(batches: Batches, options: Options) -> Lists:
    columns = _numbered_columns(table := batches.whole(), options)
    if (ego := _ego(table, columns, options) if table.named else 0) is None:
        raise table.file.error("a list of neighbours needs a column for the node that has them")
    if not columns:
        asked = {ego, *(table.find(name) for name in options.node_columns)}
        columns = [i for i, name in enumerate(table.names) if name and i not in asked]
        for i in columns if len(columns) > 1 else ():
            asked_for = options if names_nominee(table.names[i]) else replace(options, format=None)
            if inner := _from_cells(batches, ego, i, asked_for):
                return inner
        # A column that names no respondent, beside some that do, describes them.
        columns = [i for i in columns if _share(table, ego, [i]) > 0] or columns
    if not columns:
        raise table.file.error("a list of neighbours needs a column for them")
    inner = _from_cells(batches, ego, columns[0], options) if len(columns) == 1 else None
    return inner or _from_columns(table, ego, columns)


def _first_column(table: Table) -> int:
    """Return the first column that is not pandas' count of the rows."""
    return int(len(table.names) > 2 and table.named and fold(table.names[0]) in _INDEX)


def _detect_cells(batches: Batches, options: Options) -> Lists | None:
    table = batches.head
    first, ends = _first_column(table), named_ends(table, options)
    if options.source is None and (len(table.names) < 2 or is_header(table.names)):
        return None
    pairs = [(first, first + 1), (first + 1, first)][: 1 + names_nominee(table.names[first])]
    if not ends and profile(table, first).is_distinct:
        pairs += [(first, i) for i, name in enumerate(table.names) if names_nominee(name)]
    for ego, column in [ends, ends[::-1]] if ends else pairs[:MAX_CANDIDATES]:
        if ego != column and (lists := _from_cells(batches, ego, column, options)):
            return lists
    return None


def _is_varied(table: Table, index: int) -> bool:
    """Return whether a column has more values than a grade or a count among small ids would."""
    column = profile(table, index)
    return 3 * len(column.values) > sum(map(bool, column.cells)) or column.numeric < 1


def _detect_columns(batches: Batches, options: Options) -> Lists | None:
    table = batches.head
    first, ends = _first_column(table), end_columns(table.names)
    if not table.named or len(table.names) < 3:
        return None
    # Known names such as "name1" and "name2" may also be those of two nominations.
    group = next((g for g in _groups(table.names).values() if ends and ends[1] in g), [])
    edge_id = first in (ends or ()) or fold(table.names[first]) in COUNTERS
    if ends and (not group or (len(group) == 2 and edge_id)):
        return None
    worded, distinct = is_header(table.names), len(table.columns[first].unique()) == len(table)
    weighted = any(bare(name) in WEIGHTS for name in table.names)
    others = range(first + 1, min(len(table.names), 50))
    hits = (_share(table, first, [i]) > 0 for i in others)
    if not batches.complete and (worded or (distinct and not weighted and sum(hits) > 1)):
        table = batches.whole()  # A respondent who is named at the top may be far down.
    columns = _numbered_columns(table, options)
    if not (columns or weighted) and distinct:
        columns = [i for i in others if _is_varied(table, i) and _share(table, first, [i]) >= 0.8]
    if len(columns) < 2 or (ego := _ego(table, columns, options)) is None:
        return None
    lists = _from_columns(table, ego, columns)
    if not ((fits := _are_nominations(lists, options)) or worded):
        return None
    # Two full columns may also be the ends of an edge, whose id or date is in the first.
    full = len(columns) == 2 and without_nobody(lists, options)[0].rows.size == 2 * len(table)
    counted = fold(table.names[ego]) in COUNTERS
    counted = counted or (len(group) == 2 and profile(table, ego).kind == "row numbers")
    if full and not fits and (counted or _share(table, ego, columns) < 0.5):
        return None
    if worded and not (full and counted):
        return lists
    doubt = (
        f"this may be a list of nominations, in which each {table.title(ego)!r} names "
        f"{examples(table.titles(columns), 4)}, or an edge list. Pass format='adjlist' for the "
        "one, or source= and target= for the other"
    )
    if worded or not (full and counted):
        raise table.file.error(doubt)
    warn(f"{table.file.name} is read as an edge list, but {doubt}.")
    return None


def read(batches: Batches, options: Options) -> Listing | None:
    """Read the graph, or return None if there are no nominations and the options do not say so."""
    found = None
    if options.format == "adjlist":
        found = _forced(batches, options)
    elif batches.head and options.format not in ("edges", "pairs"):
        found = _detect_cells(batches, options)
        if found is None and options.source is None and options.weight in ("weight", None):
            found = _detect_columns(batches, options)
    return None if found is None else to_listing(found, options)
