"""Read a file of nodes into a table: text, Parquet, JSON or a Pajek partition."""

import re
from collections import Counter
from collections.abc import Iterable

from fastdiv.errors import InputError
from fastdiv.graph.labels import listed
from fastdiv.graph.spelling import bare, fold
from fastdiv.reading.decoding import decode
from fastdiv.reading.files import File
from fastdiv.reading.formats import pajek, parquet
from fastdiv.reading.join.advice import MEMBERS
from fastdiv.reading.read_options import Options
from fastdiv.reading.refusals import refuse_binary
from fastdiv.reading.tables import json_tables
from fastdiv.reading.tables.delimited import read_body
from fastdiv.reading.tables.layout import Recognise, data_rows, find_delimiter, find_layout
from fastdiv.reading.tables.names import IDS
from fastdiv.reading.tables.numerals import is_numeral
from fastdiv.reading.tables.rows import SPACES
from fastdiv.reading.tables.table import Table, concatenated

MAX_LABELS = 12

_JSON_LIST = re.compile(json_tables.GAP + rb'\[\s*[-"\dtfn].*\]\s*\Z', re.DOTALL)
_GAP = re.compile(rb'\n[ \t]*(?:""|\n\s*[^\s#%])')


def is_netzschleuder(file: File) -> bool:
    """Return whether this is Netzschleuder's nodes.csv, whose edges go by the column "index"."""
    return file.data.startswith(b"# index,")


def _from_json(file: File, options: Options) -> Table:
    def tabulate(items: Iterable[dict[str, json_tables.Json]], unit: str) -> Table:
        return json_tables.tabulate(file, enumerate(items, 1), unit)

    data = json_tables.parse(file)
    if isinstance(data, dict) and isinstance(data.get("nodes"), list):
        data = data["nodes"]
    if isinstance(data, list):
        if json_tables.are_records(data):
            return tabulate(data, "node")
        if not any(isinstance(value, list | dict) for value in data):
            return tabulate([{"value": value} for value in data], "value").in_order()
    elif json_tables.are_records(data.values()):
        inner = {key: None for fields in data.values() for key in fields}
        asked = set(map(fold, options.node_columns))
        by_column = not asked.isdisjoint(map(fold, data)) or len(inner) > len(data)
        if by_column and asked.isdisjoint(map(fold, inner)):  # as pandas writes a frame
            data = {key: {name: column.get(key) for name, column in data.items()} for key in inner}
        own = "" if any(fold(name) in IDS for f in data.values() for name in f) else "id"
        return tabulate([{own: key, **f} for key, f in data.items()], "node")
    elif not any(isinstance(value, list | dict) for value in data.values()):
        name = next(iter(options.node_columns), "value")
        return tabulate([{"id": k, name: v} for k, v in data.items()], "key")
    raise file.error(
        'as nodes, JSON must map each id to a value or to an object, as in {"ann": 1, "bob": -1}, '
        f"or be a list of objects. {MEMBERS}"
    )


def _lists_values(table: Table, options: Options) -> bool:
    """Return whether a lone column holds values. It holds ids if the values come from elsewhere."""
    if options.node_id is not None or (table.named and fold(table.names[0]) in IDS):
        return False
    return options.exposure is None or any(
        table.find(name) is not None for name in options.node_columns
    )


def _delimiter(file: File, recognise: Recognise, options: Options) -> str:
    if options.delimiter and not file.delimiter and options.delimiter.encode() in file.data:
        return options.delimiter
    delimiter = find_delimiter(file, recognise)
    if delimiter not in (SPACES, options.decimal) or b"\t" in file.data:
        return delimiter
    # Lines that begin with only a few words are not nodes but values, such as "Mr. Hi" or "0,5".
    rows = [row.cells for row in data_rows(file, delimiter)]
    firsts = Counter(cells[0] for cells in rows)
    if delimiter == SPACES:
        values = not any(map(is_numeral, firsts)) and len(set(map(tuple, rows))) == len(firsts)
    else:
        values = all(is_numeral(",".join(cells)) for cells in rows[1:])
    return "\t" if values and len(firsts) <= min(MAX_LABELS, len(rows) / 2) else delimiter


def _one_a_line(table: Table, start: int, options: Options) -> Table:
    """Read a lone column, which begins at the offset `start`, as ids or as the nodes' values."""
    file, cells = table.file, [*map(fold, table.head(0))]
    if table.doubtful and cells.count(cells[0]) == 1:
        labels = {fold(str(label)) for label in listed(options.sides)}
        if len(set(cells)) == len(cells) > 3 and not labels:
            return table
        # Without `sides` there can be two labels only, so a third word is the header.
        if cells[0] not in labels and (labels or len(set(cells)) > 2):
            table = table.with_header() if _lists_values(table, options) else table
    if not _lists_values(table, options):
        return table
    if gap := _GAP.search(file.data, start):
        raise file.error(
            "an empty line would shift every value below it to another node; write NA there, or "
            "delete it",
            file.data.count(b"\n", 0, gap.start()) + 2,
        )
    return table.in_order()


def _from_text(file: File, options: Options, part: bool) -> Table:
    wanted = {fold(name) for name in (*options.node_columns, options.node_id or "")} - {""}
    ids = {*IDS, "index"} if is_netzschleuder(file) else set(IDS)

    def recognise(cells: list[str]) -> int:
        folded = {*map(fold, cells), *map(bare, cells)}
        return len(wanted & folded) + (not is_numeral(cells[0]) and not folded.isdisjoint(ids))

    layout = find_layout(file, _delimiter(file, recognise, options), recognise, None)
    try:
        table = read_body(file, layout)
    except InputError as error:  # A few long lines of different lengths may each list one side.
        rows = data_rows(file, layout.delimiter)
        if len(rows) <= MAX_LABELS and min(row.width for row in rows) > 2 and not layout.names:
            error.args = (f"{error}. {MEMBERS}",)
        raise
    lone = table and layout.width == 1 and not part
    return _one_a_line(table, layout.start, options) if lone else table


def read_nodes(file: File, options: Options, part: bool = False) -> Table:
    """Read a file of nodes. One that is a `part` of a table has columns, even if only one."""
    if parquet.FORMAT.matches(file):
        return concatenated(list(parquet.read_pieces(file, options)))
    refuse_binary(file)
    decode(file, options.encoding)
    if json_tables.is_lines(file) or (part and re.fullmatch(rb"\{.*\}\n", file.data)):
        return concatenated(list(json_tables.read_lines(file)))
    file.whole()
    if pajek.is_partition(file):
        return pajek.read_partition(file)
    if json_tables.SIGNATURE.match(file.data) or _JSON_LIST.match(file.data):
        return _from_json(file, options)
    return _from_text(file, options, part)
