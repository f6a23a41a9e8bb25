"""Branch and bound alone: no search hands it the optimum, and nothing is enumerated.

FASTDIV_EXAMPLES=2000 makes this several thousand cases.
"""

import numpy as np
import pytest
from hypothesis import settings

import fastdiv as fd
from fastdiv.engine.proof import branching
from fastdiv.engine.settings import BRANCHING
from tests import naive
from tests.cases import seeded_case, start

CASES = settings().max_examples

pytestmark = pytest.mark.usefixtures("no_enumeration")


@pytest.fixture(params=["tight", "loose", "loose and sparse"])
def bound(request, monkeypatch, tune):
    """A bound that is stopped at once closes little, which forces branching."""
    if request.param != "tight":
        tune(BRANCHING, rounds=1, max_rounds=0, settling=1)
    if request.param == "loose and sparse":
        monkeypatch.setattr(branching, "DENSE_LIMIT", 0)
    return request.param


def tree_for(net, budget, mode="flip", threads=1):
    run = start(net, budget, mode, threads)
    core = run.problem.unbudgeted().affordable()
    return run, branching.Tree(run, core)


@pytest.mark.parametrize(("mode", "sizes"), [("flip", (5, 13)), ("continuous", (4, 8))])
def test_against_brute_force(bound, mode, sizes):
    nodes = 0
    for seed in range(CASES):
        case = seeded_case(seed, sizes, mode)
        (run, tree), best = tree_for(case.network(), case.budget, mode), naive.optimum(case)
        for work in (1, 1e7, np.inf):  # Stopped anywhere, it leaves a valid bound.
            tree.grow(run.run.clock, lambda work=work: work)
            assert run.bound >= best - case.tolerance, seed
        assert run.is_optimal, seed
        assert abs(run.incumbent.value - best) <= case.tolerance, seed
        nodes += tree.explored
    assert bound == "tight" or nodes > 2 * CASES


@pytest.mark.parametrize(("mode", "sizes"), [("flip", (15, 26)), ("continuous", (9, 14))])
def test_against_cp_sat(bound, mode, sizes):
    for seed in range(CASES // 5):
        case = seeded_case(seed, sizes, mode)
        run, tree = tree_for(case.network(), case.budget, mode)
        tree.grow(run.run.clock)
        other = fd.solve(case.network(), case.budget, mode=mode, method="exact", backend="cp-sat")
        assert run.is_optimal, seed
        assert other.optimal, seed
        assert abs(run.incumbent.value - other.diversity) <= case.tolerance, seed


def random_cut(n):
    upper = np.triu(np.random.default_rng(0).random((n, n)) < 0.5, 1)
    return fd.Network(upper + upper.T, 1)


def test_the_tree_is_the_same_on_any_threads_and_with_no_memory_to_spare(tune):
    tune(BRANCHING, max_rounds=0)
    outcomes = []
    for threads in (1, 3, 1):
        if len(outcomes) == 2:
            tune(BRANCHING, memory=0)
        run, tree = tree_for(random_cut(52), 52, threads=threads)
        tree.grow(run.run.clock)
        run.run.workers.close()
        assert run.is_optimal
        outcomes.append((run.incumbent.value, run.incumbent.chosen.tolist(), tree.explored))
    assert outcomes[0] == outcomes[1]
    assert outcomes[0][0] == outcomes[2][0]
    assert outcomes[0][2] > 5


@pytest.mark.parametrize("backend", [None, "sdp", "cp-sat", "mip"])
def test_at_a_time_limit_every_back_end_has_the_low_rank_bound(backend):
    net = random_cut(130)
    untimed = fd.solve(net, 130)
    result = fd.solve(net, 130, method="exact", backend=backend, time_limit=3)
    assert not result.optimal
    assert untimed.diversity <= result.upper_bound <= 1.015 * untimed.upper_bound
