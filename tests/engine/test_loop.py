"""The main loop on each kind of problem, and the rules of the state."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastdiv.engine import loop
from fastdiv.engine.plan import Plan, Stage
from fastdiv.engine.presolve.postsolve import Selection, Translation, push
from fastdiv.engine.problems.binary import BinaryProblem
from fastdiv.engine.problems.in_files import InFilesProblem
from fastdiv.engine.settings import DEFAULT
from fastdiv.engine.state import State
from tests import naive
from tests.cases import cases
from tests.engine.problems import cut_problem, hard_problem, problem_of, start
from tests.tuned import ALWAYS_PEELED, NO_SHORTCUTS


@pytest.mark.parametrize("mode", ["flip", "continuous"])
@pytest.mark.parametrize("way", ["usual", "no shortcuts", "exact", "by passes"])
@given(data=st.data())
def test_it_proves_the_optimum(mode, way, data):
    case = data.draw(cases(mode))
    problem = problem_of(case)
    settings = {"usual": DEFAULT, "by passes": ALWAYS_PEELED}.get(way, NO_SHORTCUTS)
    if way != "usual":  # Without enumeration, a clique of 14 moves outlasts the usual work.
        settings = settings.but(effort={"branching": np.inf})
    if way == "by passes":
        problem = InFilesProblem.like(problem, terms=problem)
    state = start(problem, settings, must_prove=way == "exact")
    loop.solve(state)
    assert state.is_optimal
    assert problem.budget.fits(state.incumbent.chosen)
    assert abs(problem.value(state.incumbent.chosen) - naive.optimum(case)) <= case.tolerance


def test_each_question_goes_to_the_core_as_it_then_stands():
    def stages(prefix):
        return Plan(*([Stage(f"{prefix} {name}", lambda *_: None)] for name in Plan._fields))

    class Inner(BinaryProblem):
        plan = stages("inner")

    class Outer(BinaryProblem):
        plan = stages("outer")._replace(
            core=[Stage("outer core", lambda task, _: task.descend(Inner.like(task.core)))]
        )

    names, settings = [], DEFAULT.but(skip=("inner presolve",))
    problem = Outer.like(hard_problem(50))
    loop.solve(start(problem, settings, on_stage=lambda name, *_: names.append(name)))
    assert names == ["outer search", "outer core", "inner bound", "inner proof"]


def test_a_bound_must_say_whether_it_is_proved():
    state = start(cut_problem(1 - np.eye(3), 1))
    with pytest.raises(TypeError, match="proved"):
        state.add_bound(0)
    state.add_bound(0, proved=False)
    assert (state.gap_closed, state.is_optimal) == (True, False)
    state.add_bound(0, proved=True)
    assert state.is_optimal


def test_one_stack_undoes_selections_and_translations():
    problem, rng = hard_problem(600).general(), np.random.default_rng(0)
    core = problem
    for _ in range(2):
        free = rng.random(core.size) < 0.7
        core = core.restrict(free, ~free & (rng.random(core.size) < 0.2))
    core = core.coloured()
    assert [type(step) for step in core.steps] == [Selection]
    mirrored = BinaryProblem.like(core, steps=push(core.steps, Translation(np.flip, np.flip)))
    chosen = rng.random(core.size) < 0.5
    assert problem.value(mirrored.expand(chosen)) == core.value(chosen[::-1].copy())
    assert (mirrored.project(mirrored.expand(chosen)) == chosen).all()


def test_a_state_passes_choices_and_bounds_to_its_parent():
    parent = start(hard_problem(20))
    core = parent.problem.restrict(np.arange(600) % 2 == 0)
    child = State(parent.run, core, parent)
    child.offer(child.problem, chosen := core.polish(core.no_moves(), parent.run.clock))
    assert parent.best_value == core.value(chosen) > core.base
    child.add_bound(parent.best_value, proved=False)
    assert (parent.gap_closed, parent.is_optimal) == (True, False)


@pytest.mark.parametrize(("proof_limit", "proved"), [(5000, True), (500, False)])
def test_a_bound_that_meets_the_answer_is_a_proof_only_if_factorised(proof_limit, proved):
    graph = nx.bipartite.gnmk_random_graph(350, 350, 2100, seed=1)
    # These stages, or the ceiling, would prove a bipartite graph's cut by themselves.
    skip = "presolve", "elimination", "parts"
    state = start(
        cut_problem(graph, 700), DEFAULT.but(skip=skip, certificate={"proof_limit": proof_limit})
    )
    loop.close_gap(state)
    assert (state.best_value, state.bound, state.is_optimal) == (4 * 2100, 4 * 2100, proved)
