"""The stages of `auto`, and when each applies. `auto.py` lists them in their order."""

import math
from functools import partial

from fastdiv.bounds import lagrangian, rows
from fastdiv.bounds.low_rank.certificate import PROOF_LIMIT
from fastdiv.exact import branching, enumeration
from fastdiv.exact.program import solve_program, suits_program
from fastdiv.model import effort
from fastdiv.model.parameters import EFFORT, PRESOLVE, STRUCTURE
from fastdiv.model.peel import first_prices
from fastdiv.model.problem import BinaryProblem
from fastdiv.model.state import SolveState, Stream
from fastdiv.runtime.clock import Clock
from fastdiv.search.restarts import Annealer
from fastdiv.solvers import i_greedy
from fastdiv.solvers.parts import Parts
from fastdiv.solvers.presolve import Presolve
from fastdiv.solvers.primal_dual import PrimalDual
from fastdiv.solvers.scheduler import Allowance
from fastdiv.solvers.task import Task
from fastdiv.solvers.working_set import WorkingSet
from fastdiv.structure import knapsack
from fastdiv.structure.contraction import contract
from fastdiv.structure.elimination import eliminate
from fastdiv.structure.parts import split

_SETTING_UP = 1e-7  # seconds an entry, under which the low-rank bound would not get started
_AMPLE = 10  # seconds, in which CP-SAT may close a core that it would otherwise not be given
SMALL_CORE = 20_000
PROGRAM, PROGRAM_CORE = 3.0, 3000


def is_open(task: Task) -> bool:
    """Whether a better choice may exist, in a core whose graph joins its moves."""
    return not (task.state.should_stop or task.core.has_twins)


def enumerates(state: SolveState, core: BinaryProblem) -> bool:
    """Whether to solve the core by enumeration. Never when the caller chose an OR-Tools back end."""
    return state.run.backend in (None, "sdp") and enumeration.is_tiny(core)


def is_tiny(task: Task) -> bool:
    return enumerates(task.state, task.core)


def enumerate_all(task: Task, allowance: Allowance) -> None:
    """Find the core's optimum by trying every choice."""
    core = task.core.affordable() if task.core.has_twins else task.core
    task.state.offer(core, enumeration.optimum(core))
    task.state.add_bound(task.state.best_value)


def greedy(task: Task, allowance: Allowance) -> None:
    """Add moves by their gain per cost. This answer often lets presolve prove an optimum."""
    task.greedy = i_greedy.greedy(task.root)


def buys_every_node(task: Task) -> bool:
    """Whether this is continuous mode, with a budget that does not bind."""
    run = task.state.run
    return task.core.has_twins and not run.encoding.node_budget(run.budget).binds


def end_to_end(task: Task, allowance: Allowance) -> None:
    """Replace each node's twins by one move from one end of its range to the other."""
    task.substitute(task.state.run.encoding.end_to_end(task.core.budget.affordable[::2]))


def row_bound(task: Task, allowance: Allowance) -> None:
    """Get a first bound in one pass, in case time runs out before a better one."""
    task.state.add_bound(task.core.round_down(rows.bound(task.core)))


def working_set(task: Task, allowance: Allowance) -> None:
    """Go on with the moves that the budget's price leaves undecided, if they are few enough."""
    if task.working_set is None and (
        prices := first_prices(task.core, task.state.start_for(task.core))
    ):
        task.working_set = WorkingSet(task.state, task.core, prices)
    if task.working_set:
        task.move_to(*task.working_set.next_core(allowance.clock, may_narrow=not task.must_prove))
    if task.core.has_twins:
        task.core = task.core.affordable()


def is_weighted(task: Task) -> bool:
    return is_open(task) and bool(task.core.graph.weights.size)


def contract_groups(task: Task, allowance: Allowance) -> None:
    """Merge each group of moves that no optimum splits, so that the search can move it as one."""
    if merged := contract(task.core):
        task.substitute(merged)


def presolve(task: Task, allowance: Allowance) -> None:
    """Fix moves by dominance and by the reduced costs of the Lagrangian bound."""
    task.presolve = task.presolve or Presolve(task.state, allowance.work)
    task.core = task.presolve.shrink(task.core, allowance.clock)


def lacks_local_search(task: Task) -> bool:
    return task.greedy is not None and not task.state.should_stop


def local_search(task: Task, allowance: Allowance) -> None:
    """Finish I-Greedy on the given problem, so that the answer is never worse than that method's."""
    assert task.greedy is not None
    i_greedy.improve(task.root, task.greedy, allowance.clock)
    task.greedy = None


def has_narrow_gap(task: Task) -> bool:
    """Whether a slightly better incumbent would let presolve fix many more moves."""
    state = task.state
    narrow = state.bound - state.best_value < PRESOLVE.narrow_gap * (
        state.bound - task.root.problem.base
    )
    return narrow and is_open(task) and not is_tiny(task)


def warm_up(task: Task, allowance: Allowance) -> None:
    """Look for a better incumbent with one short round of annealing."""
    Annealer(task.state, task.core, Stream.WARM_UP).warm_up(allowance.clock)


def has_improved(task: Task) -> bool:
    """Whether the incumbent has closed enough of a narrow gap to repay a second presolve."""
    if task.presolve is None or not has_narrow_gap(task):
        return False
    before, cost = task.presolve.last_value, PRESOLVE.repeat_passes * task.core.pass_work
    closed = (task.state.best_value - before) / (task.state.bound - before)
    return closed > cost / effort.low_rank(task.core)


def is_unbudgeted(task: Task) -> bool:
    """Whether every move of the core is free, so that only edges tie moves to each other."""
    return is_open(task) and task.core.size > 0 and not task.core.budget.cost.any()


