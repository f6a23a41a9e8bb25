"""Find a nodes table's ids, and decide which nodes the network has and where their values are."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError, examples, show
from fastdiv.graph.labels import listed
from fastdiv.graph.node_ids import is_keyed, split_keyed
from fastdiv.graph.numbers import as_vector, is_number
from fastdiv.graph.spelling import fold
from fastdiv.kernels.arrays import Array
from fastdiv.reading import odd_ids
from fastdiv.reading.formats.pajek import is_partition
from fastdiv.reading.frames import composed
from fastdiv.reading.ids import first_repeat, is_text, normalise, positions, read_ids, span
from fastdiv.reading.listing import Listing
from fastdiv.reading.names import CAPTIONS, COUNTERS, IDS, ROW_COUNTS, names_id
from fastdiv.reading.node_files import MAX_LABELS, NETZSCHLEUDER
from fastdiv.reading.options import ROW_ORDER, Options
from fastdiv.reading.table import Column, Table, as_text, chained, flat

Keys = dict[int, Column]  # the columns of a graph file that can serve as ids, the usual one first
_IN_ORDER = f"pass node_id={ROW_ORDER!r}"


class Sheet(NamedTuple):
    """A table with values for the nodes."""

    table: Table
    key: int  # the column of ids
    rows: Array  # each node's row, or -1
    firsts: Array | None = None  # each row's first row with the same id, if any id is repeated


class Roster(NamedTuple):
    """The network's nodes in order, and the tables that hold their values."""

    ids: Column
    places: Array  # where the nodes of the listing are among `ids`
    sheets: list[Sheet]  # the nodes file first, the graph file last


def keyed_ids(values: object, name: str) -> tuple[Column, Array]:
    """Return the keys of a mapping or a Series in the form of a file's ids, and its values."""
    keys, column = split_keyed(values, name)
    ids = normalise(pa.array([*map(composed, map(str, keys))] if keys.dtype == object else keys))
    if (row := first_repeat(ids)) is not None:
        raise InputError(f"{name} lists the node {show(keys[row])} twice; keep one value")
    return ids, column


def _keys(listing: Listing, name: str | None = None) -> Keys:
    """Return the graph file's column of that name, or else all that can serve as ids."""
    nodes, keys = listing.nodes, {0: normalise(listing.nodes.columns[0])}
    if name is not None:
        ids = read_ids(nodes, index := nodes.need("node_id", name))
        if (row := first_repeat(ids)) is not None:
            raise nodes.error(row, f"node_id={name!r} repeats an id; name another attribute")
        return {index: ids}
    for index, name in enumerate(nodes.names[1:], 1):
        if (first := fold(name) == fold(listing.label) != "") or fold(name) in CAPTIONS:
            ids = normalise(nodes.columns[index])
            if len(ids.unique()) == len(ids) and as_text(ids).index("").as_py() < 0:
                keys = {index: ids, **keys} if first else {**keys, index: ids}
            elif listing.label:
                nodes.file.note(f"{name!r} is repeated or missing for some nodes, so it is no id")
    return keys


def _best_key(nodes: Table, keys: Keys, ids: Column, *titles: str) -> int:
    """Find the key that best matches the user's ids. `titles` has their name, then the others."""
    shares = dict(zip(keys, coverage(ids, [*keys.values()]) if len(keys) > 1 else [1], strict=True))
    best = max(shares, key=shares.__getitem__)
    rivals = [k for k in keys if shares[k] == shares[best] > 0 and not keys[k].equals(keys[best])]
    named = [k for k in rivals if fold(nodes.names[k]) in map(fold, titles)]
    if rivals and best == 0 and not named:  # A format's own label comes first, and leaves no doubt.
        mend = f"pass node_id={nodes.names[rivals[0]]!r} or node_id='id'"
        raise nodes.file.error(f"both {examples(nodes.titles([0, *rivals]))} match the ids; {mend}")
    return best or next((k for k in named if fold(nodes.names[k]) == fold(titles[0])), best)


def _merge(listing: Listing, keys: Keys, key: int, leading: Column) -> Roster:
    """Make the roster of the nodes in `leading`, followed by the others of the graph file."""
    own = read_ids(listing.nodes, key) if key else keys[key]
    places = np.arange(len(own)) if leading is own else positions(own, leading).copy()
    others = np.flatnonzero(places < 0)
    places[others] = len(leading) + np.arange(others.size)
    ids = flat(chained([leading, own.take(others)])) if others.size else leading
    (rows := np.full(len(ids), -1))[places] = np.arange(len(own))
    if listing.declared and len(listing.nodes.names) > 1:
        listing.nodes.file.note(f"node ids from {listing.nodes.names[key]!r}")
    return Roster(ids, places, [Sheet(listing.nodes, key, rows)])


def _in_order(listing: Listing, own: Column, table: Table, stated: bool) -> Column:
    """Return the ids of values that have none: those of the graph file, or else counts."""
    count, (low, high), pajek = len(table), span(own), is_partition(table.file)
    from_zero = low == 0 and high < count and (high + 1 == count or table.row(0)[1] != "0")
    counted = from_zero or (low > 0 and (high == count or pajek))
    if count != len(own) if listing.declared else not counted:
        numbers = f"run from {low:,} to {high:,}" + ", from 0 or from 1" * (0 < low <= high < count)
        cause = f"it has {count:,} values for the {len(own):,} nodes, which "
        cause += numbers if high >= 0 else "have no numbers"
        raise table.file.error(f"{cause}; give it a column of ids, or one value for each node")
    shuffled = high - low == count - 1 > 0 and (np.diff(np.asarray(own)) < 0).any()
    if not (stated or pajek) and (shuffled if listing.declared else count - from_zero > high):
        cause = f"its {count:,} values may not fit the nodes {examples(own.tolist(), 5)}"
        raise table.file.error(f"{cause}. If they do, in that order, {_IN_ORDER}; else add the ids")
    table.file.note("its values are those of the nodes in order")
    return own if listing.declared else pa.array(np.arange(count) + (not from_zero))


