"""Reductions and bounds on their own, where no good answer can hide a mistake."""

import numpy as np
import pytest

import fastdiv as fd
from fastdiv.bounds.lagrangian import Lagrangian
from fastdiv.exact.program import solve_program
from fastdiv.model import reductions
from fastdiv.model.encoding import MoveEncoding
from fastdiv.model.state import RunState
from fastdiv.runtime.clock import Clock
from fastdiv.runtime.executors import Workers
from fastdiv.search.local import polish
from fastdiv.solvers.shrinking import Shrinker
from tests import naive
from tests.cases import seeded_case

SMALL = [("flip", (2, 12)), ("continuous", (2, 7))]


def start_run(case, **settings):
    return RunState(
        MoveEncoding(case.network(), case.mode), case.budget, Clock(), Workers(1), **settings
    )


def small_problems(mode, sizes, count):
    for seed in range(count):
        case = seeded_case(seed, sizes, mode)
        problem = start_run(case).problem.affordable()
        if problem.size:
            yield case, problem


@pytest.mark.parametrize(("mode", "sizes"), SMALL)
def test_dominance_keeps_an_optimum(mode, sizes):
    ruled_out = taken = 0
    for case, problem in small_problems(mode, sizes, 2000):
        free, take = reductions.dominance(problem, reductions.best_case(problem))
        assert problem.fits(take)
        _, values = naive.choices(problem.restrict(free, take))
        assert abs(values.max() - naive.optimum(case)) <= case.tolerance
        ruled_out, taken = ruled_out + (~free & ~take).sum(), taken + take.sum()
    assert min(ruled_out, taken) > 100


@pytest.mark.parametrize(("mode", "sizes"), SMALL)
def test_surpluses_bound_every_choice_from_any_start(mode, sizes):
    rng = np.random.default_rng(0)
    for case, problem in small_problems(mode, sizes, 1500):
        masks, values = naive.choices(problem)
        relaxed = Lagrangian(problem, rng.choice(masks), reductions.best_case(problem))
        for _ in range(3):
            penalties = (masks != (relaxed.surplus > 0)) @ np.abs(relaxed.surplus)
            assert (values <= relaxed.bound - penalties + case.tolerance).all()
            assert values.max() <= problem.round_down(relaxed.bound) + case.tolerance
            relaxed.advance(Clock())


@pytest.mark.parametrize(("mode", "sizes"), SMALL)
def test_multipliers_that_carry_over_still_bound_every_choice(mode, sizes):
    rng = np.random.default_rng(0)
    for case, problem in small_problems(mode, sizes, 600):
        before = Lagrangian(problem, problem.nothing(), reductions.best_case(problem))
        before.advance(Clock())
        part = problem.restrict(rng.random(problem.size) < 0.8)
        if part.size:
            relaxed = Lagrangian(part, part.nothing(), reductions.best_case(part), before.iterate)
            relaxed.advance(Clock())
            masks, values = naive.choices(part)
            penalties = (masks != (relaxed.surplus > 0)) @ np.abs(relaxed.surplus)
            assert (values <= relaxed.bound - penalties + case.tolerance).all()


def test_the_lagrangian_bound_does_not_start_again_on_a_smaller_problem(hard):
    problem = MoveEncoding(hard, "flip").problem(40)
    before = Lagrangian(problem, problem.nothing(), reductions.best_case(problem))
    for _ in range(30):
        before.advance(Clock())
    part = problem.restrict(before.surplus > np.quantile(before.surplus, 0.1))
    start = polish(part, part.nothing(), Clock())
    cold, warm = (
        Lagrangian(part, start, reductions.best_case(part), iterate).bound - before.bound
        for iterate in (None, before.iterate)
    )
    assert warm < cold / 20


@pytest.mark.parametrize(("mode", "sizes"), SMALL)
def test_presolve_from_a_poor_answer_loses_no_optimum(mode, sizes):
    for seed in range(1500):
        case = seeded_case(seed, sizes, mode)
        run, best = start_run(case), naive.optimum(case)
        core = Shrinker(run).shrink(run.problem.unbudgeted(), run.clock)
        assert run.bound >= best - case.tolerance
        reachable = (
            run.best.value if run.proved else max(run.best.value, naive.choices(core)[1].max())
        )
        assert abs(reachable - best) <= case.tolerance


@pytest.mark.parametrize("backend", ["cp-sat", "mip"])
@pytest.mark.parametrize(("mode", "sizes"), SMALL)
def test_the_integer_program_alone_finds_the_optimum(backend, mode, sizes):
    for case, problem in small_problems(mode, sizes, 200):
        run = start_run(case, backend=backend)
        solve_program(run, problem.unbudgeted(), run.clock)
        assert run.proved
        assert abs(run.best.value - naive.optimum(case)) <= case.tolerance


@pytest.mark.parametrize(("mode", "sizes"), [("flip", (14, 30)), ("continuous", (8, 14))])
def test_auto_and_its_bounds_agree_with_the_unreduced_integer_program(mode, sizes):
    for case, problem in small_problems(mode, sizes, 60):
        run, net = start_run(case), case.network()
        solve_program(run, problem, run.clock)
        best = run.best.value
        result = fd.solve(net, case.budget, mode=mode)
        assert result.optimal
        assert abs(result.diversity - best) <= case.tolerance
        for method in ("lagrangian", "low-rank"):
            assert (
                fd.upper_bound(net, case.budget, method=method, mode=mode) >= best - case.tolerance
            )


def test_an_empty_core_is_settled_even_with_no_time_left():
    run = RunState(MoveEncoding(fd.Network(np.ones((3, 3)), 1), "flip"), 0.5, Clock(), Workers(1))
    assert Shrinker(run).shrink(run.problem, Clock(0)).size == 0
    assert run.proved
