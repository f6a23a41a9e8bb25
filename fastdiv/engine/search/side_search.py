"""Local search and annealing for a problem with several sides."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from fastdiv.engine.budget import Budget
from fastdiv.engine.core import Cooling
from fastdiv.engine.labelling import LabellingProblem
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.search.annealing import cool
from fastdiv.engine.search.local import LocalSearch
from fastdiv.engine.settings import Settings
from fastdiv.kernels import csr, greedy, side_anneal
from fastdiv.kernels.arrays import Floats, Mask
from fastdiv.kernels.lanes import aligned
from fastdiv.kernels.side_anneal import BLOCK, Chain
from fastdiv.kernels.side_greedy import SideMoves, resettle
from fastdiv.kernels.side_scores import Side, Sides, Terms
from fastdiv.runtime.clock import Clock

_RANDOM_ROWS = 4096  # So many random blocks are reused, from a new offset in each sweep.


class SideSearch(LocalSearch):
    """The greedy steps, with each node going to its best side."""

    def __init__(self, problem: LabellingProblem, start: Choice) -> None:
        start = start * problem.budget.countable(start.astype(bool))
        gain = np.where(start, -np.inf, problem.quick_best_cases())
        side = problem.sides_of(start)
        self._set_up(problem, SideMoves, problem.graph, problem.terms, side, gain)

    def _set_up(
        self, problem: Any, kind: type, graph: object, terms: Terms, side: Sides, gain: Floats
    ) -> None:
        self._side, self._choice_of = side, problem.choice_of
        budget, n = problem.budget, problem.size
        limits = budget.cost, float(budget.capacity), budget.group, budget.quota
        scratch = np.empty(n, Side), np.empty(n), np.empty(n + 2 * greedy.WANDER, Side)
        score = np.empty(terms.worth.shape[1] + 1)
        moves = kind(graph, terms, *limits, side, np.ones(n, bool), *scratch, score)
        self._begin(problem, moves, side != terms.home, gain)

    @property
    def chosen(self) -> Choice:
        return self._choice_of(self._side)

    def descend(self, clock: Clock) -> Self:
        super().descend(clock)
        while not clock.expired and resettle(
            self._moves, self._state, self._problem.rounding_error
        ):
            super().descend(clock)
        return self


def ledger_for(
    budget: Budget, start: Choice, gains: Floats, leeway: float, unit: float
) -> tuple[Floats, float]:
    """Return the ledger of `side_anneal` and its unit of cost, which is `leeway` mean costs."""
    paid, price = budget.cost[(budget.cost > 0) & budget.affordable], budget.price(gains)
    leeway = leeway * float(paid.mean()) if paid.size else 1.0
    excess = np.append(budget.spent_by_group(start), budget.spent(start)) - budget.limits
    return np.column_stack([excess / leeway, price.by_limit * leeway / unit]), leeway


def anneal(
    problem: LabellingProblem,
    starts: Sequence[Choice],
    cooling: Cooling,
    settings: Settings,
    clock: Clock,
) -> Choice:
    """Cool from one of the starts, and return the outcome, repaired so that it fits."""
    rng, tuned, budget = np.random.default_rng(cooling.seed), settings.sides, problem.budget
    start, n, unit = starts[cooling.seed.spawn_key[-1] % len(starts)], problem.size, cooling.hot
    side, table = (
        problem.sides_of(start),
        aligned(n, BLOCK * -(-problem.sides // BLOCK), np.float32),
    )
    table[:, : problem.sides] = problem.scores(side, np.arange(n)) / unit
    table[:, problem.sides :] = -np.inf
    ledger, leeway = ledger_for(budget, start, problem.gains(start), tuned.leeway, unit)
    gumbel = aligned(_RANDOM_ROWS, BLOCK, np.float32)
    gumbel[:] = rng.gumbel(size=gumbel.shape)
    arrays = side, problem.terms.home, table, table.reshape(-1, BLOCK), gumbel
    chain = Chain(*arrays, problem.scale / unit, budget.cost / leeway, budget.group, ledger)

    def sweep(temperatures: Floats, ends: Mask) -> None:
        offsets = rng.integers(_RANDOM_ROWS, size=temperatures.size)
        side_anneal.sweeps(problem.graph, chain, offsets, temperatures / unit)

    longer = min(max(tuned.longer_under / problem.pass_work, 1), tuned.most_longer)
    heat = tuned.heat if budget.cost.any() else tuned.free_heat
    cooling = cooling._replace(hot=heat * cooling.hot, sweeps=int(longer * cooling.sweeps))
    cool(sweep, problem.pass_work, cooling, settings, clock)
    return problem.polish(problem.choice_of(side), clock)


def cross(problem: LabellingProblem, better: Choice, other: Choice, clock: Clock) -> Choice:
    """Return a blend that takes each connected group of differing nodes from the better choice."""
    label = (better != other).astype(np.int64) - 1
    csr.components(problem.graph, label)
    nodes, budget = np.flatnonzero(label > 0), problem.budget
    ends = problem.sides_of(better), problem.sides_of(other)
    # For a quadratic, the mean of the slopes at both ends gives the change exactly.
    table = (problem.scores(ends[0], nodes) + problem.scores(ends[1], nodes)) / 2
    place = np.arange(nodes.size)
    charge = budget.charges(budget.price(problem.gains(better)).by_group, nodes)
    extra = (other[nodes] != 0) * 1.0 - (better[nodes] != 0)
    worth = table[place, ends[1][nodes]] - table[place, ends[0][nodes]] - extra * charge
    taken = nodes[(np.bincount(label[nodes], worth) > problem.rounding_error)[label[nodes]]]
    if not taken.size:
        return better
    blend = better.copy()
    blend[taken] = other[taken]
    return max(better, problem.polish(blend, clock), key=problem.value)
