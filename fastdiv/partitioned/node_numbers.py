"""Find the distinct ids in the chunks, and tell each chunk the position of its ids' nodes."""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fastdiv.errors import InputError
from fastdiv.io.files import File
from fastdiv.io.tables.ids import is_text
from fastdiv.io.tables.table import Column, Table, flat
from fastdiv.kernels.arrays import Array
from fastdiv.partitioned.runner import Runner, check_clock
from fastdiv.partitioned.scratch import Chunk, Scratch

_BUCKET_IDS, _MOST_BUCKETS = 2**17, 256  # The hash table of such a bucket stays in the cache.
_FAN_IN = 4  # the tables that one task merges, once the workers have each made one
_SALTS = 9  # Even among two billion ids, only one salt in nine gives two of them the same hash.
_BLOCK = 2**18  # Text becomes Python objects in blocks of this many ids.


def _keys(ids: Column, salt: int) -> Array:
    """Return integers as they are, and text as 64-bit hashes, which take far less memory."""
    if not is_text(ids):
        return np.asarray(ids)
    hashed = partial(pd.util.hash_array, hash_key=f"{salt:16}", categorize=False)
    blocks = (np.asarray(ids[i : i + _BLOCK], object) for i in range(0, len(ids), _BLOCK))
    return np.concatenate([np.empty(0, np.uint64), *map(hashed, blocks)])


def _merged(tables: list[pa.Table]) -> pa.Table:
    """Return each id once, with the sum of its degrees and its first mention."""
    grouped = pa.concat_tables(tables).group_by("id", use_threads=False)
    merged = grouped.aggregate([("degree", "sum"), ("first", "min")])
    return merged.select(["id", "degree_sum", "first_min"]).rename_columns(tables[0].column_names)


@dataclass(frozen=True)
class _Counter:
    """Merges files of ids into one. It divides the ids into buckets, and merges each apart."""

    scratch: Scratch
    kind: pa.DataType
    buckets: int

    def _tables(self, source: str | tuple[int, Chunk]) -> Iterator[pa.Table]:
        """Yield the ids of a numbered chunk, or of an earlier task's file."""
        if isinstance(source, str):
            yield from self.scratch.pieces(source)
            return
        table = self.scratch.ids(source[1], self.kind)
        first = np.arange(len(table)) + (source[0] << 32)
        yield pa.table(
            {"id": table["id"], "degree": table["degree"].cast(pa.int64()), "first": first}
        )

    def __call__(self, task: tuple[str, Sequence[str | tuple[int, Chunk]]]) -> str:
        held: list[list[pa.Table]] = [[] for _ in range(self.buckets)]
        for table in (table for source in task[1] for table in self._tables(source)):
            check_clock()
            bucket = (pd.util.hash_array(_keys(table["id"], 0)) % self.buckets).astype(np.uint8)
            order = np.argsort(bucket, kind="stable")
            borders = np.cumsum(np.bincount(bucket, minlength=self.buckets))
            for own, rows in zip(held, np.split(order, borders[:-1]), strict=True):
                own += [table.take(rows)] if rows.size else []
                # New tables wait until they are half as long as the merged one, so work is linear.
                if len(own) > 1 and 2 * sum(map(len, own[1:])) >= len(own[0]):
                    own[:] = [_merged(own)]
        self.scratch.save(task[0], (_merged(own) for own in _drained(held) if own))
        pa.default_memory_pool().release_unused()
        return task[0]


def _drained(lists: list[list[pa.Table]]) -> Iterator[list[pa.Table]]:
    while lists:
        yield lists.pop()


def mentioned_nodes(
    file: File,
    chunks: list[Chunk],
    scratch: Scratch,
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
    buckets = min(sum(chunk.ids for chunk in chunks) // _BUCKET_IDS + 1, _MOST_BUCKETS)
    counter = _Counter(scratch, pa.string() if textual else pa.int64(), buckets)
    lanes = min(runner.lanes, len(chunks))
    shares = [(f"ids-{lane}", numbered[lane::lanes]) for lane in range(lanes)]
    names = list(runner.map(counter, shares, "counting nodes"))
    while len(names) > 1:
        groups = [(f"{names[i]}+", names[i : i + _FAN_IN]) for i in range(0, len(names), _FAN_IN)]
        merged = list(runner.map(counter, groups, "counting nodes"))
        scratch.remove(names)
        names = merged
    found = pa.concat_tables(scratch.pieces(names[0]))
    scratch.remove(names)
    order = pc.sort_indices(found["first" if textual else "id"])
    ids, degree = flat(found["id"].take(order)), np.asarray(found["degree"].take(order))
    origin = np.array([chunk.origin for chunk in chunks], np.int32)[
        np.asarray(found["first"].take(order)) >> 32
    ]
    return Table(file, ["id"], [ids], lambda node: find(origin[node], ids[node].as_py())), degree


class _Numbering:
    """Looks up the position of each id that the edges mention. `salt` is None for integers."""

    def __init__(self, keys: Array, positions: Array, salt: int | None, scratch: Scratch) -> None:
        self._arguments, self._lock = (keys, positions, salt, scratch), threading.Lock()
        self._index = pd.Index(keys, copy=False)

    def __reduce__(self) -> tuple[object, ...]:
        return _Numbering, self._arguments

    def __call__(self, chunk: Chunk) -> Chunk:
        """Write the positions of a chunk's ids, and count its edges again without the dropped."""
        keys, positions, salt, scratch = self._arguments
        with self._lock:  # The first look-up builds the hash table, which threads then share.
            self._index.get_indexer(keys[:1])
        ids = scratch.ids(chunk, pa.int64() if salt is None else pa.string())["id"]
        found = positions[self._index.get_indexer(_keys(ids, salt or 0))]
        scratch.save(f"{chunk.name}.positions", [pa.table({"position": found})])
        if (found >= 0).all():
            return chunk
        source, target = found[scratch.edges(chunk)[0]].reshape(2, -1)
        kept = (source >= 0) & (target >= 0)
        return chunk._replace(edges=int(kept.sum()), loops=int((kept & (source == target)).sum()))


def number_chunks(
    ids: Column, positions: Array, chunks: list[Chunk], scratch: Scratch, runner: Runner
) -> list[Chunk]:
    """Note the position of each chunk's ids. The chunks that return count no edge at a -1."""
    for salt in range(_SALTS) if is_text(ids) else [None]:
        keys = _keys(ids, salt or 0)
        if salt is None or pd.Index(keys, copy=False).is_unique:
            numbering = _Numbering(keys, positions, salt, scratch)
            numbered = list(runner.map(numbering, chunks, "numbering"))
            scratch.remove(f"{chunk.name}.ids" for chunk in chunks)
            return numbered
    raise InputError("the node ids cannot be told apart by their hashes; replace them by integers")
