"""Reductions and bounds on their own, where no good answer can hide a mistake."""

import numpy as np
import pytest

from fastdiv.engine import loop
from fastdiv.engine.bounds import lagrangian
from fastdiv.engine.bounds.lagrangian import Lagrangian
from fastdiv.engine.bounds.low_rank.standalone import low_rank_bound
from fastdiv.engine.presolve import fixing
from fastdiv.engine.presolve.reduced_costs import Presolve
from fastdiv.engine.proof.program import solve_program
from fastdiv.engine.settings import DEFAULT
from fastdiv.runtime.clock import Clock
from tests import naive
from tests.cases import seeded_case
from tests.engine.problems import cut_problem, hard_problem, problem_of, start

SMALL = [("flip", (2, 12)), ("continuous", (2, 7))]


def start_run(case, **request):
    return start(problem_of(case), **request)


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
        free, take = fixing.dominance(problem)
        assert problem.budget.fits(take)
        _, values = naive.choices(problem.restrict(free, take))
        assert abs(values.max() - naive.optimum(case)) <= case.tolerance
        ruled_out, taken = ruled_out + (~free & ~take).sum(), taken + take.sum()
    assert min(ruled_out, taken) > 100


@pytest.mark.parametrize(("mode", "sizes"), SMALL)
def test_surpluses_bound_every_choice_from_any_start(mode, sizes):
    rng = np.random.default_rng(0)
    for case, problem in small_problems(mode, sizes, 1500):
        masks, values = naive.choices(problem)
        relaxed = Lagrangian(problem, rng.choice(masks))
        for _ in range(3):
            penalties = (masks != (relaxed.surplus > 0)) @ np.abs(relaxed.surplus)
            assert (values <= relaxed.bound - penalties + case.tolerance).all()
            assert values.max() <= problem.round_down(relaxed.bound) + case.tolerance
            relaxed.advance(10, Clock())


@pytest.mark.parametrize(("mode", "sizes"), SMALL)
def test_multipliers_that_carry_over_still_bound_every_choice(mode, sizes):
    rng = np.random.default_rng(0)
    for case, problem in small_problems(mode, sizes, 600):
        before = Lagrangian(problem, problem.no_moves())
        before.advance(10, Clock())
        part = problem.restrict(rng.random(problem.size) < 0.8)
        if part.size:
            relaxed = Lagrangian(part, part.no_moves(), before.iterate)
            relaxed.advance(10, Clock())
            masks, values = naive.choices(part)
            penalties = (masks != (relaxed.surplus > 0)) @ np.abs(relaxed.surplus)
            assert (values <= relaxed.bound - penalties + case.tolerance).all()


def test_the_lagrangian_bound_does_not_start_again_on_a_smaller_problem():
    problem = hard_problem(20)
    before = Lagrangian(problem, problem.no_moves())
    for _ in range(30):
        before.advance(10, Clock())
    part = problem.restrict(before.surplus > np.quantile(before.surplus, 0.1))
    first = part.polish(part.no_moves(), Clock())
    cold, warm = (
        Lagrangian(part, first, iterate).bound - before.bound for iterate in (None, before.iterate)
    )
    assert warm < cold / 20


@pytest.mark.parametrize(("mode", "sizes"), SMALL)
def test_presolve_from_a_poor_answer_loses_no_optimum(mode, sizes):
    for seed in range(1500):
        case = seeded_case(seed, sizes, mode)
        run, best = start_run(case), naive.optimum(case)
        core = Presolve(run, 1e8).shrink(run.problem.unbudgeted(), run.run.clock)
        assert run.bound >= best - case.tolerance
        reachable = (
            run.incumbent.value
            if run.is_optimal
            else max(run.incumbent.value, naive.choices(core)[1].max())
        )
        assert abs(reachable - best) <= case.tolerance


@pytest.mark.parametrize("backend", ["cp-sat", "mip"])
@pytest.mark.parametrize(("mode", "sizes"), SMALL)
def test_the_integer_program_alone_finds_the_optimum(backend, mode, sizes):
    for case, problem in small_problems(mode, sizes, 200):
        run = start_run(case, backend=backend)
        solve_program(run, problem.unbudgeted(), run.run.clock, backend)
        assert run.is_optimal
        assert abs(run.incumbent.value - naive.optimum(case)) <= case.tolerance


@pytest.mark.parametrize(("mode", "sizes"), [("flip", (14, 30)), ("continuous", (8, 14))])
def test_auto_and_its_bounds_agree_with_the_unreduced_integer_program(mode, sizes):
    for case, problem in small_problems(mode, sizes, 60):
        run, usual = start_run(case), start_run(case)
        solve_program(run, problem, run.run.clock, "cp-sat")
        loop.solve(usual)
        assert usual.is_optimal
        assert abs(usual.best_value - run.best_value) <= case.tolerance
        for bound in lagrangian.bound, low_rank_bound:
            assert bound(problem, DEFAULT, Clock()) >= run.best_value - case.tolerance


def test_an_empty_core_is_settled_even_with_no_time_left():
    run = start(cut_problem(1 - np.eye(3), 0.5))
    assert Presolve(run, 1e8).shrink(run.problem, Clock(0)).size == 0
    assert run.is_optimal
