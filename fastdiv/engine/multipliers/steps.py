"""Turn a peel, and a relaxation of the core that it leaves, into one step of a certificate."""

import math
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
import scipy.sparse as sp

from fastdiv.engine.bounds.low_rank.dual import Dual
from fastdiv.engine.bounds.low_rank.relaxation import LowRank, Settling
from fastdiv.engine.budget import Price, PriceRange
from fastdiv.engine.core import CoreProblem, Forgiveness
from fastdiv.engine.labelling import LabellingProblem
from fastdiv.engine.presolve.peel import peel
from fastdiv.engine.presolve.side_screening import charged_shares
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import Settings
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import Array, Floats, Ints
from fastdiv.kernels.side_cuts import SLOTS
from fastdiv.runtime.clock import Clock

SCALE = 64
"""A certificate holds the multipliers of the edges times this."""

_AMPLE = 2.0**53  # Limits of this size keep the peel from counting on how few moves fit.
_MARGIN = 1e-11  # For each row, this fraction of the diagonal covers the checker's rounding.
_BITS = 20  # A coarse diagonal keeps so many bits.


class Step(NamedTuple):
    """A bound on a problem, and the arrays from which the checker gets it."""

    bound: float
    arrays: dict[str, Array]
    loss: Floats
    """How far the bound falls if a move leaves its guess."""
    doubt: Floats
    """How undecided each move is in the relaxation, from 0 to 1."""


def _stored(values: Array, coarse: bool) -> Array:
    """Round multipliers of edges in place, to what a certificate holds, and return that."""
    steps = SCALE // 2 if coarse else 256 * SCALE
    values[:] = np.rint(values.clip(-1.9, 1.9) * steps) / steps
    return (values * SCALE).astype(np.int8 if coarse else np.float32)


def _edges(problem: CoreProblem) -> tuple[Ints, Array, Array]:
    """Return the entries and the two ends of the edges, in the checker's order."""
    rows, columns = csr.owners(problem.graph, np.uint32), problem.graph.indices
    entries = np.flatnonzero(rows < columns)
    return entries, rows[entries], columns[entries]


class RoundedLowRank(LowRank):
    """A low-rank relaxation whose vectors settle at the slopes that a certificate holds."""

    coarse = False

    def fix_multipliers(self) -> Settling:
        self.slopes = _stored(self.state.mean_edge_dual, self.coarse) * (self.state.joint != 0)
        return super().fix_multipliers()


