"""Find the column of weights, read it, and ask about blanks, codes and columns left unused."""

from contextlib import suppress
from dataclasses import dataclass, field
from operator import ne

import numpy as np

from fastdiv.errors import InputError, examples
from fastdiv.graph.spelling import pick_weights
from fastdiv.kernels.arrays import Floats, Mask
from fastdiv.reading import names
from fastdiv.reading.delimited import AS_LISTS
from fastdiv.reading.numerals import Profile, is_flag, profile, to_ties
from fastdiv.reading.options import Options
from fastdiv.reading.table import Table, as_text, is_among

Ends = tuple[int, int]  # the places of the two columns that hold the ends of the edges
# What SPSS, RSiena and their users write for a missing answer.
_LARGE = {int("9" * n) - less for n in range(2, 10) for less in range(3)} | {66, 77, 88, 777, 888}
_CODES = _LARGE | {-code for code in _LARGE} | {-7, -8, -9}


def weight_column(edges: Table, ends: Ends, options: Options) -> int | None:
    """Find the column that `weight` names. The default may be spelled otherwise, or be absent."""

    def numbers(name: str) -> Floats | None:
        edges.usable(index := edges.need("weight", name))
        with suppress(InputError):
            return to_ties(edges, index, options)
        return None

    name, others = options.weight, [x for i, x in enumerate(edges.names) if i not in ends]
    name = pick_weights(others, numbers, name, edges.file.name) if name == "weight" else name
    return None if name is None else edges.need("weight", name)


def unnamed_weights(table: Table, ends: Ends) -> int | None:
    """Find the weights in a table with no header: the one column of numbers that are no times."""
    found = {}
    for i in (i for i, name in enumerate(table.names) if i not in ends and name):
        name, (cells, _, numeric, kind, _) = table.names[i], profile(table, i)
        if numeric < 0.5 and "" in cells and (cell := max(cells)):
            mend = f"quote ids that hold {table.delimiter!r}, or pass weight=None. {AS_LISTS}"
            raise table.error(cells.index(cell), f"other rows lack a cell like {cell!r}; {mend}")
        if (numeric < 0.5 or kind == "seconds") and table.usable(i) is not None:
            table.file.note(f"{name!r} holds {'times' if kind else 'no weights'} and is not used")
        else:
            found[name] = kind
    if len(found) > 1 or "dates" in found.values():
        cause = f"there is no header to tell whether a weight is among {examples(found)}"
        raise table.error(0, f"{cause}; pass weight={min(found)!r} or weight=None. {AS_LISTS}")
    return next(map(table.find, found), None)


def _measures_edges(column: Profile, ends: list[Profile], others: list[Profile]) -> bool:
    """Return whether varied numbers are no times, counts, ids, flags or facts about the ends."""
    ids = any(len(value) > 8 and value.isdecimal() for value in column.values)
    keys = (e for e in ends if len(column.values) < len(e.values) < len(e.cells) - 3)
    of_one = any(len({*zip(e.cells, column.cells, strict=True)}) == len({*e.cells}) for e in keys)
    alike = (c for c in others if 2 * len(c.values & column.values) > len(column.values) > 2)
    of_both = any(all(map(ne, column.cells, other.cells)) for other in alike)
    plain = column.values <= {"0", "1"} or names.are_numbered(column.cells) or column in ends
    return column.kind in ("", "measures") and not (ids or of_one or of_both or plain)


def refuse_unused(edges: Table, ends: Ends, declared: bool = False) -> None:
    """Raise if a graph has no column of weights, but one is named or filled like them.

    The edges of a graph file, which are `declared`, often have several numeric attributes; the
    values then count only if they single one out.
    """
    unused = [i for i, name in enumerate(edges.names) if name and i not in ends][:50]
    columns = {edges.title(i): profile(edges, i) for i in unused}
    if numeric := {name: column for name, column in columns.items() if column.numeric == 1}:
        edges.file.note(f"unweighted; weight= could name {examples(numeric, 12)}")
    if texts := [name for name in columns if name not in numeric]:
        edges.file.note(f"no weights found; not used: {examples(texts, 12)}")
    flags = [x for x, c in columns.items() if len(c.values) > 1 and all(map(is_flag, c.values))]
    varied = {name: column for name, column in numeric.items() if len(column.values) > 1}
    keys, others = [profile(edges, end) for end in ends if varied], list(varied.values())
    likely = [x for x in flags if not declared and names.has_word(x, names.TIE)]
    ids = [x for x in edges.titles(range(min(ends))) if x in varied and varied[x].is_distinct]
    likely += [x for x in varied if x not in ids and _measures_edges(varied[x], keys, others)]
    likely = [name for name in likely if name in flags or not names.names_category(name)]
    likely = likely * (len(likely) == 1 or not declared)
    for name in [*filter(names.names_strength, varied), *likely]:
        mend = f"Pass weight={name!r} to use them, or weight=None to count every edge as 1"
        raise edges.file.error(f"{name!r} is not used, but may hold the weights. {mend}")


