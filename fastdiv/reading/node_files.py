"""Read a file of nodes into a table: text, Parquet, JSON, a graph file or a Pajek partition."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import cast

from fastdiv.graph.labels import listed
from fastdiv.graph.spelling import bare, fold
from fastdiv.reading import delimited, formats, frames, json_tables, refusals
from fastdiv.reading.files import File, decode
from fastdiv.reading.layout import find_delimiter, find_layout, offset_of, sample
from fastdiv.reading.listing import Listing
from fastdiv.reading.names import IDS
from fastdiv.reading.numerals import is_numeral
from fastdiv.reading.options import ROW_ORDER, Options
from fastdiv.reading.splitting import SPACES
from fastdiv.reading.table import Table, concatenated

MAX_LABELS = 12
NETZSCHLEUDER = b"# index,"  # The edges go by that column of its nodes.csv.
MEMBERS = (
    "If each side has a list of its members, load those as `left` and `right`, and pass nodes="
    "pd.DataFrame({'id': left + right, 'side': [-1] * len(left) + [1] * len(right)})"
)


def _from_json(file: File, options: Options) -> Table:
    def tabulate(items: Iterable[json_tables.Json]) -> Table:
        return json_tables.tabulate(file, enumerate(items, 1), "node", tuples=True)

    data, asked = json_tables.parse(file), set(map(fold, options.node_columns))
    data = data["nodes"] if isinstance(data, dict) and isinstance(data.get("nodes"), list) else data
    values = data if isinstance(data, list) else list(data.values())
    if not any(isinstance(value, list | dict) for value in values):
        if isinstance(data, list):
            return tabulate({"value": value} for value in data).in_order()
        return tabulate({"id": k, (*options.node_columns, "value")[0]: v} for k, v in data.items())
    if not json_tables.are_records(values):
        raise file.error(f"this JSON must map each id to a value or an object. {MEMBERS}")
    if isinstance(data, list):
        return tabulate(data)
    inner = {key: None for fields in values for key in fields}
    by_column = not asked.isdisjoint(map(fold, data)) or len(inner) > len(data)
    if by_column and asked.isdisjoint(map(fold, inner)):  # as pandas writes a frame
        data = {key: {name: column.get(key) for name, column in data.items()} for key in inner}
    own = "" if any(fold(name) in IDS for fields in data.values() for name in fields) else "id"
    return tabulate({own: key, **fields} for key, fields in data.items())


def _one_a_line(table: Table, line: int, options: Options) -> Table:
    """Read a lone column, which begins at `line`, as ids or as the nodes' values."""
    file, cells = table.file, [*map(fold, table.head(0))]
    labels = {fold(str(label)) for label in listed(options.sides)}
    lone = table.doubtful and cells.count(cells[0]) == 1
    titled = table.named and fold(table.names[0]) in IDS
    of_ids = titled or options.node_id not in (None, ROW_ORDER)
    asked = options.exposure is None or any(table.find(x) is not None for x in options.node_columns)
    if of_ids or not asked or (lone and len(set(cells)) == len(cells) > 3 and not labels):
        return table
    # Without `sides` there can be two labels only, so a third word is the header.
    if lone and cells[0] not in labels and (labels or len({*cells}) > 2):
        table = table.with_header()
    if gap := re.compile(rb'\n[ \t]*(?:""|\n\s*[^\s#%])').search(file.data, offset_of(file, line)):
        cause = "an empty line would shift the values below it; write NA there, or delete it"
        raise file.error(cause, file.data.count(b"\n", 0, gap.start()) + 2)
    return table.in_order()


def _from_text(file: File, options: Options, part: bool) -> Table:
    wanted = {fold(name) for name in (*options.node_columns, options.node_id or "")} - {""}
    ids = {*IDS, "index"} if file.data.startswith(NETZSCHLEUDER) else set(IDS)

    def recognise(cells: list[str]) -> int:
        folded = {*map(fold, cells), *map(bare, cells)}
        return len(wanted & folded) + (not is_numeral(cells[0]) and not folded.isdisjoint(ids))

    stated = options.delimiter if not file.typed and options.delimiter else ""
    stated = stated if stated.encode() in file.data else ""  # It may be the graph's alone.
    delimiter = stated or find_delimiter(file, recognise)
    if not stated and delimiter in (SPACES, options.decimal) and b"\t" not in file.data:
        # Lines that begin with only a few words are no nodes but values, such as "Mr. Hi" or "0,5".
        rows = [tuple(row.cells[: row.width]) for row in sample(file, delimiter) if not row.comment]
        firsts = Counter(cells[0] for cells in rows)
        words = not any(map(is_numeral, firsts)) and len(set(rows)) == len(firsts)
        values = words if delimiter == SPACES else all(is_numeral(",".join(x)) for x in rows[1:])
        delimiter = "\t" if values and len(firsts) <= min(MAX_LABELS, len(rows) / 2) else delimiter
    layout = find_layout(file, delimiter, recognise, None, options.quotes)
    if layout.is_short:
        raise file.error("its header has no name for the last cell of each row; add one")
    table = concatenated([*delimited.read_blocks(file, layout)])
    is_column = table and layout.width == 1 and not part
    return _one_a_line(table, layout.line, options) if is_column else table


def read_nodes(file: File, options: Options, part: bool = False) -> Table:
    """Read a file of nodes. One that is a `part` of a table has columns, even if only one."""
    if formats.FORMATS["parquet"].matches(file):
        return concatenated(list(frames.from_parquet(file)))
    refusals.refuse_foreign(file, binary=True)
    decode(file, options.encoding)
    if json_tables.is_lines(file) or (part and re.fullmatch(rb"\{.*\}\n", file.data)):
        return concatenated(list(json_tables.read_lines(file)))
    values = re.match(json_tables.GAP + rb'(?s:\[\s*[-"\dtfn].*\]\s*\Z)', file.whole())
    if values or formats.FORMATS["json"].matches(file):
        return _from_json(file, options)
    for form in map(formats.FORMATS.__getitem__, ("gml", "graphml", "gexf")):
        if form.matches(file):
            return cast(Listing, form.read(file, Options(weight=None))).nodes
    if formats.pajek.is_partition(file):
        return formats.pajek.read_partition(file)
    return _from_text(file, options, part)
