"""The paper's tables, and the best known values on real graphs."""

import pytest

import fastdiv as fd
from benchmarks.reference import BALANCE, MAXCUT, MIDDLE, PAPER, REAL, for_mode, graph, row_id


@pytest.fixture
def net(request, row):
    if row.dataset != "karate":
        request.getfixturevalue("data")
    return graph(row.dataset)


@pytest.mark.parametrize("row", PAPER, ids=row_id)
def test_the_papers_bounds(net, row):
    for method in ("gerschgorin", "eigenvalue", "rows"):
        bound = fd.upper_bound(net, row.k, method=method)
        assert bound / 4 == pytest.approx(getattr(row, method), abs=0.1)


@pytest.mark.parametrize("row", BALANCE, ids=row_id)
def test_the_best_known_balance(net, row):
    result = fd.solve(net, row.k, objective="balance")
    assert row.best * (1 - 2e-4) <= result.value <= row.bound + 1e-6
    assert row.best - 1e-6 <= result.upper_bound <= row.best * (1 + 1.5 * row.gap)


@pytest.mark.parametrize("row", PAPER, ids=row_id)
def test_the_papers_heuristics(net, row):
    assert fd.solve(net, row.k, method="s-greedy").cut >= row.s_greedy - 1
    assert fd.solve(net, row.k, method="i-greedy").cut >= row.i_greedy
    for method in ("sdp", "glover"):
        result = fd.solve(net, row.k, method=method)
        assert result.cut >= getattr(row, method)
        assert result.upper_bound / 4 == pytest.approx(getattr(row, f"{method}_bound"), abs=0.05)


@pytest.mark.parametrize(
    "options", [{}, *({"backend": b} for b in (None, "sdp", "cp-sat", "mip"))], ids=str
)
@pytest.mark.parametrize("row", PAPER, ids=row_id)
def test_the_papers_optima_are_proved(net, row, options):
    result = fd.solve(net, row.k, method="exact" if options else "auto", **options)
    assert (result.cut, result.optimal) == (row.optimum, True)


@pytest.mark.parametrize("row", REAL, ids=row_id)
def test_real_graphs(net, row):
    greedy, result = fd.solve(net, row.k, method="i-greedy"), fd.solve(net, row.k)
    assert result.cut >= greedy.cut >= 0.998 * row.greedy
    assert row.best <= fd.upper_bound(net, row.k, method="lagrangian") / 4 <= 1.001 * row.lp_bound
    if row.sdp_bound is None:
        assert (result.cut, result.optimal) == (row.best, True)
    else:
        assert result.cut >= 0.9998 * row.best
        assert row.best <= result.upper_bound / 4 <= 1.001 * row.sdp_bound


@pytest.mark.parametrize("row", [row for row in MIDDLE if row.k != 7938], ids=row_id)
def test_middle_budgets(net, row):
    result = fd.solve(for_mode(net, row.mode), row.k, mode=row.mode)
    assert 0.9998 * row.best <= result.cut
    assert row.best <= result.upper_bound / 4 + 0.01
    assert result.gap <= (0.001 if row.dataset == "facebook" else 0.004)


@pytest.mark.parametrize(
    ("name", "k", "optimum"),
    [
        ("g05_60.0", 60, 536),
        ("pm1s_100.0", 100, 127),
        ("blogs", 122, 9986),
        ("gun_control", 54, 8829),
    ],
)
def test_branching_proves(data, name, k, optimum):
    result = fd.solve(graph(name), k, method="exact")
    assert (result.cut, result.optimal) == (optimum, True)


@pytest.mark.parametrize("row", MAXCUT, ids=row_id)
def test_max_cut(net, row):
    result = fd.solve(net, net.n_nodes)
    assert 0.998 * row.best <= result.cut <= row.best <= result.upper_bound / 4


def test_glover_on_blogs(data):
    bound = fd.upper_bound(graph("blogs"), 122, method="glover")
    assert bound / 4 == pytest.approx(12_773.16, abs=0.01)
