"""Read each node's exposure, cost, response and attributes, from a table or from the caller."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError, examples, show
from fastdiv.graph import attribute_columns, labels, spelling
from fastdiv.graph.labels import Exposures, fold_label
from fastdiv.graph.node_ids import at_node, by_node, check_order, is_keyed
from fastdiv.graph.numbers import RESPONSES, Where, as_costs, as_floats, is_number, refuse
from fastdiv.graph.spelling import fold
from fastdiv.kernels.arrays import Array, Mask
from fastdiv.reading.dialects import hidden_rows
from fastdiv.reading.ids import is_text, plainly, positions, span
from fastdiv.reading.names import CAPTIONS, COUNTERS, ROW_COUNTS
from fastdiv.reading.numerals import blanks, is_numeral, to_numbers
from fastdiv.reading.options import ROW_ORDER, Options
from fastdiv.reading.roster import Roster, Sheet, keyed_ids
from fastdiv.reading.table import TEXT, Column, Table, as_text, is_among, matches

if TYPE_CHECKING:
    from pandas import DataFrame as Frame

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
    for sheet in (own for own in roster.sheets if name and own.table.find(name) is not None):
        return sheet, sheet.table.need(option, name or "")
    table, has_file = (sheet := roster.sheets[0]).table, len(roster.sheets) > 1
    others = [i for i in range(len(table.names)) if i != sheet.key and (has_file or i > 0)]
    if name is not None and (others or has_file):
        return sheet, table.need(option, name)
    if not others:
        raise table.file.error(f"it has no {option}; pass nodes= with a table, or {option}=1")
    likely = [i for i in others if spelling.fold(table.names[i]) not in _NO_SIDES]
    if len(likely) > 1 or not has_file:
        likely = [i for i in likely if spelling.fold(table.names[i]) not in CAPTIONS]
    if len(likely) != 1:
        names = examples(table.titles(others), 30)
        raise table.file.error(f"pass exposure= to say which of {names} holds the sides")
    return sheet, likely[0]


def _cells(table: Table, index: int, option: str, options: Options) -> tuple[Array, Mask]:
    """Return a column as numbers or else as labels, and the mask of its blanks."""
    typed, sides = table.usable(index).type != TEXT, options.sides
    if option == "exposure" and options.rescale is None and not (typed and sides is None):
        blank = blanks(text := as_text(table.columns[index]))
        named, words = {*map(fold_label, labels.listed(sides))}, text.filter(blank).unique()
        blank = blank & ~is_among(text, (x for x in words.tolist() if fold_label(x) in named))
        blank |= is_among(text, options.na_cells)
        found = text.filter(~blank).unique()[: labels.MAX_SIDES + 1].tolist()
        whole = len(found) <= labels.MAX_SIDES and all(map(_INTEGER.fullmatch, found))
        if whole and isinstance(sides, str):
            return np.where(blank, "0", text).astype(float).astype(np.int64), blank
        # A slip among numbers is best reported as such, with its line.
        worded = 2 * sum(map(is_numeral, found)) <= len(found) or labels.are_booleans(found)
        if worded or sides is not None:
            return np.array(text, object), blank
    return (numbers := to_numbers(table, index, option, options)), np.isnan(numbers)


def _check_repeats(sheet: Sheet, index: int, values: Array, blank: Mask) -> None:
    """Raise if a node has two rows whose values differ."""
    table, key, _, firsts = sheet
    if firsts is not None:
        for row in np.flatnonzero((values != values[firsts]) & ~(blank & blank[firsts])):
            if fold_label(values[row]) != fold_label(values[first := firsts[row]]):
                cells, earlier = table.row(row), show(table.row(first)[index])
                cause = f"{show(cells[key])} is listed twice, with {show(cells[index])} here and"
                raise table.error(row, f"{cause} {earlier} at {table.place(first)}; keep one")


def _gather(roster: Roster, nodes: Array, option: str, options: Options) -> _Values:
    given, where, origin = getattr(options, option), at_node(nodes), f"{option}="
    if given is None or isinstance(given, str):
        (sheet, index), own = _column(roster, option, given), roster.sheets[-1]
        table, rows, name = sheet.table, sheet.rows, sheet.table.names[index]
        values, blank = _cells(table, index, option, options)
        _check_repeats(sheet, index, values, blank)
        table.file.note(f"{option} from {name!r}")
        ids, origin = roster.ids.filter(rows >= 0), f"{table.file.name}, column {name!r}"

        def where(node: int) -> str:
            source = sheet if rows[node] >= 0 else own
            return source.table.where(max(source.rows[node], 0))
    else:
        keyed = is_keyed(given)
        ids, values = keyed_ids(given, option) if keyed else (None, by_node(given, option, nodes))
        rows = np.arange(nodes.size) if ids is None else positions(roster.ids, ids)
        if len(roster.sheets) == 1 and options.node_id != ROW_ORDER:
            check_order(given, option, nodes)
        objects = values.dtype == object
        blank = np.array([*map(labels.is_missing, values)], bool) if objects else values != values
        if options.na_cells and not is_number(given):
            blank |= np.isin([str(value).removesuffix(".0") for value in values], options.na_cells)
    values = np.append(values, np.zeros(1, values.dtype))[rows]  # The row -1 has no value.
    return _Values(values, np.append(blank, True)[rows], where, origin, ids)


def _loosely(ids: Column) -> Column:
    """Strip ids of case, of leading zeros and @, and of the digits that a float may lose."""
    text = pc.utf8_ltrim(plainly(as_text(ids)), "@0")
    return text if is_text(ids) else pc.replace_substring_regex(text, r"^(\d{14})\d{2,}$", r"\1...")


def _mismatch(own: Column, given: Column) -> str | None:
    """Explain why some of a graph's ids have no values, if the two sides write ids differently."""
    lacking, spare = (a.filter(positions(a, b) < 0) for a, b in ((own, given), (given, own)))
    (low, high), (first, last) = span(own), span(given)
    if len(lacking) and {low, first} == {0, 1}:
        shifted = pa.array(np.asarray(own) + first - low)
        if high - low == last - first or (positions(shifted, given) >= 0).all():
            return f"The graph numbers its nodes from {low} and the values from {first}"
    alike = positions(_loosely(lacking), _loosely(spare))
    if alike.max(initial=-1) < 0 and is_text(lacking) and is_text(given):
        # The graph has both spellings. Where they differ in case, those may well be two users.
        cased = positions(pc.utf8_lower(lacking), pc.utf8_lower(given)) >= 0
        alike, spare = np.where(cased, -1, positions(plainly(lacking), plainly(given))), given
    for at in np.flatnonzero(alike >= 0)[:1]:
        pair = lacking[at].as_py(), spare[int(alike[at])].as_py()
        if any(isinstance(x, str) or x == int(float(x)) or not x % 100 for x in pair):
            return f"The graph writes {pair[0]!r} where the values have {pair[1]!r}"
    return None


