"""Find the distinct ids in the chunks, and tell each chunk the position of its ids' nodes.

The lists of ids are merged in a tree, whose leaves are the chunks. Each list notes the places of
its ids in the list above it, and the positions come back down by those places.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fastdiv.graph.id_table import IdTable, gathered
from fastdiv.kernels.arrays import Array
from fastdiv.partitioned.runner import Runner, check_clock
from fastdiv.partitioned.scratch import Chunk, Scratch
from fastdiv.reading.files import File
from fastdiv.reading.table import TEXT, Table, flat
from fastdiv.runtime.memory import release_arrow

_FAN_IN = 4  # the lists that one task merges, once the workers have each made one


class Merge(NamedTuple):
    """A list of ids, and the consecutive lists that it is made of."""

    name: str
    below: Sequence["Merge | Chunk"]


def _merge(scratch: Scratch, text: bool, merge: Merge) -> str:
    """Write each id once, as it first appears, with the sum of its degrees and its first file."""
    table, degree, origins = IdTable(text), np.zeros(0, np.int64), []
    for source in merge.below:
        places = []
        for batch in scratch.batches(f"{source.name}.ids"):  # One list may have every node.
            check_clock()
            known, (found,) = len(table.ids), table.add(batch["id"].cast(table.ids.type))
            degree.resize(len(table.ids), refcheck=False)
            degree[found] += np.asarray(batch["degree"])
            origins.append(np.asarray(batch["origin"])[found >= known])
            places.append(found)
        scratch.save(f"{source.name}.places", place=pa.chunked_array(places))
    ids, origin = table.ids, pa.chunked_array(origins)
    del table
    scratch.save_batches(f"{merge.name}.ids", id=ids, degree=degree, origin=origin)
    release_arrow()
    return merge.name


def _hand_down(scratch: Scratch, merge: Merge) -> list[Chunk]:
    """Write the positions of the lists below one. Return its chunks, without the dropped edges."""
    above, chunks = scratch.column(f"{merge.name}.positions"), []
    for source in merge.below:
        check_clock()
        found = gathered(above, scratch.column(f"{source.name}.places"))
        scratch.save(f"{source.name}.positions", position=found)
        if isinstance(source, Chunk):
            chunks.append(source if found.min() >= 0 else _recounted(scratch, source, found))
    return chunks


def _recounted(scratch: Scratch, chunk: Chunk, positions: Array) -> Chunk:
    source, target = (gathered(positions, end) for end in scratch.edges(chunk)[:2])
    kept = (source >= 0) & (target >= 0)
    return chunk._replace(edges=int(kept.sum()), loops=int((kept & (source == target)).sum()))


class NodeNumbers:
    """The two passes over the tree: first `mentioned`, and then `number`."""

    def __init__(self, chunks: list[Chunk], scratch: Scratch, runner: Runner) -> None:
        self._scratch, self._runner = scratch, runner
        self._text = any(chunk.has_text for chunk in chunks)
        self._order: Array | slice = slice(None)  # the rows of `mentioned` in the topmost list
        self._levels: list[list[Merge]] = []
        lists: Sequence[Merge | Chunk] = chunks
        count = min(runner.lanes, len(chunks))
        while count:
            level = len(self._levels)
            cuts = pairwise([i * len(lists) // count for i in range(count + 1)])
            lists = [Merge(f"ids-{level}-{first}", lists[first:last]) for first, last in cuts]
            self._levels.append(lists)
            count = -(-count // _FAN_IN) if count > 1 else 0

    def _remove_below(self, level: list[Merge], suffix: str) -> None:
        self._scratch.remove(f"{source.name}.{suffix}" for merge in level for source in merge.below)

    def mentioned(self, file: File, find: Callable[[int, object], str]) -> tuple[Table, Array]:
        """Return the table of the ids in the edges, and how many edges list each.

        As in `read`, integers rise, and text comes as it first appears. `find` names the place of
        an id, given the number of a file that has it.
        """
        if not self._levels:
            return Table(file, ["id"], [pa.array([], pa.int64())], str), np.empty(0, np.int64)
        for level in self._levels:
            merge = partial(_merge, self._scratch, self._text)
            names = list(self._runner.map(merge, level, "counting nodes"))
            self._remove_below(level, "ids")
        found = self._scratch.table(f"{names[0]}.ids")
        self._scratch.remove([f"{names[0]}.ids"])
        if self._text:
            ids = flat(found["id"].cast(TEXT))
        else:
            self._order = np.argsort(np.asarray(found["id"])).astype(np.int32)
            ids = flat(found["id"].take(self._order))
        degree, origin = (np.asarray(found[name])[self._order] for name in ("degree", "origin"))
        table = Table(file, ["id"], [ids], lambda node: find(origin[node], ids[node].as_py()))
        return table, degree

    def number(self, positions: Array) -> list[Chunk]:
        """Note the position of each mentioned id. The chunks that return count no edge at a -1."""
        chunks, topmost = list[Chunk](), np.empty_like(positions)
        topmost[self._order] = positions
        for level in self._levels[-1:]:
            self._scratch.save(f"{level[0].name}.positions", position=topmost)
        for level in reversed(self._levels):
            for found in self._runner.map(partial(_hand_down, self._scratch), level, "numbering"):
                chunks += found
            self._remove_below(level, "places")
            self._scratch.remove(f"{merge.name}.positions" for merge in level)
        return chunks
