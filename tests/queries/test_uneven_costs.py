"""Small problems with uneven costs, where the move that does not fit causes most of the gap."""

import numpy as np
import pytest
import scipy.sparse as sp

import fastdiv as fd
from fastdiv.engine.settings import DEFAULT
from tests import tuned


def hubs(seed):
    """Return a synthetic graph of linked hubs that cost about their followers, and a budget."""
    rng = np.random.default_rng(seed)
    followers = rng.integers(50, 1000, count := int(rng.integers(25, 90)))
    n = count + followers.sum()
    one, other = np.nonzero(np.triu(rng.random((count, count)) < rng.choice([0.15, 0.5]), 1))
    cost = followers * rng.lognormal(0, rng.choice([0.02, 0.1, 0.3]), count)
    net = fd.Network.from_edges(
        np.append(one, np.repeat(np.arange(count), followers)),
        np.append(other, np.arange(count, n)),
        np.ones(n),
        cost=np.append(cost, np.full(n - count, 1e9)),
    )
    return net, cost.sum() * rng.choice([0.05, 0.1, 0.2])


@pytest.mark.parametrize("seed", [10, 33, 44])
def test_a_gap_of_many_edges_among_few_hubs_is_closed(seed):
    net, budget = hubs(seed)
    result, exact = fd.solve(net, budget), fd.solve(net, budget, method="exact", backend="cp-sat")
    assert result.optimal
    assert result.diversity == exact.diversity


def test_presolve_goes_on_from_a_poor_greedy_choice():
    def proofs_without_a_tree(settings):
        for seed in range(60):
            rng, n = np.random.default_rng(seed), 70
            upper = np.triu(rng.random((n, n)) < 5 / n, 1) * rng.lognormal(0, 2, (n, n))
            cost = rng.lognormal(size=n)
            net = fd.Network(sp.csr_array(upper + upper.T), rng.uniform(-1, 1, n), cost=cost)
            no_tree = settings.but(skip=("root node", "branching", "low-rank start"))
            yield tuned.solve(net, cost.sum() / 10, no_tree, mode="continuous").optimal

    hasty = DEFAULT.but(presolve={"lumpy_work": 0})
    assert sum(proofs_without_a_tree(DEFAULT)) > sum(proofs_without_a_tree(hasty))
