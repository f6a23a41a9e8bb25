"""What the stages of `auto` and `exact` hand on to each other."""

from collections.abc import Callable
from dataclasses import dataclass

from fastdiv.engine.presolve.reduced_costs import Presolve
from fastdiv.engine.presolve.working_set import WorkingSet
from fastdiv.engine.primal_dual import PrimalDual
from fastdiv.engine.proof.branching import Tree
from fastdiv.engine.quadratic import BinaryProblem, Reformulation
from fastdiv.engine.state import ReformulatedState, SolveState
from fastdiv.kernels.arrays import Mask


@dataclass(eq=False)
class Task:
    """One problem on its way through the stages."""

    root: SolveState
    """The state of the problem as it was given."""
    state: SolveState
    """The state of its latest reformulation, which reports to `root`."""
    core: BinaryProblem
    """What is still undecided of that reformulation."""
    solve_part: Callable[[SolveState], None]
    """Runs the same method on an independent part of the core."""
    must_prove: bool = False
    """Whether the method is `exact`, which refuses where `auto` would settle for less."""
    finished: bool = False
    """Whether a stage has done all that the later ones would."""
    greedy: Mask | None = None
    """The greedy choice in the given problem, until local search has gone on from it."""
    working_set: WorkingSet | None = None
    presolve: Presolve | None = None
    primal_dual: PrimalDual | None = None
    tree: Tree | None = None

    @property
    def whole(self) -> BinaryProblem:
        """The problem that the stages would face without a working set, which sets their effort."""
        peeled = self.working_set is not None and self.working_set.is_in_use
        return self.root.problem if peeled else self.core

    def move_to(self, state: SolveState, core: BinaryProblem) -> None:
        """Go on with another problem, and forget what was built for the last one."""
        self.state, self.core, self.finished = state, core, False
        self.presolve = self.primal_dual = self.tree = None

    def reformulate(self, reformulation: Reformulation) -> None:
        """Go on with a reformulation of the core."""
        self.move_to(
            ReformulatedState(self.state, self.core, reformulation),
            reformulation.problem.unbudgeted(),
        )
