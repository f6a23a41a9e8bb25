"""Check the graph that a table gave, and report an outcome that is possible but unlikely."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError, examples, warn
from fastdiv.graph.numbers import Where
from fastdiv.graph.spelling import WEIGHTS, bare
from fastdiv.kernels.arrays import Floats
from fastdiv.reading.listing import Ends, Listing
from fastdiv.reading.read_options import Options
from fastdiv.reading.shapes.cells import report_lists
from fastdiv.reading.tables.ids import (
    first_repeat,
    is_text,
    normalise,
    occurs,
    plainly,
    share_among,
)
from fastdiv.reading.tables.names import (
    are_numbered,
    end_columns,
    is_total,
    names_id,
    names_nominee,
    stem,
)
from fastdiv.reading.tables.table import Table, matches

FEW_NODES = 4
MANY_ROWS = 20  # A log of messages among so few people is rarer than a misread.
_MISSING_CODE = re.compile(r"6|9+|-9+|10|77|88|98")  # RSiena's and SPSS users' codes


def check_ids(nodes: Table, options: Options) -> None:
    """Report ids that look like a footer, a comment, a list or a rounded number."""
    ids = nodes.columns[0]
    if not is_text(ids):
        # Few integers this large are also floats, or end in the zeros that printing one leaves.
        large = (numbers := np.asarray(ids))[(numbers > 2**57) & (numbers < 2**63 - 2**10)]
        spacing = np.spacing(large.astype(float)).astype(np.int64)
        exact = not (large % spacing).any() and (large % (16 * spacing)).any()
        if large.size > FEW_NODES and (exact or not (large % 100).any()):
            warn(
                f"{nodes.file.name}: ids such as {large[0]} look as if a float has rounded them, "
                "which merges nodes. If so, export them again, as integers or as text."
            )
        return
    report_lists(nodes)
    if options.known:  # The nodes table will contradict a footer that passed for an edge.
        return
    _report_lookalikes(nodes)
    if marked := pc.sum(pc.starts_with(ids, "#")).as_py():
        nodes.file.note(f"ids that begin with #, and are not comments: {marked:,}")
    # Digits sort before the colon, so most lists of names need neither of the slow patterns.
    numeric = pc.any(pc.or_(pc.less(ids, ":"), pc.starts_with(ids, "["))).as_py()
    if numeric and (odd := matches(ids, r"^[(\[]?[0-9]+[,;:)\]]$")).any():
        raise InputError(
            f"{nodes.where(odd.argmax())}: the id {ids[odd.argmax()].as_py()!r} ends in "
            "punctuation; write one edge a line, or pass delimiter=. If each row lists a node and "
            "its neighbours, pass format='adjlist'"
        )
    words = np.flatnonzero(~matches(ids, "^-?[0-9]+$")).tolist() if numeric else [*range(len(ids))]
    if len(words) > min(4, len(ids) - len(words)):
        words = [row for row in range(len(ids))[-2:] if is_total(ids[row].as_py())]
    if words:
        warn(
            f"{nodes.where(words[0])}: {ids[words[0]].as_py()!r} is read as a node, though it is "
            "unlike the others. If that line is no edge, delete it or begin it with '# '."
        )


def _report_lookalikes(nodes: Table) -> None:
    """Warn of ids that differ only in case, in spacing or in characters that do not show."""
    ids = nodes.columns[0]
    if (plain := plainly(ids)).equals(ids) or not (count := len(ids) - len(plain.unique())):
        return
    if count > MANY_ROWS and 3 * count > len(ids):  # Ids in base 62 use both cases throughout.
        return
    row = first_repeat(plain) or 0
    pair = ids[row].as_py(), ids[plain.index(plain[row]).as_py()].as_py()
    warn(
        f"{nodes.where(row)}: {pair[0]!r} and {pair[1]!r} are read as two nodes, but differ only "
        f"in case, spacing or look-alike characters (ids like that: {count:,}). If they are one, "
        "spell it alike; if not, list both in nodes=."
    )


def check_first_row(table: Table, options: Options) -> None:
    """Warn if a first row such as 0,1,2 is unlike the edges below it, as pandas' header is."""
    if table.named or options.header is not None or len(table) < 2 * len(table.names) - 1:
        return
    if (top := table.row(0))[0] != "0" or not are_numbered(top):
        return
    ends = [column[1:] for column in table.columns[:2]]
    lone = ("0",) if len(top) > 2 else ("0", "1", "2")  # "0,1" is the usual first edge.
    weights = table.head(2)[1:] if len(top) > 2 else []
    floats = all("." in cell for cell in weights) and any(cell.endswith(".0") for cell in weights)
    if floats or not any(occurs(cell, [*ends, *options.known[:1]]) for cell in lone):
        warn(
            f"{table.where(0)} is read as an edge, but may be a header that numbers the columns. "
            "Pass header=True or header=False."
        )


