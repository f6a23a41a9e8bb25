"""Find the common unit of a set of numbers: 0.1 for 0.2, 0.5 and 1.3."""

from fractions import Fraction

import numpy as np

from fastdiv.arrays import Floats

_ROUNDING = 4 * np.finfo(np.float64).eps
_MOST_PARTS = 10**6
_BLOCK = 1 << 16


def common_unit(values: Floats) -> float:
    """The largest number of which all finite values are multiples up to rounding, or 0."""
    unit, largest = Fraction(0), 0.0
    for start in range(0, values.size, _BLOCK):
        block = np.abs(values[start : start + _BLOCK])
        block = block[(block > 0) & (block < np.inf)]
        if not block.size:
            continue
        largest = max(largest, float(block.max()))
        unit = unit or Fraction(float(block.min()))
        while True:
            if largest > float(unit) * 2.0**40:
                return 0.0
            counts = block / float(unit)
            strays = np.flatnonzero(np.abs(counts - np.rint(counts)) > _ROUNDING * counts)
            if not strays.size:
                break
            parts = Fraction(float(counts[strays[0]])).limit_denominator(_MOST_PARTS).denominator
            if parts == 1:
                return 0.0
            unit /= parts
    return float(unit)
