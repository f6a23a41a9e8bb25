"""A capped pool of triangle cuts: (±z_i ± z_j ± z_l)² >= 1, on triangles of the graph."""

import numpy as np

from fastdiv.engine.settings import LowRankSettings
from fastdiv.kernels import cuts
from fastdiv.kernels.arrays import Array, Ints
from fastdiv.kernels.mixing import Embedding, Triangles

_SAMPLE = 30_000  # This many entries cover a dense relaxation, which alone needs their median.


def pool_bytes(entries: int, tuned: LowRankSettings) -> float:
    """Return the bytes at the peak, when a full pool is renewed or priced."""
    return 24 * entries + 400 * min(tuned.triangles_per_edge * entries // 2, tuned.max_triangles)


class Pool:
    """Triangle cuts, each on three `nodes` with `signs`. Repeats and non-triangles are dropped."""

    def __init__(self, state: Embedding, nodes: Ints, signs: Array, multiplier: Array) -> None:
        count, joint = len(nodes), state.joint[:_SAMPLE]
        found = Triangles(
            np.empty((count, 6), np.int64),
            np.empty((count, 3), np.float32),
            np.empty(count, np.float32),
            *(multiplier.astype(np.float32) for _ in range(2)),
        )
        if count:
            sizes = np.abs(joint[joint != 0])
            typical = (
                float(np.partition(sizes, sizes.size // 2)[sizes.size // 2]) if sizes.size else 0.0
            )
            keys = np.empty(count, np.int64)
            cuts.locate_triangles(state, nodes, signs, typical, found, keys)
            keys, first = np.unique(keys, return_index=True)
            kept = first[keys >= 0]
            nodes, signs = nodes.take(kept, 0), signs.take(kept, 0)
            found = Triangles._make(part.take(kept, 0) for part in found)
        self.nodes, self.signs, self.cuts = nodes, signs, found

    @classmethod
    def empty(cls, state: Embedding) -> "Pool":
        return cls(state, np.empty((0, 3), np.int64), np.empty((0, 3), np.int8), np.empty(0))

    def __len__(self) -> int:
        return len(self.nodes)

    def binding(self) -> tuple[Ints, Array, Array]:
        """Return the nodes, signs and multipliers of the cuts whose multiplier is not 0."""
        used = np.flatnonzero(self.cuts.multiplier)
        return self.nodes.take(used, 0), self.signs.take(used, 0), self.cuts.multiplier[used]

    def renewed(
        self, state: Embedding, tuned: LowRankSettings, rng: np.random.Generator, seconds: float
    ) -> "Pool":
        """Return a pool of the binding cuts, and of those that the vectors violate most.

        If `seconds` are few, it searches only around a sample of the nodes.
        """
        graph, (nodes, signs, multiplier) = state.graph, self.binding()
        edges = graph.indices.size // 2
        most = int(min(edges, tuned.max_triangles, tuned.added_a_second * seconds))
        work = int(
            min(tuned.triangle_search * graph.indices.size, tuned.searched_a_second * seconds)
        )
        found, violation = np.empty((most, 4), np.int64), np.empty(most)
        order = rng.permutation(state.size.size)
        count = cuts.worst_triangles(graph, state.cosine, order, work, found, violation)
        worst = np.flatnonzero(violation[:count] > tuned.least_violation)
        room = max(min(tuned.triangles_per_edge * edges, tuned.max_triangles) - len(nodes), 0)
        if worst.size > room:
            worst = worst[np.argsort(-violation[worst], kind="stable")[:room]]
        found = found.take(worst, 0)
        return Pool(
            state,
            np.concatenate([nodes, found[:, :3]]),
            np.concatenate([signs, np.where(found[:, 3:] == np.arange(3), -1, 1).astype(np.int8)]),
            np.append(multiplier, np.zeros(len(found))),
        )
