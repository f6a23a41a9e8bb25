"""Branch and bound alone: no search hands it the optimum, and nothing is enumerated.

FASTDIV_EXAMPLES=2000 makes this several thousand cases.
"""

import numpy as np
import pytest
from hypothesis import settings

from fastdiv.engine.proof import branching
from fastdiv.engine.proof.program import solve_program
from tests import naive
from tests.cases import seeded_case
from tests.engine.problems import cut_problem, problem_of, start
from tests.tuned import NO_SHORTCUTS, SPARSE

CASES = settings().max_examples


# A bound that is stopped at once closes little, which forces branching.
LOOSE = {"rounds": 1, "max_rounds": 0, "settling": 1}
BOUNDS = {
    "tight": NO_SHORTCUTS,
    "loose": NO_SHORTCUTS.but(branching=LOOSE),
    "loose and sparse": SPARSE.but(branching=LOOSE),
}


def tree_for(problem, settings, threads=1):
    run = start(problem, settings, threads)
    return run, branching.Tree(run, problem.unbudgeted().affordable())


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize(("mode", "sizes"), [("flip", (5, 13)), ("continuous", (4, 8))])
def test_against_brute_force(bound, mode, sizes):
    nodes = 0
    for seed in range(CASES):
        case = seeded_case(seed, sizes, mode)
        (run, tree), best = tree_for(problem_of(case), BOUNDS[bound]), naive.optimum(case)
        for work in (1, 1e7, np.inf):  # Stopped anywhere, it leaves a valid bound.
            tree.grow(run.run.clock, lambda work=work: work)
            assert run.bound >= best - case.tolerance, seed
        assert run.is_optimal, seed
        assert abs(run.incumbent.value - best) <= case.tolerance, seed
        nodes += tree.explored
    assert bound == "tight" or nodes > 2 * CASES


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize(("mode", "sizes"), [("flip", (15, 26)), ("continuous", (9, 14))])
def test_against_cp_sat(bound, mode, sizes):
    for seed in range(CASES // 5):
        case = seeded_case(seed, sizes, mode)
        run, tree = tree_for(problem_of(case), BOUNDS[bound])
        tree.grow(run.run.clock)
        other = start(problem_of(case))
        solve_program(other, other.problem.affordable(), other.run.clock, "cp-sat")
        assert run.is_optimal, seed
        assert other.is_optimal, seed
        assert abs(run.incumbent.value - other.best_value) <= case.tolerance, seed


def random_cut(n):
    upper = np.triu(np.random.default_rng(0).random((n, n)) < 0.5, 1)
    return cut_problem(upper + upper.T, n)


def test_the_tree_is_the_same_on_any_threads_and_with_no_memory_to_spare():
    outcomes = []
    for threads, memory in (1, 1e9), (3, 1e9), (1, 0):
        settings = NO_SHORTCUTS.but(branching={"max_rounds": 0, "memory": memory})
        run, tree = tree_for(random_cut(52), settings, threads)
        tree.grow(run.run.clock)
        run.run.workers.close()
        assert run.is_optimal
        outcomes.append((run.incumbent.value, run.incumbent.chosen.tolist(), tree.explored))
    assert outcomes[0] == outcomes[1]
    assert outcomes[0][0] == outcomes[2][0]
    assert outcomes[0][2] > 5
