"""Handle what SNAP, KONECT, Gephi, NodeXL, Neo4j and networkx add to an edge list."""

import re
from dataclasses import replace

import pyarrow.compute as pc

from fastdiv.graph.spelling import WEIGHTS, bare, fold
from fastdiv.kernels.arrays import Mask
from fastdiv.reading.ends import named_ends
from fastdiv.reading.files import File
from fastdiv.reading.listing import Listing, link
from fastdiv.reading.names import DIRECTIONS, names_strength
from fastdiv.reading.numerals import blanks, is_numeral, profile
from fastdiv.reading.options import Options
from fastdiv.reading.table import TEXT, Batches, Column, Table, as_text, flat, joined, matches

_KONECT = re.compile(rb"\s*%\s*(sym|asym|bip)[ \t]+(\w+)\s*\n(?:%\s*(\d{1,18})[ \t]+\d+[ \t]+\d+)?")
_SNAP = re.compile(rb"^#\s*Nodes:\s*\d+\s+Edges:\s*(\d{1,18})\s*$", re.MULTILINE)
_SNAP_KIND = re.compile(rb"^#\s*(directed|undirected) (?:\w+ )?(?:graph|network)", re.I | re.M)
_DICT = r"""(?s)^\{\s*(?:\\?['"].*|\w+\s*[:=].*)?\}$|^\w+=[^=]"""  # also kind=reply;weight=2
_KEY = r"""(?im)(?:^|[{,;|&])\s*\\?['"]?(%s)\\?['"]?\s*[:=]\s*(?:np\.\w+\(|Decimal\()?\\?['"]?"""
_NAME = r"""[\w ()]+(?::\w+(?=\\?['"]))?"""  # Neo4j's is weight:double.
_VALUE = r"""(?P<value>[^,;|&){}\n'"\\]*)"""


def is_declared(file: File) -> bool:
    """Return whether the file's opening comment says that it lists edges."""
    return bool(_KONECT.match(file.data, 0, 4096) or _SNAP.search(file.data, 0, 4096))


def hidden_rows(table: Table) -> Mask | None:
    """Mark the rows that NodeXL's sheets of edges and of vertices say to skip."""
    nodexl = table.find("Vertex 1") is not None or "Vertex" in table.names
    if (index := table.find("Visibility") if nodexl else None) is None:
        return None
    if (skipped := matches(as_text(table.usable(index)), r"(?i)^(?:skip\b.*|0)$")).any():
        table.file.note("rows whose Visibility is Skip are left out")
    return skipped


def _outermost(dicts: Column) -> Column:
    """Take the inner dicts out of dicts, to a depth of three."""
    for _ in range(3):
        dicts = pc.replace_substring_regex(dicts, r"(?s)(.)\{[^{}]*\}", r"\1null")
    return dicts


def _inner_weights(batches: Batches, options: Options) -> tuple[int, str, bool] | None:
    """Find a column of dicts, its key that may hold weights, and whether inner dicts have it."""
    head, wanted = batches.head, options.weight or "weight"
    ends, dicts, keys = named_ends(head, options) or (0, 1), [], dict[tuple[int, str, bool], str]()
    others = [i for i in range(min(len(head.names), 50)) if i not in ends]
    for i in (i for i in others if head.columns[i].type == TEXT):
        top = as_text(head.columns[i][:2000])
        if len(top := top.filter(~blanks(top))) and matches(top, _DICT).mean() > 0.5:
            dicts.append(i)
            late = head.columns[i].filter(pc.match_substring(head.columns[i], wanted))[:1]
            for inner, cells in enumerate((_outermost(top), _outermost(late), top)):
                items = re.findall(_KEY % _NAME + _VALUE, "\n".join(cells.to_pylist()))
                keys |= {(i, key, inner == 2): value for key, value in items}
    plain = [i for i in others if i not in dicts]
    spelled = {*WEIGHTS} if wanted == "weight" else {fold(wanted)}
    if not dicts or any(bare(head.names[i]) in spelled or i == head.find(wanted) for i in plain):
        return None
    likely = [key for key in keys if bare(key[1]) in spelled]
    numbers = any(profile(head, i).numeric == 1 for i in plain)
    if wanted == "weight" or head.find(wanted) is not None:  # Such a key is then an unused column.
        likely += [key for key in keys if names_strength(key[1]) and (head.named or not numbers)]
        likely += [k for k in keys if batches.complete and not numbers and is_numeral(keys[k])]
    late = not (batches.complete or numbers)  # In a long file, the first may be still to come.
    return next(iter(likely), (dicts[0], wanted, False) if late else None)