def eliminate_moves(task: Task, allowance: Allowance) -> None:
    """Remove trees, chains and small cliques exactly.

    That leaves uneven weights, which slow annealing down, so a large core must shrink notably.
    """
    least = 0 if task.must_prove or is_small(task) else STRUCTURE.least_eliminated
    if reduced := eliminate(task.core, least):
        task.substitute(reduced)
        if not task.core.size:
            task.state.add_bound(task.core.base)


def has_small_components(task: Task) -> bool:
    core = task.core
    priced = is_open(task) and core.budget.binds and bool(core.budget.affordable.all())
    return priced and knapsack.has_small_components(core)


def combine_components(task: Task, allowance: Allowance) -> None:
    """Solve each component for every budget, and find the best way to divide the budget."""
    state = task.state
    if (chosen := knapsack.solve(task.core, state.prune_threshold, allowance.clock)) is not None:
        state.offer(task.core, chosen)
        state.add_bound(state.best_value)


def solve_parts(task: Task, allowance: Allowance) -> None:
    """Solve components and blocks apart, so that branching does not multiply their trees.

    The other stages gain nothing by that, so `auto` keeps several large parts together.
    """
    parts = split(task.core)
    large = sum(part.moves.size > branching.DENSE_LIMIT for part in parts)
    if len(parts) > 1 and (task.must_prove or large <= 1):
        Parts(task.state, task.core, parts).solve(task.solve_part, allowance.clock, task.must_prove)
        task.finished = True


def is_small(task: Task) -> bool:
    """Whether the core is small enough for branching with cuts on all triples of moves."""
    return task.core.size <= branching.DENSE_LIMIT and not task.core.has_twins


def root_node(task: Task, allowance: Allowance) -> None:
    """Anneal briefly, and bound the root of the branch-and-bound tree, which often closes."""
    Annealer(task.state, task.core, Stream.WARM_UP).warm_up(allowance.clock.slice(0.3))
    task.tree = branching.Tree(task.state, task.core)
    task.tree.grow(allowance.clock, lambda: 1)
    annealer = Annealer(task.state, task.core, Stream.ANNEALING)
    while annealer.next_round(allowance.clock):
        pass


def suits_low_rank(task: Task) -> bool:
    """Whether the core is too large for `root_node`, and there is time to set up its relaxation."""
    has_time = task.state.run.clock.remaining > _SETTING_UP * task.core.pass_work
    return has_time and not (task.core.has_twins or is_small(task))


def start_low_rank(task: Task, allowance: Allowance) -> None:
    task.primal_dual = PrimalDual(task.state, task.core, *allowance)


def has_low_rank(task: Task) -> bool:
    return task.primal_dual is not None


def in_turns(task: Task, allowance: Allowance) -> None:
    assert task.primal_dual
    task.primal_dual.in_turns(allowance.clock)


def certify(task: Task, allowance: Allowance) -> None:
    assert task.primal_dual
    task.primal_dual.certify(allowance.clock)


def side_by_side(task: Task, allowance: Allowance) -> None:
    assert task.primal_dual
    program = partial(_try_program, task, math.inf) if prefers_program(task) else None
    task.primal_dual.side_by_side(allowance.clock, program)


def lacks_low_rank(task: Task) -> bool:
    """Whether there was no time or no memory for the low-rank bound."""
    return is_open(task) and task.primal_dual is None and task.tree is None


def lagrangian_bound(task: Task, allowance: Allowance) -> None:
    task.state.add_bound(task.core.round_down(lagrangian.bound(task.core, allowance.clock)))


def anneal(task: Task, allowance: Allowance) -> None:
    """Anneal without the low-rank bound's help, for the planned rounds or until time is up."""
    annealer = Annealer(task.state, task.core.affordable(), Stream.ANNEALING)
    if allowance.work == math.inf:
        annealer.until(allowance.clock, lambda: 0)
    while annealer.next_round(allowance.clock):
        pass


def prefers_program(task: Task) -> bool:
    """Whether `auto` should hand the core to CP-SAT in place of branching on it."""
    small = task.primal_dual is not None and task.core.pass_work <= SMALL_CORE
    return small and not task.must_prove and suits_program(task.core)


def _try_program(task: Task, effort: float, clock: Clock) -> None:
    """Run CP-SAT if the core is small or nearly solved, or there is ample time; else do nothing."""
    state, core = task.state, task.core
    narrow = branching.gap_in_edges(state, core) < EFFORT.narrow_gap
    if narrow or core.pass_work <= PROGRAM_CORE or _AMPLE < clock.remaining < math.inf:
        solve_program(state, core, clock, "cp-sat", effort)


def try_program(task: Task, allowance: Allowance) -> None:
    _try_program(task, PROGRAM, allowance.clock)


def can_branch(task: Task) -> bool:
    """Whether there is a tree, or a relaxation from which one can start."""
    return task.tree is not None or (has_low_rank(task) and task.core.size <= PROOF_LIMIT)


def branching_may_finish(task: Task) -> bool:
    """Whether branch and bound has a chance of a proof within the work that `auto` gives it."""
    small = task.primal_dual and task.core.pass_work <= SMALL_CORE and task.primal_dual.can_branch
    return task.tree is not None or bool(small and not prefers_program(task))


def branch(task: Task, allowance: Allowance) -> None:
    """Branch and bound. A finite allowance shrinks with the width of the gap."""
    if task.tree is None:
        assert task.primal_dual
        task.tree = task.primal_dual.tree()

    def work() -> float:
        gap = branching.gap_in_edges(task.state, task.core)
        return allowance.work * (EFFORT.narrow_gap / max(gap, EFFORT.narrow_gap)) ** 2

    task.tree.grow(allowance.clock, work)
