"""Skip or ask about cells that may be no ids: blanks, NA, codes, footers, lists and variants."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError
from fastdiv.kernels.arrays import Mask
from fastdiv.reading.delimited import AS_LISTS
from fastdiv.reading.ids import first_repeat, is_text, may_be_numbers, occurs, plainly
from fastdiv.reading.names import QUOTED_LIST, is_total
from fastdiv.reading.numerals import BLANKS, ERRORS, blanks, is_numeral, profile
from fastdiv.reading.options import Options
from fastdiv.reading.table import TEXT, Column, Table, as_mask, as_text, is_among, matches
from fastdiv.reading.weights import Ends

CODE = re.compile(r"0|-[0-9]{1,11}|9{2,12}")  # what surveys and logs write for nobody
_FEW = 4  # So many ids may be exceptions to the form of the others.
DASHES = set("-–—.?")
# As programs write a missing value. "Nan" and "Na" are left out, as they are names.
WORDS = {*BLANKS, *map(str.upper, BLANKS), "NaN", "None", "Null"} - {""}


def question(cell: str, where: str, options: Options, why: str = "") -> InputError:
    """Return the error for a cell that may be an id, or stand for none."""
    mend = f"Pass na_values={[*options.na_cells, cell]} to skip it, or as_written=True to keep it"
    return InputError(f"{where}: {cell!r} may be no node{why}. {mend}")


def is_failed(cell: str, table: Table) -> bool:
    """Return whether a cell is a formula's error, which stands for an id that was lost."""
    return cell in ERRORS and (table.file.from_sheet or cell != "#N/A")


