"""Read each node's exposure, cost and response from a column, an attribute or the caller."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from fastdiv.errors import InputError, examples, show, warn
from fastdiv.graph import labels
from fastdiv.graph.argument_types import NodeValues
from fastdiv.graph.labels import (
    Exposures,
    are_booleans,
    fold_label,
    is_missing,
    to_exposure,
    unlisted,
)
from fastdiv.graph.node_ids import at_node, by_node, check_order, is_keyed
from fastdiv.graph.numbers import RESPONSES, Where, as_costs, as_floats, is_number, refuse
from fastdiv.graph.spelling import fold
from fastdiv.kernels.arrays import Array, Mask
from fastdiv.reading.join.numbering import mismatch
from fastdiv.reading.join.roster import Roster, Sheet, keyed_ids
from fastdiv.reading.read_options import Options
from fastdiv.reading.shapes.dialects import skipped_rows, visibility_column
from fastdiv.reading.tables.ids import is_text, positions
from fastdiv.reading.tables.names import CAPTIONS, COUNTERS
from fastdiv.reading.tables.numerals import blanks, is_numeral, to_numbers
from fastdiv.reading.tables.table import Column, Table, as_text, is_among

_INTEGER = re.compile(r"\s*-?(0|[1-9][0-9]{0,14})(\.0)?\s*")
_NO_SIDES = (*COUNTERS, "idattribute", "name", "pos", "visibility")
_RESCALE = "pass its ends, as in rescale=({low:g}, {high:g})"
_DROP = ". With missing='drop', nodes whose label is not in sides= are left out"


class _Values(NamedTuple):
    """One option's value for each node, and where the values came from."""

    values: Array  # arbitrary where a node has none
    absent: Mask
    where: Where
    origin: str
    ids: Column | None = None  # those by which the values were given

    def of(self, nodes: Array) -> tuple[Array, Where]:
        """Return the values of some nodes, and a function that names the place of each."""
        return self.values[nodes], lambda i: self.where(nodes[i])

    def lacking(self, absent: Mask, nodes: Array, option: str, mend: str) -> InputError:
        return InputError(
            f"{self.origin} gives no {option} for {absent.sum():,} of {nodes.size:,} nodes: "
            f"{examples(nodes[absent], 5)} (the first is at {self.where(int(absent.argmax()))}). "
            f"It has values for {examples(nodes[~self.absent], 3) or 'no node'}. {mend}"
        )


def _column(roster: Roster, option: str, name: str | None) -> tuple[Sheet, int]:
    """Find the column of that name, or without a name the only one that can hold exposures."""
    sheet = roster.sheets[0]
    table, has_file = sheet.table, len(roster.sheets) > 1
    others = [i for i in range(len(table.names)) if i != sheet.key and (has_file or i > 0)]
    if name is not None:
        sheet = next((own for own in roster.sheets if own.table.find(name) is not None), sheet)
        if others or has_file or sheet.table.find(name) is not None:
            return sheet, sheet.table.need(option, name)
    if not others:
        raise table.file.error(
            f"it gives the nodes no {option}; pass nodes= with a table of ids and values, or "
            f"{option}=1 for all"
        )
    likely = [i for i in others if fold(table.names[i]) not in _NO_SIDES]
    if len(likely) > 1 or not has_file:
        likely = [i for i in likely if fold(table.names[i]) not in CAPTIONS]
    if len(likely) != 1:
        names = examples(table.titles(others), 30)
        raise table.file.error(f"pass exposure= to say which of {names} holds the sides")
    return sheet, likely[0]


def _as_labels(text: Column, blank: Mask) -> Array:
    """Return the cells as labels: integers if all are plainly written as such, or else text."""
    cells, distinct = np.array(text, object), text.filter(~blank).unique()[: labels.MAX_SIDES + 1]
    if len(distinct) > labels.MAX_SIDES or not all(map(_INTEGER.fullmatch, distinct.to_pylist())):
        return cells
    return np.where(blank, "0", cells).astype(float).astype(np.int64)


