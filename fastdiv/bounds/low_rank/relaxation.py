"""The semidefinite relaxation with cuts, over unit vectors of low rank.

With z = 2x - 1, the value is a constant plus Σ field_i z_i + Σ joint_ij z_i z_j. The budget enters
as (spent)(capacity - spent) >= 0, which is of rank one in z and a little tighter than the paper's.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from fastdiv.bounds.low_rank.dual import Dual, Quadratic
from fastdiv.bounds.low_rank.triangles import Pool
from fastdiv.kernels import csr, cuts, mixing, team
from fastdiv.kernels.arrays import Floats, Ints, Mask, dot
from fastdiv.kernels.lanes import aligned
from fastdiv.kernels.mixing import AVERAGED, MEAN_PENALTY, PENALTY, RANK, Embedding, Rates
from fastdiv.kernels.moves import Moves
from fastdiv.model.problem import BinaryProblem
from fastdiv.runtime import memory
from fastdiv.runtime.clock import SHARED_POLL_WORK, Clock

# More momentum converges sooner, until the multipliers and the vectors start to swing; inertia
# damps that. The noise keeps vectors off ±v_0, where they would tell the multipliers nothing.
_PLAIN = Rates(momentum=0.8, penalty_step=0.5)
_CUTTING = Rates(
    0.65,
    0.04,
    inertia=0.22,
    momentum=0.42,
    noise=0.02,
    penalty_step=0.6,
    quota_step=0.1,
    quota_damping=0.15,
)
_SETTLING = Rates(momentum=0.85)

# What each part costs, in passes over the problem on one thread. Only the effort rests on these.
TURN_WORK, PRICING_WORK = 4, 15
_EDGE_WORK, _TRIANGLE_WORK, _SEPARATION_WORK = 7, 25, 250

_SHARED_FROM = 400_000  # entries; below, vectors take longer to pass between cores than to turn
_BLOCK = 4096  # entries in a job: a colour must have several for threads to share it
_LEAN = 0.6  # of a random start's length, towards the given choice


def _with_every_pair(problem: BinaryProblem) -> Moves:
    """The moves on a complete graph, and one more that does nothing and stands for v_0."""
    n, graph = problem.size + 1, problem.graph
    weights, off = np.zeros((n, n)), ~np.eye(n, dtype=bool)
    rows = np.repeat(np.arange(n - 1), np.diff(graph.indptr))
    weights[rows, graph.indices] = graph.weights if graph.weights.size else 1
    indices = np.nonzero(off)[1].astype(np.uint32)
    complete = csr.Graph(np.arange(n + 1) * (n - 1), indices, weights[off])
    step, linear, cost = (
        np.append(part, 0) for part in (problem.step, problem.linear, problem.budget.cost)
    )
    budget = replace(problem.budget, cost=cost)  # The kernels read no group for v_0.
    return replace(problem, graph=complete, step=step, linear=linear, budget=budget).moves


def _colour_phases(problem: BinaryProblem) -> list[Ints]:
    if problem.colours is None or problem.pass_work < _SHARED_FROM:
        return [np.array([0, problem.size])]
    indptr = problem.graph.indptr
    runs = pairwise(np.unique(problem.colours))
    return [first + team.blocks(indptr[first : last + 1], _BLOCK) for first, last in runs]


def need(work: float, moves: int) -> float:
    """Bytes at the peak, in a certificate, without triangles."""
    return 28 * work + 600 * moves


class LowRank:
    """Costs must be finite. If `dense`, cuts may join any moves and v_0, and a pass is O(n²)."""

    def __init__(
        self,
        problem: BinaryProblem,
        start: Mask,
        rng: np.random.Generator,
        dense: bool = False,
    ) -> None:
        memory.require(need(problem.pass_work, problem.size), "the low-rank bound")
        self.problem, self.dense, self._rng = problem, dense, rng
        self._moves = moves = _with_every_pair(problem) if dense else problem.moves
        n, rows, graph = problem.size, moves.step.size, moves.graph
        self._phases = [*_colour_phases(problem), team.SERIAL]
        self._rows = team.blocks(graph.indptr)
        self.entries = graph.indices.size + team.ROW_WORK * rows
        self.work = 0.0
        """What has been done so far, in passes over the entries."""

        joint = problem.interaction_sums
        field = problem.linear / 2 + joint / 4
        scale = problem.interaction_sizes / 4 + np.abs(field)
        self.unit = unit = 2.0 ** math.frexp(max(float(scale.max()), problem.rounding_error))[1]
        self._constant = float(moves.linear.sum() / 2 + joint.sum() / 8) / unit
        self._field = np.append(field / unit, np.zeros(rows - n))
        self._size = moves.cost / moves.capacity if moves.capacity else np.zeros(rows)
        scalars, by_group = np.zeros(6), np.zeros((4, moves.quota.size))
        if self._size.any():
            typical = problem.typical(scale) / unit
            overall, extra = problem.budget.price(problem.gains(start))
            common = extra.min() if extra.size else 0.0  # The quadratic term converges sooner.
            by_group[:] = (extra - common) * moves.capacity / unit
            penalty = (overall + common) * moves.capacity / 4 / unit
            scalars[PENALTY] = scalars[MEAN_PENALTY] = min(max(penalty, typical / 10), n)
            scalars[mixing.LEAST_PENALTY], scalars[mixing.MOST_PENALTY] = 1e-6 * typical, 4 * n

        vectors = aligned(rows + 1, RANK, np.float32)
        rng.standard_normal(dtype=np.float32, out=vectors[:n])
        vectors[:n, 0] += np.where(start, _LEAN, -_LEAN) * math.sqrt(RANK)
        vectors[n:, 0] = 1
        vectors /= np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
        joints = np.empty(graph.indices.size, np.float32)
        team.over_rows(cuts.fill_joints, graph.indptr, moves, unit, joints)
        jobs = self._rows.size + sum(phase.size - 1 for phase in self._phases)
        self.state = Embedding(
            graph=graph,
            vectors=vectors,
            joint=joints,
            field=self._field.astype(np.float32),
            size=self._size.astype(np.float32),
            share=np.zeros(joints.size, np.float32),
            mean_share=np.zeros(joints.size, np.float32),
            cosine=np.empty(0, np.float32),
            weight=joints.copy(),
            pull=self._field.astype(np.float32),
            inertia=np.zeros(rows, np.float32),
            length=np.zeros(rows, np.float32),
            spending=aligned(jobs + 1, RANK, np.float32),
            noise=mixing.noise_table(),
            scalars=scalars,
            quotas=mixing.Quotas(moves.group, moves.quota / (moves.capacity or 1), *by_group),
            longest_block=int(np.diff(graph.indptr[self._rows]).max()),
        )
        self.pool = Pool.empty(self.state)

    @property
    def shared(self) -> bool:
        """Whether threads can share a pass."""
        return len(self._phases) > 2

    def round_work(self, triangles: bool = False) -> float:
        """The passes in a round of `cut`, with the present pool or at least a usual one."""
        pool = max(len(self.pool) / self.entries, 0.3 * triangles)
        return TURN_WORK + _EDGE_WORK + _TRIANGLE_WORK * pool

    def _mix(self, state: Embedding, rates: Rates, rounds: int, clock: Clock) -> None:
        cutting = rates.edge_step > 0
        triangles = team.SERIAL if cutting and len(self.pool) else None
        passes = self.round_work() if cutting else TURN_WORK
        phases = [self._rows if cutting else None, triangles, *self._phases]
        work = int(passes * self.entries)
        plan = team.plan(phases, work if self.entries >= _SHARED_FROM else 0)
        state.spending[-1] = np.einsum("i,ij->j", self._size, state.vectors[:-1])
        state.spending[-1, 0] += self._size.sum() - 1
        while rounds and not clock.expired:
            some = min(SHARED_POLL_WORK // work + 1, rounds)
            team.share(mixing.mix, plan, state, self.pool.cuts, rates, rounds=some)
            rounds -= some
            self.work += some * passes

    def turn(self, rounds: int, clock: Clock) -> None:
        """Turn the vectors, with the cuts' multipliers held still."""
        self._mix(self.state, _PLAIN, rounds, clock)
        self.state.scalars[MEAN_PENALTY] = self.state.scalars[PENALTY]

    def cut(self, rounds: int, clock: Clock) -> None:
        """Move vectors and multipliers together, and note the multipliers' means over this call."""
        self.state.scalars[AVERAGED] = 0
        self._mix(self.state, _CUTTING, rounds, clock)

    def use(self, pool: Pool) -> None:
        if not self.state.cosine.size:
            self.state = self.state._replace(cosine=np.zeros_like(self.state.joint))
        self.pool = pool

    def separate(self, clock: Clock) -> None:
        """Renew the pool of triangles."""
        if not self.state.cosine.size:
            self.use(self.pool)
            self.cut(1, clock)
        self.use(self.pool.renewed(self.state, self._rng))
        self.work += _SEPARATION_WORK

    @property
    def vectors(self) -> Floats:
        return self.state.vectors[: self.problem.size]

    def rounded(self, spread: float) -> Mask:
        """The moves on v_0's side of a random hyperplane. At spread 0 it is normal to v_0."""
        direction = self._rng.standard_normal(RANK, np.float32) * spread
        direction[0] = 1
        return np.einsum("ij,j->i", self.vectors, direction) > 0

    def fix_multipliers(self) -> "Settling":
        """The Lagrangian at the multipliers' means, in double precision."""
        state, triangles = self.state, self.pool.cuts
        still = state._replace(
            vectors=aligned(len(state.vectors), RANK, np.float32),
            weight=np.empty_like(state.weight),
            pull=np.empty_like(state.pull),
            scalars=state.scalars.copy(),
            quotas=state.quotas._replace(charge=state.quotas.mean_multiplier.clip(0)),
        )
        matching = partial(cuts.match_shares, state.graph, state.joint, state.mean_share)
        team.each([matching, partial(np.copyto, still.vectors, state.vectors)], self.entries)
        weights, rows = np.empty(state.joint.size), np.empty((2, state.pull.size))
        pricing = self._moves, self.unit, still, weights, rows
        team.over_rows(cuts.price_edges, state.graph.indptr, *pricing)
        field, constant = self._field + rows[0], float(rows[1].sum())
        if len(self.pool):
            multiplier = np.maximum(triangles.mean_multiplier, 0).astype(np.float64)
            added = (triangles.signs * multiplier[:, None]).ravel()
            one_way, other_way = triangles.sides[:, :3].ravel(), triangles.sides[:, 3:].ravel()
            sums = np.bincount(np.minimum(one_way, other_way), added, weights.size)
            sums[np.maximum(one_way, other_way)] = sums[np.minimum(one_way, other_way)]
            weights += sums
            still.weight[:] = weights
            constant += float(multiplier.sum())
        penalty = still.scalars[PENALTY] = state.scalars[MEAN_PENALTY]
        still.pull[:] = field

        n, graph = self.problem.size, csr.seal(state.graph.indptr, state.graph.indices, weights)
        if self.dense:  # The last entry of each row joins it to v_0.
            field = field[:n] + weights[graph.indptr[1:-1] - 1]
            graph = csr.seal(*csr.subgraph(graph, np.arange(n)))
        if still.quotas.group.size:
            charges = still.quotas.charge[still.quotas.group] * self._size[:n] / 2
            field = field - charges
            constant += dot(still.quotas.charge, still.quotas.limit) - float(charges.sum())
        self.work += PRICING_WORK
        terms = self._constant + constant, field, graph, float(penalty), self._size[:n]
        return Settling(self, still, Quadratic(self.unit, *terms))


class Settling:
    """A copy of the vectors that converges at fixed multipliers, and so gives the diagonal y."""

    def __init__(self, relaxed: LowRank, state: Embedding, quadratic: Quadratic) -> None:
        self._relaxed, self._state, self._quadratic = relaxed, state, quadratic

    def after(self, rounds: int, clock: Clock) -> Dual:
        relaxed, state, n = self._relaxed, self._state, self._relaxed.problem.size
        relaxed._mix(state, _SETTLING, rounds, clock)
        y, lean = state.length[:n].astype(np.float64) / 2, state.vectors[:n, 0].astype(np.float64)
        return Dual(relaxed.problem, self._quadratic, y, lean)
