"""Tell which columns of an edge list hold the ends and the weights, and if it has a header."""

import math
from collections.abc import Sequence
from itertools import combinations

from fastdiv.errors import InputError, examples
from fastdiv.graph.spelling import WEIGHTS, bare, fold
from fastdiv.reading.evidence import Profile, choose, known_among, profile
from fastdiv.reading.listing import Ends, named_ends
from fastdiv.reading.read_options import Options
from fastdiv.reading.shapes.cells import PRINTED
from fastdiv.reading.tables import names
from fastdiv.reading.tables.ids import occurs
from fastdiv.reading.tables.rows import SPACES
from fastdiv.reading.tables.table import Column, Table, is_among

_USUAL_POINTS = 2.0  # for the pair that has known names, or else comes first
_KNOWN_POINTS = 5.5  # for holding a third of the user's ids that occur; enough to be decisive
SAMPLE_ROWS = 10_000  # In fewer, the ends of a large graph may have no id in common.
MAX_CANDIDATES = 30  # the columns that are tried, two at a time, as the ends
# The points for a column with such values. Ids can look like times, but hardly like fractions.
_KIND_POINTS = {"measures": -5.0, "dates": -0.5, "seconds": -0.5}
# The points for known names of the ends, by the first. Some also name the ends of a period.
_NAME_POINTS = {"source": 4.0, "start": 2.0}


def settle_header(table: Table, known: Sequence[Column]) -> Table:
    """Decide whether a first row of words is a header. `known` holds the user's node ids."""
    first = [cell for cell in table.row(0)[:2] if cell]
    below = [cell for i in range(min(len(table.names), 2)) for cell in table.head(i)[1:]]
    if any(occurs(cell, [*(column[1:] for column in table.columns[:3]), *known]) for cell in first):
        return table
    shapes = set(map(names.shape, first))
    if shapes.isdisjoint(first) and not shapes.isdisjoint(map(names.shape, below)):
        return table
    sounds = names.sounds_like_name
    worded = all(map(sounds, first)) or sum(map(sounds, table.row(0))) > 1
    worded = worded and not any(map(sounds, below[:3]))
    listed = any(map(PRINTED.fullmatch, below)) and not any(map(PRINTED.fullmatch, table.row(0)))
    if below and (known or worded or listed or "weight" in map(fold, table.row(0))):
        return table.with_header()
    mend = "pass header=True or header=False"
    raise table.error(0, f"{examples(first)} may be a header or an edge; {mend}")


def _candidates(table: Table, options: Options) -> dict[int, Profile]:
    """Profile the columns that hold something other than weights or the numbers of the rows."""
    weights = (*WEIGHTS, bare(options.weight or "weight")) if table.named else ()
    named = names.end_columns(table.names) or ()
    places = [i for i in range(len(table.names)) if i < MAX_CANDIDATES or i in named]
    places = [i for i in places if bare(table.names[i]) not in weights]
    columns = {i: profile(table, i, SAMPLE_ROWS) for i in places}
    free = [i for i, column in columns.items() if any(column.cells) or i in named or not table]
    if len(free) > 2 and fold(table.names[free[0]]) in names.COUNTERS:
        free = free[1:] if columns[free[0]].is_distinct else free
    return {i: columns[i] for i in free}


def _value_points(first: Profile, second: Profile, most_values: int) -> float:
    """Weigh the evidence that two columns draw on one large set of ids, and differ in each row."""
    shared = len(first.values & second.values) / max(len(first.values), len(second.values), 1)
    rows = list(zip(first.cells[:500], second.cells, strict=False))
    loops = sum(a == b != "" for a, b in rows) / max(len(rows), 1)
    variety = len(first.values | second.values) / max(most_values, 1)
    points = (shared > 0) + min(3 * shared, 2) - 4 * loops
    points += max(math.log2(min(variety, 1) or 1), -2.5)  # Ids are more varied than categories.
    points -= 1.5 * (abs(first.numeric - second.numeric) > 0.5)
    lengths = [max(map(len, column.values), default=0) for column in (first, second)]
    points -= 1.75 * (min(lengths) < 3)  # Short values meet by chance.
    numbers = first.numeric == second.numeric == 1
    points -= 1.5 * (numbers and not shared and max(lengths) > min(lengths) + 4)
    for column, other in ((first, second), (second, first)):
        points += _KIND_POINTS.get(column.kind, 0)
        own = column.kind == "row numbers" or shared < 0.25  # as a row's id or its time would be
        points -= own and column.is_distinct and len(rows) > 20 and not other.is_distinct
    return points


def _period_points(titles: list[str], first: Profile, second: Profile) -> float:
    """Weigh the evidence that two columns are the start and the end of a period in every row."""
    signs = (fold(titles[0]) in ("start", "from")) + (first.kind in ("dates", "seconds"))
    rows = zip(first.cells, second.cells, strict=True)
    ordered = all(a[:1].isdigit() and (not b or (len(a), a) <= (len(b), b)) for a, b in rows)
    return -2.0 * signs * ordered


def _name_points(name: str) -> float:
    if names.names_time(name) or names.names_strength(name):
        return -3
    return 0.5 if names.sounds_like_name(name) else -0.75 * names.names_category(name)


