"""Read nominations, where each respondent's row names others in several columns or in one cell."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import examples
from fastdiv.graph.spelling import WEIGHTS, bare, fold
from fastdiv.kernels.arrays import Array
from fastdiv.reading import names
from fastdiv.reading.ends import named_ends
from fastdiv.reading.ids import normalise, share_among
from fastdiv.reading.listing import Listing
from fastdiv.reading.neighbours import Lists
from fastdiv.reading.numerals import BLANKS, profile
from fastdiv.reading.options import Options
from fastdiv.reading.table import TEXT, Batches, Column, Table, as_text, chained, is_among, matches

MAX_CANDIDATES = 8  # leading columns that are tried as the respondent's id
_PRINTED = r"""(?s)^(?:\[.*\]|\{[^:]*\}|c\(.*\)|\(['"].*\)|character\(0\)|set\(\))$"""
_BRACKETS = r"""^character\(0\)$|^set\(\)$|^(?:[\[{]|c?\()\s*['"]?|['"]?,?\s*[\]})]$"""
_QUOTES = r"""['"],?[\s\pZ]*['"]"""  # what stands between the quoted items of a printed list
_SEPARATORS = {";": ";", "|": r"\|", ",": ",", " ": r"[\s\pZ]+"}


def _split(column: Column, separator: str) -> pa.ListArray:
    """Return the ids in each cell, given the pattern that parts them."""
    text = as_text(chained([column])).combine_chunks()
    bare_lists = pc.replace_substring_regex(text, _BRACKETS, "")
    parts = pc.split_pattern_regex(pc.if_else(matches(text, _PRINTED), bare_lists, text), separator)
    ids = parts.values if separator == _QUOTES else pc.utf8_trim(parts.values, " \n'\"")
    return pa.ListArray.from_arrays(parts.offsets, as_text(ids))


def _separator(batches: Batches, ego: int, column: int, options: Options) -> str | None:
    """Return the pattern that parts the ids in a column's cells, or None if each is one id.

    Lists have brackets, or parts that are nodes elsewhere, or a name such as "friends". Cells that
    are themselves nodes, or resemble those of the column `ego`, are ids.
    """
    table, forced = batches.head, options.format == "adjlist"
    heads, name, cells = table.head(ego), table.names[column], table.head(column)
    later = as_text(table.columns[column][len(heads) : None if forced else 0])  # for a late list
    cells += later.filter(matches(later, r"[;|, ]|\]$"))[: len(heads)].to_pylist()
    cells = [cell for cell in cells if cell.casefold() not in BLANKS]
    printed = [c for c in cells if re.match(_PRINTED, c)] * (not re.match(_PRINTED, heads[0]))
    inner = r"\[\s*[\[{]" if heads[0][:1] == "(" else r'\[\s*(?:[\[{]|"[(\[].*?[)\]]")'
    if any(re.match(inner, cell) for cell in printed):
        raise table.file.error(f"the lists in {name!r} hold more than ids; keep only the ids")
    if any(map(names.QUOTED_LIST.match, printed)):  # R prints a list of one id bare.
        return _QUOTES
    if printed and len(printed) == len(cells):
        return _SEPARATORS[next((mark for mark in _SEPARATORS if mark in "".join(cells)), ",")]
    plural = names.has_word(name, names.NOMINEE) and (name[-1] in "sS" or "mention" in name.lower())
    for mark, pattern in _SEPARATORS.items():
        several = [cell for cell in cells if mark in cell]
        if not several or 4 * sum(mark in head for head in heads) > len(heads):  # as in "Lee, Ann"
            continue
        nodes = as_text(chained([table.columns[ego], *options.known[:1]]))
        if is_among(nodes, several).any():
            continue
        parts, singles = _split(pa.array(several, TEXT), pattern).values, pa.array(cells, TEXT)
        share = share_among(normalise(parts), normalise(chained([nodes, singles])))
        slips = mark == " " and 4 * len(several) < len(cells) and "mention" not in name.lower()
        # People's names have capitals, or always two parts.
        capitals = mark == " " and 2 * sum(map(str.istitle, several)) > len(several)
        pairs = mark in ", " and all(cell.count(mark) == 1 for cell in cells) and not forced
        people = not share and (capitals or (pairs and not cells[0][0].isdigit()))
        of_nodes = share >= 0.5 and (forced or len(several) > 1 or not slips)
        if of_nodes or ((forced or plural) and not people and not slips):
            return pattern
        if forced and not (people or options.as_written):
            mend = "part its ids by commas, or pass as_written=True if it is one"
            raise table.file.error(f"{several[0]!r} may be one id or several; {mend}")
        if share and not batches.complete and batches.whole():  # The others may be further down.
            return _separator(batches, ego, column, options)
    return None


def _lists(table: Table, ego: int, used: list[int], rows: Array, named: Column) -> Lists:
    """Make the lists that the columns `used` hold. The other columns describe the respondents."""
    kept = [ego, *(i for i, name in enumerate(table.names) if name and i != ego and i not in used)]
    table.file.note(f"lists: each {table.title(ego)!r} names {examples(table.titles(used))}")
    return Lists(replace(table.select(kept), names=table.titles(kept)), rows, named)


def _from_columns(table: Table, ego: int, columns: list[int]) -> Lists:
    named = chained([as_text(table.usable(i, as_ids=True)) for i in columns])
    order = np.arange(len(named)).reshape(len(columns), -1).T.ravel()
    return _lists(table, ego, columns, order % len(table), named.take(order))


def _from_cells(batches: Batches, ego: int, column: int, options: Options) -> Lists | None:
    """Read the lists in a column's cells, or return None if each cell is one id."""
    if ego == column or (separator := _separator(batches, ego, column, options)) is None:
        return None
    parts = _split((table := batches.whole()).usable(column, as_ids=True), separator)
    return _lists(table, ego, [column], np.asarray(parts.value_parent_indices()), parts.values)


def _share(table: Table, ego: int, columns: list[int]) -> float:
    """Return the share of the different cells in some columns that name a respondent."""
    found = set().union(*(profile(table, i).values for i in columns)) - {"0"}
    return share_among(normalise(pa.array(list(found), TEXT)), normalise(table.columns[ego]))


def _ego(table: Table, columns: list[int], options: Options) -> int:
    """Find the respondents: the first column whose ids are named, those called ids going first."""
    if options.source is not None or not table.named:
        return table.need("source", options.source or "column1")
    titles, others = table.names, [i for i in range(len(table.names)) if i not in columns] or [0]
    others.sort(key=lambda i: (fold(titles[i]) in names.ROW_COUNTS, not names.names_id(titles[i])))
    shares = {i: _share(table, i, columns) for i in others[:MAX_CANDIDATES]}
    return next(i for i in shares if 2 * shares[i] >= max(shares.values()))


def _name_respondents(table: Table, ego: int, columns: list[int]) -> bool:
    """Return whether each respondent has one row, and the columns name many of the others."""
    if len(table) < 4 or not (own := profile(table, ego)).is_distinct:
        return False
    named = [profile(table, i) for i in columns]
    varied = all(3 * len(column.values) > sum(map(bool, column.cells)) for column in named)
    rows = zip(own.cells, *(column.cells for column in named), strict=True)
    repeats = sum(len({*row} & own.values) < sum(c in own.values for c in row) for row in rows)
    fits = (varied or own.numeric < 1) and 20 * repeats <= len(own.cells)
    return fits and all(_share(table, ego, [i]) >= 0.7 for i in columns)


def _numbered_columns(table: Table, options: Options) -> list[int]:
    """Find the one set of numbered columns that holds nominations, if there is one."""
    groups, found = names.numbered_groups(table.names) if table.named else {}, {}
    if options.target is not None:
        return groups.get(fold(options.target)) or [table.need("target", options.target)]
    for stem, group in list(groups.items())[:20]:
        worded = names.has_word(table.names[group[0]], names.NOMINEE)
        if worded or _name_respondents(table, _ego(table, group, options), group):
            found[stem] = group
    if len(stems := list(found)) > 1:
        ego = table.title(_ego(table, [i for group in found.values() for i in group], options))
        mend = f"pass format='adjlist', source={ego!r} and target={stems[0]!r} or the like"
        raise table.file.error(f"it has nominations of several kinds, {examples(found)}; {mend}")
    return next(iter(found.values()), [])


def _stated(batches: Batches, options: Options) -> Lists:
    ego = _ego(table := batches.whole(), columns := _numbered_columns(table, options), options)
    if not columns:
        asked = {ego, *map(table.find, options.node_columns)}
        columns = [i for i, name in enumerate(table.names) if name and i not in asked]
        for i in columns if len(columns) > 1 and table else ():
            own = options if names.has_word(table.names[i], names.NOMINEE) else Options()
            if inner := _from_cells(batches, ego, i, replace(own, known=options.known)):
                return inner
        # A column that names no respondent, beside some that do, describes them.
        columns = [i for i in columns if _share(table, ego, [i]) > 0] or columns
    if not columns or ego in columns or not table:
        raise table.file.error("a list of neighbours needs a column for them, and one for the node")
    inner = _from_cells(batches, ego, columns[0], options) if len(columns) == 1 else None
    return inner or _from_columns(table, ego, columns)


def _in_columns(batches: Batches, first: int, options: Options) -> Lists | None:
    """Read numbered columns such as friend1, and ask if others name the respondents."""
    table, titles, ends = batches.head, batches.head.names, named_ends(batches.head, options)
    # Known names such as "name1" and "name2" may also be those of nominations.
    group = next((g for g in names.numbered_groups(titles).values() if ends and ends[1] in g), [])
    of_edge = len(group) == 2 and (fold(titles[first]) in names.COUNTERS or first in (ends or ()))
    if ends and (not group or of_edge):
        return None
    worded = names.heads_nominations(titles)
    columns = _numbered_columns(table := batches.whole() if worded else table, options)
    if not columns and not any(bare(name) in WEIGHTS for name in titles):
        later = range(len(titles))[first + 1 : 50]
        columns = [i for i in later if _name_respondents(table, first, [i])]
        columns = columns if _name_respondents(table, first, columns) else []
    if len(columns) < 2 + (not table.named and len(table) < 6):
        return None
    # Two full columns may also be the ends of an edge, whose id is in the first.
    ego, cells = _ego(table, columns, options), {c.lower() for i in columns for c in table.head(i)}
    full = len(columns) == 2 and not cells & BLANKS
    counts = full and fold(titles[ego]) in names.COUNTERS
    few = full and _share(table, ego, columns) < 0.5 + counts
    if few and not _name_respondents(table, ego, columns):
        return None
    if worded and not counts:
        return _from_columns(table, ego, columns)
    pair = table.titles(columns if table.named and len(columns) == 2 else (ego, columns[0]))
    cause = f"this may be an adjacency list of nominations in {examples(table.titles(columns), 4)}"
    mend = f"Pass format='adjlist', or source={pair[0]!r} and target={pair[1]!r} or the like"
    raise table.file.error(f"{cause}, or an edge list. {mend}")


def read(batches: Batches, options: Options) -> Listing | None:
    """Read the graph, or return None if there are no nominations and the options do not say so."""
    table, titles, found = batches.head, batches.head.names, None
    if options.format == "adjlist":
        return _stated(batches, options).listing(options)
    if not table or len(titles) < 2 or options.format in ("edges", "pairs"):
        return None
    first = int(len(titles) > 2 and table.named and fold(titles[0]) in names.ROW_COUNTS)
    nominees = [i for i, name in enumerate(titles) if names.has_word(name, names.NOMINEE)]
    pairs = [(first, first + 1), (first + 1, first)][: 1 + (first in nominees)]
    pairs += [(first, i) for i in nominees[:MAX_CANDIDATES] if profile(table, first).is_distinct]
    pairs = [ends, ends[::-1]] if (ends := named_ends(table, options)) else pairs
    for pair in pairs if options.source or not names.heads_nominations(titles) else ():
        found = found or _from_cells(batches, *pair, options)
    if len(titles) > 2 and options.source is None and options.weight in ("weight", None):
        found = found or _in_columns(batches, first, options)
    return found and found.listing(options)
