"""Turn an edge list into a folder of parts: stage, number, shuffle, and write the manifest last."""

import gc
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fastdiv.errors import SolverError
from fastdiv.graph import direction
from fastdiv.graph.argument_types import Input
from fastdiv.graph.feeds import is_one_way
from fastdiv.graph.matrices import check_size, clashing, report_merges
from fastdiv.graph.network_data import Stored, check_nominal
from fastdiv.graph.scales import scale_of
from fastdiv.graph.units import common_unit
from fastdiv.kernels.arrays import Array, Floats, Ints
from fastdiv.partitioned import feed_parts, manifest, shuffle, staging
from fastdiv.partitioned.edge_files import EdgeFiles
from fastdiv.partitioned.edges_in_files import InFiles
from fastdiv.partitioned.generations import SCRATCH, Generation
from fastdiv.partitioned.network import PartitionedNetwork, open_listed
from fastdiv.partitioned.node_numbers import NodeNumbers
from fastdiv.partitioned.runner import Runner
from fastdiv.partitioned.scratch import Chunk, Scratch
from fastdiv.partitioned.sources import AnyFiles
from fastdiv.reading.edge_list import EdgeList
from fastdiv.reading.files import File
from fastdiv.reading.folders import FileSystem
from fastdiv.reading.frames import is_table
from fastdiv.reading.listing import Listing
from fastdiv.reading.options import Options
from fastdiv.reading.parts import Part, list_parts
from fastdiv.reading.reader import join_nodes, open_inputs, warn_of_no_edges
from fastdiv.runtime.cores import local_team
from fastdiv.runtime.memory import release_arrow
from fastdiv.storage import attribute_table, network_file
from fastdiv.storage.locations import Location

# By default a graph has about this many parts, so that workers share even a small one. Smaller
# parts are not worth a task, and larger ones would take a worker over a gigabyte to sort.
_USUAL_PARTS, _LEAST_EDGES, _MOST_EDGES = 16, 2**17, 2**22
_FEW_CHUNKS = 8  # With no more, the input is too small to repay a run of the garbage collector.


