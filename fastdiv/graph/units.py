"""Find the common unit of a set of numbers: 0.1 for 0.2, 0.5 and 1.3."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from fastdiv.kernels.arrays import Floats

_ROUNDING = 4 * np.finfo(np.float64).eps  # The relative error of a few operations on a decimal.
_MOST_PARTS = 10**6  # Units in the smallest value. With more, any numbers would seem to have one.
_MOST_UNITS = 2.0**63  # Units in the largest value, so that the counts fit int64.
_BLOCK = 1 << 16  # Values handled at once, which keeps the temporary arrays in cache.
_EXACT_RANGE = 2.0**52  # Sums are exact below this many times the unit's lowest set bit.
# The least ratio of a unit to the largest sum, if the sums are exact and if they are rounded.
# These leave room for errors of 2**8 and of 2**16 times the machine epsilon.
_FINEST_EXACT, _FINEST_ROUNDED = 2.0**-44, 2.0**-36


def _blocks(values: Floats) -> Iterator[Floats]:
    """Yield the absolute values that are finite and not 0, in blocks."""
    for start in range(0, values.size, _BLOCK):
        block = np.abs(values[start : start + _BLOCK])
        block = block[(block > 0) & (block < np.inf)]
        if block.size:
            yield block


def common_unit(values: Floats) -> float:
    """Return the largest number that divides all finite values up to rounding, or else 0."""
    divisor = 0
    for block in _blocks(values):
        if block.max() >= _MOST_UNITS or (block != np.floor(block)).any():
            return _fractional_unit(values)
        if divisor != 1:
            divisor = 1 if block.min() == 1 else math.gcd(divisor, np.gcd.reduce(block.astype(int)))
    return float(divisor)


def _fractional_unit(values: Floats) -> float:
    """Return `common_unit` for values that are not all integers within int64.

    The unit starts as a smallest value. While some value is not a multiple of it, it is divided by
    the denominator of their ratio. Each such step at least halves it, so _MOST_PARTS ends the loop.
    """
    unit, smallest, largest = Fraction(0), math.inf, 0.0
    for block in _blocks(values):
        smallest, largest = min(smallest, float(block.min())), max(largest, float(block.max()))
        unit = unit or Fraction(smallest)
        while True:
            # The added half keeps rounding from rejecting exactly _MOST_PARTS parts.
            if largest > float(unit) * _MOST_UNITS or smallest > float(unit) * (_MOST_PARTS + 0.5):
                return 0.0
            counts = block / float(unit)
            strays = counts[np.abs(counts - np.rint(counts)) > _ROUNDING * counts]
            if not strays.size:
                break
            parts = Fraction(float(strays.min())).limit_denominator(_MOST_PARTS).denominator
            if parts == 1:
                return 0.0
            unit /= parts
    return float(unit)


def resolves(unit: float, largest: float) -> bool:
    """Return whether multiples of `unit` up to `largest` stay distinct despite rounding."""
    numerator = unit.as_integer_ratio()[0]
    # `numerator & -numerator` is the lowest set bit, so the quotient is the numerator's odd part.
    exact = unit > 0 and largest * (numerator // (numerator & -numerator)) < unit * _EXACT_RANGE
    return unit > largest * (_FINEST_EXACT if exact else _FINEST_ROUNDED)
