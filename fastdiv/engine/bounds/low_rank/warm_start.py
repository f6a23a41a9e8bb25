"""Carry vectors and multipliers over to a problem in which more moves are fixed."""

import numpy as np

from fastdiv.engine.bounds.low_rank.relaxation import LowRank
from fastdiv.engine.bounds.low_rank.triangles import Pool
from fastdiv.kernels.arrays import Mask
from fastdiv.kernels.cuts import copy_edge_duals
from fastdiv.kernels.mixing import LEAST_PENALTY, MEAN_PENALTY, MOST_PENALTY, PENALTY

_MOST_STEPS = 5  # A carried multiplier is at most this many times its triangle's lightest side.


class WarmStart:
    """A copy of a relaxation's vectors and multipliers, the latter in units of the index."""

    def __init__(self, relaxed: LowRank) -> None:
        state, problem = relaxed.state, relaxed.problem
        self._origin = problem.numbers()
        self._vectors = relaxed.vectors.copy()
        cut = np.flatnonzero((state.edge_dual != 0) & (state.joint != 0))
        rows = np.searchsorted(state.graph.indptr, cut, "right") - 1
        self._edges = rows.astype(np.uint32), state.graph.indices[cut], state.edge_dual[cut]
        nodes, signs, multiplier = relaxed.pool.binding()
        self._triangles = nodes.astype(np.int32), signs, multiplier.astype(float) * relaxed.unit
        scale = relaxed.unit / (problem.budget.capacity or 1)
        self._price, self._extra = scale * state.scalars[PENALTY], scale * state.quotas.multiplier

    @property
    def bytes(self) -> int:
        parts = self._origin, self._vectors, *self._edges, *self._triangles
        return sum(part.nbytes for part in parts)

    def apply(self, relaxed: LowRank) -> None:
        """Write them into the relaxation of a problem that was restricted from the first one."""
        problem, state = relaxed.problem, relaxed.state
        free: Mask = np.isin(self._origin, problem.numbers())
        relaxed.vectors[:] = self._vectors[free]
        # A fixed move is v_0 or its opposite. Only a dense relaxation has a row for that.
        place = np.append(np.where(free, np.cumsum(free) - 1, problem.size), problem.size)
        made = problem.expand(problem.no_moves())[self._origin]
        side = np.append(np.where(free | made, 1, -1), 1).astype(np.int8)

        rows, columns, edge_dual = self._edges
        kept = free[rows] & free[columns]
        copy_edge_duals(
            state.graph, place[rows[kept]], place[columns[kept]], edge_dual[kept], state.edge_dual
        )
        nodes, signs, multiplier = self._triangles
        kept = (place[nodes] == problem.size).sum(1) <= relaxed.dense
        nodes, signs, multiplier = nodes[kept], signs[kept], multiplier[kept] / relaxed.unit
        pool = Pool(state, place[nodes], signs * side[nodes], multiplier.clip(max=1))
        # A multiplier that a far heavier edge has left behind would take for ever to fall.
        np.minimum(pool.cuts.multiplier, _MOST_STEPS * pool.cuts.step, out=pool.cuts.multiplier)
        relaxed.use(pool)
        penalty = self._price * problem.budget.capacity / relaxed.unit
        limits = state.scalars[[LEAST_PENALTY, MOST_PENALTY]]
        state.scalars[[PENALTY, MEAN_PENALTY]] = np.clip(penalty, *limits)
        if problem.budget.has_quotas:
            extra = self._extra * problem.budget.capacity / relaxed.unit
            state.quotas.multiplier[:] = state.quotas.charge[:] = extra
