"""The relaxation with its cuts forced on, stopped at any point, against every choice."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from benchmarks.reference import for_mode, graph
from fastdiv.engine.bounds.low_rank import certificate
from fastdiv.engine.bounds.low_rank.relaxation import LowRank
from fastdiv.engine.bounds.low_rank.schedule import Schedule
from fastdiv.engine.settings import LOW_RANK
from fastdiv.network import data_of
from fastdiv.objectives.flip import MoveEncoding
from fastdiv.runtime.clock import Clock
from tests import naive
from tests.cases import cases


def dual_after(problem, rounds, dense, rng):
    relaxed = LowRank(problem, problem.no_moves(), rng, dense)
    for _ in range(3):
        relaxed.separate(Clock())
        relaxed.cut(rounds, Clock())
    return relaxed, relaxed.fix_multipliers().after(rounds, Clock())


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("mode", ["flip", "continuous"])
@given(data=st.data(), rounds=st.sampled_from([30, 1, 5, 100]))
def test_the_bound_and_each_moves_loss_hold(mode, dense, data, rounds):
    case, rng = data.draw(cases(mode)), np.random.default_rng(0)
    problem = MoveEncoding(data_of(case.network()), mode).problem(case.budget).affordable()
    if not problem.size:
        return
    masks, values = naive.choices(problem)
    _, dual = dual_after(problem, rounds, dense, rng)
    proof = certificate.prove(dual, rng, Clock())
    losses = dual.losses(proof, Clock())
    worst = np.where(masks, losses[1], losses[0]).max(1)
    assert (values <= proof.bound - worst + 1e-3 * case.tolerance).all()


@pytest.mark.parametrize("dense", [False, True])
@given(case=cases())
def test_any_multipliers_give_a_bound(dense, case):
    problem, rng = (
        MoveEncoding(data_of(case.network()), "flip").problem(case.budget).affordable(),
        np.random.default_rng(0),
    )
    if not problem.size:
        return
    relaxed, _ = dual_after(problem, 2, dense, rng)
    for means in relaxed.state.mean_edge_dual, relaxed.pool.cuts.mean_multiplier:
        means[:] = rng.normal(size=means.size) * rng.choice([0.1, 1])
    dual = relaxed.fix_multipliers().after(50, Clock())
    assert (
        certificate.prove(dual, rng, Clock()).bound >= naive.optimum(case) - 1e-3 * case.tolerance
    )


def bound_after(net, budget, separations, dense=False):
    problem, rng = (
        MoveEncoding(data_of(net), "flip").problem(budget).unbudgeted(),
        np.random.default_rng(0),
    )
    relaxed = LowRank(problem, problem.no_moves(), rng, dense)
    relaxed.turn(100, Clock())
    for separation in range(separations):
        if separation:
            relaxed.separate(Clock())
        relaxed.cut(100, Clock())
    dual = relaxed.fix_multipliers().after(200, Clock())
    return certificate.prove(dual, rng, Clock()).bound / 4


def test_each_kind_of_cut_tightens(karate):
    plain, edges, on_triangles = (bound_after(karate, 9, count) for count in (0, 1, 5))
    assert plain > 58.5 > edges > on_triangles + 0.1
    assert 56 <= bound_after(karate, 9, 10, dense=True) < 56.1


def test_a_certificate_stays_tight_when_its_shift_is_tiny(data):
    """Near the optimum, conjugate gradients need many steps; with too few the bound rose again."""
    net, rng, clock = for_mode(graph("retweets"), "continuous"), np.random.default_rng(0), Clock()
    best = fd.solve(net, 1847, mode="continuous").diversity
    problem = MoveEncoding(data_of(net), "continuous").problem(1847).affordable()
    schedule = Schedule(LowRank(problem, problem.no_moves(), rng), math.inf, rng)
    goal = certificate.Goal(best, best, best)
    schedule.begin(clock)
    for _ in range(3):
        schedule.settle(clock)
        schedule.advance(goal, clock)
    schedule.settle(clock)
    assert best <= schedule.certify(goal, clock, last=True).bound < 1.0002 * best


def test_the_pool_of_triangles_is_capped(tune):
    tune(LOW_RANK, max_triangles=50)
    problem = MoveEncoding(
        data_of(fd.Network(np.random.default_rng(0).random((40, 40)) < 0.5, 1)), "flip"
    ).problem(40)
    relaxed, _ = dual_after(problem.unbudgeted(), 20, False, np.random.default_rng(0))
    assert 25 < len(relaxed.pool) <= 50


def test_a_search_for_triangles_takes_no_more_than_its_time_allows():
    """It cannot be stopped, so on millions of edges it would run seconds past a time limit."""

    class Stopped(Clock):
        remaining = 1e-4

    net, rng = fd.Network(1 - np.eye(60), 1), np.random.default_rng(0)
    problem = MoveEncoding(data_of(net), "flip").problem(60)
    sizes = []
    for clock in Clock(), Stopped(), Clock(0):
        relaxed = LowRank(problem, problem.no_moves(), rng)
        relaxed.turn(20, Clock())
        relaxed.separate(clock)
        sizes.append(len(relaxed.pool))
    assert sizes[0] > 100 > sizes[1] > sizes[2] == 0
