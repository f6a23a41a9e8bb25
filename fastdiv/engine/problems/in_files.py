"""The first stages of a solve whose edges are in files. They bring a core into memory.

A pass over the files is slow, so the search works on neighbourhoods: the moves of the incumbent
that are most in doubt, and the edges among them. The stages of `auto` or `exact` then solve the
working set's core as they would any other.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fastdiv.engine.presolve.peel import prices_beside
from fastdiv.engine.presolve.working_set import WorkingSet
from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.engine.scheduler import Allowance, Stage
from fastdiv.engine.search.local import polish
from fastdiv.engine.search.restarts import Annealer
from fastdiv.engine.settings import NEIGHBOURHOOD
from fastdiv.engine.stages import preparing
from fastdiv.engine.state import Run, SolveState, Stream
from fastdiv.engine.task import Task
from fastdiv.errors import TooLargeError
from fastdiv.kernels.arrays import Mask
from fastdiv.objectives.flip import MoveEncoding
from fastdiv.paper import i_greedy
from fastdiv.runtime.clock import Clock, OutOfTime


class StateInFiles(SolveState):
    """The state of a problem whose edges are in files. It avoids a pass where it knows a value."""

    def __init__(self, run: Run, problem: BinaryProblem) -> None:
        super().__init__(run, problem)
        self.learn_values(lambda chosen: None)

    def learn_values(self, value: Callable[[Mask], float | None], only: bool = False) -> None:
        self._known_value, self._only_known = value, only

    def value_of(self, chosen: Mask) -> float:
        if np.array_equal(chosen, (incumbent := self.incumbent).chosen):
            return incumbent.value
        if (value := self._known_value(chosen)) is not None:
            return value
        try:
            return -math.inf if self._only_known else self.problem.value(chosen)
        except OutOfTime:
            return -math.inf


def _usable(problem: BinaryProblem) -> Mask:
    """Mark the moves that fit on their own and change an exposure."""
    return problem.budget.affordable & (problem.step != 0)


def _neighbourhood(problem: BinaryProblem, chosen: Mask, count: int) -> BinaryProblem:
    """Return the problem over the moves that would gain the most, or lose the least, by a change.

    It takes `count` of them, or fewer if they have too many edges. All others stay as they are.
    """
    budget, regret = problem.budget, problem.gains(chosen)
    usable = _usable(problem)
    regret -= budget.per_move(budget.price(regret)) * np.where(usable, budget.cost, 0)
    regret[~chosen] *= -1
    regret[~usable] = np.inf
    if count < regret.size:
        usable &= regret <= np.partition(regret, count)[count]
    moves = np.flatnonzero(usable)
    regret = regret[moves]
    moves = moves[np.argsort(regret, kind="stable")][:count]
    # This inverts the estimate of `work_among`.
    ends = np.cumsum(np.diff(problem.adjacency.indptr)[moves >> problem.has_twins])
    count = int(np.searchsorted(ends, math.sqrt(NEIGHBOURHOOD.work * 2 * problem.edges))) + 1
    while True:
        free = problem.no_moves()
        free[moves[:count]] = True
        try:
            return problem.restrict(free, chosen & ~free)
        except TooLargeError:
            if not (count := min(count, moves.size) // 2):
                raise


def greedy(problem: BinaryProblem, clock: Clock) -> Mask:
    """Return the greedy choice among the moves that gain the most alone."""
    count = NEIGHBOURHOOD.moves * problem.budget.max_moves
    core = _neighbourhood(problem, problem.no_moves(), count)
    return core.expand(polish(core, core.no_moves(), clock))


def _learn_values(state: SolveState, core: BinaryProblem) -> None:
    """Let the state take the values of a restriction's choices from that restriction."""

    def value(chosen: Mask) -> float | None:
        own = core.project(chosen)
        return core.value(own) if np.array_equal(core.expand(own), chosen) else None

    state.learn_values(value, only=True)


def _search(state: SolveState, clock: Clock, thorough: bool) -> None:
    """Improve the incumbent on one neighbourhood after another, until a round adds little."""
    problem = state.problem
    least = NEIGHBOURHOOD.last_progress if thorough else NEIGHBOURHOOD.first_progress
    count = problem.size if thorough else NEIGHBOURHOOD.moves * problem.budget.max_moves
    while not state.should_stop:
        before, core = state.best_value, _neighbourhood(problem, state.incumbent.chosen, count)
        _learn_values(state, core)
        start = polish(core, state.start_for(core), state.run.clock)
        state.offer(core, start)
        seed = state.run.random_stream(Stream.LOCAL_SEARCH)
        state.offer(core, i_greedy.restart((core, start), i_greedy.ITERATIONS, seed, clock))
        if thorough and core.edges and core.budget.affordable.all():
            annealer = Annealer(state, core, Stream.WARM_UP)
            while annealer.next_round(clock):
                pass
        # A neighbourhood that no limit on its edges has cut short needs no second round.
        complete = core.size >= min(count, int(_usable(problem).sum()))
        gained = state.best_value - before
        state.learn_values(lambda chosen: None, only=thorough)
        if complete or clock.expired or gained <= least * (state.best_value - problem.base):
            return
        del core


def first_search(task: Task, allowance: Allowance) -> None:
    """Find an incumbent that is good enough to show the budget's price."""
    _search(task.root, allowance.clock, thorough=False)


def working_set(task: Task, allowance: Allowance) -> None:
    """Peel over the files, and gather the core unless it is most of the graph."""
    if task.working_set is None:
        prices = prices_beside(task.core, task.state.incumbent.chosen)
        task.working_set = WorkingSet(task.state, task.core, prices)
    task.move_to(*task.working_set.next_core(allowance.clock, may_narrow=not task.must_prove))


def is_narrowed(task: Task) -> bool:
    return task.working_set is not None and task.working_set.is_narrowed


def last_search(task: Task, allowance: Allowance) -> None:
    """Find the answer by neighbourhoods, since a narrowed core is good only for a bound."""
    _search(task.root, allowance.clock, thorough=True)


def lacks_core(task: Task) -> bool:
    return not task.core.adjacency.in_memory


def load(task: Task, allowance: Allowance) -> None:
    """Bring the whole graph into memory. The method then starts again, with what it has found."""
    run, task.finished = task.root.run, True
    net = replace(run.encoding.net, adjacency=task.core.adjacency.load())
    encoding = MoveEncoding(net, run.encoding.mode, run.encoding.limits)
    run.encoding, task.root.problem = encoding, encoding.problem(run.budget)
    task.root.learn_values(lambda chosen: None)


STAGES: Sequence[Stage[Task]] = (
    Stage("neighbourhood search", first_search, time=0.2),
    Stage("row bound", preparing.row_bound),
    Stage("working set", working_set, time=0.5),
    Stage("neighbourhood search", last_search, is_narrowed, time=0.6),
    Stage("loading", load, lacks_core),
)
