"""Find the weights within a column of dicts, as networkx and JSON write them, or of `a=1;b=2`."""

import re
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.graph.spelling import WEIGHTS, bare, fold
from fastdiv.reading.evidence import profile
from fastdiv.reading.listing import named_ends
from fastdiv.reading.read_options import Options
from fastdiv.reading.tables.names import names_strength
from fastdiv.reading.tables.numerals import blanks, is_numeral
from fastdiv.reading.tables.table import HEAD_ROWS, Column, Table, as_text, chained, flat, matches

_DICT = r"""(?s)^\{\s*(?:\\?['"].*|\w+\s*[:=].*)?\}$|^\w+=[^=]"""
_KEY = r"""(?m:^|[{{,;|&])\s*(?:\\?['"]({})\\?['"]|({}))\s*[:=]\s*"""  # quoted, or bare
_VALUE = r"""(?:np\.\w+\(|Decimal\()?\\?(?P<value>"[^"\\]*|'[^']*|[^,;|&){}\n]*)"""
_ITEM = re.compile(_KEY.format(r"""[^'"\\\n]+""", r"\w+") + _VALUE)


class InnerWeights(NamedTuple):
    """A key in the dicts of one column."""

    column: int
    key: str
    nested: bool = False  # True if there are inner dicts, whose keys do not count

    def unpack(self, table: Table) -> Table:
        """Replace the column by the values of the key, under its name."""
        cells = flat(as_text(table.columns[self.column])).dictionary_encode()  # Most dicts repeat.
        dicts = _outermost(cells.dictionary) if self.nested else cells.dictionary
        key = _KEY.replace("({})", "{0}").format(re.escape(self.key))
        values = pc.struct_field(pc.extract_regex(dicts, f"(?i){key}{_VALUE}"), "value")
        names, columns = [*table.names], [*table.columns]
        names[self.column] = self.key
        columns[self.column] = pc.utf8_trim(values, "'\" ").take(cells.indices)
        table.file.decimals[self.key] = "."
        faults = {name: fault for name, fault in table.faults.items() if name != self.key}
        return replace(table, names=names, columns=columns, named=True, faults=faults)


def _outermost(cells: Column) -> Column:
    """Take the inner dicts out of dicts, to a depth of three."""
    for _ in range(3):
        cells = pc.replace_substring_regex(cells, r"(?s)(.)\{[^{}]*\}", r"\1null")
    return cells


def _keys(head: Table, index: int, wanted: str) -> dict[InnerWeights, bool] | None:
    """List a column's keys, and whether each holds a number. Return None if it has no dicts."""
    if (cells := head.columns[index]).type != pa.string():
        return None
    top = as_text(cells[:HEAD_ROWS])
    if not len(top := top.filter(~blanks(top))) or matches(top, _DICT).mean() <= 0.5:
        return None
    # The first dict with the key may lie far down.
    rest = cells[:0] if pc.any(pc.match_substring(top, wanted)).as_py() else cells
    later = rest.filter(pc.match_substring(rest, wanted, ignore_case=True))[:1]
    outer = _outermost(top := chained([top, later]))
    return {
        InnerWeights(index, quoted or plain, nested): is_numeral(value)
        for text, nested in ((outer, not outer.equals(top)), (top, False))
        for quoted, plain, value in _ITEM.findall("\n".join(text.to_pylist()))
    }


def find_inner_weights(head: Table, options: Options, complete: bool) -> InnerWeights | None:
    """Find the key that `weight` names or that is spelled like it, unless a column is.

    Failing that, a key that may hold weights is taken, to be reported like an unused column.
    """
    ends, wanted = named_ends(head, options) or (0, 1), options.weight or "weight"
    others = [i for i in range(min(len(head.names), 50)) if i not in ends]
    dicts = {i: found for i in others if (found := _keys(head, i, wanted)) is not None}
    if not dicts:
        return None
    plain, named = [i for i in others if i not in dicts], head.find(wanted)
    if named in plain or (
        wanted == "weight" and any(bare(head.names[i]) in WEIGHTS for i in plain)
    ):
        return None
    keys = {key: numeric for found in dicts.values() for key, numeric in found.items()}
    if wanted != "weight" and named is None:
        asked = (inner for inner in keys if fold(inner.key) == fold(wanted))
        return next(asked, None if complete or head.named else InnerWeights(min(dicts), wanted))
    likely = [inner for inner in keys if bare(inner.key) in WEIGHTS]
    has_numbers = any(profile(head, i).numeric == 1 for i in plain)
    if head.named or not has_numbers:
        likely += [inner for inner in keys if names_strength(inner.key)]
    if not has_numbers:  # In a long file, the first weight may be still to come.
        likely += filter(keys.get, keys) if complete else [InnerWeights(min(dicts), "weight")]
    return next(iter(likely), None)
