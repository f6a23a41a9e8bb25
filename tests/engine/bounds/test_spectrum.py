import numpy as np
import pytest

from fastdiv.engine.bounds import spectrum
from fastdiv.kernels import csr
from fastdiv.kernels.arrays import frozen
from fastdiv.kernels.lanczos import Operator
from fastdiv.runtime.clock import Clock


def diagonal(values):
    n = len(values)
    graph = csr.seal(np.zeros(n + 1, np.int64), np.empty(0, np.uint32), np.empty(0))
    return Operator(graph, *map(frozen, (np.array(values, float), np.zeros(n), np.zeros(n))))


def ceiling(operator, seed, steps, risk=spectrum.RISK):
    lanczos = spectrum.Lanczos(operator, np.random.default_rng(seed), risk)
    lanczos.advance(steps, Clock())
    return lanczos.bracket()[1]


def test_the_stated_risk_is_neither_passed_nor_far_too_cautious():
    """The worst case: the top eigenvalue hides just where so many steps would put the ceiling."""
    bulk = np.repeat(np.cos(np.linspace(0, np.pi, 12)), 40)
    usual = ceiling(diagonal(bulk), 0, 12, 0.2)
    rates = []
    for top in 1 + (usual - 1) * np.array([1, 1.5, 2.5, 4]):
        operator = diagonal([*bulk, top])
        rates.append(np.mean([ceiling(operator, seed, 12, 0.2) < top for seed in range(400)]))
    assert 0.002 < max(rates) <= 0.2


@pytest.mark.parametrize("values", [[0], [-3], [2, 2, 2], [0] * 500 + [1e-9], [-1e8] * 500 + [1]])
def test_a_breakdown_gives_the_eigenvalue(values):
    found = ceiling(diagonal(values), 0, 30)
    assert (
        max(values)
        <= found
        <= max(values) + 1e-7 * max(*map(abs, values), 1e-9) + 1e-7 * (values == [0])
    )


def test_no_steps_give_no_ceiling():
    assert ceiling(diagonal([1, 2]), 0, 0) == np.inf
