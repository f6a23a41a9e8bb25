"""Read JSON and JSON Lines into tables."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any, TypeAlias

import pyarrow as pa
from pyarrow import json as arrow_json

from fastdiv.graph.spelling import WEIGHTS, bare
from fastdiv.reading.files import DATA, File
from fastdiv.reading.frames import composed, typed_table
from fastdiv.reading.listing import Records
from fastdiv.reading.table import Table, arrow_stream, inexact

Json: TypeAlias = Any  # what `parse` returns: dicts, lists, text, booleans and None
GAP = rb"(?>\s|(?:[#%]|//)[^\n]*+|/\*(?s:.*?)\*/)*+"  # Comments must not hide that it is JSON.
SIGNATURE = rb'%s(?:\{%s["}]|\[%s[\[{])' % (GAP, GAP, GAP)
_NESTED = ("data", "attributes", "metadata", "properties")  # where tools keep the attributes


def parse(file: File, text: bytes | None = None, line: int = 0) -> Json:
    """Parse the file, or the `text` of one `line`. Numbers stay text, so long ids stay exact."""

    def distinct(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
        found = dict(pairs)
        for key in (key for key, value in pairs if len(found) < len(pairs) and found[key] != value):
            raise file.error(f"the JSON gives {key[:40]!r} two values; keep one", line)
        return found

    file.typed, as_is = True, dict[str, Any](parse_int=str, parse_float=str, parse_constant=str)
    try:
        return json.loads(text or file.whole(), object_pairs_hook=distinct, **as_is)
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged or truncated ({error.msg}, at column {error.colno})"
        if error.doc.startswith(("#", "%", "//", "/*"), error.pos):
            cause = "JSON cannot have comments; delete this one, and any others"
        raise file.error(cause, line or error.lineno) from error
    except RecursionError as error:
        raise file.error("the JSON is nested too deeply to be a graph") from error


def are_records(items: Iterable[Json]) -> bool:
    return all(isinstance(item, dict) for item in items)


def _text(value: Json, tuples: bool = True) -> str:
    if isinstance(value, list) and tuples:  # networkx writes an id that is a tuple as a list.
        value = f"({', '.join(map(str, value))})"
    elif isinstance(value, list):
        value = '["' + '", "'.join(_text(item) for item in value if item is not None) + '"]'
    elif isinstance(value, dict):  # D3 and Neo4j give the nodes themselves as an edge's ends.
        value = value.get("id", value.get("name", ""))
    return composed(json.dumps(value) if isinstance(value, bool) else str(value)) or ""


def tabulate(file: File, items: Iterable[tuple[int, Json]], unit: str, tuples: bool) -> Table:
    """Make a table with a row for each numbered object. `unit` is what messages call one.

    A list is one id if `tuples` is set or an object begins with one of two lists, else several.
    """
    records = Records(file, (), unit)
    for number, item in items:
        if not isinstance(item, dict):
            raise file.error(f"{unit} {number} of the JSON must be an object")
        row, lists = records.add(number), [isinstance(value, list) for value in item.values()]
        inner = [item[key] for key in _NESTED if isinstance(item.get(key), dict)]
        for key, own in item.items() if "weight" not in item else ():  # It may be in an object.
            if isinstance(own, dict) and key not in _NESTED and not {"id", "name"} & own.keys():
                inner.append({name: x for name, x in own.items() if bare(name) in WEIGHTS})
        for fields in (item, *inner):
            for name, value in fields.items():
                if value is not None and not (name in _NESTED and isinstance(value, dict)):
                    # A property in Neo4j may share its name with one of the export's own keys.
                    hidden = fields is not item and name in item and "properties" in item
                    text = _text(value, tuples or (lists[0] and sum(lists) > 1))
                    records.set(row, _text(name) + " property" * hidden, text)
    if not records.values:
        raise file.error(f"no {unit} in the JSON has an id or a value")
    return records.table()


def is_lines(file: File) -> bool:
    """Return whether a file is JSON Lines, with one object on each line."""
    named = file.suffix in (".jsonl", ".ndjson") and re.match(rb'\s*\{(?!.*"nodes":)', file.data)
    return bool(named or re.match(rb"\s*\{[^\n]*\}[ \t]*\n\s*\{", file.data))


def _by_pyarrow(file: File, data: bytes, line: int) -> Table | None:
    """Parse a block of flat objects, or return None if pyarrow might change a value."""
    with suppress(pa.ArrowException):
        found = arrow_json.read_json(arrow_stream(data))
        if any(pa.types.is_timestamp(kind) for kind in found.schema.types):  # They were text.
            fields = [(f.name, "string" if "time" in str(f.type) else f.type) for f in found.schema]
            options = arrow_json.ParseOptions(explicit_schema=pa.schema(fields))
            found = arrow_json.read_json(arrow_stream(data), parse_options=options)
        lines: Sequence[int] = range(line, line + data.count(b"\n"))
        if len(found) < len(lines):
            lines = [at for at, text in enumerate(data.split(b"\n"), line) if text.strip()]
        odd = any(pa.types.is_nested(c.type) or inexact(c).any() for c in found.columns)
        if not odd and found.num_columns and len(found) == len(lines):
            table = typed_table(file, found.column_names, found.columns, line)
            return replace(table, place=lambda row: f"line {lines[row]}")
    return None


def read_lines(file: File) -> Iterator[Table]:
    """Yield the rows of JSON Lines, block by block. A new key adds a column at the end."""
    file.typed, line, names, rows = True, 1, list[str](), 0
    for data in chain([file.data], file.rest):
        if not data.isspace():
            if not (table := _by_pyarrow(file, data, line)):
                texts = [x for x in enumerate(data.split(b"\n"), line) if x[1].strip()]
                table = tabulate(file, ((i, parse(file, x, i)) for i, x in texts), "line", False)
            columns, rows = dict(zip(table.names, table.columns, strict=True)), rows + len(table)
            names, nulls = list(dict.fromkeys([*names, *columns])), pa.nulls(len(table))
            yield replace(table, names=names, columns=[columns.get(name, nulls) for name in names])
        line += data.count(b"\n")
    file.count_lines(line - 1, {DATA: rows})
