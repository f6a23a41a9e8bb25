"""The semidefinite relaxation with cuts, over unit vectors of low rank.

With z = 2x - 1, the value is a constant plus Σ field_i z_i + Σ joint_ij z_i z_j. The budget enters
as (spent)(capacity - spent) >= 0, which is of rank one in z and a little tighter than the paper's.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from fastdiv.engine.adjacency import InMemory
from fastdiv.engine.bounds.low_rank.dual import Dual, Quadratic
from fastdiv.engine.bounds.low_rank.triangles import Pool, pool_bytes
from fastdiv.engine.bounds.low_rank.vectors import (
    JOB_ENTRIES,
    PRICING_WORK,
    TURN_WORK,
    VectorRelaxation,
)
from fastdiv.engine.budget import Price
from fastdiv.engine.core import SHARED_FROM
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import Settings
from fastdiv.kernels import csr, cuts, mixing, team
from fastdiv.kernels.arrays import Floats, Mask
from fastdiv.kernels.lanes import aligned
from fastdiv.kernels.mixing import AVERAGED, MEAN_PENALTY, PENALTY, RANK, Embedding, Rates
from fastdiv.kernels.moves import Moves
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

_EDGE_WORK, _TRIANGLE_WORK, _SEPARATION_WORK = 7, 25, 250  # The cuts and their search, in passes.
_USUAL_POOL = 0.3  # A pool usually comes to hold this many triangles for each entry.
_PENALTY_RANGE = 1e-6, 0.1  # The least penalty, and the least to start with, in typical rows.


def _with_every_pair(problem: QuadraticProblem) -> Moves:
    """Return the moves on a complete graph, with one more that does nothing and stands for v_0."""
    n, graph = problem.size + 1, problem.graph
    weights, off = np.zeros((n, n)), ~np.eye(n, dtype=bool)
    weights[csr.owners(graph), graph.indices] = graph.weights if graph.weights.size else 1
    indices = np.nonzero(off)[1].astype(np.uint32)
    complete = csr.Graph(np.arange(n + 1) * (n - 1), indices, weights[off])
    step, linear, cost = (
        np.append(part, 0) for part in (problem.step, problem.linear, problem.budget.cost)
    )
    budget = replace(problem.budget, cost=cost)  # The kernels read no group for v_0.
    return replace(
        problem, adjacency=InMemory(complete), step=step, linear=linear, budget=budget
    ).moves


def need(work: float, moves: int) -> float:
    """Return the bytes that a core needs at the peak of a certificate, without triangles."""
    return 28 * work + 600 * moves


class LowRank(VectorRelaxation):
    """The vectors and multipliers of a problem with finite costs.

    They start near the choice `start`.

    If `dense`, triangle cuts may join any moves and v_0, and a pass takes O(n²).
    """

    problem: QuadraticProblem

    def __init__(
        self,
        problem: QuadraticProblem,
        start: Mask,
        settings: Settings,
        rng: np.random.Generator,
        dense: bool = False,
    ) -> None:
        memory.require(need(problem.pass_work, problem.size), "the low-rank bound")
        self.problem, self.settings, self.dense, self._rng = problem, settings, dense, rng
        self._moves = moves = _with_every_pair(problem) if dense else problem.moves
        n, rows, graph = problem.size, moves.step.size, moves.graph
        self._phases = [*problem.phases(JOB_ENTRIES), team.SERIAL]
        self._rows = team.blocks(graph.indptr)
        self.entries = graph.indices.size + team.ROW_WORK * rows
        self.work = 0.0
        self.shared = len(self._phases) > 2
        # Where an optimum may leave any move out, v_0 is arbitrary, and so are the edge cuts.
        self.has_edge_cuts = problem.redundant_move(problem.linear) is None

        joint = problem.interaction_sums
        field = problem.linear / 2 + joint / 4
        scale = problem.interaction_sizes / 4 + np.abs(field)
        self.unit = unit = 2.0 ** math.frexp(max(float(scale.max()), problem.rounding_error))[1]
        self._constant = float(moves.linear.sum() / 2 + joint.sum() / 8) / unit
        self._field = np.append(field / unit, np.zeros(rows - n))
        self._capacity = moves.capacity or float(moves.cost.max()) or 1.0
        self._size = moves.cost / self._capacity
        scalars, quotas = self._first_multipliers(start, problem.typical(scale) / unit)
        vectors = aligned(rows + 1, RANK, np.float32)
        rng.standard_normal(dtype=np.float32, out=vectors[:n])
        vectors[:n, 0] += np.where(start, 1, -1) * self.settings.low_rank.lean * math.sqrt(RANK)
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
            edge_dual=np.zeros(joints.size, np.float32),
            mean_edge_dual=np.zeros(joints.size, np.float32),
            cosine=np.empty(0, np.float32),
            weight=joints.copy(),
            pull=self._field.astype(np.float32),
            inertia=np.zeros(rows, np.float32),
            length=np.zeros(rows, np.float32),
            spending=aligned(jobs + 1, RANK, np.float32),
            noise=mixing.noise_table(),
            scalars=scalars,
            quotas=quotas,
            longest_block=int(np.diff(graph.indptr[self._rows]).max()),
        )
        self.pool = Pool.empty(self.state)

    def _first_multipliers(self, start: Mask, typical: float) -> tuple[Floats, mixing.Quotas]:
        """Return `Embedding.scalars` and the quotas, from the prices beside `start`."""
        problem, budget = self.problem, self.problem.budget
        scalars, by_group = np.zeros(6), np.zeros((6, budget.quota.size))
        by_group[-1] = 1  # Each group starts at full pace.
        scale = self._capacity / self.unit
        least_paid, most_paid = np.multiply(budget.prices or np.empty((2, 0)), scale)
        if self._size.any():
            overall, extra = budget.allowed(budget.price(problem.gains(start)))
            common = extra.min() if extra.size else 0.0  # The quadratic term converges sooner.
            by_group[:3] = (extra - common) * scale
            penalty = (overall + common) * scale / 4
            least, first = np.multiply(_PENALTY_RANGE, typical)
            # No row is larger than 1, so no useful penalty is much larger than their number.
            scalars[PENALTY] = scalars[MEAN_PENALTY] = min(max(penalty, first), problem.size)
            scalars[mixing.LEAST_PENALTY], scalars[mixing.MOST_PENALTY] = least, 4 * problem.size
            if budget.prices:
                limits = least_paid.min() / 4, most_paid.min() / 4
                scalars[: mixing.AVERAGED] = penalty, penalty, *limits
        limit = budget.quota / self._capacity
        return scalars, mixing.Quotas(budget.group, limit, least_paid, most_paid, *by_group)

    def can_add_triangles(self) -> bool:
        return memory.fits(pool_bytes(self.entries, self.settings.low_rank))

    def round_work(self, triangles: bool = False) -> float:
        pool = max(len(self.pool) / self.entries, _USUAL_POOL * triangles)
        return TURN_WORK + _EDGE_WORK + _TRIANGLE_WORK * pool

    def mix(self, state: Embedding, rates: Rates, rounds: int, clock: Clock) -> None:
        """Run rounds of the mixing method on our own vectors or on a copy, and count the work."""
        cutting = rates.edge_step > 0
        triangles = team.SERIAL if cutting and len(self.pool) else None
        passes = self.round_work() if cutting else TURN_WORK
        phases = [self._rows if cutting else None, triangles, *self._phases]
        work = int(passes * self.entries)
        plan = team.plan(phases, work if self.entries >= SHARED_FROM else 0)
        state.spending[-1] = np.einsum("i,ij->j", self._size, state.vectors[:-1])
        state.spending[-1, 0] += self._size.sum() - 1
        for some in clock.batches(rounds, work):
            team.share(mixing.mix, plan, state, self.pool.cuts, rates, rounds=some)
            self.work += some * passes

    def turn(self, rounds: int, clock: Clock) -> None:
        self.mix(self.state, self.settings.low_rank.turning_rates, rounds, clock)
        self.state.scalars[MEAN_PENALTY] = self.state.scalars[PENALTY]

    def cut(self, rounds: int, clock: Clock, averaged: bool = True) -> None:
        self.state.scalars[AVERAGED] = 0
        tuned = self.settings.low_rank
        bold = not len(self.pool) and (self.entries >= tuned.bold_from or not self._size.any())
        self.mix(self.state, tuned.bold_rates if bold else tuned.cutting_rates, rounds, clock)

    def use(self, pool: Pool) -> None:
        """Replace the pool of triangle cuts."""
        if not self.state.cosine.size:
            self.state = self.state._replace(cosine=np.zeros_like(self.state.joint))
        self.pool = pool

    def separate(self, clock: Clock) -> None:
        if not self.state.cosine.size:
            self.use(self.pool)
            self.cut(1, clock)
        self.use(self.pool.renewed(self.state, self.settings.low_rank, self._rng, clock.remaining))
        self.work += _SEPARATION_WORK

    @property
    def vectors(self) -> Floats:
        return self.state.vectors[: self.problem.size]

    def rounded(self, tilt: float) -> Mask:
        """Return the moves on v_0's side of a random hyperplane. At tilt 0 it is normal to v_0."""
        direction = self._rng.standard_normal(RANK, np.float32) * tilt
        direction[0] = 1
        return np.einsum("ij,j->i", self.vectors, direction) > 0

    def fix_multipliers(self) -> "Settling":
        """Compute the Lagrangian at the multipliers' means, in double precision, with a copy of the
        vectors that can settle on it.
        """
        state, triangles = self.state, self.pool.cuts
        still = state._replace(
            vectors=aligned(len(state.vectors), RANK, np.float32),
            weight=np.empty_like(state.weight),
            pull=np.empty_like(state.pull),
            scalars=state.scalars.copy(),
            quotas=state.quotas._replace(charge=0 * state.quotas.charge, least=np.empty(0)),
        )
        matching = partial(cuts.match_edge_duals, state.graph, state.joint, state.mean_edge_dual)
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
        n, budget, scale = self.problem.size, self.problem.budget, self.unit / self._capacity
        penalty, extra = state.scalars[MEAN_PENALTY], state.quotas.mean_multiplier.clip(0) * scale
        price = Price(0.0, extra)
        if budget.prices:  # The quadratic term does not hold for the moves that were peeled.
            penalty, price = 0.0, budget.allowed(Price(4 * penalty * scale, extra))
        charges = budget.charges(price.by_group) / self.unit / 2
        field[:n] -= charges
        constant += budget.worth(price) / self.unit - float(charges.sum())
        still.scalars[[PENALTY, mixing.LEAST_PENALTY]] = penalty
        still.pull[:] = field

        graph = csr.seal(state.graph.indptr, state.graph.indices, weights)
        if self.dense:  # The last entry of each row joins it to v_0.
            field = field[:n] + weights[graph.indptr[1:-1] - 1]
            graph = csr.seal(*csr.subgraph(graph, np.arange(n)))
        self.work += PRICING_WORK
        terms = self._constant + constant, field, graph, float(penalty), self._size[:n]
        self.price, self.penalty = price, self.unit * float(penalty)
        return Settling(self, still, Quadratic(self.unit, *terms))


class Settling:
    """A copy of the vectors that converges at fixed multipliers, which the dual point needs."""

    def __init__(self, relaxed: LowRank, state: Embedding, quadratic: Quadratic) -> None:
        self._relaxed, self._state, self._quadratic = relaxed, state, quadratic

    def after(self, rounds: int, clock: Clock) -> Dual:
        """Settle for more rounds, and return the dual point that the gradients' lengths give."""
        relaxed, state, n = self._relaxed, self._state, self._relaxed.problem.size
        relaxed.mix(state, relaxed.settings.low_rank.settling_rates, rounds, clock)
        y, lean = state.length[:n].astype(np.float64) / 2, state.vectors[:n, 0].astype(np.float64)
        return Dual(relaxed.problem, self._quadratic, y, lean)