def _check_absent(roster: Roster, found: _Values, nodes: Array, shown: Mask, how: Options) -> None:
    """Raise for nodes without an exposure, unless `missing` allows them and the ids agree."""
    absent, linked, mend = found.absent & shown, found.absent[roster.places], ""
    compares = absent.any() and found.ids is not None and not how.as_written
    if found.absent.all() or (linked.size and linked.all()):
        absent = found.absent
        mend = "No node of the graph is among those: check the ids, or pass node_id="
    elif compares and (cause := _mismatch(roster.ids.take(roster.places), found.ids)):
        mend = f"{cause}. Make them agree; if they are other nodes indeed, pass as_written=True"
    elif absent.any() and how.missing == "error":
        mend = "That is most nodes, so check the ids first. " * int(2 * linked.sum() > linked.size)
        mend += "Pass missing='drop'" + " or missing='neutral'" * (not labels.is_nominal(how.sides))
    if mend:
        raise found.lacking(absent, nodes, "exposure", mend)


def _to_exposure(values: Array, where: Where, options: Options) -> Exposures:
    if options.rescale is None:
        scores = isinstance(options.exposure, str | None) and values.dtype == float and values.size
        if scores and (half := labels.one_sided(values)):
            mend = f"Pass rescale={half} if its middle means neutral, or rescale=(-1, 1) if 0 does"
            raise InputError(f"every score lies on one half of the scale. {mend}")
        return labels.to_exposure(values, options.sides, where, _RESCALE, _DROP)
    values, (low, high) = as_floats(values, "exposure", where), map(float, options.rescale)
    inside = (values >= min(low, high)) & (values <= max(low, high))
    refuse("exposure", values, ~inside, where, f"rescale=({low:g}, {high:g}) must span every score")
    values = values if (low, high) == (-1, 1) else 2 * ((values - low) / (high - low)) - 1
    return Exposures(values, None, [f"rescaled: {low:g} is -1, {high:g} is +1"])


