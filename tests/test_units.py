import numpy as np
import pytest

from fastdiv.units import common_unit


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
    ],
)
def test_common_unit(values, unit):
    assert common_unit(np.array(values, float)) == pytest.approx(unit, rel=1e-14, abs=0)
