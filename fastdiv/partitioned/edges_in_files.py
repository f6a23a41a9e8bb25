"""The passes over a graph whose rows are divided among files.

Each row lies in one part, and results are joined in the order of the parts. So no result depends on
the workers, or on their number.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import count
from typing import NoReturn, TypeVar

import numpy as np

from fastdiv.engine.adjacency import RowWork, require_copy
from fastdiv.errors import InputError, TooLargeError
from fastdiv.graph.passes import Edges, EdgesInMemory
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Floats, Ints, Mask, frozen
from fastdiv.kernels.lanes import Lanes
from fastdiv.kernels.node_set import node_set
from fastdiv.kernels.peel import Codes, no_shifts
from fastdiv.kernels.range_ends import send_to_ends
from fastdiv.partitioned import part_file
from fastdiv.partitioned.manifest import Manifest
from fastdiv.partitioned.runner import WAVE, Runner
from fastdiv.runtime.clock import Clock
from fastdiv.storage.locations import Location

_T = TypeVar("_T")
# So many rows of shifts stay in a cache. Past a sixteenth of the nodes, a byte for each is less.
_FEW_ROWS = 100_000
_CODES = 256


def _coded(table: Floats) -> tuple[Codes, Floats] | None:
    """Return a byte for each row and the distinct rows that those stand for, if they are so few."""
    import pandas as pd

    codes = np.zeros(len(table), np.intp)
    for column in table.T:
        if column.any():
            own, values = pd.factorize(column)
            codes, distinct = pd.factorize(codes * values.size + own)
            if distinct.size > _CODES:
                return None
    example = np.empty(codes.max() + 1, np.intp)
    example[codes] = np.arange(codes.size)
    return codes.astype(np.uint8), table[example]


class InFiles(Edges):
    """A graph in a folder of parts. Each method that needs edges reads the parts once."""

    def __init__(
        self, folder: Location, manifest: Manifest, indptr: Ints, strength: Floats
    ) -> None:
        self.folder, self.manifest, self.runner = folder, manifest, Runner()
        self.indptr, self._strength = frozen(indptr), frozen(strength)
        self.weight_sample = frozen(np.array(manifest.weight_sample, float))
        self._size, self._rounds = indptr.size - 1, count(1)

    def using(self, runner: Runner) -> "InFiles":
        """Return the same graph, with passes that run there."""
        bound = InFiles(self.folder, self.manifest, self.indptr, self._strength)
        bound.runner = runner
        return bound

    @contextmanager
    def stopping_at(self, clock: Clock) -> Iterator[None]:
        before, self.runner.clock = self.runner.clock, clock
        try:
            yield
        finally:
            self.runner.clock = before

    @property
    def graph(self) -> NoReturn:
        raise InputError(
            f"this needs all the edges in memory, but those of {self.folder} are in parts; use "
            "to_network() first if they fit"
        )

    def require_all(self, what: str) -> NoReturn:
        raise InputError(
            f"{what} needs all the edges in memory, but this network is in parts; use "
            "to_network() or `fastdiv convert` first if they fit"
        )

    def _marks(self, nodes: Ints) -> Mask:
        marks = np.zeros(self._size, bool)
        marks[nodes] = True
        return marks

    def _pass(
        self, work: Callable[[csr.Graph, int, Ints], _T], nodes: Ints | None = None
    ) -> Generator[_T, None, None]:
        """Yield the result of `work` on each part that holds some of the nodes, or on all."""
        parts, wanted = self.manifest.parts, None
        if nodes is not None:
            before = np.searchsorted(nodes, [*(part.first for part in parts), self._size])
            parts = [part for part, held in zip(parts, np.diff(before), strict=True) if held]
            wanted = node_set(self._marks(nodes))
        weighted = bool(self.weight_sample.size)
        task = part_file.Pass(
            self.folder / self.manifest.generation, self._size, wanted, work, weighted
        )
        yield from self.runner.map(
            task,
            parts,
            f"round {next(self._rounds)}",
            keep_bar=False,
            wave=1 if work is part_file.whole else WAVE,
        )

    def weight_scales(self) -> tuple[float, float]:
        return self.manifest.total_weight, self.manifest.weight_unit

    def strength(self) -> Floats:
        return self._strength

    def multiply(self, vector: Floats, absolute: bool = False) -> Floats:
        if not (used := np.not_equal(vector, 0)).any():
            return np.zeros(self._size)
        columns, values = node_set(used), np.asarray(vector if used.all() else vector[used], float)
        return self.by_rows(partial(part_file.product, columns, values, absolute))

    def unweighted(self) -> "InFiles":
        ones = self.manifest._replace(
            weight_sample=[], weight_unit=1.0, total_weight=self.entries / 2
        )
        plain = InFiles(self.folder, ones, self.indptr, np.diff(self.indptr) * 1.0)
        return plain.using(self.runner)

    def diversity_index(self, exposure: Floats) -> float:
        work = partial(part_file.diversity, frozen(exposure.copy()), csr.narrowed(exposure))
        return float(np.concatenate(list(self._pass(work))).sum())

    def neighbour_shifts(self, nodes: Ints, shifts: Lanes) -> Floats:
        sums, start = no_shifts(nodes.size), 0
        # This tests a row's four flags as one number, which is far quicker than `any`.
        if (active := np.not_equal(shifts, 0).view(np.uint32).ravel() > 0).any():
            if active.sum() > _FEW_ROWS + active.size / 16 and (coded := _coded(shifts)):
                work = partial(part_file.coded_shift_sums, *coded)
            else:
                work = partial(part_file.shift_sums, node_set(active), shifts[active])
            for block in self._pass(work, nodes):
                sums[start : (start := start + len(block))] = block
        return sums

    def by_rows(self, work: RowWork, nodes: Ints | None = None) -> Floats:
        blocks = list(self._pass(work, nodes))
        return np.concatenate(blocks) if blocks else work(csr.edgeless(0), 0, np.arange(0))

    def subgraph(self, nodes: Ints) -> csr.Graph:
        blocks, entries = [], 0
        with closing(
            self._pass(partial(part_file.among, node_set(self._marks(nodes))), nodes)
        ) as found:
            for block in found:
                blocks.append(block)
                entries += block.indices.size
                require_copy(self, entries, nodes.size)
        degrees = np.concatenate([[0], *(np.diff(block.indptr) for block in blocks)])
        return self._joined(np.cumsum(degrees), (blocks.pop(0) for _ in range(len(blocks))))

    def load(self) -> Edges:
        require_copy(self, self.entries, self._size)
        return EdgesInMemory(self._joined(self.indptr, self._pass(part_file.whole)))

    def _joined(self, indptr: Ints, blocks: Iterator[csr.Graph]) -> csr.Graph:
        """Return the graph whose rows are those of the blocks. A block may omit weights of 1."""
        indices, start = np.empty(indptr[-1], np.uint32), 0
        weights = np.empty(indices.size if self.weight_sample.size else 0)
        for block in blocks:
            place = slice(start, start := start + block.indices.size)
            indices[place], weights[place] = (
                block.indices,
                block.weights if block.weights.size else 1,
            )
        return csr.seal(indptr, indices, weights)

    def send_to_ends(self, mean: Floats, nodes: Ints, middles: Floats, means: Floats) -> Mask:
        try:
            among = self.subgraph(nodes)
        except TooLargeError:
            if nodes.size < 2:
                raise
            halves = slice(nodes.size // 2), slice(nodes.size // 2, None)
            return np.concatenate(
                [self.send_to_ends(mean, nodes[h], middles[h], means[h]) for h in halves]
            )
        inside, mean[nodes] = mean[nodes], 0
        middles = middles - self.multiply(mean)[nodes]
        upper = send_to_ends(among, inside, np.arange(nodes.size), middles, means)
        mean[nodes] = inside
        return upper
