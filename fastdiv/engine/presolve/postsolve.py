"""The stack of steps that undoes presolve.

Whatever derives a problem from another pushes a step. `Problem.expand` and `Problem.project` then
translate choices through all of them.
"""

from collections.abc import Callable
from typing import NamedTuple

from fastdiv.kernels.arrays import Array, Ints

Choice = Array
"""One entry for each move, which is 0 or False unless the move is made."""


class Translation(NamedTuple):
    """A step to a problem over other moves, whose optimum is at least that of the original."""

    to_original: Callable[[Choice], Choice]
    """Translates a choice that fits into one that fits the original problem."""
    from_original: Callable[[Choice], Choice]
    """Translates a choice the other way, into one that is about as good."""
    keeps_value: Callable[[Choice], bool] = lambda original: False
    """Whether an original choice is sure to be worth the same after `from_original`."""


class Selection(NamedTuple):
    """A step that keeps the moves `origin`, and fixes all others as they are in `fixed`."""

    origin: Ints
    fixed: Choice

    def to_original(self, chosen: Choice) -> Choice:
        original = self.fixed.copy()
        original[self.origin] = chosen
        return original

    def from_original(self, original: Choice) -> Choice:
        return original[self.origin]

    def keeps_value(self, original: Choice) -> bool:
        return bool((self.to_original(self.from_original(original)) == original).all())


Steps = tuple[Translation | Selection, ...]


def push(steps: Steps, step: Translation | Selection) -> Steps:
    """Return the stack with one more step. Two selections in a row become one."""
    if steps and isinstance(last := steps[-1], Selection) and isinstance(step, Selection):
        return (*steps[:-1], Selection(last.origin[step.origin], last.to_original(step.fixed)))
    return (*steps, step)
