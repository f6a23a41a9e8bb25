"""Run the relaxations of a problem, from the cheapest on, until one gives a bound that will do."""

import math
from dataclasses import replace

import numpy as np

from fastdiv.engine.bounds.lagrangian import is_exhausted
from fastdiv.engine.bounds.low_rank.certificate import Goal, prove
from fastdiv.engine.bounds.low_rank.schedule import Schedule
from fastdiv.engine.bounds.low_rank.warm_start import WarmStart
from fastdiv.engine.budget import PriceRange
from fastdiv.engine.core import CoreProblem
from fastdiv.engine.effort import Effort
from fastdiv.engine.multipliers.steps import Peeling, RoundedLowRank, Step
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.presolve.working_set import first_prices
from fastdiv.engine.proof.branching import NODE_WORK, node_work, tightened
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.state import State
from fastdiv.kernels.arrays import Mask

_ALMOST = 0.98  # This much of the values' unit leaves room for the checker's rounding.


class Relaxer:
    """Bounds the problem of a state, and its restrictions. The state has the solver's own bound."""

    def __init__(self, state: State) -> None:
        self._state, self._clock, self._rng = state, state.run.clock, state.run.rng()
        self._settings = state.settings.but(low_rank={"negligible_gap": 0})
        self._tuned, self.work = state.settings.multipliers, 0.0

    def aim(self, gaps: float) -> float:
        """Return a bound under which the checked gap is at most so many times the solver's."""
        state, problem = self._state, self._state.problem
        most = state.best_value + gaps * (state.bound - state.best_value)
        on_grid = problem.round_down(most) + _ALMOST * problem.grid
        return math.nextafter(max(on_grid, most + state.tolerance), math.inf)

    @property
    def enough(self) -> float:
        return self.aim(self._tuned.gaps)

    def fixed(self, step: Step) -> Mask:
        """Return the moves that bring the bound under `enough` by leaving their guess."""
        return step.bound - step.loss < self.enough

    def shrinks(self, step: Step) -> bool:
        """Whether fixing leaves so few moves that they deserve a new bound before any split."""
        left, core = (~self.fixed(step)).sum(), (step.arrays["rank"] == 0).sum()
        return bool(left <= self._settings.presolve.dominance_first * core)

    def _start(self, core: CoreProblem) -> Choice:
        start = core.polish(self._state.start_for(core), self._clock)
        self._state.offer(core, start)
        return start

    def _effort(self, core: CoreProblem) -> Effort:
        return Effort(core, self._state.problem.pass_work, 1, self._settings.effort)

    def _linear(self, peeling: Peeling) -> Step:
        core, tuned, self.work = peeling.core, self._settings.presolve, self.work + NODE_WORK
        if not core.size:
            self._state.offer(core, core.no_moves())
            return peeling.without_core()
        relaxed, work = core.linear_relaxation(self._start(core)), self._effort(core).low_rank()
        while relaxed.bound >= self.enough and relaxed.passes * relaxed.pass_work < work:
            relaxed.advance(min(relaxed.passes + tuned.first_passes, tuned.passes), self._clock)
            least_gap = relaxed.attained - self.enough
            converged = relaxed.bound - relaxed.attained <= tuned.converged * least_gap
            if converged or is_exhausted(relaxed) or self._clock.expired:
                break
            has_successor = isinstance(core, QuadraticProblem) and least_gap > 0
            left = relaxed.fixing(relaxed.bound - least_gap).free if has_successor else False
            if np.mean(left) > tuned.worth_a_copy:
                break
        self.work += relaxed.passes * relaxed.pass_work
        most = relaxed.bound + self._tuned.coarse_loss * (relaxed.bound - self._state.best_value)
        return peeling.linear(relaxed, max(most, self.aim(0)), self._clock)

    def _needs_low_rank(self, step: Step) -> bool:
        """Whether the linear bound leaves more open than a split on the last costly moves mends."""
        many = (step.doubt > self._tuned.doubtful).sum() > self._tuned.few_doubtful
        return (
            step.bound >= self.enough and many and not (self.shrinks(step) or self._clock.expired)
        )

    def _scheduled(self, peeling: Peeling) -> Step | None:
        """Bound a core of any size, as the solver does before it branches."""
        state, clock = self._state, self._clock
        core = replace(peeling.core, steps=()).coloured()
        assert isinstance(core, QuadraticProblem)
        start, effort = self._start(peeling.core)[core.numbers()], self._effort(core)
        relaxed = RoundedLowRank(core, start, self._settings, self._rng)
        relaxed.coarse, passes = peeling.coarse, effort.low_rank() / core.pass_work
        narrow = state.bound - state.best_value < self._tuned.narrow * abs(state.best_value)
        enough = self.aim(self._tuned.narrow_gaps) if narrow else self.enough
        goal = Goal(state.best_value, self.aim(0), enough)
        schedule = Schedule(relaxed, passes, self._rng, effort.fraction())
        schedule.begin(clock)
        while True:
            schedule.settle(clock)
            found = schedule.could_end_solve(goal) and schedule.certify(goal, clock, last=False)
            if found and found.bound < enough:
                break
            if not schedule.advance(goal, clock):
                found = schedule.certify(goal, clock, last=True)
                break
        return peeling.low_rank(relaxed, core.numbers(), found.dual)

    def _factorised(
        self, peeling: Peeling, warm: WarmStart | None
    ) -> tuple[Step | None, WarmStart]:
        """Bound a small core, as the solver does at a node of its tree."""
        core, settings, clock = peeling.core, self._settings, self._clock
        assert isinstance(core, QuadraticProblem)
        dense = core.size <= settings.branching.dense_limit
        relaxed = RoundedLowRank(core, self._start(core), settings, self._rng, dense)
        if warm:
            warm.apply(relaxed)
        else:
            relaxed.turn(settings.branching.rounds, clock)
        prove(dual := tightened(relaxed, self.enough, clock), settings, self._rng, clock)
        self.work += node_work(relaxed)
        return peeling.low_rank(relaxed, np.arange(core.size), dual), WarmStart(relaxed)

    def root(self) -> Step:
        """Bound the whole problem, after a peel at the prices that the best choice shows."""
        problem, settings, clock = self._state.problem, self._settings, self._clock
        assert isinstance(problem, CoreProblem)
        budget, start, tuned = problem.budget, self._start(problem), settings.working_set
        prices = first_prices(problem.unbudgeted(), start, tuned)
        peeling = Peeling(problem, prices, settings, clock)
        pays = budget.fits(peeling.made) and peeling.core.size <= tuned.most_open * problem.size
        if prices and not pays:
            peeling = Peeling(problem, prices := None, settings, clock)
        step = self._linear(peeling)
        if not (isinstance(problem, QuadraticProblem) and self._needs_low_rank(step)):
            return step
        many = budget.max_moves >= tuned.sharp_from * max(budget.quota.size, 1)
        if prices and many and budget.has_even_costs:
            price = budget.price(problem.gains(start)).by_group
            peeling = Peeling(problem, PriceRange(price, price), settings, clock)
        if not peeling.core.size:
            return _better(step, self._linear(peeling))
        if peeling.core.size <= settings.branching.dense_limit:
            return _better(step, self._factorised(peeling, None)[0])
        return _better(step, self._scheduled(peeling))

    def branch(self, problem: CoreProblem, warm: WarmStart | None) -> tuple[Step, WarmStart | None]:
        """Bound a restriction, from the vectors of a larger one if there are any."""
        peeling = Peeling(problem, None, self._settings, self._clock)
        if not self._needs_low_rank(step := self._linear(peeling)):
            return step, warm
        other, warm = self._factorised(peeling, warm)
        return _better(step, other), warm


def _better(step: Step, other: Step | None) -> Step:
    return other if other and other.bound < step.bound else step
