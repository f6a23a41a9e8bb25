"""The low-rank relaxation of a problem with several sides; `kernels.side_mixing` defines it."""

import math
from itertools import count

import numpy as np

from fastdiv.engine.bounds.low_rank.dual import BlockDual, Dual, Quadratic
from fastdiv.engine.bounds.low_rank.vectors import (
    JOB_ENTRIES,
    PRICING_WORK,
    TURN_WORK,
    VectorRelaxation,
)
from fastdiv.engine.bounds.prices import MovingPrices
from fastdiv.engine.bounds.relaxations import LEAST_ROW
from fastdiv.engine.budget import Price
from fastdiv.engine.core import SHARED_FROM
from fastdiv.engine.labelling import LabellingProblem
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.settings import Settings
from fastdiv.kernels import csr, side_mixing, team
from fastdiv.kernels.arrays import Floats
from fastdiv.kernels.lanczos import COPIES
from fastdiv.kernels.lanes import Lanes, aligned
from fastdiv.kernels.mixing import NOISE_ROWS, RANK, Rates
from fastdiv.kernels.side_anneal import BLOCK
from fastdiv.kernels.side_mixing import Cuts, Vectors
from fastdiv.runtime import memory
from fastdiv.runtime.clock import Clock

MOST_SIDES = RANK - BLOCK - 1
"""With more sides, the corners would leave the vectors too few dimensions of their own."""

_BLOCK_WORK = 5  # The time of a step on one block of each entry's multipliers, in plain passes.
# One round in so many enters the means, which saves memory traffic. The multipliers swing with a
# period of about five rounds, and a stride near that would sample only one end of the swing.
_AVERAGED = 2


def _blocks(sides: int) -> int:
    return sides // BLOCK + 1


def need(entries: float, nodes: int, sides: int) -> float:
    """Return the bytes that the bound takes at the peak of a certificate."""
    return (20 + 8 * BLOCK * _blocks(sides)) * entries + (700 + 100 * sides) * nodes


def _copy(vectors: Lanes) -> Lanes:
    copy = aligned(len(vectors), vectors.shape[1], np.float32)
    copy[:] = vectors
    return copy


def _random_vectors(rows: int, sides: int, rng: np.random.Generator) -> Lanes:
    """Return vectors of about unit length whose first `sides` coordinates add up to 0."""
    vectors = _copy(rng.standard_normal((rows, RANK), np.float32) / math.sqrt(RANK))
    vectors[:, :sides] -= vectors[:, :sides].mean(1, keepdims=True)
    return vectors


def _basis(sides: int) -> Floats:
    """Return Helmert's orthonormal basis of the vectors that add up to 0, padded with zeros."""
    basis, size = np.zeros((sides, COPIES * math.ceil((sides - 1) / COPIES))), np.arange(1, sides)
    place = np.arange(sides)[:, None]
    basis[:, : sides - 1] = ((place < size) - size * (place == size)) / np.sqrt(size * (size + 1))
    return basis