def _apart(codes: set[float], values: list[float], digits: bool) -> set[float]:
    """Return those of the `codes` that lie far from the rest of the values."""
    if not codes or not (rest := set(values) - codes):
        return set()
    top = max(map(abs, rest))
    scale = digits and top <= 5 and rest - {-1} == set(range(1, int(top) + 1))

    def is_apart(code: float) -> bool:
        if 0 < code < 12:
            return scale and (top == 1 or (9 in codes and code >= top + 3))
        return abs(code) > 9 * top or (code < 0 < min(rest) and (digits or min(codes) < -9))

    return set(filter(is_apart, codes))


def report_codes(ties: Floats, where: Where, options: Options, digits: bool = True) -> None:
    """Warn of ties such as 99 that lie far from the others, and may stand for a missing answer.

    With `digits`, so may 9 above a scale of 1 to 5 or fewer, and 6 or 10 among zeros and ones.
    Codes come in sets, such as 97, 98 and 99, so the numbers next to one count too.
    """
    if options.na_values is not None:
        return
    given = ties[np.isfinite(ties) & (ties != 0)]
    values = np.unique(given).tolist()
    extreme = {x for x in {*values[:5], *values[-5:]} if x % 1 == 0 and not 0 < x <= 5}
    extreme -= {-1} if values[:1] == [-1] else set()  # Alone, it marks a negative tie.
    known = {x for x in extreme if _MISSING_CODE.fullmatch(f"{x:g}")}
    near = {x for x in extreme for code in known if abs(x - code) < 3 or x % 11 == 0 or x == -1}
    # Among many ones, any few numbers far from them are suspect.
    binary = digits and np.count_nonzero(given == 1) >= max(10, 2 * given.size / 3)
    sets = (found for found in (extreme if binary else set(), near) if found)
    whole = next((found for found in sets if _apart(found, values, digits) == found), None)
    if codes := sorted(whole or _apart(known & {*values[:2], *values[-3:]}, values, digits)):
        listed = examples(map(int, codes), 10)
        warn(
            f"{where(int(np.isin(ties, codes).argmax()))}: {listed} is read as a tie, but may be a "
            f"code for a missing answer. If it is, pass na_values=[{listed}]; else na_values=[]."
        )


def _unused_nodes(table: Table, ends: Ends, found: Listing) -> int | None:
    """Find a third column of the same nodes: "user3" beside "user2", or one with their names."""
    ids, named = found.nodes.columns[0], end_columns(table.names) == ends
    stems = {stem(name) or stem(name + "1") for name in table.titles(ends)} if table.named else ()
    for i, name in enumerate(table.names[:50]):
        if i not in ends and (stem(name) in stems or (not named and is_text(ids))):
            cells = table.head(i)
            filled = normalise(pa.array([cell for cell in cells if cell], pa.string()))
            own = len(filled.unique()) > 1 and all(cells != table.head(end) for end in ends)
            if own and share_among(filled, ids) > 0.8:
                return i
    return None


def check_ends(table: Table, ends: Ends, found: Listing, options: Options) -> None:
    """Warn if the graph suggests that the columns `ends` were wrongly detected."""
    rows, ids, (first, second) = len(table), found.nodes.columns[0], table.titles(ends)
    named = end_columns(table.names) == ends
    loops, groups = np.count_nonzero(found.source == found.target), len(ids) - rows
    few_groups = rows > FEW_NODES and groups <= min(FEW_NODES, rows // 3)
    has_labels = few_groups and np.unique(found.target).size == groups  # one for each node
    names_node = names_id(second) or names_nominee(second)
    mend = f"If {first!r} and {second!r} are not the ends of the edges, pass source= and target="
    doubt = ""
    if len(ids) <= FEW_NODES and rows >= max(MANY_ROWS, 5 * len(ids) ** 2 // 2):
        if options.duplicates != "sum":  # Else it is a log of messages among a few people.
            doubt = f"{rows:,} rows give only {len(ids)} nodes. {mend}"
    elif rows > 4 and len(ids) <= 2 and set(ids.to_pylist()) <= {0, 1}:
        doubt = f"{rows:,} rows give only the nodes 0 and 1. {mend}"
    elif not {bare(first), bare(second)}.isdisjoint(WEIGHTS):
        doubt = f"a column of weights is read as nodes. {mend}"
    elif not named and rows > 3 and 2 * loops > rows:
        doubt = f"{rows:,} rows give {loops:,} self-loops. {mend}"
    elif (unused := _unused_nodes(table, ends, found)) is not None:
        doubt = (
            f"{table.title(unused)!r} holds nodes too, and is not used. If each row lists a "
            "node and its neighbours, pass format='adjlist'; else pass source= and target="
        )
    elif not named and has_labels and names_id(first) and not names_node:
        doubt = (
            f"this looks like a table of nodes: each {first!r} has one of {groups} values of "
            f"{second!r}. If it is one, pass it as nodes=; else pass source= and target="
        )
    if doubt:
        warn(f"{table.file.name}: {doubt}.")
