"""The relaxation with its cuts forced on, stopped at any point, against every choice."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastdiv.engine.bounds.low_rank import certificate
from fastdiv.engine.bounds.low_rank.relaxation import LowRank
from fastdiv.engine.settings import DEFAULT
from fastdiv.runtime.clock import Clock
from tests import naive
from tests.cases import cases
from tests.engine.problems import cut_problem, problem_of


def dual_after(problem, rounds, dense, rng, settings=DEFAULT):
    relaxed = LowRank(problem, problem.no_moves(), settings, rng, dense)
    for _ in range(3):
        relaxed.separate(Clock())
        relaxed.cut(rounds, Clock())
    return relaxed, relaxed.fix_multipliers().after(rounds, Clock())


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("mode", ["flip", "continuous"])
@given(data=st.data(), rounds=st.sampled_from([30, 1, 5, 100]))
def test_the_bound_and_each_moves_loss_hold(mode, dense, data, rounds):
    case, rng = data.draw(cases(mode)), np.random.default_rng(0)
    problem = problem_of(case).affordable()
    if not problem.size:
        return
    masks, values = naive.choices(problem)
    _, dual = dual_after(problem, rounds, dense, rng)
    proof = certificate.prove(dual, DEFAULT, rng, Clock())
    losses = dual.losses(proof, Clock())
    worst = np.where(masks, losses[1], losses[0]).max(1)
    assert (values <= proof.bound - worst + 1e-3 * case.tolerance).all()


@pytest.mark.parametrize("dense", [False, True])
@given(case=cases())
def test_any_multipliers_give_a_bound(dense, case):
    problem, rng = (
        problem_of(case).affordable(),
        np.random.default_rng(0),
    )
    if not problem.size:
        return
    relaxed, _ = dual_after(problem, 2, dense, rng)
    for means in relaxed.state.mean_edge_dual, relaxed.pool.cuts.mean_multiplier:
        means[:] = rng.normal(size=means.size) * rng.choice([0.1, 1])
    dual = relaxed.fix_multipliers().after(50, Clock())
    assert (
        certificate.prove(dual, DEFAULT, rng, Clock()).bound
        >= naive.optimum(case) - 1e-3 * case.tolerance
    )


def bound_after(problem, separations, dense=False):
    rng = np.random.default_rng(0)
    relaxed = LowRank(problem, problem.no_moves(), DEFAULT, rng, dense)
    relaxed.turn(100, Clock())
    for separation in range(separations):
        if separation:
            relaxed.separate(Clock())
        relaxed.cut(100, Clock())
    dual = relaxed.fix_multipliers().after(200, Clock())
    return certificate.prove(dual, DEFAULT, rng, Clock()).bound / 4


def test_each_kind_of_cut_tightens():
    club = nx.karate_club_graph()
    sides = [1 if (club.nodes[i]["club"] == "Officer") != (i in (8, 9)) else -1 for i in club]
    karate = cut_problem(nx.to_numpy_array(club, weight=None), 9, np.array(sides))
    plain, edges, on_triangles = (bound_after(karate, count) for count in (0, 1, 5))
    assert plain > 58.5 > edges > on_triangles + 0.1
    assert 56 <= bound_after(karate, 10, dense=True) < 56.1


def test_the_pool_of_triangles_is_capped():
    problem = cut_problem(nx.gnp_random_graph(40, 0.75, seed=0), 40).unbudgeted()
    settings = DEFAULT.but(low_rank={"max_triangles": 50})
    relaxed, _ = dual_after(problem, 20, False, np.random.default_rng(0), settings)
    assert 25 < len(relaxed.pool) <= 50


def test_a_search_for_triangles_takes_no_more_than_its_time_allows():
    """It cannot be stopped, so on millions of edges it would run seconds past a time limit."""

    class Stopped(Clock):
        remaining = 1e-4

    problem, rng = cut_problem(1 - np.eye(60), 60), np.random.default_rng(0)
    sizes = []
    for clock in Clock(), Stopped(), Clock(0):
        relaxed = LowRank(problem, problem.no_moves(), DEFAULT, rng)
        relaxed.turn(20, Clock())
        relaxed.separate(clock)
        sizes.append(len(relaxed.pool))
    assert sizes[0] > 100 > sizes[1] > sizes[2] == 0
