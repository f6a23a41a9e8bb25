"""Decide which nodes the network has, in what order, and where each one's values are."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError, examples, show, warn
from fastdiv.graph.node_ids import is_keyed, split_keyed
from fastdiv.graph.numbers import as_vector, is_number
from fastdiv.graph.spelling import fold
from fastdiv.kernels.arrays import Array
from fastdiv.reading.formats.pajek import is_partition
from fastdiv.reading.join.id_column import coverage, find_ids, lacks_ids, only_nodes, settle_header
from fastdiv.reading.join.numbering import name_rows, number_values
from fastdiv.reading.listing import Listing
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.frames import composed
from fastdiv.reading.tables.ids import first_repeat, is_text, normalise, positions, read_ids
from fastdiv.reading.tables.names import CAPTIONS
from fastdiv.reading.tables.table import Column, Table, as_text, chained, flat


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


def _keys(listing: Listing) -> dict[int, Column]:
    """Return the columns of the graph file that can serve as ids, the usual one first."""
    nodes = listing.nodes
    keys = {0: normalise(nodes.columns[0])}
    for index, name in enumerate(nodes.names):
        first = bool(listing.label) and fold(name) == fold(listing.label)
        if index and (first or fold(name) in CAPTIONS):
            ids = normalise(nodes.columns[index])
            if len(ids.unique()) == len(ids) and as_text(ids).index("").as_py() < 0:
                keys = {index: ids, **keys} if first else {**keys, index: ids}
            elif listing.label:
                nodes.file.note(f"{name!r} is repeated or missing for some nodes, so it is no id")
    return keys


def _chosen_key(nodes: Table, name: str) -> dict[int, Column]:
    index = nodes.need("node_id", name)
    ids = read_ids(nodes, index)
    if (row := first_repeat(ids)) is not None:
        raise InputError(
            f"node_id={name!r} repeats {show(ids[row].as_py())} at {nodes.where(row)}; name an "
            "attribute that differs for every node"
        )
    return {index: ids}


def _best_key(
    nodes: Table, keys: dict[int, Column], ids: Column, table: Table | None = None, name: str = ""
) -> int:
    """Find the graph file's column that best matches the user's ids, which are called `name`."""
    if len(keys) == 1:
        return next(iter(keys))
    shares = dict(zip(keys, coverage(ids, list(keys.values())), strict=True))
    best = max(shares, key=shares.__getitem__)
    rivals = [k for k in keys if shares[k] == shares[best] > 0 and not keys[k].equals(keys[best])]
    # A format's own label comes first, and leaves no doubt.
    if not rivals or best != 0:
        return best
    if same := [k for k in rivals if fold(nodes.names[k]) == fold(name)]:
        return same[0]
    if table is not None and any(table.find(nodes.names[k]) is not None for k in rivals):
        return best  # The table has both kinds of id, so it tells them apart.
    raise nodes.file.error(
        f"both {examples(nodes.titles([best, *rivals]))} match the ids that have values, but give "
        f"them to different nodes; pass node_id={nodes.names[rivals[0]]!r} or node_id='id'"
    )


def _merge(listing: Listing, keys: dict[int, Column], key: int, leading: Column) -> Roster:
    """Make the roster of the nodes in `leading`, followed by the others of the graph file."""
    own = keys[key]
    same = leading is own and own.equals(flat(listing.nodes.columns[0]))  # no need to match
    places = np.arange(len(own)) if same else positions(own, leading).copy()
    others = np.flatnonzero(places < 0)
    places[others] = len(leading) + np.arange(others.size)
    ids = flat(chained([leading, own.take(others)])) if others.size else leading
    rows = np.full(len(ids), -1)
    rows[places] = np.arange(len(own))
    if listing.declared and len(listing.nodes.names) > 1:
        listing.nodes.file.note(f"node ids from {listing.nodes.names[key]!r}")
    return Roster(ids, places, [Sheet(listing.nodes, key, rows)])


def _in_order(listing: Listing, keys: dict[int, Column], table: Table) -> Roster:
    """Make the roster for values without ids, which follow the order of the graph file."""
    if len(table) != len(listing.nodes):
        raise table.file.error(
            f"it has {len(table):,} values for the {len(listing.nodes):,} nodes of "
            f"{listing.nodes.file.name}; pass one for each node of that network, or add their ids"
        )
    key = next(iter(keys))
    table.file.note("its values are those of the graph file's nodes, in order")
    own = keys[key]
    if not is_text(own) and not is_partition(table.file):
        numbers = np.asarray(own)
        if (np.diff(numbers) < 0).any() and np.ptp(numbers) == len(own) - 1:
            warn(
                f"the values in {table.file.name} are taken in the graph file's order, "
                f"{examples(numbers, 5)}. If they go by id, give them a column of ids."
            )
    roster = _merge(listing, keys, key, own)
    return roster._replace(sheets=[Sheet(table, 0, np.arange(len(table))), *roster.sheets])


def _with_table(listing: Listing, table: Table, options: Options) -> Roster:
    keys = _keys(listing)
    if table.doubtful:
        table = settle_header(table, list(keys.values()), options)
    # node_id may name a column of the table, an attribute of the graph file, or both.
    if (name := options.node_id) is not None:
        attribute = listing.nodes.find(name) if listing.declared else None
        if table.ordered or (attribute is not None and table.find(name) is None):
            keys, options = _chosen_key(listing.nodes, name), replace(options, node_id=None)
        elif attribute is not None and attribute in keys:
            shares = coverage(table.columns[table.need("node_id", name)], list(keys.values()))
            if shares[list(keys).index(attribute)] == max(shares) and next(iter(keys)) == 0:
                keys = {attribute: keys[attribute]}
    own = next(iter(keys.values()))
    counted = listing.anonymous and not is_text(own)  # Its ids are not the user's.
    top = -1 if is_text(own) or listing.declared else pc.max(own).as_py() or 0
    matched = [] if listing.anonymous else list(keys.values())
    if len(table) in (len(listing.nodes), top, top + 1) and lacks_ids(table, matched, options):
        table = table.in_order()
        if matched:
            warn(
                f"{table.file.name} has no column of ids, so its rows are taken to be the nodes in "
                "order. If a column holds the ids, pass node_id=."
            )
    if table.ordered and listing.declared:
        return _in_order(listing, keys, table)
    if table.ordered:
        table, index = number_values(table, listing), 0
    else:
        index = find_ids(table, [] if counted else list(keys.values()), options)
        table.file.note(f"node ids from {table.names[index]!r}")
        table = only_nodes(table, index, matched, options)
    ids = read_ids(table, index)
    if listing.anonymous and 0 in keys:
        listing = name_rows(listing, ids, table.file.name)
        keys[0] = listing.nodes.columns[0]
    firsts = positions(ids, ids)
    kept = np.flatnonzero(firsts == np.arange(len(ids)))
    if repeats := len(ids) - kept.size:
        table.file.note(f"rows that repeat a node, merged: {repeats:,}")
    key = _best_key(listing.nodes, keys, ids, table, table.names[index])
    roster = _merge(listing, keys, key, ids.take(kept))
    if extra := len(roster.ids) - len(listing.nodes):
        table.file.note(f"nodes with no edge in the graph file: {extra:,}")
    rows = np.concatenate([kept, np.full(len(roster.ids) - kept.size, -1)])
    sheet = Sheet(table, index, rows, firsts if repeats else None)
    return roster._replace(sheets=[sheet, *roster.sheets])


def build_roster(listing: Listing, table: Table | None, options: Options) -> Roster:
    """List the nodes in the nodes table's order, else the graph file's, else `from_edges`'."""
    if table is not None:
        return _with_table(listing, table, options)
    exposure, name = options.exposure, options.node_id
    ids = keyed_ids(exposure, "exposure")[0] if is_keyed(exposure) else None
    if ids is not None and listing.anonymous:
        listing = name_rows(listing, ids, "exposure=")
    keys = _keys(listing) if name is None else _chosen_key(listing.nodes, name)
    key, leading = next(iter(keys.items()))
    if ids is not None:
        key = _best_key(listing.nodes, keys, ids)
        leading = keys[key] if listing.declared else ids
    elif not (listing.declared or isinstance(exposure, str | None) or is_number(exposure)):
        leading = pa.array(np.arange(as_vector(exposure, "exposure").size))
        if (stray := positions(keys[key], leading) < 0).any():
            row = int(stray.argmax())
            raise InputError(
                f"{listing.nodes.where(row)} has the id {show(keys[key][row].as_py())}, but an "
                f"exposure array of length {len(leading):,} covers the ids 0 to "
                f"{len(leading) - 1:,}; pass exposure as a mapping or Series by id"
            )
    return _merge(listing, keys, key, leading)
