"""Compare the names of columns and attributes, however a tool spells them."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from fastdiv.errors import InputError, examples
from fastdiv.kernels.arrays import Floats

WEIGHTS = ("weight", "weights", "edgeweight")

_TYPE = "(?:double|float|int|integer|long|short|byte|number|numeric|real|string|boolean)"
# Neo4j writes "weight:double" and "person:ID(User)", and Pajek names a partition "party.clu".
_ANNOTATION = re.compile(
    rf"(?<=\w)(?:: ?(?:{_TYPE}|id(?:\(.*\))?)| ?\({_TYPE}\)|\.clu|\.vec)$", re.IGNORECASE
)


def fold(name: str) -> str:
    """Return a name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def bare(name: str) -> str:
    """Return a folded name, without the type that a tool has added to it."""
    return fold(_ANNOTATION.sub("", name))


def words(name: str) -> list[str]:
    """Return the words of a name such as "startTime" or "start_time", in lower case."""
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


class _Unstated(str):
    """A default that shows as plain text, but can be told from the same text as an argument."""


ANY_WEIGHT: str = _Unstated("weight")
"""The default of `weight`, which stands for any spelling of that word."""


def is_unstated(weight: object) -> bool:
    return isinstance(weight, _Unstated)


def pick_weights(
    names: Iterable[str], numbers: Callable[[str], Floats | None], weight: str, origin: str
) -> str | None:
    """Find the name that spells "weight". Raises if several do and their values differ.

    `numbers` gives the values under a name, with NaN for a blank, or None if they are no numbers.
    """
    spelled = sorted(
        (name for name in names if bare(name) in WEIGHTS),
        key=lambda name: (name != "weight", WEIGHTS.index(bare(name))),
    )
    if len(spelled) < 2 or (spelled[0] == weight and not is_unstated(weight)):
        return next(iter(spelled), None)
    found = {
        name: np.where(np.isnan(values), 1, values)  # Gephi leaves out a weight of 1.
        for name in spelled
        if (values := numbers(name)) is not None and not np.isnan(values).all()
    }
    first = next(iter(found), spelled[0])
    if any((values != found[first]).any() for values in found.values()):
        choices = " or ".join(f"weight={name!r}" for name in found)
        raise InputError(f"{origin} has different weights under {examples(found)}; pass {choices}")
    return first
