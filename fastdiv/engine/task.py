"""One problem on its way through the stages, and the scheduler that runs them on it."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

from fastdiv.engine.core import CoreProblem
from fastdiv.engine.effort import Effort
from fastdiv.engine.plan import Allowance, Stage
from fastdiv.engine.presolve.postsolve import Choice
from fastdiv.engine.presolve.reduced_costs import Presolve
from fastdiv.engine.presolve.working_set import WorkingSet
from fastdiv.engine.primal_dual import PrimalDual
from fastdiv.engine.problem import Problem
from fastdiv.engine.proof.branching import Tree
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.settings import Settings
from fastdiv.engine.state import State
from fastdiv.errors import TooLargeError
from fastdiv.runtime.clock import OutOfTime

_P = TypeVar("_P", bound=Problem)


@dataclass(eq=False)
class Task(Generic[_P]):
    """What the stages hand on to each other."""

    root: State
    """The state of the problem as it was given."""
    state: State
    """The state of the latest problem over other moves, which reports to `root`."""
    core: _P
    """What is still undecided of that problem."""
    solve_part: Callable[[State], None]
    """Runs the main loop on an independent part of the core."""
    finished: bool = False
    """Whether a stage has done all that the later ones would."""
    greedy: Choice | None = None
    """The greedy choice in the given problem, until local search has gone on from it."""
    working_set: WorkingSet | None = None
    presolve: Presolve | None = None
    primal_dual: PrimalDual | None = None
    tree: Tree | None = None
    is_bounded: bool = False
    """Whether the core has been searched and bounded at one price, and that was the right one."""

    @property
    def settings(self) -> Settings:
        return self.state.run.settings

    @property
    def must_prove(self) -> bool:
        return self.state.run.must_prove

    @property
    def effort(self) -> Effort:
        return self.state.effort(self.core)

    @property
    def is_open(self: "Task[Any]") -> bool:
        """Whether a better choice may exist, and there was memory to presolve the core."""
        return not self.state.should_stop and self.core.size > 0 and self.core.is_presolved

    def has_time_to_set_up(self, stages: int = 1) -> bool:
        """Whether the time limit allows so many stages that each begin by rebuilding the core."""
        each = self.settings.low_rank.set_up_seconds * self.core.pass_work
        return self.state.run.clock.remaining > stages * each

    def move_to(self, state: State, core: _P) -> None:
        """Go on with another problem, and forget what was built for the last one."""
        self.state, self.core, self.finished, self.is_bounded = state, core, False, False
        self.presolve = self.primal_dual = self.tree = None

    def enter(self, priced: State) -> None:
        """Go on with the working set's priced core, until `leave` returns from it."""
        self._unpeeled = self.state, self.core
        self.move_to(priced, cast(_P, priced.problem))

    def leave(self) -> None:
        """Return from the priced core to the problem that was peeled."""
        assert self.working_set
        self.working_set.priced, self._unpeeled[0].swept = None, self.state.swept
        self.move_to(*self._unpeeled)

    @property
    def is_priced(self) -> bool:
        return self.working_set is not None and self.working_set.priced is not None

    @property
    def presolved(self: "Task[Any]") -> CoreProblem:
        """What presolve has left of the priced core. After a contraction, that is all of it."""
        assert self.working_set
        priced = cast(State, self.working_set.priced)
        return cast(CoreProblem, self.core if self.state is priced else priced.problem)

    def peels_again(self) -> bool:
        """If the priced core has turned out to be the wrong one, leave it and say so."""
        if again := bool(self.working_set and self.is_priced and self.working_set.moves_on()):
            if self.primal_dual or self.is_bounded:  # The long search was on the wrong core.
                self.state.swept = 0
            self.leave()
        return again

    def descend(self, core: _P) -> None:
        """Go on with a core over other moves, which gets a state of its own."""
        state = State(self.state.run, core, self.state)
        self.move_to(state, cast(_P, state.problem).unbudgeted())

    def run(self, stages: Sequence[Stage]) -> None:
        """Run each stage that applies, until the problem is solved or a priced core is left."""
        was_priced = self.is_priced
        for stage in stages:
            if self.finished or self.root.is_optimal or was_priced > self.is_priced:
                return
            done = self.state.is_optimal if stage.essential else self.state.is_done
            wanted = stage.exact in (None, self.must_prove) and stage.name not in self.settings.skip
            if wanted and not done and stage.applies(self):
                self._run(stage)

    def _run(self, stage: Stage) -> None:
        """Give a stage its allowance, and report it. If it lacks memory, warn or raise."""
        run = self.state.run
        if run.clock.timed and stage.time is not None:
            allowance = Allowance(run.clock.slice(stage.time), math.inf)
        elif not run.clock.timed and stage.work is not None:
            allowance = Allowance(run.clock, stage.work(self.effort))
        else:
            return
        began, core = time.perf_counter(), self.core
        try:
            stage.run(self, allowance)
        except OutOfTime:
            pass
        except TooLargeError as error:
            if run.must_prove and not run.clock.timed:
                raise
            run.warnings.append(f"{error}; the answer and the bound come from cheaper stages")
        else:
            run.on_stage(stage.name, time.perf_counter() - began, core)


CoreTask = Task[CoreProblem]
QuadraticTask = Task[QuadraticProblem]
