"""Tell which columns of an edge list hold the ends, and whether its first row is a header."""

from collections.abc import Sequence
from itertools import combinations
from operator import eq

from fastdiv.errors import InputError, examples
from fastdiv.graph.spelling import WEIGHTS, bare, fold
from fastdiv.reading import delimited, ids, names
from fastdiv.reading.numerals import Profile, is_numeral, profile
from fastdiv.reading.options import Options
from fastdiv.reading.table import Column, Table, as_text, is_among
from fastdiv.reading.weights import Ends

SAMPLE_ROWS = 10_000  # In fewer, the ends of a large graph may have no id in common.
MAX_CANDIDATES = 30  # the columns that are tried, two at a time, as the ends
FEW_ROWS = 20  # In so few, any two columns may share values by chance.


def settle_header(table: Table, options: Options) -> Table:
    """Decide whether a first row of words is a header."""
    first = [*filter(None, (top := table.row(0))[:2])]
    below = [cell for i in range(min(len(top), 2)) for cell in table.head(i)[1:]]
    nodes = [*(column[1:] for column in table.columns[:3]), *options.known]
    shapes = {*map(names.shape, first)}
    alike = shapes.isdisjoint(first) and not shapes.isdisjoint(map(names.shape, below))  # u1, u24
    if alike or any(ids.occurs(cell, nodes) for cell in first):
        return table
    roles, others = ([names.has_word(c, names.ROLE) for c in cells] for cells in (top, below[:3]))
    worded = ((all(roles[:2]) or sum(roles) > 1) and not any(others)) or "weight" in map(fold, top)
    listed = any(cell[:1] in ("[", "{") for cell in below) and "[" not in "".join(top)
    if below and (worded or listed or (options.known and options.missing != "neutral")):
        return table.with_header()
    raise table.error(0, f"{examples(first)} may be an edge; pass header=True or header=False")


def named_ends(edges: Table, options: Options) -> Ends | None:
    """Find the columns that `source` and `target` name, or else those that are named like ends."""
    if options.source is None or options.target is None:
        return next(iter(names.end_pairs(edges.names)), None)
    if (source := edges.need("source", options.source)) == edges.need("target", options.target):
        raise InputError(f"source= and target= both name {options.source!r}; name two columns")
    return source, edges.need("target", options.target)


def _shared(first: Profile, second: Profile) -> int:
    """Count the ids that two columns have in common. A few short numbers meet by chance."""
    common = first.values & second.values
    many = 4 * len(common) >= max(len(first.values), len(second.values))
    loops = 2 * sum(map(eq, first.cells, second.cells)) > len(first.cells)
    telling = many or any(len(cell) > 7 or not is_numeral(cell) for cell in common)
    return len(common) if telling and not loops else 0


def _is_period(name: str, first: Profile, second: Profile) -> bool:
    """Return whether two columns, the first called `name`, may be a span of time in every row."""
    rows = zip(first.cells, second.cells, strict=True)
    ordered = all(a[:1].isdigit() and (not b or (len(a), a) <= (len(b), b)) for a, b in rows)
    timed = fold(name) == "start" or (fold(name) == "from" and bool(first.kind))
    return timed and (ordered or first.kind == "measures")


def _listed(pairs: list[Ends], columns: dict[int, Profile], known: Sequence[Column]) -> list[Ends]:
    """Return the pairs in both of whose columns the user's nodes occur, or else all."""
    texts = [as_text(column) for column in known] if len(pairs) > 1 else []
    met = {i for p in pairs for i in p if any(is_among(x, columns[i].values).any() for x in texts)}
    return [pair for pair in pairs if met.issuperset(pair)] or pairs


def _unclear(table: Table, cause: str, *pairs: Ends) -> InputError:
    choices = ("source={!r} and target={!r}".format(*table.titles(pair)) for pair in pairs[:3])
    mend = f"pass source= and target= to name the ends, as in {', or '.join(choices)}"
    return table.file.error(f"{cause}; {mend}" + f". {delimited.AS_LISTS}" * (not table.named))


