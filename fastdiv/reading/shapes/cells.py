"""Split cells that hold several ids: printed lists, and ids joined by a separator."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import warn
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.ids import normalise, share_among
from fastdiv.reading.tables.names import names_nominee
from fastdiv.reading.tables.numerals import BLANKS
from fastdiv.reading.tables.table import Batches, Column, Table, as_text, chained, is_among, matches

_SEPARATORS = (";", "|", ",", " ")
_QUOTES = r"""['"],?[\s\pZ]*['"]"""  # what stands between the quoted items of a printed list
PRINTED = re.compile(r"""\[.*\]|\{[^:]*\}|c\(.*\)|\(['"].*\)|character\(0\)|set\(\)""", re.DOTALL)
_QUOTED_LIST = re.compile(r"""(?:[\[{]|c?\()\s*['"].*[\]})]$""", re.DOTALL)
_MARKS = r"[;|, ]|\]$"  # No cell without one of these is a list.
_OPENING, _CLOSING = r"""^(?:[\[{]|c?\()\s*['"]?""", r"""['"]?,?\s*[\]})]$"""


def may_hold_lists(cells: list[str]) -> bool:
    return any(re.search("[;|,]", cell) or PRINTED.fullmatch(cell) for cell in cells)


def split(column: Column, separator: str) -> pa.ListArray:
    """Return the ids in each cell. `separator` is a pattern that `find_separator` returned."""
    text = as_text(chained([column])).combine_chunks()
    separator = r"[\s\pZ]+" if separator == re.escape(" ") else separator
    inner = pc.replace_substring_regex(text, rf"{_OPENING}|{_CLOSING}", "")
    inner = pc.if_else(is_among(text, ["character(0)", "set()"]), "", inner)
    printed = pc.match_substring_regex(text, f"(?s)^(?:{PRINTED.pattern})$")
    parts = pc.split_pattern_regex(pc.if_else(printed, inner, text), separator)
    ids = parts.values if separator == _QUOTES else pc.utf8_trim(parts.values, " \n'\"")
    return pa.ListArray.from_arrays(parts.offsets, as_text(ids))


def report_lists(nodes: Table) -> None:
    """Report a few ids that look like lists of the others, as they may lie far down a column."""
    ids = nodes.columns[0]
    odd = np.flatnonzero(matches(ids, _MARKS))
    tuples = odd.size == len(ids) and len(pc.count_substring(ids, ",").unique()) == 1
    for row in odd[:100].tolist() if not tuples else ():
        cell = ids[row].as_py()
        parts = set(re.split(r"[;|, ]+", cell.strip("[]{}")))
        joined = 2 * odd.size < len(ids) and is_among(ids, parts).sum() == len(parts) > 1
        if joined or _QUOTED_LIST.match(cell):
            warn(
                f"{nodes.where(row)}: {cell[:40]!r} is read as one id. If it is a list of several, "
                "pass format='adjlist'."
            )
            return


def _node_share(cells: list[str], separator: str, nodes: Column) -> float:
    """Return the share of the parts of joined cells that are nodes, or fill a cell elsewhere."""
    parts = split(pa.array([c for c in cells if separator in c]), re.escape(separator)).values
    singles = pa.array([cell for cell in cells if separator not in cell], pa.string())
    parts = normalise(parts.filter(~is_among(parts, [""])))
    return share_among(parts, normalise(chained([nodes, singles])))


def find_separator(batches: Batches, ego: int, column: int, options: Options) -> str | None:
    """Return the pattern that parts the ids in a column's cells, or None if each is one id.

    The evidence for lists is brackets, parts that are nodes elsewhere, or a name such as
    "friends". Cells that are themselves nodes, or resemble those of the column `ego`, are ids.
    """
    table, forced = batches.head, options.format == "adjlist"
    heads, name = table.head(ego), table.names[column]
    cells = [cell for cell in table.head(column) if cell.casefold() not in BLANKS]
    if forced:  # The first list may lie far down.
        later = as_text(table.columns[column][len(heads) :])
        cells += later.filter(matches(later, _MARKS))[: len(heads)].to_pylist()
    printed = [] if any(map(PRINTED.fullmatch, heads)) else [*filter(PRINTED.fullmatch, cells)]
    inner = (
        r"\[\s*[\[{]" if heads[:1] and heads[0][:1] == "(" else r'\[\s*(?:[\[{]|"[(\[].*?[)\]]")'
    )
    if any(re.match(inner, cell) for cell in printed):
        raise table.file.error(f"the lists in {name!r} hold more than ids; keep only the ids")
    if any(map(_QUOTED_LIST.match, printed)):  # Not all need be: R prints a list of one id bare.
        return _QUOTES
    if printed and len(printed) == len(cells):
        return re.escape(next((mark for mark in _SEPARATORS if mark in "".join(cells)), ","))
    mentions = "mention" in name.lower()
    for separator in _SEPARATORS:
        several = [cell for cell in cells if separator in cell]
        # Ids such as "Lee, Ann" hold the separator in both columns.
        if not several or 4 * sum(separator in head for head in heads) > len(heads):
            continue
        nodes = as_text(chained([table.columns[ego], *options.known[:1]]))
        if is_among(nodes, several).any():
            continue
        share, spaced = _node_share(cells, separator, nodes), separator == " "
        slips = spaced and 4 * len(several) < len(cells) and not mentions
        # People's names have capitals, or always two parts.
        capitals = spaced and 2 * sum(map(str.istitle, several)) > len(several)
        pairs = separator in ", " and all(cell.count(separator) == 1 for cell in cells)
        people = not share and (capitals or (pairs and not forced and not cells[0][0].isdigit()))
        expected = forced or (names_nominee(name) and (name[-1] in "sS" or mentions))
        if share >= 0.5 and (forced or len(several) > 1 or not slips):
            return re.escape(separator)
        if expected and not people and not slips:
            return re.escape(separator)
        if forced:
            warn(f"{table.file.name}: {several[0]!r} holds a space, and is read as one id.")
        elif share and not batches.complete:  # The other parts may be nodes further down.
            batches.whole()
            return find_separator(batches, ego, column, options)
    return None
