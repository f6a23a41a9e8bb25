"""One run of population annealing: as the replicas cool, the best replace the worst."""

import math
import time
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from fastdiv.engine.core import Cooling, CoreProblem
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.search.local import explore, polish_near
from fastdiv.engine.search.position import Position
from fastdiv.engine.settings import AnnealingSettings, Settings
from fastdiv.kernels import team
from fastdiv.kernels.anneal import EXCESS, PRICE, VALUE, Replicas, sweeps
from fastdiv.kernels.arrays import Floats, Mask
from fastdiv.kernels.jobs import PEERS
from fastdiv.kernels.lanes import aligned
from fastdiv.kernels.words import WIDTH
from fastdiv.runtime.clock import POLL_WORK, Clock

_RANDOM_ROWS = 1024  # So many rows of random numbers are reused, from a new offset in each sweep.
_BLOCK = 16_384  # The entries in a job of a shared sweep.
_NUDGE = 1e-9  # This keeps rounding from leaving a sliver of a run.
_LOOKS = 12  # A run that has to cool by the clock looks at it at least this often.
_GROUPS = 256  # A step of local search may visit all groups of a quota, so more get fewer steps.


def temperatures(problem: CoreProblem, tuned: AnnealingSettings) -> tuple[float, float]:
    """Return about the temperatures at which the well-connected moves freeze, and all have frozen.

    The first is the spin-glass temperature: a typical interaction times the square root of the
    degree of a random edge's end.
    """
    sizes = problem.edge_strengths()
    degree = problem.degrees()
    linked = sizes > problem.rounding_error
    if not linked.any():  # In a knapsack problem, the gains set the scale.
        typical = problem.typical(np.nan_to_num(problem.gains(problem.no_moves()), neginf=0))
        return typical / 4, typical / 100
    sizes, degree = sizes[linked], degree[linked]
    hot = float(np.average(sizes / np.sqrt(degree), weights=degree)) / 4
    return hot, min(tuned.cold * float(np.quantile(sizes / degree, 0.25)), hot / 2)


class _Population:
    """The replicas of one run, dealt out among the starts. The kernel sees values in `unit`s."""

    def __init__(
        self,
        first: Position,
        others: Sequence[Mask],
        unit: float,
        leeway: float,
        rng: np.random.Generator,
    ) -> None:
        problem = first.problem
        moves, self._graph, self._unit, self._rng = problem.moves, problem.graph, unit, rng
        phases = [np.array([0, problem.size])] if moves.quota.size else problem.phases(_BLOCK)
        self._plan = team.plan([*phases, team.SERIAL], problem.pass_work)
        self._falling = moves.step < 0  # Making these moves clears their bit.
        paid = moves.cost[moves.cost > 0]
        leeway = leeway * float(paid.mean()) if paid.size else 1.0
        words, ledger = np.zeros(problem.size, np.uint32), aligned(4, WIDTH, np.float32)
        quotas = aligned(2 * moves.quota.size, WIDTH, np.float32)
        records, self.ranking = np.zeros((2, WIDTH)), np.arange(WIDTH)
        for number, start in enumerate(chain([first], map(first.to, others))):
            lanes = np.arange(number, WIDTH, 1 + len(others))
            words |= (start.chosen ^ self._falling) * np.uint32((1 << lanes).sum())
            ledger[EXCESS, lanes] = (problem.budget.spent(start.chosen) - moves.capacity) / leeway
            excess = problem.budget.spent_by_group(start.chosen) - moves.quota
            quotas[EXCESS::2, lanes] = excess[:, None] / leeway
            records[VALUE, lanes] = (start.value - problem.base) / unit
        price = first.price
        ledger[PRICE] = price.overall * leeway / unit
        quotas[PRICE::2] = price.extra[:, None] * leeway / unit
        exponentials = aligned(_RANDOM_ROWS, WIDTH, np.float32)
        rng.standard_exponential(dtype=np.float32, out=exponentials)

        # The kernel's bits stand for the higher exposure, not for the move, so restate the terms.
        sign, reach = np.where(self._falling, -1.0, 1.0), np.abs(moves.step)
        rise = sign * (moves.linear + problem.interact(self._falling.astype(float)))
        factor = -2 * reach
        if problem.common_interaction:
            factor, reach = factor * reach, reach[:0]
        terms = np.column_stack([rise / unit, factor / unit, sign * moves.cost / leeway])
        singles = terms.astype(np.float32), reach.astype(np.float32)
        changes = aligned(2 * len(self._plan.jobs), WIDTH, np.float32)
        shared = changes, 1 / float(self._plan.jobs[:, PEERS].max()), np.zeros(1, np.int64)
        books = ledger, moves.group, quotas, records, self.ranking
        self._state = Replicas(words, singles[0], singles[1], exponentials, *books, *shared)

    def cool(self, temperatures: Floats, ends: Mask) -> None:
        """Sweep once at each temperature. After those that `ends` marks, the worst are replaced."""
        offsets = self._rng.integers(_RANDOM_ROWS, size=temperatures.size)
        self._state.done[0], schedule = 0, (offsets, temperatures / self._unit, ends)
        team.share(sweeps, self._plan, self._graph, self._state, *schedule, rounds=offsets.size)

    def replica(self, lane: int) -> Mask:
        return (self._state.words >> lane & 1).astype(bool) ^ self._falling


def cool(
    sweep: Callable[[Floats, Mask], None],
    work: int,
    cooling: Cooling,
    settings: Settings,
    clock: Clock,
) -> int:
    """Call `sweep` with ever lower temperatures, and return the number of sweeps of that `work`.

    It is also told which of them end a stage. Under a time limit, the cooling keeps pace with it.
    """
    most = max(min(POLL_WORK // work, cooling.sweeps // (_LOOKS if clock.timed else 1)), 1)
    began, seconds = time.perf_counter(), settings.slices.external * clock.remaining
    # `done` is the fraction of the cooling so far, by the sweeps or by the time, whichever is more.
    made, done, length = 0, 0.0, float(cooling.sweeps)
    while done < 1 and not clock.expired:
        count = min(most, math.ceil((1 - done) * length))
        marks = np.minimum(done + np.arange(count + 1) / length + _NUDGE, 1)
        ends = np.diff(np.floor(marks * settings.annealing.selections)) > 0
        sweep(cooling.hot * (cooling.cold / cooling.hot) ** marks[:-1], ends)
        made, used = made + count, (time.perf_counter() - began) / seconds
        done = max(float(marks[-1]), used)
        length = min(made / used, cooling.sweeps) if used else cooling.sweeps
    return made


def anneal(
    problem: QuadraticProblem,
    starts: Sequence[Mask],
    cooling: Cooling,
    settings: Settings,
    clock: Clock,
) -> Mask:
    """Cool copies of the starts, and return the best outcome, repaired so that it fits."""
    rng, tuned = np.random.default_rng(cooling.seed), settings.annealing
    best = Position.at(problem, starts[0])
    population = _Population(best, starts[1:], cooling.hot, tuned.leeway, rng)
    made = cool(population.cool, problem.pass_work, cooling, settings, clock)
    best = polish_near(best, population.replica(int(population.ranking[0])), clock)
    if problem.budget.cost.any():
        steps = tuned.explore * made * problem.size / max(problem.budget.quota.size / _GROUPS, 1)
        return explore(best, int(steps), rng, settings, clock)
    return best.chosen
