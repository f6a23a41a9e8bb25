"""The stages that find a good incumbent and shrink the problem to its core, and when they apply."""

from fastdiv.engine import effort
from fastdiv.engine.bounds import row_bound as rows
from fastdiv.engine.presolve.components import split
from fastdiv.engine.presolve.contraction import contract
from fastdiv.engine.presolve.elimination import eliminate
from fastdiv.engine.presolve.fixing import dominance
from fastdiv.engine.presolve.peel import first_prices
from fastdiv.engine.presolve.reduced_costs import Presolve
from fastdiv.engine.presolve.separate_solves import Parts
from fastdiv.engine.presolve.working_set import WorkingSet
from fastdiv.engine.proof import branching, enumeration, knapsack
from fastdiv.engine.quadratic import BinaryProblem
from fastdiv.engine.scheduler import Allowance
from fastdiv.engine.search.restarts import Annealer
from fastdiv.engine.settings import LOW_RANK, PRESOLVE, STRUCTURE, WORKING_SET
from fastdiv.engine.state import SolveState, Stream
from fastdiv.engine.task import Task
from fastdiv.paper import i_greedy


def is_open(task: Task) -> bool:
    """Whether a better choice may exist, in a core whose graph joins its moves."""
    return not (task.state.should_stop or task.core.has_twins)


def enumerates(state: SolveState, core: BinaryProblem) -> bool:
    """Whether to try every choice of a tiny problem. Not if the caller asked for CP-SAT or SCIP."""
    allowed = state.run.backend not in ("cp-sat", "mip") and core.adjacency.in_memory
    return allowed and enumeration.is_tiny(core)


def can_enumerate(task: Task) -> bool:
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
    task.reformulate(task.state.run.encoding.end_to_end(task.core.budget.affordable[::2]))


def row_bound(task: Task, allowance: Allowance) -> None:
    """Get a first bound in one pass, in case time or memory does not allow a better one."""
    task.state.add_bound(task.core.round_down(rows.bound(task.core)))


def has_tiny_budget(task: Task) -> bool:
    """Whether the budget buys few moves, and terms of one size let dominance skip the edges."""
    budget = task.core.budget
    few = budget.interchangeable and budget.max_moves <= PRESOLVE.tiny_budget * task.core.size
    return few and bool(task.core.common_interaction)


def apply_dominance(task: Task, allowance: Allowance) -> None:
    """Fix moves by dominance, if a copy of the rest costs less than a peel of them all."""
    fixing = dominance(task.core)
    if task.core.work_among(fixing.free) < max(WORKING_SET.min_work, task.core.size):
        task.core = task.core.restrict(*fixing)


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


def contract_clusters(task: Task, allowance: Allowance) -> None:
    """Merge each cluster of moves that no optimum splits, so that the search can move it as one."""
    if merged := contract(task.core):
        task.reformulate(merged)


def presolve(task: Task, allowance: Allowance) -> None:
    """Fix moves by dominance and by the reduced costs of the Lagrangian bound."""
    task.presolve = task.presolve or Presolve(task.state, allowance.work)
    task.core = task.presolve.shrink(task.core, allowance.clock)


def lacks_local_search(task: Task) -> bool:
    return task.greedy is not None and not task.state.should_stop


def local_search(task: Task, allowance: Allowance) -> None:
    """Finish I-Greedy on the given problem, so that the answer is no worse than that method's."""
    assert task.greedy is not None
    i_greedy.improve(task.root, task.greedy, allowance.clock)
    task.greedy = None


def has_narrow_gap(task: Task) -> bool:
    """Whether the gap is a small fraction of the gain, on a core too large to enumerate.

    A slightly better incumbent then lets presolve fix many more moves.
    """
    state = task.state
    narrow = state.bound - state.best_value < PRESOLVE.narrow_gap * (
        state.bound - task.root.problem.base
    )
    return narrow and is_open(task) and is_presolved(task) and not can_enumerate(task)


def warm_up(task: Task, allowance: Allowance) -> None:
    """Look for a better incumbent with one short round of annealing."""
    Annealer(task.state, task.core, Stream.WARM_UP).warm_up(allowance.clock)


def has_improved(task: Task) -> bool:
    """Whether the incumbent has closed enough of a narrow gap to repay a second presolve."""
    if task.presolve is None or not has_narrow_gap(task):
        return False
    before, cost = task.presolve.last_value, PRESOLVE.repeat_passes * task.core.pass_work
    closed = (task.state.best_value - before) / (task.state.bound - before)
    return closed > cost / effort.low_rank(task.core, task.whole)


def has_time_to_set_up(task: Task, stages: int = 1) -> bool:
    """Whether the time limit allows so many stages that each begin by rebuilding the core."""
    return task.state.run.clock.remaining > stages * LOW_RANK.set_up_seconds * task.core.pass_work


def can_decompose(task: Task) -> bool:
    """Whether every move of the core is free, and time would be left to solve what remains."""
    free = is_open(task) and task.core.size > 0 and not task.core.budget.cost.any()
    return free and (task.must_prove or has_time_to_set_up(task, stages=2))


def eliminate_moves(task: Task, allowance: Allowance) -> None:
    """Remove trees, chains and small cliques exactly.

    That leaves uneven weights, which slow annealing down. So on a large core, `auto` removes only
    what hangs on a single move, unless the others are a good fraction of the work.
    """
    least_fraction = 0 if task.must_prove or suits_dense_cuts(task) else STRUCTURE.least_eliminated
    if reduced := eliminate(task.core, least_fraction):
        task.reformulate(reduced)
        if not task.core.size:
            task.state.add_bound(task.core.base)


def has_small_components(task: Task) -> bool:
    core = task.core
    priced = is_open(task) and core.budget.binds and is_presolved(task)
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


def is_presolved(task: Task) -> bool:
    """Whether the core has finite costs and a graph of its moves. Lack of memory can prevent it."""
    return not task.core.has_twins and bool(task.core.budget.affordable.all())


def suits_dense_cuts(task: Task) -> bool:
    """Whether the core is small enough for branching with cuts on all triples of moves."""
    return task.core.size <= branching.DENSE_LIMIT and is_presolved(task)