class Peeling:
    """A problem's core at a range of prices, or at none, and the ranks of its other moves."""

    def __init__(
        self, problem: CoreProblem, prices: PriceRange | None, settings: Settings, clock: Clock
    ) -> None:
        self._problem, self._prices, budget = problem, prices, problem.budget
        self._granted: Forgiveness | None = None
        self._rank = np.where(budget.affordable, 2 * bool(prices), 1).astype(np.int16)
        self.made, self._slack = np.zeros(problem.size, bool), np.zeros(problem.size)
        if prices is None:
            self.core = problem.affordable().unbudgeted()
        else:
            ample = replace(budget, capacity=_AMPLE, quota=budget.quota + _AMPLE)
            peeled = peel(replace(problem, budget=ample), prices, settings.working_set, clock)
            if granted := peeled.forgiveness:  # A rank would undo that, so the rounds are dropped.
                peeled = peeled._replace(open=budget.affordable & ~granted.screened, rounds=[])
                self._granted = granted
            for rank, moves in enumerate(peeled.rounds, 3):
                self._rank[moves] = rank
            self._rank[peeled.open] = 0
            self.made, self._slack = peeled.made, peeled.slack
            self.core = problem.priced_core(peeled)
        stored = (problem if self._granted else self.core).edges
        self.coarse = 10 * stored > max(problem.edges, settings.multipliers.coarse_from)

    def _step(self, bound: float, price: Price, gain: Any, doubt: Any, **arrays: Array) -> Step:
        """Return a step, given each core move's reduced `gain` and its `doubt`."""
        budget, inside = self._problem.budget, self._rank == 0
        guess, loss, doubts = self.made.copy(), self._slack.copy(), np.zeros(inside.size)
        if self._prices:  # The slack is for the ends of the range.
            paid, (low, high) = price.by_group, self._prices
            loss += np.where(guess, budget.charges(high - paid), budget.charges(paid - low))
        loss[~budget.affordable] = np.inf
        guess[inside], loss[inside], doubts[inside] = gain > 0, np.abs(gain), doubt
        arrays |= {"rank": self._rank, "guess": guess, "price": price.by_limit}
        if self._granted:
            arrays |= self._with_screened(self._granted, arrays)
        return Step(bound, arrays, loss, doubts)

    def _with_screened(self, granted: Forgiveness, core: dict[str, Array]) -> dict[str, Array]:
        """Return the cuts of the core among those of a screening, whose nodes have no rank.

        An edge's one cut is at the home of a screened end. Its share is 1 within a side, and
        otherwise the part that the kept end is charged.
        """
        problem, is_kept = cast(LabellingProblem, self._problem), self._rank == 0
        rank, (_, u, v) = self._rank * ~granted.screened, _edges(problem)
        if rank.any():
            u, v = u[free := (rank[u] | rank[v]) == 0], v[free]
        part = charged_shares(problem, granted.screened, np.flatnonzero(is_kept), granted.level)
        place = np.cumsum(is_kept, dtype=np.uint32) * is_kept
        at_u, at_v, home_u, home_v = place[u], place[v], problem.home[u], problem.home[v]
        share = np.zeros((u.size, SLOTS), core.get("share", np.int8()).dtype)
        side, inside = np.zeros(share.shape, home_u.dtype), np.flatnonzero((at_u > 0) & (at_v > 0))
        side[:, 0] = np.where(at_u > 0, home_v, home_u)
        charged = np.ceil(part * SCALE).astype(np.int8)[side[:, 0], np.maximum(at_u, at_v)]
        share[:, 0] = np.where(home_u == home_v, SCALE, charged)
        share[inside], side[inside] = core.get("share", 0), core.get("side", 0)
        return {"rank": rank, "share": share, "side": side * (share > 0)}

    def without_core(self) -> Step:
        total, _, price = self.core.budget.knapsack(np.empty(0))
        return self._step(self.core.pad(self.core.base + total), price, 0, 0)

    def linear(self, relaxed: Any, most: float, clock: Clock) -> Step:
        """Return the step of a Lagrangian bound. It is coarse only if it stays under `most`."""
        core, (entries, u, v), point = self.core, _edges(self.core), relaxed.iterate
        values = point.multipliers if isinstance(core, QuadraticProblem) else point.point.multiplier
        exact = values.copy()
        for coarse in self.coarse, False:
            values[:], relaxed.bound = exact, math.inf
            stored = _stored(values, coarse)[entries]
            relaxed.advance(0, clock)
            if relaxed.bound <= most or not coarse:
                break
        if not isinstance(core, QuadraticProblem):
            side = point.point.slot[entries] * (stored > 0)
            return self._step(relaxed.bound, relaxed.price, 0, 0, share=stored, side=side)
        sign = -2 * np.sign(core.step[u]) * np.sign(core.step[v])
        sign *= np.sign(core.graph.weights[entries]) if core.graph.weights.size else 1
        slope = stored * sign.astype(np.int8)
        doubt = 4 * relaxed.x * (1 - relaxed.x)
        return self._step(relaxed.bound, relaxed.price, relaxed.surplus, doubt, slope=slope)

    def low_rank(self, relaxed: RoundedLowRank, order: Ints, dual: Dual | None) -> Step | None:
        """Return the step of a low-rank bound, in which move i is the core's move order[i]."""
        if dual is None or dual.least[0] == math.inf:
            return None
        state, (_, u, v), place = relaxed.state, _edges(self.core), np.argsort(order)
        slopes = sp.csr_array((relaxed.slopes, *state.graph[1::-1]), (state.size.size,) * 2)
        y, share = dual.diagonal(), state.size[: order.size].astype(float)
        share = np.append(share.sum() - 1, share)
        margin = _MARGIN * y.size + self.coarse * 2.0**-_BITS
        y += margin * (np.abs(y) + relaxed.penalty * share**2) + 4 * self.core.rounding_error
        if self.coarse:
            fraction, exponent = np.frexp(y)
            y = np.ldexp(np.ceil(fraction * 2**_BITS), exponent - _BITS)
        pool, used = relaxed.pool, relaxed.pool.cuts.mean_multiplier > 0
        arrays = {
            "core": self._rank == 0,
            "slope": cast(Array, slopes[place[u], place[v]]) if u.size else np.empty(0),
            "corner": np.append(order + 1, 0)[pool.nodes[used]].astype(np.min_scalar_type(y.size)),
            "sign": pool.signs[used] > 0,
            "multiplier": pool.cuts.mean_multiplier[used].astype(float) * relaxed.unit,
            "penalty": np.array([relaxed.penalty]),
            "capacity": np.array([self.core.budget.capacity]),
            "diagonal": y[np.append(0, place + 1)],
        }
        doubt = 1 - relaxed.vectors[place, 0] ** 2
        return self._step(dual.least[0], relaxed.price, 0, doubt, **arrays)
