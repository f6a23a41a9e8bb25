"""The main loop, which asks a problem for a search, a core, a bound and a proof.

A problem answers with the stages in its `plan`. Each question goes to the core as it then stands,
so a problem that yields a core of another kind hands the rest of the solve to that kind. A stage is
skipped once the answer is proved, the caller's gap is reached, or time is up.

Where the budget binds, the core is first a priced one. That may give way to another at better
prices, and at last to a core with the true budget, if a proof is in reach.

Without a time limit, every stage has its own random stream, and stops by its progress and by a
count of its work. So one seed gives one answer on any number of threads.
"""

from fastdiv.engine.state import State
from fastdiv.engine.task import Task


def solve(state: State) -> None:
    """Solve the state's problem, and then its rival if it has one. The state holds the outcome."""
    state.add_bound(state.problem.pad(state.problem.ceiling), proved=True)
    close_gap(state)
    if not (state.should_stop or state.run.must_prove) and (rival := state.problem.rival()):
        # The rival is solved as it would be alone, until its bound shows that it cannot win.
        other = State(state.run, rival)
        other.on_choice = lambda own: state.offer(rival, own.incumbent.chosen)
        other.give_up = lambda own: own.least_bound < state.best_value or state.is_done
        solve(other)


def close_gap(state: State) -> None:
    """Raise the state's incumbent and lower its bound, until they meet or the stages end."""
    given = state.problem
    task = Task(state, state, given.unbudgeted(), close_gap)
    task.run(task.core.plan.search)
    task.run(task.core.plan.core)
    while task.is_priced:
        task.run(task.core.plan.priced)
        if task.peels_again():
            task.run(task.core.plan.core)
        elif task.is_priced:
            return
    task.run(task.core.plan.presolve)
    task.run(task.core.plan.bound)
    task.run(task.core.plan.proof)
    if state.problem is not given:  # A stage has put the problem into a form with a better plan.
        close_gap(state)
