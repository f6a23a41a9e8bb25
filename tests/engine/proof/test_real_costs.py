"""Costs without a common unit become large integers, on which CP-SAT's presolve has gone wrong."""

from dataclasses import replace

import numpy as np
import pytest

from fastdiv.engine.proof.program import solve_program
from fastdiv.runtime.clock import Clock
from tests.cases import seeded_case
from tests.engine import test_sides
from tests.engine.problems import problem_of, start
from tests.side_cases import side_case


def with_real_costs(case, seed):
    rng = np.random.default_rng(seed)
    cost = rng.lognormal(size=len(case.weights))
    return replace(case, cost=cost, budget=cost.sum() * rng.uniform(0.2, 0.7))


def two_sides(seed):
    return problem_of(with_real_costs(seeded_case(seed, (6, 13)), seed))


def many_sides(seed):
    case = with_real_costs(side_case(seed, (3, 8)), seed)
    quota = {1: case.budget * 0.3, 2: case.budget * 0.7}
    return test_sides.problem_of(replace(case, include=[], by=None, quota=quota))


@pytest.mark.parametrize("backend", ["cp-sat", "mip"])
@pytest.mark.parametrize(
    ("build", "seed"),
    [(two_sides, seed) for seed in (414, 662, 681, 915, 1107, 1789)]
    + [(many_sides, seed) for seed in (6, 139, 159, 161, 237, 337)],
)
def test_the_program_proves_the_optimum(build, seed, backend):
    state = start(build(seed), must_prove=True)
    core = state.problem.explicit().affordable()
    solve_program(state, core, Clock(), backend)
    assert state.is_optimal
    assert state.best_value == pytest.approx(core.value(core.optimum()), rel=1e-9, abs=0)