def _is_code(cell: str, others: set[str]) -> bool:
    """Return whether a cell is a dash, or a number such as -1 that lies outside the other ids."""
    if not CODE.fullmatch(cell):
        return cell in DASHES
    ids = [int(other) for other in others if re.fullmatch("-?[0-9]{1,19}", other)]
    return not ids or not min(min(ids), min(ids) // 20) <= int(cell) <= 2 * max(ids)


class Nobody:
    """Finds the rows of an edge list in which an end names nobody, judging by the first rows."""

    def __init__(self, head: Table, ends: Ends, options: Options) -> None:
        left, right = (profile(head, i) for i in sorted(ends))
        self._ends, self._options, self._ids = ends, options, left.values | right.values
        listed = (cell + end for cell in ("", *options.na_cells) for end in ("", ".0"))
        self._verdicts = dict.fromkeys(listed, True)  # whether each word names nobody
        self.words = [*self._verdicts, *(() if options.is_literal else WORDS)]
        for own, other in () if options.is_literal else ((left, right), (right, left)):
            for cell, count in Counter(own.cells).most_common(2):
                recurs = 1 < count < len(own.cells) and cell not in (*other.values, *self.words)
                if recurs and _is_code(cell, self._ids - {cell}) and not self._is_listed(cell):
                    raise question(cell, head.where(own.cells.index(cell)), options)
        once = len(left.values) == sum(map(bool, left.cells)) > 0  # as in a pivot table
        grouped = once and left.cells[0] and "" in left.cells[:-1] and "" not in right.cells[:-1]
        if grouped and "" not in options.na_cells and not options.is_literal:
            mend = f"fill it in; if for nobody, pass na_values={[*options.na_cells, '']}"
            raise head.error(left.cells.index(""), f"if this blank repeats the id above it, {mend}")

    def _is_listed(self, cell: str) -> bool:
        """Return whether the cell is in the user's column that has the most of the graph's ids."""
        known = [as_text(column) for column in self._options.known]
        # Ids count by their length, because short ones such as 1 and 2 match by chance.
        met = [len("".join(c.filter(is_among(c, self._ids)).unique().tolist())) for c in known]
        if (row := known[np.argmax(met)].index(cell).as_py() if known else -1) < 0:
            return False
        return len(known) == 1 or any(column[row].as_py().lower() not in BLANKS for column in known)

    def _names_nobody(self, word: str, table: Table, row: int) -> bool:
        if is_failed(word, table):
            raise question(word, table.where(row), self._options, ", but a formula that failed")
        if self._is_listed(word):
            return False
        # R quotes all text, and writes its missing value bare.
        data, some = table.file.data, min(self._ids, default="")
        unquoted = data.startswith(b'"') and f'"{some}"'.encode() in data and b'"NA"' not in data
        numbered = bool(self._ids) and all(map(is_numeral, self._ids))
        if numbered or self._options.known or (unquoted and word == "NA"):
            return True
        raise question(word, table.where(row), self._options)

    def without_nulls(self, table: Table) -> Table:
        """Drop the rows that lack an end, or have one of `na_values` there. Ask about totals."""
        absent, listed = np.zeros(len(table), bool), self._options.na_cells
        codes = [int(cell) for cell in listed if re.fullmatch("-?[0-9]{1,18}", cell)]
        for column in (table.usable(end, as_ids=True) for end in self._ends):
            if column.null_count or pa.types.is_floating(column.type):
                absent |= (null := as_mask(pc.is_null(column, nan_is_null=True)))
                if table.delimiter and "" not in listed and null.any():
                    mend = f"Mend it, or pass na_values={[*listed, '']} to skip such rows"
                    raise table.error(null.argmax(), f"this row ends too soon. {mend}. {AS_LISTS}")
            if codes and column.type not in (TEXT, pa.null()):
                absent |= np.isin(np.asarray(column), codes)
        table = table.without_rows(absent)
        label = table.row(len(table) - 1)[0] if table and 0 not in self._ends else ""
        if is_total(label) and label not in table.head(0)[:-1] and not self._options.as_written:
            mend = "delete the row, or pass as_written=True if it is an edge"
            raise table.error(len(table) - 1, f"{label!r} may head a row of totals; {mend}")
        return table

    def rows(self, table: Table, ends: Sequence[Column], words: Mapping[int, str]) -> Mask:
        """Mark the rows in which a numbered end is one of the `words`, and names nobody."""
        found = np.zeros(len(table), bool)
        for number, word in words.items():
            for end in (end for end in ends if end.dictionary.type == TEXT):
                if (rows := np.asarray(end.indices) == number).any():
                    if word not in self._verdicts:
                        self._verdicts[word] = self._names_nobody(word, table, int(rows.argmax()))
                    found |= rows & self._verdicts[word]
        return found


def check_ids(nodes: Table, options: Options) -> None:
    """Raise if one of the ids that some edges mention may be no node of its own."""
    ids = nodes.columns[0]
    if not is_text(ids):  # Few integers this large are floats, or end in the zeros that one leaves.
        large = (values := np.asarray(ids))[(values > 2**57) & (values < 2**63 - 2**10)]
        spacing = np.spacing(large.astype(float)).astype(np.int64)
        exact = not (large % spacing).any() and (large % (16 * spacing)).any()
        if large.size > _FEW and (exact or not (large % 100).any()):
            mend = "Export them again, as integers or text; if they are exact, pass as_written=True"
            raise nodes.file.error(f"a float may have rounded the digits of {large[0]}. {mend}")
        return
    _refuse_lists(nodes, ids)
    if options.known and options.missing != "neutral":  # The nodes table has the last word.
        return
    plain = ids if options.known else plainly(ids)
    count = 0 if plain.equals(ids) else len(ids) - len(plain.unique())
    if count and (count <= 20 or 3 * count <= len(ids)):  # Base 62 uses both cases throughout.
        row = first_repeat(plain) or 0
        pair = f"{ids[row].as_py()!r} and {ids[plain.index(plain[row]).as_py()].as_py()!r}"
        mend = "If they are one node, spell it alike; if they are two, pass as_written=True"
        raise nodes.error(row, f"{pair} differ only in case, spacing or hidden characters. {mend}")
    if marked := pc.sum(pc.starts_with(ids, "#")).as_py():
        nodes.file.note(f"ids that begin with #, and are not comments: {marked:,}")
    words = np.flatnonzero(~matches(ids, "^-?[0-9]+$"))[:9].tolist() if may_be_numbers(ids) else []
    if not 0 < len(words) <= min(_FEW, len(ids) / 2):
        words = [row for row in range(len(ids))[-2:] if is_total(ids[row].as_py())]
    for row in () if options.is_literal else words:
        if not occurs(cell := ids[row].as_py(), options.known):
            raise question(cell, nodes.where(row), options, ", as it is unlike the others")


def _refuse_lists(nodes: Table, ids: Column) -> None:
    """Raise for an id that is made of others, or that a list's punctuation clings to."""
    odd = np.flatnonzero(matches(ids, r"[;|, ]|[\]:)]$"))
    tuples = odd.size == len(ids) and len(pc.count_substring(ids, ",").unique()) == 1
    cells = {row: ids[row].as_py() for row in odd[: 0 if tuples else 100].tolist()}
    parts = {row: set(re.split(r"[;|, ]+", cell.strip("[]{}"))) for row, cell in cells.items()}
    known = {*ids.filter(is_among(ids, set().union(*parts.values()))).tolist()} if parts else set()
    for row, cell in cells.items():
        joined = 2 * odd.size < len(ids) and len(parts[row]) > 1 and parts[row] <= known
        if joined or QUOTED_LIST.match(cell) or re.fullmatch(r"[(\[]?\d+[,;:]|\d+[)\]]", cell):
            mend = f"{AS_LISTS}; if that is one id, pass as_written=True"
            raise nodes.error(row, f"the id {cell[:40]!r} may be a list, or part of one. {mend}")


def only_nodes(table: Table, index: int, keys: list[Column], options: Options) -> Table:
    """Drop the rows of a nodes table that name nobody, and ask about those that may not.

    A word such as NA is an id only if it could be a name and has one row. `keys` are the graph's.
    """
    if not is_text(table.columns[index]) and not options.na_cells:
        return table
    ids = as_text(table.columns[index])
    dropped = is_among(ids, [cell for cell in options.na_cells if not occurs(cell, keys)]).copy()
    odd = {int(i): ids[i].as_py() for i in np.flatnonzero(is_among(ids, WORDS) & ~dropped)}
    repeats = len({*odd.values()}) < len(odd) and 2 * len(ids.unique()) > len(ids)
    for row, cell in () if options.is_literal else odd.items():
        if all(blanks(as_text(column[row : row + 1])) for column in table.columns):
            dropped[row] = not occurs(cell, keys)
        elif repeats or not cell.isalpha() or matches(ids[:99], "^[0-9]+$").mean() > 0.7:
            raise question(cell, table.where(row), options, ", but a look-up that failed")
    for row in () if options.is_literal else range(len(ids))[-2:]:
        if is_total(cell := ids[row].as_py()) and not (dropped[row] or occurs(cell, keys)):
            raise question(cell, table.where(row), options, ", but a row of totals")
    return table.without_rows(dropped)
