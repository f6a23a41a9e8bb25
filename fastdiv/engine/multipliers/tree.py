"""Fix moves and split on others, while that brings a certificate's bound nearer to the solver's."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from fastdiv.engine.bounds.low_rank.warm_start import WarmStart
from fastdiv.engine.multipliers.relaxing import Relaxer
from fastdiv.engine.multipliers.steps import Step
from fastdiv.engine.proof.branching import move_to_split
from fastdiv.engine.quadratic import QuadraticProblem
from fastdiv.engine.state import State
from fastdiv.kernels.arrays import Array


@dataclass(eq=False)
class _Branch:
    problem: QuadraticProblem
    step: Step
    warm: WarmStart | None
    bound: float
    depth: int
    children: list["_Branch"] = field(default_factory=list)

    def in_order(self) -> Iterator[dict[str, Array]]:
        yield self.step.arrays
        for child in self.children:
            yield from child.in_order()

    def expand(self, relaxer: Relaxer) -> None:
        """Fix what the step decides, split unless that is much, and bound the branches that fit."""
        problem, arrays, fixed = self.problem, self.step.arrays, relaxer.fixed(self.step)
        free, choices, arrays["fixed"] = ~fixed, [fixed & arrays["guess"]], fixed
        if not relaxer.shrinks(self.step):
            move = move_to_split(problem, free, self.step.doubt)
            choices.append(choices[0].copy())
            free[move], choices[1][move] = False, True
            arrays["split"] = choices[0] ^ choices[1]
        for made in filter(problem.budget.fits, choices):
            step, warm = relaxer.branch(smaller := problem.restrict(free, made), self.warm)
            bound = min(step.bound, self.bound)
            self.children.append(_Branch(smaller, step, warm, bound, self.depth + 1))
        self.warm = None


def find_steps(state: State, deepest: int) -> list[dict[str, Array]]:
    """Return the arrays of each step, in the order in which the checker reads them."""
    relaxer, tuned = Relaxer(state), state.settings.multipliers
    step = relaxer.root()
    if not isinstance(state.problem, QuadraticProblem):
        return [step.arrays]
    leaves = [root := _Branch(state.problem, step, None, step.bound, 1)]
    while leaves and not state.run.clock.expired:
        worst = max(leaves, key=lambda leaf: leaf.bound)
        free = ~relaxer.fixed(worst.step)
        small = free.sum() <= tuned.moves and worst.problem.work_among(free) <= tuned.entries
        narrow = worst.bound - state.best_value < tuned.narrow * abs(state.best_value)
        falling = root.bound - worst.bound > tuned.progress * (root.bound - relaxer.enough)
        has_work = relaxer.work < (tuned.most_work if falling and not narrow else tuned.work)
        is_open = worst.bound >= relaxer.enough and worst.problem.size and worst.depth < deepest
        if not (is_open and small and has_work):
            break
        worst.expand(relaxer)
        leaves.remove(worst)
        leaves += worst.children
    return list(root.in_order())
