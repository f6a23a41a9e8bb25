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
from fastdiv.engine.settings import DEFAULT
from fastdiv.network import data_of
from fastdiv.objectives import objective_of
from fastdiv.runtime.clock import Clock
from tests import naive, tuned
from tests.cases import cases, seeded_case

METHODS = ["auto", "gerschgorin", "eigenvalue", "rows", "glover", "sdp", "lagrangian", "low-rank"]
EVERY_WAY = [(m, "flip") for m in METHODS] + [(m, "continuous") for m in METHODS if m != "glover"]


def assert_valid(case, method):
    bound = fd.upper_bound(case.network(), case.budget, method=method, mode=case.mode)
    assert type(bound) is float
    assert naive.optimum(case) - 1e-3 * case.tolerance <= bound < np.inf


@pytest.mark.parametrize(("method", "mode"), EVERY_WAY)
@given(data=st.data())
def test_never_below_the_optimum(method, mode, data):
    assert_valid(data.draw(cases(mode)), method)


@pytest.mark.parametrize("mode", ["flip", "continuous"])
def test_low_rank_by_lanczos_is_valid(mode):
    settings = DEFAULT.but(certificate={"dense_limit": 0, "proof_limit": 0})
    for case in (seeded_case(seed, (2, 8), mode) for seed in range(100)):
        bound = tuned.upper_bound(case.network(), case.budget, settings, "low-rank", mode)
        assert naive.optimum(case) - 1e-3 * case.tolerance <= bound < np.inf


def test_low_rank_is_as_tight_as_the_dense_sdp():
    for seed in range(15):
        case = seeded_case(seed, (15, 30))
        net = case.network()
        dense, sparse = (fd.upper_bound(net, case.budget, method=m) for m in ("sdp", "low-rank"))
        assert sparse <= dense + 0.002 * np.abs(case.weights).sum()


def test_a_certificate_stays_tight_when_its_shift_is_tiny(data):
    """Near the optimum, conjugate gradients need many steps; with too few the bound rose again."""
    net, rng, clock = for_mode(graph("retweets"), "continuous"), np.random.default_rng(0), Clock()
    best = fd.solve(net, 1847, mode="continuous").diversity
    problem = objective_of(data_of(net), "continuous").problem(1847).affordable()
    schedule = Schedule(LowRank(problem, problem.no_moves(), DEFAULT, rng), math.inf, rng)
    goal = certificate.Goal(best, best, best)
    schedule.begin(clock)
    for _ in range(3):
        schedule.settle(clock)
        schedule.advance(goal, clock)
    schedule.settle(clock)
    assert best <= schedule.certify(goal, clock, last=True).bound < 1.0002 * best