def _points(table: Table, columns: dict[int, Profile], options: Options) -> dict[Ends, float]:
    """Give each pair of columns points for its names, its values and the user's nodes."""
    cells = set().union(*(column.values for column in columns.values()))
    ids = known_among(cells, options.known) if options.known else None
    known = set() if ids is None else set(ids.filter(is_among(ids, cells)).to_pylist())
    keys = {i: column for i, column in columns.items() if column.kind not in _KIND_POINTS}
    described = {i: {j for j in keys if columns[i].describes(keys[j])} for i in columns}
    most_values = max((len(key.values) for key in keys.values() if not key.is_distinct), default=0)
    points = {}
    for pair in combinations(columns, 2):
        (first, second), titles = (columns[i] for i in pair), table.titles(pair)
        score = _value_points(first, second, most_values) + _period_points(titles, first, second)
        if ends := names.end_columns(titles):
            score += _NAME_POINTS.get(fold(titles[ends[0]]), 3)
        score += sum(map(_name_points, titles)) if table.named else 0
        owners = [described[i] - set(pair) for i in pair]
        if all(owners) and len(set.union(*owners)) > 1:  # as each end's party or age would be
            score -= 3 * any(not columns[i].is_distinct for i in set.union(*owners))
        if any(pair[0] < i < pair[1] for i in columns):  # Small numbers overlap by chance.
            score -= 0.5 + min(first.numeric, second.numeric)
        if known & first.values and known & second.values:
            share = len(known & (first.values | second.values)) / len(known)
            score += _KNOWN_POINTS * min(3 * share, 1)
        points[pair] = score
    return points


def find_ends(table: Table, options: Options) -> Ends:
    """Find the two columns that hold the ends of the edges."""
    named = named_ends(table, options)
    if len(table.names) == 2 or options.source is not None:
        return named or (0, 1)
    columns = _candidates(table, options)
    quotes = ", or quote ids that hold spaces" * (table.delimiter == SPACES)
    quotes = "" if table.named else f"{quotes}; for lists of neighbours, pass format='adjlist'"
    unclear = f"pass source= and target= to name the ends among {examples(table.names, 12)}{quotes}"
    if len(columns) < 2:
        raise table.file.error(f"there are not two columns of ids; {unclear}")

    def overlap(pair: Sequence[int]) -> bool:
        return len(pair) == 2 and not columns[pair[0]].values.isdisjoint(columns[pair[1]].values)

    def is_timed(pair: Ends) -> bool:
        return any(columns[i].kind == "measures" or names.names_time(table.names[i]) for i in pair)

    def question(rival: Ends) -> str:
        ours, theirs = table.titles(usual), table.titles(rival)
        return (
            f"{theirs[0]!r} and {theirs[1]!r} look like the ends of the edges, as well as "
            f"{ours[0]!r} and {ours[1]!r}. Pass source= and target= to choose, as in "
            f"source={theirs[0]!r}, target={theirs[1]!r}{quotes}"
        )

    timeless = [i for i in columns if not names.names_time(table.names[i])][:2]
    first, second = sorted(named or (timeless if overlap(timeless) else list(columns)[:2]))
    points, usual = _points(table, columns, options), (first, second)
    points[usual] += _USUAL_POINTS
    sure = table.named and (len(table) > 20 or is_timed(usual))  # A few rows overlap by chance.
    ends = usual
    if len(table) > 2:
        ends = choose(table, points, usual, question, lambda pair: sure and overlap(pair))
    if not named and not overlap(ends) and is_timed(ends):
        raise table.file.error(f"{examples(table.titles(ends))} hold measures or times; {unclear}")
    if ends != usual and options.feed and names.end_columns(table.titles(ends)) == (1, 0):
        return ends[1], ends[0]  # The source must come first where the direction counts.
    return named if named and ends == usual else ends


def unnamed_weights(table: Table, ends: Ends) -> int | None:
    """Find the weights in a table with no header: the one column of numbers that are no times."""
    found = {}
    for i in (i for i in range(len(table.names)) if i not in ends and table.names[i]):
        table.usable(i)
        name, (cells, _, numeric, kind) = table.names[i], profile(table, i)
        if numeric < 0.5 and "" in cells and any(cells):
            row = next(row for row, cell in enumerate(cells) if cell)
            raise InputError(
                f"{table.where(row)}: {cells[row]!r} is in a column that other rows lack; "
                f"quote ids that hold {table.delimiter!r}, or pass weight=None to ignore it"
            )
        if numeric < 0.5 or kind == "seconds":
            content = "times" if kind == "seconds" else "no weights"
            table.file.note(f"{name!r} holds {content} and is not used")
        else:
            found[i] = kind
    if len(found) > 1 or "dates" in found.values():
        raise InputError(
            f"{table.where(0)}: there is no header to tell whether a weight is among "
            f"{examples(table.row(0)[i] for i in found)}; pass weight={table.names[min(found)]!r} "
            "or the like, or weight=None. If each row lists a node and its neighbours, pass "
            "format='adjlist' instead"
        )
    return min(found, default=None)
