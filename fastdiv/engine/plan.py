"""The plan of a solve: the stages by which one kind of problem is solved."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from fastdiv.runtime.clock import Clock


class Allowance(NamedTuple):
    """What a stage may use. Under a time limit the work is infinite, and otherwise the time is."""

    clock: Clock
    work: float


class Stage(NamedTuple):
    """One step of a solve, when it applies to the `Task`, and how much it may use."""

    name: str
    run: Callable[[Any, Allowance], None]
    applies: Callable[[Any], bool] = lambda task: True
    time: float | None = 1.0
    """Its fraction of the time that is left. With None, it runs only without a time limit."""
    work: Callable[[Any], float] | None = lambda effort: math.inf
    """The entries that it may read, as a method of `Effort`. With None, it needs a time limit."""
    essential: bool = False
    """Whether it runs even if time is up, so that the solve has an answer to return."""
    exact: bool | None = None
    """True if it is only for a solve that must end in a proof, and False if it is never for one."""


class Plan(NamedTuple):
    """What a problem answers to each question of the main loop."""

    search: Sequence[Stage] = ()
    """These find a first incumbent."""
    core: Sequence[Stage] = ()
    """These leave the moves that the budget's price does not decide, with their edges in memory."""
    priced: Sequence[Stage] = ()
    """These search and bound a priced core. They may hand on a core with the true budget."""
    presolve: Sequence[Stage] = ()
    """These shrink the core by exact rules."""
    bound: Sequence[Stage] = ()
    """These bound the core, and search it with the bound's help."""
    proof: Sequence[Stage] = ()
    """These try to turn a narrow gap into a proof."""
