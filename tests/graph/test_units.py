import numpy as np
import pytest
import scipy.sparse as sp

import fastdiv as fd
from fastdiv.graph.units import common_unit


@pytest.mark.parametrize(
    ("values", "unit"),
    [
        ([4, -6, 0, np.inf], 2),
        ([0.2, 0.5, 1.3], 0.1),
        ([3e-9, 7e-9], 1e-9),
        ([1.0] * 70_000 + [0.5], 0.5),
        ([1, np.pi], 0),
        ([1, 1 + 1e-12], 0),
        ([1e-300, 1e100], 0),
        ([0], 0),
        ([1234567, 7654321], 1),
        ([3, 3e17], 3),
        ([0.1, 0.3, 1e14], 0.1),
    ],
)
def test_common_unit(values, unit):
    assert common_unit(np.array(values, float)) == pytest.approx(unit, rel=1e-14, abs=0)


@pytest.mark.parametrize("options", [{}, {"backend": "sdp"}, {"backend": "cp-sat"}], ids=str)
@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("light", "heavy", "provable"), [(1, 1e12, True), (1, 1e16, False), (0.1, 1e12, False)]
)
def test_with_a_common_unit_nothing_beats_an_optimal_answer(
    karate, light, heavy, provable, side, options
):
    """Karate, whose optimum is 244, beside one heavy edge."""
    weights = sp.block_diag([light * karate.to_scipy(), [[0, heavy], [heavy, 0]]])
    net = fd.Network(weights, [*karate.exposure, 1, side])
    result = fd.solve(net, 36, method="exact" if options else "auto", **options)
    assert result.optimal == provable
    assert result.upper_bound >= 4 * heavy + 244 * light
    assert not provable or result.diversity == 4 * heavy + 244


def test_a_heavy_edge_does_not_end_the_search_at_the_greedy_answer(data):
    books = fd.datasets.load("books")
    weights = sp.block_diag([books.to_scipy(), [[0, 1e12], [1e12, 0]]])
    result = fd.solve(fd.Network(weights, [*books.exposure, 1, -1]), 105)
    assert (result.diversity, result.optimal) == (4e12 + 1236, True)