def _cells(table: Table, index: int, option: str, options: Options) -> tuple[Array, Mask]:
    """Return a column as numbers or else as labels, and the mask of its blanks."""
    if table.usable(index).type != pa.string() and options.sides is None:
        return (numbers := to_numbers(table, index, option, options)), np.isnan(numbers)
    text = as_text(table.columns[index])
    blank, listed = blanks(text), is_among(text, options.na_cells)
    labelled = option == "exposure" and options.rescale is None
    if labelled and options.sides is not None:
        named = {fold_label(label) for label in labels.listed(options.sides)}
        words = text.filter(blank).unique().to_pylist()
        blank = blank & ~is_among(text, (word for word in words if fold_label(word) in named))
    elif labelled:
        found = text.filter(~(blank | listed)).unique()[:1000].to_pylist()
        # A slip among numbers is best reported as such, with its line.
        labelled = 2 * sum(map(is_numeral, found)) <= len(found) or are_booleans(found)
    if labelled and isinstance(options.sides, str):
        return _as_labels(text, blank | listed), blank | listed
    if labelled:
        return np.array(text, object), blank | listed
    numbers = to_numbers(table, index, option, options)
    return numbers, np.isnan(numbers)


def _check_repeats(sheet: Sheet, index: int, values: Array, blank: Mask) -> None:
    if (firsts := sheet.firsts) is None:
        return
    table = sheet.table
    for row in np.flatnonzero((values != values[firsts]) & ~(blank & blank[firsts])).tolist():
        if fold_label(values[row]) != fold_label(values[firsts[row]]):
            here, there = table.row(row), table.row(firsts[row])
            raise InputError(
                f"{table.where(row)}: the node {show(here[sheet.key])} is listed twice, with "
                f"{table.names[index]} {show(here[index])} here and {show(there[index])} at "
                f"{table.place(firsts[row])}; keep one row"
            )


def _spread(values: Array, blank: Mask, rows: Array) -> tuple[Array, Mask]:
    """Turn values by row into values by node. The row -1 is that of a node which has none."""
    return np.append(values, np.zeros(1, values.dtype))[rows], np.append(blank, True)[rows]


def _gather(
    roster: Roster, nodes: Array, option: str, given: NodeValues | None, options: Options
) -> _Values:
    if given is None or isinstance(given, str):
        sheet, index = _column(roster, option, given)
        table = sheet.table
        values, blank = _cells(table, index, option, options)
        _check_repeats(sheet, index, values, blank)
        table.file.note(f"{option} from {table.names[index]!r}")

        def where(node: int) -> str:
            own = sheet if sheet.rows[node] >= 0 else roster.sheets[-1]
            return own.table.where(max(own.rows[node], 0))

        origin = f"{table.file.name}, column {table.names[index]!r}"
        ids = roster.ids.filter(sheet.rows >= 0)
        return _Values(*_spread(values, blank, sheet.rows), where, origin, ids)
    if is_keyed(given):
        ids, values = keyed_ids(given, option)
        rows = positions(roster.ids, ids)
    else:
        ids, values, rows = None, by_node(given, option, nodes), np.arange(nodes.size)
        if len(roster.sheets) == 1:
            check_order(given, option, nodes)
    objects = values.dtype == object
    blank = np.array([*map(is_missing, values)], bool) if objects else values != values
    if options.na_cells and not is_number(given):
        blank |= np.isin([str(value).removesuffix(".0") for value in values], options.na_cells)
    return _Values(*_spread(values, blank, rows), at_node(nodes), f"{option}=", ids)


