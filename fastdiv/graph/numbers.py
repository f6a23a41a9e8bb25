"""Check single numbers and arrays of numbers."""

import math
from collections.abc import Callable
from decimal import Decimal
from numbers import Integral, Real
from typing import TypeGuard

import numpy as np

from fastdiv.errors import InputError, show
from fastdiv.kernels.arrays import Array, Floats, Mask

Where = Callable[[int], str]
"""Names the place of the value at a position, such as "node 'ann'" or "edges.csv, line 7"."""

MAX_COST = 1e100  # Squares and sums of costs must stay finite.
NO_LIMIT = 2.0  # The max_shift that allows any change: the width of [-1, 1].
_LARGEST = 1e300  # A number counts as finite below this, which leaves room to add to it.


def is_number(value: object) -> TypeGuard[float]:
    """Return whether a value is a real number of any type. Booleans count as numbers."""
    return isinstance(value, Real | Decimal | np.bool_)


def refuse(name: str, values: Array, bad: Mask, where: Where, rule: str) -> None:
    """Raise InputError for the first value that `bad` marks, if any. `rule` says what is legal."""
    if count := np.count_nonzero(bad):
        first = int(bad.argmax())
        more = f" (and {count - 1:,} more)" if count > 1 else ""
        raise InputError(f"{name} is {show(values[first])} at {where(first)}{more}; {rule}")


def as_vector(values: object, name: str) -> Array:
    """Return a one-dimensional array, which may be the caller's own.

    A list of integers becomes int64. Other lists become arrays of objects, so that NumPy does
    not turn the numbers of a mixed list into text.
    """
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values; fill them or leave them out")
    if isinstance(values, list | tuple | range):
        array = np.fromiter(values, object, len(values))
        kinds = set(map(type, values))
        if bool not in kinds and all(issubclass(kind, Integral) for kind in kinds):
            try:
                return array.astype(np.int64)
            except OverflowError:
                return array
        return array
    array = np.asarray(values)
    if array.ndim != 1:
        found = f"shape {array.shape}" if array.ndim else type(values).__name__
        raise InputError(f"{name} must be a one-dimensional array or a list, not {found}")
    return array


def as_floats(values: object, name: str, where: Where) -> Floats:
    """Return the values as a new float64 array. Text is refused, even if it spells a number."""
    array = as_vector(values, name)
    if array.dtype.kind not in "biuf":
        bad = np.fromiter((not is_number(value) for value in array), bool, array.size)
        refuse(name, array, bad, where, "it must be a number")
    try:
        return array.astype(np.float64)
    except OverflowError as error:
        raise InputError(f"{name} has a value too large for a float; rescale it") from error


def as_costs(values: object, where: Where) -> Floats:
    """Return checked costs: from 0 to MAX_COST, or infinite."""
    costs = as_floats(values, "cost", where)
    rule = f"a cost is a number from 0 to {MAX_COST:g}, or inf for a node that must not change"
    refuse("cost", costs, ~((costs >= 0) & (costs <= MAX_COST) | (costs == np.inf)), where, rule)
    return costs


def as_acceptances(values: object, where: Where) -> Floats:
    """Return checked probabilities of acceptance."""
    chances = as_floats(values, "acceptance", where)
    rule = "it must be a probability from 0 to 1, so 60% is 0.6"
    refuse("acceptance", chances, ~((chances >= 0) & (chances <= 1)), where, rule)
    return chances


def as_shifts(values: object, where: Where) -> Floats:
    """Return checked values of max_shift, with those above NO_LIMIT reduced to it."""
    shifts = as_floats(values, "max_shift", where)
    refuse("max_shift", shifts, ~(shifts >= 0), where, "it must be at least 0; 2 means no limit")
    return np.minimum(shifts, NO_LIMIT)


RESPONSES = {"acceptance": as_acceptances, "max_shift": as_shifts}
"""The optional values that say how a node responds to being chosen, with their checks."""


def amount(name: str, value: object) -> float:
    """Check that an argument is a number from 0 to infinity, and return it as a float."""
    if not is_number(value) or isinstance(value, bool | np.bool_) or value != value or value < 0:
        raise InputError(f"{name}={show(value)} must be a number that is at least 0")
    try:
        return float(value)
    except OverflowError:
        return math.inf


def finite(name: str, value: object) -> float:
    """Check that an argument is a finite number, and return it as a float."""
    if not is_number(value) or isinstance(value, bool | np.bool_) or not abs(value) < _LARGEST:
        raise InputError(f"{name}={show(value)} must be a finite number")
    return float(value)


def whole(name: str, value: object, least: int) -> int:
    """Check that an argument is an integer of at least `least`, and return it as an int."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name}={show(value)} must be an integer that is at least {least}")
    return int(value)