class SideLowRank(VectorRelaxation):
    """The vectors and multipliers of an explicit problem. They start near the choice `start`."""

    problem: LabellingProblem

    def __init__(
        self, problem: LabellingProblem, start: Choice, settings: Settings, rng: np.random.Generator
    ) -> None:
        n, sides, graph = problem.size, problem.sides, problem.graph
        memory.require(need(problem.pass_work, n, sides), "the low-rank bound")
        self.problem, self.settings, self._rng, self.work = problem, settings, rng, 0.0
        self.entries = graph.indices.size + team.ROW_WORK * n
        phases, self._rounds = problem.phases(JOB_ENTRIES), count()
        self._plan = team.plan(phases, TURN_WORK * self.entries * (self.entries >= SHARED_FROM))
        self.shared, self._root = len(phases) > 1, math.sqrt(1 - 1 / sides)

        best = problem.quick_best_cases()
        self.unit = unit = 2.0 ** math.frexp(max(float(best.max()), problem.rounding_error))[1]
        size = np.abs(problem.worth).max(1, where=problem.worth > -np.inf, initial=0)
        strength = np.maximum(problem.strength + size, LEAST_ROW * problem.typical(best)) / unit
        self._prices = MovingPrices(problem.budget, problem.gains(start), unit, 1 / strength)
        self._mean_price = self._prices.price
        vectors = _random_vectors(n, sides, rng)
        corners = (np.eye(sides) - 1 / sides) / self._root
        vectors[:, :sides] += settings.sides.lean * corners[problem.sides_of(start)]
        vectors /= np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
        self.state = Vectors(
            graph,
            vectors,
            coupling=np.empty(graph.indices.size, np.float32),
            field=aligned(n, RANK, np.float32),
            inertia=strength.astype(np.float32),
            length=np.zeros(n, np.float32),
            noise=_random_vectors(NOISE_ROWS, sides, rng),
        )
        worth, lane = (problem.worth / unit).astype(np.float32), np.arange(BLOCK * _blocks(sides))
        priced = np.maximum(worth, worth.min(1, where=worth > -np.inf, initial=0)[:, None])
        offset = np.select([lane < sides, lane == sides], [1 - 1 / sides, 1 / sides], np.inf)
        self.cuts = Cuts(
            vectors.reshape(-1, BLOCK),
            multiplier=aligned(graph.indices.size * _blocks(sides), BLOCK, np.float32),
            mean=aligned(graph.indices.size * _blocks(sides), BLOCK, np.float32),
            worth=worth,
            priced=priced,
            mean_priced=priced.copy(),
            strength=self.state.inertia,
            home=problem.terms.home,
            offset=_copy(offset.reshape(-1, BLOCK)),
            reach=_copy(self._root * (lane < sides).reshape(-1, BLOCK)),
            scale=problem.scale / unit,
        )
        self._step(settings.sides.cutting_rates, 1.0)

    def round_work(self, triangles: bool = False) -> float:
        return 2 * TURN_WORK + _BLOCK_WORK * _blocks(self.problem.sides)

    def _step(self, rates: Rates, blend: float) -> None:
        """Move the multipliers and the prices, and their means by the fraction `blend`."""
        problem, prices = self.problem, self._prices
        at_home = self.state.vectors[np.arange(problem.size), problem.home]
        prices.step(
            1 - 1 / problem.sides - self._root * at_home, rates.quota_step, rates.quota_damping
        )
        self._mean_price = self._mean_price + blend * (prices.charge - self._mean_price)
        arrays = self.state, self.cuts, prices.paid(), rates, blend
        team.over_rows(side_mixing.cut, problem.graph.indptr, *arrays)

    def mix(self, state: Vectors, rates: Rates, rounds: int, clock: Clock) -> None:
        """Turn our own vectors or a copy, and count the work."""
        for _ in range(rounds):
            if clock.expired:
                return
            team.share(side_mixing.turn, self._plan, state, rates, 389 * next(self._rounds))
            self.work += TURN_WORK

    def turn(self, rounds: int, clock: Clock) -> None:
        """Run rounds of `cut`: without their cuts, vectors would only stray from the start."""
        self.cut(rounds, clock, averaged=False)

    def cut(self, rounds: int, clock: Clock, averaged: bool = True) -> None:
        rates = self.settings.sides.cutting_rates
        for done in range(rounds):
            if clock.expired:
                return
            self.mix(self.state, rates, 1, clock)
            counts = averaged and (rounds - done - 1) % _AVERAGED == 0
            self._step(rates, counts / (done // _AVERAGED + 1))
            self.work += self.round_work() - TURN_WORK

    def rounded(self, tilt: float) -> Choice:
        problem, vectors, nodes = self.problem, self.state.vectors, np.arange(self.problem.size)
        push = tilt * self._rng.standard_normal((RANK, problem.sides), np.float32)
        push[: problem.sides] = np.eye(problem.sides)
        y = 1 / problem.sides + self._root * np.einsum("ij,jk->ik", vectors, push)
        y[nodes, problem.home] = np.where(y[nodes, problem.home] >= 0.5, np.inf, -np.inf)
        y[problem.worth == -np.inf] = -np.inf
        return problem.choice_of(np.where(y.max(1) > -np.inf, y.argmax(1), problem.home))

    def fix_multipliers(self) -> "_Settling":
        problem, graph, root, unit = self.problem, self.problem.graph, self._root, self.unit
        price, sides = problem.budget.allowed(Price.of(self._mean_price)), problem.sides
        paid, coupling = problem.budget.charges(price.by_group) / unit, np.empty(graph.indices.size)
        profit = np.maximum(self.cuts.mean_priced, problem.worth / unit)
        profit[np.arange(problem.size), problem.home] += paid
        constant = side_mixing.price_edges(graph, self.cuts, coupling, profit)
        terms = [
            constant,
            problem.lost_at_home / unit,
            problem.budget.worth(price) / unit,
            -float(paid.sum()),
            (float(profit.sum()) + float(coupling.sum()) / 2) / sides,
        ]
        coupling *= root**2
        still = self.state._replace(
            vectors=_copy(self.state.vectors),
            coupling=coupling.astype(np.float32),
            field=aligned(problem.size, RANK, np.float32),
        )
        still.field[:, :sides] = root * (profit - profit.mean(1, keepdims=True))
        field = root * np.einsum("ij,jk->ik", profit, _basis(sides))
        graph = csr.seal(graph.indptr, graph.indices, coupling)
        self.work += PRICING_WORK
        # The terms of the constant cancel each other, so their sizes set its rounding error.
        constant = math.fsum(terms) + 2.0**-46 * (sum(map(abs, terms)) + np.abs(profit).sum())
        return _Settling(
            self, still, Quadratic(unit, constant, field, graph, 0.0, np.zeros(problem.size))
        )


class _Settling:
    def __init__(self, relaxed: SideLowRank, state: Vectors, quadratic: Quadratic) -> None:
        self._relaxed, self._state, self._quadratic = relaxed, state, quadratic

    def after(self, rounds: int, clock: Clock) -> Dual:
        relaxed, state, sides = self._relaxed, self._state, self._relaxed.problem.sides
        relaxed.mix(state, relaxed.settings.low_rank.settling_rates, rounds, clock)
        lean = np.einsum("ij,jk->ik", state.vectors[:, :sides], _basis(sides))
        return BlockDual(relaxed.problem, self._quadratic, state.length.astype(float) / 2, lean)