class Dialect:
    """Turns each batch of one tool's edge list into that of a plain edge list."""

    def __init__(self, batches: Batches, options: Options) -> None:
        head, self.file, self.checks_count = batches.head, batches.head.file, options.format is None
        self.konect = match.groups() if (match := _KONECT.match(head.file.data)) else None
        self.inner = _inner_weights(batches, options)
        types = (i for i, name in enumerate(head.names) if fold(name) == "type")  # Gephi's
        self.types = next((i for i in types if {*DIRECTIONS} & {*map(fold, head.head(i))}), None)
        snap = _SNAP_KIND.search(self.file.data, 0, 4096)
        self.directed = DIRECTIONS[snap[1].decode().lower()] if snap else None
        if self.types is not None:
            self.directed = not self.mutual_rows(head).all()
        elif self.konect:
            self.directed = {b"sym": False, b"asym": True}.get(self.konect[0])
        if self.konect and self.konect[1] == b"dynamic" and options.weight == "weight":
            mend = "pass weight=None to keep every edge that ever existed"
            raise self.file.error(f"its rows add and remove edges over time; {mend}")

    def mutual_rows(self, table: Table) -> Mask:
        """Mark the rows whose type says that they have no direction."""
        return matches(as_text(table.columns[self.types or 0]), "(?i)^(?:undirected|mutual)$")

    def adapt(self, table: Table) -> Table:
        names, columns = [*table.names], [*table.columns]
        if self.konect and self.konect[0] == b"bip":  # KONECT numbers each side from 1.
            self.file.note("bipartite: ids begin with L on the left and R on the right")
            columns[:2] = joined("L", as_text(columns[0])), joined("R", as_text(columns[1]))
        if self.inner is not None:  # The values of the key take the place of the dicts.
            index, key, nested = self.inner
            cells = flat(as_text(columns[index])).dictionary_encode()  # Most dicts repeat.
            dicts = cells.dictionary if nested else _outermost(cells.dictionary)
            pattern = _KEY.replace("(%s)", re.escape(key)) + _VALUE
            values = pc.struct_field(pc.extract_regex(dicts, pattern), "value")
            names[index], columns[index] = key, values.take(cells.indices)
            table.file.decimals[key] = "."
            table = replace(table, named=True, faults={**table.faults, key: ""})
        table = replace(table, names=names, columns=columns)
        return table if (hidden := hidden_rows(table)) is None else table.without_rows(hidden)

    def check_count(self, rows: int) -> None:
        """Raise if the opening comment declares another number of edges."""
        snap = None if self.konect else _SNAP.search(self.file.data, 0, 4096)
        count = int((self.konect[2] if self.konect else snap and snap[1]) or rows)
        # Some SNAP files count an edge once and list it twice, or the other way round.
        rows_differ = count != rows and not (snap and (count < rows or count == 2 * rows))
        if self.checks_count and rows_differ:
            cause = f"its opening comment declares {count:,} edges, but it has {rows:,}"
            raise self.file.error(f"{cause}. Fetch it again, or pass format='edges' to read it so")


def _neo4j_keys(table: Table) -> list[int | None]:
    """Find Neo4j's columns. Its own, such as "_id", go before a property "id"."""
    order = sorted(range(len(table.names)), key=lambda i: table.names[i][:1] in ("_", ":"))
    found = {fold(table.names[i]): i for i in order}
    keys = ("id", "start", "end", "labels", "type")
    return [found.get(key, found.get(f"{key}id", found.get(key.removesuffix("s")))) for key in keys]


def read_neo4j(batches: Batches, options: Options) -> Listing | None:
    """Read Neo4j's rows of nodes and then of edges, or return None for any other table."""
    head, (node, start, end, labels, kind) = batches.head, _neo4j_keys(batches.head)
    if node is None or kind is None or not head or not (top := head.row(0))[node]:
        return None
    if top[kind] != "node" and (None in (labels, start) or any(top[i] for i in (start, end) if i)):
        return None
    _, start, end, *_ = keys = _neo4j_keys(table := batches.whole())  # JSON Lines has those later.
    if start is None or end is None:
        return None
    is_node = blanks(as_text(table.columns[start])) & blanks(as_text(table.columns[end]))
    table.file.note("Neo4j's export of nodes and edges")

    def filled(rows: Table, *first: int) -> Table:
        used = (i for i, column in enumerate(rows.columns) if not blanks(as_text(column)).all())
        return rows.select([*first, *(i for i in used if i not in keys)])

    nodes, edges = table.without_rows(~is_node), table.without_rows(is_node)
    return link(filled(nodes, node), filled(edges, start, end), options)
