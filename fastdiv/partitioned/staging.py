"""Read an edge list into chunks in the scratch folder.

The input is parsed and checked only once, and a file of any size becomes chunks that fit in memory.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from fastdiv.kernels import team
from fastdiv.kernels.arrays import Array
from fastdiv.partitioned.edge_files import EdgeFiles, total
from fastdiv.partitioned.runner import Runner, check_clock, counter
from fastdiv.partitioned.scratch import Chunk, Scratch
from fastdiv.reading.edge_list import EdgeBatch, EdgeList, Tally
from fastdiv.reading.ids import Numbering, is_text, join_ends
from fastdiv.reading.parts import Part
from fastdiv.reading.table import as_text, is_among
from fastdiv.runtime.memory import release_arrow

CHUNK_EDGES = 2**22  # A worker takes under 100 bytes for each. Fewer make the shuffle slower.


def _degrees(count: int, end: Array) -> Array:
    np.add.at(degree := np.zeros(count, np.int32), end, np.int32(1))
    return degree


def _write_chunk(scratch: Scratch, name: str, origin: int, batches: list[EdgeBatch]) -> Chunk:
    ends = [batch.source for batch in batches] + [batch.target for batch in batches]
    weights = [batch.weights for batch in batches if batch.weights is not None]
    batches.clear()
    ids, source, target = join_ends(ends, by_row=True, rising=False)
    columns: dict[str, Array] = {"source": source, "target": target}
    listed = source.size
    if weights:
        columns["weight"] = weight = np.concatenate(weights)
        columns = columns if weight.all() else {k: v[weight != 0] for k, v in columns.items()}
    source, target = columns["source"], columns["target"]
    counting = [partial(_degrees, len(ids), end) for end in (source, target)]
    degree = np.add(*team.each(counting, 2 * source.size))
    scratch.save(f"{name}.edges", **columns)
    origins = np.full(len(ids), origin, np.int32)
    scratch.save_batches(f"{name}.ids", id=ids, degree=degree, origin=origins)
    release_arrow()
    loops = int(np.count_nonzero(source == target))
    return Chunk(name, source.size, loops, listed - source.size, is_text(ids), bool(weights))


def _write_chunks(
    scratch: Scratch, origin: int, batches: Iterable[EdgeBatch], numbering: Numbering
) -> Iterator[Chunk]:
    """Write the batches of the input file `origin`. The numbering stays about a chunk's size."""
    held, number = list[EdgeBatch](), 0
    for batch in chain(batches, [None]):
        check_clock()
        held += [batch] if batch and len(batch.source) else []
        if held and (batch is None or sum(len(each.source) for each in held) >= CHUNK_EDGES):
            if 2 * numbering.hashed() > CHUNK_EDGES:
                numbering.clear()
            yield _write_chunk(scratch, f"{origin}-{number}", origin, held)
            number += 1


def _stage_file(
    files: EdgeFiles, scratch: Scratch, numbered: tuple[int, Part]
) -> tuple[list[Chunk], Tally]:
    (number, part), tally, numbering = numbered, Tally(), files.numbering()
    batches = files.read(part, tally, numbering)
    return list(_write_chunks(scratch, number, batches, numbering)), tally


def stage_files(
    edges: EdgeList, files: EdgeFiles, parts: list[Part], scratch: Scratch, runner: Runner
) -> list[Chunk]:
    """Write the chunks of an edge list in several files, each of which one worker reads."""
    chunks, tallies, work = [], [], partial(_stage_file, files, scratch)
    for written, tally in runner.map(work, list(enumerate(parts)), "reading"):
        chunks += written
        tallies.append(tally)
    edges.report(total(tallies))
    return chunks


def stage_stream(edges: EdgeList, scratch: Scratch, runner: Runner) -> list[Chunk]:
    """Write the chunks of one file or of a table in memory, which only this process can read."""
    chunks, tally, numbering = [], Tally(), edges.numbering()
    batches = edges.edges_in(edges.batches, tally, numbering)
    with counter("reading", None, runner.progress) as tick:
        for chunk in _write_chunks(scratch, 0, batches, numbering):
            chunks.append(chunk)
            tick(1)
    edges.report(tally)
    return chunks


def first_mention(files: EdgeFiles, part: Part, node: object) -> str:
    """Read a file again, and return the place of its first edge at a node."""
    for batch in files.read(part, Tally(), numbering := files.numbering()):
        numbering.clear()  # It need not keep the ids of earlier batches.
        source, target = (is_among(as_text(ends), [str(node)]) for ends in batch[:2])
        if (source | target).any():
            return batch.where(int((source | target).argmax()))
    return part.path
