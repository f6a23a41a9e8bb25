import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import fastdiv as fd
from fastdiv.network import data_of
from fastdiv.paper import bounds, glover, sdp_relax
from fastdiv.runtime.clock import Clock
from tests import naive
from tests.cases import cases, seeded_case
from tests.engine.problems import cut_problem, problem_of


@pytest.mark.parametrize("method", ["gerschgorin", "eigenvalue", "rows"])
@given(case=cases())
def test_the_cheap_bounds_follow_their_formulas(method, case):
    bound = fd.upper_bound(case.network(), case.budget, method=method)
    room = case.tolerance * (1e5 if method == "eigenvalue" else 1)
    assert abs(bound - naive.paper_bound(case, method)) <= room


@pytest.mark.parametrize("iterations", [2, 10, 30])
@pytest.mark.parametrize(
    ("method", "mode"), [("sdp", "flip"), ("sdp", "continuous"), ("glover", "flip")]
)
def test_valid_when_scs_stops_early(iterations, method, mode):
    answered = 0
    for seed in range(30):
        case = seeded_case(seed, (4, 8), mode)
        problem, net = problem_of(case), data_of(case.network())
        try:
            if method == "sdp":
                bound = sdp_relax.relax(problem, net, mode, Clock(), iterations).bound
            else:
                bound = glover.relax(problem.affordable(), Clock(), iterations)[1]
            assert naive.optimum(case) - 1e-3 * case.tolerance <= bound < np.inf
            answered += 1
        except fd.SolverError:  # So early, SCS may guess that the model is infeasible.
            continue
    assert answered >= 10


def test_eigenvalue_without_convergence_lies_between_the_truth_and_gerschgorin():
    path = cut_problem(nx.path_graph(3000), 5)
    slow, safe = bounds.eigenvalue(path, Clock(), work=0), bounds.gerschgorin(path, Clock())
    assert 5 * 8 * (1 + np.cos(np.pi / 3000)) <= slow <= safe == pytest.approx(5 * 16)


@pytest.mark.parametrize(("budget", "bound"), [(4, 46.0), (9, 57.5)])
def test_continuous_sdp_on_karate(budget, bound):
    found = fd.upper_bound(fd.datasets.load("karate"), budget, method="sdp", mode="continuous")
    assert found / 4 == pytest.approx(bound, abs=0.05)