@dataclass
class WeightCheck:
    """What the weights so far have shown, for the questions that only all of them settle."""

    survey: bool = False  # True if every pair has an answer, so a blank may be the way to say no
    given: int = 0
    blank: int = 0
    zeros: int = 0
    first_blank: tuple[str, str] = ("", "")  # its place and its text
    found: dict[float, str] = field(default_factory=dict)  # the extremes, and codes with a place

    def read(self, table: Table, index: int, options: Options, loops: Mask | int = 0) -> Floats:
        """Return a column as weights. Those in the rows `loops` may be anything."""
        weights, default = to_ties(table, index, options, self.survey), options.default_weight
        self.given += weights.size
        self.zeros += self.survey and int(np.count_nonzero((weights == 0) > loops))
        if (blank := np.isnan(weights)).any():
            listed = [cell + end for cell in options.na_cells for end in ("", ".0")]
            no_edge = is_among(as_text(table.columns[index]), listed) if listed else np.False_
            unsettled = blank & ~no_edge & (default is None)
            weights = np.where(blank, np.where(unsettled, not self.survey, default or 0), weights)
            if (rows := np.flatnonzero(unsettled > loops)).size and not self.blank:
                self.first_blank = table.where(rows[0]), table.row(rows[0])[index]
            self.blank += rows.size
        own = np.where(loops, 0, weights) if self.survey else weights
        codes = _CODES.union((-1, *range(6, 12)) if self.survey else ())
        if codes & (found := {own.min(initial=0), own.max(initial=0)}):
            rest = own[~(coded := np.isin(own, list(codes)))]
            found = {*np.unique(own[coded]), rest.min(initial=0), rest.max(initial=0)}
        for value in map(float, found - self.found.keys()):
            self.found[value] = table.where((own == value).argmax()) if value in codes else ""
        return weights

    def _codes(self) -> list[int]:
        """Return the usual codes for a missing value among the weights, if they stand apart."""
        codes = sorted(int(value) for value, place in self.found.items() if place)
        rest = self.found.keys() - codes
        top, signed = max(map(abs, rest), default=0), min(rest, default=0) < -self.survey
        small = [code for code in codes if 0 < code < 12]  # They may be part of a scale.
        if small and not ((top == 1 and self.given > 20) or (9 in small and small[0] - 3 >= top)):
            top, small = max(top, *small), []
        floor = -np.inf if signed else min(-top, -9) + self.survey
        far = [code for code in codes if abs(code) > 9 * top or code < floor]
        return sorted({*small, *far, *(c for c in codes if far and far[0] < c < 0)}) if top else []

    def finish(self, options: Options, shapes: str = "") -> None:
        """Raise for blanks beside weights, and for weights that may be codes."""
        if 0 < self.blank < self.given and (self.zeros or not self.survey):
            place, cell = self.first_blank
            raise InputError(
                f"{place}: the weight is blank, as {self.blank:,} of {self.given:,} are. Pass "
                f"na_values={[*options.na_cells, cell]} if that means no edge, or default_weight=1 "
                f"to count each as 1{shapes}"
            )
        if (codes := self._codes()) and not options.is_literal:
            raise InputError(
                f"{self.found[codes[0]]}: {examples(codes, 10)} may be a weight, or a code for "
                f"a missing value. Pass na_values={[*options.na_cells, *codes]} to leave those "
                "edges out, or as_written=True to keep them"
            )


def read_weights(edges: Table, index: int, options: Options) -> Floats:
    """Read a whole column of weights."""
    edges.file.note(f"weights from {edges.names[index]!r}")
    weights = (check := WeightCheck()).read(edges, index, options)
    check.finish(options)
    return weights
