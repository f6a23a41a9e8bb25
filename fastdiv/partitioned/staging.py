"""Read an edge list into chunks in a scratch folder, and number the nodes that they mention.

The input is parsed and checked only once, and a file of any size becomes chunks that fit in memory.
A chunk has its distinct ids in one file, and its edges, as places among those ids, in another.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from fastdiv.errors import InputError, collected_warnings, warn
from fastdiv.io.containers.parts import Part
from fastdiv.io.edge_files import EdgeFiles
from fastdiv.io.files import File
from fastdiv.io.shapes.edge_list import EdgeBatch, EdgeList, Tally
from fastdiv.io.tables.ids import is_text, number_ends
from fastdiv.io.tables.table import Column, Table, as_text, flat, is_among
from fastdiv.kernels.arrays import Array, Floats
from fastdiv.partitioned.runner import Runner, counter
from fastdiv.storage.locations import Location

CHUNK_EDGES = 2**22  # A worker takes about 100 bytes for each. Fewer make the shuffle slower.
_MOST_WARNINGS = 8  # Thousands of files may each give the same warning.
_SALTS = 5  # Even among two billion ids, one salt in nine gives two of them the same hash.


class Chunk(NamedTuple):
    """Some edges in the scratch folder."""

    name: str
    origin: int  # the number of the file that they came from
    edges: int
    zeros: int  # the pairs of weight 0, which are not among its edges
    has_text: bool


def _save(file: Location, **columns: Column | Array) -> None:
    table = pa.table(columns)
    with file.open("wb") as stream, pa.ipc.new_stream(stream, table.schema) as writer:
        writer.write_table(table)


def _restore(file: Location) -> pa.Table:
    return pa.ipc.open_stream(file.read()).read_all()


def _write_chunk(scratch: Location, name: str, origin: int, batches: list[EdgeBatch]) -> Chunk:
    ends = [batch.source for batch in batches] + [batch.target for batch in batches]
    weights = [batch.weights for batch in batches if batch.weights is not None]
    batches.clear()
    has_text = any(map(is_text, ends))
    ids, source, target = number_ends(ends, ordered=has_text)
    columns, listed = {"source": source, "target": target}, source.size
    if weights:
        columns["weight"] = weight = np.concatenate(weights)
        columns = columns if weight.all() else {k: v[weight != 0] for k, v in columns.items()}
    source, target = columns["source"], columns["target"]
    degree = np.bincount(source, minlength=len(ids)) + np.bincount(target, minlength=len(ids))
    _save(scratch / f"{name}.edges", **columns)
    _save(scratch / f"{name}.ids", id=ids, degree=degree.astype(np.int32))
    return Chunk(name, origin, source.size, listed - source.size, has_text)


def _write_chunks(scratch: Location, origin: int, batches: Iterable[EdgeBatch]) -> Iterator[Chunk]:
    held, number = list[EdgeBatch](), 0
    for batch in chain(batches, [None]):
        held += [batch] if batch and len(batch.source) else []
        if held and (batch is None or sum(len(each.source) for each in held) >= CHUNK_EDGES):
            yield _write_chunk(scratch, f"{origin}-{number}", origin, held)
            number += 1


def _stage_file(
    files: EdgeFiles, scratch: Location, numbered: tuple[int, Part]
) -> tuple[list[Chunk], Tally, list[str]]:
    (number, part), tally = numbered, Tally()
    with collected_warnings() as warnings:
        return list(_write_chunks(scratch, number, files.read(part, tally))), tally, warnings


def stage_files(
    edges: EdgeList, files: EdgeFiles, parts: list[Part], scratch: Location, runner: Runner
) -> list[Chunk]:
    """Write the chunks of an edge list in several files, each of which one worker reads."""
    chunks, total, warnings = [], Tally(), dict[str, None]()
    work = partial(_stage_file, files, scratch)
    for written, tally, messages in runner.map(work, list(enumerate(parts)), "reading"):
        chunks += written
        total, warnings = total + tally, warnings | dict.fromkeys(messages)
    for message in list(warnings)[:_MOST_WARNINGS]:
        warn(message)
    edges.report(total)
    return chunks


def stage_stream(edges: EdgeList, scratch: Location, runner: Runner) -> list[Chunk]:
    """Write the chunks of one file or of a table in memory, which only this process can read."""
    chunks = []
    with counter("reading", None, runner.progress) as tick:
        for chunk in _write_chunks(scratch, 0, edges):
            chunks.append(chunk)
            tick(1)
    return chunks


def _ids_of(scratch: Location, chunk: Chunk, textual: bool) -> pa.Table:
    table = _restore(scratch / f"{chunk.name}.ids")
    return table.set_column(0, "id", table["id"].cast(pa.string() if textual else pa.int64()))


def _merged(tables: Iterable[pa.Table]) -> pa.Table:
    """Return each id once, with the sum of its degrees and its first mention.

    Tables wait until they are as long as the merged one, which keeps the work linear.
    """
    held: list[pa.Table] = []
    for table in chain(tables, [None]):
        held += [] if table is None else [table]
        if len(held) > 1 and (table is None or sum(map(len, held[1:])) >= len(held[0])):
            grouped = pa.concat_tables(held).group_by("id", use_threads=False)
            merged = grouped.aggregate([("degree", "sum"), ("first", "min")])
            merged = merged.select(["id", "degree_sum", "first_min"])
            held = [merged.rename_columns(["id", "degree", "first"])]
    return held[0]


def _count_ids(scratch: Location, textual: bool, chunks: Sequence[tuple[int, Chunk]]) -> pa.Table:
    def table(number: int, chunk: Chunk) -> pa.Table:
        found = _ids_of(scratch, chunk, textual)
        first = np.arange(len(found)) + (number << 32)
        return pa.table(
            {"id": found["id"], "degree": found["degree"].cast(pa.int64()), "first": first}
        )

    return _merged(table(*numbered) for numbered in chunks)


def mentioned_nodes(
    file: File,
    chunks: list[Chunk],
    scratch: Location,
    runner: Runner,
    find: Callable[[int, object], str],
) -> tuple[Table, Array]:
    """Return the table of the ids in the edges, and how many edges list each.

    As in `read`, integers rise, and text comes as it first appears. `find` names the place of an
    id, given the number of a file that has it.
    """
    if not chunks:
        return Table(file, ["id"], [pa.array([], pa.int64())], str), np.empty(0, np.int64)
    textual, numbered = any(chunk.has_text for chunk in chunks), list(enumerate(chunks))
    shares = [numbered[i :: runner.lanes] for i in range(min(runner.lanes, len(chunks)))]
    found = _merged(runner.map(partial(_count_ids, scratch, textual), shares, "counting nodes"))
    found = found.sort_by("first" if textual else "id")
    ids, first = flat(found["id"]), np.asarray(found["first"])

    def place(node: int) -> str:
        return find(chunks[first[node] >> 32].origin, ids[node].as_py())

    return Table(file, ["id"], [ids], place), np.asarray(found["degree"])


def first_mention(files: EdgeFiles, part: Part, node: object) -> str:
    """Read a file again, and return the place of its first edge at a node."""
    with collected_warnings():
        for batch in files.read(part, Tally()):
            source, target = (is_among(as_text(ends), [str(node)]) for ends in batch[:2])
            if (source | target).any():
                return batch.where(int((source | target).argmax()))
    return part.path


def _keys(ids: Column, salt: int) -> Array:
    """Return integers as they are, and text as 64-bit hashes, which take far less memory."""
    if not is_text(ids):
        return np.asarray(ids)
    texts = (np.asarray(ids[i : i + 2**18], object) for i in range(0, len(ids), 2**18))
    return np.concatenate(
        [pd.util.hash_array(t, hash_key=f"{salt:16}", categorize=False) for t in texts]
    )


class _Numbering:
    """Looks up the position of each id that the edges mention."""

    def __init__(self, keys: Array, positions: Array, salt: int | None, scratch: Location) -> None:
        self.index, self._arguments = pd.Index(keys), (keys, positions, salt, scratch)
        if self.index.is_unique:
            self.index.get_indexer(keys[:1])  # This builds the table before threads share it.

    def __reduce__(self) -> tuple[object, ...]:
        return _Numbering, self._arguments

    def __call__(self, chunk: Chunk) -> int:
        """Write the positions of a chunk's ids. Return how many of its edges lose an end."""
        _, positions, salt, scratch = self._arguments
        ids = _ids_of(scratch, chunk, salt is not None)["id"]
        found = positions[self.index.get_indexer(_keys(ids, salt or 0))]
        _save(scratch / f"{chunk.name}.positions", position=found)
        if (found >= 0).all():
            return 0
        ends = found[read_edges(scratch, chunk)[0]].reshape(2, -1)
        return int(np.count_nonzero((ends < 0).any(axis=0)))


def number_chunks(
    ids: Column, positions: Array, chunks: list[Chunk], scratch: Location, runner: Runner
) -> int:
    """Note the position of each chunk's ids, and return how many edges have an end of -1."""
    for salt in range(_SALTS):
        numbering = _Numbering(_keys(ids, salt), positions, salt if is_text(ids) else None, scratch)
        if numbering.index.is_unique:
            return sum(runner.map(numbering, chunks, "numbering"))
    raise InputError("the node ids cannot be told apart by their hashes; replace them by integers")


def read_edges(scratch: Location, chunk: Chunk) -> tuple[Array, Floats]:
    """Return a chunk's sources followed by its targets, and its weights if it has any."""
    table = _restore(scratch / f"{chunk.name}.edges")
    ends = np.concatenate([np.asarray(table["source"]), np.asarray(table["target"])])
    return ends, np.array(table["weight"]) if "weight" in table.column_names else np.empty(0)


def read_positions(scratch: Location, chunk: Chunk) -> Array:
    return np.array(_restore(scratch / f"{chunk.name}.positions")["position"])
