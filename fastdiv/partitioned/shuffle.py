"""Send each entry to the part that holds its row, through the scratch folder, and write the parts.

A task sorts a few million entries into piles, each for a range of parts, and writes them as one
file. A pile is then one run in each such file. With more than MOST_PILES parts, the piles are split
again, so that no run is too short to be worth a request. No task needs another worker's memory or
disk, and any can be run again.

Where only one end of an edge reads the other, every entry has a weight, and the entry in the row of
the end that is read has it negated. Feeds have no negative weights, so the sign is free for that.
"""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastdiv.graph import direction, feeds
from fastdiv.graph.id_table import gathered
from fastdiv.graph.matrices import check_weights, without_zeros
from fastdiv.graph.passes import EdgesInMemory
from fastdiv.kernels import build, csr
from fastdiv.kernels.arrays import Array, Floats, Ints, frozen
from fastdiv.partitioned import part_file
from fastdiv.partitioned.manifest import Part
from fastdiv.partitioned.runner import Runner
from fastdiv.partitioned.scratch import Chunk, Run, Scratch
from fastdiv.storage.locations import Location

MOST_PILES = 1024  # A task's runs then have about 64 kB each.
TASK_ENTRIES = 2**23  # about as many as a chunk has

SAMPLE = np.linspace(0, 1, 33)
"""The quantiles that stand for the weights."""

_SAMPLED = 10_000  # This many weights of a part give its quantiles well enough.


class Plan(NamedTuple):
    """What every task of the shuffle must know."""

    scratch: Scratch
    folder: Location
    borders: Ints
    """The first node of each part, and then the number of nodes."""
    add: bool
    """Whether the weights of a repeated pair add up. Otherwise the largest is kept."""
    weighted: bool
    """Whether the entries carry weights."""
    feed: str | None
    """If set, the merged parts go to the scratch folder, from which `feed_parts` takes them."""
    edges: int
    """The number of edges in all chunks."""


class Written(NamedTuple):
    """A part that has been written, with what the manifest and the notes need to know of it."""

    part: Part
    degree: Array
    strength: Floats  # the weight that each row reads
    total_weight: float
    weight_unit: float
    weight_sample: Floats
    listed: int = 0  # its entries before repeats were merged
    clashes: int = 0  # the merges of two different weights
    cancelled: int = 0  # the entries whose weights added up to 0


class _Pile(NamedTuple):
    """The entries of some parts, in the order of the input.

    Repeats therefore add up alike in both of their rows, and with any number of workers.
    """

    parts: range
    names: Sequence[str]
    starts: Ints  # where it begins in each of those files
    stops: Ints

    def runs(self) -> list[Run]:
        spans = zip(self.names, self.starts.tolist(), self.stops.tolist(), strict=True)
        return [Run(name, start, stop - start) for name, start, stop in spans if stop > start]


class _Split(NamedTuple):
    """A task that sorts a chunk, or runs of a pile, into the piles between the parts `cuts`."""

    name: str
    cuts: Ints
    source: Chunk | list[Run]


def _cuts(parts: range) -> Ints:
    """Divide some parts into as few ranges as still lead to single parts in the fewest rounds."""
    rounds = 1
    while MOST_PILES**rounds < len(parts):
        rounds += 1
    count = min(math.ceil(len(parts) ** (1 / rounds)), len(parts), MOST_PILES)
    return parts.start + np.arange(count + 1) * len(parts) // count


def _joined(plan: Plan, runs: list[Run]) -> tuple[Array, Array, Floats]:
    """Return the rows, the columns and the weights in some runs."""
    entries = plan.scratch.rows(runs, 4 if plan.weighted else 2)
    weights = entries[:, 2:].flatten().view(np.float64)
    return frozen(entries[:, 0].copy()), frozen(entries[:, 1].copy()), frozen(weights)


def _signed(source: Array, target: Array, weights: Floats, feed: str | None) -> list[Array]:
    """Return the rows, the columns and the weights of both entries of edges that one end reads."""
    weights = weights if weights.size else np.ones(source.size)
    signs = (weights, -weights) if feed == "source" else (-weights, weights)
    return [np.concatenate(pair) for pair in ((source, target), (target, source), signs)]


def _split(plan: Plan, task: _Split) -> tuple[Ints, list[direction.Arcs]]:
    """Write the entries of a task pile by pile, and return where the piles begin and end.

    A chunk whose direction is dropped also gives a sample, which may show that it had one.
    """

    def pile_of(rows: Array) -> Array:
        return np.searchsorted(plan.borders[task.cuts[1:-1]], rows, "right").astype(np.int16)

    samples = []
    if isinstance(task.source, Chunk):
        *ends, weights = plan.scratch.edges(task.source)
        position = plan.scratch.column(f"{task.source.name}.positions")
        piles = np.stack([*map(partial(gathered, pile_of(position)), ends)])
        rows, columns = (gathered(position, end) for end in ends)
        if plan.feed is None:
            samples.append(direction.sample(rows, columns, weights, plan.edges))
        elif feeds.is_one_way(plan.feed):
            rows, columns, weights = _signed(rows, columns, weights, plan.feed)
            piles = piles.reshape(1, -1)
    else:
        rows, columns, weights = _joined(plan, task.source)
        piles = pile_of(rows)[None]
    given = frozen(rows), frozen(columns), frozen(weights.view(np.int32)), piles
    starts = np.zeros(task.cuts.size, np.int64)
    build.group_entries(*given, starts[1:], np.empty((0, 0), np.int32))
    entries = np.empty((np.cumsum(starts, out=starts)[-1], 4 if plan.weighted else 2), np.int32)
    build.group_entries(*given, starts.copy(), entries)
    plan.scratch.save_rows(task.name, entries)
    return starts, samples


