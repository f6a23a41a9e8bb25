"""Greedy local search from any starting choice."""

import numpy as np

from fastdiv.engine.presolve.fixing import best_case
from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.engine.search.position import Position
from fastdiv.engine.settings import LOCAL_SEARCH
from fastdiv.kernels import greedy
from fastdiv.kernels.arrays import Mask
from fastdiv.runtime.clock import POLL_WORK, Clock

_DRAWS = 4096  # Random numbers are drawn this many at a time.


class LocalSearch:
    """A choice that always fits, and the greedy steps that improve it.

    A start that does not fit loses its weakest moves. A position `near` the start saves computing
    the gains from scratch.
    """

    def __init__(self, problem: BinaryProblem, start: Mask, near: Position | None = None) -> None:
        moves, budget, n = problem.moves, problem.budget, problem.size
        self._problem = problem
        chosen, leaf = start & budget.affordable, np.empty(0, np.uint32)
        if not budget.interchangeable:
            leaf = np.empty(n, np.uint32)
            leaf[budget.by_cost] = np.arange(n, dtype=np.uint32)
        if budget.spent(chosen) > 2.0**53:  # Past this, running totals of costs are inexact.
            chosen &= np.cumsum(np.where(chosen, moves.cost, 0)) < 2.0**53
        made = np.flatnonzero(chosen)
        members, seat = np.empty(n, np.uint32), np.empty(n, np.uint32)
        members[: made.size], seat[made] = made, np.arange(made.size)
        self._state = greedy.Greedy(
            chosen=chosen,
            gain=near.to(chosen).gain if near else problem.gains(chosen),
            trees=np.full((2, 2 * n), -np.inf),
            leaf=leaf,
            by_cost=budget.by_cost,
            group_starts=budget.group_starts,
            group_spent=budget.spent_by_group(chosen),
            members=members,
            seat=seat,
            trail=np.empty(n + 2 * greedy.WANDER, np.uint32),
            barred=problem.no_moves(),
            totals=np.array([0.0, problem.budget.spent(chosen), 0.0, np.inf]),
            counts=np.array([made.size, 0, 0, 0]),
        )
        greedy.start(moves, self._state)

    @property
    def chosen(self) -> Mask:
        return self._state.chosen

    @property
    def position(self) -> Position:
        return Position(self._problem, self._state.chosen, self._state.gain)

    def _next_poll(self) -> int:
        """Return the count of work at which a kernel should return to look at the clock."""
        return int(self._state.counts[greedy.WORK]) + POLL_WORK

    def descend(self, clock: Clock) -> "LocalSearch":
        """Add and drop moves greedily until neither helps."""
        problem, state = self._problem, self._state
        while True:
            state.counts[greedy.TRAIL] = 0
            done = greedy.descend(problem.moves, state, problem.rounding_error, self._next_poll())
            if done or clock.expired:
                return self

    def reach(self, value: float, clock: Clock) -> "LocalSearch":
        """Add moves until the choice is worth `value`, then undo those that it can spare.

        The search cannot be used again afterwards.
        """
        totals = self._state.totals
        totals[greedy.GOAL] = totals[greedy.VALUE] + value - self._problem.value(self.chosen)
        self.descend(clock)
        greedy.trim(self._problem.moves, self._state)
        return self

    def explore(self, iterations: int, rng: np.random.Generator, clock: Clock) -> "LocalSearch":
        """Drop random moves and refill, `iterations` times. The value never falls."""
        problem, state = self._problem, self._state
        if problem.budget.interchangeable and state.chosen.any():
            floor = LOCAL_SEARCH.floor * state.gain[state.chosen].min()
            state.totals[greedy.FLOOR] = max(state.totals[greedy.FLOOR], floor)
        while iterations and state.counts[greedy.MEMBERS] and not clock.expired:
            draws = rng.random(min(iterations, _DRAWS))
            iterations -= draws.size
            while draws.size and not clock.expired:
                used = greedy.explore(
                    problem.moves, state, draws, problem.rounding_error, self._next_poll()
                )
                draws = draws[used:]
        return self


def polish(problem: BinaryProblem, start: Mask, clock: Clock) -> Mask:
    """Return a choice near `start` that fits, and that no single move improves."""
    return LocalSearch(problem, start).descend(clock).chosen


def polish_near(near: Position, start: Mask, clock: Clock) -> Position:
    """Polish a start that differs little from a known position, whose gains save a pass."""
    return LocalSearch(near.problem, start, near).descend(clock).position


def explore(start: Position, iterations: int, rng: np.random.Generator, clock: Clock) -> Mask:
    """Return the best choice that I-Greedy's local search finds from a polished start.

    If few moves could ever enter, it searches a copy of the problem that has only those.
    """
    problem, chosen, gain = start
    if (
        problem.budget.interchangeable
        and chosen.any()
        and problem.pass_work > LOCAL_SEARCH.copy_from
    ):
        candidate = chosen | (best_case(problem) > LOCAL_SEARCH.floor * gain[chosen].min())
        if candidate.mean() < LOCAL_SEARCH.copy_fraction:
            search = LocalSearch(problem.restrict(candidate), chosen[candidate])
            candidate[candidate] = search.explore(iterations, rng, clock).chosen
            return candidate
    return LocalSearch(problem, chosen, start).explore(iterations, rng, clock).chosen
