"""Choose among candidate columns by their evidence, and ask the user when two are close.

Each candidate gets points for its name, its place and its values. The points were set on generated
tables with known answers, so that plain tables read in silence and wrong choices rarely do.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeVar

from fastdiv.errors import warn
from fastdiv.reading.tables.numerals import BLANKS, is_numeral
from fastdiv.reading.tables.table import HEAD_ROWS, Column, Table, as_text, is_among

CLEAR_LEAD = 1.5  # The usual candidate needs this lead to be taken without a warning.
DECISIVE_LEAD = 3.0  # Another candidate needs this lead over the usual one to replace it.

_KINDS = {
    "seconds": r"(?:[3-9]\d{8}|[12]\d{9})(?:\d{3}){0,3}(?:\.\d*)?",  # Unix time, 1979 to 2065
    "dates": r"(?:19|20)\d\d(?:[01]\d[0-3]\d(?:\d{6})?)?",  # years, and dates written as numbers
}
_MEASURE = re.compile(r"-?\d*[.,]\d*[1-9]\d*|\d{1,4}[-/]\d\d?[-/]\d{1,4}\b.*|\d\d?:\d\d\b.*")

Candidate = TypeVar("Candidate")


class Profile(NamedTuple):
    """What the first rows of a column hold."""

    cells: list[str]
    values: set[str]  # the distinct cells that are not blank, with 7.0 as 7
    numeric: float  # the share of numbers among the cells that are not blank
    kind: str  # "seconds", "dates", "measures" (fractions or times of day), "row numbers" or ""

    @property
    def is_distinct(self) -> bool:
        return len(self.values) == len(self.cells)

    def describes(self, key: "Profile") -> bool:
        """Return whether this column is an attribute of the values in a more varied one."""
        rows = set(zip(key.cells[:500], self.cells, strict=False))
        return len(self.values) < len(key.values) and len(rows) == len(set(key.cells[:500]))


def profile(table: Table, index: int, rows: int = HEAD_ROWS) -> Profile:
    cells = [cell.removesuffix(".0") for cell in table.head(index, rows)]
    filled = [cell for cell in cells if cell.casefold() not in BLANKS]
    some = filled[:: len(filled) // 500 + 1]
    kinds = [kind for kind, form in _KINDS.items() if all(re.fullmatch(form, c) for c in some)]
    if 4 * sum(_MEASURE.fullmatch(cell) is not None for cell in some) > len(some):
        kinds.append("measures")
    if cells[:1] in (["0"], ["1"]) and all(c == str(i) for i, c in enumerate(cells, int(cells[0]))):
        kinds.append("row numbers")
    numeric = sum(map(is_numeral, some)) / max(len(some), 1)
    return Profile(cells, set(filled), numeric, kinds[0] if kinds and some else "")


def known_among(cells: set[str], known: Iterable[Column]) -> Column:
    """Return, as text, the column of the user's nodes that holds the most of these cells.

    Cells count by their length, because short ones such as 1 and 2 match by chance.
    """
    columns = [as_text(column) for column in known]
    return max(columns, key=lambda c: len("".join(c.filter(is_among(c, cells)).unique().tolist())))


def choose(
    table: Table,
    points: Mapping[Candidate, float],
    usual: Candidate,
    question: Callable[[Candidate], str],
    may_replace: Callable[[Candidate], bool] = lambda _: True,
) -> Candidate:
    """Return the candidate that the evidence supports. `usual` is the one that names suggest.

    A narrow lead for the usual candidate is a warning. If a rival is ahead, but not decisively,
    that is an error. Both put the `question` about the best rival.
    """
    rivals = sorted((c for c in points if c != usual), key=lambda c: -points[c])
    if not rivals or (lead := round(points[rivals[0]] - points[usual], 6)) <= -CLEAR_LEAD:
        return usual
    if lead < 0:
        warn(f"{table.file.name}: {question(rivals[0])}.")
        return usual
    alone = all(points[rivals[0]] - points[other] >= CLEAR_LEAD for other in rivals[1:2])
    if lead >= DECISIVE_LEAD and alone and may_replace(rivals[0]):
        return rivals[0]
    raise table.file.error(question(rivals[0]))
