"""A capped pool of triangle cuts: (±z_i ± z_j ± z_l)² >= 1, on triangles of the graph."""

import numpy as np

from fastdiv.engine.settings import LOW_RANK
from fastdiv.kernels import cuts
from fastdiv.kernels.arrays import Array, Ints
from fastdiv.kernels.mixing import Embedding, Triangles

_SAMPLE = 30_000  # This many entries cover a dense relaxation, which alone needs their median.
# A renewal cannot be stopped. For each second that it has, it may read so many entries and take in
# so many triangles, each of which takes about a third of that second on a large graph.
_ENTRIES_A_SECOND, _TRIANGLES_A_SECOND = 3e8, 3e5


def need(entries: int) -> float:
    """Return the bytes at the peak, when a full pool is renewed or priced."""
    return 24 * entries + 400 * min(
        LOW_RANK.triangles_per_edge * entries // 2, LOW_RANK.max_triangles
    )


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

    def renewed(self, state: Embedding, rng: np.random.Generator, seconds: float) -> "Pool":
        """Return a pool of the binding cuts, and of those that the vectors violate most.

        If `seconds` are few, it searches only around a sample of the nodes.
        """
        graph, (nodes, signs, multiplier) = state.graph, self.binding()
        edges = graph.indices.size // 2
        most = int(min(edges, LOW_RANK.max_triangles, _TRIANGLES_A_SECOND * seconds))
        work = int(min(LOW_RANK.triangle_search * graph.indices.size, _ENTRIES_A_SECOND * seconds))
        found, violation = np.empty((most, 4), np.int64), np.empty(most)
        order = rng.permutation(state.size.size)
        count = cuts.worst_triangles(graph, state.cosine, order, work, found, violation)
        worst = np.flatnonzero(violation[:count] > LOW_RANK.least_violation)
        room = max(min(LOW_RANK.triangles_per_edge * edges, LOW_RANK.max_triangles) - len(nodes), 0)
        if worst.size > room:
            worst = worst[np.argsort(-violation[worst], kind="stable")[:room]]
        found = found.take(worst, 0)
        return Pool(
            state,
            np.concatenate([nodes, found[:, :3]]),
            np.concatenate([signs, np.where(found[:, 3:] == np.arange(3), -1, 1).astype(np.int8)]),
            np.append(multiplier, np.zeros(len(found))),
        )
