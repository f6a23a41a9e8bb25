"""Recognise the cells that stand in place of an id and name nobody: blanks, NA and codes."""

import re
from collections import Counter

import numpy as np

from fastdiv.errors import InputError, warn
from fastdiv.kernels.arrays import Mask
from fastdiv.reading.evidence import known_among, profile
from fastdiv.reading.listing import Ends
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.ids import is_text
from fastdiv.reading.tables.numerals import BLANKS, blanks, is_numeral
from fastdiv.reading.tables.rows import SPACES
from fastdiv.reading.tables.table import Column, Table, as_mask, as_text, chained, is_among

CODE = re.compile(r"0|-[0-9]{1,11}|9{2,12}")  # what surveys and logs write for nobody
DASHES = frozenset("-–—.?")
# As programs write a missing value. "Nan" and "Na" are left out, as they are names.
WORDS = {*BLANKS, *map(str.upper, BLANKS), "NaN", "None", "Null"} - {""}


def _is_code(cell: str, others: set[str]) -> bool:
    """Return whether a cell is a dash, or a number such as -1 that lies outside the other ids."""
    if not CODE.fullmatch(cell):
        return cell in DASHES
    ids = [int(other) for other in others if re.fullmatch("-?[0-9]{1,19}", other)]
    return not ids or not min(min(ids), min(ids) // 20) <= int(cell) <= 2 * max(ids)


class Nobody:
    """Finds the rows of an edge list in which an end names nobody, and reports them.

    A blank names nobody, and so do `na_values`. Without that option, a word such as NA is judged
    on evidence from the first rows, `head`, and is kept with a warning if there is none.
    """

    def __init__(self, head: Table, ends: Ends, options: Options) -> None:
        self.file, self.ends, self.options = head.file, ends, options
        self.columns = [profile(head, i) for i in ends]
        self.ids = self.columns[0].values | self.columns[1].values
        self.verdicts: dict[str, bool] = {}
        self.words = WORDS if options.na_values is None else set()
        self.suspects = ["", *options.na_cells, *self.words]  # No other cell names nobody.
        if options.na_values is None:
            self._report_codes(head)
            self._report_groups(head)

    def _is_known(self, cell: str) -> bool:
        """Return whether the user lists the cell as a node, other than in a row of blanks."""
        if not (known := self.options.known):
            return False
        row = known_among(self.ids, known).index(cell).as_py()
        cells = chained([as_text(column[row : row + 1]) for column in known])
        return row >= 0 and (len(known) == 1 or not blanks(cells).all())

    def _doubt(self, word: str, where: str) -> None:
        warn(
            f"{where}: {word!r} is read as a node. If it means that there is nobody, pass "
            f"na_values=[{word!r}]; if it is an id, pass na_values=[]."
        )

    def _report_codes(self, head: Table) -> None:
        """Warn of a code such as -1 that fills many rows of one end, unlike the other ids."""
        for own, other in (self.columns, self.columns[::-1]):
            for cell, count in Counter(own.cells).most_common(2):
                recurs = 1 < count < len(own.cells) and cell not in other.values
                if recurs and _is_code(cell, self.ids - {cell}) and not self._is_known(cell):
                    self._doubt(cell, head.where(own.cells.index(cell)))

    def _report_groups(self, head: Table) -> None:
        """Warn if the left end is written once above each group of rows, as in a pivot table."""
        left, right = self.columns if self.ends[0] < self.ends[1] else self.columns[::-1]
        once = len(left.values) == sum(map(bool, left.cells))
        if "" in left.cells[:-1] and left.cells[0] and once and "" not in right.cells[:-1]:
            warn(
                f"{head.where(left.cells.index(''))}: rows with a blank end are skipped. If a "
                "blank stands for the id above it, fill it in; if for nobody, pass na_values=['']."
            )

    def _judge(self, word: str, where: str) -> bool:
        """Return whether a word such as NA names nobody."""
        if self._is_known(word):
            return False
        numbered = bool(self.ids) and all(map(is_numeral, self.ids))
        # R quotes all text, and writes its missing value bare.
        data, some = self.file.data, min(self.ids, default="")
        unquoted = data.startswith(b'"') and f'"{some}"'.encode() in data and b'"NA"' not in data
        if not (nobody := bool(numbered or self.options.known or (unquoted and word == "NA"))):
            self._doubt(word, where)
        return nobody

    def rows(self, table: Table, index: int, ids: Column) -> Mask:
        """Mark the rows in which the column `index`, encoded as `ids`, names nobody."""
        listed = self.options.na_cells
        if not is_text(ids):
            return is_among(as_text(ids), listed) if listed else np.zeros(len(ids), bool)
        cells, codes = ids.dictionary, np.asarray(ids.indices)
        found = is_among(cells, self.suspects).copy()
        for code in np.flatnonzero(found).tolist():
            if (word := cells[code].as_py()) in self.words:
                if word not in self.verdicts:
                    self.verdicts[word] = self._judge(word, table.where((codes == code).argmax()))
                found[code] = self.verdicts[word]
        if not found.any():
            return np.zeros(len(ids), bool)
        # In text, a cell that a row lacks is null, or empty if spaces are the delimiter.
        column = table.columns[index]
        spaced = table.delimiter == SPACES
        short = is_among(as_text(column), [""]) if spaced else as_mask(column.is_null())
        if table.delimiter and "" not in listed and short.any():
            raise InputError(
                f"{table.where(short.argmax())}: this row ends before {table.names[index]!r}. Mend "
                "it, or pass na_values=[''] to skip such rows. If each row lists a node and its "
                "neighbours, pass format='adjlist'"
            )
        return found[codes]