def _check_absent(
    roster: Roster, found: _Values, nodes: Array, shown: Mask, options: Options
) -> None:
    """Raise for nodes without an exposure, unless `missing` allows them and the ids agree."""
    absent, linked = found.absent & shown, found.absent[roster.places]
    if found.absent.all() or (linked.size and linked.all()):
        mend = (
            "No node of the graph is among those: check the ids, or pass node_id=. If the table "
            "has no column of ids, add one"
        )
        raise found.lacking(found.absent, nodes, "exposure", mend)
    if not absent.any():
        return
    # Where the ids disagree, dropping the nodes that do not match would hide a wrong join.
    cause = found.ids is not None and mismatch(roster.ids.take(roster.places), found.ids)
    if options.missing == "error":
        mend = "Pass missing='drop' or missing='neutral', or put 'NA' in sides= if it is a label"
        if 2 * linked.sum() > linked.size:
            mend = f"That is most of the graph, so check the ids first. If they are right: {mend}"
        mend = f"{cause}; make them agree" if cause else mend
        raise found.lacking(absent, nodes, "exposure", mend)
    if cause:
        warn(f"{found.origin} may not fit the graph. {cause}; if so, make them agree.")


def _to_exposure(values: Array, where: Where, options: Options) -> Exposures:
    if options.rescale is None:
        return to_exposure(values, options.sides, where, _RESCALE, _DROP)
    scores, (low, high) = as_floats(values, "exposure", where), map(float, options.rescale)
    inside = (scores >= min(low, high)) & (scores <= max(low, high))
    refuse("exposure", scores, ~inside, where, f"rescale=({low:g}, {high:g}) must span every score")
    notes = [f"rescaled: {low:g} is -1, {high:g} is +1"]
    return Exposures(2 * ((scores - low) / (high - low)) - 1, None, notes)


def _exposures(
    roster: Roster, nodes: Array, shown: Mask, options: Options
) -> tuple[Exposures, Mask]:
    """Return every node's exposure, and the mask of the `shown` nodes to keep."""
    found = _gather(roster, nodes, "exposure", options.exposure, options)
    _check_absent(roster, found, nodes, shown, options)
    present = np.flatnonzero(~found.absent & shown)
    exposure, notes = np.zeros(nodes.size), list[str]()
    try:
        if options.sides is not None and options.missing != "error":
            left_out, notes = unlisted(found.values[present], options.sides)
            present = present[~left_out]
        exposure[present], names, more = _to_exposure(*found.of(present), options)
    except InputError as error:
        origin = "" if found.origin == "exposure=" else f"{found.origin}: "
        raise InputError(f"{origin}{error}") from None
    absent = shown.copy()
    absent[present] = False
    if absent.any():
        fate = "dropped" if options.missing == "drop" else "made neutral"
        some = examples(nodes[absent], 3)
        more.append(f"nodes with no exposure {fate}: {absent.sum():,} ({some})")
    return Exposures(exposure, names, notes + more), shown & ~(absent & (options.missing == "drop"))


def read_values(roster: Roster, options: Options) -> tuple[Array, Mask, dict[str, Any], list[str]]:
    """Return the nodes to keep, their mask in the roster, their values by option, and notes."""
    nodes = np.array(roster.ids, object if is_text(roster.ids) else np.int64)
    sheet, shown = roster.sheets[0], np.ones(nodes.size, bool)
    if (visibility := visibility_column(sheet.table)) is not None:
        shown = ~np.append(skipped_rows(sheet.table, visibility), False)[sheet.rows]
    (exposure, names, notes), keep = _exposures(roster, nodes, shown, options)
    values = {"exposure": exposure[keep], "sides": names, "cost": np.ones(keep.sum())}
    for name, check in {"cost": as_costs, **RESPONSES}.items():
        if (given := getattr(options, name)) is not None:
            found = _gather(roster, nodes, name, given, options)
            if (absent := found.absent & keep).any():
                mend = "Add theirs" + "; inf marks a node that must not change" * (name == "cost")
                raise found.lacking(absent, nodes, name, mend)
            values[name] = check(*found.of(np.flatnonzero(keep)))
    return nodes[keep], keep, values, notes