def read_values(roster: Roster, options: Options) -> tuple[Array, Mask, dict[str, Any], list[str]]:
    """Return the nodes to keep, their mask in the roster, their values by option, and notes."""
    nodes = np.array(roster.ids, object if is_text(roster.ids) else np.int64)
    sheet, found = roster.sheets[0], _gather(roster, nodes, "exposure", options)
    hidden, exposure, notes = hidden_rows(sheet.table), np.zeros(nodes.size), list[str]()
    shown = np.ones(nodes.size, bool) if hidden is None else ~np.append(hidden, False)[sheet.rows]
    _check_absent(roster, found, nodes, shown, options)
    present = np.flatnonzero(~found.absent & shown)
    try:
        if options.sides is not None and options.missing != "error":
            left_out, notes = labels.unlisted(found.values[present], options.sides)
            present = present[~left_out]
        exposure[present], sides, more = _to_exposure(*found.of(present), options)
    except InputError as error:
        raise InputError(f"{found.origin}: ".removeprefix("exposure=: ") + str(error)) from None
    (absent := shown.copy())[present] = False
    if count := absent.sum():
        fate = "dropped" if options.missing == "drop" else "made neutral"
        more.append(f"nodes with no exposure {fate}: {count:,} ({examples(nodes[absent], 3)})")
    keep = shown & ~(absent & (options.missing == "drop"))
    values = {"exposure": exposure[keep], "sides": sides, "cost": np.ones(keep.sum())}
    for name, check in {"cost": as_costs, **RESPONSES}.items():
        if getattr(options, name) is not None:
            if (absent := (found := _gather(roster, nodes, name, options)).absent & keep).any():
                mend = "Add theirs" + "; inf marks a node that must not change" * (name == "cost")
                raise found.lacking(absent, nodes, name, mend)
            values[name] = check(*found.of(np.flatnonzero(keep)))
    return nodes[keep], keep, values, notes + more


def _typed(table: Table, index: int, options: Options) -> Column:
    """Return a column with nulls for its blanks. Text becomes numbers if that loses nothing."""
    text = as_text(column := table.usable(index))
    absent = is_among(text, ["", *options.na_cells])
    if column.type == TEXT and not table.file.typed:
        blank = absent | blanks(text)
        if not blank.all() and not matches(text, r"^(?:\+|0[0-9])").any():  # as in postcodes
            with suppress(InputError, pa.ArrowInvalid):
                if (matches(text, "^-?[0-9]+$") | blank).all():
                    return pc.if_else(blank, None, text).cast(pa.int64())
                return pa.array(to_numbers(table, index, "attribute", options), from_pandas=True)
    return pc.if_else(absent, None, text if column.type == TEXT else column)


def _is_own(table: Table, index: int) -> bool:
    """Return whether a column can be read, and is not the row numbers that pandas or R added."""
    if table.faults.get(name := table.names[index]):
        return False
    return fold(name) not in ROW_COUNTS or not matches(as_text(table.usable(index)), r"^\d+$").all()


def read_attributes(roster: Roster, nodes: Array, keep: Mask, options: Options) -> "Frame | None":
    """Return the table that `attributes` asks for, with a row for each node that is kept."""
    given = options.attributes
    if given is None or hasattr(given, "iloc"):
        return attribute_columns.as_attributes(given, nodes)
    import pandas as pd

    found = dict[str, tuple[Sheet, int]]()
    for sheet in roster.sheets:  # Where they share a name, the nodes table has the say.
        for index, name in enumerate(sheet.table.titles(range(len(sheet.table.names)))):
            if index != sheet.key and not (index == 0 and sheet.table.ordered):
                found.setdefault(name, (sheet, index))
    if given is True:  # The other columns are kept, or are an error, only if they are named.
        given = [name for name, (sheet, i) in found.items() if _is_own(sheet.table, i)]
    for name in [given] if isinstance(given, str) else given if isinstance(given, list) else ():
        for sheet in roster.sheets if isinstance(name, str) else ():
            if (other := sheet.table.find(name)) is not None:
                found.setdefault(name, (sheet, other))
    columns = {}
    for name in map(str, attribute_columns.chosen_names(given, list(found))):
        sheet, index = found[name]
        rows = sheet.rows[keep]
        column = _typed(sheet.table, index, options).take(pa.array(rows, mask=rows < 0))
        # Without a type that allows gaps, pandas would round integers to floats.
        gaps = pa.types.is_integer(column.type) and column.null_count
        nullable = pd.array(np.asarray(column[:0])).dtype if gaps else None
        columns[name] = column.to_pandas(types_mapper={column.type: nullable}.get)
    return attribute_columns.as_attributes(list(columns), nodes, pd.DataFrame(columns))
