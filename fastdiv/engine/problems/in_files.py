"""A problem whose edges are in files. It differs from one in memory in how it yields a core.

A pass over the files is slow, so the search works on neighbourhoods: the moves of the incumbent
that are most in doubt, and the edges among them.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fastdiv.engine.core import CoreProblem
from fastdiv.engine.plan import Allowance, Plan, Stage
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.presolve.working_set import WorkingSet, prices_beside, widely_peeled
from fastdiv.engine.problem import Problem
from fastdiv.engine.search import local
from fastdiv.engine.search.restarts import Annealer
from fastdiv.engine.settings import Settings
from fastdiv.engine.stages import shrinking
from fastdiv.engine.state import State, Stream
from fastdiv.engine.task import Task
from fastdiv.errors import TooLargeError
from fastdiv.kernels.arrays import Ints
from fastdiv.runtime.clock import Clock, OutOfTime


def _search(state: State, clock: Clock, thorough: bool) -> None:
    """Improve the incumbent on one neighbourhood after another, until a round adds little."""
    problem, settings, tuned = state.problem, state.settings, state.settings.neighbourhood
    assert isinstance(problem, InFilesProblem)
    least = tuned.last_progress if thorough else tuned.first_progress
    count = problem.size if thorough else problem.usual_count(settings)
    while not state.should_stop:
        before = state.best_value
        core = problem.neighbourhood(state.incumbent.chosen, count, settings)
        start = core.polish(state.start_for(core), state.run.clock)
        state.offer(core, start)
        local.improve(state, core, start, clock)
        if thorough and core.edges and core.is_presolved:
            Annealer(state, core, Stream.WARM_UP).finish(clock)
        # A neighbourhood that no limit on its edges has cut short needs no second round.
        complete = core.size >= min(count, int(problem.terms.usable.sum()))
        gained = state.best_value - before
        if complete or clock.expired or gained <= least * (state.best_value - problem.base):
            return
        del core


def _first_search(task: Task[Problem], allowance: Allowance) -> None:
    """Find an incumbent that is good enough to show the budget's price."""
    _search(task.root, allowance.clock, thorough=False)


def _working_set(task: Task[Problem], allowance: Allowance) -> None:
    """Peel over the files, and gather the core unless it is most of the graph."""
    state, whole = task.state, task.core
    assert isinstance(whole, InFilesProblem)
    if task.working_set is None:
        prices = prices_beside(whole.terms, state.incumbent.chosen, task.settings.working_set)
        task.working_set = WorkingSet(state, whole.terms, prices)
    if priced := task.working_set.enter(allowance.clock, must_copy=True):
        task.enter(priced)


def _is_narrowed(task: Task[Problem]) -> bool:
    return task.working_set is not None and task.working_set.is_narrowed


def _last_search(task: Task[Problem], allowance: Allowance) -> None:
    """Find the answer by neighbourhoods, since a narrowed core is good only for a bound."""
    _search(task.root, allowance.clock, thorough=True)


def _load(task: Task["InFilesProblem"], allowance: Allowance) -> None:
    """Bring the whole graph into memory. The main loop then starts again from the incumbent."""
    task.root.problem = task.core.loaded()


@dataclass(frozen=True, eq=False, kw_only=True)
class InFilesProblem(Problem):
    """The problem `terms`, with a plan that reads its edges only by whole passes."""

    plan = Plan(
        search=(Stage("neighbourhood search", _first_search, time=0.2),),
        core=(
            Stage("row bound", shrinking.row_bound, shrinking.is_unpeeled),
            Stage("working set", _working_set, time=0.5),
            Stage("neighbourhood search", _last_search, _is_narrowed, time=0.6),
        ),
        presolve=(Stage("loading", _load),),  # This is reached only if there is no core.
    )

    terms: CoreProblem

    def value(self, chosen: Choice) -> float:
        return self.terms.value(chosen)

    def value_in(self, core: Problem, chosen: Choice) -> float:
        try:
            return super().value_in(core, chosen)
        except OutOfTime:
            return -math.inf

    def no_moves(self) -> Choice:
        return self.terms.no_moves()

    def degrees(self) -> Ints:
        return self.terms.degrees()

    def row_bound(self) -> float:
        return self.terms.row_bound()

    def loaded(self) -> CoreProblem:
        return replace(self.terms, adjacency=self.adjacency.load())

    def wide_core(self, settings: Settings, clock: Clock) -> CoreProblem:
        core = self.neighbourhood(self.no_moves(), self.usual_count(settings), settings)
        good, tuned = core.expand(core.polish(core.no_moves(), clock)), settings.working_set
        prices = prices_beside(self.terms, good, tuned)
        return widely_peeled(self.terms, prices, tuned, clock) or self.loaded()

    def usual_count(self, settings: Settings) -> int:
        return settings.neighbourhood.moves * self.budget.max_moves

    def neighbourhood(self, chosen: Choice, count: int, settings: Settings) -> CoreProblem:
        """Return the problem over the moves that gain the most, or lose the least, by a change.

        It takes `count` of them, or fewer if they have too many edges. All others stay as they are.
        """
        budget, regret, usable = self.budget, self.terms.gains(chosen), self.terms.usable
        regret -= budget.charges(budget.price(regret).by_group)
        regret[chosen == 0] *= -1
        regret[~usable] = np.inf
        if count < regret.size:
            usable &= regret <= np.partition(regret, count)[count]
        moves = np.flatnonzero(usable)
        regret = regret[moves]
        moves = moves[np.argsort(regret, kind="stable")][:count]
        most = math.sqrt(settings.neighbourhood.work * 2 * self.edges)  # This inverts `work_among`.
        count = int(np.searchsorted(np.cumsum(self.degrees()[moves]), most)) + 1
        while True:
            free = np.zeros(self.size, bool)
            free[moves[:count]] = True
            try:
                return self.terms.restrict(free, chosen * ~free)
            except TooLargeError:
                if not (count := min(count, moves.size) // 2):
                    raise


def located(problem: CoreProblem) -> Problem:
    """Return the problem in the form that suits where its edges are."""
    return problem if problem.adjacency.in_memory else InFilesProblem.like(problem, terms=problem)