def _name_rows(listing: Listing, keys: Keys, given: Column, stated: bool) -> Keys:
    """Give the rows of a matrix without labels the ids by which the user's values go."""
    if not listing.anonymous or (own := keys.get(0)) is None:
        return keys
    n, (low, high), met = len(own), span(given := given.unique()), positions(own, given) >= 0
    counted, file = low >= 0 and high <= n and (low > 0 or high < n), listing.nodes.file
    if met.all() or (met.any() and is_text(own)) or not (counted or len(given) == n):
        return keys
    if counted and low > 0 and high < n:
        raise file.error("the ids may count its rows from 0 or from 1; give every node a value")
    ids = pa.array(np.arange(n) + (low > 0)) if counted else given
    some = examples(ids[:4].to_pylist(), 3)
    if not (stated or (counted and (not is_text(own) or own[0].as_py().endswith(str(ids[0]))))):
        raise file.error(f"the matrix has no ids. If they are {some} in that order, {_IN_ORDER}")
    file.note(f"the rows of the matrix are taken to be the nodes {some}")
    return keys | {0: ids}


def _with_table(listing: Listing, table: Table, options: Options, in_order: bool) -> Roster:
    keys, nodes, name = _keys(listing), listing.nodes, options.node_id
    table = settle_header(table, list(keys.values()), options) if table.doubtful else table
    # node_id may name a column of the table, an attribute of the graph file, or both.
    attribute = nodes.find(name) if name and listing.declared else None
    if name and (table.ordered or (attribute is not None and table.find(name) is None)):
        keys, options = _keys(listing, name), replace(options, node_id=None)
    elif name and attribute in keys and next(iter(keys)) == 0:
        shares = coverage(table.columns[table.need("node_id", name)], list(keys.values()))
        if shares[[*keys].index(attribute)] == max(shares):
            keys = {attribute: keys[attribute]}
    own, matched = next(iter(keys.values())), [] if listing.anonymous else list(keys.values())
    sizes = (len(nodes),) if listing.declared else (len(nodes), span(own)[1], span(own)[1] + 1)
    if not table.ordered and in_order and matched:
        table = table.in_order()
    elif len(table) in sizes and lacks_ids(table, matched, options):
        if matched:
            raise table.file.error(f"it has no column of ids. If it is in order, {_IN_ORDER}")
        table = table.in_order()
    if table.ordered:
        index, ids = 0, _in_order(listing, own, table, in_order)
        keys = dict([*keys.items()][:1])
    else:
        counts = listing.anonymous and not is_text(own)
        index = find_ids(table, [] if counts else [*keys.values()], options)
        table.file.note(f"node ids from {table.names[index]!r}")
        ids = read_ids(table := odd_ids.only_nodes(table, index, matched, options), index)
        keys = _name_rows(listing, keys, ids, in_order)
    kept = np.flatnonzero((firsts := positions(ids, ids)) == np.arange(len(ids)))
    if repeats := len(ids) - kept.size:
        table.file.note(f"rows that repeat a node, merged: {repeats:,}")
    key = _best_key(nodes, keys, ids, table.names[index], *table.names)
    roster = _merge(listing, keys, key, ids.take(kept))
    if extra := len(roster.ids) - len(nodes):
        table.file.note(f"nodes with no edge in the graph file: {extra:,}")
    rows = np.concatenate([kept, np.full(len(roster.ids) - kept.size, -1)])
    sheet = Sheet(table, index, rows, firsts if repeats else None)
    return roster._replace(sheets=[sheet, *roster.sheets])


def build_roster(listing: Listing, table: Table | None, options: Options) -> Roster:
    """List the nodes in the nodes table's order, else the graph file's, else `from_edges`'."""
    if in_order := options.node_id == ROW_ORDER:
        options = replace(options, node_id=None)
    if table is not None:
        return _with_table(listing, table, options, in_order)
    exposure, nodes, keys = options.exposure, listing.nodes, _keys(listing, options.node_id)
    key, leading = next(iter(keys.items()))
    if is_keyed(exposure):
        keys = _name_rows(listing, keys, ids := keyed_ids(exposure, "exposure")[0], in_order)
        key = _best_key(nodes, keys, ids)
        leading = keys[key] if listing.declared else ids
    elif not (listing.declared or isinstance(exposure, str | None) or is_number(exposure)):
        leading = pa.array(np.arange(count := as_vector(exposure, "exposure").size))
        for row in np.flatnonzero(positions(keys[key], leading) < 0):
            cause = f"an array of {count:,} exposures lacks the id {show(keys[key][row].as_py())}"
            raise nodes.error(row, f"{cause}; pass exposure as a mapping or Series by id")
    return _merge(listing, keys, key, leading)


def coverage(column: Column, keys: list[Column]) -> list[float]:
    """Return the share of the graph's nodes that a column holds, by each of their kinds of id."""
    ids = normalise(column)
    return [np.count_nonzero(positions(key, ids) >= 0) / max(len(key), 1) for key in keys]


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
    shares = {i: coverage(own, keys) for i, own in ids.items()}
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