def _split_piles(
    plan: Plan, runner: Runner, groups: list[list[_Split]]
) -> tuple[list[_Pile], list[direction.Arcs]]:
    """Run groups of tasks that have the same cuts. Return each group's piles, and the samples."""
    tasks, piles = [task for group in groups for task in group], []
    results = list(runner.map(partial(_split, plan), tasks, "shuffling"))
    found = (starts for starts, _ in results)
    for group in groups:
        starts, names = np.array([next(found) for _ in group]), [task.name for task in group]
        for i, parts in enumerate(pairwise(group[0].cuts.tolist())):
            piles.append(_Pile(range(*parts), names, starts[:, i], starts[:, i + 1]))
    return piles, [sample for _, samples in results for sample in samples]


def _further_splits(pile: _Pile, depth: int) -> list[_Split]:
    """Return the tasks that split a pile, of which there is at least one."""
    bundles, size = [list[Run]()], 0
    for run in pile.runs():
        if size >= TASK_ENTRIES:
            bundles.append([])
            size = 0
        bundles[-1].append(run)
        size += run.size
    name, cuts = f"pile-{depth}-{pile.parts.start}", _cuts(pile.parts)
    return [_Split(f"{name}-{i}.entries", cuts, runs) for i, runs in enumerate(bundles)]


def _write(plan: Plan, pile: _Pile) -> Written:
    """Sort a part's entries, merge the repeated ones, and write it."""
    rows, columns, weights = _joined(plan, pile.runs())
    if plan.add and not plan.weighted:
        weights = frozen(np.ones(rows.size))
    number = pile.parts.start
    first, last, nodes = plan.borders[[number, number + 1, -1]].tolist()
    if tagged := feeds.is_one_way(plan.feed):  # The signs become the tags of `kernels.feed_shares`.
        columns, weights = (
            frozen(columns.view(np.uint32) << 1 | (weights < 0)),
            frozen(np.abs(weights)),
        )
    given = rows.view(np.uint32), columns.view(np.uint32), weights
    merged = build.merged_rows(*given, range(first, last), nodes << tagged, plan.add, mirror=False)
    del rows, columns, weights, given
    check_weights(merged.weights, lambda _: "a sum of repeated pairs")
    graph = without_zeros(merged.indptr, merged.indices, merged.weights)
    folder = plan.folder if plan.feed is None else plan.scratch.folder
    written = write_rows(folder, f"part-{number:05}.bin", first, graph)
    if plan.feed is not None:
        written = written._replace(strength=feeds.counted(graph, tagged).totals)
    cancelled = merged.indices.size - graph.indices.size
    return written._replace(listed=merged.listed, clashes=merged.clashes, cancelled=cancelled)


def write_rows(folder: Location, name: str, first: int, rows: csr.Graph) -> Written:
    """Write the rows of the nodes from `first` on as one part."""
    part = part_file.write_part(folder, name, first, rows)
    degree, scales = np.diff(rows.indptr).astype(np.int32), EdgesInMemory(rows).weight_scales()
    return Written(part, degree, _strength(rows), *scales, _sample(rows))


def _strength(part: csr.Graph) -> Floats:
    degree = np.diff(part.indptr)
    if not part.weights.size:
        return degree.astype(float)
    return np.bincount(np.repeat(np.arange(degree.size), degree), part.weights, degree.size).astype(
        float
    )


def _sample(part: csr.Graph) -> Floats:
    """Return the quantiles of a part's weights. Only the least and the largest are exact."""
    if not (weights := part.weights).size:
        return np.ones(SAMPLE.size)
    some = np.append(weights[:: weights.size // _SAMPLED + 1], [weights.min(), weights.max()])
    return np.quantile(some, SAMPLE, method="nearest")


def write_parts(
    chunks: list[Chunk], plan: Plan, runner: Runner
) -> tuple[list[Written], list[direction.Arcs]]:
    """Shuffle the chunks' entries and write all the parts. Return those, and samples of the edges.

    Each round deletes what it has read.
    """
    cuts = _cuts(range(plan.borders.size - 1))
    tasks = [_Split(f"{chunk.name}.entries", cuts, chunk) for chunk in chunks]
    piles, samples = _split_piles(plan, runner, [tasks or [_Split("none.entries", cuts, [])]])
    depth = 0
    plan.scratch.remove(f"{c.name}.{suffix}" for c in chunks for suffix in ("edges", "positions"))
    while len(piles) < plan.borders.size - 1:
        read, depth = {name for pile in piles for name in pile.names}, depth + 1
        piles, _ = _split_piles(plan, runner, [_further_splits(pile, depth) for pile in piles])
        plan.scratch.remove(read)
    written = list(runner.map(partial(_write, plan), piles, "writing"))
    plan.scratch.remove({name for pile in piles for name in pile.names})
    return written, samples