def _rivals(usual: Ends, free: list[int], columns: dict[int, Profile]) -> list[Ends]:
    """Return the pairs that have more ids in common than the usual one, and are no less varied."""
    first, second = (columns[i] for i in usual)
    # Beside only one more column, small weights often meet the ids by chance.
    common = max(len(first.values & second.values) * (2 if len(free) == 3 else 1), 1)
    repeating = max((len(c.values) for c in (first, second) if not c.is_distinct), default=0)
    found = {pair: _shared(*(columns[i] for i in pair)) for pair in combinations(free, 2)}
    varied = (p for p in found if len(columns[p[0]].values | columns[p[1]].values) >= repeating)
    return sorted((pair for pair in varied if found[pair] > common), key=lambda p: -found[p])


def _check(table: Table, ends: Ends, first: Profile, second: Profile) -> None:
    """Raise if two columns whose names do not call them ends are unlike those of any edge list."""
    (one, other), rows = table.titles(ends), len(first.cells)
    labels = len(second.values) <= min(4, rows // 3) and first.is_distinct and names.names_id(one)
    people = names.names_id(other) or names.has_word(other, names.NOMINEE)
    timed = (first.kind == "seconds") != (second.kind == "seconds") and len(table.names) > 2
    causes = {
        "one is named as weights": not {bare(one), bare(other)}.isdisjoint(WEIGHTS),
        "they share no id": (timed or ends[1] > ends[0] + 1) and not first.values & second.values,
        "they are equal in most rows": 2 * sum(map(eq, first.cells, second.cells)) > rows > 3,
        "they have few values": len(first.values | second.values) <= 4 and rows >= 2 * FEW_ROWS,
        "they look like a table of nodes, for nodes=": labels and rows > 4 and not people,
    }
    for cause in filter(causes.get, causes):
        raise _unclear(table, f"{one!r} and {other!r} may not be the ends, as {cause}", ends)


def find_ends(table: Table, options: Options) -> Ends:
    """Find the two columns that hold the ends of the edges."""
    named, titles, known = named_ends(table, options), table.names, names.end_pairs(table.names)
    if options.source is not None or not table or (named and len(titles) == 2):
        return named or (0, 1)
    places = {*range(min(len(titles), MAX_CANDIDATES)), *(i for pair in known for i in pair)}
    columns = {i: profile(table, i, SAMPLE_ROWS) for i in sorted(places)}
    if sure := [(i, j) for i, j in known if not _is_period(titles[i], columns[i], columns[j])]:
        return _listed(sure, columns, options.known)[0]
    free = [i for i, column in columns.items() if any(column.cells) and column.kind != "measures"]
    free = [i for i in free if not names.has_word(titles[i], names.TIME)]
    free = [0, 1] if len(titles) == 2 else [i for i in free if not names.names_strength(titles[i])]
    if len(free) > 2 and fold(titles[free[0]]) in names.COUNTERS and columns[free[0]].is_distinct:
        del free[0]
    if known and (set(known[0]) <= set(free) or len(free) < 2):  # a period, unless no other fits
        usual, others = known[0], combinations([i for i in free if i not in known[0]], 2)
        rivals = [(i, j) for i, j in others if _shared(columns[i], columns[j]) > 1]
    elif len(free) < 2:
        raise _unclear(table, f"no two of {examples(titles, 12)} hold ids", (0, 1))
    else:
        rivals = _rivals(usual := (free[0], free[1]), free, columns)
        if not table.named and columns[free[1]].numeric == 1:  # Such ends lie side by side.
            rivals = [(i, j) for i, j in rivals if j == i + 1]
    choices = _listed([*rivals, usual], columns, options.known)
    apart = columns[usual[0]].values.isdisjoint(columns[usual[1]].values)
    if len(choices) > 1 + (apart and table.named and len(table) > FEW_ROWS):
        raise _unclear(table, "several pairs of columns may be the ends of the edges", *choices)
    if (ends := choices[0]) not in known:
        _check(table, ends, *(columns[i] for i in ends))
    return ends
