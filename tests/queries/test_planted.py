"""No bound falls below a known optimum, at the sizes where the eigenvalue comes from Lanczos.

FASTDIV_EXAMPLES=3000 makes this over 2,000 cases of up to 10,000 nodes.
"""

import numpy as np
import pytest
from hypothesis import settings

import fastdiv as fd
from fastdiv import checker
from tests import naive, planted

SEEDS = settings().max_examples // 50
LARGEST = 10_000 if SEEDS > 10 else 1500
FAMILIES = [planted.bipartite, planted.fractional, planted.budgeted, planted.hard_inside_easy]


@pytest.mark.parametrize("orders", [0, 1, 3, 6, 9, 12])
@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.__name__)
def test_bounds_and_proofs_hold(family, orders):
    mode = "continuous" if family is planted.fractional else "flip"
    for seed in range(SEEDS):
        rng = np.random.default_rng([seed, orders])
        net, budget, best = family(rng, int(305 * (LARGEST / 305) ** rng.random() ** 2), orders)
        rounding = 1e-13 * abs(net.to_scipy()).sum()
        for method in ("low-rank", "eigenvalue"):
            assert fd.upper_bound(net, budget, method=method, mode=mode) >= best - rounding, seed
        result = fd.solve(net, budget, mode=mode, seed=seed)
        assert result.diversity - rounding <= best <= result.upper_bound + 1e-9 * abs(best), seed
        assert naive.fits(result.cost, budget)


@pytest.mark.parametrize("orders", [0, 3, 12])
@pytest.mark.parametrize("family", [planted.bipartite, planted.budgeted, planted.hard_inside_easy])
def test_checked_bounds_hold(family, orders, tmp_path, monkeypatch):
    """The plan is poor, so that it holds no bound up. Every other core is not factorised."""
    for seed in range(SEEDS):
        monkeypatch.setattr(checker, "DENSE", 100 if seed % 2 else 5000)
        rng = np.random.default_rng([seed, orders])
        net, budget, best = family(rng, int(305 * (LARGEST / 305) ** rng.random() ** 2), orders)
        verdict = fd.solve(net, budget, method="random").certify(tmp_path / "plan.npz")
        assert -1e-11 <= verdict.upper_bound / best - 1 <= 1e-3, seed


def test_low_rank_on_bipartite_graphs_with_weights_far_apart():
    """The largest Ritz value plus its residual is too low on one of these in twenty."""
    for seed in range(12 * SEEDS + 6):
        rng = np.random.default_rng(seed)
        net, budget, best = planted.bipartite(rng, int(rng.integers(305, 421)), 6)
        assert best <= fd.upper_bound(net, budget, method="low-rank") <= 1.002 * best, seed
