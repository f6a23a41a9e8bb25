"""The plan for a problem on a graph of pairs. A core that is written out has a plan of its own."""

from dataclasses import replace
from typing import Any

from fastdiv.engine.plan import Allowance, Plan, Stage
from fastdiv.engine.search.restarts import Annealer
from fastdiv.engine.stages import pricing, searching, shrinking
from fastdiv.engine.state import State, Stream
from fastdiv.engine.task import Task
from fastdiv.errors import InputError


def _is_open(task: Task[Any]) -> bool:
    """Whether a better choice may exist, and no core has been written out."""
    return task.core.plan is PLAN and not task.state.should_stop


def _fits(task: Task[Any]) -> bool:
    return _is_open(task) and task.core.fits(None, task.settings.working_set)


def _write_out(task: Task[Any], allowance: Allowance) -> None:
    task.core = task.core.explicit()


def _refuse(task: Task[Any], allowance: Allowance) -> None:
    raise InputError(
        f"with objective='balance', method='exact' takes at most "
        f"{task.core.most_work(task.settings.working_set) // 2:,.0f} pairs of undecided nodes that "
        "share a reader, and more are left here; use method='auto', or set a time_limit"
    )


def _concave_bound(task: Task[Any], allowance: Allowance) -> None:
    state, core = task.state, task.core
    share = core.relaxed(state.start_for(core), core.pairs, task.settings, allowance.clock)
    state.add_bound(core.tangent_bound(share), proved=True)
    state.offer(core, core.polish(core.choice_of(share.argmax(1)), allowance.clock))


def _anneal(task: Task[Any], allowance: Allowance) -> None:
    Annealer(task.state, task.core, Stream.PLANNED).finish(allowance.clock)


def _anneal_on(task: Task[Any], allowance: Allowance) -> None:
    Annealer(task.state, task.core, Stream.ANNEALING).until(allowance.clock, lambda: 0)


def _short_feeds(task: Task[Any], allowance: Allowance) -> None:
    """Solve the problem that has only the short feeds' pairs, until its gap is negligible."""
    state, close = task.state, task.settings.pairs.close
    above = task.core.from_above(state.start_for(task.core), task.settings, allowance.clock)
    inner = State(replace(state.run, clock=allowance.clock, must_prove=False), above, state)

    def is_close(own: State) -> bool:
        excess = own.best_value - state.best_value
        return allowance.clock.expired or own.bound - own.best_value < close * excess

    inner.give_up = is_close
    inner.swept = 0  # Annealing on explicit pairs has replicas, and often finds a better choice.
    inner.skip(("greedy",))
    task.solve_part(inner)


PLAN: Plan = Plan(
    search=(searching.ENUMERATION._replace(essential=True), searching.GREEDY),
    core=(shrinking.ROW_BOUND, pricing.WORKING_SET, Stage("pairs", _write_out, _fits)),
    bound=(
        Stage("refusal", _refuse, _is_open, time=None, exact=True),
        Stage("concave bound", _concave_bound, _is_open, time=0.3),
        Stage("annealing", _anneal, _is_open, time=0.3),
        searching.LOCAL_SEARCH,
        Stage("short feeds", _short_feeds, lambda t: _is_open(t) and t.core.work_among(), 0.7),
        Stage("annealing", _anneal_on, _is_open, work=None),
    ),
)