def _borders(degree: Array, part_size: int | None) -> Ints:
    """Divide the rows into runs of about equal work. A hub's row is never split."""
    work = np.cumsum(degree + 1)
    edges = part_size or min(max(int(work[-1]) // (2 * _USUAL_PARTS), _LEAST_EDGES), _MOST_EDGES)
    part = (work - 1) // (2 * edges)
    return np.concatenate([[0], np.flatnonzero(np.diff(part)) + 1, [work.size]])


class _Staged(NamedTuple):
    """An edge list that has been read and numbered."""

    file: File
    chunks: list[Chunk]
    nodes: Stored
    """The network without its edges."""
    degree: Array
    """How many edges list each node, before any are merged or dropped."""
    directed: bool | None
    """What the list declares of its direction."""


def _place(files: EdgeFiles, parts: list[Part], name: str, origin: int, node: object) -> str:
    """Name the first row that has a node in the input `name`, given a file that mentions it."""
    if not parts:
        return "in an edge"
    place = staging.first_mention(files, parts[origin], node).removeprefix(f"{name}, ")
    return place if len(parts) > 1 else place.rpartition(", ")[2]


def _stage(
    data: Input, options: Options, filesystem: FileSystem, scratch: Scratch, runner: Runner
) -> _Staged:
    """Read the edges into chunks, join their ids to the nodes' values, and number the chunks."""
    edges, table, options = open_inputs(data, options, filesystem)
    if not isinstance(edges, EdgeList):
        raise edges.nodes.file.error("only an edge list can be partitioned; save it as one")
    # A table in memory and a pipe, which has no size, can be read only once and only here.
    parts = [] if is_table(data) else list_parts(data, "edges", filesystem, {})
    parts = parts if len(parts) != 1 or filesystem.size(parts[0].path) else []
    files = EdgeFiles(edges, options, filesystem)
    if len(parts) > 1:
        chunks = staging.stage_files(edges, files, parts, scratch, runner)
    else:
        chunks = staging.stage_stream(edges, scratch, runner)

    place = partial(_place, files, parts, edges.file.name)
    numbers = NodeNumbers(chunks, scratch, runner)
    mentioned, listed = numbers.mentioned(edges.file, place)
    release_arrow()
    no_ends = np.empty(0, np.int32)
    listing = Listing(mentioned, no_ends, no_ends, None, str, declared=False)
    nodes, positions = join_nodes(listing, table, options)
    check_size(nodes.nodes.size)
    if nodes.attributes is not None:  # A column that cannot be saved is refused now, and not last.
        attribute_table.encode(nodes.attributes)
    del table, options
    release_arrow()

    degree = np.zeros(nodes.nodes.size, np.int64)
    degree[positions[positions >= 0]] = listed[positions >= 0]
    numbered = numbers.number(positions)
    if (positions < 0).any():
        dropped = sum(chunk.edges for chunk in chunks) - sum(chunk.edges for chunk in numbered)
        nodes = nodes._replace(notes=[*nodes.notes, f"edges dropped with them: {dropped:,}"])
    return _Staged(edges.file, numbered, nodes, degree, edges.directed)


def _notes(
    chunks: list[Chunk],
    written: list[shuffle.Written],
    options: Options,
    samples: list[direction.Arcs],
    directed: bool | None,
) -> list[str]:
    """Check that every edge has reached both of its rows, and return notes on the merges."""
    loops, zeros = sum(chunk.loops for chunk in chunks), sum(chunk.zeros for chunk in chunks)
    sent = sum(chunk.edges for chunk in chunks) - loops
    if (arrived := sum(each.listed for each in written)) != 2 * sent:
        raise SolverError(f"the shuffle delivered {arrived:,} entries of {2 * sent:,}; try again")
    clashes = sum(each.clashes for each in written) // 2
    cancelled = sum(each.cancelled for each in written) // 2
    pairs = sum(each.part.entries for each in written) // 2 + cancelled
    one_way, weighted = is_one_way(options.feed), any(chunk.has_weights for chunk in chunks)
    if clashes and options.duplicates is None:
        raise clashing(clashes, one_way)
    counts = zeros, loops, sent - pairs, cancelled
    notes = report_merges(options.duplicates, one_way, weighted, *counts)
    shown = direction.may_show(directed, pairs, sent - pairs, clashes)
    return notes + (direction.notes(samples, directed) if shown else [])


def _as_graph(folder: Location, generation: str, written: list[shuffle.Written]) -> InFiles:
    """Return the graph of some parts, whose manifest lacks the nodes and the sums.

    `written` is emptied, to free its arrays.
    """
    filled = [each for each in written if each.part.entries]
    sample = np.concatenate([[], *(each.weight_sample for each in filled)])
    sample = (
        sample[:0] if (sample == 1).all() else np.quantile(sample, shuffle.SAMPLE, method="nearest")
    )
    units = np.array([each.weight_unit for each in filled] or [1.0])
    nothing = manifest.Checked("", 0, 0)
    listed = manifest.Manifest(
        generation=generation,
        nodes=nothing,
        sums=nothing,
        parts=[each.part for each in written],
        diversity=0.0,
        total_weight=float(sum(each.total_weight for each in written)),
        weight_unit=common_unit(units) if units.all() else 0.0,
        weight_sample=sample.tolist(),
    )
    indptr = np.cumsum(np.concatenate([[0], *(each.degree for each in written)]))
    strength = np.concatenate([each.strength for each in written])
    written.clear()
    return InFiles(folder, listed, indptr, strength)


def _write_sums(graph: InFiles, name: str, *more: Floats) -> manifest.Manifest:
    """Write a graph's offsets, strengths and `more` sums. Return its manifest with that file."""
    sums = [
        np.asarray(graph.indptr, "<i8"),
        *(np.asarray(x, "<f8") for x in (graph.strength(), *more)),
    ]
    files = graph.folder / graph.manifest.generation
    written = manifest.write_checked(files, name, *(each.data for each in sums))
    return graph.manifest._replace(sums=written)


def _write_nodes(graph: InFiles, nodes: Stored) -> manifest.Manifest:
    """Write the nodes' values and sums. The two passes for those also check the new parts."""
    if (scale := scale_of(nodes.sides)).is_nominal:
        check_nominal(graph.weight_sample, nodes.max_shift)
    files = graph.folder / graph.manifest.generation
    return _write_sums(graph, "sums.bin", scale.around(graph, nodes.exposure))._replace(
        nodes=manifest.write_checked(files, "nodes.fdv", *network_file.encode(nodes)),
        diversity=scale.index(graph, nodes.exposure),
    )


def _write_files(
    data: Input, options: Options, run: Generation, part_size: int | None, runner: Runner
) -> manifest.Manifest:
    """Write all files of a network but its manifest, and return that."""
    folder, scratch = run.folder, Scratch(run.files / SCRATCH)
    scratch.folder.make_folder()
    with local_team(runner.threads):
        sources = AnyFiles(folder.options)
        data, options = sources.named(data), replace(options, nodes=sources.named(options.nodes))
        file, chunks, nodes, degree, directed = _stage(data, options, sources, scratch, runner)
    borders = _borders(degree, part_size)
    del degree
    if len(chunks) > _FEW_CHUNKS:  # The readers refer to each other, and to the nodes table.
        gc.collect()
    release_arrow()
    weighted = is_one_way(options.feed) or any(chunk.has_weights for chunk in chunks)
    add, edges = options.duplicates == "sum", sum(chunk.edges for chunk in chunks)
    plan = shuffle.Plan(scratch, run.files, borders, add, weighted, options.feed, edges)
    written, samples = shuffle.write_parts(chunks, plan, runner)
    merged = _notes(chunks, written, options, samples, directed)
    if not any(each.part.entries for each in written):
        warn_of_no_edges(file, merged)
    nodes = nodes._replace(notes=[*nodes.notes, *merged])
    feeds = None
    if options.feed is not None:
        written, own = feed_parts.write_scaled(written, plan, runner)
        feeds = _write_sums(_as_graph(folder, run.name, own), "feed-sums.bin")
    scratch.folder.remove()
    graph = _as_graph(folder, run.name, written).using(runner)
    return _write_nodes(graph, nodes)._replace(feeds=feeds)


def write_folder(
    data: Input, options: Options, folder: Location, part_size: int | None, runner: Runner
) -> PartitionedNetwork:
    """Partition an edge list. After a failure, the folder holds what it held before."""
    with Generation(folder) as run:
        listed = _write_files(data, options, run, part_size, runner)
        # Once the manifest is written, another run may replace it and delete these files.
        net = open_listed(folder, listed)
        run.commit(listed)
    return net
