"""Continuous mode with a budget for every node."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.engine.problems.max_cut import MaxCutProblem
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.objectives.continuous import Continuous
from tests import naive
from tests.cases import cases, responding_case
from tests.objectives.test_responses import check, optimum
from tests.tuned import NO_SHORTCUTS

any_case = st.one_of(
    cases("continuous").filter(lambda case: case.exposure.size < 7),
    st.integers(0, 10**6).map(lambda seed: responding_case(seed, "continuous")),
)


def for_every_node(case):
    case.budget = float(case.cost[np.isfinite(case.cost)].sum())
    return case


@given(any_case.map(for_every_node))
def test_its_values_are_the_index_and_include_the_optimum(case):
    twins = objective_of(data_of(case.network()), "continuous")
    if not isinstance(twins, Continuous):
        return
    problem = twins.end_to_end(np.isfinite(case.cost))
    to_twins, from_twins = problem.expand, problem.project
    masks, values = naive.choices(problem)
    actual = naive.expected(case, np.array([twins.exposure(to_twins(mask)) for mask in masks]))
    assert (from_twins(to_twins(masks[-1])) == masks[-1])[problem.step != 0].all()
    assert np.abs(values - actual).max() <= case.tolerance
    assert abs(values.max() - optimum(case)) <= case.tolerance
    assert problem.base >= naive.expected(case, case.exposure) - case.tolerance
    assert all(problem.round_down(value) >= value - case.tolerance for value in values)
    if isinstance(problem, MaxCutProblem):
        assert np.abs(values - values[::-1]).max() <= case.tolerance


def test_a_budget_that_leaves_one_node_out_keeps_the_twins():
    net = fd.Network(np.ones((3, 3)), 0.5, cost=[1, 2, 9])
    model = objective_of(data_of(net), "continuous")
    assert [model.terms(k).buys_every_node for k in (2, 3, 11, 12)] == [False, True, False, True]


@pytest.mark.parametrize(
    "options", [{}, *({"method": "exact", "backend": b} for b in ("sdp", "cp-sat", "mip"))], ids=str
)
def test_solvers_prove_the_optimum(options):
    for seed in range(96):
        check(
            for_every_node(responding_case(seed, "continuous")),
            {**options, "settings": NO_SHORTCUTS},
        )


def test_it_is_solved_as_a_maximum_cut(karate):
    net = fd.Network(karate.to_scipy(), np.linspace(-0.9, 0.8, 34))
    result = fd.solve(net, 34, mode="continuous")
    assert (result.cut, result.optimal) == (61, True)
    assert [stage.name for stage in result.stages[:2]] == ["greedy", "end to end"]
    assert max(stage.moves for stage in result.stages[2:]) <= 34


def test_gaps_and_time_limits_reach_the_result(hard):
    net = fd.Network(hard.to_scipy(), hard.exposure * 0.9)
    reached = fd.solve(hard, 600).diversity
    for gap, limit in product([0, 0.1], [None, 0.3]):
        result = fd.solve(net, 600, mode="continuous", gap=gap, time_limit=limit)
        assert reached <= result.upper_bound
        assert not result.optimal
        assert limit or result.gap <= (gap or 0.05)


def test_the_flip_solve_ends_once_it_cannot_win(hard):
    for scale, relaxations in (0.3, 1), (0.999, 2):
        net = fd.Network(hard.to_scipy(), hard.exposure * scale)
        result = fd.solve(net, 150, mode="continuous")
        assert [stage.name for stage in result.stages].count("low-rank start") == relaxations
        assert result.diversity >= fd.solve(net, 150).diversity
