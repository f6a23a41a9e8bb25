"""Greedy local search from any starting choice."""

from typing import Any, Self

import numpy as np

from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.problem import Problem
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.search.position import Position
from fastdiv.engine.settings import Settings
from fastdiv.engine.state import State, Stream
from fastdiv.kernels import greedy as kernels
from fastdiv.kernels.arrays import Floats, Mask
from fastdiv.runtime.clock import POLL_WORK, Clock

_DRAWS = 4096  # Random numbers are drawn this many at a time.


class LocalSearch:
    """A choice that always fits, and the greedy steps that improve it.

    A start that does not fit loses its weakest moves. A position `near` the start saves computing
    the gains from scratch.
    """

    _haste = 0.0

    def __init__(
        self, problem: QuadraticProblem, start: Mask, near: Position | None = None
    ) -> None:
        chosen = problem.budget.countable(start)
        self._begin(
            problem, problem.moves, chosen, near.to(chosen).gain if near else problem.gains(chosen)
        )

    def _begin(self, problem: Problem, moves: Any, chosen: Mask, gain: Floats) -> None:
        self._problem, self._moves = problem, moves
        budget, n, leaf = problem.budget, problem.size, np.empty(0, np.uint32)
        if not budget.interchangeable:
            leaf = np.empty(n, np.uint32)
            leaf[budget.by_cost] = np.arange(n, dtype=np.uint32)
        made = np.flatnonzero(chosen)
        members, seat = np.empty(n, np.uint32), np.empty(n, np.uint32)
        members[: made.size], seat[made] = made, np.arange(made.size)
        self._state = kernels.Greedy(
            chosen=chosen,
            gain=gain,
            trees=np.full((2, 2 * n), -np.inf),
            leaf=leaf,
            by_cost=budget.by_cost,
            group_starts=budget.group_starts,
            group_spent=budget.spent_by_group(chosen),
            group_tree=np.full(2 << budget.quota.size.bit_length(), -np.inf),
            least_cost=budget.least_cost,
            haste=self._haste,
            members=members,
            seat=seat,
            trail=np.empty(n + 2 * kernels.WANDER, np.uint32),
            barred=np.zeros(n, bool),
            totals=np.array([0.0, problem.budget.spent(chosen), 0.0, np.inf]),
            counts=np.array([made.size, 0, 0, 0]),
        )
        kernels.descend(moves, self._state, 0.0, 0)

    @property
    def chosen(self) -> Mask:
        return self._state.chosen

    @property
    def gain(self) -> Floats:
        return self._state.gain

    def _next_poll(self) -> int:
        """Return the count of work at which a kernel should return to look at the clock."""
        return int(self._state.counts[kernels.WORK]) + POLL_WORK

    def descend(self, clock: Clock) -> Self:
        """Add and drop moves greedily until neither helps."""
        problem, state = self._problem, self._state
        while True:
            state.counts[kernels.TRAIL] = 0
            done = kernels.descend(self._moves, state, problem.rounding_error, self._next_poll())
            if done or clock.expired:
                return self

    def reach(self, value: float, clock: Clock) -> Self:
        """Add moves until the choice is worth `value`, then undo those that it can spare.

        The search cannot be used again afterwards.
        """
        totals = self._state.totals
        totals[kernels.GOAL] = totals[kernels.VALUE] + value - self._problem.value(self.chosen)
        self.descend(clock)
        kernels.trim(self._moves, self._state)
        return self

    def explore(
        self, iterations: int, rng: np.random.Generator, floor: float, clock: Clock
    ) -> Self:
        """Drop random moves and refill, `iterations` times. The value never falls."""
        problem, state = self._problem, self._state
        if problem.budget.interchangeable and state.chosen.any():
            floor *= state.gain[state.chosen].min()
            state.totals[kernels.FLOOR] = max(state.totals[kernels.FLOOR], floor)
        while iterations and state.counts[kernels.MEMBERS] and not clock.expired:
            draws = rng.random(min(iterations, _DRAWS))
            iterations -= draws.size
            while draws.size and not clock.expired:
                used = kernels.explore(
                    self._moves, state, draws, problem.rounding_error, self._next_poll()
                )
                draws = draws[used:]
        return self


def polish_near(near: Position, start: Mask, clock: Clock) -> Position:
    """Polish a start that differs little from a known position, whose gains save a pass."""
    search = LocalSearch(near.problem, start, near).descend(clock)
    return Position(near.problem, search.chosen, search.gain)


def explore(
    start: Position, iterations: int, rng: np.random.Generator, settings: Settings, clock: Clock
) -> Mask:
    """Return the best choice that I-Greedy's local search finds from a polished start.

    If few moves could ever enter, it searches a copy of the problem that has only those.
    """
    (problem, chosen, gain), tuned = start, settings.local_search
    if problem.budget.interchangeable and chosen.any() and problem.pass_work > tuned.copy_from:
        candidate = chosen | (problem.extreme_gains(1.0) > tuned.floor * gain[chosen].min())
        if candidate.mean() < tuned.copy_fraction:
            search = LocalSearch(problem.restrict(candidate), chosen[candidate])
            candidate[candidate] = search.explore(iterations, rng, tuned.floor, clock).chosen
            return candidate
    return LocalSearch(problem, chosen, start).explore(iterations, rng, tuned.floor, clock).chosen


def greedy(state: State) -> Choice:
    """Offer and return the plain greedy choice, or its first part if time is up."""
    chosen = state.problem.polish(state.problem.no_moves(), state.run.clock)
    state.offer(state.problem, chosen)
    return chosen


def improve(state: State, core: Problem, start: Choice, clock: Clock) -> None:
    """Offer what the usual number of random steps make of a polished start."""
    if not clock.expired:
        settings, rng = state.settings, state.run.rng(Stream.LOCAL_SEARCH)
        state.offer(core, core.explore(start, settings.local_search.steps, rng, settings, clock))
