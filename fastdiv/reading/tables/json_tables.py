"""Read JSON and JSON Lines into tables."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.graph.spelling import WEIGHTS, bare
from fastdiv.reading.files import DATA, File
from fastdiv.reading.tables.frames import composed, typed_table
from fastdiv.reading.tables.records import Records
from fastdiv.reading.tables.table import Table, arrow_stream

Json: TypeAlias = Any  # what `parse` returns: dicts, lists, text, booleans and None
GAP = rb"(?>\s|(?:[#%]|//)[^\n]*+|/\*(?s:.*?)\*/)*+"  # Comments must not hide that it is JSON.
SIGNATURE = re.compile(rb'%s(?:\{%s["}]|\[%s[\[{])' % (GAP, GAP, GAP))

_LINES = re.compile(rb"\s*\{[^\n]*\}[ \t]*\n\s*\{")
_NESTED = ("data", "attributes", "metadata", "properties")  # where tools keep the attributes


def parse(file: File, text: bytes | None = None, line: int = 0) -> Json:
    """Parse the file, or the `text` of one `line`. Numbers stay text, so long ids stay exact."""

    def distinct(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
        found: dict[str, Json] = {}
        for key, value in pairs:
            if found.setdefault(key, value) != value:
                raise file.error(f"the JSON gives {key[:40]!r} two values; keep one", line)
        return found

    file.typed, text = True, text or file.whole()
    try:
        return json.loads(
            text, parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=distinct
        )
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
    return composed(str(value)) or ""


def _weights_in(fields: dict[str, Json]) -> dict[str, Json]:
    """Return the weights among the fields of an inner object, unless that object is a node."""
    is_node = "id" in fields or "name" in fields
    return {key: value for key, value in fields.items() if bare(key) in WEIGHTS and not is_node}


def tabulate(
    file: File, items: Iterable[tuple[int, dict[str, Json]]], unit: str, tuples: bool = True
) -> Table:
    """Make a table with a row for each numbered object. `unit` is what messages call one.

    A list is one id if `tuples` is set or an object begins with one of two lists, else several.
    """
    records = Records(file, (), unit)
    for number, item in items:
        row, first = records.add(number), next(iter(item.values()), None)
        pair = isinstance(first, list) and sum(type(value) is list for value in item.values()) > 1
        inner = [item[key] for key in _NESTED if isinstance(item.get(key), dict)]
        others = (v for k, v in item.items() if k not in _NESTED and isinstance(v, dict))
        inner += [] if "weight" in item else map(_weights_in, others)
        for fields in (item, *inner):
            for name, value in fields.items():
                if value is not None and not (name in _NESTED and isinstance(value, dict)):
                    # A property in Neo4j may share its name with one of the export's own keys.
                    hidden = fields is not item and name in item and "properties" in item
                    title = _text(name) + " property" * hidden
                    records.set(row, title, _text(value, tuples or pair))
    if not records.values:
        raise file.error(f"no {unit} in the JSON has an id or a value")
    return records.table()


def is_lines(file: File) -> bool:
    """Return whether a file is JSON Lines, with one object on each line."""
    named = file.suffix in (".jsonl", ".ndjson") and re.match(rb'\s*\{(?!.*"nodes":)', file.data)
    return bool(named or _LINES.match(file.data))


def _by_pyarrow(file: File, data: bytes, line: int) -> Table | None:
    """Parse a block of flat objects, or return None if pyarrow might change a value."""
    from pyarrow import json as arrow_json

    with suppress(pa.ArrowException):
        found = arrow_json.read_json(arrow_stream(data))
        if any(pa.types.is_timestamp(kind) for kind in found.schema.types):  # They were text.
            fields = [(f.name, "string" if "time" in str(f.type) else f.type) for f in found.schema]
            options = arrow_json.ParseOptions(explicit_schema=pa.schema(fields))
            found = arrow_json.read_json(arrow_stream(data), parse_options=options)
        floats = (column for column in found.columns if column.type == pa.float64())
        exact = all((pc.max(pc.abs(column)).as_py() or 0) < 2**53 for column in floats)
        nested = any(pa.types.is_nested(kind) for kind in found.schema.types)
        if exact and not nested and found.num_columns and len(found) == data.count(b"\n"):
            return typed_table(file, found.column_names, found.columns, line, "line")
    return None


def _objects(file: File, data: bytes, first: int) -> Iterator[tuple[int, dict[str, Json]]]:
    for line, text in enumerate(data.split(b"\n"), first):
        if text.strip():
            if not isinstance(item := parse(file, text, line), dict):
                raise file.error("each line of JSON Lines must be an object", line)
            yield line, item


def read_lines(file: File) -> Iterator[Table]:
    """Yield the rows of JSON Lines, block by block. A new key adds a column at the end."""
    file.typed, line, names, rows = True, 1, list[str](), 0
    for data in chain([file.data], file.rest):
        if not data.isspace():
            table = _by_pyarrow(file, data, line)
            table = table or tabulate(file, _objects(file, data, line), "line", tuples=False)
            columns = dict(zip(table.names, table.columns, strict=True))
            names, nulls = list(dict.fromkeys([*names, *columns])), pa.nulls(len(table))
            yield replace(table, names=names, columns=[columns.get(name, nulls) for name in names])
            rows += len(table)
        line += data.count(b"\n")
    file.count_lines(line - 1, {DATA: rows})
