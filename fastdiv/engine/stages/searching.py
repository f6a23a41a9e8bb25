"""The stages that look for a good incumbent before the core is bounded."""

from fastdiv.engine.plan import Allowance, Stage
from fastdiv.engine.problem import Problem
from fastdiv.engine.search import local
from fastdiv.engine.search.restarts import Annealer
from fastdiv.engine.state import State, Stream
from fastdiv.engine.task import CoreTask, Task


def enumerates(state: State, core: Problem) -> bool:
    """Whether to try every choice of a tiny problem. Not if the caller asked for CP-SAT or SCIP."""
    return state.run.backend not in ("cp-sat", "mip") and core.is_tiny(state.settings)


def enumerate_all(task: CoreTask, allowance: Allowance) -> None:
    """Find the core's optimum by trying every choice."""
    core = task.core.explicit()
    task.state.offer(core, core.optimum())
    task.state.add_bound(task.state.best_value, proved=True)


def greedy(task: Task[Problem], allowance: Allowance) -> None:
    """Add moves by their gain per cost. This answer often lets presolve prove an optimum."""
    task.greedy = local.greedy(task.root)


def lacks_local_search(task: Task[Problem]) -> bool:
    return task.greedy is not None and not task.state.should_stop


def local_search(task: Task[Problem], allowance: Allowance) -> None:
    """Go on from the greedy choice as I-Greedy does, so that the answer is no worse than that."""
    assert task.greedy is not None
    local.improve(task.root, task.root.problem, task.greedy, allowance.clock)
    task.greedy = None


def has_narrow_gap(task: CoreTask) -> bool:
    """Whether the gap is a small fraction of the gain, on a core too large to enumerate.

    A slightly better incumbent then lets presolve fix many more moves.
    """
    state, gain = task.state, task.state.bound - task.root.problem.base
    narrow = state.bound - state.best_value < task.settings.presolve.narrow_gap * gain
    return narrow and task.is_open and not enumerates(state, task.core)


def is_cold(task: CoreTask) -> bool:
    """Whether annealing has yet to run. Until then, the incumbent's price may be far too low."""
    return task.is_open and not task.state.swept


def warm_up(task: CoreTask, allowance: Allowance) -> None:
    """Look for a better incumbent with one short round of annealing."""
    Annealer(task.state, task.core, Stream.WARM_UP).warm_up(allowance.clock)


ENUMERATION = Stage("enumeration", enumerate_all, lambda task: enumerates(task.state, task.core))
GREEDY = Stage("greedy", greedy, essential=True)
LOCAL_SEARCH = Stage("local search", local_search, lacks_local_search, time=0.15)
WARM_UP = Stage("warm-up", warm_up, lambda task: is_cold(task) and has_narrow_gap(task), time=0.2)
