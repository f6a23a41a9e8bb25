"""Read an edge list into chunks in the scratch folder.

The input is parsed and checked only once, and a file of any size becomes chunks that fit in memory.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa

from fastdiv.errors import collected_warnings, warn
from fastdiv.io.containers.table_files import Part
from fastdiv.io.edge_files import EdgeFiles
from fastdiv.io.shapes.edge_list import EdgeBatch, EdgeList, Tally
from fastdiv.io.tables.ids import is_text, number_ends
from fastdiv.io.tables.table import as_text, is_among
from fastdiv.partitioned.runner import Runner, check_clock, counter
from fastdiv.partitioned.scratch import Chunk, Scratch

CHUNK_EDGES = 2**22  # A worker takes about 100 bytes for each. Fewer make the shuffle slower.
_MOST_WARNINGS = 8  # Thousands of files may each give the same warning.


def _write_chunk(scratch: Scratch, name: str, origin: int, batches: list[EdgeBatch]) -> Chunk:
    ends = [batch.source for batch in batches] + [batch.target for batch in batches]
    weights = [batch.weights for batch in batches if batch.weights is not None]
    batches.clear()
    has_text = any(map(is_text, ends))
    if has_text:
        ids, source, target = number_ends(ends, ordered=True)
    else:  # The hash table of pandas takes a third of the memory of Arrow's.
        codes, ids = pd.factorize(np.concatenate(ends, dtype=np.int64))
        source, target = np.split(codes.astype(np.int32), 2)
        del codes
    del ends
    columns, listed = {"source": source, "target": target}, source.size
    if weights:
        columns["weight"] = weight = np.concatenate(weights)
        columns = columns if weight.all() else {k: v[weight != 0] for k, v in columns.items()}
    source, target = columns["source"], columns["target"]
    degree = np.bincount(source, minlength=len(ids)) + np.bincount(target, minlength=len(ids))
    scratch.save(f"{name}.edges", [pa.table(columns)])
    scratch.save(f"{name}.ids", [pa.table({"id": ids, "degree": degree.astype(np.int32)})])
    pa.default_memory_pool().release_unused()  # Arrow keeps freed memory from NumPy.
    loops = int(np.count_nonzero(source == target))
    return Chunk(name, origin, len(ids), source.size, loops, listed - source.size, has_text)


def _write_chunks(scratch: Scratch, origin: int, batches: Iterable[EdgeBatch]) -> Iterator[Chunk]:
    held, number = list[EdgeBatch](), 0
    for batch in chain(batches, [None]):
        check_clock()
        held += [batch] if batch and len(batch.source) else []
        if held and (batch is None or sum(len(each.source) for each in held) >= CHUNK_EDGES):
            yield _write_chunk(scratch, f"{origin}-{number}", origin, held)
            number += 1


def _stage_file(
    files: EdgeFiles, scratch: Scratch, numbered: tuple[int, Part]
) -> tuple[list[Chunk], Tally, list[str]]:
    (number, part), tally = numbered, Tally()
    with collected_warnings() as warnings:
        return list(_write_chunks(scratch, number, files.read(part, tally))), tally, warnings


def stage_files(
    edges: EdgeList, files: EdgeFiles, parts: list[Part], scratch: Scratch, runner: Runner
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


def stage_stream(edges: EdgeList, scratch: Scratch, runner: Runner) -> list[Chunk]:
    """Write the chunks of one file or of a table in memory, which only this process can read."""
    chunks = []
    with counter("reading", None, runner.progress) as tick:
        for chunk in _write_chunks(scratch, 0, edges):
            chunks.append(chunk)
            tick(1)
    return chunks


def first_mention(files: EdgeFiles, part: Part, node: object) -> str:
    """Read a file again, and return the place of its first edge at a node."""
    with collected_warnings():
        for batch in files.read(part, Tally()):
            source, target = (is_among(as_text(ends), [str(node)]) for ends in batch[:2])
            if (source | target).any():
                return batch.where(int((source | target).argmax()))
    return part.path
