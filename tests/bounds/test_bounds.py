import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import fastdiv as fd
from fastdiv.engine.bounds.low_rank import certificate
from fastdiv.paper import bounds as eigenvalue
from fastdiv.paper import glover
from fastdiv.paper import sdp_models as sdp
from tests import naive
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
def test_valid_when_scs_stops_early(monkeypatch, iterations, method, mode):
    monkeypatch.setattr(sdp if method == "sdp" else glover, "_MAX_ITERS", iterations)
    answered = 0
    for seed in range(30):
        try:
            assert_valid(seeded_case(seed, (4, 8), mode), method)
            answered += 1
        except fd.SolverError:  # So early, SCS may guess that the model is infeasible.
            continue
    assert answered >= 10


@pytest.mark.parametrize("mode", ["flip", "continuous"])
def test_low_rank_by_lanczos_is_valid(monkeypatch, mode):
    monkeypatch.setattr(certificate, "DENSE_LIMIT", 0)
    monkeypatch.setattr(certificate, "PROOF_LIMIT", 0)
    for seed in range(100):
        assert_valid(seeded_case(seed, (2, 8), mode), "low-rank")


def test_low_rank_is_as_tight_as_the_dense_sdp():
    for seed in range(15):
        case = seeded_case(seed, (15, 30))
        net = case.network()
        dense, sparse = (fd.upper_bound(net, case.budget, method=m) for m in ("sdp", "low-rank"))
        assert sparse <= dense + 0.002 * np.abs(case.weights).sum()


def test_eigenvalue_without_convergence_lies_between_the_truth_and_gerschgorin(monkeypatch):
    monkeypatch.setattr(eigenvalue, "_WORK", 0)
    path = fd.Network(sp.eye_array(3000, k=1), 1)
    slow, safe = (fd.upper_bound(path, 5, method=m) for m in ("eigenvalue", "gerschgorin"))
    assert 5 * 8 * (1 + np.cos(np.pi / 3000)) <= slow <= safe == pytest.approx(5 * 16)


@pytest.mark.parametrize(("budget", "bound"), [(4, 46.0), (9, 57.5)])
def test_continuous_sdp_on_karate(budget, bound):
    found = fd.upper_bound(fd.datasets.load("karate"), budget, method="sdp", mode="continuous")
    assert found / 4 == pytest.approx(bound, abs=0.05)
